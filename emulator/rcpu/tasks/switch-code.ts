// Reads the instructions around a change of r1, to tell a task switch from the other reasons to move the stack pointer.
import { decode } from "../../spec/encoding";
import { OPERANDS } from "../../spec/operands";
import { CTR, LR } from "../../spec/registers/cpu";
import { rA, rB, rD, simm } from "../instructions/fields";

/** Reads a word of RAM or ROM with no side effects. Any other address reads as zero. */
export type ReadWord = (address: number) => number;

const MAX_SCANNED_INSTRUCTIONS = 100;
/** How far after `lis r1` the instruction that adds the low half is looked for. */
const MAX_LOW_HALF_DISTANCE = 16;
const LAST_SWITCH_ARGUMENT = 8;
const [BLR, BLRL, BCTR, BCTRL] = [0x4e80_0020, 0x4e80_0021, 0x4e80_0420, 0x4e80_0421];

const enum Opcode {
  Addi = 14,
  Addis = 15,
  Ori = 24,
  Lwz = 32,
  Stwu = 37,
}

const opcodeOf = (word: number): Opcode => word >>> 26;

/**
 * True if an instruction may give r1 a value that is not computed from r1: a load, a copy or a constant. Pushing and
 * popping a frame, `alloca` and aligning the stack are all computed from r1.
 */
export function loadsStackPointer(word: number): boolean {
  const opcode = opcodeOf(word);
  if (opcode === Opcode.Stwu) return false;
  if (opcode === Opcode.Addi) return rD(word) === 1 && rA(word) !== 1;
  if (opcode === Opcode.Lwz) return rD(word) === 1;
  const { mnemonic = "", operands = [] } = decode(word) ?? {};
  if (mnemonic === "lmw") return rD(word) <= 1;
  if (operands[0] === OPERANDS.rA && operands[1] === OPERANDS.rS) return rA(word) === 1 && rD(word) !== 1;
  if (operands[0] !== OPERANDS.rD || rD(word) !== 1) return false;
  if (mnemonic.startsWith("l") || mnemonic.startsWith("mf")) return true;
  return rA(word) !== 1 && !(operands.includes(OPERANDS.rB) && rB(word) === 1);
}

/** The register that an instruction copies, with or without adding a constant. Undefined if it is no copy. */
export function copiedRegister(word: number): number | undefined {
  if (opcodeOf(word) === Opcode.Addi) return rA(word) || undefined;
  return decode(word)?.mnemonic === "or" && rD(word) === rB(word) ? rD(word) : undefined;
}

/** True for a copy into r1 from a frame pointer or a temporary. A copy from an argument is how a kernel switches. */
export const mayBeEpilogue = (word: number): boolean => (copiedRegister(word) ?? 0) > LAST_SWITCH_ARGUMENT;

/** The value that r1 is on its way to. After `lis r1` at `pc`, that includes the low half that is yet to be added. */
export function completeAddress(read: ReadWord, pc: number, word: number, value: number): number {
  if (opcodeOf(word) !== Opcode.Addis) return value;
  for (let distance = 4; distance <= MAX_LOW_HALF_DISTANCE; distance += 4) {
    const next = read(pc + distance);
    const opcode = opcodeOf(next);
    if (rD(next) !== 1 || rA(next) !== 1) continue;
    if (opcode === Opcode.Addi) return (value + simm(next)) >>> 0;
    if (opcode === Opcode.Ori) return (value | (next & 0xffff)) >>> 0;
  }
  return value;
}

/** True for an instruction after which the next one does not run. */
export function endsStraightLine(word: number): boolean {
  const mnemonic = decode(word)?.mnemonic;
  return (
    mnemonic === undefined || mnemonic === "rfi" || word === BLR || word === BCTR || (mnemonic === "b" && !(word & 1))
  );
}

/** True if the code that leads up to `pc` keeps a copy of r1, without which it could never come back to this stack. */
export function savesStackPointer(read: ReadWord, pc: number): boolean {
  for (let count = 1; count <= MAX_SCANNED_INSTRUCTIONS; count++) {
    const word = read(pc - 4 * count);
    if (endsStraightLine(word) || loadsStackPointer(word)) return false;
    const mnemonic = decode(word)?.mnemonic;
    if (mnemonic === "stmw" && rD(word) <= 1) return true;
    if (rD(word) !== 1) continue;
    // A copy to r31 sets up a frame pointer.
    if (mnemonic === "stw" || mnemonic === "stwx" || (mnemonic === "or" && rA(word) !== 31)) return true;
  }
  return false;
}

/** Where the code that restores a context goes on. */
export interface Continuation {
  /** Zero if the code ends in `rfi`, or the address cannot be worked out. */
  readonly pc: number;
  readonly sp: number;
  readonly isByRfi: boolean;
}

/**
 * Follows the code from `start`, with the registers' present values, to the jump with which it enters a context.
 * Returns undefined for code that only goes on to use its new stack, as start-up code and interrupt handlers do.
 */
export function findContinuation(
  read: ReadWord,
  start: number,
  registers: { gpr: Int32Array; lr: number; ctr: number },
  isInHandler: boolean,
): Continuation | undefined {
  const gpr: (number | undefined)[] = Array.from(registers.gpr);
  let { lr, ctr }: { lr?: number; ctr?: number } = registers;
  // In a handler, a return through an unchanged LR is that of a helper that moves to the interrupt stack.
  let mayReturn = !isInHandler;
  let found: Continuation | undefined;
  const end = (pc = 0, isByRfi = false): Continuation => ({ pc: pc >>> 0, sp: (gpr[1] ?? 0) >>> 0, isByRfi });
  for (let pc = start, count = 0; count < MAX_SCANNED_INSTRUCTIONS; pc += 4, count++) {
    const word = read(pc) >>> 0;
    const { mnemonic, operands = [] } = decode(word) ?? {};
    const base = rA(word) === 0 ? 0 : gpr[rA(word)];
    const address = base === undefined ? undefined : base + simm(word);
    if (found) {
      // If the task starts in a stub that only calls a function through a register, that function is its entry.
      if (word === BCTRL || word === BLRL) return { ...found, pc: ((word === BLRL ? lr : ctr) ?? found.pc) >>> 0 };
      if (mnemonic?.startsWith("b") || mnemonic === "rfi") break;
    } else if (mnemonic === "rfi") return end(0, true);
    else if (word === BCTR || word === BCTRL) return isInHandler ? undefined : end(ctr);
    else if (word === BLR) {
      if (!mayReturn) break;
      found = end(lr);
      pc = found.pc - 4;
    }
    if (mnemonic === undefined || (mnemonic === "b" && word & 3) || (mnemonic === "stwu" && rA(word) === 1)) break;
    if (mnemonic === "b") pc += OPERANDS.LI.read(word) - 4;
    else if (mnemonic === "addi") gpr[rD(word)] = address;
    else if (mnemonic === "lwz" || mnemonic === "lmw") {
      const last = mnemonic === "lwz" ? rD(word) : 31;
      for (let n = rD(word); n <= last; n++) gpr[n] = address && read(address + 4 * (n - rD(word)));
    } else if (mnemonic === "mtspr" && OPERANDS.SPR.read(word) === LR.readSpr) [lr, mayReturn] = [gpr[rD(word)], true];
    else if (mnemonic === "mtspr" && OPERANDS.SPR.read(word) === CTR.readSpr) ctr = gpr[rD(word)];
    else if (mnemonic === "or" && rD(word) === rB(word)) gpr[rA(word)] = gpr[rD(word)];
    else if (operands[0] === OPERANDS.rD) gpr[rD(word)] = undefined;
    else if (operands[0] === OPERANDS.rA && operands[1] === OPERANDS.rS) gpr[rA(word)] = undefined;
  }
  return found;
}
