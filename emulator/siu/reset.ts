import type { Context } from "../core/context";
import type { Timer } from "../core/scheduler";
import { Signal } from "../core/signal";
import { Stall } from "../core/stalls";
import type { Layout } from "../core/state";
import { wordBits } from "../spec/parts";
import { RSR } from "../spec/registers/siu";
import { RESET_SOURCES, type ResetSource } from "../spec/reset-sources";
import { bitMask } from "../util/bits";
import type { Clocks } from "./clocks";

/** 5.6.10: these reset the clocks too. */
const CLOCK_RESETS =
  RESET_SOURCES.external.flag.mask | RESET_SOURCES.oscillator.flag.mask | RESET_SOURCES.lock.flag.mask;

/** 5.8.3.1: the last bit of each group of the data bus says whether the next group is taken from the pins too. */
const GROUP_ENDS = [5, 13, 21, 31];
const releasesEarly = wordBits(19);
const replacesPorts = wordBits(25);

const RESETOUT_CYCLES = 17;
/** After RESETOUT is negated. */
const SECOND_SAMPLE_CYCLES = 8;
const BUS_RELEASE_CYCLES = 16;

const enum Slot {
  /** As bits of RSR. */
  Requested,
  Held,
  Word,
}

const LAYOUT: Layout = {
  requested: Slot.Requested,
  held: Slot.Held,
  configurationWord: Slot.Word,
};

/** Section 5.8: takes the chip through a reset. */
export class ResetController {
  /** DSCK and DSDI are sampled for the second time (8.3.3, 8.4.1). */
  readonly secondSample = new Signal();
  private readonly slots: Int32Array;
  private readonly phases: Record<"count" | "lock" | "sample" | "start", Timer>;

  constructor(
    private readonly context: Context,
    private readonly clocks: Clocks,
    private readonly defaultWord: number,
  ) {
    const { state, scheduler, time, pins } = context;
    this.slots = state.words("reset", LAYOUT);
    this.phases = {
      count: scheduler.timer("reset.countTimer", time.system, () => this.counted()),
      lock: scheduler.timer("reset.lockTimer", time.crystal, () => this.counted()),
      sample: scheduler.timer("reset.modeSampleTimer", time.system, () => this.secondSample.emit()),
      start: scheduler.timer("reset.firstFetchTimer", time.system, () => context.stalls.set(Stall.Reset, false)),
    };
    context.resetRequest.listen(({ source, why }) => this.request(source, why));
    pins.watch("RESET", (level) => this.hold("external", level === 0, "it was pulled low"));
  }

  get requested(): boolean {
    return this.slots[Slot.Requested] !== 0;
  }

  /** For a source that keeps the chip in reset for as long as it lasts. */
  hold(source: ResetSource, held: boolean, why: string): void {
    const { mask } = RESET_SOURCES[source].flag;
    if (held === ((this.slots[Slot.Held] & mask) !== 0)) return;
    this.slots[Slot.Held] ^= mask;
    if (held) this.request(source, why);
    else if (!this.requested) this.configure();
  }

  /** Serves the requests. It must be called between instructions. */
  begin(): void {
    const { registers, stalls, inReset, pins, time } = this.context;
    time.instant();
    registers.set(RSR, this.slots[Slot.Requested]);
    this.slots[Slot.Requested] = 0;
    stalls.set(Stall.Any, false);
    stalls.set(Stall.Reset, true);
    inReset.set(true);
    pins.output("RESETOUT", 0);
    this.configure();
  }

  /** An external reset that takes no time, so that the first fetch is at cycle 0. */
  powerOn(): void {
    this.slots[Slot.Requested] = RESET_SOURCES.external.flag.mask;
    this.begin();
    if (this.waitsForLock) this.clocks.settle();
    this.release();
    this.cancelPhases();
    this.secondSample.emit();
    this.context.stalls.set(Stall.Reset, false);
  }

  private get waitsForLock(): boolean {
    return this.clocks.holdsReset(releasesEarly(this.slots[Slot.Word]) === 1) && !this.clocks.locked.on;
  }

  private request(source: ResetSource, why: string): void {
    this.context.warn({ kind: "reset", source, message: `reset by ${RESET_SOURCES[source].name}: ${why}` });
    this.slots[Slot.Requested] |= RESET_SOURCES[source].flag.mask;
    this.context.time.endBurst();
  }

  private configure(): void {
    const { context } = this;
    const { registers, time } = context;
    const word = this.sampleWord();
    const clockReset = (registers.peek(RSR) & CLOCK_RESETS) !== 0;
    this.slots[Slot.Word] = word;
    registers.reset(word, clockReset);
    context.portsReplaced.set(replacesPorts(word) === 1);
    this.clocks.reset(clockReset);
    context.reset.emit();
    context.remap.emit();

    this.cancelPhases();
    if (this.slots[Slot.Held] !== 0) return;
    this.phases.count.post(time.cycles + RESETOUT_CYCLES);
    // With no crystal the PLL never locks, and the same time serves as Table 5-47's time-out.
    if (this.waitsForLock) this.phases.lock.post(time.crystalClocks + this.clocks.lockClocks);
  }

  private sampleWord(): number {
    const { pins } = this.context;
    if (!pins.level("DSDI")) return this.defaultWord;
    let driven = 0;
    for (let bit = 0; bit < 32; bit++) driven = (driven << 1) | pins.level(`DATA${bit}`);
    const fromPins = bitMask(0, GROUP_ENDS.find((end) => !wordBits(end)(driven)) ?? 31);
    return (driven & fromPins) | (this.defaultWord & ~fromPins);
  }

  private counted(): void {
    if (!this.phases.count.pending && !this.phases.lock.pending) this.release();
  }

  private release(): void {
    const { pins, debugEnabled, inReset, time } = this.context;
    debugEnabled.set(pins.level("DSCK") === 1);
    pins.output("RESETOUT", 1);
    inReset.set(false);
    this.phases.sample.post(time.cycles + SECOND_SAMPLE_CYCLES);
    this.phases.start.post(time.cycles + BUS_RELEASE_CYCLES);
  }

  private cancelPhases(): void {
    for (const phase of Object.values(this.phases)) phase.cancel();
  }
}
