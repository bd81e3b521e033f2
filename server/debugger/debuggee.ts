import { AtomicFile } from "../common/atomic-file";
import { InputError } from "../common/errors";
import { History } from "../history/history";
import { launch } from "../launch/launch";
import type { Launched } from "../launch/options";
import { snapshotOf } from "../launch/snapshot-file";
import { type Target, targetOf } from "../launch/target";
import { ScenarioRunner } from "../scenario/scenario-runner";
import type { Breakpoints } from "./breakpoints/breakpoints";
import type { ExceptionBreakpoints } from "./breakpoints/exception-breakpoints";
import { HeldException } from "./held-exception";
import type { DebugOptions } from "./options";
import type { OutputBuffer } from "./output";
import { ReportWriter } from "./report-writer";
import { Rewinder } from "./reverse/rewinder";
import { type Outcome, RunControl } from "./run-control";
import type { Throttle } from "./throttle";

/** How a scenario has ended. */
export interface Judgement {
  readonly passed: boolean;
  readonly failure?: string;
}

/** What lasts from one run to the next. */
interface Surroundings {
  readonly breakpoints: Breakpoints;
  readonly exceptionBreakpoints: ExceptionBreakpoints;
  readonly throttle: Throttle;
  readonly output: OutputBuffer;
  readonly listener: { judged?(verdict: Judgement): void };
  print(text: string): void;
}

const LARGEST_INPUT = 2 ** 24;

/** One program under the debugger, from its launch: the machine, its history, and what passes in and out. */
export class Debuggee {
  readonly target: Target;
  readonly history: History;
  readonly heldException: HeldException;
  readonly runner: RunControl;
  readonly rewinder: Rewinder;
  readonly exports: ReportWriter;
  private director?: ScenarioRunner;
  /** What has been typed, and the UART has had no room for. */
  private typed: Uint8Array = new Uint8Array();

  private constructor(
    readonly options: DebugOptions,
    private readonly launched: Launched,
    private readonly around: Surroundings,
  ) {
    const { breakpoints, exceptionBreakpoints, throttle } = around;
    const target = (this.target = targetOf(launched, (text) => around.print(`warning: ${text}\n`), options.sourceMap));
    const kind = { semihosting: launched.origin.semihosting, engine: options.engine };
    const history = (this.history = new History(target.machine, kind, options.historyMegabytes));
    this.heldException = new HeldException(target.machine);
    this.runner = new RunControl(target, history, breakpoints, exceptionBreakpoints, this.heldException, throttle);
    this.rewinder = new Rewinder(target, history, breakpoints, exceptionBreakpoints, this.heldException);
    this.exports = new ReportWriter(target, history);
    this.director = options.scenario && new ScenarioRunner(options.scenario, target, (action) => history.input(action));
    this.runner.director = () => this.direct();
    history.forked.listen(() => this.forked());
  }

  static async load(options: DebugOptions, around: Surroundings): Promise<Debuggee> {
    let run: Debuggee | undefined = undefined;
    const launched = await launch(options, {
      read: (length) => run?.read(length) ?? new Uint8Array(),
      write: (descriptor, bytes) => run?.write(descriptor, bytes),
      warn: (text) => around.print(`warning: ${text}\n`),
      onReport: (report, isNew) => {
        around.exceptionBreakpoints.onReport(report, isNew);
        run?.director?.hear(report);
      },
    });
    return (run = new Debuggee(options, launched, around));
  }

  /** Input for the UART, or for a semihosted read. */
  type(bytes: Uint8Array): void {
    if (this.typed.length + bytes.length > LARGEST_INPUT)
      throw new InputError("The firmware has 16 MB of input unread.");
    this.history.fork();
    this.typed = Buffer.concat([this.typed, bytes]);
    this.feed();
  }

  /** Gives the UART as much of what has been typed as it has room for. */
  feed(): void {
    const { history, target } = this;
    const bytes = Uint8Array.from(history.isPast ? [] : this.take(target.machine.roomForInput));
    if (bytes.length > 0) history.input((machine) => machine.send(bytes), bytes.length);
  }

  saveSnapshot(path: string): void {
    const wasHeld = this.heldException.release();
    const content = snapshotOf(this.launched, path);
    if (wasHeld) this.heldException.hold();
    new AtomicFile(path, "the snapshot").finish(content);
  }

  private take(length: number): Uint8Array {
    const taken = this.typed.subarray(0, length);
    this.typed = this.typed.subarray(length);
    return taken;
  }

  private read(length: number): Uint8Array {
    return this.history.read(() =>
      this.typed.length > 0 || !this.director ? this.take(length) : this.director.read(length),
    );
  }

  private write(descriptor: number, bytes: Uint8Array): void {
    if (this.history.isRepeat) return;
    const { output } = this.around;
    output.addBytes(descriptor, bytes);
    this.director?.hearOutput(bytes);
    if (output.full) this.target.machine.requestYield();
  }

  private direct(): Outcome | undefined {
    const { director, options, target } = this;
    let message: string | undefined;
    try {
      const verdict = director?.attend();
      if (!verdict) return undefined;
      message = verdict.message && `${options.scenario?.path}:${verdict.line}: ${verdict.message}`;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      message = error.message;
    }
    this.dismissDirector();
    this.around.print(`${message ?? "The scenario has passed."}\n`);
    this.around.listener.judged?.({ passed: !message, failure: message });
    if (!message) return { kind: "exit", code: 0 };
    return { kind: "fault", title: "Scenario failed", report: { kind: "caution", message, pc: target.machine.cpu.pc } };
  }

  private dismissDirector(): void {
    this.director = undefined;
    this.target.machine.yieldAt = Infinity;
  }

  private forked(): void {
    const { breakpoints } = this.around;
    const { cycles, position } = this.history.now;
    for (const { tally } of breakpoints.all) tally.forgetAfter(position);
    const rest = this.director ? ", and so are the scenario's remaining steps" : "";
    this.around.print(`This change starts a new future: what came after cycle ${cycles} is dropped${rest}.\n`);
    this.typed = new Uint8Array();
    this.dismissDirector();
  }
}
