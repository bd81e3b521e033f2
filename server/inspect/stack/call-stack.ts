import { EXCEPTIONS } from "../../../emulator/spec/exceptions";
import { hex } from "../../../emulator/util/format";
import type { Target } from "../../launch/target";
import type { Entry } from "../../program/dwarf/die";
import { holds } from "../../program/dwarf/lists";
import { callLine, entryAddress, isFunction } from "../../program/dwarf/scopes";
import type { SourceLine } from "../../program/line-table";
import { Activation } from "./physical-frame";

/** A row of the call stack. */
export interface Frame {
  readonly kind: "call" | "inlined" | "tail" | "exception";
  readonly name: string;
  readonly activation: Activation;
  /** Its function, and the blocks in it that hold the PC. */
  readonly scopes: readonly Entry[];
  readonly source?: SourceLine;
}

/** How a stop is shown, where the PC alone leaves a choice. */
export interface Viewpoint {
  /** Inlined calls that start at the PC, and are shown as not yet made. */
  readonly hidden?: number;
  readonly source?: SourceLine;
  readonly held?: boolean;
}

const DEEPEST = 10_000;

/** The function at an address and the calls inlined there, with how many of those start at it. */
export function functionsAt({ info }: Target, pc: number): { functions: Entry[]; starting: number } {
  const functions = info.scopesAt(pc).filter(isFunction);
  const entered = functions.findLastIndex(
    (scope, i) => i === 0 || (entryAddress(scope) !== pc && holds(scope, pc - 1)),
  );
  return { functions, starting: functions.length - 1 - entered };
}

function framesOf({ info, symbols }: Target, activation: Activation, view: Viewpoint): Frame[] {
  const { pc, lookup } = activation;
  const kind = activation.kind === "tail" ? "tail" : "call";
  const scopes = info.scopesAt(lookup);
  let source: SourceLine | undefined = info.lines.at(lookup);
  if (scopes.length === 0) {
    const symbol = symbols.holding(lookup);
    const name =
      symbol &&
      (source || pc === symbol.address ? symbol.name : `${symbol.name}+0x${(pc - symbol.address).toString(16)}`);
    return [{ kind, name: name ?? hex(pc), activation, scopes, source: view.source ?? source }];
  }
  const frames: Frame[] = [];
  while (scopes.length > 0) {
    const own = scopes.splice(scopes.findLastIndex(isFunction));
    const name = own[0].qualifiedName ?? symbols.describe(pc) ?? hex(pc);
    frames.push({ kind: scopes.length > 0 ? "inlined" : kind, name, activation, scopes: own, source });
    source = callLine(own[0]);
  }
  const [first, ...rest] = frames.slice(Math.min(view.hidden ?? 0, frames.length - 1));
  return [{ ...first, source: view.source ?? first.source }, ...rest];
}

/** The call stack at one stop. It is unwound as far as it is asked about. */
export class Stack {
  private readonly frames: Frame[];

  constructor(
    private readonly target: Target,
    readonly view: Viewpoint = {},
  ) {
    this.frames = framesOf(target, Activation.top(target, view.held), view);
  }

  get top(): Frame {
    return this.frames[0];
  }

  /** Fewer where the stack ends. */
  slice(start = 0, end = DEEPEST): Frame[] {
    const { frames, target } = this;
    while (frames.length < Math.min(end, DEEPEST)) {
      const { caller } = frames[frames.length - 1].activation;
      if (!caller) break;
      if (caller.suspension) {
        const vector = caller.suspension.handler & 0xffff;
        const name = `<${Object.values(EXCEPTIONS).find((each) => each.vector === vector)?.name} exception>`;
        frames.push({
          kind: "exception",
          name: name.replace("interrupt exception", "interrupt"),
          activation: caller,
          scopes: [],
        });
      }
      frames.push(...framesOf(target, caller, {}));
    }
    return frames.slice(start, end);
  }
}
