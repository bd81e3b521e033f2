// Static control flow: where an instruction can lead, judged from its encoding alone.
import type { Machine } from "../../../emulator/machine";
import { branchTarget } from "../../../emulator/rcpu/instructions/branch";
import { decode } from "../../../emulator/spec/encoding";
import { SUFFIX_BITS } from "../../../emulator/spec/instructions";
import { OPERANDS } from "../../../emulator/spec/operands";

/** The two bits of the BO field that make a branch ignore the condition register and CTR. */
const BO_ALWAYS = 0x14;

export interface ControlFlow {
  /** Execution can reach the next instruction, if only when a call returns. */
  readonly fallsThrough: boolean;
  readonly isCall: boolean;
  /** The destination is in a register: LR, CTR or, for `rfi`, SRR0. */
  readonly isIndirect: boolean;
  /** The destination of a direct branch. */
  readonly target?: number;
}

export const isConditionalBranch = (word: number): boolean =>
  decode(word)?.mnemonic.startsWith("bc") === true && (OPERANDS.BO.read(word) & BO_ALWAYS) !== BO_ALWAYS;

/** An illegal instruction, or an address that cannot be read, leads nowhere. */
export function controlFlowAt(machine: Pick<Machine, "peekInstruction">, address: number): ControlFlow {
  const word = machine.peekInstruction(address) ?? 0;
  const mnemonic = decode(word)?.mnemonic;
  const isDirect = mnemonic === "b" || mnemonic === "bc";
  const isBranch = isDirect || mnemonic === "bclr" || mnemonic === "bcctr";
  if (!isBranch)
    return { fallsThrough: !!mnemonic && mnemonic !== "rfi", isCall: false, isIndirect: mnemonic === "rfi" };
  const target = branchTarget(word, address);
  const isCall = (word & SUFFIX_BITS.l) !== 0;
  return { fallsThrough: isCall || isConditionalBranch(word), isCall, isIndirect: !isDirect, target };
}

/**
 * The instructions that can come next, fall-through first. Calls are stepped over, and indirect targets are unknown.
 */
export function successors(machine: Pick<Machine, "peekInstruction">, address: number): number[] {
  const { fallsThrough, isCall, target } = controlFlowAt(machine, address);
  const addresses = fallsThrough ? [(address + 4) >>> 0] : [];
  if (target !== undefined && !isCall) addresses.push(target);
  return addresses;
}

/** The addresses that `successors` leads to from `start`, breadth first, until about `maxCount` have been found. */
export function reachableFrom(machine: Pick<Machine, "peekInstruction">, start: number, maxCount: number): Set<number> {
  const found = new Set([start]);
  // Iterating over a Set also visits the items that are added on the way.
  for (const address of found) {
    if (found.size >= maxCount) break;
    for (const next of successors(machine, address)) found.add(next);
  }
  return found;
}
