import { caution } from "../core/causes";
import type { Context } from "../core/context";
import type { Timer } from "../core/scheduler";
import { Signal } from "../core/signal";
import { Stall } from "../core/stalls";
import type { StateLayout } from "../core/state";
import { resetWordBits } from "../spec/parts";
import { RSR } from "../spec/registers/siu";
import { RESET_SOURCES, type ResetSource } from "../spec/reset-sources";
import { bitMask } from "../util/bits";
import type { Clocks } from "./clocks";

/** 5.6.10: the RSR bits of the reset sources that also reset the clock module. */
const CLOCK_RESETS =
  RESET_SOURCES.external.flag.mask | RESET_SOURCES.oscillator.flag.mask | RESET_SOURCES.lock.flag.mask;

/**
 * 5.8.3.1: the reset configuration word is read from the data bus in four groups, which end at these bits. A group's
 * last bit says whether the next group also comes from the pins, or from the part's default word.
 */
const GROUP_ENDS = [5, 13, 21, 31];
// Bits of the reset configuration word (Table 5-49): leave reset before the PLL locks, and use PRU mode.
const releasesEarly = resetWordBits(19);
const replacesPorts = resetWordBits(25);

/** The minimum time for which RESETOUT is asserted. */
const RESETOUT_CYCLES = 17;
/** 5.8.3: DSDI and the data pins are latched this long after RESETOUT is asserted, or after RESET is negated. */
const LATCH_CYCLES = 5;
/** The delay from the negation of RESETOUT to the second sampling of DSCK and DSDI. */
const SECOND_SAMPLE_CYCLES = 8;
/** The delay from the negation of RESETOUT to the first fetch (5.8.2.1 and 5.8.2.2). */
const BUS_RELEASE_CYCLES = { external: 16, internal: 17 };

const enum Slot {
  /** The sources that have requested a reset that has not yet begun, as bits of RSR. */
  Requested,
  /** The sources that are holding the chip in reset, as bits of RSR. */
  Held,
  /** The configuration word of the last reset. */
  ConfigurationWord,
}

const LAYOUT: StateLayout = {
  requested: Slot.Requested,
  held: Slot.Held,
  configurationWord: Slot.ConfigurationWord,
};

/**
 * Section 5.8: takes the chip through a reset. A source requests it, and the run loop calls `begin` before the next
 * instruction. That asserts RESETOUT and resets the registers. RESETOUT is negated once no source holds the chip, 17
 * clocks have passed and, in some modes, the PLL has locked. The CPU starts 16 or 17 clocks later.
 */
export class ResetController {
  /**
   * Emitted shortly after reset, when the development port samples DSCK and DSDI for the second time (8.3.3, 8.4.1).
   */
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
      count: scheduler.timer("reset.countTimer", time.system, () => this.releaseIfReady()),
      lock: scheduler.timer("reset.lockTimer", time.crystal, () => this.releaseIfReady()),
      sample: scheduler.timer("reset.modeSampleTimer", time.system, () =>
        context.inReset.asserted ? this.latchConfigurationWord() : this.secondSample.emit(),
      ),
      start: scheduler.timer("reset.firstFetchTimer", time.system, () => context.stalls.set(Stall.Reset, false)),
    };
    context.resetRequest.listen(({ source, why }) => this.request(source, why));
    pins.watch("RESET", (level) => this.hold("external", level === 0, "it was pulled low"));
  }

  /** True while a reset is waiting for `begin`. */
  get requested(): boolean {
    return this.slots[Slot.Requested] !== 0;
  }

  /** Asserts or negates a source that holds the chip in reset for as long as it is asserted, such as the RESET pin. */
  hold(source: ResetSource, held: boolean, why: string): void {
    const { mask } = RESET_SOURCES[source].flag;
    if (held === ((this.slots[Slot.Held] & mask) !== 0)) return;
    this.slots[Slot.Held] ^= mask;
    if (held) this.request(source, why);
    else if (!this.requested) this.configure();
  }

  /** Starts the reset that has been requested. It must be called between instructions. */
  begin(): void {
    const { registers, stalls, inReset, pins, time } = this.context;
    time.countUntimedStep();
    registers.set(RSR, this.slots[Slot.Requested]);
    this.slots[Slot.Requested] = 0;
    stalls.set(Stall.Any, false);
    stalls.set(Stall.Reset, true);
    inReset.set(true);
    pins.output("RESETOUT", 0);
    this.configure();
  }

  /** Performs an external reset that takes no time, so that the first fetch is at cycle 0. */
  powerOn(): void {
    this.slots[Slot.Requested] = RESET_SOURCES.external.flag.mask;
    this.begin();
    this.latchConfigurationWord();
    if (this.waitsForLock) this.clocks.lockPllNow();
    this.release();
    this.cancelPhases();
    this.secondSample.emit();
    this.context.stalls.set(Stall.Reset, false);
  }

  private get waitsForLock(): boolean {
    return (
      this.clocks.holdsReset(releasesEarly(this.slots[Slot.ConfigurationWord]) === 1) && !this.clocks.locked.asserted
    );
  }

  private request(source: ResetSource, why: string): void {
    this.context.warn({ kind: "reset", source, message: `reset by ${RESET_SOURCES[source].name}: ${why}` });
    this.slots[Slot.Requested] |= RESET_SOURCES[source].flag.mask;
    this.context.time.endBurst();
  }

  /** Resets every module, with the word that the pins give so far. Then times the reset, unless a source holds it. */
  private configure(): void {
    const { time } = this.context;
    this.resetModules(this.sampleConfigurationWord());
    this.cancelPhases();
    if (this.slots[Slot.Held] !== 0) return;
    this.phases.sample.schedule(time.cycles + LATCH_CYCLES);
    this.phases.count.schedule(time.cycles + RESETOUT_CYCLES);
    this.scheduleLockWait();
  }

  /** Takes the configuration word that counts, and resets the modules again if the pins have changed. */
  private latchConfigurationWord(): void {
    const { pins, warn } = this.context;
    if (pins.level("DSDI") && pins.level("BG"))
      warn(caution("BG is negated during reset, so the default reset word is used and not the data bus's (5.8.3.1)"));
    const word = this.sampleConfigurationWord();
    if ((word | 0) === this.slots[Slot.ConfigurationWord]) return;
    this.resetModules(word);
    this.scheduleLockWait();
  }

  /** Without a crystal the PLL never locks. The lock time then stands in for the time-out of Table 5-47. */
  private scheduleLockWait(): void {
    this.phases.lock.schedule(this.waitsForLock ? this.context.time.crystalClocks + this.clocks.lockClocks : Infinity);
  }

  private resetModules(word: number): void {
    const { context } = this;
    const { registers } = context;
    const clockReset = (registers.peek(RSR) & CLOCK_RESETS) !== 0;
    this.slots[Slot.ConfigurationWord] = word;
    registers.reset(word, clockReset);
    context.portsReplaced.set(replacesPorts(word) === 1);
    this.clocks.reset(clockReset);
    context.reset.emit();
    context.remap.emit();
  }

  /** The reset configuration word: from the data bus if DSDI is high and BG low, or else the default (5.8.3). */
  private sampleConfigurationWord(): number {
    const { pins } = this.context;
    if (!pins.level("DSDI") || pins.level("BG")) return this.defaultWord;
    let driven = 0;
    for (let bit = 0; bit < 32; bit++) driven = (driven << 1) | pins.level(`DATA${bit}`);
    const fromPins = bitMask(0, GROUP_ENDS.find((end) => !resetWordBits(end)(driven)) ?? 31);
    return (driven & fromPins) | (this.defaultWord & ~fromPins);
  }

  private releaseIfReady(): void {
    if (!this.phases.count.pending && !this.phases.lock.pending) this.release();
  }

  /** Negates RESETOUT. */
  private release(): void {
    const { pins, debugEnabled, inReset, registers, time } = this.context;
    // 5.8.2: MODCLK, VDDSN and DSCK are sampled at this edge.
    this.clocks.reset(false);
    debugEnabled.set(pins.level("DSCK") === 1);
    pins.output("RESETOUT", 1);
    inReset.set(false);
    this.phases.sample.schedule(time.cycles + SECOND_SAMPLE_CYCLES);
    const flow = registers.field(RESET_SOURCES.external.flag) ? "external" : "internal";
    this.phases.start.schedule(time.cycles + BUS_RELEASE_CYCLES[flow]);
  }

  private cancelPhases(): void {
    for (const phase of Object.values(this.phases)) phase.cancel();
  }
}
