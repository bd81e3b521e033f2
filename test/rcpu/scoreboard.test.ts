// Compares the look-ahead rule with a full scoreboard, which follows each instruction of a trace through fetch, issue
// and retirement. It shares no code with the emulator, and decodes the integer instructions itself.
import assert from "node:assert/strict";
import { boot, snippet } from "../support/chip";

/** The unit, latency, inputs and outputs of an instruction. Numbers are GPRs. */
function describeWord(word, gpr) {
  const [opcode, extended] = [word >>> 26, (word >> 1) & 0x3ff];
  const [d, a, b] = [21, 16, 11].map((shift) => (word >> shift) & 31);
  const base = a === 0 ? [] : [a];
  const record = word & 1 ? ["cr"] : [];
  const alu = (reads, writes, latency = 1) => ({ unit: "alu", reads, writes, latency });
  const counter = d & 4 ? [] : ["ctr"];
  if (opcode === 18) return { unit: "branch", reads: [] };
  if (opcode === 16) return { unit: "branch", reads: counter, isConditional: !(d & 16) };
  if (opcode === 19 && extended === 16) return { unit: "branch", reads: ["lr"], isConditional: !(d & 16) };
  if (opcode === 7) return { ...alu([a], [d], 2), unit: "multiply" };
  if (opcode === 10 || opcode === 11) return alu([a], ["cr"]);
  if (opcode === 14 || opcode === 15) return alu(base, [d]);
  if (opcode === 21) return alu([d], [a, ...record]);
  if (opcode >= 24 && opcode <= 29) return alu([d], opcode >= 28 ? [a, "cr"] : [a]);
  if (opcode >= 32 && opcode <= 35) return alu(base, [d], 2);
  if (opcode >= 36 && opcode <= 39) return alu([d, ...base], opcode & 1 ? [a] : []);
  assert.equal(opcode, 31);
  if (extended === 0 || extended === 32) return alu([a, b], ["cr"]);
  if (extended === 23) return alu([...base, b], [d], 2);
  if (extended === 40 || extended === 266) return alu([a, b], [d, ...record]);
  if (extended === 316 || extended === 444) return alu([d, b], [a, ...record]);
  if (extended === 235) return { ...alu([a, b], [d], 2), unit: "multiply" };
  if (extended === 459) return { ...alu([a, b], [d], 3 + ((2 + Math.clz32(gpr[b])) >> 2)), unit: "divide" };
  if (extended === 339) return alu([], [d]);
  assert.equal(extended, 467);
  return alu([d], [a === 8 ? "lr" : "ctr"], 4);
}

function scoreboardClocks(trace) {
  const ready = new Map();
  const readyAt = (registers) => Math.max(0, ...registers.map((register) => ready.get(register) ?? 0));
  const [leftQueue, retired] = [[], []];
  let [fetch, issue, dividerFree, multiplierFree] = [0, 0, 0, 0];
  for (const { unit, reads, writes, latency, isConditional, isTaken, word } of trace) {
    // One word is fetched in each clock, into a queue of four. The history buffer holds six instructions.
    fetch = Math.max(fetch + 1, leftQueue.at(-4) ?? 0);
    let start = Math.max(fetch, retired.at(-6) ?? 0, readyAt(reads));
    if (unit === "branch") {
      // A branch needs no issue slot, but a taken one wastes a fetch. Its path does not start until CR is known.
      const isPredictedTaken = word >>> 26 === 16 && (word & 0x8000) !== 0;
      fetch = Math.max(fetch, readyAt(reads)) + Number(isTaken);
      if (isConditional) issue = Math.max(issue, readyAt(["cr"]) - 1);
      if (isConditional && isTaken !== isPredictedTaken) fetch = Math.max(fetch, readyAt(["cr"]) + 1);
    } else {
      start = Math.max(start, issue + 1, readyAt(writes), unit === "alu" ? 0 : dividerFree);
      if (unit === "divide") dividerFree = (start = Math.max(start, multiplierFree)) + latency;
      if (unit === "multiply") multiplierFree = start + latency;
      issue = start;
      for (const register of writes) ready.set(register, start + latency);
    }
    leftQueue.push(start);
    retired.push(Math.max(retired.at(-1) ?? 0, start + (latency ?? 0)));
  }
  return retired.at(-1);
}

/** Fills 64 words of the SRAM with pseudo-random numbers. */
const FILL = `li r3, -0x2004; li r4, 64; mtctr r4; li r5, 1
  0: mulli r5, r5, 25173; addi r5, r5, 13849; stwu r5, 4(r3); bdnz 0b`;

const PROGRAMS = {
  "insertion sort": `li r3, -0x2000; addi r4, r3, 4
    1: lwz r5, 0(r4); mr r6, r4
    2: lwz r7, -4(r6); cmplw r7, r5; ble 3f; stw r7, 0(r6); addi r6, r6, -4; cmpw r6, r3; bne 2b
    3: stw r5, 0(r6); addi r4, r4, 4; cmpwi r4, -0x1f00; bne 1b`,
  "table-driven checksum": `li r3, -0x2001; li r8, -0x2000; li r4, 256; mtctr r4; li r5, -1
    1: lbzu r6, 1(r3); xor r6, r6, r5; rlwinm r6, r6, 2, 24, 29; lwzx r6, r8, r6; srwi r5, r5, 8; xor r5, r5, r6; bdnz 1b`,
  "decimal conversion": `li r3, -0x2004; li r9, 10
    1: lwzu r4, 4(r3); li r7, -0x1e00
    2: divwu r5, r4, r9; mullw r6, r5, r9; subf r6, r6, r4; addi r6, r6, 48; stbu r6, -1(r7); mr. r4, r5; bne 2b
    cmpwi r3, -0x1f04; bne 1b`,
  "recursive Fibonacci": `li r1, -0x1c00; li r3, 11; bl 1f; b 3f
    1: cmpwi r3, 2; bltlr; stwu r1, -16(r1); mflr r0; stw r30, 8(r1); stw r31, 12(r1); stw r0, 20(r1); mr r31, r3
    addi r3, r3, -1; bl 1b; mr r30, r3; addi r3, r31, -2; bl 1b; lwz r0, 20(r1); add r3, r3, r30
    lwz r31, 12(r1); mtlr r0; lwz r30, 8(r1); addi r1, r1, 16; blr
    3:`,
};

describe("whole programs against a scoreboard", () => {
  for (const [name, code] of Object.entries(PROGRAMS))
    it(`${name} is within 8%`, () => {
      const { machine, at, word: wordAt } = boot(snippet(`top: ${FILL}; ${code}; nop; bottom: b top`));
      const { cpu, time } = machine;
      // The first pass warms the cache.
      do machine.step();
      while (cpu.pc !== at("top"));
      const [start, bottom] = [time.cycles, at("bottom")];
      const trace = [];
      for (let { pc } = cpu; pc !== bottom; { pc } = cpu) {
        const word = wordAt(pc);
        const instruction = describeWord(word, cpu.gpr);
        machine.step();
        trace.push({ ...instruction, word, isTaken: cpu.pc !== pc + 4 });
      }
      const [actual, expected] = [time.cycles - start, scoreboardClocks(trace)];
      assert.ok(Math.abs(actual / expected - 1) <= 0.08, `${actual} clocks, and ${expected} on the scoreboard`);
    });
});
