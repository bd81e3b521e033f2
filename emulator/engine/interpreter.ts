// The execution engine: runs the instructions whose semantics are in rcpu/. Start at `Interpreter.run`. Hot code goes
// to the JIT, which jit/jit.ts describes.
//
// The CPU runs in bursts. Each has a budget of cycles (`Time.budget`) that ends at the next scheduled event, and the
// fast loop checks nothing else. Whatever would need the loop's attention, such as a write to MSR, a change to the
// memory map or an interrupt request, calls `Time.endBurst`. A faulting instruction enters its exception and then
// unwinds by throwing `INSTRUCTION_ABORTED`.
import { Signal } from "../core/signal";
import { MISS } from "../rcpu/cache";
import { Core } from "../rcpu/core-registers";
import type { Cpu, InstructionHandler } from "../rcpu/cpu";
import { INSTRUCTION_ABORTED } from "../rcpu/exception-unit";
import { ARITHMETIC } from "../rcpu/instructions/arithmetic";
import { BRANCHES } from "../rcpu/instructions/branch";
import { CONDITION } from "../rcpu/instructions/condition";
import { FLOATING_POINT } from "../rcpu/instructions/floating-point";
import { LOADS_AND_STORES } from "../rcpu/instructions/load-store";
import { LOGICAL } from "../rcpu/instructions/logical";
import { raisePrivileged, SYSTEM } from "../rcpu/instructions/system";
import { type Mode, MsrFlags, SERIALISED_CLOCKS } from "../rcpu/mode";
import { fetchClocks, Page } from "../siu/page-table";
import { instructionIndex } from "../spec/encoding";
import { EXCEPTIONS } from "../spec/exceptions";
import { INSTRUCTIONS, type Mnemonic } from "../spec/instructions";
import { SERIAL_CLOCKS } from "../spec/overlap";
import { MSR, SRR0 } from "../spec/registers/cpu";
import { hex } from "../util/format";
import { DecodeCache, Decoded, Entry } from "./decode-cache";
import { IdleLoops } from "./jit/idle-loops";
import { Jit } from "./jit/jit";
import { Exit } from "./jit/layout";

const { SE, BE } = MSR.fields;
const NONE = -1;
/** The JIT compiles an address once the interpreter has reached it this many times. */
const HOT_THRESHOLD = 200;
/** In cycles. A shorter burst is not interrupted for an idle-loop probe. */
const MIN_BUDGET_TO_SPLIT = 1000;

/** `eager` is the JIT compiling all code before its first run. It is meant for tests. */
export type Engine = "jit" | "interpreter" | "eager";

/** An instruction that has run, or that an exception has aborted. The object is reused, so copy what you keep. */
export interface ExecutedInstruction {
  address: number;
  /** Zero if the fetch failed. */
  word: number;
  clocks: number;
  isCompleted: boolean;
  /** The address of the next instruction. Valid only if `isCompleted`. */
  next: number;
  /** True for a taken branch. */
  isTaken: boolean;
}

const SEMANTICS: Record<Mnemonic, InstructionHandler> = {
  ...ARITHMETIC,
  ...LOGICAL,
  ...CONDITION,
  ...BRANCHES,
  ...LOADS_AND_STORES,
  ...FLOATING_POINT,
  ...SYSTEM,
};

const unimplemented: InstructionHandler = (cpu, word) => cpu.exceptions.raiseUnimplemented(`instruction ${hex(word)}`);
const fpUnavailable: InstructionHandler = (cpu) => cpu.exceptions.raiseFpUnavailable();

/**
 * The handlers by `MsrFlags` and then by `instructionIndex`, so that no handler has to check MSR[PR] or MSR[FP]. The
 * last entry of each table is for illegal opcodes.
 */
const DISPATCH = [0, 1, 2, 3].map((msrFlags) => [
  ...INSTRUCTIONS.map(({ mnemonic, floating, privileged }): InstructionHandler => {
    if (floating && !(msrFlags & MsrFlags.HasFpu)) return fpUnavailable;
    return privileged && msrFlags & MsrFlags.User ? (cpu) => raisePrivileged(cpu, mnemonic) : SEMANTICS[mnemonic];
  }),
  unimplemented,
]);

const IS_BRANCH = INSTRUCTIONS.map(({ mnemonic }) => mnemonic in BRANCHES);

export class Interpreter {
  /** Reports each instruction. A listener forces the slow path. */
  readonly executions = new Signal<Readonly<ExecutedInstruction>>();
  private readonly executed: ExecutedInstruction = {
    address: 0,
    word: 0,
    clocks: 0,
    isCompleted: false,
    next: 0,
    isTaken: false,
  };
  /** The debugger's breakpoints, which are no part of the chip or of its state. */
  private breakpoints: ReadonlySet<number> = new Set();
  private breakpointPages: ReadonlySet<number> = new Set();
  private anyBreakpoints = false;
  private readonly jit?: Jit;
  private readonly idleLoops: IdleLoops;
  /** The last burst ran out of budget, so the next one starts at an arbitrary PC. */
  private ranOutOfBudget = false;
  private readonly mode: Mode;
  private readonly decodeCache: DecodeCache;

  constructor(
    private readonly cpu: Cpu,
    engine: Engine,
  ) {
    this.mode = cpu.mode;
    this.decodeCache = new DecodeCache(cpu);
    const step = (): boolean => {
      this.interpret(1, false);
      return cpu.time.budget > 0 && !this.atBreakpoint;
    };
    this.idleLoops = new IdleLoops(cpu, step, (address) => this.jit?.onStopsChanged([address]));
    const isStop = (address: number): boolean =>
      this.breakpoints.has(address) || this.idleLoops.knownLoops.has(address);
    if (engine !== "interpreter")
      this.jit = new Jit(cpu, engine === "eager" ? 1 : HOT_THRESHOLD, isStop, () => this.idleLoops.countPoll());
  }

  /** The number of instructions completed since power-on. */
  get instructions(): number {
    return this.cpu.retired[0];
  }

  /** The number of instructions that this machine has run as compiled code. */
  get compiledInstructions(): number {
    return this.jit?.instructions ?? 0;
  }

  setBreakpoints(addresses: Iterable<number>): void {
    const earlier = this.breakpoints;
    this.breakpoints = new Set(addresses);
    this.anyBreakpoints = this.breakpoints.size > 0;
    this.breakpointPages = new Set([...this.breakpoints].map((address) => address >>> 12));
    this.jit?.onStopsChanged(
      [...earlier, ...this.breakpoints].filter((address) => earlier.has(address) !== this.breakpoints.has(address)),
    );
  }

  get atBreakpoint(): boolean {
    return this.anyBreakpoints && this.breakpoints.has(this.cpu.pc);
  }

  /** True while the bus or the flow-tracking pins have a listener. */
  get isTraced(): boolean {
    return this.cpu.bus.isObserved || this.cpu.flow.reports.hasListeners;
  }

  /**
   * Runs one burst: at least one instruction, and then more until `cycles` are spent, the CPU's mode changes, an
   * exception is taken or the next instruction has a breakpoint. An idle loop may be skipped beyond `cycles`, up to the
   * cycle count `idleUntil`.
   */
  run(cycles: number, idleUntil = 0): void {
    const { cpu, mode, jit } = this;
    const { time, exceptions } = cpu;
    const pc = cpu.core[Core.Pc];
    const exceptionBefore = exceptions.last;
    const retiredBefore = cpu.retired[0];
    mode.refresh();
    try {
      const singleStep = mode.needsSingleStep || this.isTraced;
      if (this.executions.hasListeners) this.runAndReport(singleStep ? 1 : cycles, mode.comparatorsOn);
      else if (singleStep) this.stepSlowPath(mode.comparatorsOn);
      else {
        time.startBurst(cycles);
        if (jit !== undefined && jit.prepare()) this.runWithJit(jit, idleUntil);
        else this.interpret(cycles, false);
      }
    } catch (error) {
      if (error !== INSTRUCTION_ABORTED) throw error;
    } finally {
      time.endBurst();
    }
    if (mode.cacheOn) cpu.cache.counts[0] += cpu.retired[0] - retiredBefore;
    if (exceptions.last !== exceptionBefore) cpu.flow.afterException(pc >>> 0);
  }

  /** 8.4.3: runs an instruction from the development port. Only the `rfi` that leaves debug mode moves the PC. */
  runFromPort(word: number): void {
    const { cpu } = this;
    const index = instructionIndex(word);
    this.mode.refresh(true);
    cpu.time.budget -= SERIAL_CLOCKS[index] + SERIALISED_CLOCKS;
    cpu.core[Core.NextPc] = cpu.pc;
    try {
      DISPATCH[this.mode.msrFlags][index](cpu, word);
    } catch (error) {
      if (error !== INSTRUCTION_ABORTED) throw error;
    } finally {
      cpu.time.endBurst();
    }
    if (cpu.context.debugMode.asserted) return cpu.exceptions.reportPending();
    cpu.flow.afterDebugMode(cpu.pc);
    cpu.pc = cpu.core[Core.NextPc];
  }

  /**
   * Alternates between compiled code and the interpreter, which runs cold code, each instruction that bailed out, and
   * the last few cycles of the budget.
   */
  private runWithJit(jit: Jit, idleUntil: number): void {
    const { cpu, idleLoops } = this;
    const { time, retired, core } = cpu;
    const retiredAtStart = retired[0];
    // Where an `rfi` returns to, or where the last budget ran out, is no sign of hot code. A handler's start is.
    let isArbitraryPc =
      core[Core.Pc] === cpu.context.registers.stored(SRR0) ||
      (this.ranOutOfBudget && cpu.exceptions.last?.handler !== cpu.pc);
    this.ranOutOfBudget = false;
    do {
      // When an idle-loop probe is due, compiled code stops halfway, so that the probe samples the middle of a burst.
      const stopsHalfway = idleLoops.isProbeDue && time.budget > MIN_BUDGET_TO_SPLIT;
      const exit = jit.run(isArbitraryPc, stopsHalfway ? time.budget >> 1 : time.budget);
      isArbitraryPc = exit === Exit.Refuel;
      this.ranOutOfBudget ||= exit === Exit.OutOfFuel || exit === Exit.IdleLoop;
      if (!this.shouldContinue(retiredAtStart)) return;

      if (exit === Exit.IdleLoop) {
        idleLoops.skip(jit.idleIteration.cycles, jit.idleIteration.instructions, idleUntil);
        this.interpret(time.budget, false);
        continue;
      }
      const retiredBeforeProbe = retired[0];
      if (idleUntil > 0 && idleLoops.shouldProbe(exit === Exit.Refuel || exit === Exit.Interpret))
        idleLoops.probe(idleUntil);
      if (retired[0] === retiredBeforeProbe && exit !== Exit.Refuel)
        this.interpret(exit === Exit.Interpret ? 1 : time.budget, true);
    } while (this.shouldContinue(retiredAtStart));
  }

  /** A breakpoint on the first instruction of a burst does not stop it. */
  private shouldContinue(retiredAtStart: number): boolean {
    return this.cpu.time.budget > 0 && !(this.atBreakpoint && this.cpu.retired[0] !== retiredAtStart);
  }

  /**
   * The fast path. Runs until the budget is spent, a breakpoint is next or `maxInstructions` have run. With
   * `stopsAtBranch`, it also stops after a taken branch, so that the JIT sees the target.
   */
  private interpret(maxInstructions: number, stopsAtBranch: boolean): void {
    const { cpu, anyBreakpoints, decodeCache } = this;
    const { msrFlags, fetchPermission, serialisationClocks, cacheOn } = this.mode;
    const handlers = DISPATCH[msrFlags];
    const { core, time, fetcher, cache } = cpu;
    const { view, pageTable } = cpu.context.state;
    const { words } = cache;
    const { entries } = decodeCache;

    // These four describe the 16-byte line that the PC is in, and are worked out once on entering it.
    /** The line's address divided by 16; or NONE if fetches must go through the fetch unit. */
    let currentLine = NONE;
    let stateOffset = 0;
    /** The index of the line's first word in `Cache.words`; or NONE if it is not cached. */
    let cacheIndex = NONE;
    let extraClocks = 0;

    let page = NONE;
    let pageHasBreakpoints = false;
    let count = 0;
    let pc = core[Core.Pc];
    try {
      do {
        if (anyBreakpoints) {
          if (pc >>> 12 !== page) {
            page = pc >>> 12;
            pageHasBreakpoints = this.breakpointPages.has(page);
          }
          if (pageHasBreakpoints && count > 0 && this.breakpoints.has(pc >>> 0)) break;
        }
        if (pc >>> 4 !== currentLine) {
          const entry = pageTable[pc >>> 12];
          currentLine = pc >>> 4;
          stateOffset = (entry & Page.Offset) | (pc & 0xff0);
          cacheIndex = NONE;
          extraClocks = serialisationClocks;
          if ((entry & fetchPermission) === 0) currentLine = NONE;
          else if (!cacheOn || (entry & Page.Uncached) !== 0) extraClocks += fetchClocks(entry);
          else {
            const cacheLine = cache.touch(pc);
            if (cacheLine === MISS) currentLine = NONE;
            else cacheIndex = 4 * cacheLine;
          }
        }
        let word = view.getInt32(stateOffset | (pc & 12));
        // If the cached word differs from memory, the fetch unit supplies it and warns that it is stale.
        if (currentLine === NONE || (cacheIndex !== NONE && words[cacheIndex | ((pc >> 2) & 3)] !== word))
          word = fetcher.fetch(pc, cacheOn);
        const at = pc & Entry.AddressMask;
        if (entries[at + Entry.Word] !== word) decodeCache.decode(at, word);
        const decoded = entries[at + Entry.Decoded];
        const index = decoded & Decoded.Index;
        let clocks = decoded >> Decoded.ClocksShift;
        if (currentLine === NONE) clocks = cpu.pipeline.issueClocks(word, pc, cpu.bus.pageEntry(pc >>> 0));
        else if (serialisationClocks !== 0) clocks = SERIAL_CLOCKS[index];
        else {
          // The same as `Pipeline.issueClocks`, but from the decode cache.
          if ((decoded & Decoded.LooksAhead) !== 0) {
            const offset = stateOffset | (pc & 12);
            const isKnown =
              (decoded & Decoded.NeedsOnlyNext) !== 0 && view.getInt32(offset + 4) === entries[at + Entry.NextWord];
            clocks = isKnown ? entries[at + Entry.Clocks] : decodeCache.lookAhead(at, word, offset);
          }
          if (cacheIndex === NONE && clocks > 0) clocks--;
        }
        time.budget -= clocks + extraClocks;
        core[Core.NextPc] = pc + 4;
        if ((decoded & Decoded.LoadsStackPointer) === 0) handlers[index](cpu, word);
        else this.runAndFollowStack(handlers[index], word);
        const hasBranched = core[Core.NextPc] !== ((pc + 4) | 0);
        core[Core.Pc] = pc = core[Core.NextPc];
        if (++count === maxInstructions || (hasBranched && stopsAtBranch)) break;
      } while (time.budget > 0);
    } finally {
      cpu.retired[0] += count;
    }
  }

  /** Runs an instruction, and tells the task tracker if r1 changes. */
  private runAndFollowStack(handler: InstructionHandler, word: number): void {
    const { cpu } = this;
    const sp = cpu.gpr[1];
    handler(cpu, word);
    if (cpu.gpr[1] !== sp) cpu.tasks.onStackPointerChange(word, sp);
  }

  /** Runs on the slow path, and reports each instruction to `executions`, even one that an exception aborts. */
  private runAndReport(cycles: number, comparatorsOn: boolean): void {
    const { cpu, executed } = this;
    const { time } = cpu;
    time.startBurst(cycles);
    do {
      const started = time.cycles;
      executed.address = cpu.pc;
      executed.word = 0;
      executed.isCompleted = executed.isTaken = false;
      try {
        this.stepSlowPath(comparatorsOn);
      } finally {
        executed.clocks = time.cycles - started;
        this.executions.emit(executed);
      }
    } while (time.budget > 0 && !this.atBreakpoint);
  }

  /** Runs one instruction with all that the fast path omits: the comparators, flow tracking and trace exceptions. */
  private stepSlowPath(comparatorsOn: boolean): void {
    const { cpu, isTraced, executed } = this;
    const { exceptions, comparators, fetcher, flow, time, msr, pc, recoverable } = cpu;
    const word = fetcher.fetch(pc, this.mode.cacheOn, isTraced ? flow.beforeFetch(pc) : undefined);
    executed.word = word;
    const index = instructionIndex(word);
    time.budget -= cpu.pipeline.issueClocks(word, pc, cpu.bus.pageEntry(pc)) + this.mode.serialisationClocks;
    if (comparatorsOn && comparators.beforeInstruction(pc, recoverable)) {
      exceptions.raise(EXCEPTIONS.instructionBreakpoint, "a comparator matched its address");
    }
    const exceptionBefore = exceptions.last;
    const cyclesAtIssue = time.cycles;
    cpu.core[Core.NextPc] = pc + 4;
    this.runAndFollowStack(DISPATCH[this.mode.msrFlags][index], word);
    cpu.retired[0]++;

    const next = cpu.core[Core.NextPc];
    const { mnemonic } = INSTRUCTIONS[index];
    const isBranch = IS_BRANCH[index];
    executed.isCompleted = true;
    executed.next = next >>> 0;
    // The target may be the next instruction, so the only sure sign of a taken branch is its extra clock.
    executed.isTaken = isBranch && time.cycles > cyclesAtIssue;
    if (isTraced) flow.afterInstruction(pc, mnemonic, word, isBranch ? executed.isTaken : undefined);
    const hitsDataBreakpoint = comparatorsOn && comparators.afterInstruction(recoverable);
    // `sc` completes and enters its exception, without aborting.
    if (exceptions.last !== exceptionBefore) return;
    if (hitsDataBreakpoint) {
      exceptions.enter(EXCEPTIONS.dataBreakpoint, next, "a comparator matched its access");
    } else if ((msr & SE.mask && mnemonic !== "rfi") || (msr & BE.mask && isBranch))
      exceptions.enter(EXCEPTIONS.trace, next, msr & SE.mask ? "MSR[SE] = 1" : "MSR[BE] = 1");
    else cpu.pc = next;
  }
}
