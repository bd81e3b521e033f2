import { StringDecoder } from "node:string_decoder";
import type { Report } from "../../emulator/core/causes";
import { durationText, hex } from "../../emulator/util/format";
import { TAP_SECONDS } from "../common/constants";
import { InputError } from "../common/errors";
import { suggestion } from "../common/suggest";
import type { Apply } from "../history/replayer";
import { checkSyntax, evaluate } from "../inspect/expression/evaluate";
import { operandOf } from "../inspect/values/value";
import type { Target } from "../launch/target";
import { reportText } from "../launch/warnings";
import { type Expectation, expectationOf, type Observed } from "./expectations";
import type { Scenario } from "./file";
import type { Step } from "./schema";

/** Without a message, the scenario has passed. */
export interface Verdict {
  readonly message?: string;
  readonly line?: number;
}

/** It yields the time, in crystal clocks, at which it wants its next turn. It may get one sooner. */
type Waiting<Result> = Generator<number, Result>;

const USUAL_DEADLINE_SECONDS = 1;
const POLL = { seconds: 1e-5, most: 10_000 };
/** How often text is offered again to a UART that had no room for it. */
const TYPING_SECONDS = 1e-3;
const MAX_OUTPUT = 2 ** 24;
const MAX_RESETS = 1000;

/** Takes a scenario's steps. Whoever runs the chip gives it a turn after each slice; it sees to it that slices end in time. */
export class ScenarioRunner {
  private readonly observed: Observed = { output: "", resets: [] };
  private readonly decoder = new StringDecoder();
  private readonly script: Waiting<Verdict>;
  private readonly start: number;
  private unsent: Uint8Array = new Uint8Array();
  private nextTyping = 0;
  private index = 0;
  private awaitsOutput = false;
  /** Its position in the run, so that a replay does not bring it again. */
  private lastReset = -1;
  private isInjecting = false;

  constructor(
    private readonly scenario: Scenario,
    private readonly target: Target,
    private readonly apply: Apply,
  ) {
    const { machine } = target;
    for (const [index, step] of scenario.steps.entries()) this.inStep(index, () => this.check(step));
    this.script = this.play();
    this.start = machine.yieldAt = this.now;
  }

  hearOutput(bytes: Uint8Array): void {
    const { observed } = this;
    observed.output += this.decoder.write(bytes);
    if (observed.output.length > 2 * MAX_OUTPUT) observed.output = observed.output.slice(-MAX_OUTPUT);
    if (this.awaitsOutput) this.target.machine.requestYield();
  }

  hear(report: Report): void {
    const { resets } = this.observed;
    const { position } = this.target.machine.time;
    if (!report.source || position <= this.lastReset) return;
    this.lastReset = position;
    if (this.isInjecting || resets.length >= MAX_RESETS) return;
    resets.push({ source: report.source, text: `at ${this.when} came a ${reportText(report, this.target.symbols)}` });
    this.target.machine.requestYield();
  }

  /** For a semihosted read: text that the UART has had no room for. */
  read(length: number): Uint8Array {
    const taken = this.unsent.subarray(0, length);
    this.unsent = this.unsent.subarray(length);
    return taken;
  }

  /** Gives the verdict once there is one. */
  attend(): Verdict | undefined {
    const { machine } = this.target;
    const { done, value } = this.inStep(this.index, () => this.script.next());
    if (this.unsent.length > 0 && this.now >= this.nextTyping) this.type();
    machine.yieldAt = done ? Infinity : Math.min(value, this.unsent.length > 0 ? this.nextTyping : Infinity);
    return done ? value : undefined;
  }

  private get now(): number {
    return this.target.machine.time.crystalClocks;
  }

  private get when(): string {
    const { crystalHz, cycles } = this.target.machine.time;
    return `${durationText((this.now - this.start) / crystalHz)} (cycle ${cycles})`;
  }

  /** Why the chip can never go on, if it cannot. */
  private get end(): string | undefined {
    const { machine, symbols } = this.target;
    const { halted } = machine;
    return (
      halted &&
      (halted.kind === "exit" ? `the firmware exited with code ${halted.code}` : reportText(halted.report, symbols))
    );
  }

  private clocks(seconds: number): number {
    return Math.round(seconds * this.target.machine.time.crystalHz);
  }

  private inStep<Result>(index: number, action: () => Result): Result {
    try {
      return action();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const at = Math.max(index, this.index);
      throw new InputError(`${this.scenario.path}: line ${this.scenario.lineOf(at)}: ${error.message}`);
    }
  }

  private check({ press, send, expect, equals }: Step): void {
    const { target } = this;
    const { devices } = target.machine.board;
    const buttons = devices.flatMap(({ type, name }) => (type === "button" ? name : []));
    if (press !== undefined && !buttons.includes(press))
      throw new InputError(`the board has no button named "${press}"${suggestion(press, buttons)}`);
    if (send && !this.scenario.launch.semihosting && !devices.some(({ type }) => type === "uart16550"))
      throw new InputError("the board has no UART to send to");
    for (const text of [expect, equals]) if (typeof text === "string") checkSyntax({ target }, text);
  }

  private *play(): Waiting<Verdict> {
    const { scenario, observed } = this;
    for (const [index, step] of scenario.steps.entries()) {
      this.index = index;
      const failure = (yield* this.wait(step)) ?? (yield* this.take(step));
      if (failure) return this.failed(failure);
    }
    const isStuck = this.target.machine.halted?.kind === "fault";
    if (observed.resets.length === 0 && !isStuck) return {};
    return this.failed(isStuck ? `expected the chip to run on, but at ${this.when}: ${this.end}` : "expected no reset");
  }

  private failed(text: string): Verdict {
    const reset = this.observed.resets.at(0);
    return { message: reset ? `${text}; ${reset.text}` : text, line: this.scenario.lineOf(this.index) };
  }

  private *wait({ at, after = 0 }: Step): Waiting<string | undefined> {
    const due = at === undefined ? this.now + this.clocks(after) : this.start + this.clocks(at);
    while (this.now < due) {
      if (this.end) return `expected the chip to run on, but at ${this.when}: ${this.end}`;
      yield due;
    }
    return undefined;
  }

  private *take(step: Step): Waiting<string | undefined> {
    const { machine } = this.target;
    const expectation = expectationOf(step, this.target, this.observed);
    if (!expectation) {
      this.act(step);
      return undefined;
    }
    const { within = expectation.isEvent ? USUAL_DEADLINE_SECONDS : 0, for: lasting = 0, expectPin } = step;
    this.awaitsOutput = step.expectOutput !== undefined;
    const stopWatching =
      expectPin === undefined ? undefined : machine.pins.watch(expectPin, () => machine.requestYield());
    const isMet = yield* this.until(expectation, true, within);
    const isBroken = isMet && lasting > 0 && (yield* this.until(expectation, false, lasting));
    stopWatching?.();
    this.awaitsOutput = false;
    if (isMet && !isBroken) return undefined;
    const limit = isMet ? ` for ${durationText(lasting)}` : within > 0 ? ` within ${durationText(within)}` : "";
    const found = this.end
      ? [step.expectExit === undefined ? expectation.found() : [], this.end].flat().join(", and ")
      : reportText({ message: expectation.found(), pc: machine.cpu.pc }, this.target.symbols);
    return `expected ${expectation.text}${limit}, but at ${this.when} ${found}`;
  }

  /** Says whether an expectation comes to be met, or not met, in so many seconds. */
  private *until(expectation: Expectation, isWanted: boolean, seconds: number): Waiting<boolean> {
    const deadline = this.now + this.clocks(seconds);
    const period = expectation.isPolled
      ? Math.max(1, this.clocks(Math.max(POLL.seconds, seconds / POLL.most)))
      : Infinity;
    for (;;) {
      if (expectation.isMet() === isWanted) return true;
      if (this.now >= deadline || this.end) return false;
      const due = Math.min(deadline, this.now + period);
      do yield due;
      while (expectation.isPolled && this.now < due && !this.end);
    }
  }

  private act({ send, drive, level, press, reset, busError, oscillator, for: seconds = TAP_SECONDS }: Step): void {
    const { apply, target } = this;
    this.isInjecting = reset !== undefined || drive === "RESET";
    if (send !== undefined) {
      this.unsent = Buffer.concat([this.unsent, Buffer.from(send)]);
      this.type();
    }
    if (drive) apply(({ pins }) => pins.drive(drive, level === "z" ? undefined : level));
    if (press) apply((machine) => machine.press(press, seconds));
    if (reset) apply((machine) => machine.reset(reset));
    if (oscillator) apply(({ clocks }) => clocks.setOscillator(oscillator === "run"));
    if (busError !== undefined) {
      const address = Number(operandOf(evaluate({ target }, String(busError))).value) >>> 0;
      if (target.machine.debug.decoder.isInternal(address))
        throw new InputError(`${hex(address)} is inside the chip, and not on its bus`);
      apply((machine) => machine.injectBusError(address));
    }
    this.isInjecting = false;
  }

  private type(): void {
    const { unsent } = this;
    this.read(this.apply((machine) => machine.send(unsent)));
    this.nextTyping = this.now + this.clocks(TYPING_SECONDS);
  }
}
