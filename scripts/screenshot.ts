// Takes the README's picture from the real editor.
import { join } from "node:path";
import { launchEditor, showRegisters, stoppedAt, toggleBreakpoint, treeItem } from "./browser";
import { ROOT } from "./code-server";

const LINE = "PORTL = pattern;";

async function shoot(): Promise<void> {
  const editor = await launchEditor({
    installVsix: true,
    settings: {
      "workbench.colorTheme": "Default Dark Modern",
      "debug.openDebug": "neverOpen",
      "editor.minimap.enabled": false,
    },
  });
  const { page } = editor;
  try {
    await editor.open({ openFile: join(editor.workspace, "blink", "main.c") });
    await showRegisters(page);
    await toggleBreakpoint(page, LINE);
    await page.keyboard.press("F5");
    await stoppedAt(page, "b       reset");
    for (let stop = 0; stop < 3; stop++) {
      await page.keyboard.press("F5");
      await page.waitForTimeout(1000);
      await stoppedAt(page, LINE);
    }
    await treeItem(page, "Chip selects").click();
    await treeItem(page, /^CSOR2 /).click();
    await treeItem(page, /^BSIZE 11/).waitFor();
    await page.mouse.move(900, 680);
    await page.waitForTimeout(1000);
    await page.screenshot({ path: join(ROOT, "docs", "debugging.png") });
  } finally {
    await editor.close();
  }
}

void shoot();
