// How the core's execution units overlap (3.3, 3.4 and 3.12). The interpreter, the JIT and the language server all use
// this one rule.
//
// The chip stalls an instruction until its operands and its unit are free. A scoreboard of those would be state that
// every compiled block depends on. So a stall is charged to the instruction that causes it, by looking ahead: a slow
// instruction costs its latency, less the clocks that the following instructions fill before one of them has to wait.
// That depends only on a few words of the program, so the JIT folds it to a constant.
import { instructionIndex } from "./encoding";
import { type Instruction, INSTRUCTIONS, Unit } from "./instructions";
import { OPERANDS } from "./operands";
import { CTR, LR } from "./registers/cpu";

/** Reads a word of the program. Where there is none it returns zero, an illegal opcode, which ends the look-ahead. */
export type ReadCode = (address: number) => number;

/** The history buffer holds six instructions, so five can issue behind one that has not finished. */
const MAX_OVERLAPPED = 5;
/** How many instructions after a stall are searched for a branch that gains by it. */
const MAX_FOLDING_DISTANCE = 8;
/** The clocks from `mtlr` or `mtctr` to a branch that uses the register. */
const BRANCH_REGISTER_LATENCY = 4;

const indexOf = (name: string): number => INSTRUCTIONS.findIndex(({ mnemonic }) => mnemonic === name);
const [B, BC, BCLR, BCCTR, MTSPR] = ["b", "bc", "bclr", "bcctr", "mtspr"].map(indexOf);

/** The register fields of an instruction word, by the bit at which each starts. */
const enum Field {
  At6 = 1,
  At11 = 2,
  At16 = 4,
  At21 = 8,
  /** The field at bit 11, where register 0 stands for the number zero. */
  At11OrZero = 16,
}

function fieldsOf({ operands }: Instruction, kind: "gpr" | "fpr"): number {
  let fields = kind === "gpr" && operands.includes(OPERANDS.rA0) ? Field.At11OrZero : 0;
  for (const operand of operands) if (operand.kind === kind) fields |= 1 << ((Math.clz32(operand.mask) - 6) / 5);
  return fields;
}

/** A column of the instruction table, by `instructionIndex`. */
const column = (value: (instruction: Instruction) => number, ifIllegal: number): Uint8Array =>
  Uint8Array.from([...INSTRUCTIONS.map(value), ifIllegal]);

const UNITS = column(({ unit }) => unit, Unit.Serialising);
const LATENCIES = column(({ cycles }) => cycles, 1);
const GPR_FIELDS = column((instruction) => fieldsOf(instruction, "gpr"), 0);
const FPR_FIELDS = column((instruction) => fieldsOf(instruction, "fpr"), 0);
const unitAt = (index: number): Unit => UNITS[index];

/** Whether the instruction `next` reads or overwrites the register that `word` puts its result in. */
function usesResult(word: number, index: number, next: number, nextIndex: number): boolean {
  const register = (word >>> 21) & 31;
  const fields = FPR_FIELDS[index] === 0 ? GPR_FIELDS[nextIndex] : FPR_FIELDS[nextIndex];
  return (
    (((next >>> 21) & 31) === register && (fields & Field.At6) !== 0) ||
    (((next >>> 16) & 31) === register && (fields & (register ? Field.At11 | Field.At11OrZero : Field.At11)) !== 0) ||
    (((next >>> 11) & 31) === register && (fields & Field.At16) !== 0) ||
    (((next >>> 6) & 31) === register && (fields & Field.At21) !== 0)
  );
}

const movesToBranchRegister = (word: number, index: number): boolean =>
  index === MTSPR && (OPERANDS.SPR.read(word) === LR.writeSpr || OPERANDS.SPR.read(word) === CTR.writeSpr);

/** Whether the instruction `next` cannot issue until the instruction `word` has finished. */
function mustWait(word: number, index: number, next: number, nextIndex: number): boolean {
  const unit = unitAt(index);
  const nextUnit = unitAt(nextIndex);
  if (nextUnit === Unit.Serialising) return !movesToBranchRegister(next, nextIndex);
  if (nextUnit === Unit.Branch) {
    const hasRecordBit = unit !== Unit.Load && (word & 1) !== 0 && INSTRUCTIONS[index].suffixes.length > 0;
    return hasRecordBit && nextIndex !== B;
  }
  if (unit === Unit.Float && nextUnit === Unit.Float) return true;
  // Multiplies are pipelined, but a divide needs the unit that they share to itself.
  if (unit === Unit.Divide && (nextUnit === Unit.Divide || nextUnit === Unit.Multiply)) return true;
  if (unit === Unit.Multiply && nextUnit === Unit.Divide) return true;
  return usesResult(word, index, next, nextIndex);
}

/** The displacement of a relative branch that the chip predicts to be taken (3.4.1), or else undefined. */
function predictedDisplacement(word: number, index: number): number | undefined {
  if (index === B) return OPERANDS.LI.read(word);
  const options = OPERANDS.BO.read(word);
  const displacement = OPERANDS.BD.read(word);
  const isAlwaysTaken = (options & 0b10100) === 0b10100;
  return isAlwaysTaken || displacement < 0 !== ((options & 1) !== 0) ? displacement : undefined;
}

/** The clocks, up to `limit`, that later instructions fill while a divide or an FPU instruction runs. */
export function overlappedClocks(word: number, address: number, read: ReadCode, limit = Infinity): number {
  const index = instructionIndex(word);
  let clocks = 0;
  for (let count = 0, at = address + 4; count < MAX_OVERLAPPED && clocks < limit; count++) {
    const next = read(at);
    const nextIndex = instructionIndex(next);
    if (mustWait(word, index, next, nextIndex)) break;
    clocks++;
    // The target of an indirect or an absolute branch is not known here.
    const isDirect = nextIndex === B || nextIndex === BC;
    if (nextIndex === BCLR || nextIndex === BCCTR || (isDirect && (next & 2) !== 0)) break;
    const displacement = isDirect ? predictedDisplacement(next, nextIndex) : undefined;
    if (displacement !== undefined) clocks++;
    at += displacement ?? 4;
  }
  return Math.min(clocks, limit);
}

/**
 * The stall of a load or a multiply, whose result comes one clock too late for the next instruction. The clock is won
 * back if a branch comes before the next stall: the prefetch queue fills during a stall, and a branch that is in the
 * queue needs no clock to issue.
 */
function resultStall(word: number, index: number, address: number, read: ReadCode): number {
  let next = read(address + 4);
  let nextIndex = instructionIndex(next);
  if (!mustWait(word, index, next, nextIndex)) return 0;
  for (let distance = 1; distance <= MAX_FOLDING_DISTANCE; distance++) {
    const unit = unitAt(nextIndex);
    if (unit === Unit.Branch) return 0;
    if (unit === Unit.Serialising || unit === Unit.Divide || unit === Unit.Float) break;
    const after = read(address + 4 * distance + 4);
    const afterIndex = instructionIndex(after);
    if ((unit === Unit.Load || unit === Unit.Multiply) && mustWait(next, nextIndex, after, afterIndex)) break;
    next = after;
    nextIndex = afterIndex;
  }
  return 1;
}

/** The clocks for which a branch that follows `mtlr` or `mtctr` waits for the register. */
function branchRegisterStall(word: number, address: number, read: ReadCode): number {
  const isLr = OPERANDS.SPR.read(word) === LR.writeSpr;
  for (let distance = 1; distance < BRANCH_REGISTER_LATENCY; distance++) {
    const next = read(address + 4 * distance);
    const index = instructionIndex(next);
    if (unitAt(index) === Unit.Serialising) break;
    if (unitAt(index) !== Unit.Branch) continue;
    const usesCtr = index === BCCTR || (index !== B && (OPERANDS.BO.read(next) & 0b100) === 0);
    return (isLr ? index === BCLR : usesCtr) ? BRANCH_REGISTER_LATENCY - distance : 0;
  }
  return 0;
}

/** In `OVERLAPPED_CLOCKS`, for an instruction whose clocks depend on the instructions after it. */
export const LOOKS_AHEAD = -1;

/** What `issueClocks` returns, by `instructionIndex`, for the instructions that need no look-ahead. */
export const OVERLAPPED_CLOCKS = Int8Array.from(LATENCIES, (latency, index) => {
  const unit = unitAt(index);
  if (unit === Unit.Store) return 0;
  if (unit === Unit.Divide) return 1;
  const isSlow = unit !== Unit.Serialising && latency > 1;
  return isSlow || unit === Unit.Load || index === MTSPR ? LOOKS_AHEAD : latency;
});

/** The same as `OVERLAPPED_CLOCKS` while the core is serialised, and so overlaps nothing. */
export const SERIAL_CLOCKS = Int8Array.from(LATENCIES, (latency, index) =>
  unitAt(index) === Unit.Divide ? 1 : latency,
);

/**
 * The clocks to charge as the instruction `word` at `address` issues, with the stalls that it causes. As they run,
 * loads and stores add their transfers, a taken branch one clock, and a divide its `divideStall`. A transfer starts
 * in the clock in which its instruction issues, so that clock is not counted here.
 */
export function issueClocks(word: number, address: number, read: ReadCode): number {
  const index = instructionIndex(word);
  if (OVERLAPPED_CLOCKS[index] !== LOOKS_AHEAD) return OVERLAPPED_CLOCKS[index];
  if (unitAt(index) === Unit.Load) return resultStall(word, index, address, read);
  if (unitAt(index) === Unit.Multiply) return 1 + resultStall(word, index, address, read);
  if (index === MTSPR) return 1 + (movesToBranchRegister(word, index) ? branchRegisterStall(word, address, read) : 0);
  return LATENCIES[index] - overlappedClocks(word, address, read, LATENCIES[index] - 1);
}

/** The clocks that a divide takes after its first: two, and about one for every four leading zeros of the divisor. */
export const divideStall = (divisor: number, overlapped: number): number =>
  Math.max(0, 2 + ((Math.clz32(Math.abs(divisor)) + 2) >> 2) - overlapped);
