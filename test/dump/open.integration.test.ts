import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { launch } from "../../server/launch/launch";
import { parseProgram } from "../../server/program/program";
import { BOARD_FIRMWARE_NAMES, boardFirmware } from "../support/board-firmware";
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

const addressIn = (elf, name) =>
  parseInt(new RegExp(`^(\\w+) . ${name}$`, "m").exec(binutil("nm", elf))?.[1] ?? "", 16);
const assembled = (source) => parseProgram("a.s", Buffer.from(source), 0x4_0000).segments[0].bytes;

describe("opening a bare dump", () => {
  needs(GCC);

  for (const name of BOARD_FIRMWARE_NAMES)
    it(`boots the ${name} with no address and no board, and says that both are guesses`, async () => {
      const { path, address, output, elf } = boardFirmware(name);
      const run = await boot({ program: path });
      assert.equal(run.images[0].segments[0].address, address);
      assert.equal(run.output, output);
      assert.match(run.warnings[0], /load address is a guess/);
      assert.match(run.warnings[1], /board is a guess/);
      assert.match(run.symbols.describe(addressIn(elf, "start")) ?? "", /^sub_[\da-f]{8}$/i);
    });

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
