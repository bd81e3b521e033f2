import type { ResetSource } from "../../emulator/spec/reset-sources";
import { InputError, messageOf } from "../common/errors";
import type { LoopbackServer } from "../common/loopback";
import type { Apply } from "../history/replayer";
import type { Scope } from "../inspect/expression/lookup";
import { type Frame, functionsAt, Stack, type Viewpoint } from "../inspect/stack/call-stack";
import type { Target } from "../launch/target";
import { Breakpoints } from "./breakpoints/breakpoints";
import { ExceptionBreakpoints } from "./breakpoints/exception-breakpoints";
import { Debuggee, type Judgement } from "./debuggee";
import type { DebugOptions } from "./options";
import { OutputBuffer, type OutputChannel } from "./output";
import type { Exported } from "./report-writer";
import type { Rewinder } from "./reverse/rewinder";
import { type Outcome, type RunControl, STEP, type ThreadPlan } from "./run-control";
import { Throttle } from "./throttle";

export type DebugStop = Outcome | { readonly kind: "entry" | "pause" | "goto" };

export interface DebugListener {
  stopped(stop: DebugStop): void;
  output(channel: OutputChannel, text: string): void;
  judged?(verdict: Judgement): void;
  exported?(event: Exported): void;
}

/** How long the chip runs before requests get their turn. */
const TURN_MILLISECONDS = 8;
/** How often a dormant chip is asked whether an edit or a probe has woken it. */
const DORMANT_MILLISECONDS = 20;

/** It loads a program and drives its motions. It knows no protocol. */
export class Debugger {
  readonly breakpoints = new Breakpoints((text) => this.print(text));
  readonly exceptionBreakpoints = new ExceptionBreakpoints();
  readonly throttle = new Throttle();
  /** Why the chip is standing, while it is. */
  stop?: DebugStop;
  readonly output: OutputBuffer;
  private loaded?: Debuggee;
  private isTravelling = false;
  private motion?: ThreadPlan;
  private jtag?: LoopbackServer;
  private shown?: Stack;

  constructor(
    readonly listener: DebugListener,
    /** Opens the port that the `jtagPort` option asks for. */
    private readonly serveJtag: (port: number, apply: Apply) => Promise<LoopbackServer>,
  ) {
    this.output = new OutputBuffer((channel, text) => listener.output(channel, text));
  }

  get debuggee(): Debuggee {
    if (!this.loaded) throw new InputError("No program is loaded.");
    return this.loaded;
  }

  get target(): Target {
    return this.debuggee.target;
  }

  get options(): DebugOptions {
    return this.debuggee.options;
  }

  get running(): boolean {
    return this.motion !== undefined;
  }

  /** How often the chip has been changed from outside. */
  get changes(): number {
    return this.loaded?.history.changes ?? 0;
  }

  get stack(): Stack {
    return this.running ? this.stackAs() : (this.shown ??= this.stackAs());
  }

  /** For expressions: in a frame, or by default in the innermost. A running chip has none. */
  scope(frame?: Frame): Scope {
    return { target: this.target, frame: this.running ? undefined : (frame ?? this.stack.top) };
  }

  /** Reads the files afresh. If they are bad, what was loaded before stays. */
  async load(options: DebugOptions): Promise<void> {
    const run = await Debuggee.load(options, this);
    if (options.jtagPort !== this.loaded?.options.jtagPort) await this.reopenJtag(options.jtagPort);
    this.abandon();
    this.loaded?.exports.close();
    this.loaded = run;
    this.throttle.realTime = options.speed === "realtime";
    this.exceptionBreakpoints.bindTo(run.target.machine);
    if (options.noDebug) this.exceptionBreakpoints.enabled = new Set(["unhandled"]);
    else this.breakpoints.bindTo(run.target);
  }

  begin(): void {
    if (this.options.stopOnEntry && !this.options.noDebug) this.finish({ kind: "entry" });
    else this.move((runner) => runner.proceed());
  }

  /** Starts a motion. The listener hears of its end, but never before this has returned. */
  move(choose: (runner: RunControl, stack: Stack) => ThreadPlan): void {
    this.start(choose(this.debuggee.runner, this.stack), false);
  }

  /** As `move`, through history. */
  travel(choose: (rewinder: Rewinder) => ThreadPlan): void {
    this.requireStopped();
    const { rewinder } = this.debuggee;
    this.start(rewinder.travel(choose(rewinder)), true);
  }

  requireStopped(): void {
    if (this.running) throw new InputError("The chip is running. Pause it first.");
  }

  pause(): void {
    if (this.running) this.finish({ kind: "pause" });
  }

  /** Moves the PC, and runs nothing. An exception that the chip was stopped for is not taken. */
  jump(address: number): void {
    this.edit(() => {
      this.debuggee.heldException.cancel();
      this.target.machine.cpu.pc = address;
    });
    this.finish({ kind: "goto" });
  }

  /** A standing chip goes to its reset vector, and a running one runs on from there. */
  reset(source: ResetSource): void {
    this.debuggee.heldException.release();
    this.input((machine) => machine.reset(source));
    this.exceptionBreakpoints.takePending();
    if (this.running) return;
    this.debuggee.history.step();
    this.finish({ kind: "entry" });
  }

  /** Whatever changes the chip goes through this or through `edit`, so that history has it. */
  readonly input: Apply = (action, size) => {
    this.requirePresence();
    return this.debuggee.history.input(action, size);
  };

  /** For a function that may write registers or memory. */
  edit<Result>(change: () => Result): Result {
    this.requirePresence();
    const { heldException, history } = this.debuggee;
    return heldException.recordEdit((inner) => history.edit(inner), change);
  }

  type(bytes: Uint8Array): void {
    this.requirePresence();
    this.debuggee.type(bytes);
  }

  /** After a change to registers or memory, the stack is unwound afresh. */
  edited(): void {
    const { shown } = this;
    const hasMoved = shown?.top.activation.pc !== this.target.machine.cpu.pc;
    this.shown = hasMoved ? undefined : this.stackAs(shown.view);
  }

  /** Stops running, and tells no one. */
  abandon(): void {
    this.motion?.return(STEP);
    this.motion = this.shown = this.stop = undefined;
    this.isTravelling = false;
    this.output.flush();
  }

  close(): void {
    this.abandon();
    this.loaded?.exports.close();
    this.jtag?.close();
  }

  print(text: string): void {
    this.output.add("warning", text);
    if (!this.running) this.output.flush();
  }

  /** A search through history has no moment at which a change could be made, so a change ends it. */
  private requirePresence(): void {
    if (this.isTravelling) this.pause();
  }

  private start(motion: ThreadPlan, isTravelling: boolean): void {
    this.motion = motion;
    this.isTravelling = isTravelling;
    this.stop = undefined;
    setImmediate(() => this.drive(motion));
  }

  private stackAs(view?: Viewpoint): Stack {
    const { target, heldException } = this.debuggee;
    const held = heldException.isHeld;
    // At a fault, the instruction is what matters, even if it is the first of an inlined call.
    const hidden = held ? 0 : functionsAt(target, target.machine.cpu.pc).starting;
    return new Stack(target, { hidden, ...view, held });
  }

  private async reopenJtag(port?: number): Promise<void> {
    const server = port === undefined ? undefined : await this.serveJtag(port, this.input);
    this.jtag?.close();
    this.jtag = server;
    if (server) this.print(`JTAG: remote_bitbang on ${server.address}\n`);
  }

  private drive(motion: ThreadPlan): void {
    if (this.motion !== motion) return;
    const { debuggee: run } = this;
    const { machine } = run.target;
    const deadline = performance.now() + TURN_MILLISECONDS;
    if (!this.isTravelling) run.feed();
    let wait = 0;
    while (wait < 1 && performance.now() < deadline) {
      const { done, value } = this.advance(motion);
      if (done) return this.finish(value);
      if (this.isTravelling) continue;
      const isDormant = machine.dormant && !run.history.isPast;
      // Firmware that floods its output waits, or the answer to Pause would queue behind all that it printed.
      wait = this.output.full
        ? this.output.millisecondsToShow
        : isDormant
          ? DORMANT_MILLISECONDS
          : this.throttle.lead(machine);
    }
    if (wait >= 1) setTimeout(() => this.drive(motion), wait);
    else setImmediate(() => this.drive(motion));
    this.output.flush();
  }

  /** A motion that fails leaves the chip paused, and the debugger of use. */
  private advance(motion: ThreadPlan): IteratorResult<void, DebugStop> {
    try {
      return motion.next();
    } catch (error) {
      this.print(`The chip has paused, because the debugger failed: ${messageOf(error)}\n`);
      return { done: true, value: { kind: "pause" } };
    }
  }

  private finish(stop: DebugStop): void {
    this.abandon();
    this.stop = stop;
    if ("note" in stop && stop.note) this.print(`${stop.note}.\n`);
    if ("view" in stop) this.shown = this.stackAs(stop.view);
    this.listener.stopped(stop);
  }
}
