import type { Machine } from "../../../emulator/machine";
import { branchTarget } from "../../../emulator/rcpu/instructions/branch";
import { decode } from "../../../emulator/spec/encoding";
import { SUFFIX_BITS } from "../../../emulator/spec/instructions";
import { OPERANDS } from "../../../emulator/spec/operands";

const ALWAYS = 0x14;

/** What an instruction can do to the flow, as far as its word tells. */
export interface Flow {
  /** It can go on to the next instruction, if only after a call. */
  readonly continues: boolean;
  readonly calls: boolean;
  /** It goes where a register says. */
  readonly isIndirect: boolean;
  readonly target?: number;
}

export const isConditionalBranch = (word: number): boolean =>
  decode(word)?.mnemonic.startsWith("bc") === true && (OPERANDS.BO.read(word) & ALWAYS) !== ALWAYS;

export function flowAt(machine: Machine, address: number): Flow {
  const word = machine.peekInstruction(address) ?? 0;
  const mnemonic = decode(word)?.mnemonic;
  const isDirect = mnemonic === "b" || mnemonic === "bc";
  const isBranch = isDirect || mnemonic === "bclr" || mnemonic === "bcctr";
  if (!isBranch) return { continues: !!mnemonic && mnemonic !== "rfi", calls: false, isIndirect: mnemonic === "rfi" };
  const target = branchTarget(word, address);
  const calls = (word & SUFFIX_BITS.l) !== 0;
  return { continues: calls || isConditionalBranch(word), calls, isIndirect: !isDirect, target };
}

/** Where an instruction can lead, without going into calls or through registers. */
export function successors(machine: Machine, address: number): number[] {
  const { continues, calls, target } = flowAt(machine, address);
  return [...(continues ? [(address + 4) >>> 0] : []), ...(target === undefined || calls ? [] : [target])];
}

export function reachableFrom(machine: Machine, start: number, most: number): Set<number> {
  const found = new Set([start]);
  for (const address of found) if (found.size < most) for (const next of successors(machine, address)) found.add(next);
  return found;
}
