import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { findPage, runCommand, showPanes, showRegisters, treeItem, waitForStopAt } from "../../scripts/browser";
import { ROOT } from "../../scripts/paths";
import { assertTidy, MARKUP, saveInEachTheme, withEditor } from "../support/editor";
import { waitUntil } from "../support/tools";

/** Boots, maps its RAM, and then flashes PL7 at about a quarter duty. PL6 is lit while IRQ0 is low. */
const FIRMWARE = `
  .macro put address, value
    lis r3, (\\address)@ha
    lis r4, (\\value)@h
    ori r4, r4, (\\value)@l
    stw r4, (\\address)@l(r3)
  .endm
  .section .abs.FFF00100, "ax"
  .globl _start
_start: put 0x8007EFC4, 0 # SWCR
  put 0x8007FDDC, 0x90044000 # CSOR2
  li r4, 0
  stb r4, 0x8007FC9F@l(r3) # PLPAR
  li r4, 3
  stb r4, 0x8007FC9B@l(r3) # DDRL
again: lwz r4, 0x8007EFD0@l(r3) # PQEDGDAT
  not r4, r4
  rlwinm r4, r4, 10, 30, 30
  ori r5, r4, 1
  stb r5, 0x8007FCA3@l(r3) # PORTL
  li r5, 25
  mtctr r5
1: bdnz 1b
  stb r4, 0x8007FCA3@l(r3)
  li r5, 75
  mtctr r5
2: bdnz 2b
  b again
`;

const CROWDED_DEVICES = [
  { name: "boot flash with a very long name", type: "flash", select: "CSBOOT", size: "1M", width: 16 },
  ...[1, 2, 3].map((n) => ({ name: `bank ${n}`, type: "ram", select: `CS${n}`, size: "256K" })),
  ...[4, 5].map((n) => ({ name: `serial port ${n}`, type: "uart16550", select: `CS${n}`, irq: `IRQ${n}` })),
  ...[2, 3, 4, 5, 6, 7].map((n) => ({ name: `status ${n}`, type: "led", pin: `PL${n}` })),
  ...[3, 4, 5, 6, 7].map((n) => ({ name: `${MARKUP} ${n}`, type: "led", pin: `PK${n}`, active: "low" })),
  ...[0, 1, 2].map((n) => ({ name: `emergency stop number ${n}`, type: "button", pin: `IRQ${n}` })),
];

/** Runs in the editor. Lists the sidebar's rows whose text does not fit. */
const FIND_CUT_ROWS = `[...document.querySelectorAll(".sidebar .monaco-icon-label-container")]
  .filter((label) => label.scrollWidth > label.clientWidth).map((label) => label.textContent)`;

describe("real VS Code's board and memory map", function () {
  this.timeout(400_000);
  const launch = withEditor({ shared: true });
  let page, boardFile, board;
  const part = (name) => board.getByLabel(name);
  const button = (pressed) => board.getByRole("button", { name: "button on IRQ0", pressed });
  async function showPage(title, name) {
    await runCommand(page, `MPC509: Show ${title}`);
    return findPage(page, name);
  }

  before(async () => {
    const editor = await launch({
      installVsix: true,
      settings: { "debug.openDebug": "neverOpen", "debug.internalConsoleOptions": "neverOpen" },
    });
    page = editor.page;
    boardFile = join(editor.workspace, "board.mpc509.json");
    const program = join(editor.workspace, "pwm.s");
    const template = readFileSync(join(ROOT, "templates", "common", "board.mpc509.json"), "utf8");
    const { devices } = JSON.parse(template.replace('"name": "ram"', `"name": "${MARKUP}"`));
    writeFileSync(boardFile, JSON.stringify({ devices: [...devices, { name: "echo", type: "led", pin: "PL6" }] }));
    writeFileSync(program, FIRMWARE);
    const configuration = { type: "mpc509", request: "launch", name: "PWM", program, board: boardFile };
    writeFileSync(
      join(editor.workspace, ".vscode", "launch.json"),
      JSON.stringify({ configurations: [{ ...configuration, stopOnEntry: true, speed: "realtime" }] }),
    );
    await editor.open({ openFile: program });
    await showRegisters(page);
    await showPanes(page, "Memory Map", "Board and Pins");
  });

  it("draws the whole board before a run, and then at reset", async () => {
    board = await showPage("Board", "board");
    await board.getByText("At reset, not debugging").waitFor();
    await assertTidy(board);
    // With the bottom panel open, the page has 410 pixels, of which 16 are padding.
    const [note, pins] = await Promise.all([
      board.getByRole("status").boundingBox(),
      board.locator(".pins").boundingBox(),
    ]);
    assert.ok(pins.y + pins.height - note.y <= 394);
    await runCommand(page, "Debug: Start Debugging");
    await waitForStopAt(page, "_start: put");
    await showPage("Board", "board");
    await part(`${MARKUP}, RAM 1 MB, 32-bit, on CS2, not mapped`).waitFor();
    await assertTidy(board);
  });

  it("has only notes in the map at reset, and follows the firmware", async () => {
    const map = await showPage("Memory Map", "map");
    await map.getByText(`"${MARKUP}" is not mapped`).waitFor();
    await map.getByText("No warnings").waitFor();
    await runCommand(page, "Debug: Continue");
    await map.getByRole("button", { name: `CS2: ${MARKUP}` }).waitFor();
    await treeItem(page, `CS2: ${MARKUP} 0x00000000`).waitFor();
    await assertTidy(map);
    assert.match(
      await map.locator("meta[http-equiv]").getAttribute("content"),
      /^default-src 'none'; style-src [^;]*; script-src 'nonce-/,
    );
    await saveInEachTheme(page, "map");
  });

  it("probes an address, and designs a chip select from its present values", async () => {
    const map = await findPage(page, "map");
    await map.getByLabel("Address", { exact: true }).fill("0xFFF00100");
    await page.keyboard.press("Enter");
    await map.getByText("store to 0xFFF00100 refused: CSBTOR[WP] = 1").first().waitFor();

    await map.getByText("CSBTBAR = 0xFFF00000").waitFor();
    await page.keyboard.press("Tab");
    for (const key of ["Enter", "ArrowDown", "ArrowDown", "Enter"]) await page.keyboard.press(key);
    await map.getByText("CSOR2 = 0x90044000").waitFor();
    assert.match(await map.getByRole("combobox", { name: "Size" }).innerText(), /1 MB/);
    // No wait states: TS and the address in one clock, and TA in the next (5.5.10).
    await map.getByRole("img", { name: /^Read: 2 clocks\..* CE is asserted in clocks 1 to 2\./ }).waitFor();
    await map.getByRole("img", { name: /^Write: 2 clocks\..* WE is asserted in clock 2\./ }).waitFor();
    assert.equal(await map.getByRole("img", { name: /^Burst/ }).count(), 0);
    await map.getByText(/One clock is [\d.]+ ns at [\d.]+ MHz/).waitFor();
    await map.getByLabel("Base").fill("0x123");
    await map.getByText("Give the base in hex").waitFor();
    await map.getByLabel("Base").fill("0x10001000");
    await map.getByRole("status").getByText("not a multiple of its size").waitFor();
    await assertTidy(map);
    await saveInEachTheme(page, "designer");
    await map.getByLabel("Base").fill("0x10000000");
    await map.getByText("The map with your design").waitFor();
    await map.getByRole("button", { name: "Apply to the chip" }).click();
    await treeItem(page, `CS2: ${MARKUP} 0x10000000`).waitFor();
  });

  it("dims an LED by its duty cycle, and holds a button with the mouse or a key", async () => {
    await showPage("Board", "board");
    await part(/^led, LED on PL7, lit 2\d% of the time/).waitFor();
    await button(false).locator(".cap").hover({ force: true });
    await page.mouse.down();
    await part(/^echo, LED on PL6, lit$/).waitFor();
    await page.mouse.move(600, 200);
    await page.mouse.up();
    await part("echo, LED on PL6, dark").waitFor();

    await button(false).focus();
    await page.keyboard.down("Space");
    await button(true).waitFor();
    await page.keyboard.up("Space");
    await button(false).waitFor();
  });

  it("drives an input from the keyboard", async () => {
    // From the button, past the list of groups.
    for (const key of ["Tab", "Tab", "ArrowRight", "ArrowLeft", "Enter"]) await page.keyboard.press(key);
    await part("IRQ0 / PQ0: low, input, driven by you").waitFor();
    await part(/^echo, LED on PL6, lit$/).waitFor();
    await assertTidy(board);
    await saveInEachTheme(page, "board");
    await part("IRQ0 / PQ0").click();
    await part("IRQ0 / PQ0: high").waitFor();
  });

  it("opens a device's memory, and lets go of a button when the page closes", async () => {
    await showPage("Board", "board");
    await board.getByRole("button", { name: /^boot/ }).click();
    await (await findPage(page, "memory")).getByText("FFF00010").first().waitFor();
    await showPage("Board", "board");
    await button(false).focus();
    await page.keyboard.down("Enter");
    await treeItem(page, /^button pressed/).waitFor();
    await page
      .locator(".tab", { hasText: /^Board/ })
      .locator(".tab-actions .action-label")
      .last()
      .dispatchEvent("click");
    await treeItem(page, /^button released/).waitFor();
    await page.keyboard.up("Enter");

    await treeItem(page, /^button released/).hover();
    await page.getByRole("button", { name: "Hold or Release" }).click();
    await treeItem(page, /^echo lit/).waitFor();
  });

  it("fits the trees' rows in the sidebar", async () => {
    for (const [pane, row] of [
      ["Memory Map", /^CSBOOT: boot/],
      ["Board and Pins", /^Chip selects/],
      ["Interrupts", /^Periodic timer disabled/],
      ["Cache", /^Off 0 of 256 lines/],
    ]) {
      await showPanes(page, pane);
      await treeItem(page, row).focus();
      const twistie = treeItem(page, row).locator(".collapsible");
      if (await twistie.count()) {
        await twistie.click();
        await waitUntil(async () => (await page.locator('.sidebar [aria-level="2"]').count()) > 0);
      }
      assert.deepEqual(
        (await page.evaluate(FIND_CUT_ROWS)).filter((text) => !text.includes(MARKUP)),
        [],
      );
    }
  });

  it("lays out a crowded board", async () => {
    writeFileSync(boardFile, JSON.stringify({ devices: CROWDED_DEVICES }));
    await runCommand(page, "Debug: Restart");
    board = await showPage("Board", "board");
    await part("emergency stop number 2").waitFor();
    await assertTidy(board);
  });
});
