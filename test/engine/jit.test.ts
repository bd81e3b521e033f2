import assert from "node:assert/strict";
import { readProgram } from "../../server/program/program";
import { snippet } from "../support/chip";
import { compareEngines, randomSlices } from "../support/engines";
import { EXAMPLE, seededRandom, TASKS } from "../support/tools";

describe("the JIT, compared with the interpreter,", () => {
  it("runs the examples identically, and skips their idle loops", () => {
    compareEngines(readProgram(TASKS), randomSlices(seededRandom(2), 100), "jit");
    const blink = compareEngines(readProgram(EXAMPLE), randomSlices(seededRandom(3), 12, [3_000_000]), "jit");
    assert.ok(blink.compiledShare < 0.25);
    assert.ok(blink.skippedShare > 0.5, `skipped ${blink.skippedShare}`);
  });

  it("matches after a code patch, a chip-select change, a snapshot restore and a breakpoint", () => {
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
    const chip = compareEngines(image, Array(1 + actions.length).fill(50_000), "jit", (each, i) =>
      actions[i - 1]?.(each),
    );
    assert.ok(chip.compiledShare > 0.5);
  });

  it("keeps compiling firmware with no stack, or with stacks in two memories", () => {
    const loop = (stack) => `set r1, ${stack}; li r4, 300; mtctr r4; 1: stw r4, 0x100(0); bdnz 1b`;
    for (const stacks of [["0"], ["0x8000", "0xFFFFE800"]]) {
      const image = snippet(`2: ${stacks.map(loop).join("; ")}; b 2b`);
      assert.ok(compareEngines(image, [2_000_000], "jit").compiledShare > 0.9);
    }
  });

  it("matches when a pointer leaves the stack's RAM, and when that RAM is unmapped", () => {
    const image = snippet(
      "lis r1, 8; 1: lwz r3, 0(r4); addi r3, r3, 1; stw r3, 0(r4); stmw r26, 8(r4); lmw r25, 0(r4); b 1b",
      0xfff01000,
    );
    const actions = [
      (chip) => chip.set("r4", 0xffffe000),
      (chip) => chip.set("r4", 0x2000),
      (chip) => chip.machine.edit("CSOR2.PCON", 3),
    ];
    const chip = compareEngines(image, Array(1 + actions.length).fill(300_000), "jit", (each, i) =>
      actions[i - 1]?.(each),
    );
    assert.ok(chip.compiledShare > 0.5);
    assert.match(chip.machine.debug.lastException.exception.name, /machine check/i);
  });

  for (const [what, change] of Object.entries({
    "changes its wait states": ({ machine }) => machine.edit("CSBTOR.TADLY", 2),
    "is swapped for the SRAM": (chip) => chip.set("r4", 0xffffe000),
    "is read past its end": (chip) => chip.set("r4", 0xfff0fff8),
    "is unmapped": ({ machine }) => machine.edit("CSBTOR.PCON", 3),
    "gets a data breakpoint": ({ machine }) => machine.debug.setWatchpoints([{ address: 0xfff0300c, size: 4 }]),
    "enters autoselect mode": ({ machine: { cpu } }) => {
      for (const [word, value] of [
        [0x555, 0xaa],
        [0x2aa, 0x55],
        [0x555, 0x90],
      ])
        cpu.bus.transfer({ kind: "store", address: 0xfff00000 + 2 * word, size: 2, user: false, value });
    },
  }))
    it(`loads identically from a flash that ${what}`, () => {
      const image = snippet(
        "set r4, 0xfff03000; 1: lha r3, 2(r4); add r5, r5, r3; lmw r28, 0(r4); lbz r6, 8(r4); b 1b",
      );
      const hits = [];
      const chip = compareEngines(image, [500_000, 100_000], "jit", (each, i) => {
        if (i === 0) return each.machine.edit("CSBTOR.WP", 0);
        const count = hits.push(0) - 1;
        each.machine.cpu.bus.watched.hits.listen(() => hits[count]++);
        change(each);
      });
      assert.ok(chip.machine.debug.compiledInstructions > 10_000, what);
      assert.equal(hits[1], hits[0]);
    });
});
