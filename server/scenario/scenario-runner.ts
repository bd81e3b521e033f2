import { StringDecoder } from "node:string_decoder";
import type { Report } from "../../emulator/core/causes";
import { formatDuration, hex } from "../../emulator/util/format";
import { BUTTON_TAP_SECONDS } from "../common/constants";
import { InputError } from "../common/errors";
import { didYouMean } from "../common/suggest";
import type { ApplyInput } from "../history/replayer";
import { checkSyntax, evaluate } from "../inspect/expression/evaluate";
import { toCallRequest } from "../inspect/routine/schema";
import { requireNamedValue, requireSettable } from "../inspect/values/named-values";
import { readScalar } from "../inspect/values/value";
import type { Target } from "../launch/target";
import { formatReport } from "../launch/warnings";
import { type CallHost, runCallStep } from "./call-step";
import { createExpectation, type Expectation, type UnmatchedEvents } from "./expectations";
import type { Scenario } from "./file";
import type { Step } from "./schema";

/** Why a scenario failed, and the line of the step that failed. A scenario that passed has neither. */
export interface Verdict {
  readonly message?: string;
  readonly line?: number;
}

/**
 * Code that waits in chip time. It yields the time, in crystal clocks, at which it must be resumed. It may be resumed
 * sooner, so it always yields in a loop that checks the time.
 */
type Coroutine<Result> = Generator<number, Result>;

/** The default of `within` for output, resets and exits. */
const DEFAULT_TIMEOUT_SECONDS = 1;
/** An expression is polled at this interval, or less often if the wait would take more than `MAX_POLLS_PER_WAIT`. */
const MIN_POLL_SECONDS = 1e-5;
const MAX_POLLS_PER_WAIT = 10_000;
/** The interval at which text is offered again to a UART that had no room for it. */
const SEND_RETRY_SECONDS = 1e-3;
const MAX_UNMATCHED_CHARACTERS = 2 ** 24;
const MAX_UNMATCHED_RESETS = 1000;

/**
 * Executes a scenario's steps. It does not run the machine itself: its owner does, in slices, and calls `advance`
 * before the first slice and after each one. The runner makes a slice end exactly when a step is due, through
 * `machine.yieldAt` and `machine.requestYield`, so the outcome does not depend on the length of the slices.
 *
 * Times are counted in crystal clocks, whose rate firmware cannot change.
 */
export class ScenarioRunner {
  private readonly unmatched: UnmatchedEvents = { output: "", resets: [] };
  private readonly decoder = new StringDecoder();
  private readonly coroutine: Coroutine<Verdict>;
  private readonly startTime: number;
  /** The text of `send` steps that the UART has not yet had room for. */
  private pendingInput: Uint8Array = new Uint8Array();
  private nextSendTime = 0;
  private stepIndex = 0;
  private isWaitingForOutput = false;
  /** The `time.position` of the latest reset, so that a reset which the debugger replays is not counted twice. */
  private lastResetPosition = -1;
  /** True while a step itself resets the chip. Such a reset needs no `expectReset`. */
  private isInjectingReset = false;

  constructor(
    private readonly scenario: Scenario,
    private readonly target: Target,
    /** Every input goes through this function, so that the debugger can record it for replay. */
    private readonly applyInput: ApplyInput,
    private readonly callHost: CallHost,
  ) {
    for (const [index, step] of scenario.steps.entries()) this.withStepLocation(index, () => this.validateStep(step));
    this.coroutine = this.runSteps();
    this.startTime = this.now;
    target.machine.yieldAt = this.startTime;
  }

  /** The owner calls this with everything that the firmware prints. */
  onOutput(bytes: Uint8Array): void {
    const { unmatched } = this;
    unmatched.output += this.decoder.write(bytes);
    if (unmatched.output.length > 2 * MAX_UNMATCHED_CHARACTERS)
      unmatched.output = unmatched.output.slice(-MAX_UNMATCHED_CHARACTERS);
    if (this.isWaitingForOutput) this.target.machine.requestYield();
  }

  /** The owner calls this with each of the machine's reports. Only resets, which have a `source`, matter here. */
  onReport(report: Report): void {
    const { machine, symbols } = this.target;
    const { resets } = this.unmatched;
    const { position } = machine.time;
    if (!report.source || position <= this.lastResetPosition) return;
    this.lastResetPosition = position;
    if (this.isInjectingReset || resets.length >= MAX_UNMATCHED_RESETS) return;
    resets.push({
      source: report.source,
      description: `at ${this.formatNow()} there was a ${formatReport(report, symbols)}`,
    });
    machine.requestYield();
  }

  /** Removes and returns up to `length` bytes of pending input. The owner calls this to serve a semihosted read. */
  takeInput(length: number): Uint8Array {
    const taken = this.pendingInput.subarray(0, length);
    this.pendingInput = this.pendingInput.subarray(length);
    return taken;
  }

  /** Executes the steps that are due, and sets the end of the next slice. Returns the verdict once there is one. */
  advance(): Verdict | undefined {
    const { machine } = this.target;
    const next = this.withStepLocation(this.stepIndex, () => this.coroutine.next());
    if (this.pendingInput.length > 0 && this.now >= this.nextSendTime) this.sendPendingInput();
    if (next.done) {
      machine.yieldAt = Infinity;
      return next.value;
    }
    machine.yieldAt = Math.min(next.value, this.pendingInput.length > 0 ? this.nextSendTime : Infinity);
    return undefined;
  }

  private get now(): number {
    return this.target.machine.time.crystalClocks;
  }

  /** Why the chip has halted permanently, or undefined if it can still run. */
  private get haltReason(): string | undefined {
    const { machine, symbols } = this.target;
    const { halted } = machine;
    if (!halted) return undefined;
    return halted.kind === "exit"
      ? `the firmware exited with code ${halted.code}`
      : formatReport(halted.report, symbols);
  }

  private formatNow(): string {
    const { crystalHz, cycles } = this.target.machine.time;
    return `${formatDuration((this.now - this.startTime) / crystalHz)} (cycle ${cycles})`;
  }

  private formatUnexpectedHalt(): string {
    return `expected the chip to keep running, but at ${this.formatNow()}: ${this.haltReason}`;
  }

  private toCrystalClocks(seconds: number): number {
    return Math.round(seconds * this.target.machine.time.crystalHz);
  }

  /** Runs `action`, and puts the file's name and the step's line before the message of any `InputError` from it. */
  private withStepLocation<Result>(index: number, action: () => Result): Result {
    try {
      return action();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      // The action may have moved on to a later step before it failed.
      const line = this.scenario.lineOf(Math.max(index, this.stepIndex));
      throw new InputError(`${this.scenario.path}: line ${line}: ${error.message}`);
    }
  }

  /** Makes the checks that the schema cannot, because they need the board or the expression parser. */
  private validateStep({ press, send, set, value = NaN, expect, expectValue, equals }: Step): void {
    const { target } = this;
    const { devices } = target.machine.board;
    const buttons = devices.filter(({ type }) => type === "button").map(({ name }) => name);
    if (press !== undefined && !buttons.includes(press))
      throw new InputError(`the board has no button named "${press}"${didYouMean(press, buttons)}`);
    if (send && !this.scenario.launch.semihosting && !devices.some(({ type }) => type === "uart16550"))
      throw new InputError("the board has no UART to send to");
    if (set !== undefined) requireSettable(target.machine, set, value);
    if (expectValue !== undefined) requireNamedValue(target.machine, expectValue);
    for (const expression of [expect, equals]) if (typeof expression === "string") checkSyntax({ target }, expression);
  }

  private *runSteps(): Coroutine<Verdict> {
    for (const [index, step] of this.scenario.steps.entries()) {
      this.stepIndex = index;
      const failure = (yield* this.waitUntilDue(step)) ?? (yield* this.runStep(step));
      if (failure) return this.fail(failure);
    }
    // A fault, or a reset that no step expected, fails the scenario even though every step has passed.
    if (this.target.machine.halted?.kind === "fault") return this.fail(this.formatUnexpectedHalt());
    if (this.unmatched.resets.length > 0) return this.fail("expected no reset");
    return {};
  }

  /** The message also names the first unexpected reset, which is often the real cause. */
  private fail(message: string): Verdict {
    const reset = this.unmatched.resets.at(0);
    return {
      message: reset ? `${message}; ${reset.description}` : message,
      line: this.scenario.lineOf(this.stepIndex),
    };
  }

  /** Waits for a step's `at` or `after`. Returns a failure message if the chip halts first. */
  private *waitUntilDue({ at, after = 0 }: Step): Coroutine<string | undefined> {
    const dueTime =
      at === undefined ? this.now + this.toCrystalClocks(after) : this.startTime + this.toCrystalClocks(at);
    while (this.now < dueTime) {
      if (this.haltReason) return this.formatUnexpectedHalt();
      yield dueTime;
    }
    return undefined;
  }

  /** Applies a step's input, or waits for its expectation. Returns a failure message if the expectation fails. */
  private *runStep(step: Step): Coroutine<string | undefined> {
    const { machine } = this.target;
    if (step.call) return runCallStep(this.target, this.callHost, toCallRequest(step.call), step);
    const expectation = createExpectation(step, this.target, this.unmatched);
    if (!expectation) {
      this.applyStepInput(step);
      return undefined;
    }
    const { within = expectation.isEvent ? DEFAULT_TIMEOUT_SECONDS : 0, for: holdSeconds = 0 } = step;
    this.isWaitingForOutput = step.expectOutput !== undefined;
    const stopWatching = expectation.watch?.(() => machine.requestYield());
    const becameTrue = yield* this.waitFor(expectation, true, within);
    const becameFalseAgain = becameTrue && holdSeconds > 0 && (yield* this.waitFor(expectation, false, holdSeconds));
    stopWatching?.();
    this.isWaitingForOutput = false;

    if (!becameTrue)
      return this.formatFailure(step, expectation, within > 0 ? ` within ${formatDuration(within)}` : "");
    if (becameFalseAgain) return this.formatFailure(step, expectation, ` for ${formatDuration(holdSeconds)}`);
    return undefined;
  }

  private formatFailure(step: Step, expectation: Expectation, timeLimit: string): string {
    const { machine, symbols } = this.target;
    const { haltReason } = this;
    let actual: string;
    if (!haltReason) actual = formatReport({ message: expectation.describeActual(), pc: machine.cpu.pc }, symbols);
    else if (step.expectExit !== undefined) actual = haltReason;
    else actual = `${expectation.describeActual()}, and ${haltReason}`;
    return `expected ${expectation.description}${timeLimit}, but at ${this.formatNow()} ${actual}`;
  }

  /** Waits until `expectation.isMet()` equals `wanted`. Returns false if the time runs out or the chip halts first. */
  private *waitFor(expectation: Expectation, wanted: boolean, timeoutSeconds: number): Coroutine<boolean> {
    const deadline = this.now + this.toCrystalClocks(timeoutSeconds);
    const pollSeconds = Math.max(MIN_POLL_SECONDS, timeoutSeconds / MAX_POLLS_PER_WAIT);
    const pollInterval = expectation.isPolled ? Math.max(1, this.toCrystalClocks(pollSeconds)) : Infinity;
    for (;;) {
      if (expectation.isMet() === wanted) return true;
      if (this.now >= deadline || this.haltReason) return false;
      const dueTime = Math.min(deadline, this.now + pollInterval);
      // A polled expectation is tested only at its own times, wherever else the owner's slices happen to end.
      do yield dueTime;
      while (expectation.isPolled && this.now < dueTime && !this.haltReason);
    }
  }

  private applyStepInput(step: Step): void {
    const { send, drive, level, press, reset, busError, oscillator, for: pressSeconds = BUTTON_TAP_SECONDS } = step;
    const { applyInput, target } = this;
    this.isInjectingReset = reset !== undefined || drive === "RESET";
    if (send !== undefined) {
      this.pendingInput = Buffer.concat([this.pendingInput, Buffer.from(send)]);
      this.sendPendingInput();
    }
    if (drive) applyInput(({ pins }) => pins.drive(drive, level === "z" ? undefined : level));
    if (press) applyInput((machine) => machine.press(press, pressSeconds));
    if (step.set !== undefined) {
      const { id } = requireNamedValue(target.machine, step.set);
      const { value = NaN } = step;
      applyInput(({ deviceValues }) => deviceValues.set(id, value));
    }
    if (reset) applyInput((machine) => machine.reset(reset));
    if (oscillator) applyInput(({ clocks }) => clocks.setOscillator(oscillator === "run"));
    if (busError !== undefined) {
      const address = Number(readScalar(evaluate({ target }, String(busError))).value) >>> 0;
      if (target.machine.debug.decoder.isInternal(address))
        throw new InputError(`${hex(address)} is inside the chip, and not on its bus`);
      applyInput((machine) => machine.injectBusError(address));
    }
    this.isInjectingReset = false;
  }

  /** Gives the UART as much of the pending input as it has room for. */
  private sendPendingInput(): void {
    // The action may be replayed later, so it must capture the bytes and not read the field.
    const bytes = this.pendingInput;
    const acceptedCount = this.applyInput((machine) => machine.send(bytes));
    this.pendingInput = this.pendingInput.subarray(acceptedCount);
    this.nextSendTime = this.now + this.toCrystalClocks(SEND_RETRY_SECONDS);
  }
}
