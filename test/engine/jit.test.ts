import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { ROOT } from "../../scripts/code-server";
import { readProgram } from "../../server/program/program";
import { snippet } from "../support/chip";
import { compare, compiledShare, slicesFrom } from "../support/engines";
import { programOf, randomInstruction, randomRecord, RECORD, USER_INSTRUCTIONS } from "../support/random-programs";
import { assemble, CLI, compile, EXAMPLE, GCC, needs, seededRandom, seeds, TASKS } from "../support/tools";

/** Handlers that skip the instruction that faulted, and a decrementer that keeps coming. */
const HANDLERS = `b begin
  .irp vector, 0x200, 0x600, 0x700, 0x800, 0xe00, 0x1000
  .org \\vector; mtsprg 0, r3; mfsrr0 r3; addi r3, r3, 4; mtsrr0 r3; mfsprg r3, 0; rfi
  .if \\vector == 0x800; .org 0x900; mtsprg 0, r3; li r3, 37; mtdec r3; mfsprg r3, 0; rfi; .endif
  .endr
  begin: li r3, 20; mtdec r3`;

describe("the compiling engine, against the interpreter", () => {
  needs(GCC);

  const { Module } = WebAssembly;
  before(() => parseInt(process.versions.v8) < 12 && setFlagsFromString("--experimental-wasm-relaxed-simd"));
  afterEach(() => (WebAssembly.Module = Module));
  /** As on a host that has no fused multiply-add. */
  function withoutRelaxedSimd() {
    WebAssembly.Module = function (bytes) {
      if (bytes.length < 200 && Buffer.from(bytes).includes("fd8702", "hex")) throw new WebAssembly.CompileError("no");
      return new Module(bytes);
    };
  }

  for (const seed of seeds(1, 2, 3, 4)) {
    it(`gives every instruction the same result, on seed ${seed}`, () => {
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
      const chip = compare(readProgram(assemble(programOf(cases))), [...slicesFrom(random, 40), 10_000_000]);
      assert.ok(chip.machine.halted && compiledShare(chip) > 0.5);
    });

    it(`runs a random loop the same, with interrupts, faults and code that changes, on seed ${seed}`, () => {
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
          compiledShare(compare(snippet(code, 0), slicesFrom(random, engine === "jit" ? 150 : 30), engine)) > 0.02,
        );
    });
  }

  for (const name of ["checksum", "control", "protocol", "sort"]) {
    it(`runs ${name} the same`, () => {
      const image = readProgram(compile(join(ROOT, "workloads", `${name}.c`), "-O2", "-DROUNDS=100"));
      assert.ok(compiledShare(compare(image, slicesFrom(seededRandom(1), 120), "jit")) > 0.7);
    });
  }

  it("runs the examples the same, and skips their idle loops", () => {
    compare(readProgram(TASKS), slicesFrom(seededRandom(2), 100), "jit");
    const { machine } = compare(readProgram(EXAMPLE), slicesFrom(seededRandom(3), 12, [3_000_000]), "jit");
    assert.ok(machine.debug.compiledInstructions < machine.debug.instructions / 4);
  });

  it("follows an edit, a remap, a restore and a breakpoint", () => {
    const image = snippet("1: addi r3, r3, 1; here: addi r4, r4, 1; stw r3, 0x100(0); b 1b");
    const snapshots = new Map();
    const actions = [
      (chip) => snapshots.set(chip, chip.machine.snapshot()),
      (chip) => chip.machine.space.poke(chip.at("here"), Buffer.from("38840005", "hex")),
      (chip) => chip.machine.edit("CSOR2.TADLY", 3),
      (chip) => chip.machine.restore(snapshots.get(chip)),
      (chip) => chip.machine.debug.setBreakpoints([chip.at("here")]),
      (chip) => chip.machine.debug.setBreakpoints([]),
    ];
    const chip = compare(image, Array(1 + actions.length).fill(50_000), "jit", (each, i) => actions[i - 1]?.(each));
    assert.ok(compiledShare(chip) > 0.5);
  });

  it("keeps compiling firmware with no stack, or with stacks in two memories", () => {
    const loop = (stack) => `set r1, ${stack}; li r4, 300; mtctr r4; 1: stw r4, 0x100(0); bdnz 1b`;
    for (const stacks of [["0"], ["0x8000", "0xFFFFE800"]]) {
      const image = snippet(`2: ${stacks.map(loop).join("; ")}; b 2b`);
      assert.ok(compiledShare(compare(image, [2_000_000], "jit")) > 0.9);
    }
  });

  it("follows a pointer out of the stack's RAM, and that RAM out of the map", () => {
    const image = snippet(
      "lis r1, 8; 1: lwz r3, 0(r4); addi r3, r3, 1; stw r3, 0(r4); stmw r26, 8(r4); lmw r25, 0(r4); b 1b",
      0xfff01000,
    );
    const actions = [
      (chip) => chip.set("r4", 0xffffe000),
      (chip) => chip.set("r4", 0x2000),
      (chip) => chip.machine.edit("CSOR2.PCON", 3),
    ];
    const chip = compare(image, Array(1 + actions.length).fill(300_000), "jit", (each, i) => actions[i - 1]?.(each));
    assert.ok(compiledShare(chip) > 0.5);
    assert.match(chip.machine.debug.lastException.exception.name, /machine check/i);
  });

  for (const [what, change] of Object.entries({
    "gets slower": ({ machine }) => machine.edit("CSBTOR.TADLY", 2),
    "is left for another": (chip) => chip.set("r4", 0xffffe000),
    "is read past its end": (chip) => chip.set("r4", 0xfff0fff8),
    "is kept from loads": ({ machine }) => machine.edit("CSBTOR.PCON", 3),
    "gets a data breakpoint": ({ machine }) => machine.debug.setWatchpoints([{ address: 0xfff0300c, size: 4 }]),
    "gives its identity instead": ({ machine: { cpu } }) => {
      for (const [word, value] of [
        [0x555, 0xaa],
        [0x2aa, 0x55],
        [0x555, 0x90],
      ])
        cpu.bus.transfer({ kind: "store", address: 0xfff00000 + 2 * word, size: 2, user: false, value });
    },
  }))
    it(`loads the same from a flash that ${what}`, () => {
      const image = snippet(
        "set r4, 0xfff03000; 1: lha r3, 2(r4); add r5, r5, r3; lmw r28, 0(r4); lbz r6, 8(r4); b 1b",
      );
      const hits = [];
      const chip = compare(image, [500_000, 100_000], "jit", (each, i) => {
        if (i === 0) return each.machine.edit("CSBTOR.WP", 0);
        const count = hits.push(0) - 1;
        each.machine.cpu.bus.watched.hits.listen(() => hits[count]++);
        change(each);
      });
      assert.ok(chip.machine.debug.compiledInstructions > 10_000, what);
      assert.equal(hits[1], hits[0]);
    });

  it("leaves the run to the interpreter where WebAssembly cannot be compiled", () => {
    const refuse =
      "data:text/javascript,WebAssembly.Module = function () { throw new WebAssembly.CompileError('no'); }";
    const elf = assemble("li r3, 0; li r4, 9000; mtctr r4; 1: addi r3, r3, 1; bdnz 1b; li r0, 1; sc");
    const { status, stderr } = spawnSync(process.execPath, ["--import", refuse, CLI, "run", elf, "--semihosting"], {
      encoding: "utf8",
    });
    assert.deepEqual([status, /the interpreter runs it all/.test(stderr)], [9000 & 0xff, true]);
  });
});
