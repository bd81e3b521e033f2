import type { Machine, Stop } from "../../emulator/machine";
import type { Replayer } from "../history/replayer";

/** Even a storm of exceptions gets through so many in a few milliseconds. Compiled code can take more. */
const SLICE_CYCLES = { least: 4000, most: 64_000 };
/** A chip that has fallen further behind than this does not race to catch up. */
const MAX_LAG_MILLISECONDS = 100;

/** Runs the chip in slices, as fast as it can go or in step with the host's clock. */
export class Throttle {
  realTime = false;
  /** The host's clock less the chip's, in milliseconds. */
  private offset = -Infinity;
  private cycles = SLICE_CYCLES.least;

  slice(player: Replayer): Stop {
    const { cycles, hertz } = player.machine.time;
    const started = performance.now();
    const stop = player.slice(
      this.realTime ? { cycles: cycles + Math.ceil(hertz / 1000), position: 0 } : undefined,
      this.cycles,
    );
    this.cycles = performance.now() - started < 0.5 ? Math.min(2 * this.cycles, SLICE_CYCLES.most) : SLICE_CYCLES.least;
    return stop;
  }

  /** How long to wait for the host's clock. */
  lead({ time }: Machine): number {
    if (!this.realTime) return 0;
    const offset = performance.now() - 1000 * time.seconds;
    if (Math.abs(offset - this.offset) > MAX_LAG_MILLISECONDS) this.offset = offset;
    return this.offset - offset;
  }
}
