import assert from "node:assert/strict";
import { readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  chooseQuickPickItem,
  findPage,
  runCommand,
  toggleBreakpoint,
  treeItem,
  waitForStopAt,
} from "../../scripts/browser";
import { assembleText } from "../support/assembly";
import { boardFirmware } from "../support/board-firmware";
import { assertTidy, MARKUP, saveInEachTheme, stopDebugging, withEditor } from "../support/editor";
import { binutil, GCC, needs, waitUntil } from "../support/tools";

const TINY_NAMES = "tiny.bin.mpc509-names.json";

// The tests follow one user through one window, so each starts where the one before it ended.
describe("a bare dump in the editor", function () {
  this.timeout(300_000);
  needs(GCC);
  const launch = withEditor({ shared: true });
  let page, workspace, firmware, frame;
  const write = (name, contents) => writeFileSync(join(workspace, name), contents);
  const read = (name) => readFileSync(join(workspace, name));
  const savedNames = (name) => JSON.parse(read(`${name}.mpc509-names.json`).toString());
  const activeTab = (hasText) => page.locator(".editor-group-container.active .tab.active", { hasText });
  const click = (name) => frame.getByRole("button", { name }).click();
  const rows = (name) => frame.getByRole("listbox", { name }).getByRole("option");
  const fact = (name) => frame.locator("tr", { has: frame.getByRole("rowheader", { name, exact: true }) });
  const line = (hasText) => page.locator(".view-line", { hasText }).first();
  async function answer(title, text) {
    await page.locator(".quick-input-title", { hasText: title }).waitFor();
    await page.locator(".quick-input-widget input[type=text]").fill(text);
    await page.keyboard.press("Enter");
  }
  function emptyFolder() {
    for (const name of readdirSync(workspace)) rmSync(join(workspace, name), { recursive: true });
  }
  async function openPage(name) {
    await runCommand(page, "View: Close All Editor Groups");
    await waitUntil(() => !frame || frame.isDetached());
    await page.keyboard.press("Control+P");
    await chooseQuickPickItem(page, name, join(workspace, name));
    frame = await findPage(page, "firmware");
  }

  before(async () => {
    firmware = boardFirmware("logger");
    const settings = { "security.workspace.trust.startupPrompt": "never" };
    const editor = await launch({ installVsix: true, restricted: true, settings });
    ({ page, workspace } = editor);
    emptyFolder();
    write("rom.bin", firmware.bytes);
    await editor.open();
  });

  it("reads nothing outside the workspace in Restricted Mode", async () => {
    await treeItem(page, "rom.bin").waitFor();
    write("../outside.s", "blr\n");
    write("text.bin", '.include "../outside.s"\n');
    symlinkSync(firmware.path, join(workspace, "link.bin"));
    for (const [name, reason] of [
      ["link.bin", "is not within the workspace"],
      ["text.bin", "may be assembly text"],
    ]) {
      await openPage(name);
      await frame.getByText(reason).waitFor();
      rmSync(join(workspace, name));
    }
    await runCommand(page, "View: Close All Editor Groups");
  });

  it("goes from F5 in a folder with one .bin to a function's new name in the stack", async () => {
    const trust = page.locator(".monaco-dialog-box").getByRole("button", { name: /^Trust/ });
    const picker = page.getByPlaceholder("Select debugger");
    const listing = activeTab("FFF00000");
    await treeItem(page, "rom.bin").waitFor();
    // Until the extension has found the dump, F5 does nothing or asks for a debugger.
    await waitUntil(async () => {
      await page.keyboard.press("F5");
      await page.waitForTimeout(500);
      return trust.isVisible();
    });
    await trust.click();
    await listing.or(picker).first().waitFor();
    if (await picker.isVisible()) await chooseQuickPickItem(page, "MPC509 emulator");
    await listing.waitFor();
    await waitForStopAt(page, "reset_vector");

    await page
      .locator(".view-line")
      .getByText("reset_vector")
      .first()
      .click({ position: { x: 20, y: 8 } });
    await page.keyboard.press("F2");
    await page.getByText("Rename 0xFFF00100").waitFor();
    await page.locator(".quick-input-widget input[type=text]").fill("power_on");
    await page.keyboard.press("Enter");
    await page.locator(".view-line", { hasText: "power_on:" }).waitFor();
    assert.deepEqual(savedNames("rom.bin").names, [{ address: "0xFFF00100", name: "power_on" }]);

    await page.keyboard.press("Control+Shift+D");
    const named = page.locator(".debug-call-stack .stack-frame", { hasText: "power_on" });
    await named.waitFor();
    await page.keyboard.press("F10");
    await named.waitFor({ state: "hidden" });
    await page.keyboard.press("Control+Shift+F5");
    await waitForStopAt(page, "power_on");
    await named.waitFor();
  });

  it("shows the firmware page, with its guesses marked, and opens the listing from the keyboard", async () => {
    await stopDebugging(page);
    await runCommand(page, "View: Toggle Panel Visibility");
    await openPage("rom.bin");
    await rows("Functions").filter({ hasText: "power_on" }).waitFor();
    assert.match(await fact("Load address").innerText(), /guess\s+0xFFF00000/);
    assert.match(await fact("Chip selects").innerText(), /guess.*CS1: 0x00000000, 256 KB, 32 bits/s);
    for (const name of ["Chip", "Entry", "Vectors", "Clock", "r2", "r13", "Board"])
      assert.equal(await fact(name).locator(".guess").count(), 1, name);
    await assertTidy(frame);
    await saveInEachTheme(page, "firmware page");

    const address = /(\w{8}) T sum_of_squares/.exec(binutil("nm", firmware.elf))[1].toUpperCase();
    write("rom.bin.mpc509-names.json", JSON.stringify({ names: [{ address: `0x${address}`, name: "squares" }] }));
    await frame.getByLabel("Filter functions").fill("SQUARES");
    await frame.getByText(/^\s*1 of \d+/).waitFor();
    await page.keyboard.press("Enter");
    await page
      .locator(".view-line", { hasText: new RegExp(`${address}.*squares|squares.*${address}`) })
      .first()
      .waitFor();
  });

  it("joins an EPROM pair, and saves the guessed board", async () => {
    for (const lane of [0, 1])
      write(
        `u${lane}.rom`,
        firmware.bytes.filter((_, i) => i % 2 === lane),
      );
    await openPage("u1.rom");
    await frame.getByText("one half of an EPROM pair: the odd bytes").waitFor();
    await click("Join into a New File");
    await chooseQuickPickItem(page, "u0.rom");
    await activeTab("u1-joined.bin").waitFor();
    assert.ok(read("u1-joined.bin").equals(firmware.bytes));
    await openPage("u1-joined.bin");
    await click("Save Board File");
    await activeTab("u1-joined.mpc509.json").waitFor();
    assert.match(read("u1-joined.mpc509.json").toString(), /uart16550/);
  });

  it("keeps 90,000 strings as text, and asks at F5 for an address that is in doubt", async () => {
    emptyFolder();
    const code = assembleText("mflr r0\nbl .+12\nmtlr r0\nblr\n".repeat(8)).bytes;
    const strings = [MARKUP, ...Array.from({ length: 89_999 }, (_, i) => `text ${i}`)];
    write("app.bin", Buffer.concat([code, Buffer.from(`\0\0\0\0${strings.join("\0")}\0`)]));
    await openPage("app.bin");
    await frame.getByText("The load address is in doubt").waitFor();
    await rows("Strings").filter({ hasText: MARKUP }).waitFor();
    await assertTidy(frame);
    await frame.getByRole("listbox", { name: "Strings" }).press("End");
    await rows("Strings").filter({ hasText: "text 89998" }).waitFor();
    assert.ok((await rows("Strings").count()) < 100);

    await page.keyboard.press("F5");
    await page.getByText("Load address of app.bin").waitFor();
    await page.locator(".quick-input-widget input[type=text]").fill("40020000");
    await page.keyboard.press("Enter");
    await activeTab("40020000").waitFor();
    // VS Code keeps its focus on a session that is stopped while it is still showing the first stop.
    await waitForStopAt(page, "sub_40020000:");
    await page.locator(".debug-variables", { hasText: "0x40020000" }).waitFor();
    assert.equal(savedNames("app.bin").loadAddress, "0x40020000");
    await stopDebugging(page);
  });

  it("hands another processor's file to the text editor in one click", async () => {
    write("avr.hex", ":100000000C9434000C943E000C943E000C943E0082\n:00000001FF\n");
    await openPage("avr.hex");
    await frame.getByText("no PowerPC code was found").waitFor();
    await click("Open as Text");
    await page.locator(".view-line", { hasText: ":00000001FF" }).waitFor();
  });

  it("opens a listing with no session, and keeps a breakpoint in place through a rename", async () => {
    await runCommand(page, "View: Close All Editor Groups");
    emptyFolder();
    const dump = Buffer.alloc(0x1_0010);
    // li r3,4; bl +12; nop; b .; addi r3,r3,3; blr
    dump.write("386000044800000d6000000048000000386300034e800020", "hex");
    write("tiny.bin", dump);
    write(TINY_NAMES, '{ "version": 1, "loadAddress": "0x20000" }');
    await runCommand(page, "MPC509: Open Listing");
    await page.locator(".quick-input-title", { hasText: "Choose the firmware" }).waitFor();
    await page.locator(".quick-input-list .monaco-list-row", { hasText: "tiny.bin" }).first().click();
    await page.locator(".tab.active", { hasText: "tiny.bin 00020000" }).waitFor();
    await toggleBreakpoint(page, "nop");
    await line("addi").click({ position: { x: 2, y: 8 } });
    await page.keyboard.press("F2");
    await answer("Rename 0x00020010", "add_three");
    await line(/bl\s+add_three/).waitFor();
    await page.keyboard.press(";");
    await answer("Comment on 0x00020010", "<b>plus</b>");
    await line("<b>plus</b>").waitFor();
    const [dot, nop] = [
      await page.locator(".glyph-margin-widgets .codicon-debug-breakpoint").boundingBox(),
      await line("nop").boundingBox(),
    ];
    assert.ok(Math.abs(dot.y - nop.y) < 5);
  });

  it("follows an edit of the names file, and runs a routine", async () => {
    write(TINY_NAMES, read(TINY_NAMES).toString().replace("add_three", "bump"));
    await line(/bl\s+bump/).waitFor();
    await page.locator(".codelens-decoration a", { hasText: "Run" }).nth(1).click();
    await answer("Arguments of", "-45");
    await line(/-42|ffffffd6/i).waitFor();
  });

  it("debugs a call, and keeps the stop in place through a rename", async () => {
    await page.locator(".codelens-decoration a", { hasText: "Debug" }).nth(1).click();
    await answer("Arguments of", "7");
    await waitForStopAt(page, "addi");
    await line("addi").click({ position: { x: 2, y: 8 } });
    await page.keyboard.press("F2");
    await answer("Rename 0x00020010", "again");
    await line(/bl\s+again/).waitFor();
    await page.keyboard.press("Control+Shift+D");
    await page.locator(".debug-call-stack", { hasText: "again" }).waitFor();
    await waitForStopAt(page, "addi");
  });

  it("shows the listing again after a reload", async () => {
    await stopDebugging(page);
    await Promise.all([page.waitForEvent("load"), runCommand(page, "Developer: Reload Window")]);
    await line(/bl\s+again/).waitFor();
  });
});
