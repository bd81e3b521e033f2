import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  chooseQuickPickItem,
  findPage,
  runCommand,
  showPanes,
  showRegisters,
  toggleBreakpoint,
  treeItem,
  waitForStopAt,
} from "../../scripts/browser";
import { assertTidy, MARKUP, saveInEachTheme, stopDebugging, withEditor } from "../support/editor";
import { waitUntil } from "../support/tools";

// The expected pulses follow from examples/engine/main.c: 1000 + 7000 * reading / 1023 microseconds.
describe("real VS Code's scripted devices", function () {
  this.timeout(400_000);
  const launch = withEditor({ shared: true });
  let editor, page, board, boardFile;

  const slider = (name) => board.getByRole("slider", { name });
  const box = (name) => board.getByRole("spinbutton", { name });
  const waitForInput = (name, text) =>
    waitUntil(
      async () => (await slider(name).inputValue()) === text && (await box(name).inputValue()) === text,
      `${name} to be ${text}`,
    );
  const waitForPulse = (text) => board.getByLabel("injector.pulse in ms").getByText(text, { exact: true }).waitFor();
  const clickToolbar = (name) => page.locator(".debug-toolbar").getByRole("button", { name }).click();
  async function type(name, text) {
    await box(name).fill(text);
    await page.keyboard.press("Enter");
  }

  before(async () => {
    editor = await launch({
      installVsix: true,
      settings: { "debug.openDebug": "neverOpen", "debug.internalConsoleOptions": "neverOpen" },
    });
    ({ page } = editor);
    boardFile = join(editor.workspace, "engine", "engine.mpc509.json");
    const launchFile = join(editor.workspace, ".vscode", "launch.json");
    const { configurations } = JSON.parse(readFileSync(launchFile, "utf8"));
    const engine = configurations.filter(({ name }) => name === "Boot engine");
    writeFileSync(launchFile, JSON.stringify({ configurations: engine }));
    await editor.open({ openFile: join(editor.workspace, "engine", "main.c") });
    await showRegisters(page);
    await showPanes(page, "Board and Pins");
    await runCommand(page, "MPC509: Show Board");
    board = await findPage(page, "board");
  });

  it("draws them, and the firmware follows a slider that is dragged", async () => {
    await board.getByLabel(/^crank, Script, .*off the bus/).waitFor();
    await runCommand(page, "Debug: Start Debugging");
    await waitForPulse("1");
    await board.getByLabel("crank, Script, on IRQ2, off the bus").waitFor();
    await board.getByRole("button", { name: /^adc, Script .* on CS3, 0x30000000/ }).waitFor();
    const { x, y, width, height } = await slider("adc.throttle").boundingBox();
    await page.mouse.move(x + 5, y + height / 2);
    await page.mouse.down();
    await page.mouse.move(x + width + 5, y + height / 2, { steps: 10 });
    await page.mouse.up();
    await waitForPulse("8");
    await waitForInput("adc.throttle", "100");
    await treeItem(page, /^injector.pulse 8 ms/).waitFor();
    await assertTidy(board);
  });

  it("takes keys and typed numbers, and refuses a number that is out of range", async () => {
    await slider("adc.throttle").focus();
    for (const key of ["Home", "ArrowRight", "ArrowRight", "ArrowRight"]) await page.keyboard.press(key);
    await waitForPulse("1.212");
    assert.equal(await slider("adc.throttle").getAttribute("aria-valuetext"), "3 %");
    await type("adc.throttle", "101");
    await board.locator("input:invalid").waitFor();
    await page.keyboard.press("Escape");
    await waitForInput("adc.throttle", "3");
    await type("adc.throttle", "20");
    await waitForPulse("2.402");
  });

  it("takes the device and its slider back in time with the chip", async () => {
    await toggleBreakpoint(page, "int too_fast");
    await waitForStopAt(page, "int too_fast");
    await clickToolbar(/^Step Over/);
    await waitForStopAt(page, "throttle = read_throttle");
    await type("adc.throttle", "60");
    await treeItem(page, /^adc.throttle 60 %/).waitFor();
    await clickToolbar(/^Continue/);
    await waitForPulse("5.201");
    await waitForStopAt(page, "int too_fast");
    await saveInEachTheme(page, "devices");

    await clickToolbar(/^Reverse/);
    await waitForPulse("2.402");
    await waitForInput("adc.throttle", "20");
    await waitForStopAt(page, "int too_fast");
  });

  it("shows a device's registers in the tree and bit by bit, and edits them through the device", async () => {
    await showPanes(page, "Registers");
    await runCommand(page, "MPC509: Find Register");
    await chooseQuickPickItem(page, "adc.CONTROL.START");
    await treeItem(page, /^START 0/).waitFor();
    const bits = await findPage(page, "register-bits");
    await bits.getByRole("toolbar", { name: "Bits of adc.CONTROL" }).waitFor();
    await bits.getByText("offset 0x0 of adc").waitFor();
    // START reads as 0, but the write reaches the device, which starts a conversion.
    await bits.getByRole("button", { name: "Bit 31, START" }).click();
    await bits.getByText("The device took the write").waitFor();
    await treeItem(page, /^BUSY 1 \(converting\)/).waitFor();
    await assertTidy(bits);
    await saveInEachTheme(page, "device registers");
    await showPanes(page, "Board and Pins");
    await stopDebugging(page);
    await runCommand(page, "Remove All Breakpoints");
  });

  it("adds a working device with New Device, and shows any name as text", async () => {
    const text = readFileSync(boardFile, "utf8");
    await runCommand(page, "MPC509: New Device");
    await chooseQuickPickItem(page, "engine.mpc509.json");
    await page.getByText("The device's name").waitFor();
    const input = page.locator(".quick-input-widget input[type=text]");
    await input.fill("adc");
    await page.getByText("The board already has a device named adc.").first().waitFor();
    await input.fill("dial");
    await page.getByText("Its script gets the same name").first().waitFor();
    await page.keyboard.press("Enter");
    await page.getByText("How the device is connected").waitFor();
    await chooseQuickPickItem(page, "At 0x50000000");
    await page.locator(".tab.active", { hasText: "dial.js" }).waitFor();
    const entry = '{ "name": "dial", "type": "script", "file": "dial.js", "address": "0x50000000", "size": 8 }';
    assert.equal(readFileSync(boardFile, "utf8"), text.replace('"PL3" }', `"PL3" },\n    ${entry}`));

    const script = join(editor.workspace, "engine", "dial.js");
    writeFileSync(script, readFileSync(script, "utf8").replace("step: 1", `step: 1, unit: "${MARKUP}"`));
    await runCommand(page, "Debug: Start Debugging");
    await runCommand(page, "MPC509: Show Board");
    await board.getByRole("button", { name: /^dial, Script .*0x50000000/ }).waitFor();
    await waitForPulse("1");
    await type("dial.level", "42");
    await treeItem(page, `dial.level 42 ${MARKUP}`).waitFor();
    await assertTidy(board);
  });

  it("changes a live plot with a slider", async () => {
    await runCommand(page, "MPC509: Show Live Watch");
    const watch = await findPage(page, "watch");
    await watch.getByLabel("Add an expression").fill("fuel");
    await page.keyboard.press("Enter");
    const lane = watch.locator(".lane", { hasText: "fuel" });
    await lane.locator("canvas").waitFor();
    await slider("adc.throttle").press("End");
    // A lane gives its reading under the pointer, and the newest samples are at its right.
    const { width } = await lane.locator(".canvas").boundingBox();
    await waitUntil(async () => {
      await lane.locator(".canvas").hover({ position: { x: width - 60, y: 40 } });
      return (await lane.locator(".reading").allInnerTexts()).includes("8000");
    }, "the plot to reach 8000");
  });
});
