// The call stack. Start here: `CallStack` lists the frames that the user sees, by expanding each physical frame into
// the calls that were inlined in it. physical-frame.ts is the unwinder. It uses DWARF's call frame information where
// there is any, and code-analysis.ts elsewhere; tail-calls.ts restores the frames that tail calls have removed.
import type { ExceptionFrame } from "../../../emulator/rcpu/exception-frames";
import { EXCEPTIONS } from "../../../emulator/spec/exceptions";
import { hex } from "../../../emulator/util/format";
import type { Target } from "../../launch/target";
import type { Entry } from "../../program/dwarf/die";
import { holds } from "../../program/dwarf/lists";
import { callLine, entryAddress, isFunction } from "../../program/dwarf/scopes";
import type { SourceLine } from "../../program/line-table";
import { Activation } from "./physical-frame";

/** One row of the call stack as the user sees it. */
export interface Frame {
  /** An `exception` frame is only a label, between a handler and the code that was interrupted. */
  readonly kind: "call" | "inlined" | "tail" | "exception";
  readonly name: string;
  /** An inlined frame shares this with its caller. */
  readonly activation: Activation;
  /** The function, followed by its blocks that contain the PC, outermost first. Empty without debug information. */
  readonly scopes: readonly Entry[];
  readonly source?: SourceLine;
}

/** How to present the top of the stack. In optimised code, one PC can stand for several lines and inlined calls. */
export interface Viewpoint {
  /** How many of the inlined calls that start at the PC to leave out, as if they had not been entered yet. */
  readonly hidden?: number;
  /** The line to show in place of the one that the line table gives. */
  readonly source?: SourceLine;
  /** An exception breakpoint has stopped the CPU, and the exception is shown as not yet taken. */
  readonly held?: boolean;
}

export interface InlineStack {
  /** A function, followed by the calls inlined into it that contain the PC, outermost first. */
  readonly functions: Entry[];
  /** How many of the innermost inlined calls start exactly at the PC. */
  readonly starting: number;
}

const MAX_FRAMES = 10_000;
/** Removes the base that MSR[IP] selects from a handler's address. */
const VECTOR_OFFSET_MASK = 0xffff;

export function functionsAt({ info }: Target, pc: number): InlineStack {
  const functions = info.scopesAt(pc).filter(isFunction);
  const lastEntered = functions.findLastIndex(
    (scope, i) => i === 0 || (entryAddress(scope) !== pc && holds(scope, pc - 1)),
  );
  return { functions, starting: functions.length - 1 - lastEntered };
}

/** The name of a frame that has no function DIE. An offset is added only where no source line shows the position. */
function nameFromSymbols({ symbols }: Target, { pc, lookupPc }: Activation, hasSource: boolean): string {
  const symbol = symbols.holding(lookupPc);
  if (!symbol) return hex(pc);
  return hasSource || pc === symbol.address ? symbol.name : `${symbol.name}+0x${(pc - symbol.address).toString(16)}`;
}

/** A frame for each inlined call at the physical frame's PC, innermost first, and then one for its function. */
function expandPhysicalFrame(target: Target, physicalFrame: Activation, view: Viewpoint): Frame[] {
  const { info, symbols } = target;
  const { pc, lookupPc } = physicalFrame;
  const kind = physicalFrame.kind === "tail" ? "tail" : "call";
  const outerScopes = info.scopesAt(lookupPc);
  let source: SourceLine | undefined = info.lines.at(lookupPc);
  if (outerScopes.length === 0) {
    const name = nameFromSymbols(target, physicalFrame, source !== undefined);
    return [{ kind, name, activation: physicalFrame, scopes: [], source: view.source ?? source }];
  }
  const frames: Frame[] = [];
  while (outerScopes.length > 0) {
    const scopes = outerScopes.splice(outerScopes.findLastIndex(isFunction));
    const name = scopes[0].qualifiedName ?? symbols.describe(pc) ?? hex(pc);
    frames.push({ kind: outerScopes.length > 0 ? "inlined" : kind, name, activation: physicalFrame, scopes, source });
    // The next frame outward is at the line where this call was inlined.
    source = callLine(scopes[0]);
  }
  const [first, ...rest] = frames.slice(Math.min(view.hidden ?? 0, frames.length - 1));
  return [{ ...first, source: view.source ?? first.source }, ...rest];
}

/** Such as `<decrementer exception>` or `<external interrupt>`. */
function exceptionLabel({ handler }: ExceptionFrame): string {
  const name = Object.values(EXCEPTIONS).find(({ vector }) => vector === (handler & VECTOR_OFFSET_MASK))?.name;
  return `<${name} exception>`.replace("interrupt exception", "interrupt");
}

/** The call stack at one stop, innermost frame first. It is unwound only as far as frames are requested. */
export class Stack {
  private readonly frames: Frame[];

  constructor(
    private readonly target: Target,
    readonly view: Viewpoint = {},
  ) {
    this.frames = expandPhysicalFrame(target, Activation.top(target, view.held), view);
  }

  get top(): Frame {
    return this.frames[0];
  }

  /** The frames from `start` up to `end`, or up to the end of the stack if that comes first. */
  slice(start = 0, end = MAX_FRAMES): Frame[] {
    const { frames, target } = this;
    while (frames.length < Math.min(end, MAX_FRAMES)) {
      const { caller } = frames[frames.length - 1].activation;
      if (!caller) break;
      if (caller.exception)
        frames.push({ kind: "exception", name: exceptionLabel(caller.exception), activation: caller, scopes: [] });
      frames.push(...expandPhysicalFrame(target, caller, {}));
    }
    return frames.slice(start, end);
  }
}
