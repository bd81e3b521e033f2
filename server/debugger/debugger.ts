// The debugger's back end. It knows no protocol: dap/ and gdb/ are its front ends.
//
// Start with `Debugger`, which lasts for a session and owns the breakpoints (breakpoints/). Each launch or restart
// gives it a new `Debuggee`: the machine and its history. Every way of moving the chip is a `ThreadPlan`, a generator
// that `Debugger` runs between requests. Forward plans are in run-control.ts and stepping.ts, and those for reverse
// execution in reverse/. commands/ has the text commands of the Debug Console and of GDB's `monitor`.
import type { ResetSource } from "../../emulator/spec/reset-sources";
import { InputError, messageOf } from "../common/errors";
import type { LoopbackServer } from "../common/loopback";
import type { ApplyInput } from "../history/replayer";
import type { EvaluationContext } from "../inspect/expression/lookup";
import { listingOf } from "../inspect/listing/live-listing";
import { CallStack, inlineStackAt, type LogicalFrame, type StopView } from "../inspect/stack/call-stack";
import { requireSettable } from "../inspect/values/named-values";
import type { Target } from "../launch/target";
import { UartPorts } from "../launch/uart-ports";
import { Breakpoints } from "./breakpoints/breakpoints";
import { ExceptionBreakpoints } from "./breakpoints/exception-breakpoints";
import { StopAt, validateStopAt } from "./breakpoints/stop-at";
import { Debuggee, type ScenarioEndedEvent } from "./debuggee";
import { formatGreeting } from "./greeting";
import { Operations, type ProgressEvent } from "./operations";
import type { DebugOptions } from "./options";
import { OutputBuffer, type OutputChannel } from "./output";
import type { ExportedEvent } from "./report-writer";
import type { Rewinder } from "./reverse/rewinder";
import { type PlanStop, type RunControl, STEP_DONE, type ThreadPlan } from "./run-control";
import { type Speed, Throttle } from "./throttle";

/** Why the chip has stopped: a thread plan ended, or the debugger itself stopped or moved the chip. */
export type DebugStop =
  PlanStop | { readonly kind: "entry" | "pause" | "goto"; readonly view?: StopView; readonly note?: string };

/** The events that a front end receives. */
export interface DebugListener {
  stopped(stop: DebugStop): void;
  output(channel: OutputChannel, text: string): void;
  /** A run has begun, at a launch or a restart. All the output of any earlier run has been delivered. */
  started?(): void;
  speedChanged?(speed: Speed): void;
  scenarioEnded?(result: ScenarioEndedEvent): void;
  reportEnded?(event: ExportedEvent): void;
  progress?(event: ProgressEvent): void;
}

/** How long a thread plan runs before the event loop gets a turn to serve requests. */
const TURN_MILLISECONDS = 8;
/** How often to check whether an edit or a JTAG probe has woken a dormant chip. */
const DORMANT_POLL_MILLISECONDS = 20;

/**
 * Loads a program and runs thread plans on it. Variables of this type are called `backend`, since `debugger` is a
 * reserved word and `debug` is the emulator's `machine.debug`.
 */
export class Debugger {
  readonly breakpoints = new Breakpoints((text) => this.print(text));
  readonly exceptionBreakpoints = new ExceptionBreakpoints();
  readonly throttle = new Throttle();
  readonly operations = new Operations((event) => this.listener.progress?.(event));
  /** Why the chip is stopped. Undefined while it runs. */
  stop?: DebugStop;
  readonly output: OutputBuffer;
  readonly uartPorts = new UartPorts((text) => this.print(`${text}\n`));
  private readonly stopAt = new StopAt(this.breakpoints, (text) => this.print(text));
  private loadedDebuggee?: Debuggee;
  /** The thread plan in progress, if the chip is running. */
  private plan?: ThreadPlan;
  private isPlanReverse = false;
  /** False if the plan began at an exit, and so is meant to end the run; and without debugging, or in a scenario. */
  private mayStopAtExit = false;
  private jtagServer?: LoopbackServer;
  /** The call stack at the current stop. */
  private cachedStack?: CallStack;

  constructor(
    readonly listener: DebugListener,
    /** Opens the port that the `jtagPort` option asks for. It is passed in because jtag/ is a higher layer. */
    private readonly serveJtag: (port: number, apply: ApplyInput) => Promise<LoopbackServer>,
  ) {
    this.output = new OutputBuffer((channel, text) => listener.output(channel, text));
  }

  get debuggee(): Debuggee {
    if (!this.loadedDebuggee) throw new InputError("No program is loaded.");
    return this.loadedDebuggee;
  }

  get isLoaded(): boolean {
    return this.loadedDebuggee !== undefined;
  }

  get target(): Target {
    return this.debuggee.target;
  }

  get options(): DebugOptions {
    return this.debuggee.options;
  }

  get running(): boolean {
    return this.plan !== undefined;
  }

  /** The number of inputs and edits so far. Comparing two readings shows whether a request changed the chip. */
  get changeCount(): number {
    return this.loadedDebuggee?.history.changeCount ?? 0;
  }

  get stack(): CallStack {
    return this.running ? this.createStack() : (this.cachedStack ??= this.createStack());
  }

  /** The scope for evaluating expressions in `frame`, by default the innermost. A running chip has no frame. */
  scope(frame?: LogicalFrame): EvaluationContext {
    return { target: this.target, frame: this.running ? undefined : (frame ?? this.stack.top) };
  }

  /** Loads or reloads the program from its files. If that fails, the previous program stays loaded. */
  async load(options: DebugOptions): Promise<void> {
    this.loadedDebuggee?.launched.persistence?.saveOrWarn();
    const debuggee = await Debuggee.load(options, this);
    if (options.stopAt !== undefined && !options.noDebug) validateStopAt(debuggee.target, options.stopAt);
    await this.reopenPorts(debuggee);
    this.discardPlan();
    this.loadedDebuggee?.reportWriter.cancelAll();
    this.loadedDebuggee?.launched.persistence?.stop();
    this.loadedDebuggee = debuggee;
    debuggee.launched.persistence?.start();
    this.throttle.speed = options.speed === "realtime" ? 1 : "max";
    this.stopAt.clear();
    this.exceptionBreakpoints.bindTo(debuggee.target.machine);
    if (options.noDebug) this.exceptionBreakpoints.enabledEvents = new Set(["unhandled"]);
    else this.breakpoints.bindTo(debuggee.target);
  }

  /** Starts the program that has just been loaded, or reports a stop at its entry. */
  startProgram(): void {
    const { stopOnEntry, stopAt, noDebug } = this.options;
    this.listener.started?.();
    this.print(formatGreeting(this.options, this.debuggee.launched));
    if (stopAt !== undefined && !noDebug) this.stopAt.set(stopAt);
    if ((stopOnEntry || this.options.call) && !noDebug) this.reportStop({ kind: "entry" });
    else this.runPlan((control) => control.run());
  }

  setSpeed(speed: Speed): void {
    this.throttle.speed = speed;
    this.listener.speedChanged?.(speed);
  }

  /** Starts a forward thread plan. `listener.stopped` reports its end, but never before this method has returned. */
  runPlan(createPlan: (control: RunControl, stack: CallStack) => ThreadPlan): void {
    this.startPlan(createPlan(this.debuggee.runControl, this.stack), false);
  }

  /** Like `runPlan`, for a plan that moves through the recorded history. */
  runReversePlan(createPlan: (rewinder: Rewinder) => ThreadPlan): void {
    this.requireStopped();
    const { rewinder } = this.debuggee;
    const plan = rewinder.wrapPlan(createPlan(rewinder), this.operations, () => this.pause());
    this.startPlan(plan, true);
  }

  requireStopped(): void {
    if (this.running) throw new InputError("The chip is running. Pause it first.");
  }

  pause(): void {
    if (this.isPlanReverse) this.reportStop({ kind: "pause", note: this.debuggee.rewinder.cancelPlan(true) });
    else if (this.running) {
      this.debuggee.waitReporter.onPause();
      this.reportStop({ kind: "pause" });
    }
  }

  /** Sets the PC without running anything. If the chip is stopped at an exception, that exception is cancelled. */
  jump(address: number): void {
    this.edit(() => {
      this.debuggee.heldException.cancel();
      this.target.machine.cpu.pc = address;
    });
    this.reportStop({ kind: "goto" });
  }

  /** Resets the chip. A stopped chip stops again at its reset vector, and a running chip runs on from there. */
  reset(source: ResetSource): void {
    this.pauseIfReversing();
    this.debuggee.heldException.release();
    this.applyInput((machine) => machine.reset(source));
    // A reset that the user asked for must not hit an exception breakpoint.
    this.exceptionBreakpoints.takePending();
    if (this.running) return;
    this.debuggee.history.step();
    this.reportStop({ kind: "entry" });
  }

  /** Applies an input and records it. Every change to the chip must use this or `edit`, or replays would diverge. */
  readonly applyInput: ApplyInput = (action, size) => {
    this.pauseIfReversing();
    return this.debuggee.history.recordInput(action, size);
  };

  /** Sets the input `DEVICE.NAME` of a device, and records it. The chip may be running. */
  setNamedInput(id: string, value: number): void {
    const input = requireSettable(this.target.machine, id, value);
    this.pauseIfReversing();
    this.debuggee.history.recordNamedInput(input.id, value);
  }

  /** Runs a function that may write registers or memory, and records what it wrote. */
  edit<Result>(change: () => Result): Result {
    this.pauseIfReversing();
    const { heldException, history } = this.debuggee;
    return heldException.recordEdit((wrappedChange) => history.recordEdit(wrappedChange), change);
  }

  /** Queues input for the UART or for semihosted reads. */
  queueInput(bytes: Uint8Array): void {
    this.pauseIfReversing();
    this.debuggee.queueInput(bytes);
  }

  /**
   * Unwinds the stack again after an edit, and returns whether the frames that were asked for have changed. If the PC
   * has not moved, the same inlined frame and line stay on top.
   */
  refreshStack(): boolean {
    const { cachedStack } = this;
    const hasMoved = cachedStack?.top.physicalFrame.pc !== this.target.machine.cpu.pc;
    this.cachedStack = hasMoved ? undefined : this.createStack(cachedStack.view);
    return cachedStack !== undefined && !this.cachedStack?.agreesWith(cachedStack);
  }

  /** Ends the thread plan in progress, if any, and forgets the last stop. The listener gets no `stopped` event. */
  discardPlan(): void {
    // Runs the plan's `finally` blocks. The value is not used.
    this.plan?.return(STEP_DONE);
    this.plan = this.cachedStack = this.stop = undefined;
    this.isPlanReverse = false;
    this.output.flush();
  }

  close(): void {
    this.discardPlan();
    this.loadedDebuggee?.reportWriter.cancelAll();
    this.loadedDebuggee?.launched.persistence?.saveOrWarn();
    this.loadedDebuggee?.launched.persistence?.stop();
    this.jtagServer?.close();
    this.uartPorts.close();
  }

  /** Prints a message from the debugger itself, in order with the firmware's output. */
  print(text: string): void {
    this.output.add("console", text);
    if (!this.running) this.output.flush();
  }

  /** A reverse plan jumps about in the history, so it has to end before a change can be made at a definite moment. */
  private pauseIfReversing(): void {
    if (this.isPlanReverse) this.reportStop({ kind: "pause", note: this.debuggee.rewinder.cancelPlan(false) });
  }

  private startPlan(plan: ThreadPlan, isReverse: boolean): void {
    this.plan = plan;
    this.isPlanReverse = isReverse;
    this.mayStopAtExit =
      !this.target.machine.halted && !this.options.noDebug && !this.options.scenario && !this.options.call;
    this.stop = undefined;
    setImmediate(() => this.runTurn(plan));
  }

  private createStack(view?: StopView): CallStack {
    const { target, heldException } = this.debuggee;
    const isExceptionHeld = heldException.isHeld;
    // Inlined calls that start at the PC are normally shown as not yet entered. At an exception, the faulting
    // instruction is what matters, so they are all shown.
    const skippedInlineFrames = isExceptionHeld ? 0 : inlineStackAt(target, target.machine.cpu.pc).startingAtPc;
    return new CallStack(target, { skippedInlineFrames, ...view, isExceptionHeld });
  }

  /** Opens the ports of a new run, and closes those that only the last one had. A failure changes nothing. */
  private async reopenPorts({ options: { jtagPort, scenario }, launched }: Debuggee): Promise<void> {
    const isJtagKept = jtagPort === this.loadedDebuggee?.options.jtagPort;
    const server = isJtagKept || jtagPort === undefined ? undefined : await this.serveJtag(jtagPort, this.applyInput);
    try {
      if (scenario) this.uartPorts.close();
      else await this.uartPorts.open(launched);
    } catch (error) {
      server?.close();
      throw error;
    }
    if (isJtagKept) return;
    this.jtagServer?.close();
    this.jtagServer = server;
    if (server) this.print(`JTAG: remote_bitbang on ${server.address}\n`);
  }

  /** Runs `plan` for up to `TURN_MILLISECONDS`, and schedules its next turn unless it has ended or been discarded. */
  private runTurn(plan: ThreadPlan): void {
    if (this.plan !== plan) return;
    const deadline = performance.now() + TURN_MILLISECONDS;
    if (!this.isPlanReverse) this.debuggee.feedUart();
    let delay = 0;
    while (delay < 1 && performance.now() < deadline) {
      const { done, value } = this.advancePlan(plan);
      if (done) {
        const isExit = value.kind === "exit" && this.mayStopAtExit;
        return this.reportStop((isExit ? this.exceptionBreakpoints.stopForExit(value.code) : undefined) ?? value);
      }
      if (!this.isPlanReverse) delay = this.millisecondsToWait();
    }
    if (!this.isPlanReverse) this.debuggee.waitReporter.onRunning();
    if (delay >= 1) setTimeout(() => this.runTurn(plan), delay);
    else setImmediate(() => this.runTurn(plan));
    this.output.flush();
  }

  /** How long a forward plan should wait before it goes on. */
  private millisecondsToWait(): number {
    const { history, target } = this.debuggee;
    // Firmware that floods its output is slowed, or the response to Pause would queue behind all that it printed.
    if (this.output.isFull) return this.output.millisecondsToDisplay;
    if (this.uartPorts.isCongested && !history.isReplaying) return DORMANT_POLL_MILLISECONDS;
    if (target.machine.dormant && !history.isReplaying) return DORMANT_POLL_MILLISECONDS;
    return this.throttle.millisecondsToWait(target.machine);
  }

  /** Runs `plan` to its next yield. If the plan throws, the chip pauses, so that the session stays usable. */
  private advancePlan(plan: ThreadPlan): IteratorResult<void, DebugStop> {
    try {
      return plan.next();
    } catch (error) {
      this.print(`The chip has paused, because the debugger failed: ${messageOf(error)}\n`);
      return { done: true, value: { kind: "pause" } };
    }
  }

  /** Ends the thread plan in progress, if any, and tells the listener why the chip has stopped. */
  private reportStop(cause: DebugStop): void {
    this.discardPlan();
    const stop = this.stopAt.onStop(cause, this.target.machine.cpu.pc);
    this.stop = stop;
    if ("note" in stop && stop.note) this.print(`${stop.note}.\n`);
    if ("view" in stop) this.cachedStack = this.createStack(stop.view);
    const row = this.target.info.lines.rowAt(this.target.machine.cpu.pc);
    if (row && stop.kind !== "exit") this.target.staleSources.check(row.file);
    // A new symbol may change how the stack unwinds.
    if (!row && stop.kind !== "exit" && listingOf(this.target).findFunction(this.stack)) this.refreshStack();
    this.listener.stopped(stop);
  }
}
