// Drives VS Code (code-server) in Chromium through Playwright, for the editor tests and the screenshots in docs/.
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { chromium, type Frame, type Locator, type Page } from "playwright-core";
import { type CodeServerOptions, startCodeServer, workbenchUrl } from "./code-server";
import { findOnPath, ROOT } from "./paths";

/** The limit on each wait for the editor. The environment variable PATIENCE overrides it. */
const TIMEOUT_MILLISECONDS = Number(process.env.PATIENCE ?? 120_000);
const MAX_TRIES = 10;

export interface Editor {
  readonly page: Page;
  /** The path of a temporary copy of `examples/`. */
  readonly workspace: string;
  /** Loads the editor on `workspace`. See `workbenchUrl` for `payload`. */
  open(payload?: Record<string, string>): Promise<void>;
  close(): Promise<void>;
}

interface EditorOptions extends Omit<CodeServerOptions, "profile"> {
  /** How many pixels of a screenshot there are to one of the window. */
  readonly deviceScaleFactor?: number;
  /** By default a small laptop's. The editor draws only the lines and rows that fit. */
  readonly viewport?: { width: number; height: number };
}

export async function launchEditor({
  deviceScaleFactor,
  viewport = { width: 1280, height: 800 },
  ...options
}: EditorOptions): Promise<Editor> {
  const folder = mkdtempSync(join(tmpdir(), "mpc509-editor-"));
  const workspace = join(folder, "examples");
  cpSync(join(ROOT, "examples"), workspace, { recursive: true });
  const server = await startCodeServer({
    ...options,
    settings: { "workbench.quickOpen.closeOnFocusLost": false, ...options.settings },
    profile: join(folder, "profile"),
  });
  const browser = await chromium.launch({
    executablePath: findOnPath("chromium"),
    // The resolver rule keeps the browser off the network.
    args: ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
  const page = await browser.newPage({ viewport, deviceScaleFactor });
  page.setDefaultTimeout(TIMEOUT_MILLISECONDS);
  return {
    page,
    workspace,
    open: async (payload) => {
      await page.goto(workbenchUrl(server.url, workspace, payload));
    },
    close: async () => {
      await browser.close();
      server.stop();
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

export function treeItem(page: Page, name: string | RegExp): Locator {
  return page.locator(".sidebar").getByRole("treeitem", { name }).first();
}

/** Shows the MPC509 sidebar, and waits until the extension has drawn it. */
export async function showRegisters(page: Page): Promise<void> {
  const tab = page.locator('.activitybar li:has(a[aria-label="MPC509"])');
  if ((await tab.getAttribute("aria-selected")) !== "true") await tab.click();
  await treeItem(page, "Chip selects").waitFor();
}

/** Expands the sidebar's panes that have these titles, and collapses the others. */
export async function showPanes(page: Page, ...titles: string[]): Promise<void> {
  for (const header of await page.locator(".sidebar .pane-header").all()) {
    const isWanted = titles.includes(String(await header.locator("h3.title").textContent()));
    if ((await header.getAttribute("aria-expanded")) !== String(isWanted)) await header.locator("h3.title").click();
  }
}

const appearsSoon = (locator: Locator): Promise<boolean> =>
  locator.waitFor({ timeout: 3000 }).then(
    () => true,
    () => false,
  );

/** Types into the quick pick that is open or about to open, and clicks the first item that contains `label`. */
export async function chooseQuickPickItem(page: Page, label: string, typed = label): Promise<void> {
  const item = page.locator(".quick-input-list .monaco-list-row", { hasText: label }).first();
  // Typing may need repeating: a quick pick that is still opening resets its text.
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    await page.locator(".quick-input-widget input[type=text]").fill(typed);
    if (await appearsSoon(item)) break;
  }
  await item.click();
}

/** Runs a command from the Command Palette. */
export async function runCommand(page: Page, title: string): Promise<void> {
  const palette = page.locator(".quick-input-widget input[type=text]");
  // F1 may need repeating: a webview that is still loading holds the keyboard focus and swallows the key.
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    await page.keyboard.press("F1");
    if (await appearsSoon(palette)) break;
  }
  await chooseQuickPickItem(page, title, `>${title}`);
}

export async function useTheme(page: Page, name: string): Promise<void> {
  await runCommand(page, "Preferences: Color Theme");
  await chooseQuickPickItem(page, name);
}

/** Waits until the page from the folder `name` of extension/webview/ has loaded, and returns its frame. */
export async function findPage(page: Page, name: string): Promise<Frame> {
  const deadline = Date.now() + TIMEOUT_MILLISECONDS;
  while (Date.now() < deadline) {
    for (const frame of page.frames()) {
      // VS Code loads a page in a "pending" frame, which it then renames. A frame can go away during the search.
      const isWanted = await frame
        .evaluate((wanted) => document.body.dataset.page === wanted && frameElement?.id === "active-frame", name)
        .catch(() => false);
      if (isWanted) return frame;
    }
    await page.waitForTimeout(100);
  }
  throw new Error(`the page "${name}" never loaded`);
}

/** Waits until the debugger's current-line highlight is on the first visible line that contains `text`. */
export async function waitForStopAt(page: Page, text: string): Promise<void> {
  const deadline = Date.now() + TIMEOUT_MILLISECONDS;
  // The highlight and the text are in separate layers of the editor, so they are matched by their positions.
  const topOf = (rows: Locator): Promise<number | undefined> =>
    rows.evaluateAll((all) => {
      const box = all.at(0)?.getBoundingClientRect();
      return box?.height ? box.y : undefined;
    });
  for (;;) {
    const highlightTop = await topOf(page.locator(".view-overlays > div:has(.debug-top-stack-frame-line)"));
    if (highlightTop !== undefined && highlightTop === (await topOf(page.locator(".view-line", { hasText: text }))))
      return;
    if (Date.now() > deadline) throw new Error(`the editor never stopped at "${text}"`);
    await page.waitForTimeout(100);
  }
}

export async function toggleBreakpoint(page: Page, text: string): Promise<void> {
  // A click in the middle of a long line would scroll the editor sideways.
  await page
    .locator(".view-line", { hasText: text })
    .first()
    .click({ position: { x: 2, y: 8 } });
  await page.keyboard.press("F9");
  await page.locator(".codicon-debug-breakpoint").first().waitFor();
}
