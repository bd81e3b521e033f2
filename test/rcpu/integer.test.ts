import assert from "node:assert/strict";
import { run } from "../support/chip";

/** Code that enters little-endian mode and runs `instructions`. That mode swaps the two words of each double word. */
function littleEndian(...instructions) {
  const all = [...instructions, "b end", "b end"].slice(0, (instructions.length + 2) & ~1);
  const swapped = all.map((_, i) => all[i ^ 1].replace("b end", `b end + ${i & 1 ? 4 : -4}`));
  return `setspr 26, 1f; setspr 27, 0x3003; rfi; .balign 8; 1: ${swapped.join("\n")}`;
}

describe("the integer unit, where QEMU cannot be the reference,", () => {
  it("gives 0x80000000 and OV for a division by zero or with overflow", () => {
    const chip = run("li r3, 5; li r4, 0; divwuo r5, r3, r4; lis r3, 0x8000; li r4, -1; divwo. r6, r3, r4");
    assert.deepEqual(["r5", "r6", "XER", "CR"].map(chip.get), [0x80000000, 0x80000000, 0xc0000000, 0x90000000]);
  });

  it("keeps XER[16:23] and drops its other reserved bits", () => {
    assert.equal(run("li r3, -1; mtxer r3; mfxer r4").get("r4"), 0xe000ff7f);
  });

  it("ignores reserved fields, and the L bit of a compare", () => {
    const chip = run("li r4, 5; .long 0x7c6400d0 | 0xf800; .long 0x2c240005"); // neg r3, r4 with an rB; cmpi 0, 1, r4, 5
    assert.deepEqual([chip.get("r3"), chip.get("CR.CR0")], [0xfffffffb, 2]);
  });

  it("runs an invalid form, and warns of it", () => {
    const chip = run("put 0x4004, 77; li r3, 0x4000; .long 0x84630004"); // lwzu r3, 4(r3)
    assert.equal(chip.get("r3"), 77);
    assert.match(chip.warnings[0].message, /lwzu .* invalid form: it loads the register that it updates/);
  });

  it("wraps a string load from r31 to r0", () => {
    const chip = run("put 0x4000, 0x01020304; put 0x4004, 0x05060708; li r5, 0x4000; lswi r31, r5, 7");
    assert.deepEqual(["r31", "r0"].map(chip.get), [0x01020304, 0x05060700]);
  });

  it("keeps a reservation through its own store (5.4.14.1), and loses it to stwcx.", () => {
    const chip = run(
      "li r3, 0x4000; lwarx r4, 0, r3; stw r3, 0(r3); li r4, 1; stwcx. r4, 0, r3; mfcr r6; stwcx. r3, 0, r3",
    );
    assert.deepEqual([chip.get("r6"), chip.get("CR"), chip.word(0x4000)], [0x20000000, 0, 1]);
  });

  it("stores and loads a misaligned word across a page boundary", () => {
    const chip = run("set r3, 0x11223344; stw r3, 0x4fff(0); lwz r4, 0x4ffe(0)");
    assert.deepEqual([chip.word(0x4ffc), chip.word(0x5000), chip.get("r4")], [0x11, 0x22334400, 0x00112233]);
  });

  it("mirrors addresses within a double word in little-endian mode", () => {
    const code = littleEndian(
      "lbz r3, 0x4000(0)",
      "lhz r4, 0x4002(0)",
      "lwz r5, 0x4004(0)",
      "lfd f1, 0x4000(0)",
      "stb r3, 0x4009(0)",
    );
    const chip = run(`put 0x4000, 0x3ff00000; put 0x4004, 0x12345678; ${code}`);
    assert.equal(chip.vector, undefined);
    assert.deepEqual([...["r3", "r4", "r5"].map(chip.get), chip.word(0x400c)], [0x78, 0x1234, 0x3ff00000, 0x7800]);
    assert.equal(chip.get("f1"), 1 + 0x12345678 * 2 ** -52);
  });

  for (const instruction of ["lhz r3, 0x4001(0)", "lfd f1, 0x4004(0)", "lmw r30, 0x4000(0)", "stswi r5, 0, 4"]) {
    it(`takes the alignment exception for ${instruction} in little-endian mode`, () => {
      assert.equal(run(littleEndian(instruction)).vector, 0x600);
    });
  }
});
