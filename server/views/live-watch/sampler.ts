import { isDeepStrictEqual } from "node:util";
import type { Checkpoint } from "../../history/checkpoints";
import type { History } from "../../history/history";
import { ReplayCursor } from "../../history/replay-cursor";
import type { Target } from "../../launch/target";
import { type Dependencies, Probe } from "./probe";
import type { Series } from "./series";

/** Tracing gives up on an interval after this many stores and slices, which bounds the time that a plot takes. */
const MAX_TRACE_STEPS = 250;

/** The three ways to take samples from the past, on a second machine. The generators yield after each slice. */
export class Sampler {
  readonly cursor: ReplayCursor;
  private readonly probe: Probe;

  constructor(target: Target, history: History) {
    this.cursor = new ReplayCursor(history);
    this.probe = new Probe(target, this.cursor.machine);
  }

  sampleCheckpoint(series: readonly Series[], checkpoint: Checkpoint): void {
    this.cursor.restore(checkpoint);
    this.probe.sample(series);
  }

  *sampleAt(series: readonly Series[], seconds: number): Generator<void> {
    this.cursor.machine.debug.setWatchpoints([]);
    yield* this.cursor.seek(seconds);
    this.probe.sample(series);
  }

  /**
   * Takes a sample after every store to the memory that the expressions read and, if any reads hardware, after every
   * write to a register and every change of a device's named value. Returns false if there was too much to do between
   * the times `from` and `to`.
   */
  *trace(series: readonly Series[], from: number, to: number): Generator<void, boolean> {
    const { cursor, probe } = this;
    const { machine } = cursor;
    const { debug, registers } = machine;
    // Watchpoints slow a replay, so they stay set only from one traced interval to the next.
    if (Math.abs(machine.time.seconds - from) > (to - from) / 2) debug.setWatchpoints([]);
    yield* cursor.seek(from, to);
    let dependencies: Dependencies | undefined;
    const sample = (): void => {
      const latest = probe.sample(series);
      // An expression such as `*next` or `table[i]` depends on different memory as the run goes on.
      if (!isDeepStrictEqual(latest.memory, dependencies?.memory)) debug.setWatchpoints(latest.memory);
      dependencies = latest;
    };
    const cleanups = [
      debug.onWatchpoint(({ transfer }) => transfer.kind === "store" && machine.requestYield()),
      registers.writes.listen(() => dependencies?.hasHardware && machine.requestYield()),
      machine.deviceValues.changed.listen(() => dependencies?.hasHardware && machine.requestYield()),
    ];
    try {
      sample();
      for (let steps = 0; cursor.advance(to); steps++) {
        sample();
        if (steps === MAX_TRACE_STEPS) return false;
        yield;
      }
      return true;
    } finally {
      for (const cleanup of cleanups) cleanup();
    }
  }
}
