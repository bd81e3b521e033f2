// Tells code from data by following the flow of control from an address. A trace that meets what no compiler would
// write is dropped whole. Where one function ends and the next starts is decided afterwards, in boundaries.ts.
import { branchTarget } from "../../../emulator/rcpu/instructions/branch";
import { Constants } from "./constants";
import {
  BCTR,
  endsFlow,
  helperAt,
  isBranch,
  isBranchAndLink,
  isInstruction,
  isJump,
  isPrologue,
  Opcode,
  opcodeOf,
  popsFrame,
  pushesFrame,
  readsOwnAddress,
} from "./idioms";
import { type JumpTable, readJumpTable } from "./jump-tables";
import { ReturnAnalysis } from "./returning";
import type { Words } from "./words";

/** What is known about a word. */
export const Mark = {
  code: 1,
  /** Execution goes on from it to the next word. */
  continues: 2,
  /** A `b` that leaves no stack frame behind, and so may be a tail call. */
  mayBeTailCall: 4,
  /** A trace began here, so what leads to it is unknown. */
  root: 8,
  /** A root whose code relies on a frame that it never pushed: the unreachable end of some function. */
  fragment: 16,
  called: 32,
  /** The caller of `mapCode` says that a function starts here. */
  known: 64,
  jumpTable: 128,
  pointedTo: 256,
} as const;

/**
 * How good the reason is to look for code at an address.
 * - certain: it has been run, or a symbol says so.
 * - likely: it is called, or has a prologue. A long trace is kept even if some path ends badly.
 * - possible: it follows other code, or is pointed to. Every path must be sound, and one must end properly.
 * - doubtful: as for possible, and it must do some work and return.
 */
export type Confidence = "certain" | "likely" | "possible" | "doubtful";

/** About half of all random words are instructions, so this many in a row are rarely an accident. */
const CONVINCING_LENGTH = 12;
const MIN_DOUBTFUL_LENGTH = 3;
/** Dropped traces may pass over a word only this often, which keeps the time linear in the image's size. */
const MAX_FAILURES = 4;
/** A backward jump of at most this many words closes a loop. */
const MAX_LOOP_WORDS = 1024;
/** One word repeated this often is filler, even if it is an instruction. */
const FILLER_WORDS = 256;
/** Limits the memory that a trace with countless branches takes. */
const MAX_PATHS_WITH_CONSTANTS = 4096;
const UNKNOWN = Constants.atEntry();

interface Path {
  readonly index: number;
  /** May be shared with other paths. */
  readonly constants: Constants;
  readonly hasFrame: boolean;
}

interface Trace {
  readonly confidence: Confidence;
  readonly pending: Path[];
  readonly visited: number[];
  readonly callees: number[];
  /** The words whose addresses the code builds. */
  readonly pointedTo: number[];
  readonly tables: [number, JumpTable][];
  isFlawed: boolean;
  returns: boolean;
  /** Whether some path loops, joins known code, or calls a function that never returns. */
  endsOtherwise: boolean;
  isFragment: boolean;
}

export class Tracer {
  readonly marks: Uint16Array;
  /** By the index of the `bctr`. */
  readonly jumpTables = new Map<number, JumpTable>();
  private readonly failures: Uint8Array;
  private readonly callees: ReturnAnalysis;
  private tableEntriesLeft: number;

  constructor(readonly words: Words) {
    this.marks = new Uint16Array(words.values.length);
    this.failures = new Uint8Array(words.values.length);
    this.callees = new ReturnAnalysis(words);
    this.tableEntriesLeft = words.values.length;
    const { values } = words;
    for (let i = 1, first = 0; i <= values.length; i++) {
      if (i < values.length && values[i] === values[first]) continue;
      // The first word may end the function before the filler.
      if (i - first >= FILLER_WORDS) this.failures.fill(MAX_FAILURES, first + 1, i);
      first = i;
    }
  }

  isCode(index: number): boolean {
    return (this.marks[index] & Mark.code) !== 0;
  }

  /** Marks the code at `index`, and all that it calls. Returns whether there is code there. */
  explore(index: number, confidence: Confidence): boolean {
    const called: number[] = [];
    if (index < 0 || !this.trace(index, confidence, called)) return false;
    for (let callee = called.pop(); callee !== undefined; callee = called.pop())
      if (this.trace(callee, "likely", called)) this.marks[callee] |= Mark.called;
    return true;
  }

  private trace(root: number, confidence: Confidence, called: number[]): boolean {
    const { marks, failures } = this;
    if (this.isCode(root)) return true;
    if (confidence !== "certain" && (failures[root] >= MAX_FAILURES || !isInstruction(this.words.values[root])))
      return false;
    const trace: Trace = {
      confidence,
      pending: [{ index: root, constants: UNKNOWN, hasFrame: false }],
      visited: [],
      callees: [],
      pointedTo: [],
      tables: [],
      isFlawed: false,
      returns: false,
      endsOtherwise: false,
      isFragment: false,
    };
    const forgives = confidence === "certain" || confidence === "likely";
    for (let path = trace.pending.pop(); path && (forgives || !trace.isFlawed); path = trace.pending.pop())
      this.follow(path, trace, forgives);

    if (!isConvincing(trace)) {
      for (const i of trace.visited) {
        marks[i] &= ~(Mark.code | Mark.continues | Mark.mayBeTailCall);
        failures[i]++;
      }
      return false;
    }
    marks[root] |= Mark.root | (trace.isFragment && !helperAt(this.words.values, root) ? Mark.fragment : 0);
    for (const callee of trace.callees) called.push(callee);
    for (const i of trace.pointedTo) marks[i] |= Mark.pointedTo;
    for (const [bctr, table] of trace.tables) {
      this.jumpTables.set(bctr, table);
      for (let i = table.start; i < table.end; i++) marks[i] |= Mark.jumpTable;
    }
    return this.isCode(root);
  }

  /** Follows one straight line, and queues the branches that leave it. */
  private follow(path: Path, trace: Trace, forgives: boolean): void {
    const { words, marks } = this;
    const { values } = words;
    const constants = path.constants.clone();
    let { hasFrame } = path;
    let address = words.addressOf(path.index);
    for (let i = path.index; ; i++, address += 4) {
      const word = values[i];
      if (this.isCode(i)) {
        // Data that happens to decode runs into the function after it. So does an entry that first sets an argument.
        const entersFunction = i > path.index && marks[i] & (Mark.root | Mark.called) && !helperAt(values, i - 1);
        if (entersFunction && !(marks[i] & Mark.fragment)) {
          if (opcodeOf(values[i - 1]) === Opcode.addi || trace.visited.length >= CONVINCING_LENGTH)
            trace.endsOtherwise = true;
          else trace.isFlawed = true;
        } else if (i > path.index && helperAt(values, i)) trace.returns = true;
        return;
      }
      // Other PowerPC chips' extra instructions, such as `tlbie`, have primary opcode 31.
      const isValid = isInstruction(word) || (forgives && opcodeOf(word) === Opcode.x);
      const isExhausted = this.failures[i] >= MAX_FAILURES && trace.confidence !== "certain";
      if (!isValid || isExhausted || marks[i] & Mark.jumpTable) {
        trace.isFlawed = true;
        return;
      }
      marks[i] |= Mark.code;
      trace.visited.push(i);
      if (pushesFrame(word)) hasFrame = true;
      else if (popsFrame(word)) {
        // Start-up code builds the first stack pointer with the same `addi`.
        trace.isFragment ||= !hasFrame && opcodeOf(word) === Opcode.addi && constants.values[1] === undefined;
        hasFrame = false;
      }

      const destination = isBranch(word) ? (branchTarget(word, address) ?? constants.destinationOf(word)) : undefined;
      const target = destination === undefined ? -1 : words.indexOf(destination);
      const built = constants.step(word, address);
      if (built !== undefined && words.indexOf(built) >= 0) trace.pointedTo.push(words.indexOf(built));
      if (isBranchAndLink(word)) {
        // Calls without a frame, just after a call that never returns, are the rest of that call's function.
        trace.isFragment ||= !hasFrame && isBranchAndLink(values[trace.visited[0] - 1]);
        if (!readsOwnAddress(values, i) && !this.call(i, target, hasFrame, trace)) return;
      } else if (target >= 0) {
        if (isJump(word) && !hasFrame) marks[i] |= Mark.mayBeTailCall;
        const loops = target <= i && i - target <= MAX_LOOP_WORDS;
        trace.endsOtherwise ||= isJump(word) && this.isCode(target) && (loops || !this.isInTrace(target, trace));
        const atTarget = (): Constants =>
          trace.pending.length < MAX_PATHS_WITH_CONSTANTS ? constants.clone() : UNKNOWN;
        if (!this.isCode(target)) trace.pending.push({ index: target, constants: atTarget(), hasFrame });
      } else if (opcodeOf(word) === Opcode.bc) trace.isFlawed = true;
      else if (word === BCTR) this.dispatch({ ...path, hasFrame }, i, constants, trace);

      if (isInstruction(word) && endsFlow(word)) {
        trace.returns ||= opcodeOf(word) === Opcode.xl;
        return;
      }
      marks[i] |= Mark.continues;
    }
  }

  /** Only short traces are searched, since a long one is no accident anyway. */
  private isInTrace(index: number, { visited }: Trace): boolean {
    return visited.length < CONVINCING_LENGTH * 4 && visited.includes(index);
  }

  /** Notes a call, whose `target` is -1 if it is unknown or outside the image. Returns whether the caller goes on. */
  private call(index: number, target: number, hasFrame: boolean, trace: Trace): boolean {
    const { values } = this.words;
    if (target >= 0) trace.callees.push(target);
    if (!endsFlow(values[index] & ~1)) return true;
    if (target >= 0 && !this.callees.returns(target)) {
      trace.endsOtherwise = true;
      return false;
    }
    // The compiler may have known that the callee never returns, even though its code does not show it.
    const next = index + 1;
    const startsFunction =
      (hasFrame && isPrologue(values, next)) || (this.marks[next] & (Mark.called | Mark.known)) !== 0;
    trace.endsOtherwise ||= startsFunction;
    return !startsFunction && isInstruction(values[next]);
  }

  private dispatch({ index, constants, hasFrame }: Path, bctr: number, atBctr: Constants, trace: Trace): void {
    if (this.tableEntriesLeft < 0) return;
    const table = readJumpTable(this.words, index, bctr, constants.clone(), hasFrame);
    if (!table) return;
    this.tableEntriesLeft -= table.cases.length;
    trace.tables.push([bctr, table]);
    for (const target of new Set(table.cases)) trace.pending.push({ index: target, constants: atBctr, hasFrame });
  }
}

function isConvincing({ confidence, visited, callees, isFlawed, returns, endsOtherwise }: Trace): boolean {
  if (confidence === "certain" || (confidence === "likely" && visited.length >= CONVINCING_LENGTH)) return true;
  if (isFlawed) return false;
  // Start-up code calls other code, but need not return.
  if (visited.length >= CONVINCING_LENGTH && callees.length > 1) return true;
  return confidence === "doubtful" ? returns && visited.length >= MIN_DOUBTFUL_LENGTH : returns || endsOtherwise;
}
