import { Core } from "../../../rcpu/core-registers";
import { Bo, branchTarget, LINK } from "../../../rcpu/instructions/branch";
import { rA, rD } from "../../../rcpu/instructions/fields";
import type { Instruction } from "../../../spec/instructions";
import { type Emitter, Local } from "../emitter";
import { type Code, get, i32, int, set, tee, when } from "../wasm";

/** Goes to an address, or without one to that in the local. */
export type Jump = (target?: number) => Code;

export const isAlways = ({ mnemonic }: Instruction, word: number): boolean =>
  mnemonic === "b" || (~rD(word) & (Bo.IgnoreCondition | Bo.KeepCount)) === 0;

export function compileBranch(e: Emitter, { mnemonic }: Instruction, word: number, jump: Jump): Code | undefined {
  const bo = mnemonic === "b" ? Bo.IgnoreCondition | Bo.KeepCount : rD(word);
  const [lr, ctr] = [e.layout.core(Core.Lr), e.layout.core(Core.Ctr)];
  const counts = (bo & Bo.KeepCount) === 0;
  if (counts && mnemonic === "bcctr") return undefined;
  const target = branchTarget(word, e.pc);
  const conditions = [
    ...(counts ? [(bo & Bo.WhenCountIsZero ? i32.eq : i32.ne)(get(Local.T), int(0))] : []),
    ...(bo & Bo.IgnoreCondition ? [] : [bo & Bo.WhenSet ? e.crBit(rA(word)) : i32.eqz(e.crBit(rA(word)))]),
  ];
  const taken = [e.settle(), jump(target)];
  return [
    target === undefined ? set(Local.Address, i32.and(i32.load(mnemonic === "bclr" ? lr : ctr), int(~3))) : [],
    counts ? i32.store(ctr, tee(Local.T, i32.sub(i32.load(ctr), int(1)))) : [],
    word & LINK ? i32.store(lr, int(e.pc + 4)) : [],
    conditions.length > 0 ? when(conditions.reduce(i32.and), taken) : taken,
  ];
}
