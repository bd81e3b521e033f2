import { join } from "node:path";
import { launchEditor } from "../../scripts/browser";
import { needs } from "./tools";

/**
 * Returns a function that launches VS Code in Chromium. The editor is closed after each test of the enclosing suite. If
 * SCREENSHOTS names a folder, a screenshot is saved there first, under the test's title.
 */
export function withEditor() {
  let editor;
  needs("chromium");
  afterEach(async function () {
    const folder = process.env.SCREENSHOTS;
    const name = this.currentTest.title.replace(/\W+/g, "-");
    if (folder) await editor?.page.screenshot({ path: join(folder, `${name}.png`) });
    await editor?.close();
  });
  return async (options) => (editor = await launchEditor(options));
}
