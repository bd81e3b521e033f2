import { Core } from "../core-registers";
import type { Cpu, Handler } from "../cpu";
import { rA as conditionBit, rD as options } from "./fields";

export const enum Bo {
  IgnoreCondition = 16,
  WhenSet = 8,
  KeepCount = 4,
  WhenCountIsZero = 2,
}
export const LINK = 1;
const ABSOLUTE = 2;

/** Counts CTR down, if BO says so, and tests the conditions. */
function isTaken({ core }: Cpu, word: number): boolean {
  const bo = options(word);
  if ((bo & Bo.KeepCount) === 0) {
    const count = (core[Core.Ctr] - 1) | 0;
    core[Core.Ctr] = count;
    if ((count === 0) !== ((bo & Bo.WhenCountIsZero) !== 0)) return false;
  }
  return (bo & Bo.IgnoreCondition) !== 0 || core[Core.Cr] << conditionBit(word) < 0 === ((bo & Bo.WhenSet) !== 0);
}

function branch({ core, time }: Cpu, word: number, taken: boolean, target: number): void {
  if ((word & LINK) !== 0) core[Core.Lr] = core[Core.Next];
  if (!taken) return;
  core[Core.Next] = target & ~3;
  time.budget -= 1;
}

const origin = (cpu: Cpu, word: number): number => ((word & ABSOLUTE) !== 0 ? 0 : cpu.core[Core.Pc]);

/** Where a branch at an address goes, unless a register says. */
export function branchTarget(word: number, address: number): number | undefined {
  const opcode = word >>> 26;
  const offset = opcode === 18 ? (word << 6) >> 6 : (word << 16) >> 16;
  return opcode === 18 || opcode === 16 ? ((((word & ABSOLUTE) !== 0 ? 0 : address) + offset) & ~3) >>> 0 : undefined;
}

export const BRANCHES = {
  b: (cpu, w) => branch(cpu, w, true, (origin(cpu, w) + ((w << 6) >> 6)) | 0),
  bc: (cpu, w) => branch(cpu, w, isTaken(cpu, w), (origin(cpu, w) + ((w << 16) >> 16)) | 0),
  bclr: (cpu, w) => branch(cpu, w, isTaken(cpu, w), cpu.core[Core.Lr]),
  bcctr: (cpu, w) => {
    if ((options(w) & Bo.KeepCount) === 0) cpu.checkForm(w);
    branch(cpu, w, isTaken(cpu, w), cpu.core[Core.Ctr]);
  },
} satisfies Record<string, Handler>;
