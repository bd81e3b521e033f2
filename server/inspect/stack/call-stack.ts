// The call stack. Start here: `CallStack` lists the frames that the user sees, by expanding each physical frame into
// the calls that were inlined in it. physical-frame.ts is the unwinder. It uses DWARF's call frame information where
// there is any, and code-analysis.ts elsewhere; tail-calls.ts restores the frames that tail calls have removed.
import type { ExceptionFrame } from "../../../emulator/rcpu/exception-frames";
import { EXCEPTIONS } from "../../../emulator/spec/exceptions";
import { hex } from "../../../emulator/util/format";
import type { Target } from "../../launch/target";
import type { Die } from "../../program/dwarf/die";
import { containsPc } from "../../program/dwarf/lists";
import { callLine, entryPcOf, isFunction } from "../../program/dwarf/scopes";
import type { SourceLine } from "../../program/line-table";
import { estimateCallLine } from "./call-line";
import { PhysicalFrame } from "./physical-frame";

/** One row of the call stack as the user sees it. */
export interface LogicalFrame {
  /** An `exception` frame is only a label, between a handler and the code that was interrupted. */
  readonly kind: "call" | "inlined" | "tail" | "exception";
  readonly name: string;
  /** An inlined frame shares this with its caller. */
  readonly physicalFrame: PhysicalFrame;
  /** The function, followed by its blocks that contain the PC, outermost first. Empty without debug information. */
  readonly scopes: readonly Die[];
  readonly source?: SourceLine;
}

/** How to present the top of the stack. In optimised code, one PC can stand for several lines and inlined calls. */
export interface StopView {
  /** How many of the inlined calls that start at the PC to leave out, as if they had not been entered yet. */
  readonly skippedInlineFrames?: number;
  /** The line to show in place of the one that the line table gives. */
  readonly source?: SourceLine;
  /** An exception breakpoint has stopped the CPU, and the exception is shown as not yet taken. */
  readonly isExceptionHeld?: boolean;
}

export interface InlineStack {
  /** A function, followed by the calls inlined into it that contain the PC, outermost first. */
  readonly functions: Die[];
  /** How many of the innermost inlined calls start exactly at the PC. */
  readonly startingAtPc: number;
}

const MAX_FRAMES = 10_000;
/** Removes the base that MSR[IP] selects from a handler's address. */
const VECTOR_OFFSET_MASK = 0xffff;

export function inlineStackAt({ info }: Target, pc: number): InlineStack {
  const functions = info.scopesAt(pc).filter(isFunction);
  const lastEntered = functions.findLastIndex(
    (scope, i) => i === 0 || (entryPcOf(scope) !== pc && containsPc(scope, pc - 1)),
  );
  return { functions, startingAtPc: functions.length - 1 - lastEntered };
}

/** The name of a frame that has no function DIE. An offset is added only where no source line shows the position. */
function nameFromSymbols({ symbols, overlays }: Target, { pc, lookupPc }: PhysicalFrame, hasSource: boolean): string {
  const symbol = symbols.findByAddress(lookupPc);
  const absence = overlays.describeAbsence(lookupPc);
  if (!symbol) return absence ? `${hex(pc)} (${absence})` : hex(pc);
  return hasSource || pc === symbol.address ? symbol.name : `${symbol.name}+0x${(pc - symbol.address).toString(16)}`;
}

/** A frame for each inlined call at the physical frame's PC, innermost first, and then one for its function. */
function expandPhysicalFrame(target: Target, physicalFrame: PhysicalFrame, view: StopView): LogicalFrame[] {
  const { info, symbols } = target;
  const { pc, lookupPc } = physicalFrame;
  const kind = physicalFrame.kind === "tail" ? "tail" : "call";
  const outerScopes = physicalFrame.scopes;
  let source: SourceLine | undefined = info.lines.rowAt(lookupPc);
  if (outerScopes.length === 0) {
    const name = nameFromSymbols(target, physicalFrame, source !== undefined);
    return [{ kind, name, physicalFrame, scopes: [], source: view.source ?? source }];
  }
  const frames: LogicalFrame[] = [];
  let isEstimate = false;
  while (outerScopes.length > 0) {
    const scopes = outerScopes.splice(outerScopes.findLastIndex(isFunction));
    const functionName = scopes[0].qualifiedName ?? symbols.describe(pc) ?? hex(pc);
    const name = isEstimate && source ? `${functionName} (near this line)` : functionName;
    frames.push({ kind: outerScopes.length > 0 ? "inlined" : kind, name, physicalFrame, scopes, source });
    // The next frame outward is at the line where this call was inlined.
    source = callLine(scopes[0]);
    const caller = outerScopes.findLast(isFunction);
    isEstimate = source === undefined;
    if (caller) source ??= estimateCallLine(info, scopes[0], caller);
  }
  const [first, ...rest] = frames.slice(Math.min(view.skippedInlineFrames ?? 0, frames.length - 1));
  return [{ ...first, source: view.source ?? first.source }, ...rest];
}

/** Expands a frame, and notes in each name if its overlay is in doubt or has been replaced. */
function expandInOverlay(target: Target, physicalFrame: PhysicalFrame, view: StopView): LogicalFrame[] {
  const note = physicalFrame.overlay?.note;
  const frames = physicalFrame.lookUp(() => expandPhysicalFrame(target, physicalFrame, view)) ?? [
    { kind: "call", name: hex(physicalFrame.pc), physicalFrame, scopes: [] },
  ];
  return note ? frames.map((frame) => ({ ...frame, name: `${frame.name} (${note})` })) : frames;
}

/** Such as `<decrementer exception>` or `<external interrupt>`. */
function exceptionLabel({ handler }: ExceptionFrame): string {
  const name = Object.values(EXCEPTIONS).find(({ vector }) => vector === (handler & VECTOR_OFFSET_MASK))?.name;
  return `<${name} exception>`.replace("interrupt exception", "interrupt");
}

/** The call stack at one stop, innermost frame first. It is unwound only as far as frames are requested. */
export class CallStack {
  private readonly frames: LogicalFrame[];
  /** True once the unwinder has met the end of the stack. */
  private isComplete = false;

  constructor(
    private readonly target: Target,
    readonly view: StopView = {},
    innermost = PhysicalFrame.top(target, view.isExceptionHeld),
  ) {
    this.frames = expandInOverlay(target, innermost, view);
  }

  get top(): LogicalFrame {
    return this.frames[0];
  }

  /** The frames from `start` up to `end`, or up to the end of the stack if that comes first. */
  slice(start = 0, end = MAX_FRAMES): LogicalFrame[] {
    const { frames, target } = this;
    while (frames.length < Math.min(end, MAX_FRAMES)) {
      const { caller } = frames[frames.length - 1].physicalFrame;
      this.isComplete = !caller;
      if (!caller) break;
      if (caller.exception)
        frames.push({ kind: "exception", name: exceptionLabel(caller.exception), physicalFrame: caller, scopes: [] });
      frames.push(...expandInOverlay(target, caller, {}));
    }
    return frames.slice(start, end);
  }

  /** True if this stack has the frames that `earlier` has unwound so far. It is unwound no further than those. */
  agreesWith({ frames, isComplete }: CallStack): boolean {
    const own = this.slice(0, frames.length + Number(isComplete));
    return (
      own.length === frames.length &&
      own.every(
        ({ name, physicalFrame }, i) => name === frames[i].name && physicalFrame.pc === frames[i].physicalFrame.pc,
      )
    );
  }
}
