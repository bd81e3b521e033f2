import { BRANCHES, branchTarget, LINK } from "../../rcpu/instructions/branch";
import { decode } from "../../spec/encoding";
import type { Fetched } from "./region";
import { isAlways } from "./translate/branch";

/** Beyond this, the table of entries is quicker than trying each. */
const MAX_GUESSES = 3;

/**
 * Guesses where each `bclr` goes: back to the calls that lead to it, or for want of any, to the calls through a pointer.
 * The host predicts a comparison with each far better than it does a jump through a table.
 */
export function guessReturns(instructions: ReadonlyMap<number, Fetched>): (address: number) => readonly number[] {
  const callers = new Map<number | undefined, number[]>();
  for (const [address, { word }] of instructions) {
    if (!(word & LINK) || !((decode(word)?.mnemonic ?? "") in BRANCHES)) continue;
    const target = branchTarget(word, address);
    callers.set(target, [...(callers.get(target) ?? []), address + 4]);
  }
  const guesses = new Map<number, number[]>();
  for (const [start, sites] of callers) {
    const reached = new Set(start === undefined ? [] : [start]);
    for (const address of reached) {
      const word = instructions.get(address)?.word ?? 0;
      const instruction = decode(word);
      if (!instruction) continue;
      const jumps = instruction.mnemonic in BRANCHES && !(word & LINK);
      if (!jumps || !isAlways(instruction, word)) reached.add(address + 4);
      const target = jumps ? branchTarget(word, address) : undefined;
      if (target !== undefined) reached.add(target);
      else if (jumps && instruction.mnemonic === "bclr")
        guesses.set(address, [...(guesses.get(address) ?? []), ...sites]);
    }
  }
  return (address) => {
    const { word = 0 } = instructions.get(address) ?? {};
    const isReturn = decode(word)?.mnemonic === "bclr" && !(word & LINK);
    const sites = (isReturn && (guesses.get(address) ?? callers.get(undefined))) || [];
    return sites.length > MAX_GUESSES ? [] : sites;
  };
}
