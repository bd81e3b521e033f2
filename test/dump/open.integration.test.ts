import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { callRoutine, launchForCalls } from "../../server/inspect/routine/call-routine";
import { launch } from "../../server/launch/launch";
import { openProgram } from "../../server/launch/open-program";
import { createTarget } from "../../server/launch/target";
import { parseProgram } from "../../server/program/program";
import { boardFirmware } from "../support/board-firmware";
import { folderWith } from "../support/folder";
import { binutil, EXAMPLE, GCC, needs, scratchFile } from "../support/tools";

async function boot(options) {
  let output = "";
  const warnings: string[] = [];
  const launched = await launch(options, {
    write: (_, bytes) => (output += Buffer.from(bytes).toString()),
    read: () => new Uint8Array(),
    warn: (text) => warnings.push(text),
  });
  launched.machine.run(1_000_000);
  return { ...launched, output, warnings };
}

async function call(options, routine, ...args) {
  const observer = { write() {}, read: () => new Uint8Array(), warn() {} };
  const launched = await launchForCalls(options, observer);
  const request = { routine: `${routine}`, arguments: args, set: [] };
  return callRoutine(createTarget(launched, observer.warn), launched.origin, request).report;
}

const addressIn = (elf, name) =>
  parseInt(new RegExp(`^(\\w+) . ${name}$`, "m").exec(binutil("nm", elf))?.[1] ?? "", 16);
const assembled = (source) => parseProgram("a.s", Buffer.from(source), 0x4_0000).segments[0].bytes;

describe("opening a bare dump", () => {
  needs(GCC);

  it("takes the address and the names from the names file", async () => {
    const names = { version: 1, loadAddress: "0x40000", names: [{ address: "0x40008", name: "answer" }] };
    const folder = folderWith({
      "a.bin": assembled("bl f\n b .\n f: li r3, 42\n blr"),
      "a.bin.mpc509-names.json": names,
    });
    const { machine, symbols, warnings } = await boot({ program: folder.path("a.bin"), board: "starter" });
    assert.equal(machine.cpu.gpr[3], 42);
    assert.equal(symbols.describe(0x4_000c), "answer+0x4");
    assert.match(warnings[0], /0x00040000, as saved in/);
  });

  it("keeps the starter board for a raw file with an address, and suggests auto if it does not fit", async () => {
    const program = scratchFile("a.bin", assembled("li r3, 42\n b ."));
    assert.ok(!(await boot({ program, loadAddress: 0x4_0000 })).isBoardGuessed);
    await assert.rejects(boot({ program, loadAddress: 0x1000_0000 }), /no memory.*--board auto/);
    assert.equal((await boot({ program, loadAddress: 0x1000_0000, board: "auto" })).machine.cpu.gpr[3], 42);
  });

  it("resumes a snapshot at the address that was found, with symbols", () => {
    const { mpc509 } = folderWith({ "rom.bin": boardFirmware("logger").bytes });
    assert.equal(mpc509("run rom.bin --max-cycles 1000 --save-snapshot s").status, 124);
    const { stdout, stderr } = mpc509("run s --max-cycles 1000000");
    assert.equal(stdout, boardFirmware("logger").output);
    assert.doesNotMatch(stderr, /without symbols/);
  });
});

describe("calling a routine of a bare dump", () => {
  needs(GCC);

  it("has the RAM and the UART of a guessed board, mapped as the firmware maps them", async () => {
    const { path, elf } = boardFirmware("logger");
    const { stop, output } = await call({ program: path, board: "auto" }, addressIn(elf, "print_number"), "4096");
    assert.deepEqual([stop, output.trim()], ["returned", "4096"]);
  });

  it("loads a RAM dump over a snapshot, but only where the board has memory", async () => {
    const folder = folderWith({ "a.bin": assembled("b . \n lwz r3, 0(r3) \n blr"), ram: Buffer.of(0, 0, 1, 2) });
    folder.mpc509("run a.bin --load-address 0x40000 --max-cycles 100 --save-snapshot s");
    const withRamAt = (loadAddress) => ({
      program: folder.path("s"),
      images: [{ program: folder.path("ram"), loadAddress }],
    });
    assert.equal((await call(withRamAt(0x8000), 0x40004, "0x8000")).r3, 0x102);
    await assert.rejects(call(withRamAt(0x5000_0000), 0x40004), /ram: .*no memory at 0x50000000/);
    await assert.rejects(boot(withRamAt(0x8000)), /no further image/);
    await assert.rejects(openProgram({ program: folder.path("s") }), /this is a snapshot/);
  });
});

describe("mpc509 inspect", () => {
  needs(GCC);

  it("joins a pair, describes the result, and writes a board that runs it", () => {
    const { bytes, elf, output } = boardFirmware("logger");
    const half = (parity) => bytes.filter((_, i) => i % 2 === parity);
    const { mpc509 } = folderWith({ even: half(0), odd: half(1) });
    assert.match(mpc509("inspect odd --join even -o rom.bin").stdout, /from even, odd, even, odd/);
    const firmware = JSON.parse(mpc509("inspect rom.bin --json --write-board b.mpc509.json").stdout);
    assert.equal(firmware.version, 1);
    assert.deepEqual([firmware.loadAddress.address, firmware.loadAddress.isGuess], [0xfff0_0000, true]);
    assert.deepEqual(firmware.vectors[0], { address: 0xfff0_0100, name: "reset" });
    assert.deepEqual(
      firmware.chipSelects.map(({ pin }) => pin),
      ["CSBOOT", "CS1", "CS3"],
    );
    assert.equal(firmware.r13, addressIn(elf, "_SDA_BASE_"));
    assert.ok(firmware.functions.find(({ address }) => address === addressIn(elf, "print_number")).isGuess);
    assert.ok(firmware.strings.some(({ text }) => text === "logger\n"));
    assert.equal(mpc509("run rom.bin --board b.mpc509.json --max-cycles 1000000").stdout, output);
  });

  it("runs its trial on a given board, and keeps a function that the user has named a guess", () => {
    const names = { version: 1, names: [{ address: "0x40008", name: "answer" }] };
    const { mpc509 } = folderWith({ "a.bin": assembled("bl f\n b .\n f: li r3, 42\n blr"), "n.json": names });
    const { stdout } = mpc509("inspect a.bin --load-address 0x40000 --board starter --start entry --symbols n.json");
    assert.match(stdout, /^Board +starter, as given$/m);
    assert.match(stdout, /0x00040008 +answer \?$/m);
  });

  it("lists an ELF file's own functions as facts", () => {
    const { stdout } = folderWith({ "a.elf": readFileSync(EXAMPLE) }).mpc509("inspect a.elf");
    assert.match(stdout, /^Format +an ELF file$/m);
    assert.match(stdout, new RegExp(`${addressIn(EXAMPLE, "main").toString(16)} +main$`, "im"));
  });

  it("names an MPC555, and marks an address in doubt that run refuses", () => {
    const { mpc509 } = folderWith({ "a.bin": assembled("mfspr r3, 638\n lis r4, 0x30\n stw r3, -0x3ffc(r4)\n blr") });
    assert.match(mpc509("inspect a.bin").stdout, /MPC555 or MPC56x.*peripherals do not\nLoad address +IN DOUBT/);
    const { status, stderr } = mpc509("run a.bin");
    assert.equal(status, 2);
    assert.match(stderr, /a.bin: .*in doubt.*--load-address/);
  });
});
