import assert from "node:assert/strict";
import fc from "fast-check";
import { adding, boot, run } from "../support/chip";

const [ENABLE, DISABLE, LOCK, UNLOCK, UNLOCK_ALL, INVALIDATE] = [1, 2, 3, 4, 5, 6].map(
  (n) => `setspr ICCST, ${n << 25}`,
);
const [VALID, LOCKED, LRU] = [0x200, 0x100, 0x80];

/** Stores a function that returns `value` in r3. The default address falls in cache set 64. */
const storeFunction = (value, at = 0x4400) => `put ${at}, ${0x38600000 | value}; put ${at + 4}, 0x4e800020`;
/** Loads ICADR with `address`, then runs `command`. */
const atIcadr = (address, command) => `setspr ICADR, ${address}; ${command}`;
const ICBI = "li r4, 0x440c; icbi 0, r4";

describe("the instruction cache", () => {
  for (const [name, beforeFirstCall, beforeSecondCall, result] of [
    ["runs a stale line after a store to the code", "", "", 1],
    ["invalidates a line on icbi", "", ICBI, 2],
    ["allows icbi in user mode", "", `setmsr 0x7002; ${ICBI}`, 2],
    ["invalidates every line on the invalidate-all command", "", INVALIDATE, 2],
    ["is bypassed while disabled", "", DISABLE, 2],
    ["keeps its lines while disabled", "", `${DISABLE}; ${ENABLE}`, 1],
    ["does not cache a cache-inhibited region", "put CSOR2, 0xb0844000", "put CSOR2, 0xb0044000", 2],
    ["misses in a region that has become cache-inhibited", "", "put CSOR2, 0xb0844000", 2],
    ["keeps a locked line through icbi and invalidate-all", atIcadr(0x4400, LOCK), `${ICBI}; ${INVALIDATE}`, 1],
    ["invalidates a locked line after the unlock-line command", atIcadr(0x4400, LOCK), `${UNLOCK}; ${ICBI}`, 2],
    [
      "invalidates a locked line after the unlock-all command",
      atIcadr(0x4400, LOCK),
      `${UNLOCK_ALL}; ${INVALIDATE}`,
      2,
    ],
  ]) {
    it(name, () => {
      const chip = run(
        `${storeFunction(1)}; ${beforeFirstCall}; bla 0x4400; ${storeFunction(2)}; ${beforeSecondCall}; bla 0x4400`,
      );
      const stale = chip.warnings.map(({ kind, pc }) => [kind, pc]);
      assert.deepEqual([chip.get("r3"), stale], [result, result === 1 ? [["stale-cache", 0x4400]] : []]);
    });
  }

  it("shows tags and words through ICADR and ICDAT (Tables 4-5 and 4-6)", () => {
    const read = (selector, register) => atIcadr(selector, `mfspr ${register}, ICDAT`);
    const chip = run(`${storeFunction(1)}; ${storeFunction(2, 0x4c00)}; bla 0x4400; ${atIcadr(0x4c08, LOCK)}; bla 0x4400
      ${read(0x0400, "r4")}; ${read(0x1400, "r5")}; ${read(0x2404, "r6")}; ${read(0x3400, "r7")}`);
    assert.deepEqual(["r4", "r5", "r6", "r7"].map(chip.get), [
      0x4000 | VALID | LRU,
      0x4800 | VALID | LOCKED | LRU,
      0x4e800020,
      0x38600002,
    ]);
  });

  it("keeps the two most recently used lines of each set", () => {
    const property = fc.property(fc.array(fc.nat(4), { minLength: 1, maxLength: 12 }), (tags) => {
      const chip = boot({ segments: [{ address: 0, bytes: Buffer.alloc(0x4000, "60000000", "hex") }], entry: 0 });
      for (const tag of tags) {
        chip.set("pc", 0x800 * tag + 0x70);
        chip.machine.step();
      }
      const held = [0x0070, 0x1070].map((way) => {
        chip.set("ICADR", way);
        return chip.get("ICDAT");
      });
      const recent = [...new Set(tags.toReversed())].slice(0, 2);
      assert.deepEqual(held.flatMap((tag) => (tag & VALID ? [tag >> 11] : [])).sort(), recent.sort());
    });
    fc.assert(property, { seed: 509, numRuns: 25 });
  });

  it("points the LRU bit at an unlocked way after invalidate all (4.5.2)", () => {
    const chip = run(
      `${atIcadr(0x4400, LOCK)}; ${INVALIDATE}; ${atIcadr(0x400, "mfspr r4, ICDAT")}; ${atIcadr(0x410, "mfspr r5, ICDAT")}`,
    );
    assert.deepEqual(["r4", "r5"].map(chip.get), [0x4000 | VALID | LOCKED | LRU, 0]);
  });

  it("sets its sticky error bits, which software then clears", () => {
    const chip =
      run(`${atIcadr(0x40000000, LOCK)}; ${[0x4400, 0x4c00, 0x5400].map((line) => atIcadr(line, LOCK)).join(";")}
      ${storeFunction(5, 0x5400)}; bla 0x5400; mfspr r4, ICCST; setspr ICCST, 0; mfspr r5, ICCST`);
    assert.deepEqual([chip.vector, ...["r3", "r4", "r5"].map(chip.get)], [undefined, 5, 0x80300000, 0x80000000]);
  });

  it("runs locked code while its region is unmapped (5.5.4)", () => {
    const chip = run(`set r3, CSOR2; lwz r4, 0(r3); li r5, 0; ${atIcadr("1f", LOCK)}; b 1f
      .balign 16; 1: stw r5, 0(r3); li r6, 9; stw r4, 0(r3)`);
    assert.deepEqual([chip.vector, chip.get("r6"), chip.warnings], [undefined, 9, []]);
  });

  it("takes a machine check for a bus error on the requested word, and only discards the line for another word (4.4.2)", () => {
    const create = () => ({ read: (offset) => (offset === 8 ? "error" : 0x4e800020), peek: () => 0 });
    const options = adding({ name: "odd", type: "custom", select: "CS1", size: 16, create });
    const call = (address) => run(`put CSBAR1, 0x1000000; put CSOR1, 0x10044000; bla ${address}`, options);
    const chip = call(0x1000000);
    assert.deepEqual(
      [chip.vector, chip.machine.peekInstruction(0x1000000), call(0x1000008).vector],
      [undefined, 0, 0x200],
    );
  });

  it("runs code that a debugger has patched, not the cached copy", () => {
    const chip = run(`${storeFunction(1)}; again: bla 0x4400`);
    chip.machine.space.poke(0x4403, Uint8Array.of(7));
    chip.set("pc", chip.at("again"));
    chip.idle(100);
    assert.deepEqual([chip.get("r3"), chip.warnings], [7, []]);
  });
});
