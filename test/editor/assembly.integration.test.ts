import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { chooseQuickPickItem, runCommand } from "../../scripts/browser";
import { openFile, stopDebugging, withEditor } from "../support/editor";

describe("real VS Code, on sources from elsewhere,", function () {
  this.timeout(400_000);
  const launch = withEditor({ shared: true });
  let editor, page, workspace;
  const write = (name, text) => writeFileSync(join(workspace, name), text);
  const open = (name) => openFile(editor, name);
  const language = (hasText) => page.locator('.statusbar-item[id="status.editor.mode"]', { hasText });

  before(async () => {
    editor = await launch({ installVsix: true });
    ({ page, workspace } = editor);
    for (const name of readdirSync(workspace)) rmSync(join(workspace, name), { recursive: true });
    await editor.open();
    await page.locator(".explorer-folders-view").waitFor();
  });

  it("shows a source's dialect in the status bar, and changes it", async () => {
    const dialect = (hasText) => page.locator('.statusbar-item[id$="mpc509.dialect"]', { hasText });
    write("board.s", "; wait a while\n nop\n .align 4\n");
    await open("board.s");
    await dialect("Diab (detected)").click();
    await chooseQuickPickItem(page, "CodeWarrior");
    await dialect("CodeWarrior (set)").click();
    await chooseQuickPickItem(page, "Detect for each file");
    await dialect("Diab (detected)").waitFor();
  });

  it("opens a .asm file as assembly if the file that it includes is", async () => {
    write("Common.asm", " lis r3, 1\n");
    write("variant.asm", 'SPEED .equ 24\n.include "common.asm"\n');
    await open("variant.asm");
    await language("PowerPC").waitFor();
  });

  it("saves a missing header's folder from a quick fix, and F5 uses that and compile_commands.json", async () => {
    mkdirSync(join(workspace, "headers"));
    write("headers/answer.h", "#define ANSWER 42\n");
    write(
      "compile_commands.json",
      JSON.stringify([{ directory: ".", file: "flags.S", command: "gcc -DEXTRA=1 flags.S" }]),
    );
    write("flags.S", '#include "answer.h"\n.globl _start\n_start: li r3, ANSWER + EXTRA\n b .\n');
    await open("flags.S");
    await page.locator(".squiggly-info").waitFor();
    await page.keyboard.press("Control+.");
    await page.locator(".action-widget", { hasText: "Add headers to the include paths" }).waitFor();
    await page.keyboard.press("Enter");
    await page.locator(".squiggly-info").waitFor({ state: "detached" });
    assert.match(readFileSync(join(workspace, ".vscode", "settings.json"), "utf8"), /includePaths[^\]]*"headers"/);
    await page.keyboard.press("F5");
    await page.locator(".debug-top-stack-frame-line").waitFor();
    await stopDebugging(page);
  });

  it("completes an SPR in a C file's inline assembly, and describes it", async () => {
    write("inline.c", 'void f(int x) { asm volatile("mtspr');
    await open("inline.c");
    await page.keyboard.press("Control+End");
    await page.keyboard.type(" ");
    await page.locator(".suggest-widget.visible").waitFor();
    await page.keyboard.type("DEC");
    await page.locator(".suggest-widget .monaco-list-row.focused", { hasText: /DEC.*decrementer/i }).waitFor();
    await page.keyboard.press("Tab");
    await page.locator(".view-line", { hasText: /mtspr\s22\s\/\*\sDEC/ }).waitFor();
    for (let i = 0; i < "2 /* DEC */".length; i++) await page.keyboard.press("ArrowLeft");
    await runCommand(page, "Show or Focus Hover");
    await page.locator(".monaco-hover", { hasText: "SPR 22" }).waitFor();
    await runCommand(page, "View: Revert and Close Editor");
  });
});
