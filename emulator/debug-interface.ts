import type { Transfer } from "./core/access";
import type { Cause } from "./core/causes";
import type { Interpreter } from "./engine/interpreter";
import type { Cache } from "./rcpu/cache";
import type { Cpu } from "./rcpu/cpu";
import type { ExceptionFrame } from "./rcpu/exception-frames";
import { InterruptRequest, type TakenException } from "./rcpu/exception-unit";
import type { TrackedTask } from "./rcpu/tasks/task-table";
import type { Bus } from "./siu/bus";
import type { WatchedRange } from "./siu/watched-memory";
import type { Exception } from "./spec/exceptions";
import type { ResetSource } from "./spec/reset-sources";

/** Removes the listener that was added by the call that returned it. */
type Unsubscribe = () => void;

/** The parts of the bus that decode addresses. Querying them has no side effects. */
export type AddressDecoder = Pick<
  Bus,
  "chipSelects" | "externalMap" | "external" | "sram" | "registerBlock" | "decodeBoundaries" | "isInternal"
>;

export interface ExceptionRequest {
  readonly exception: Exception;
  /** False when the request is withdrawn. */
  readonly asserted: boolean;
  /** How many cycles ago the request was due. A timer that expires during an instruction is served after it. */
  readonly lateness: number;
}

/**
 * `machine.debug`: everything that debuggers, profilers and views need from the inside of the chip. It is not the chip's
 * own development support (comparators, debug mode), which firmware can see. Setting breakpoints and listening change
 * neither the state nor the timing of a run.
 */
export class DebugInterface {
  readonly decoder: AddressDecoder;

  constructor(
    private readonly cpu: Cpu,
    private readonly interpreter: Interpreter,
  ) {
    this.decoder = cpu.bus;
  }

  /** Replaces the addresses before which `Machine.run` stops. */
  setBreakpoints(addresses: Iterable<number>): void {
    this.interpreter.setBreakpoints(addresses);
  }

  /** Replaces the ranges of memory whose loads and stores are reported to `onWatchpoint`. */
  setWatchpoints(ranges: readonly WatchedRange[]): void {
    this.cpu.bus.watched.set(ranges);
  }

  onWatchpoint(listener: (hit: { range: WatchedRange; transfer: Transfer }) => void): Unsubscribe {
    return this.cpu.bus.watched.hits.listen(listener);
  }

  /** Reports each interrupt request, and its withdrawal. */
  onExceptionRequest(listener: (request: ExceptionRequest) => void): Unsubscribe {
    const { exceptions, context } = this.cpu;
    return exceptions.requested.listen((request) => listener({ ...request, lateness: context.scheduler.lateness }));
  }

  /** Reports each exception, once the CPU is at its vector. */
  onException(listener: (taken: TakenException) => void): Unsubscribe {
    return this.cpu.exceptions.taken.listen(listener);
  }

  /** Reports each `rfi`. */
  onExceptionReturn(listener: () => void): Unsubscribe {
    return this.cpu.exceptions.returning.listen(listener);
  }

  /** Reports each request for a reset. The reset begins before the next instruction. */
  onResetRequest(listener: (request: { source: ResetSource; why: string }) => void): Unsubscribe {
    return this.cpu.context.resetRequest.listen(listener);
  }

  /** Reports each time that RESETOUT is asserted. */
  onResetStart(listener: () => void): Unsubscribe {
    return this.cpu.context.inReset.listen((asserted) => asserted && listener());
  }

  /** Reports each time that the registers take their reset values. */
  onReset(listener: () => void): Unsubscribe {
    return this.cpu.context.reset.listen(listener);
  }

  /** The latest exception. Each exception is a new object, so comparing two of these shows whether one was taken. */
  get lastException(): TakenException | undefined {
    return this.cpu.exceptions.last;
  }

  /**
   * The saved registers of each context that an exception has interrupted and that has not yet resumed, latest first.
   */
  get exceptionFrames(): ExceptionFrame[] {
    return this.cpu.exceptions.frames.all;
  }

  /** Those of `exceptionFrames` that are the running task's, and so belong in the CPU's call stack. */
  get runningExceptionFrames(): ExceptionFrame[] {
    return this.cpu.tasks.ownFrames(this.exceptionFrames);
  }

  /** Drops the frame of the exception that has just been taken, for a debugger that cancels the exception. */
  cancelExceptionFrame(): void {
    const { exceptions, tasks } = this.cpu;
    const [{ pc }] = exceptions.frames.all;
    tasks.onReturn(pc, exceptions.frames.recordReturn());
  }

  /** The running task and every stack that firmware has left since the last reset, oldest first. */
  get tasks(): TrackedTask[] {
    return this.cpu.tasks.all;
  }

  get runningTaskId(): number {
    return this.cpu.tasks.runningId;
  }

  /** The cycles that the tasks have shared between them. */
  get cyclesSinceReset(): number {
    return this.cpu.tasks.cyclesSinceReset;
  }

  /** Reports each time that another task gets the CPU, which is during an instruction or at a reset. */
  onTaskSwitch(listener: () => void): Unsubscribe {
    return this.cpu.tasks.switched.listen(listener);
  }

  get isDecrementerPending(): boolean {
    return this.cpu.exceptions.isRequested(InterruptRequest.Decrementer);
  }

  /** The number of instructions completed since power-on. */
  get instructions(): number {
    return this.interpreter.instructions;
  }

  /** The number of instructions that this machine has run as JIT-compiled code. */
  get compiledInstructions(): number {
    return this.interpreter.compiledInstructions;
  }

  /** Makes `waitStates` exact from now on, at some cost in speed. */
  countWaitStates(): void {
    this.cpu.bus.countWaitStates();
  }

  /** The number of wait states spent on the external bus. Some are missed unless `countWaitStates` has been called. */
  get waitStates(): number {
    return this.cpu.bus.external.waitStates;
  }

  get isCacheEnabled(): boolean {
    return this.cpu.fetcher.cacheOn;
  }

  /** The number of instructions run with the cache enabled. */
  get cacheFetches(): number {
    return this.cpu.cache.counts[0];
  }

  get cacheMisses(): number {
    return this.cpu.cache.counts[1];
  }

  /** The valid lines of the instruction cache. */
  cacheLines(): ReturnType<Cache["contents"]> {
    return this.cpu.cache.contents();
  }

  /** Whether a fetch from an address would hit the cache. */
  isCached(address: number): boolean {
    return this.cpu.fetcher.peek(address) !== undefined;
  }

  /**
   * Performs a bus transfer as the CPU would, with all of its side effects and its time, so use it on a copy of the
   * machine. Returns the value read, or why the transfer failed.
   */
  transfer(transfer: Transfer): number | Cause {
    return this.cpu.bus.transfer(transfer);
  }
}
