// A logic analyser on the external bus. It exists only while someone wants the levels, and changes nothing in the run.
import type { Context } from "../core/context";
import type { Signal } from "../core/signal";
import { Stall } from "../core/stalls";
import type { BusCycle } from "./bus-cycle";
import { type ActiveLowSignal, type BusLevels, BusSequencer } from "./bus-sequencer";
import type { Ports } from "./ports";

/** The levels from the start of one clock until the next sample. */
export interface BusSample {
  /** The cycle count. */
  readonly clock: number;
  readonly seconds: number;
  /** The length of the clock in seconds. */
  readonly period: number;
  readonly levels: BusLevels;
}

interface Sources {
  readonly ports: Ports;
  readonly requests: Signal;
  readonly onCycle: (listener: (cycle: BusCycle) => void) => () => void;
}

/** Converts cycle counts to seconds, from the clock `from` until the frequency next changes. */
interface TimeScale {
  readonly from: number;
  readonly cycles: number;
  readonly seconds: number;
  readonly period: number;
}

/** A cycle is reported when it ends, so samples lag by more than the bus monitor's longest time-out. */
const LAG_CLOCKS = 512;
/** The bus signals that something outside the chip can assert. */
const INPUT_PINS = ["BG", "BB", "AACK", "TA", "TEA", "ARETRY"] as const;

const secondsAt = ({ cycles, seconds, period }: TimeScale, clock: number): number =>
  seconds + (clock - cycles) * period;

/** Reports samples in order of time, some way behind the chip. `stop` reports the rest. */
export class BusProbe {
  /** The time of the latest sample. No later one is before it. */
  sampledSeconds: number;
  private readonly sequencer: BusSequencer;
  private readonly scales: TimeScale[];
  private readonly cleanups: (() => void)[];
  private isRequesting: boolean;
  private lastInputs?: string;

  constructor(
    private readonly context: Context,
    private readonly sources: Sources,
    listener: (sample: BusSample) => void,
    { everyClock } = { everyClock: false },
  ) {
    const { time, pins, remap, reset, stalls } = context;
    const { cycles, seconds } = time;
    this.sampledSeconds = seconds;
    this.scales = [{ from: cycles, cycles, seconds, period: 1 / time.hertz }];
    this.isRequesting = stalls.has(Stall.Bus);
    this.sequencer = new BusSequencer(cycles, (clock, levels) => listener(this.toSample(clock, levels)), everyClock);
    this.cleanups = [
      sources.onCycle((cycle) => {
        this.sequencer.add(cycle);
        this.noteFrequency(cycle.start);
        this.sequencer.playUntil(time.cycles - LAG_CLOCKS);
      }),
      sources.requests.listen(() => {
        this.isRequesting = true;
        this.noteInputs();
      }),
      reset.listen(() => {
        this.isRequesting = false;
        this.sequencer.abandonHungCycle(time.cycles);
        this.noteInputs();
      }),
      pins.changes.listen(() => this.noteInputs()),
      // A remap follows every change of a pin's function.
      remap.listen(() => this.noteInputs()),
    ];
    this.noteInputs();
  }

  /** Reports the samples that can no longer change. They otherwise wait for the next bus cycle. */
  catchUp(): void {
    const { cycles } = this.context.time;
    this.noteFrequency(cycles);
    this.sequencer.playUntil(cycles - LAG_CLOCKS);
  }

  stop(): void {
    const { cycles } = this.context.time;
    for (const cleanup of this.cleanups) cleanup();
    this.noteFrequency(cycles);
    this.sequencer.drain(cycles);
  }

  private noteInputs(): void {
    const { ports } = this.sources;
    const { time, busOff } = this.context;
    const asserted: ActiveLowSignal[] = INPUT_PINS.filter((pin) => ports.isAsserted(pin));
    // 5.4.5.1: making BG a port pin has the effect of tying it low. BR lasts until the grant is qualified.
    if (!ports.isAssignedToSignal("BG")) asserted.push("BG");
    if (busOff.asserted || (asserted.includes("BG") && !asserted.includes("BB"))) this.isRequesting = false;
    if (this.isRequesting) asserted.push("BR");
    if (asserted.join() === this.lastInputs) return;
    this.lastInputs = asserted.join();
    this.noteFrequency(time.cycles);
    this.sequencer.setInputs(time.cycles, asserted);
  }

  /** Starts a new time scale if the frequency has changed. It is taken to have done so by the clock `latest`. */
  private noteFrequency(latest: number): void {
    const { cycles, seconds, hertz } = this.context.time;
    const old = this.scales[this.scales.length - 1];
    const period = 1 / hertz;
    const error = secondsAt(old, cycles) - seconds;
    if (period === old.period && Math.abs(error) < period / 100) return;
    // The change happened at the clock for which both scales give the same time.
    const crossing = period === old.period ? latest : Math.round(cycles - error / (old.period - period));
    this.scales.push({ from: Math.max(old.from, Math.min(crossing, latest)), cycles, seconds, period });
  }

  private toSample(clock: number, levels: BusLevels): BusSample {
    const { scales } = this;
    while (scales.length > 1 && scales[1].from <= clock) scales.shift();
    this.sampledSeconds = Math.max(this.sampledSeconds, secondsAt(scales[0], clock));
    return { clock, seconds: this.sampledSeconds, period: scales[0].period, levels };
  }
}
