// Translates b, bc, bclr and bcctr. The translator decides how to reach the target, and passes that in as a `Jump`.
import { Core } from "../../../rcpu/core-registers";
import { Bo, branchTarget, LINK } from "../../../rcpu/instructions/branch";
import { rA, rD } from "../../../rcpu/instructions/fields";
import type { Instruction } from "../../../spec/instructions";
import { type Emitter, Local } from "../emitter";
import { type Code, get, i32, int, set, tee, when } from "../wasm";

/** Returns code that goes to a guest address; or without `target`, to the address in `Local.Address`. */
export type Jump = (target?: number) => Code;

const BO_ALWAYS = Bo.IgnoreCondition | Bo.IgnoreCtr;

export const isUnconditional = ({ mnemonic }: Instruction, word: number): boolean =>
  mnemonic === "b" || (rD(word) & BO_ALWAYS) === BO_ALWAYS;

export function translateBranch(e: Emitter, { mnemonic }: Instruction, word: number, jump: Jump): Code | undefined {
  const bo = mnemonic === "b" ? BO_ALWAYS : rD(word);
  const lr = e.layout.core(Core.Lr);
  const ctr = e.layout.core(Core.Ctr);
  const decrementsCtr = (bo & Bo.IgnoreCtr) === 0;
  // An invalid form, which the interpreter warns about.
  if (decrementsCtr && mnemonic === "bcctr") return undefined;

  const conditions: Code[] = [];
  if (decrementsCtr) conditions.push((bo & Bo.IfCtrZero ? i32.eq : i32.ne)(get(Local.Temp), int(0)));
  if ((bo & Bo.IgnoreCondition) === 0) {
    const bit = e.crBit(rA(word));
    conditions.push(bo & Bo.IfConditionTrue ? bit : i32.eqz(bit));
  }
  const target = branchTarget(word, e.pc);
  const taken = [e.chargeTakenBranch(), jump(target)];
  return [
    target === undefined ? set(Local.Address, i32.and(i32.load(mnemonic === "bclr" ? lr : ctr), int(~3))) : [],
    decrementsCtr ? i32.store(ctr, tee(Local.Temp, i32.sub(i32.load(ctr), int(1)))) : [],
    word & LINK ? i32.store(lr, int(e.pc + 4)) : [],
    conditions.length > 0 ? when(conditions.reduce(i32.and), taken) : taken,
  ];
}
