import assert from "node:assert/strict";
import { boot } from "../support/chip";
import { seededRandom } from "../support/tools";
import { SMALL_BOARD, stateOf } from "./small-board";

describe("fuzzed firmware", () => {
  const assertSameInSlices = (image, seed) => {
    const [whole, sliced] = [boot(image, { board: SMALL_BOARD }), boot(image, { board: SMALL_BOARD })];
    whole.machine.run(5000);
    sliced.machine.onBusCycle(() => undefined);
    for (let until = 0; until <= 5000; until += 25) sliced.machine.run(until);
    assert.ok(stateOf(whole).equals(stateOf(sliced)), `seed ${seed}`);
  };

  it("of random bytes ends in the same state, whole or sliced", () => {
    for (let seed = 1; seed <= 20; seed++) {
      const bytes = Uint8Array.from({ length: 0x4000 }, seededRandom(seed).word);
      assertSameInSlices({ segments: [{ address: 0, bytes }], entry: 0x2000 }, seed);
    }
  });

  it("of random register writes ends in the same state, whole or sliced", () => {
    const sprs = [22, 144, 145, 149, 150, 152, 154, 156, 157, 158, 560, 560, 561];
    const offsets = [
      0xef80, 0xefa8, 0xefac, 0xefc4, 0xefd0, 0xefd4, 0xf000, 0xfc00, 0xfc20, 0xfc40, 0xfc48, 0xfc50, 0xfc54,
    ];
    offsets.push(
      0xfc60,
      0xfc64,
      0xfc68,
      0xfc84,
      0xfc98,
      0xfc9c,
      0xfca0,
      0xfdbc,
      0xfdd4,
      0xfddc,
      0xfde4,
      0xfdf4,
      0xfdfc,
    );
    for (let seed = 1; seed <= 150; seed++) {
      const { word, below, pick } = seededRandom(seed);
      const code = Buffer.alloc(0x400);
      for (let at = 0; at < code.length; at += 16) {
        const [value, spr] = [word() & word(), pick(sprs)];
        const write = below(3) ? 0x90830000 | pick(offsets) : 0x7c8003a6 | ((spr & 31) << 16) | ((spr >> 5) << 11);
        // lis r3, 0x8008; r4 = value; then stw or mtspr.
        [0x3c608008, 0x3c800000 | (value >>> 16), 0x60840000 | (value & 0xffff), write].forEach((each, i) =>
          code.writeInt32BE(each | 0, at + 4 * i),
        );
      }
      assertSameInSlices({ segments: [{ address: 0x2000, bytes: code }], entry: 0x2000 }, seed);
    }
  });
});
