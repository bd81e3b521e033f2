import { Core } from "../core-registers";
import type { Cpu, InstructionHandler } from "../cpu";
import { rA as conditionBit, rD as options } from "./fields";

/** The bits of a conditional branch's BO field. */
export const enum Bo {
  IgnoreCondition = 16,
  IfConditionTrue = 8,
  IgnoreCtr = 4,
  IfCtrZero = 2,
}
/** The LK and AA bits of a branch. */
export const LINK = 1;
const ABSOLUTE = 2;
const B_OPCODE = 18;
const BC_OPCODE = 16;

/** Decrements CTR if BO says so, and tests the branch's conditions. */
function isTaken({ core }: Cpu, word: number): boolean {
  const bo = options(word);
  if ((bo & Bo.IgnoreCtr) === 0) {
    const count = (core[Core.Ctr] - 1) | 0;
    core[Core.Ctr] = count;
    if ((count === 0) !== ((bo & Bo.IfCtrZero) !== 0)) return false;
  }
  if ((bo & Bo.IgnoreCondition) !== 0) return true;
  const isBitSet = core[Core.Cr] << conditionBit(word) < 0;
  return isBitSet === ((bo & Bo.IfConditionTrue) !== 0);
}

/** A taken branch costs one more cycle. */
function branch({ core, time }: Cpu, word: number, taken: boolean, target: number): void {
  if ((word & LINK) !== 0) core[Core.Lr] = core[Core.NextPc];
  if (!taken) return;
  core[Core.NextPc] = target & ~3;
  time.budget -= 1;
}

const displacementBase = (cpu: Cpu, word: number): number => ((word & ABSOLUTE) !== 0 ? 0 : cpu.core[Core.Pc]);

/** The target of the `b` or `bc` at `address`. Undefined for any other instruction, including `bclr` and `bcctr`. */
export function branchTarget(word: number, address: number): number | undefined {
  const opcode = word >>> 26;
  if (opcode !== B_OPCODE && opcode !== BC_OPCODE) return undefined;
  const displacement = opcode === B_OPCODE ? (word << 6) >> 6 : (word << 16) >> 16;
  const base = (word & ABSOLUTE) !== 0 ? 0 : address;
  return ((base + displacement) & ~3) >>> 0;
}

export const BRANCHES = {
  b: (cpu, w) => branch(cpu, w, true, (displacementBase(cpu, w) + ((w << 6) >> 6)) | 0),
  bc: (cpu, w) => branch(cpu, w, isTaken(cpu, w), (displacementBase(cpu, w) + ((w << 16) >> 16)) | 0),
  bclr: (cpu, w) => branch(cpu, w, isTaken(cpu, w), cpu.core[Core.Lr]),
  bcctr: (cpu, w) => {
    if ((options(w) & Bo.IgnoreCtr) === 0) cpu.warnIfInvalidForm(w);
    branch(cpu, w, isTaken(cpu, w), cpu.core[Core.Ctr]);
  },
} satisfies Record<string, InstructionHandler>;
