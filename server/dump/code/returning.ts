// Finds the functions that never return, such as `abort`. What follows a call to one is not part of the caller's flow.
import { branchTarget } from "../../../emulator/rcpu/instructions/branch";
import { endsFlow, helperAt, isBranch, isBranchAndLink, isInstruction, isPrologue, readsOwnAddress } from "./idioms";
import type { Words } from "./words";

const Answer = { unknown: 0, returns: 1, never: 2 } as const;
/** Past these limits a function is taken to return, as nearly all do. */
const MAX_DEPTH = 40;
const MAX_INSTRUCTIONS = 2000;
const STEPS_PER_WORD = 2;

export class ReturnAnalysis {
  private readonly answers: Uint8Array;
  private stepsLeft: number;

  constructor(private readonly words: Words) {
    this.answers = new Uint8Array(words.values.length);
    this.stepsLeft = words.values.length * STEPS_PER_WORD + MAX_INSTRUCTIONS;
  }

  /** Whether a call to the word at `index` may come back to the instruction after it. */
  returns(index: number, depth = 0): boolean {
    if (this.answers[index] === Answer.unknown) {
      if (depth > MAX_DEPTH) return true;
      // A recursive call finds this answer.
      this.answers[index] = Answer.returns;
      if (helperAt(this.words.values, index) === "exits" || !this.findsExit(index, depth))
        this.answers[index] = Answer.never;
    }
    return this.answers[index] === Answer.returns;
  }

  private findsExit(start: number, depth: number): boolean {
    const { words } = this;
    const seen = new Set<number>();
    const pending = [start];
    for (let first = pending.pop(); first !== undefined; first = pending.pop())
      for (let i = first; !seen.has(i); i++) {
        const word = words.values[i];
        if (seen.add(i).size > MAX_INSTRUCTIONS || --this.stepsLeft < 0 || !isInstruction(word)) return true;
        if (isBranch(word) && !readsOwnAddress(words.values, i)) {
          const address = branchTarget(word, words.addressOf(i));
          const target = address === undefined ? -1 : words.indexOf(address);
          if (isBranchAndLink(word)) {
            if (target < 0 || !endsFlow(word & ~1)) continue;
            if (helperAt(words.values, target) === "exits") return true;
            if (!this.returns(target, depth + 1)) break;
            if (!isInstruction(words.values[i + 1]) || isPrologue(words.values, i + 1)) break;
          } else if (target < 0) return true;
          else {
            pending.push(target);
            if (endsFlow(word)) break;
          }
        } else if (endsFlow(word)) return true;
      }
    return false;
  }
}
