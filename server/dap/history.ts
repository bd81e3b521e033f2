import type { Debuggee } from "../debugger/debuggee";
import type { Debugger } from "../debugger/debugger";
import { lastWrite } from "../debugger/reverse/last-write";
import { goTo } from "../debugger/reverse/stepping-back";
import type { Moment } from "../history/moment";
import { type Stretch, type Timeline, Timelines } from "../views/timeline";
import { frameWith } from "./stops";

export interface HistoryRequests {
  "mpc509/timeline": (args: { stretch?: Stretch }) => Timeline;
  /** Moves the chip to a mark of the timeline. */
  "mpc509/goTo": (args: { moment: Moment; isInside: boolean }) => void;
  /** Moves the chip to the last write to something. */
  "mpc509/goToWrite": (args: { expression: string; frameId?: number }) => void;
}

export function historyHandlers(debug: Debugger): HistoryRequests {
  const timelines = new WeakMap<Debuggee, Timelines>();
  return {
    "mpc509/timeline"({ stretch }) {
      const { debuggee: run } = debug;
      const own = timelines.get(run) ?? new Timelines(run.history, run.target.symbols);
      timelines.set(run, own);
      return own.show(stretch, debug.running);
    },
    "mpc509/goTo"({ moment, isInside }) {
      debug.pause();
      debug.travel((rewinder) => goTo(rewinder, moment, isInside));
    },
    "mpc509/goToWrite"({ expression, frameId }) {
      debug.travel((rewinder) => lastWrite(rewinder, debug.scope(frameWith(debug, frameId)), expression));
    },
  };
}
