import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { fuzzRandom, rounds } from "../support/fuzz";
import { scratchFile, seededRandom } from "../support/tools";
import { InputError } from "../../server/common/errors";
import { parseProgram } from "../../server/program/program";
import { AddressInDoubtError, placeDump } from "../../server/dump/bare-dump";
import { repairDump } from "../../server/dump/byte-lanes";
import { identifyChip } from "../../server/dump/chip";
import { scanImage } from "../../server/dump/scan";

const build = (source, address) =>
  Buffer.from(parseProgram("dump.s", Buffer.from(`${source}\n.balign 4\n`), address).segments[0].bytes);
const times = (count, line) => Array.from({ length: count }, (_, i) => line(i)).join("\n");
/** Functions and strings of varied lengths, with references to each. */
const routines = (count) => `
  ${times(count, (i) => `f${i}: mflr r0\n lis r3, s${i}@ha\n addi r3, r3, s${i}@l\n ${"nop\n".repeat((i * i) % 7)} mtlr r0\n blr`)}
  ${times(count, (i) => `.long f${i}`)}
  .long 0
  ${times(count, (i) => `s${i}: .asciz "text ${"x".repeat((i * i) % 5)}"`)}`;
const bootRom = (startUp, rest = "") => `.space 0x100\n lis r1, 0x40\n ${startUp}\n b .\n ${rest}`;
const lanesOf = (bytes, lanes) => bytes.filter((_, i) => lanes.includes(i % 4));
const padded = (bytes, size) => Buffer.concat([bytes, Buffer.alloc(size - bytes.length, 0xff)]);
const addressOf = (bytes) => placeDump("dump.bin", bytes).candidates[0].address;

describe("a bare dump's load address", () => {
  it("is found for an application with no vectors, wherever it is linked", () => {
    const { below, pick } = fuzzRandom(20);
    for (let round = 0; round < rounds(12); round++) {
      const alignment = pick([4, 0x100, 0x1_0000]);
      const address = alignment * below(0xffff_0000 / alignment);
      assert.equal(addressOf(build(routines(20), address)), address);
    }
  });

  for (const address of [0xfff0_0000, 0])
    it(`is found for a boot ROM at 0x${address.toString(16)}, even if it is padded or mirrored`, () => {
      const rom = padded(build(bootRom("", routines(8)), address), 0x2000);
      assert.equal(addressOf(rom), address);
      assert.equal(addressOf(Buffer.concat([rom, rom, rom, rom])), address);
    });

  it("is that of the first copy, if the code is linked for a later one", () => {
    const rom = padded(build(bootRom("", routines(8)), 0xfff0_2000), 0x2000);
    assert.equal(addressOf(Buffer.concat([rom, rom])), 0xfff0_0000);
  });

  it("is where the ROM moves itself with CSBTBAR", () => {
    const move =
      "lis r3, 0x8008\n lis r4, 0x100\n lis r5, on@h\n ori r5, r5, on@l\n mtctr r5\n stw r4, -0x208(r3)\n bctr\n on:";
    const [best] = placeDump("dump.bin", build(bootRom(move), 0x0100_0000)).candidates;
    assert.equal(best.address, 0x0100_0000);
    assert.match(best.evidence.join(), /CSBTBAR/);
  });

  it("is not taken for the default if the ROM's one reference points elsewhere", () => {
    const source = bootRom("lis r3, text@ha\n addi r3, r3, text@l", '.long 0\n text: .asciz "hello"');
    assert.equal(addressOf(build(source, 0)), 0);
    assert.throws(() => addressOf(build(source, 0x0280_0000)), AddressInDoubtError);
  });

  it("follows an absolute branch at the reset vector", () => {
    for (const address of [0, 0xfff0_0000])
      assert.equal(addressOf(build(".space 0x100\n ba go\n .space 0x40\n go: lis r1, 1\n b .", address)), address);
  });

  it("is in doubt with few references, and the error has the best guess", () => {
    assert.throws(
      () => addressOf(build(routines(2), 0x4_0000)),
      (error) =>
        error instanceof AddressInDoubtError &&
        error.candidates[0].address === 0x4_0000 &&
        /^dump.bin: .*--load-address 0x00040000/.test(error.message),
    );
    assert.throws(() => addressOf(build("li r3, 1\n blr", 0)), /nothing in its code shows it/);
  });

  it("is not made up for random or blank bytes", () => {
    const { below } = seededRandom(1);
    assert.throws(() => addressOf(Buffer.alloc(0x1_0000).map(() => below(256))), /no PowerPC code.*look random/);
    assert.throws(() => addressOf(Buffer.alloc(0x1000, 0xff)), /every byte is 0xFF/);
  });

  it("keeps a damaged dump within the address space, or is an input error", () => {
    const { below } = fuzzRandom(21);
    const rom = build(bootRom("", routines(8)), 0xfff0_0000);
    for (let round = 0; round < rounds(100); round++) {
      const bytes = rom.subarray(below(8), 8 + below(rom.length)).map((byte) => (below(20) ? byte : below(256)));
      try {
        const address = addressOf(bytes);
        assert.ok(address >= 0 && address + bytes.length <= 2 ** 32);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    }
  });
});

describe("the dumps of ROMs that share a bus", () => {
  const whole = build(bootRom("", routines(12)), 0xfff0_0000);
  const repaired = (...parts) => {
    const output = scratchFile("whole.bin");
    repairDump(
      parts.map((part) => scratchFile("part.bin", part)),
      output,
    );
    return readFileSync(output);
  };

  it("are recognised as halves", () => {
    for (const [name, lanes] of Object.entries({ even: [0, 2], odd: [1, 3], upper: [0, 1], lower: [2, 3] }))
      assert.throws(() => addressOf(lanesOf(whole, lanes)), new RegExp(`half of an EPROM pair: the ${name}`));
  });

  it("are joined, whatever their order", () => {
    for (const split of [
      [
        [0, 2],
        [1, 3],
      ],
      [
        [1, 3],
        [0, 2],
      ],
      [
        [2, 3],
        [0, 1],
      ],
      [[2], [0], [3], [1]],
    ])
      assert.deepEqual(repaired(...split.map((lanes) => lanesOf(whole, lanes))), whole);
  });

  it("have swapped bytes put back", () => {
    for (const swapped of [Buffer.from(whole).swap16(), Buffer.from(whole).swap32()]) {
      assert.throws(() => addressOf(swapped), /byte-swapped.*--swap/);
      assert.deepEqual(repaired(swapped), whole);
    }
  });

  it("are refused if they do not belong together, and overwrite nothing", () => {
    const [even, odd] = [lanesOf(whole, [0, 2]), lanesOf(whole, [1, 3])];
    const [path, output] = [scratchFile("even.bin", even), scratchFile("whole.bin")];
    assert.throws(() => repairDump([path, path], output), /no order of the bytes/);
    assert.ok(!existsSync(output));
    assert.throws(() => repairDump([path, scratchFile("odd.bin", odd)], path), /exists already/);
    assert.throws(() => repaired(even, odd.subarray(2)), /sizes differ/);
    assert.throws(() => repaired(whole), /right order already/);
  });
});

describe("the chip that firmware is for", () => {
  const familyOf = (source) => identifyChip([scanImage(build(source, 0))]).family;

  it("is told from the registers that it uses", () => {
    assert.equal(familyOf("mfspr r3, 638\n lis r4, 0x30\n stw r3, -0x3ffc(r4)"), "MPC555/56x");
    assert.equal(
      familyOf("lis r4, 0x70\n stw r3, -0x3ffc(r4)\n stw r3, -0x3d80(r4)\n lwz r3, -0x3d7c(r4)"),
      "MPC555/56x",
    );
    assert.equal(familyOf("mfspr r3, 638"), "other");
    assert.equal(familyOf("lis r3, 0x8008\n stw r4, -0x208(r3)"), "MPC505/509");
    assert.equal(familyOf("lis r4, 0x30\n stw r3, -0x4000(r4)"), "unknown");
  });
});
