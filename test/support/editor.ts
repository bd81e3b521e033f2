import assert from "node:assert/strict";
import { join } from "node:path";
import { chooseQuickPickItem, launchEditor, useTheme } from "../../scripts/browser";
import { needs } from "./tools";

/** A name for a symbol or a device, which every view must show as text and never parse as HTML. */
export const MARKUP = "<img src=x onerror=alert(1)>";

const THEMES = ["Dark High Contrast", "Dark Modern", "Light Modern"];

/** Does nothing unless SCREENSHOTS names a folder. */
async function saveScreenshot(page, name: string) {
  const folder = process.env.SCREENSHOTS;
  if (folder) await page?.screenshot({ path: join(folder, `${name.replace(/\W+/g, "-")}.png`) });
}

/**
 * Returns a function that launches VS Code in Chromium. The editor is closed after each test of the enclosing suite or,
 * with `shared`, after the last, which saves about ten seconds a test.
 */
export function withEditor({ shared = false } = {}) {
  let editor;
  needs("chromium");
  afterEach(async function () {
    await saveScreenshot(editor?.page, this.currentTest.title);
  });
  (shared ? after : afterEach)(async () => {
    await editor?.close();
    editor = undefined;
  });
  return async (options) => (editor = await launchEditor(options));
}

/** Opens a file of the workspace with Quick Open, and waits until it has the focus. */
export async function openFile({ page, workspace }, name: string, folder = "") {
  await page.keyboard.press("Control+P");
  await chooseQuickPickItem(page, name, join(workspace, folder, name));
  await page.locator(".editor-group-container.active .tab.active", { hasText: name }).waitFor();
  await page.locator(`.monaco-editor.focused[data-uri$="${name}"]`).waitFor();
}

export async function stopDebugging(page) {
  await page.keyboard.press("Shift+F5");
  await page.locator(".debug-toolbar").waitFor({ state: "hidden" });
}

/** If SCREENSHOTS names a folder, saves the editor there in the high contrast, dark and light themes, to be looked at. */
export async function saveInEachTheme(page, name: string) {
  for (const theme of process.env.SCREENSHOTS ? THEMES : []) {
    await useTheme(page, theme);
    // The pages take up the new colours a moment after the editor does.
    await page.waitForTimeout(700);
    await saveScreenshot(page, `${name} ${theme}`);
  }
}

/**
 * Runs in a page. Lists the pieces of visible text that overprint each other, or that something cuts off at the side.
 * Text that ends in an ellipsis, or that can be scrolled to, does not count as cut off.
 */
const FIND_LAYOUT_FAULTS = `(() => {
  const faults = [];
  const boxes = [];
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode;
    const text = node.data.trim();
    if (!text || !node.parentElement.checkVisibility({ visibilityProperty: true, opacityProperty: true })) continue;
    const range = document.createRange();
    range.selectNodeContents(node);
    for (let { left, right, top, bottom } of range.getClientRects()) {
      let mayBeClipped = false;
      for (let parent = node.parentElement; parent !== document.documentElement; parent = parent.parentElement) {
        const { overflowX, textOverflow } = getComputedStyle(parent);
        if (overflowX === "visible") continue;
        const clip = parent.getBoundingClientRect();
        mayBeClipped ||= textOverflow === "ellipsis" || overflowX === "auto" || overflowX === "scroll";
        if (!mayBeClipped && (left < clip.left - 1 || right > clip.right + 1)) faults.push(text + " is cut off");
        [left, right] = [Math.max(left, clip.left), Math.min(right, clip.right)];
        [top, bottom] = [Math.max(top, clip.top), Math.min(bottom, clip.bottom)];
      }
      if (left < right && right > innerWidth + 1) faults.push(text + " is beyond the edge");
      boxes.push({ text, node, left, right, top, bottom });
    }
  }
  for (const [i, a] of boxes.entries())
    for (const b of boxes.slice(0, i)) {
      const width = Math.min(a.right, b.right) - Math.max(a.left, b.left);
      const height = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
      if (a.node !== b.node && width > 2 && height > 3) faults.push(a.text + " overprints " + b.text);
    }
  return faults;
})()`;

/** Checks a page: no text is cut off or overprinted, and no name has been parsed as an image. */
export async function assertTidy(frame) {
  assert.deepEqual(await frame.evaluate(FIND_LAYOUT_FAULTS), []);
  assert.equal(await frame.locator("img").count(), 0);
}
