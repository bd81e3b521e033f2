import assert from "node:assert/strict";
import { snippet } from "../support/chip";
import { compare, compiledShare, slicesFrom } from "../support/engines";
import { GCC, needs, seededRandom, seeds } from "../support/tools";

/** The periodic timer's handler counts in RAM, in the SRAM and in r20. The others skip the instruction that faulted. */
const withHandlers = (period, code) =>
  snippet(
    `b begin
    .irp vector, 0x200, 0x600, 0x700, 0x1000
    .org \\vector; mtsprg 0, r3; mfsrr0 r3; addi r3, r3, 4; mtsrr0 r3; mfsprg r3, 0; rfi
    .if \\vector == 0x200
    .org 0x500; mtsprg 0, r3; mtsprg 1, r4; mfxer r3; mtsprg 2, r3; mfsrr0 r21; mfsrr1 r22
    set r3, PICSR; lhz r4, 0(r3); andi. r19, r4, 0xfffe; sth r19, 0(r3)
    addic r20, r20, 1; stw r20, 0x7000(0); stw r20, -0x2000(0)
    mtsrr0 r21; mtsrr1 r22; mfsprg r3, 2; mtxer r3; mfsprg r4, 1; mfsprg r3, 0; rfi
    .endif
    .endr
    begin: lis r1, 8; put IRQENABLE, 0x80000000; put PICSR, 0x60000000 + ${period}; setmsr 0xB002
    ${code}`,
    0,
  );

/** Each moves a special register or reaches a control register. r10 is a pointer to RAM or to the timer, by turns. */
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

describe("the compiling engine in system code, against the interpreter", () => {
  needs(GCC);

  function randomLoop(random, setUp = "") {
    const body = [...SYSTEM_CODE, ...SYSTEM_CODE]
      .map((code) => [random.below(1000), code])
      .sort(([a], [b]) => a - b)
      .map(([, code]) => `${code}; rotlwi r8, r8, 3; add r8, r8, r5`);
    return withHandlers(20 + random.below(200), `li r10, 0x7100; ${setUp}; 1: ${body.join("\n")}; b 1b`);
  }

  for (const seed of seeds(1, 2))
    it(`reaches special and control registers the same, on seed ${seed}`, () => {
      const random = seededRandom(seed);
      const image = randomLoop(random);
      for (const engine of ["eager", "jit"]) {
        const chip = compare(image, slicesFrom(random, 50, [30, 700, 5000, 40_000]), engine);
        assert.ok(compiledShare(chip) > 0.3 && chip.get("r20") > 0, engine);
      }
      compare(randomLoop(random, "setmsr 0xF002"), slicesFrom(random, 30));
    });

  it("takes up its own memory's new timing at the instruction after the store", () => {
    const image = snippet(`set r6, CSOR2; set r7, 0xB0844000; li r8, 0
      1: addi r8, r8, 1; rlwinm r5, r8, 4, 15, 15; or r5, r5, r7; stw r5, 0(r6); nop; lwz r9, 0x7000(0); b 1b`);
    assert.ok(compiledShare(compare(image, [150_000, 150_000, 150_000])) > 0.3);
  });

  it("shows every access to a listener or a data breakpoint that comes late", () => {
    const listeners = [
      ({ context }, hear) => context.registers.accesses.listen(({ register }) => hear(register.name)),
      ({ cpu: { bus } }, hear) => {
        bus.watched.set([{ address: 0x8007fc44, size: 4 }]);
        bus.watched.hits.listen(({ transfer }) => hear(transfer.kind));
      },
    ];
    for (const listen of listeners) {
      const heard = [];
      compare(randomLoop(seededRandom(1)), [200_000, 50_000], "eager", ({ machine }, i) => {
        const log = [];
        if (i === 0) return;
        heard.push(log);
        listen(machine, (what) => log.push(`${what} at ${machine.time.cycles}`));
      });
      assert.ok(heard[0].length > 100);
      assert.deepEqual(heard[1], heard[0]);
    }
  });

  for (const [what, loop, isIdle] of [
    ["branches to itself", "b 2b", true],
    ["waits for a word in RAM", "lwz r5, 0x7000(0); cmpw r5, r6; beq 2b", true],
    ["waits for a byte in the SRAM", "lbz r5, -0x1ffd(0); xor r5, r5, r6; andi. r5, r5, 0xff; beq 2b", true],
    ["waits for a register that the handler changes", "cmpw cr2, r20, r6; beq cr2, 2b", true],
    ["waits for a control register", "get r5, PORTM; cmpw cr2, r20, r6; beq cr2, 2b", true],
    ["counts while it waits", "addi r7, r7, 1; cmpw cr2, r20, r6; beq cr2, 2b", false],
    ["hands values on", "mr r5, r7; mr r7, r8; mr r8, r9; mr r9, r5; cmpw cr2, r20, r6; beq cr2, 2b", false],
    ["times out", "cmpw cr2, r20, r6; bdnzt 10, 2b", false],
  ])
    it(`${isIdle ? "skips" : "runs"} a loop that ${what}`, () => {
      const image = withHandlers(3000, `li r9, 5; 1: mr r6, r20; slwi r7, r20, 31; mtxer r7; 2: ${loop}; b 1b`);
      const chip = compare(image, slicesFrom(seededRandom(5), 30, [300, 400_000, 400_000]), "jit");
      assert.ok(chip.get("r20") > 10 && (isIdle ? compiledShare(chip) < 0.3 : compiledShare(chip) > 0.9), what);
    });

  it("skips a loop that polls a flag, and none that reads a counter", () => {
    const wait = (test) => `put PICSR, 0x40004000; 1: ${test}; beq 1b; get r4, 0x8007fc44; mftb r5`;
    for (const test of [
      "get r3, PICSR; andis. r3, r3, 1",
      "get r3, 0x8007fc44; andi. r3, r3, 0x2000; cmpwi r3, 0x2000",
      "mftb r3; andi. r3, r3, 0x2000",
    ])
      compare(snippet(wait(test)), [200_000, 1_000_000], "jit");
  });
});
