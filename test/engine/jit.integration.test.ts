import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { ROOT } from "../../scripts/paths";
import { readProgram } from "../../server/program/program";
import { assembleBuiltIn, snippet } from "../support/chip";
import { compareEngines, randomSlices } from "../support/engines";
import { programOf, randomInstruction, randomRecord, RECORD, USER_INSTRUCTIONS } from "../support/random-programs";
import { CLI, compile, GCC, needs, seededRandom, seeds } from "../support/tools";

/** Exception handlers that skip the faulting instruction, and a decrementer handler that re-arms itself. */
const HANDLERS = `b begin
  .irp vector, 0x200, 0x600, 0x700, 0x800, 0xe00, 0x1000
  .org \\vector; mtsprg 0, r3; mfsrr0 r3; addi r3, r3, 4; mtsrr0 r3; mfsprg r3, 0; rfi
  .if \\vector == 0x800; .org 0x900; mtsprg 0, r3; li r3, 37; mtdec r3; mfsprg r3, 0; rfi; .endif
  .endr
  begin: li r3, 20; mtdec r3`;

describe("the JIT, compared with the interpreter on random programs,", () => {
  const { Module } = WebAssembly;
  before(() => parseInt(process.versions.v8) < 12 && setFlagsFromString("--experimental-wasm-relaxed-simd"));
  afterEach(() => (WebAssembly.Module = Module));
  /** Refuses the JIT's small probe module for f64x2.relaxed_madd, as a host without fused multiply-add would. */
  function withoutRelaxedSimd() {
    WebAssembly.Module = function (bytes) {
      if (bytes.length < 200 && Buffer.from(bytes).includes("fd8702", "hex")) throw new WebAssembly.CompileError("no");
      return new Module(bytes);
    };
  }

  for (const seed of seeds(1, 2, 3, 4)) {
    it(`gives every instruction the same result (seed ${seed})`, () => {
      if (seed % 2) withoutRelaxedSimd();
      const random = seededRandom(seed);
      const cases = USER_INSTRUCTIONS.flatMap((instruction) =>
        Array.from({ length: instruction.floating ? 16 : 5 }, () => {
          const record = randomRecord(random, instruction.mnemonic);
          // As in most programs, the sticky flag for an inexact result is set already.
          if (random.below(4)) record[RECORD.fpscr] = 0x0200_0000;
          return { record, code: randomInstruction(random, instruction) };
        }),
      );
      const chip = compareEngines(readProgram(assembleBuiltIn(programOf(cases))), [
        ...randomSlices(random, 40),
        10_000_000,
      ]);
      assert.ok(chip.machine.halted && chip.compiledShare > 0.5);
    });

    it(`runs a random loop with interrupts, faults and self-modifying code identically (seed ${seed})`, () => {
      const random = seededRandom(seed);
      const usable = USER_INSTRUCTIONS.filter(({ mnemonic }) => !/^(mtfs|[lst]+sw)/.test(mnemonic));
      const events = [
        "trap", "lwz r24, 1(r11)", "lfd f0, 2(r11)", "stw r24, -0x100(0)", "lwz r24, -0x2000(0)", "mftb r25", "lfs f1, 0(r15); lfs f2, 4(r15)",
        "lwz r0, 0(r16); addi r0, r0, 1; stw r0, 0(r16)", "icbi 0, r16", "bl far", "lis r11, 0xFFF0; lhz r26, 0(r11); mr r11, r14",
      ]; // prettier-ignore
      const body = Array.from({ length: 150 }, () =>
        random.below(6) ? `mr r11, r14; ${randomInstruction(random, random.pick(usable))}` : random.pick(events),
      );
      const setUp = ["", "setspr ICCST, 0x04000000", "setspr ICTRL, 0; put CSOR2, 0xB005A005", "setmsr 0xF002"][
        seed % 4
      ];
      const code = `${HANDLERS}; setmsr 0xB002; ${setUp}; set r14, 0x9000; set r15, singles; set r16, patched; mtfsb1 6
        again: ${body.join("\n")}
        patched: addi r27, r27, 0; b again
        singles: .float 1.7, -0.3
        .org 0x3900; far: addi r28, r28, 3; blr`;
      for (const engine of ["eager", "jit"])
        assert.ok(
          compareEngines(snippet(code, 0), randomSlices(random, engine === "jit" ? 150 : 30), engine).compiledShare >
            0.02,
        );
    });
  }
});

describe("the JIT, compared with the interpreter on compiled C,", () => {
  needs(GCC);

  for (const name of ["checksum", "control", "protocol", "sort"]) {
    it(`runs the ${name} workload identically`, () => {
      const image = readProgram(compile(join(ROOT, "workloads", `${name}.c`), "-O2", "-DROUNDS=100"));
      assert.ok(compareEngines(image, randomSlices(seededRandom(1), 120), "jit").compiledShare > 0.7);
    });
  }
});

describe("mpc509 run", () => {
  it("falls back to the interpreter when WebAssembly cannot be compiled", () => {
    const refuse =
      "data:text/javascript,WebAssembly.Module = function () { throw new WebAssembly.CompileError('no'); }";
    const elf = assembleBuiltIn("li r3, 0; li r4, 9000; mtctr r4; 1: addi r3, r3, 1; bdnz 1b; li r0, 1; sc");
    const { status, stderr } = spawnSync(process.execPath, ["--import", refuse, CLI, "run", elf, "--semihosting"], {
      encoding: "utf8",
    });
    assert.deepEqual([status, /the interpreter runs it all/.test(stderr)], [9000 & 0xff, true]);
  });
});
