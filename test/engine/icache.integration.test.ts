import assert from "node:assert/strict";
import { snippet } from "../support/chip";
import { compareEngines, randomSlices } from "../support/engines";
import { seededRandom, seeds } from "../support/tools";

const lock = (address) => `setspr ICADR, ${address}; setspr ICCST, 0x06000000`;

describe("the JIT's instruction cache model, compared with the interpreter's on random code,", () => {
  for (const seed of seeds(1, 2, 3, 4))
    it(`matches on code that thrashes the cache, with locked lines, stale lines and watched pages (seed ${seed})`, () => {
      const random = seededRandom(seed);
      const routine = (
        n,
      ) => `routine${n}: ${"addi r5, r5, 3; ".repeat(random.below(9))} li r6, ${1 + random.below(4)}; mtctr r6
        1: mulli r5, r5, 13; rlwinm r7, r5, 20, 14, 29; lwzx r8, r7, r20; andi. r9, r5, 0x100; beq 2f; stwx r5, r7, r20
        2: add r5, r5, r8; bdnz 1b; blr`;
      const all = Array.from({ length: 200 }, (_, n) => n);
      const image = snippet(
        `lis r20, 4; lis r1, 8; 3: ${all.map((n) => `bl routine${n}`).join("; ")}; b 3b\n${all.map(routine).join("\n")}`,
      );
      const hits = new Map();
      const changes = Array.from({ length: 12 }, () => [
        random.below(4),
        random.below(200),
        0x40000 + 4 * random.below(0x10000),
      ]);
      const beforeSlice = ({ machine, at }, i) => {
        const [kind, n, address] = changes[i];
        const { bus } = machine.cpu;
        if (i === 0) bus.watched.hits.listen(() => hits.set(machine, (hits.get(machine) ?? 0) + 1));
        if (kind === 0 || i === 5) bus.watched.set([{ address, size: 0x800 }]);
        for (const way of kind === 1 ? [0, 0x800] : []) {
          machine.edit("ICADR", at(`routine${n}`) + way);
          machine.edit("ICCST.CMD", 3);
          bus.transfer({ kind: "store", address: at(`routine${n}`), size: 4, user: false, value: 0x38a50000 | i });
        }
      };
      const chip = compareEngines(image, randomSlices(random, 12, [3000, 2_000_000, 2_000_000]), "jit", beforeSlice);
      assert.ok(chip.compiledShare > 0.2);
      const [interpreterHits, jitHits] = hits.values();
      assert.ok(jitHits === interpreterHits && jitHits > 0);
    });

  for (const [memory, origin, setUp] of [
    ["16-bit flash", 0xfff01000, "setspr ICTRL, 7"],
    ["burst RAM", 0x20000, "put CSOR2, 0xB0054005"],
    ["16-bit burst RAM", 0x20000, "put CSOR2, 0xB0052005"],
    ["RAM, with one way of some sets locked", 0x20000, [0, 16, 32, 400].map((at) => lock(0x9000 + at)).join(";")],
  ])
    it(`matches on line fills, icbi and timer reads when running from ${memory}`, () => {
      const random = seededRandom(origin + setUp.length);
      const piece = () =>
        `${"addi r5, r5, 3; ".repeat(random.below(9))} mulli r5, r5, 13; andi. r9, r5, 0x100; beq 2f
        ${random.below(30) ? "nop; ".repeat(random.below(9)) : `set r7, 3b + ${16 * random.below(400)}; icbi 0, r7`}
        2: ${random.below(30) ? "" : "get r8, 0x8007fc44; add r10, r10, r8"}`;
      const code = `${setUp}; put PICSR, 0x4000ffff; 3: ${Array.from({ length: 260 }, piece).join("\n")}; b 3b`;
      const chip = compareEngines(
        snippet(code, origin),
        [origin > 2 ** 31 ? 20_000_000 : 2_000_000, ...randomSlices(random, 12, [3000, 3_000_000])],
        "jit",
      );
      assert.ok(chip.compiledShare > 0.3, memory);
    });
});
