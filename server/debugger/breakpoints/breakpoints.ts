// Breakpoints and watchpoints (DAP's data breakpoints). `Breakpoints` keeps the user's requests, resolves each to
// addresses (resolve.ts) or to something to watch (watchpoints.ts), and installs those in the machine. Conditions, hit
// counts and logpoints are in conditions.ts. Stops at exceptions are separate: see exception-breakpoints.ts.
import { isDeepStrictEqual } from "node:util";
import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import { CallStack, inlineStackAt, type StopView } from "../../inspect/stack/call-stack";
import type { Target } from "../../launch/target";
import type { BreakpointLocation } from "../../program/debug-info";
import { callLine, declarationLine } from "../../program/dwarf/scopes";
import { sameLine } from "../../program/line-table";
import { type Conditions, HitCounter, processHit, validateConditions } from "./conditions";
import { warnOfMergedCopies } from "./merged-copies";
import { describeDoubts, resolveAddress, resolveFunction, resolveLine } from "./resolve";
import { activationId, resolveWatchpoint, type Watchpoint } from "./watchpoints";

/** A breakpoint as the user asked for it, independent of any program. */
export type BreakpointRequest = Conditions &
  (
    | { readonly kind: "line"; readonly path: string; readonly line: number }
    | { readonly kind: "function"; readonly name: string }
    /** `address` is undefined if the client's reference was not a valid address. */
    | { readonly kind: "instruction"; readonly address: number | undefined }
    /** `id` is the result of `formatWatchpointId`, or an expression. */
    | { readonly kind: "data"; readonly id: string; readonly access: "read" | "write" | "readWrite" }
  );

/** A request, and what it resolves to in the loaded program. It is unresolved if it has no location or watchpoint. */
export interface Breakpoint {
  readonly id: number;
  readonly request: BreakpointRequest;
  hitCounter: HitCounter;
  locations: readonly BreakpointLocation[];
  watchpoint?: Watchpoint;
  /** Why the breakpoint is unresolved, or may not stop where and when the user expects. */
  message?: string;
}

export interface BreakpointStop {
  readonly kind: "breakpoint";
  readonly breakpoints: readonly Breakpoint[];
  readonly view?: StopView;
  /** For a watchpoint: a description of the access that triggered it. */
  readonly access?: string;
}

/**
 * In optimised code, several lines and inlined calls can start at one address. Chooses the frame and line to show
 * there, so that the stop appears where the user set the breakpoint.
 */
function stopViewFor(target: Target, { address, source, scope }: BreakpointLocation): StopView {
  const { functions, startingAtPc } = inlineStackAt(target, address);
  // Innermost first, so that a candidate's index is the number of inlined frames to hide.
  const candidates = functions.slice(-1 - startingAtPc).reverse();
  if (scope) return { skippedInlineFrames: Math.max(candidates.indexOf(scope), 0) };
  if (!source) return {};
  // The best candidate makes an inlined call on this line. Failing that, it is declared most closely above the line.
  const distances = candidates.map((candidate, i) => {
    const declared = declarationLine(candidate);
    if (i > 0 && sameLine(callLine(candidates[i - 1]), source)) return -1;
    if (!declared) return 0;
    return declared.file === source.file && declared.line <= source.line ? source.line - declared.line : Infinity;
  });
  return { skippedInlineFrames: distances.indexOf(Math.min(...distances)), source };
}

/** The user's breakpoints and watchpoints. They outlive a program, and are resolved again for each that is loaded. */
export class Breakpoints {
  private readonly groups = new Map<string, Breakpoint[]>();
  /** The installed code breakpoints. */
  private byAddress = new Map<number, Breakpoint[]>();
  /** The installed breakpoints that have a watchpoint. */
  private dataBreakpoints: Breakpoint[] = [];
  /** The data breakpoints that the last instruction triggered, each with a description of the access. */
  private readonly triggered = new Map<Breakpoint, string>();
  private target?: Target;
  private internalAddresses: readonly number[] = [];
  /** During reverse execution, the breakpoints that are installed in place of the user's. Otherwise undefined. */
  private reverseBreakpoints?: readonly Breakpoint[];
  private stopWatchingRegisters?: () => void;
  private nextId = 1;

  /** `log` prints the messages of logpoints, and errors in conditions. */
  constructor(private readonly log: (text: string) => void) {}

  get all(): Breakpoint[] {
    return [...this.groups.values()].flat();
  }

  /** Replaces a group of breakpoints, such as those of one file. An unchanged request keeps its id and hit count. */
  set(group: string, requests: readonly BreakpointRequest[]): Breakpoint[] {
    const reusable = new Set(this.groups.get(group));
    const breakpoints = requests.map((request) => {
      const existing = [...reusable].find((other) => isDeepStrictEqual(other.request, request));
      if (!existing) return this.resolve({ id: this.nextId++, request, hitCounter: new HitCounter(), locations: [] });
      reusable.delete(existing);
      return existing;
    });
    this.groups.set(group, breakpoints);
    this.install();
    return breakpoints;
  }

  /** Resolves and installs every breakpoint in a program that has just been loaded. */
  bindTo(target: Target): void {
    this.target = target;
    this.triggered.clear();
    target.machine.debug.onWatchpoint(({ range, transfer }) =>
      this.onAccess((watchpoint) => watchpoint === range, transfer.kind === "store", hex(transfer.address)),
    );
    for (const breakpoint of this.all) this.resolve(breakpoint);
    this.install();
  }

  /** After a change of names, tries again to resolve the function breakpoints that have no location. */
  resolveFunctions(): void {
    for (const each of this.all)
      if (each.request.kind === "function" && each.locations.length === 0) this.resolve(each);
    this.install();
  }

  /** Replaces the extra addresses at which the machine stops for a thread plan, such as a call's return address. */
  setInternalBreakpoints(addresses: readonly number[]): void {
    if (addresses.length === 0 && this.internalAddresses.length === 0) return;
    this.internalAddresses = addresses;
    this.installAddresses();
  }

  /**
   * For reverse execution: installs only `breakpoints`, and stops counting hits and printing logpoints. Passing
   * undefined restores the user's breakpoints for forward execution.
   */
  setReverseBreakpoints(breakpoints: readonly Breakpoint[] | undefined): void {
    const previous = this.reverseBreakpoints;
    const isUnchanged =
      breakpoints?.length === previous?.length && (breakpoints ?? []).every((each, i) => each === previous?.[i]);
    this.reverseBreakpoints = breakpoints;
    this.triggered.clear();
    if (!isUnchanged) this.install();
  }

  /** Returns a stop if a breakpoint at the PC calls for one. This counts hits, so call it once for each arrival. */
  checkPc(): BreakpointStop | undefined {
    const { target } = this;
    const candidates = target && this.byAddress.get(target.machine.cpu.pc);
    if (!candidates) return undefined;
    const { pc } = target.machine.cpu;
    const resident = target.overlays.residentAt(pc);
    const locationOf = ({ locations }: Breakpoint): BreakpointLocation | undefined =>
      locations.find(({ address, overlay }) => address === pc && (!overlay || overlay === resident));
    const viewOf = (each: Breakpoint): StopView => stopViewFor(target, locationOf(each) ?? { address: pc });
    const breakpoints = candidates.filter(
      (each) => locationOf(each) && this.onHit(target, each, () => new CallStack(target, viewOf(each))),
    );
    return breakpoints.length > 0 ? { kind: "breakpoint", breakpoints, view: viewOf(breakpoints[0]) } : undefined;
  }

  /** Returns a stop if a watchpoint that the last instruction triggered calls for one. */
  checkWatchpoints(): BreakpointStop | undefined {
    const { target, triggered } = this;
    if (triggered.size === 0 || !target) return undefined;
    const stack = new CallStack(target);
    const isInScope = ({ watchpoint }: Breakpoint): boolean => {
      const owner = watchpoint && "address" in watchpoint ? watchpoint.owner : undefined;
      return !owner || stack.slice().some(({ physicalFrame }) => activationId(physicalFrame) === owner);
    };
    const breakpoints = [...triggered.keys()].filter(
      (each) => isInScope(each) && this.onHit(target, each, () => stack),
    );
    const access = breakpoints.length > 0 ? triggered.get(breakpoints[0]) : undefined;
    triggered.clear();
    if (!access) return undefined;
    // Resuming steps over a breakpoint at the new PC, so such a breakpoint has to be reported with this stop.
    const stopAtPc = this.reverseBreakpoints ? undefined : this.checkPc();
    return { kind: "breakpoint", breakpoints: [...breakpoints, ...(stopAtPc?.breakpoints ?? [])], access };
  }

  /** Processes a hit, and returns whether to stop. `createStack` is called only if an expression needs a frame. */
  private onHit(target: Target, breakpoint: Breakpoint, createStack: () => CallStack): boolean {
    let stack: CallStack | undefined;
    const hit = {
      counter: breakpoint.hitCounter,
      position: target.machine.time.position,
      isReverse: this.reverseBreakpoints !== undefined,
    };
    return processHit(breakpoint.request, hit, () => ({ target, frame: (stack ??= createStack()).top }), this.log);
  }

  /** Called in the middle of an instruction. Notes the watchpoints that an access triggers, for `checkWatchpoints`. */
  private onAccess(matches: (watchpoint: Watchpoint) => boolean, isWrite: boolean, accessedName: string): void {
    const { target } = this;
    if (!target) return;
    for (const breakpoint of this.dataBreakpoints) {
      const { request, watchpoint } = breakpoint;
      if (!watchpoint || !matches(watchpoint)) continue;
      if (request.kind !== "data" || request.access === (isWrite ? "read" : "write")) continue;
      const { pc } = target.machine.cpu;
      this.triggered.set(
        breakpoint,
        `${accessedName} was ${isWrite ? "written" : "read"} by ${target.symbols.describe(pc) ?? hex(pc)}`,
      );
      target.machine.requestYield();
    }
  }

  private installAddresses(): void {
    this.target?.machine.debug.setBreakpoints([...this.byAddress.keys(), ...this.internalAddresses]);
  }

  /** Tells the machine which addresses to stop at, and which memory and registers to watch. */
  private install(): void {
    const { target } = this;
    const active = this.reverseBreakpoints ?? this.all;
    this.byAddress = new Map();
    for (const breakpoint of active)
      for (const address of new Set(breakpoint.locations.map((location) => location.address)))
        this.byAddress.set(address, [...(this.byAddress.get(address) ?? []), breakpoint]);
    this.installAddresses();

    this.dataBreakpoints = active.filter(({ watchpoint }) => watchpoint);
    const ranges = this.dataBreakpoints.flatMap(({ watchpoint }) =>
      watchpoint && "address" in watchpoint ? [watchpoint] : [],
    );
    target?.machine.debug.setWatchpoints(ranges);
    this.stopWatchingRegisters?.();
    const watchesRegisters = ranges.length < this.dataBreakpoints.length;
    if (watchesRegisters)
      this.stopWatchingRegisters = target?.machine.registers.accesses.listen(({ register, isWrite }) =>
        this.onAccess((each) => "register" in each && each.register === register, isWrite, register.name),
      );
  }

  /** Resolves a breakpoint's request in the loaded program, and resets its hit count. Returns the same breakpoint. */
  private resolve(breakpoint: Breakpoint): Breakpoint {
    const { target } = this;
    const { request } = breakpoint;
    breakpoint.hitCounter = new HitCounter();
    breakpoint.locations = [];
    breakpoint.watchpoint = breakpoint.message = undefined;
    try {
      if (!target) throw new InputError("No program is loaded yet.");
      validateConditions(request, { target });
      if (request.kind === "data") breakpoint.watchpoint = resolveWatchpoint(target, request.id);
      else if (request.kind === "instruction") breakpoint.locations = resolveAddress(request.address);
      else if (request.kind === "function") {
        breakpoint.locations = resolveFunction(target, request.name);
        breakpoint.message = warnOfMergedCopies(target, breakpoint.locations);
      } else {
        breakpoint.locations = resolveLine(target, request.path, request.line);
        breakpoint.message = describeDoubts(target, request.line, breakpoint.locations);
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      breakpoint.message = error.message;
    }
    return breakpoint;
  }
}
