import assert from "node:assert/strict";
import { readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import manifest from "../../package.json";
import {
  chooseQuickPickItem,
  runCommand,
  showPanes,
  toggleBreakpoint,
  treeItem,
  waitForStopAt,
} from "../../scripts/browser";
import { bindF5FromStartUp } from "../../scripts/early-f5";
import { MARKUP, openFile, saveInEachTheme, stopDebugging, withEditor } from "../support/editor";
import { GCC, needs, waitUntil } from "../support/tools";

const pane = (page, title) => page.locator(".sidebar .pane", { has: page.locator("h3.title", { hasText: title }) });
const board = (name) => JSON.stringify({ devices: [{ name, type: "led", pin: "PL7" }] });

// The tests follow one user through one window, so each starts where the one before it ended.
describe("a new user's first minutes", function () {
  this.timeout(400_000);
  needs(GCC);
  const launch = withEditor({ shared: true });
  let editor, page, workspace;
  const write = (name, text) => writeFileSync(join(workspace, name), text);
  const sidebarTitle = (hasText) => page.locator(".sidebar .composite.title h2", { hasText });
  const language = (hasText) => page.locator('.statusbar-item[id="status.editor.mode"]', { hasText });
  const dialog = (hasText) => page.locator(".monaco-dialog-box", { hasText });
  // With two editor columns, the debug toolbar covers this button.
  const debugThisFile = () =>
    page.locator(".editor-actions").getByRole("button", { name: "Debug Firmware" }).dispatchEvent("click");
  const open = (name, folder?) => openFile(editor, name, folder);
  const stop = () => stopDebugging(page);
  async function newProject(kind) {
    await runCommand(page, "View: Close All Editors");
    for (const name of readdirSync(workspace)) rmSync(join(workspace, name), { recursive: true });
    await runCommand(page, "MPC509: New Project");
    await chooseQuickPickItem(page, kind, "");
    await chooseQuickPickItem(page, "examples");
    await page.locator(".view-line", { hasText: "Press F5" }).waitFor();
    await page.locator(".statusbar-item", { hasText: "Debug firmware" }).waitFor();
  }

  before(async () => {
    process.env.MPC509_WELCOME_FILE = "blink/main.c";
    const settings = {
      "files.associations": { "mine.inc": "plaintext" },
      "security.workspace.trust.startupPrompt": "never",
    };
    editor = await launch({ installVsix: true, restricted: true, settings });
    delete process.env.MPC509_WELCOME_FILE;
    ({ page, workspace } = editor);
    for (const name of [".vscode/launch.json", "tasks", "engine"]) rmSync(join(workspace, name), { recursive: true });
    write("../secret.json", board("secret"));
    symlinkSync(join(workspace, "..", "secret.json"), join(workspace, "own.mpc509.json"));
    bindF5FromStartUp(join(workspace, "..", "profile"));
    await editor.open();
  });

  it("opens on the example's source, beside the walkthrough", async () => {
    await page.locator(".editor-group-container.active .tab.active", { hasText: "main.c" }).waitFor();
    await page
      .locator(".editor-group-container")
      .nth(1)
      .getByText(manifest.contributes.walkthroughs[0].title)
      .first()
      .waitFor();
    await waitUntil(() => page.locator(".getting-started-media img").evaluate((image) => image.naturalWidth > 0));
    // VS Code shows a walkthrough's pictures only in a column that is over 950 pixels wide.
    const viewport = page.viewportSize();
    await page.setViewportSize({ width: 1500, height: 800 });
    await page.getByText("Go back in time").click();
    await runCommand(page, "View: Toggle Maximize Editor Group");
    await page.getByRole("img", { name: /^The timeline/ }).waitFor();
    await saveInEachTheme(page, "walkthrough");
    await runCommand(page, "View: Toggle Maximize Editor Group");
    await page.setViewportSize(viewport);
    await page.locator(".tab", { hasText: "main.c" }).click();
  });

  it("reads no board from outside the workspace in Restricted Mode", async () => {
    await page.locator('.activitybar a[aria-label="MPC509"]').click();
    await pane(page, "Project").waitFor();
    await showPanes(page, "Project", "Board and Pins");
    await pane(page, "Board and Pins")
      .getByText(/own\.mpc509\.json: .*not trusted/)
      .waitFor();
  });

  it("runs all tests before the Testing view has been opened", async () => {
    await runCommand(page, "Test: Run All Tests");
    await page.getByRole("button", { name: /^Trust.*Continue/ }).click();
    await page
      .getByRole("treeitem", { name: /\(Passed\)|Passed/ })
      .or(page.locator(".codicon-testing-passed-icon"))
      .first()
      .waitFor();
  });

  it("shows the project's board while idle, and follows edits to it", async () => {
    await runCommand(page, "MPC509: Focus on Board and Pins View");
    await treeItem(page, /^secret/).waitFor();
    await pane(page, "Project").getByText("own.mpc509.json").waitFor();
    rmSync(join(workspace, "own.mpc509.json"));
    write("own.mpc509.json", '{ "devices": [], "crystal": 1 }');
    await pane(page, "Board and Pins")
      .getByText(/own\.mpc509\.json: line 1: .*crystal/)
      .waitFor();
    write("own.mpc509.json", board(MARKUP));
    await treeItem(page, MARKUP).waitFor();
    assert.equal(await page.locator(".sidebar img").count(), 0);

    const blink = { type: "mpc509", request: "launch", name: "blink", program: "blink/blink.elf", stopOnEntry: true };
    write(".vscode/launch.json", JSON.stringify({ configurations: [blink] }));
    await pane(page, "Project").getByText("starter board").waitFor();
    await treeItem(page, /^led2/).waitFor();
    await pane(page, "Project").getByRole("button", { name: "New Project" }).waitFor();
    await showPanes(page, "Project", "Registers");
    await saveInEachTheme(page, "idle sidebar");
  });

  it("starts on an F5 pressed as soon as the source shows, and keeps the sidebar through the first run", async () => {
    await page.keyboard.press("Control+Shift+E");
    await sidebarTitle("Explorer").waitFor();
    await editor.open({ openFile: join(workspace, "blink", "main.c") });
    await page.locator(".view-line").first().waitFor();
    await page.keyboard.press("F5");
    await waitForStopAt(page, "b reset");
    await sidebarTitle("MPC509").waitFor();
    await page.locator(".editor-group-container").first().locator(".monaco-editor.focused").waitFor();

    // At a breakpoint, VS Code switches to Run and Debug.
    await page.evaluate(`{
      const title = document.querySelector(".sidebar .composite.title");
      const record = () => (window.hasSwitched ||= /Run/i.test(title.querySelector("h2").textContent));
      new MutationObserver(record).observe(title, { subtree: true, childList: true, characterData: true });
    }`);
    await open("main.c", "blink");
    await toggleBreakpoint(page, "int main");
    await page.keyboard.press("F5");
    await page.waitForFunction("window.hasSwitched");
    await sidebarTitle("MPC509").waitFor();
    await runCommand(page, "Remove All Breakpoints");
    await stop();
  });

  it("keeps the panes' titles, and leaves the layout alone in a later run", async () => {
    await pane(page, "Project").waitFor();
    const titles = await page.locator(".sidebar .pane-header h3.title").allTextContents();
    assert.deepEqual(
      titles,
      manifest.contributes.views.mpc509
        .filter(({ name }) => !["Register Bits", "Tasks"].includes(name))
        .map(({ name }) => name),
    );
    await page.keyboard.press("Control+Shift+E");
    await open("start.S", "blink");
    await debugThisFile();
    await waitForStopAt(page, "b reset");
    assert.equal(await sidebarTitle("Explorer").count(), 1);
  });

  it("asks before Debug Firmware starts a second chip", async () => {
    await debugThisFile();
    await dialog('"blink" is being debugged').getByRole("button", { name: "Cancel" }).click();
    // If there were a second session, the toolbar would stay.
    await stop();
  });

  it("says why a part of a program cannot run", async () => {
    write("blink/part.s", "bl elsewhere\n");
    await open("part.s", "blink");
    await debugThisFile();
    await page.locator(".notification-toast", { hasText: /part\.s cannot run by itself.*elsewhere/ }).waitFor();
    await runCommand(page, "Notifications: Clear All Notifications");
  });

  it("stops a new assembly project in main.s, and at a breakpoint in its include file", async () => {
    await newProject("Assembly");
    await open("set-up.inc");
    await language("PowerPC Assembly").waitFor();
    await toggleBreakpoint(page, "put CSOR2");
    await page.keyboard.press("F5");
    await waitForStopAt(page, "_start: bl");
    await page.keyboard.press("F5");
    await waitForStopAt(page, "put CSOR2");
    await runCommand(page, "Remove All Breakpoints");
    await stop();
  });

  it("ends an assembly line on Enter while suggestions are showing", async () => {
    write("typing.s", "");
    await open("typing.s");
    const suggestion = page.locator(".suggest-widget .monaco-list-row", { hasText: "blr" }).first();
    // An editor that has only just opened may miss a key, or ask for suggestions before the server has the file.
    await waitUntil(async () => {
      await page.keyboard.press("Control+A");
      await page.keyboard.press("Delete");
      await page.keyboard.type("bl", { delay: 100 });
      await suggestion.waitFor({ timeout: 5000 }).catch(() => undefined);
      return (
        (await suggestion.isVisible()) &&
        (await page.locator(`[data-uri$="typing.s"] .view-line`).first().innerText()).trim() === "bl"
      );
    });
    await page.keyboard.press("Enter");
    await page.keyboard.press("Control+S");
    // Auto Save may have written the file before Enter was pressed.
    const saved = () => readFileSync(join(workspace, "typing.s"), "utf8");
    await waitUntil(() => !/^\s*b?l?$/.test(saved()));
    assert.match(saved(), /^\s*bl\n\s*$/);
  });

  it("leaves other languages' include files, and the user's choices, alone", async () => {
    write("other.inc", "mov eax, 1\n");
    for (const name of ["mine.inc", "chosen.inc", "last.inc"]) write(name, "lis r3, 1\n");
    await open("chosen.inc");
    await language("PowerPC Assembly").click();
    await chooseQuickPickItem(page, "Plain Text");
    await language("Plain Text").waitFor();
    await runCommand(page, "View: Close All Editors");
    const names = ["other.inc", "mine.inc", "chosen.inc"];
    for (const name of [...names, "last.inc"]) await open(name);
    // Files are judged in the order in which they open.
    await language("PowerPC Assembly").waitFor();
    for (const name of names) {
      await open(name);
      await language("Plain Text").waitFor();
    }
  });

  it("builds and debugs a new C project from its start.S", async () => {
    await newProject("GCC");
    await open("start.S");
    await debugThisFile();
    await page.locator(".debug-top-stack-frame-line").waitFor({ state: "attached" });
    assert.ok(readdirSync(workspace).includes("firmware.elf"));
    await page.keyboard.press("F5");
    await runCommand(page, "Debug Console: Focus on Debug Console View");
    await page.locator(".repl", { hasText: "Press the button." }).waitFor();
    await stop();
  });

  it("says what to install when the build finds no compiler", async () => {
    const tasks = JSON.parse(readFileSync(join(workspace, ".vscode", "tasks.json"), "utf8"));
    const [build] = tasks.tasks;
    tasks.tasks = [{ ...build, label: "No compiler", options: { env: { ...build.options.env, PATH: workspace } } }];
    write(".vscode/tasks.json", JSON.stringify(tasks));
    // The list of tasks is read when it opens, which may be before VS Code has seen the new file.
    const task = page.locator(".quick-input-list .monaco-list-row", { hasText: "No compiler" }).first();
    await waitUntil(async () => {
      await page.keyboard.press("Escape");
      await page.keyboard.press("Control+P");
      await page.locator(".quick-input-widget input[type=text]").fill("task No compiler");
      return task.click({ timeout: 3000 }).then(
        () => true,
        () => false,
      );
    });
    await page.locator(".notification-toast", { hasText: /No C compiler for PowerPC.*install/i }).waitFor();
  });
});
