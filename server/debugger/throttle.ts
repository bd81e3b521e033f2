import type { Machine, Stop } from "../../emulator/machine";
import type { Replayer } from "../history/replayer";

/** Even the slowest code, such as a storm of exceptions, runs this many cycles in a few milliseconds. */
const MIN_SLICE_CYCLES = 4000;
/** Slices grow to this length while they are fast, as they are in JIT-compiled code. */
const MAX_SLICE_CYCLES = 64_000;
/** A slice that takes less host time than this doubles the next one. A slower slice resets the length. */
const FAST_SLICE_MILLISECONDS = 0.5;
/** When the chip and the host's clock drift further apart, as after a pause, the difference is not made up. */
const MAX_DRIFT_MILLISECONDS = 100;

/** Runs the chip in slices short enough to keep the debugger responsive, at full speed or in real time. */
export class Throttle {
  realTime = false;
  /** The host's clock minus chip time, in milliseconds, when the two were last synchronised. */
  private syncOffset = -Infinity;
  private sliceCycles = MIN_SLICE_CYCLES;

  runSlice(replayer: Replayer): Stop {
    const { cycles, hertz } = replayer.machine.time;
    // In real time, a slice covers at most 1 ms of chip time, even if the chip is asleep.
    const until = this.realTime ? { cycles: cycles + Math.ceil(hertz / 1000), position: 0 } : undefined;
    const started = performance.now();
    const stop = replayer.runSlice(until, this.sliceCycles);
    const wasFast = performance.now() - started < FAST_SLICE_MILLISECONDS;
    this.sliceCycles = wasFast ? Math.min(2 * this.sliceCycles, MAX_SLICE_CYCLES) : MIN_SLICE_CYCLES;
    return stop;
  }

  /** How far chip time is ahead of the host's clock, and so how long to wait. Always 0 at full speed. */
  millisecondsAhead({ time }: Machine): number {
    if (!this.realTime) return 0;
    const offset = performance.now() - 1000 * time.seconds;
    if (Math.abs(offset - this.syncOffset) > MAX_DRIFT_MILLISECONDS) this.syncOffset = offset;
    return this.syncOffset - offset;
  }
}
