import { Signal } from "../core/signal";
import { MISS } from "../rcpu/cache";
import { Core } from "../rcpu/core-registers";
import type { Cpu, Handler } from "../rcpu/cpu";
import { ABANDONED } from "../rcpu/exception-unit";
import { ARITHMETIC } from "../rcpu/instructions/arithmetic";
import { BRANCHES } from "../rcpu/instructions/branch";
import { CONDITION } from "../rcpu/instructions/condition";
import { FLOATING_POINT } from "../rcpu/instructions/floating-point";
import { LOADS_AND_STORES } from "../rcpu/instructions/load-store";
import { LOGICAL } from "../rcpu/instructions/logical";
import { refusePrivileged, SYSTEM } from "../rcpu/instructions/system";
import { type Mode, Rights, SERIALISED_CLOCKS } from "../rcpu/mode";
import { fetchClocks, Page } from "../siu/page-table";
import { instructionIndex } from "../spec/encoding";
import { EXCEPTIONS } from "../spec/exceptions";
import { INSTRUCTIONS, type Mnemonic } from "../spec/instructions";
import { MSR, SRR0 } from "../spec/registers/cpu";
import { hex } from "../util/format";
import { IdleLoops } from "./jit/idle-loops";
import { Jit } from "./jit/jit";
import { Exit } from "./jit/layout";

const { SE, BE } = MSR.fields;
const NONE = -1;
/** How often the interpreter comes to an address before that is compiled. */
const HOT = 200;
const SHORTEST_SAMPLE = 1000;

/** `eager` compiles code before its first run, which only tests have a use for. */
export type Engine = "jit" | "interpreter" | "eager";

/** An instruction that has run, or that an exception has cut short. One object serves for all. */
export interface Executed {
  address: number;
  /** Zero if it could not be fetched. */
  word: number;
  clocks: number;
  isCompleted: boolean;
  /** Where it leads, if it was completed. */
  next: number;
  /** It is a branch, and was taken. */
  isTaken: boolean;
}

const SEMANTICS: Record<Mnemonic, Handler> = {
  ...ARITHMETIC,
  ...LOGICAL,
  ...CONDITION,
  ...BRANCHES,
  ...LOADS_AND_STORES,
  ...FLOATING_POINT,
  ...SYSTEM,
};

const unimplemented: Handler = (cpu, word) => cpu.exceptions.unimplemented(`instruction ${hex(word)}`);
const fpUnavailable: Handler = (cpu) => cpu.exceptions.fpUnavailable();

/** One table for each value of the rights, so that no handler has to check them. */
const DISPATCH = [0, 1, 2, 3].map((rights) => [
  ...INSTRUCTIONS.map(({ mnemonic, floating, privileged }): Handler => {
    if (floating && !(rights & Rights.HasFpu)) return fpUnavailable;
    return privileged && rights & Rights.User ? (cpu) => refusePrivileged(cpu, mnemonic) : SEMANTICS[mnemonic];
  }),
  unimplemented,
]);

const CYCLES = Uint8Array.from([...INSTRUCTIONS.map((instruction) => instruction.cycles), 1]);

const IS_BRANCH = INSTRUCTIONS.map(({ mnemonic }) => mnemonic in BRANCHES);

/** Runs instructions one by one, and hands hot code to the compiler. */
export class Interpreter {
  readonly executions = new Signal<Readonly<Executed>>();
  private readonly executed: Executed = { address: 0, word: 0, clocks: 0, isCompleted: false, next: 0, isTaken: false };
  /** The debugger's breakpoints: no part of the chip, nor of its state. */
  private breakpoints: ReadonlySet<number> = new Set();
  private breakpointPages: ReadonlySet<number> = new Set();
  private anyBreakpoints = false;
  private readonly jit?: Jit;
  private readonly idleLoops: IdleLoops;
  /** The last burst ended wherever its budget did. */
  private wasCutShort = false;
  private readonly mode: Mode;

  constructor(
    private readonly cpu: Cpu,
    engine: Engine,
  ) {
    this.mode = cpu.mode;
    const step = (): boolean => {
      this.burst(1, false);
      return cpu.time.budget > 0 && !this.atBreakpoint;
    };
    this.idleLoops = new IdleLoops(cpu, step, (address) => this.jit?.reviewStops([address]));
    const isStop = (address: number): boolean => this.breakpoints.has(address) || this.idleLoops.known.has(address);
    if (engine !== "interpreter")
      this.jit = new Jit(cpu, engine === "eager" ? 1 : HOT, isStop, () => this.idleLoops.countPoll());
  }

  get instructions(): number {
    return this.cpu.retired[0];
  }

  /** How many of them this machine has run as compiled code. */
  get compiledInstructions(): number {
    return this.jit?.instructions ?? 0;
  }

  setBreakpoints(addresses: Iterable<number>): void {
    const earlier = this.breakpoints;
    this.breakpoints = new Set(addresses);
    this.anyBreakpoints = this.breakpoints.size > 0;
    this.breakpointPages = new Set([...this.breakpoints].map((address) => address >>> 12));
    this.jit?.reviewStops(
      [...earlier, ...this.breakpoints].filter((address) => earlier.has(address) !== this.breakpoints.has(address)),
    );
  }

  get atBreakpoint(): boolean {
    return this.anyBreakpoints && this.breakpoints.has(this.cpu.pc);
  }

  /** Someone listens to the bus or to the flow-tracking pins. */
  get traced(): boolean {
    return this.cpu.bus.observed || this.cpu.flow.reports.hasListeners;
  }

  /**
   * Runs at least one instruction, then goes on until the cycles are spent, the CPU's mode changes, an exception is
   * taken or a breakpoint is next. An idle loop may be skipped further, up to the cycle count `idleUntil`.
   */
  run(cycles: number, idleUntil = 0): void {
    const { cpu, mode, jit } = this;
    const { time, exceptions } = cpu;
    const pc = cpu.core[Core.Pc];
    const before = exceptions.last;
    const retired = cpu.retired[0];
    mode.takeUp();
    try {
      const isAlone = mode.isStepped || this.traced;
      if (this.executions.hasListeners) this.runReported(isAlone ? 1 : cycles, mode.watched);
      else if (isAlone) this.runObserved(mode.watched);
      else {
        time.grant(cycles);
        if (jit !== undefined && jit.prepare()) this.alternate(jit, idleUntil);
        else this.burst(cycles, false);
      }
    } catch (error) {
      if (error !== ABANDONED) throw error;
    } finally {
      time.endBurst();
    }
    if (mode.cacheOn) cpu.cache.counts[0] += cpu.retired[0] - retired;
    if (exceptions.last !== before) cpu.flow.afterException(pc >>> 0);
  }

  /** 8.4.3: runs an instruction in debug mode. Only the `rfi` that ends it moves the PC. */
  runFromPort(word: number): void {
    const { cpu } = this;
    const index = instructionIndex(word);
    this.mode.takeUp(true);
    cpu.time.budget -= CYCLES[index] + SERIALISED_CLOCKS;
    cpu.core[Core.Next] = cpu.pc;
    try {
      DISPATCH[this.mode.rights][index](cpu, word);
    } catch (error) {
      if (error !== ABANDONED) throw error;
    } finally {
      cpu.time.endBurst();
    }
    if (cpu.context.debugMode.on) return cpu.exceptions.reportPending();
    cpu.flow.afterDebugMode(cpu.pc);
    cpu.pc = cpu.core[Core.Next];
  }

  /** Runs compiled code where there is any, and interprets the rest, and the last stretch before the budget is spent. */
  private alternate(jit: Jit, idleUntil: number): void {
    const { cpu, idleLoops } = this;
    const { time, retired, core } = cpu;
    const first = retired[0];
    let isByChance =
      core[Core.Pc] === cpu.context.registers.stored(SRR0) ||
      (this.wasCutShort && cpu.exceptions.last?.handler !== cpu.pc);
    this.wasCutShort = false;
    do {
      const exit = jit.run(
        isByChance,
        idleLoops.isDue && time.budget > SHORTEST_SAMPLE ? time.budget >> 1 : time.budget,
      );
      isByChance = exit === Exit.Refill;
      this.wasCutShort ||= exit === Exit.Fuel || exit === Exit.Idle;
      if (!this.goesOn(first)) return;
      const before = retired[0];
      if (exit === Exit.Idle) idleLoops.skip(jit.round.cycles, jit.round.instructions, idleUntil);
      else if (idleUntil > 0 && idleLoops.isWorthALook(exit === Exit.Refill || exit === Exit.Interpret))
        idleLoops.look(idleUntil);
      if (exit === Exit.Idle) this.burst(time.budget, false);
      else if (retired[0] === before && exit !== Exit.Refill)
        this.burst(exit === Exit.Interpret ? 1 : time.budget, true);
    } while (this.goesOn(first));
  }

  /** `first` is the count of instructions as the run began. */
  private goesOn(first: number): boolean {
    return this.cpu.time.budget > 0 && !(this.atBreakpoint && this.cpu.retired[0] !== first);
  }

  /** Interprets so many instructions at most, and perhaps only as far as a taken branch. */
  private burst(most: number, endsAtBranch: boolean): void {
    const { cpu, anyBreakpoints } = this;
    const { rights, fetchBit, serialisation, cacheOn } = this.mode;
    const handlers = DISPATCH[rights];
    const { core, time, fetcher, cache } = cpu;
    const { view, pageTable } = cpu.context.state;
    const { words } = cache;

    // These describe the 16 bytes that the PC is in. `block` is NONE where the fetch unit has to do the work.
    let block = NONE;
    let inMemory = 0;
    let inCache = NONE;
    let overhead = 0;
    let page = NONE;
    let hasBreakpoints = false;
    let count = 0;
    let pc = core[Core.Pc];
    try {
      do {
        if (anyBreakpoints) {
          if (pc >>> 12 !== page) hasBreakpoints = this.breakpointPages.has((page = pc >>> 12));
          if (hasBreakpoints && count > 0 && this.breakpoints.has(pc >>> 0)) break;
        }
        if (pc >>> 4 !== block) {
          const entry = pageTable[pc >>> 12];
          block = pc >>> 4;
          inMemory = (entry & Page.Offset) | (pc & 0xff0);
          inCache = NONE;
          overhead = serialisation;
          if ((entry & fetchBit) === 0) block = NONE;
          else if (!cacheOn || (entry & Page.Uncached) !== 0) overhead += fetchClocks(entry);
          else {
            const line = cache.touch(pc);
            if (line === MISS) block = NONE;
            else inCache = 4 * line;
          }
        }
        let word = view.getInt32(inMemory | (pc & 12));
        if (block === NONE || (inCache !== NONE && words[inCache | ((pc >> 2) & 3)] !== word))
          word = fetcher.fetch(pc, cacheOn);
        const index = instructionIndex(word);
        time.budget -= CYCLES[index] + overhead;
        core[Core.Next] = pc + 4;
        handlers[index](cpu, word);
        const branches = core[Core.Next] !== ((pc + 4) | 0);
        core[Core.Pc] = pc = core[Core.Next];
        if (++count === most || (branches && endsAtBranch)) break;
      } while (time.budget > 0);
    } finally {
      cpu.retired[0] += count;
    }
  }

  private runReported(cycles: number, watched: boolean): void {
    const { cpu, executed } = this;
    const { time } = cpu;
    time.grant(cycles);
    do {
      const started = time.cycles;
      executed.address = cpu.pc;
      executed.word = 0;
      executed.isCompleted = executed.isTaken = false;
      try {
        this.runObserved(watched);
      } finally {
        executed.clocks = time.cycles - started;
        this.executions.emit(executed);
      }
    } while (time.budget > 0 && !this.atBreakpoint);
  }

  /** One instruction under the trace bits, the chip's own comparators or a listener. */
  private runObserved(watched: boolean): void {
    const { cpu, traced, executed } = this;
    const { exceptions, comparators, fetcher, flow, time, msr, pc, recoverable } = cpu;
    const word = (executed.word = fetcher.fetch(pc, this.mode.cacheOn, traced ? flow.beforeFetch(pc) : undefined));
    const index = instructionIndex(word);
    time.budget -= CYCLES[index] + this.mode.serialisation;
    if (watched && comparators.beforeInstruction(pc, recoverable)) {
      exceptions.raise(EXCEPTIONS.instructionBreakpoint, "a comparator matched its address");
    }
    const [before, issued] = [exceptions.last, time.cycles];
    cpu.core[Core.Next] = pc + 4;
    DISPATCH[this.mode.rights][index](cpu, word);
    cpu.retired[0]++;

    const next = cpu.core[Core.Next];
    const { mnemonic } = INSTRUCTIONS[index];
    const isBranch = IS_BRANCH[index];
    executed.isCompleted = true;
    executed.next = next >>> 0;
    // A branch to the next instruction shows that it was taken only by its extra clock.
    executed.isTaken = isBranch && time.cycles > issued;
    if (traced) flow.afterInstruction(pc, mnemonic, word, isBranch ? executed.isTaken : undefined);
    if (exceptions.last !== before) return;
    if (watched && comparators.afterInstruction(recoverable)) {
      exceptions.enter(EXCEPTIONS.dataBreakpoint, next, "a comparator matched its access");
    } else if ((msr & SE.mask && mnemonic !== "rfi") || (msr & BE.mask && isBranch))
      exceptions.enter(EXCEPTIONS.trace, next, msr & SE.mask ? "MSR[SE] = 1" : "MSR[BE] = 1");
    else cpu.pc = next;
  }
}
