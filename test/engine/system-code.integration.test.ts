import assert from "node:assert/strict";
import { snippet } from "../support/chip";
import { compareEngines, randomSlices } from "../support/engines";
import { seededRandom, seeds } from "../support/tools";
import { withHandlers } from "./handlers";

/** Fragments that access an SPR or a control register. r10 points alternately to RAM and to the PIT. */
const SYSTEM_CODE = [
  "get r5, 0x8007fc44", "set r6, PICSR; lha r5, 2(r6)", "set r6, CSOR2; lha r5, 0(r6)", "set r6, CSOR2; lbz r5, 1(r6)",
  "set r6, PICSR; lwzu r5, 4(r6)", "set r6, DDRM; li r7, 8; stwux r5, r6, r7", "set r6, CSOR2; lwbrx r5, 0, r6",
  "set r6, PORTL; stb r5, 0(r6)", "set r6, PICSR; lwz r5, 2(r6)", "get r5, 0x8007fc30", "put 0x8007fc44, 1",
  "put IRQENABLE, 0", "put IRQENABLE, 0x80000000", "put IRQENABLE, 0x80000000", "puth PICSR + 2, 9",
  "put CSOR3, 0x00050000", "put CSOR3, 0x00040000", "put SCCR, 0x04200001", "put SCCR, 0x04200000",
  "puth SWSR + 2, 0x556c", "lwz r5, 0(r10)", "set r6, 0x8007fc44 ^ 0x7100; xor r10, r10, r6",
  "mtxer r8", "mfxer r5", "addco. r8, r8, r5", "adde r8, r8, r8", "mtsprg 3, r8", "mfsprg r5, 3", "mfcr r5", "mtcr r8",
  "cmpw cr1, r8, r5; blt cr1, 2f; addi r8, r8, 77; 2:", "li r6, 3; mtctr r6; set r6, 0x8007fc44; 2: lwz r5, 0(r6); bdnz 2b",
]; // prettier-ignore

describe("the JIT, compared with the interpreter on system code,", () => {
  function randomLoop(random, setUp = "") {
    const body = [...SYSTEM_CODE, ...SYSTEM_CODE]
      .map((code) => [random.below(1000), code])
      .sort(([a], [b]) => a - b)
      .map(([, code]) => `${code}; rotlwi r8, r8, 3; add r8, r8, r5`);
    return withHandlers(20 + random.below(200), `li r10, 0x7100; ${setUp}; 1: ${body.join("\n")}; b 1b`);
  }

  for (const seed of seeds(1, 2, 3, 4))
    it(`accesses SPRs and control registers identically (seed ${seed})`, () => {
      const random = seededRandom(seed);
      const image = randomLoop(random);
      for (const engine of ["eager", "jit"]) {
        const chip = compareEngines(image, randomSlices(random, 50, [30, 700, 5000, 40_000]), engine);
        assert.ok(chip.compiledShare > 0.3 && chip.get("r20") > 0, engine);
      }
      compareEngines(randomLoop(random, "setmsr 0xF002"), randomSlices(random, 30));
    });

  it("reports every access to a listener or a data breakpoint that is added after compilation", () => {
    const listeners = [
      ({ context }, record) => context.registers.accesses.listen(({ register }) => record(register.name)),
      ({ cpu: { bus } }, record) => {
        bus.watched.set([{ address: 0x8007fc44, size: 4 }]);
        bus.watched.hits.listen(({ transfer }) => record(transfer.kind));
      },
    ];
    for (const listen of listeners) {
      const logs = [];
      compareEngines(randomLoop(seededRandom(1)), [200_000, 50_000], "eager", ({ machine }, i) => {
        const log = [];
        if (i === 0) return;
        logs.push(log);
        listen(machine, (what) => log.push(`${what} at ${machine.time.cycles}`));
      });
      assert.ok(logs[0].length > 100);
      assert.deepEqual(logs[1], logs[0]);
    }
  });

  it("applies new wait states of the code's own memory from the instruction after the store", () => {
    const image = snippet(`set r6, CSOR2; set r7, 0xB0844000; li r8, 0
      1: addi r8, r8, 1; rlwinm r5, r8, 4, 15, 15; or r5, r5, r7; stw r5, 0(r6); nop; lwz r9, 0x7000(0); b 1b`);
    assert.ok(compareEngines(image, [150_000, 150_000, 150_000]).compiledShare > 0.3);
  });
});
