import { AtomicFile } from "../common/atomic-file";
import { InputError } from "../common/errors";
import { History } from "../history/history";
import { launchForCalls, originOf } from "../inspect/routine/call-routine";
import { launch, type LaunchObserver } from "../launch/launch";
import type { LaunchResult } from "../launch/options";
import { serializeSnapshot } from "../launch/snapshot-file";
import { createTarget, type Target } from "../launch/target";
import type { UartPorts } from "../launch/uart-ports";
import { onlyCalls } from "../scenario/call-step";
import { ScenarioRunner } from "../scenario/scenario-runner";
import type { Breakpoints } from "./breakpoints/breakpoints";
import type { ExceptionBreakpoints } from "./breakpoints/exception-breakpoints";
import { type DebuggedCall, launchCall } from "./debugged-call";
import { HeldException } from "./held-exception";
import type { DebugOptions } from "./options";
import type { OutputBuffer } from "./output";
import { ReportWriter } from "./report-writer";
import { Rewinder } from "./reverse/rewinder";
import { type PlanStop, RunControl } from "./run-control";
import type { Throttle } from "./throttle";
import { WaitReporter } from "./wait-reporter";

/** How a scenario ended. This is the body of the `mpc509/verdict` event. */
export interface ScenarioEndedEvent {
  readonly passed: boolean;
  readonly failure?: string;
}

/** The parts of the `Debugger` that a debuggee uses. They survive a restart. */
interface DebuggeeOwner {
  readonly breakpoints: Breakpoints;
  readonly exceptionBreakpoints: ExceptionBreakpoints;
  readonly throttle: Throttle;
  readonly output: OutputBuffer;
  readonly uartPorts: UartPorts;
  readonly listener: { scenarioEnded?(result: ScenarioEndedEvent): void };
  print(text: string): void;
}

const MAX_PENDING_INPUT_BYTES = 2 ** 24;

function launchDebuggee(options: DebugOptions, observer: LaunchObserver): Promise<LaunchResult> {
  const { call, scenario } = options;
  if (call) return launchCall(options, call, observer);
  return scenario && onlyCalls(scenario)
    ? launchForCalls(options, observer)
    : launch(options, observer, { persists: !scenario });
}

/** One launch of a program: the machine, its history, its input and output, and the scenario that drives it, if any. */
export class Debuggee {
  readonly target: Target;
  readonly history: History;
  readonly heldException: HeldException;
  readonly runControl: RunControl;
  readonly rewinder: Rewinder;
  readonly reportWriter: ReportWriter;
  readonly waitReporter: WaitReporter;
  /** Set while a scenario has steps left to run. */
  private scenarioRunner?: ScenarioRunner;
  /** Input from the user that neither the UART nor a semihosted read has taken yet. */
  private pendingInput: Uint8Array = new Uint8Array();

  private constructor(
    readonly options: DebugOptions,
    readonly launched: LaunchResult & { readonly call?: DebuggedCall },
    private readonly owner: DebuggeeOwner,
  ) {
    const { breakpoints, exceptionBreakpoints, throttle } = owner;
    const target = createTarget(launched, (text) => owner.print(`warning: ${text}\n`), options.sourceMap, options.cwd);
    const machineOptions = { semihosting: launched.originalOptions.semihosting, engine: options.engine };
    const history = new History(target.machine, machineOptions, options.historyMegabytes);
    this.target = target;
    this.history = history;
    this.heldException = new HeldException(target.machine);
    this.runControl = new RunControl(target, history, breakpoints, exceptionBreakpoints, this.heldException, throttle);
    this.rewinder = new Rewinder(target, history, breakpoints, exceptionBreakpoints, this.heldException);
    this.reportWriter = new ReportWriter(target, history);
    this.waitReporter = new WaitReporter(launched, (text) => owner.print(text));
    if (options.scenario)
      this.scenarioRunner = new ScenarioRunner(options.scenario, target, (action) => history.recordInput(action), {
        origin: originOf(launched),
        print: (text) => owner.print(text),
      });
    const { call } = launched;
    this.runControl.callEnd = call && {
      address: call.returnAddress,
      stops: !options.noDebug,
      report: () => owner.print(call.describeReturn(history.changeCount > 0)),
    };
    this.runControl.pollScenario = () => this.pollScenario();
    history.forked.listen(() => this.onFork());
    // The chip may be paused, and then no stop would report the failure.
    history.deviceFailed.listen((message) => owner.print(`${message}\n`));
  }

  static async load(options: DebugOptions, owner: DebuggeeOwner): Promise<Debuggee> {
    // The machine needs its callbacks before the debuggee that serves them can be made.
    let debuggee: Debuggee | undefined = undefined;
    const launched = await launchDebuggee(options, {
      read: (length) => debuggee?.serveRead(length) ?? new Uint8Array(),
      write: (descriptor, bytes) => debuggee?.onOutput(descriptor, bytes),
      transmit: (uart, byte) => debuggee?.history.isReplayedInstruction || owner.uartPorts.transmit(uart, byte),
      log: (device, text) => {
        if (debuggee?.history.isReplayedInstruction && !debuggee.history.isApplyingNewInput) return;
        owner.print(`${device}: ${text}\n`);
        if (owner.output.isFull) debuggee?.target.machine.requestYield();
      },
      warn: (text) => owner.print(`warning: ${text}\n`),
      onReport: (report, isNew) => {
        owner.exceptionBreakpoints.onReport(report, isNew);
        debuggee?.scenarioRunner?.onReport(report);
      },
    });
    debuggee = new Debuggee(options, launched, owner);
    return debuggee;
  }

  /** Queues input for the UART or for semihosted reads. After a step back, this discards the later history. */
  queueInput(bytes: Uint8Array): void {
    if (this.pendingInput.length + bytes.length > MAX_PENDING_INPUT_BYTES)
      throw new InputError("The firmware has 16 MB of input unread.");
    this.history.fork();
    this.pendingInput = Buffer.concat([this.pendingInput, bytes]);
    this.feedUart();
  }

  /** Gives the UART as much pending input as it has room for. During a replay, its input comes from the log instead. */
  feedUart(): void {
    const { history, target } = this;
    // A copy, so that the log does not retain the whole buffer of pending input.
    const bytes = Uint8Array.from(history.isReplaying ? [] : this.takeInput(target.machine.roomForInput));
    if (bytes.length > 0) history.recordInput((machine) => machine.send(bytes), bytes.length);
    if (!history.isReplaying) this.owner.uartPorts.feed(target.machine, history.recordInput.bind(history));
  }

  saveSnapshot(path: string): void {
    // A held exception shows the CPU at the faulting instruction. The snapshot needs the real state, at the vector.
    const wasHeld = this.heldException.release();
    const content = serializeSnapshot(this.launched, path);
    if (wasHeld) this.heldException.hold();
    new AtomicFile(path, "the snapshot").finish(content);
  }

  private takeInput(maxLength: number): Uint8Array {
    const taken = this.pendingInput.subarray(0, maxLength);
    this.pendingInput = this.pendingInput.subarray(maxLength);
    return taken;
  }

  /** Serves a semihosted read. The user's input comes before the scenario's. */
  private serveRead(length: number): Uint8Array {
    return this.history.serveRead(() =>
      this.pendingInput.length > 0 || !this.scenarioRunner
        ? this.takeInput(length)
        : this.scenarioRunner.takeInput(length),
    );
  }

  /** Passes on what the firmware prints, except during a replay, so that nothing is printed twice. */
  private onOutput(descriptor: number, bytes: Uint8Array): void {
    if (this.history.isReplayedInstruction) return;
    const { output } = this.owner;
    output.addBytes(descriptor, bytes);
    this.scenarioRunner?.onOutput(bytes);
    if (output.isFull) this.target.machine.requestYield();
  }

  /** Runs the scenario's steps that are due. If the scenario ends, reports its result and returns the stop for it. */
  private pollScenario(): PlanStop | undefined {
    const { scenarioRunner, options, target } = this;
    let failure: string | undefined;
    try {
      const verdict = scenarioRunner?.advance();
      if (!verdict) return undefined;
      failure = verdict.message && `${options.scenario?.path}:${verdict.line}: ${verdict.message}`;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      failure = error.message;
    }
    this.endScenario();
    this.owner.print(`${failure ?? "The scenario has passed."}\n`);
    this.owner.listener.scenarioEnded?.({ passed: !failure, failure });
    if (!failure) return { kind: "exit", code: 0 };
    const { pc } = target.machine.cpu;
    return { kind: "fault", title: "Scenario failed", report: { kind: "caution", message: failure, pc } };
  }

  private endScenario(): void {
    this.scenarioRunner = undefined;
    this.target.machine.yieldAt = Infinity;
  }

  /** Drops what belonged to the discarded part of the recording: hit counts, pending input and the scenario. */
  private onFork(): void {
    const { cycles, position } = this.history.now;
    for (const { hitCounter } of this.owner.breakpoints.all) hitCounter.dropAfter(position);
    const scenarioNote = this.scenarioRunner ? ", and so are the scenario's remaining steps" : "";
    this.owner.print(`This change starts a new future: what came after cycle ${cycles} is dropped${scenarioNote}.\n`);
    this.pendingInput = new Uint8Array();
    this.endScenario();
  }
}
