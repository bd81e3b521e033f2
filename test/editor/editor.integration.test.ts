import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { runCommand, showPanes, showRegisters, toggleBreakpoint, treeItem, waitForStopAt } from "../../scripts/browser";
import { ROOT } from "../../scripts/paths";
import { withEditor } from "../support/editor";
import { waitUntil } from "../support/tools";
import { buildSuite } from "./build-suite";

describe("real VS Code", function () {
  this.timeout(400_000);
  const launch = withEditor();
  const launchEditor = (options) => launch({ viewport: { width: 1400, height: 1100 }, ...options });
  let editor;

  async function openExample(prepare?) {
    editor = await launchEditor({ installVsix: true });
    prepare?.(editor.workspace);
    await editor.open({ openFile: join(editor.workspace, "blink", "main.c") });
    await showRegisters(editor.page);
    await showPanes(editor.page, "Registers");
    return editor.page;
  }

  it("passes the suite in its extension host", async () => {
    editor = await launchEditor({ installVsix: false, args: ["--vscode-option", "enable-smoke-test-driver"] });
    const log = [];
    await editor.page.exposeFunction("codeAutomationLog", (_level, args) => log.push(args.join(" ")));
    const code = await new Promise((ended, failed) => {
      const open = () => editor.open({ extensionDevelopmentPath: ROOT, extensionTestsPath: buildSuite() });
      editor.page.exposeFunction("codeAutomationExit", ended).then(open).catch(failed);
    });
    assert.equal(code, 0, log.filter((line) => !line.includes("bindings file")).join("\n"));
    assert.match(log.join("\n"), /passing/);
  });

  it("installs the VSIX, and on F5 steps through the example with its registers in the sidebar", async () => {
    const page = await openExample();
    await page.keyboard.press("F5");
    await waitForStopAt(page, "set_clock_to_32_mhz");
    await toggleBreakpoint(page, "show(pattern)");
    await showRegisters(page);
    await treeItem(page, "Chip selects").click();

    await page.keyboard.press("F5");
    await waitForStopAt(page, "show(pattern)");
    await showRegisters(page);
    await treeItem(page, "CSOR2 0xB0044000").click();
    assert.match(await treeItem(page, /^BSIZE/).innerText(), /11 \(4 MB\)/);
    await page.locator(".repl", { hasText: "MPC509 is up" }).waitFor();
    await page.keyboard.press("F10");
    await waitForStopAt(page, "wait_for_tick");

    await page.keyboard.press("Control+Shift+D");
    const variables = page.locator(".debug-variables .monaco-list-row");
    await variables.filter({ hasText: /step.*0/ }).waitFor();
    await variables.filter({ hasText: /^Registers/ }).click();
    await variables.filter({ hasText: /msr.*0x0000B042/ }).waitFor();

    await page.locator(".view-line", { hasText: "wait_for_tick" }).click();
    await runCommand(page, "Open Disassembly View");
    await page
      .locator(".disassembly-view .monaco-list-row", { hasText: /cmpl?wi/ })
      .first()
      .waitFor();
  });

  it("gives hints and completions in a standalone assembly source, and on F5 stops on its first line", async () => {
    editor = await launchEditor({ installVsix: true });
    const { page, workspace } = editor;
    rmSync(join(workspace, ".vscode"), { recursive: true });
    await editor.open({ openFile: join(workspace, "hello", "hello.s") });
    await page.locator(".view-line", { hasText: /PICSR:.*PITC/ }).waitFor();
    await page.locator(".view-line", { hasText: "_start:" }).click();
    await page.keyboard.press("F5");
    await waitForStopAt(page, "_start:");
    await page.keyboard.press("F5");
    await page.locator(".repl", { hasText: "Hello from the MPC509" }).waitFor();
    await page.keyboard.press("Shift+F5");

    await page.locator(".view-line", { hasText: "_start:" }).click();
    await page.keyboard.press("Control+Enter");
    await page.keyboard.type("mtspr ICC", { delay: 50 });
    await page.locator(".suggest-widget .monaco-list-row", { hasText: /ICCST.*560/ }).waitFor();
  });

  it("expands a struct, stops at a data breakpoint, echoes in the terminal, and explains a write to flash", async () => {
    editor = await launchEditor({ installVsix: true, settings: { "terminal.integrated.gpuAcceleration": "off" } });
    const { page, workspace } = editor;
    const configuration = {
      type: "mpc509",
      request: "launch",
      name: "tasks",
      program: "tasks/tasks.elf",
      terminal: true,
    };
    writeFileSync(join(workspace, ".vscode", "launch.json"), JSON.stringify({ configurations: [configuration] }));
    await editor.open({ openFile: join(workspace, "tasks", "main.c") });
    await showRegisters(page);
    await page.locator(".view-line", { hasText: "struct frame {" }).click();
    await page.keyboard.press("F5");
    await page.locator(".xterm-rows", { hasText: "Two tasks are running" }).click({ force: true });
    await page.keyboard.type("echo me");
    await page.locator(".xterm-rows", { hasText: "echo me" }).waitFor();

    await toggleBreakpoint(page, "while (IRQAND & UART_LEVEL)");
    await waitForStopAt(page, "while (IRQAND & UART_LEVEL)");
    await page.keyboard.press("F9");
    await page.keyboard.press("Control+Shift+D");
    const variable = (text) => page.locator(".debug-variables .monaco-list-row", { hasText: text }).first();
    await variable(/^Locals/).click();
    await variable(/^running/)
      .locator(".monaco-tl-twistie")
      .click();
    await variable(/^back_chain/).waitFor();
    await variable(/^Locals/).click();
    await variable(/^Statics/).click();
    await variable(/^waiting/).click({ button: "right" });
    await page.getByRole("menuitem", { name: "Break on Value Change" }).hover();
    await page.keyboard.press("Enter");
    // The new breakpoint is listed below the exception filters, and VS Code renders only the rows in view.
    const breakpointList = page.locator(".debug-breakpoints .monaco-list");
    await waitUntil(async () => {
      await breakpointList.press("End");
      return breakpointList.locator(".monaco-list-row", { hasText: "waiting" }).isVisible();
    });
    await page.keyboard.press("F5");
    await page
      .locator(".debug-pane", { hasText: /was written by on_interrupt/i })
      .first()
      .waitFor();

    await page.keyboard.press("Shift+F5");

    writeFileSync(join(workspace, "fault.s"), "_start: lis r3, 0xFFF0\n stw r3, 0(r3)\n");
    await page.keyboard.press("Control+P");
    await page.keyboard.type("fault.s");
    await page.locator(".quick-input-list .monaco-list-row", { hasText: "fault.s" }).click();
    await page.locator(".editor-actions").getByRole("button", { name: "Debug Firmware" }).dispatchEvent("click");
    await waitForStopAt(page, "_start: lis");
    await page.keyboard.press("F5");
    await waitForStopAt(page, "stw r3");
    await page.locator(".exception-widget", { hasText: /refused: CSBTOR\[WP\] = 1/ }).waitFor();
  });

  it("finds the program on F5 without a launch.json, and reports a truncated program", async () => {
    const page = await openExample((workspace) => {
      for (const folder of [".vscode", "tasks", "stray", "engine"])
        rmSync(join(workspace, folder), { recursive: true });
    });
    await page.locator(".view-line", { hasText: "int main" }).click();
    await page.keyboard.press("F5");
    await waitForStopAt(page, "b reset");
    await page.keyboard.press("Shift+F5");
    await page.locator(".debug-top-stack-frame-line").waitFor({ state: "detached" });

    writeFileSync(join(editor.workspace, "blink", "blink.elf"), "\x7fELF\x01\x02");
    await runCommand(page, "View: Close Editor");
    await runCommand(page, "MPC509: Debug Firmware");
    assert.match(await page.locator(".monaco-dialog-box").innerText(), /blink\.elf: the file is cut short/);
    assert.equal(await page.locator(".notification-toast", { hasText: "cut short" }).count(), 0);
  });
});
