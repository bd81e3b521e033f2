// Static return-address prediction. A `blr` is compiled as a comparison of LR with each likely return address, followed
// by a direct jump. The host predicts those branches far better than an indirect jump through the entry table, which
// remains the fallback, so a wrong prediction costs only time.
import { BRANCHES, branchTarget, LINK } from "../../rcpu/instructions/branch";
import { decode } from "../../spec/encoding";
import type { FetchedInstruction } from "./region";
import { isUnconditional } from "./translate/branch";

/** With more candidates than this, the entry table is quicker than comparing with each. */
const MAX_PREDICTIONS = 3;

type Instructions = ReadonlyMap<number, FetchedInstruction>;

/**
 * Returns a function from the address of a branch to its likely return addresses: those of the region's direct calls
 * that lead to the branch, or if there are none, those of its indirect calls. Any branch but a `bclr` return gets none.
 */
export function predictReturns(instructions: Instructions): (pc: number) => readonly number[] {
  /** The return addresses of the calls to each function. Indirect calls are under undefined. */
  const byCallee = new Map<number | undefined, number[]>();
  for (const [address, { word }] of instructions) {
    const isCall = (word & LINK) !== 0 && (decode(word)?.mnemonic ?? "") in BRANCHES;
    if (!isCall) continue;
    const callee = branchTarget(word, address);
    byCallee.set(callee, [...(byCallee.get(callee) ?? []), address + 4]);
  }

  const byReturn = new Map<number, number[]>();
  for (const [callee, returnAddresses] of byCallee) {
    if (callee === undefined) continue;
    for (const pc of findReturns(instructions, callee))
      byReturn.set(pc, [...(byReturn.get(pc) ?? []), ...returnAddresses]);
  }

  return (pc) => {
    const word = instructions.get(pc)?.word ?? 0;
    if (decode(word)?.mnemonic !== "bclr" || word & LINK) return [];
    const candidates = byReturn.get(pc) ?? byCallee.get(undefined) ?? [];
    return candidates.length > MAX_PREDICTIONS ? [] : candidates;
  };
}

/** The address of each `bclr` that is reachable from a function's entry, stepping over calls. */
function findReturns(instructions: Instructions, entry: number): number[] {
  const returns: number[] = [];
  const worklist = new Set([entry]);
  for (const address of worklist) {
    const word = instructions.get(address)?.word ?? 0;
    const instruction = decode(word);
    if (!instruction) continue;
    const isJump = instruction.mnemonic in BRANCHES && !(word & LINK);
    if (!isJump || !isUnconditional(instruction, word)) worklist.add(address + 4);
    if (!isJump) continue;
    const target = branchTarget(word, address);
    if (target !== undefined) worklist.add(target);
    else if (instruction.mnemonic === "bclr") returns.push(address);
  }
  return returns;
}
