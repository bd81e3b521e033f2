import { startReport } from "../analysis/reports";
import type { AtomicFile } from "../common/atomic-file";
import type { ReportKind } from "../common/constants";
import { InputError } from "../common/errors";
import type { History } from "../history/history";
import type { Moment } from "../history/moment";
import type { Target } from "../launch/target";

/** The body of the `mpc509/exported` event: a report has been written, or has failed with `error`. */
export interface ExportedEvent {
  readonly kind: ReportKind;
  readonly path: string;
  readonly error?: string;
}

/** How long a replay runs before the event loop gets a turn to serve requests. */
const TURN_MILLISECONDS = 8;
/** Slices are short, because a machine runs slowly while a report records it. */
const SLICE_CYCLES = 2000;

/**
 * Writes profiles, coverage, VCD files and traces of the run so far. Each report replays the history on a machine of
 * its own, in the background, so the debugger stays usable.
 */
export class ReportWriter {
  constructor(
    private readonly target: Target,
    private readonly history: History,
  ) {}

  /** Writes a report of the last `cycles` cycles before the current moment. Returns its summary, if it has one. */
  async write(kind: ReportKind, file: AtomicFile, cycles: number): Promise<string | undefined> {
    try {
      return await this.replayInto(kind, file, cycles);
    } finally {
      file.discard();
    }
  }

  /** Makes the reports in progress fail at their next turn. */
  cancelAll(): void {
    this.history.revision++;
  }

  private async replayInto(kind: ReportKind, file: AtomicFile, cycles: number): Promise<string | undefined> {
    const { history } = this;
    const { now, revision } = history;
    const from = { cycles: Math.max(now.cycles - cycles, history.start.cycles), position: 0 };
    const machine = history.createReplayMachine();
    const replayer = history.createReplayer(machine, from);
    const replayTo = async (moment: Moment): Promise<void> => {
      const slices = replayer.replayTo(moment, SLICE_CYCLES);
      let deadline = 0;
      while (!file.failed && !slices.next().done) {
        if (performance.now() < deadline) continue;
        await new Promise(setImmediate);
        if (history.revision !== revision)
          throw new InputError(`${file.path}: not written, since the run was changed meanwhile`);
        deadline = performance.now() + TURN_MILLISECONDS;
      }
    };
    await replayTo(from);
    const finishReport = startReport(kind, { ...this.target, machine }, file);
    await replayTo(now);
    return finishReport();
  }
}
