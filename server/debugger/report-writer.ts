import { startReport } from "../analysis/reports";
import type { AtomicFile } from "../common/atomic-file";
import type { ReportKind } from "../common/constants";
import { InputError } from "../common/errors";
import type { History } from "../history/history";
import type { Target } from "../launch/target";

/** A report has been written, or could not be. */
export interface Exported {
  readonly kind: ReportKind;
  readonly path: string;
  readonly error?: string;
}

const TURN_MILLISECONDS = 8;
const SLICE_CYCLES = 2000;

/** Writes reports of the run so far. Each replays it on a machine of its own, between the debugger's requests. */
export class ReportWriter {
  constructor(
    private readonly target: Target,
    private readonly history: History,
  ) {}

  /** Covers so many cycles up to the present moment. Gives the report's summary. */
  async write(kind: ReportKind, draft: AtomicFile, cycles: number): Promise<string | undefined> {
    try {
      return await this.replay(kind, draft, cycles);
    } finally {
      draft.discard();
    }
  }

  /** Ends those that are under way. */
  close(): void {
    this.history.edition++;
  }

  private async replay(kind: ReportKind, draft: AtomicFile, cycles: number): Promise<string | undefined> {
    const { history } = this;
    const { now, edition } = history;
    const from = { cycles: Math.max(now.cycles - cycles, history.start.cycles), position: 0 };
    const machine = history.spare();
    const player = history.replica(machine, from);
    const play = async (until: typeof now): Promise<void> => {
      let deadline = 0;
      for (const work = player.playTo(until, SLICE_CYCLES); !draft.failed && !work.next().done;) {
        if (performance.now() < deadline) continue;
        await new Promise(setImmediate);
        if (history.edition !== edition)
          throw new InputError(`${draft.path}: not written, since the run was changed meanwhile`);
        deadline = performance.now() + TURN_MILLISECONDS;
      }
    };
    await play(from);
    const finish = startReport(kind, { ...this.target, machine }, draft);
    await play(now);
    return finish();
  }
}
