import { isDeepStrictEqual } from "node:util";
import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import { functionsAt, Stack, type Viewpoint } from "../../inspect/stack/call-stack";
import type { Target } from "../../launch/target";
import type { Stopover } from "../../program/debug-info";
import { callLine, declarationLine } from "../../program/dwarf/scopes";
import { sameLine } from "../../program/line-table";
import { checkConditions, type Conditions, HitCounter, judge } from "./conditions";
import { ownerName, placeAddress, placeFunction, placeLine, placeWatch, type Watch } from "./resolve";

export type Wish = Conditions &
  (
    | { readonly kind: "line"; readonly path: string; readonly line: number }
    | { readonly kind: "function"; readonly name: string }
    /** The address is undefined where the request for it made no sense. */
    | { readonly kind: "instruction"; readonly address: number | undefined }
    | { readonly kind: "data"; readonly id: string; readonly access: "read" | "write" | "readWrite" }
  );

/** With neither stopovers nor a watch it is unbound, and `message` says why. */
export interface Breakpoint {
  readonly id: number;
  readonly wish: Wish;
  tally: HitCounter;
  stopovers: readonly Stopover[];
  watch?: Watch;
  message?: string;
}

export interface Hit {
  readonly kind: "breakpoint";
  readonly breakpoints: readonly Breakpoint[];
  readonly view?: Viewpoint;
  /** For a data breakpoint: what the instruction before did. */
  readonly access?: string;
}

/** Optimised code can start several lines and inlined calls at one address. Those of the breakpoint are shown. */
function viewFor(target: Target, { address, source, scope }: Stopover): Viewpoint {
  const { functions, starting } = functionsAt(target, address);
  const choices = functions.slice(-1 - starting).reverse();
  if (scope) return { hidden: Math.max(choices.indexOf(scope), 0) };
  if (!source) return {};
  const below = choices.map((each, i) => {
    const start = declarationLine(each);
    if (i > 0 && sameLine(callLine(choices[i - 1]), source)) return -1;
    if (!start) return 0;
    return start.file === source.file && start.line <= source.line ? source.line - start.line : Infinity;
  });
  return { hidden: below.indexOf(Math.min(...below)), source };
}

/** The user's breakpoints. They outlive a program, and are bound anew to each that is loaded. */
export class Breakpoints {
  private readonly groups = new Map<string, Breakpoint[]>();
  private byAddress = new Map<number, Breakpoint[]>();
  private watching: Breakpoint[] = [];
  /** The data breakpoints that the last instruction touched. */
  private readonly touched = new Map<Breakpoint, string>();
  private target?: Target;
  private goals: readonly number[] = [];
  /** While the chip goes backward, the only ones that count. */
  private sought?: readonly Breakpoint[];
  private stopListening?: () => void;
  private nextId = 1;

  constructor(private readonly log: (text: string) => void) {}

  get all(): Breakpoint[] {
    return [...this.groups.values()].flat();
  }

  /** Replaces a group, such as those of one file. One that stays the same keeps its id and its count. */
  set(group: string, wishes: readonly Wish[]): Breakpoint[] {
    const earlier = new Set(this.groups.get(group));
    const breakpoints = wishes.map((wish) => {
      const same = [...earlier].find((other) => isDeepStrictEqual(other.wish, wish));
      return same && earlier.delete(same)
        ? same
        : this.bind({ id: this.nextId++, wish, tally: new HitCounter(), stopovers: [] });
    });
    this.groups.set(group, breakpoints);
    this.install();
    return breakpoints;
  }

  bindTo(target: Target): void {
    this.target = target;
    this.touched.clear();
    target.machine.debug.onWatchpoint(({ range, transfer }) =>
      this.touch((watch) => watch === range, transfer.kind === "store", hex(transfer.address)),
    );
    for (const breakpoint of this.all) this.bind(breakpoint);
    this.install();
  }

  /** Makes the machine stop at more addresses, which a step is waiting for. */
  waitAt(goals: readonly number[]): void {
    if (goals.length === 0 && this.goals.length === 0) return;
    this.goals = goals;
    this.installAddresses();
  }

  /** Looks for just these, and counts no hit. Without any list, all is as usual again. */
  lookBack(sought: readonly Breakpoint[] | undefined): void {
    const isSame =
      sought?.length === this.sought?.length && sought?.every((each, i) => each === this.sought?.[i]) !== false;
    this.sought = sought;
    this.touched.clear();
    if (!isSame) this.install();
  }

  /** The chip has come to the instruction at the PC. This counts a hit, so it is asked once each time. */
  arrive(): Hit | undefined {
    const { target } = this;
    const here = target && this.byAddress.get(target.machine.cpu.pc);
    if (!here) return undefined;
    const { pc } = target.machine.cpu;
    const viewOf = ({ stopovers }: Breakpoint): Viewpoint =>
      viewFor(target, stopovers.find(({ address }) => address === pc) ?? { address: pc });
    const breakpoints = here.filter((each) => this.stops(target, each, () => new Stack(target, viewOf(each))));
    return breakpoints.length > 0 ? { kind: "breakpoint", breakpoints, view: viewOf(breakpoints[0]) } : undefined;
  }

  /** After an instruction: a stop for the data breakpoints that it touched. */
  afterAccess(): Hit | undefined {
    const { target, touched } = this;
    if (touched.size === 0 || !target) return undefined;
    const stack = new Stack(target);
    const lasts = ({ watch }: Breakpoint): boolean => {
      const owner = watch && "address" in watch ? watch.owner : undefined;
      return !owner || stack.slice().some(({ activation }) => ownerName(activation) === owner);
    };
    const breakpoints = [...touched.keys()].filter((each) => lasts(each) && this.stops(target, each, () => stack));
    const access = breakpoints.length > 0 ? touched.get(breakpoints[0]) : undefined;
    touched.clear();
    if (!access) return undefined;
    const here = this.sought ? undefined : this.arrive();
    return { kind: "breakpoint", breakpoints: [...breakpoints, ...(here?.breakpoints ?? [])], access };
  }

  private stops(target: Target, breakpoint: Breakpoint, stack: () => Stack): boolean {
    let known: Stack | undefined;
    const hit = {
      tally: breakpoint.tally,
      position: target.machine.time.position,
      isBackward: this.sought !== undefined,
    };
    return judge(breakpoint.wish, hit, () => ({ target, frame: (known ??= stack()).top }), this.log);
  }

  private touch(matches: (watch: Watch) => boolean, isWrite: boolean, what: string): void {
    const { target } = this;
    for (const breakpoint of this.watching) {
      const { wish, watch } = breakpoint;
      if (!target || !watch || !matches(watch) || wish.kind !== "data" || wish.access === (isWrite ? "read" : "write"))
        continue;
      const { pc } = target.machine.cpu;
      this.touched.set(
        breakpoint,
        `${what} was ${isWrite ? "written" : "read"} by ${target.symbols.describe(pc) ?? hex(pc)}`,
      );
      target.machine.requestYield();
    }
  }

  private installAddresses(): void {
    this.target?.machine.debug.setBreakpoints([...this.byAddress.keys(), ...this.goals]);
  }

  private install(): void {
    const { target, sought: all = this.all } = this;
    this.byAddress = new Map();
    for (const breakpoint of all)
      for (const address of new Set(breakpoint.stopovers.map((stopover) => stopover.address)))
        this.byAddress.set(address, [...(this.byAddress.get(address) ?? []), breakpoint]);
    this.installAddresses();

    this.watching = all.filter(({ watch }) => watch);
    const ranges = this.watching.flatMap(({ watch }) => (watch && "address" in watch ? [watch] : []));
    target?.machine.debug.setWatchpoints(ranges);
    this.stopListening?.();
    if (ranges.length < this.watching.length)
      this.stopListening = target?.machine.registers.accesses.listen(({ register, isWrite }) =>
        this.touch((watch) => "register" in watch && watch.register === register, isWrite, register.name),
      );
  }

  private bind(breakpoint: Breakpoint): Breakpoint {
    const { target } = this;
    const { wish } = breakpoint;
    Object.assign(breakpoint, { tally: new HitCounter(), stopovers: [], watch: undefined, message: undefined });
    try {
      if (!target) throw new InputError("No program is loaded yet.");
      checkConditions(wish, { target });
      if (wish.kind === "data") breakpoint.watch = placeWatch(target, wish.id);
      else if (wish.kind === "function") breakpoint.stopovers = placeFunction(target, wish.name);
      else if (wish.kind === "instruction") breakpoint.stopovers = placeAddress(wish.address);
      else {
        breakpoint.stopovers = placeLine(target, wish.path, wish.line);
        const line = breakpoint.stopovers[0].source?.line;
        if (line !== wish.line) breakpoint.message = `Line ${wish.line} has no code to stop at; moved to line ${line}.`;
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      breakpoint.message = error.message;
    }
    return breakpoint;
  }
}
