// Reverse execution. The emulator only runs forward, so, as in rr, the last occurrence of an event is found by replay:
// restore the previous checkpoint, run up to the starting point and keep the last match. If there is none, do the same
// for the interval before that checkpoint. `Rewinder` has these searches, and the other files build plans from them.
import type { History } from "../../history/history";
import { currentTimedMoment, isBefore, type Moment, type TimedMoment } from "../../history/moment";
import type { Target } from "../../launch/target";
import type { Breakpoint, Breakpoints } from "../breakpoints/breakpoints";
import type { ExceptionBreakpoints } from "../breakpoints/exception-breakpoints";
import type { HeldException } from "../held-exception";
import type { Operations } from "../operations";
import { type PlanStop, STEP_DONE, type ThreadPlan } from "../run-control";
import { PlanProgress } from "./plan-progress";

export interface SearchMatch {
  readonly moment: Moment;
  /** The breakpoint, watchpoint or exception that matched. Undefined for one of the search's own `addresses`. */
  readonly stop?: PlanStop;
}

interface SearchOptions {
  /** Internal breakpoints. Reaching one is a match if `isMatch` returns true. */
  readonly addresses?: readonly number[];
  readonly isMatch?: () => boolean;
  /** Looks for these in place of the user's breakpoints and exception filters. */
  readonly onlyBreakpoints?: readonly Breakpoint[];
  /** Ignores matches at or before this moment, and searches no further back. */
  readonly after?: Moment;
  /** If the plan is cancelled, the chip stays where this search had got to. */
  readonly isResumable?: boolean;
}

const STEPS_PER_YIELD = 1000;

/** The primitives of reverse execution. A search leaves the machine at an arbitrary moment, so `seek` afterwards. */
export class Rewinder {
  /** Set while a plan runs. */
  private progress?: PlanProgress;
  /** Whether an exception was held when that plan began. */
  private wasHeld = false;
  /** Where a cancelled search last left the chip. A fault at that very moment has not been shown to the user yet. */
  private cancelledAt?: Moment;

  constructor(
    readonly target: Target,
    readonly history: History,
    private readonly breakpoints: Breakpoints,
    private readonly exceptionBreakpoints: ExceptionBreakpoints,
    private readonly heldException: HeldException,
  ) {}

  /** Where the chip is for the user. During a plan that is where the plan began, since the machine jumps about. */
  get present(): TimedMoment {
    return this.progress?.origin ?? currentTimedMoment(this.history.machine);
  }

  /**
   * Every plan that uses this class must run inside this wrapper. It releases a held exception for the replay, and
   * restores the breakpoints for forward execution afterwards, even if the plan is discarded. Meanwhile the plan is
   * one of `operations`, and `onCancel` has to call `cancelPlan` and discard it.
   */
  *wrapPlan(plan: ThreadPlan, operations: Operations, onCancel: () => void): ThreadPlan {
    this.wasHeld = this.heldException.release();
    const progress = (this.progress = new PlanProgress(this.history));
    const endOperation = operations.start({ progress: () => progress.describe(), cancel: onCancel });
    try {
      const stop = yield* plan;
      if ((stop.kind === "fault" && stop.isException) || (this.wasHeld && !this.hasMoved)) this.heldException.hold();
      this.cancelledAt = undefined;
      return stop;
    } finally {
      endOperation();
      progress.close();
      this.progress = undefined;
      this.breakpoints.setReverseBreakpoints(undefined);
      this.breakpoints.setInternalBreakpoints([]);
      this.exceptionBreakpoints.takePending();
    }
  }

  /** Names the plan in progress, for the user. */
  setTitle(title: string): void {
    if (this.progress) this.progress.title = title;
  }

  /**
   * Call this just before discarding a plan. It puts the chip back where the plan began or, for Reverse Continue with
   * `mayMove`, as far back as has been searched. Returns a sentence that says so, without its full stop.
   */
  cancelPlan(mayMove: boolean): string {
    if (!this.progress) return "Cancelled";
    const note = this.progress.cancel(mayMove);
    if (this.hasMoved) this.cancelledAt = this.history.now;
    else if (this.wasHeld) this.heldException.hold();
    return note;
  }

  /** Goes back to the last breakpoint, watchpoint or exception stop, or else to the start of the history. */
  *reverseContinue(): ThreadPlan {
    this.setTitle("Running backward");
    return yield* this.stopAt(yield* this.findLastMatch(this.history.now, { isResumable: true }));
  }

  /**
   * Ends a plan: goes to `match`, or without one to the start of the history, and returns the stop to report. A
   * watchpoint stops before the instruction that made the access.
   */
  *stopAt(match: SearchMatch | undefined): ThreadPlan {
    const stop = match?.stop ?? STEP_DONE;
    const isWatchpoint = stop.kind === "breakpoint" && stop.access !== undefined;
    const moment = match && isWatchpoint ? yield* this.findLastInstruction(match.moment) : match?.moment;
    yield* this.seek(moment ?? this.history.start);
    return moment ? stop : { kind: "historyStart" };
  }

  /** Moves the machine to `moment`, with all breakpoints off. */
  *seek(moment: Moment): ThreadPlan<void> {
    this.installBreakpoints([], []);
    this.progress?.onSeek(moment);
    yield* this.history.seek(moment);
  }

  /** Finds the last breakpoint, watchpoint or exception stop before `origin`, or the last match of the options. */
  *findLastMatch(origin: Moment, options: SearchOptions = {}): ThreadPlan<SearchMatch | undefined> {
    const { after } = options;
    const match = yield* this.searchBackward(origin, (end) => this.scanInterval(end, origin, options), options);
    return match && (!after || isBefore(after, match.moment)) ? match : undefined;
  }

  /**
   * Finds the start of the last instruction before `origin`. Given `readValue`, finds the last instruction that changed
   * the result of that function. This search single-steps, so it is much slower than `findLastMatch`. With
   * `isAnyStep`, a step in which the CPU only waits or takes an interrupt counts too, since a device runs on meanwhile.
   */
  *findLastInstruction(origin: Moment, readValue?: () => unknown, isAnyStep = false): ThreadPlan<Moment | undefined> {
    const { history } = this;
    const { machine } = this.target;
    return yield* this.searchBackward(origin, function* (end) {
      let found: Moment | undefined;
      for (let count = 1; isBefore(history.now, end); count++) {
        const start = history.now;
        const oldValue = readValue?.();
        const wasStalled = machine.stallReason !== undefined;
        const result = history.step(end);
        const ranInstruction = !wasStalled && result !== "interrupt" && result !== "reset";
        if ((ranInstruction || isAnyStep) && (!readValue || readValue() !== oldValue)) found = start;
        if (count % STEPS_PER_YIELD === 0) yield;
      }
      return found;
    });
  }

  /** Finds the last entry to an exception handler before `origin` for which `isMatch` accepts the interrupted PC. */
  *findLastException(origin: Moment, isMatch: (pc: number) => boolean): ThreadPlan<Moment | undefined> {
    const { history } = this;
    const { machine } = this.target;
    return yield* this.searchBackward(origin, function* (end) {
      let found: Moment | undefined;
      const stopListening = machine.debug.onException(({ pc }) => {
        if (isMatch(pc)) found = history.now;
      });
      try {
        yield* history.replayTo(end);
      } finally {
        stopListening();
      }
      return found;
    });
  }

  /** Replays forward until the PC is at one of `addresses` and `isMatch` holds, or to `end`. Returns the moment. */
  *replayUntil(addresses: readonly number[], isMatch: () => boolean, end: Moment): ThreadPlan<Moment> {
    const { history } = this;
    this.installBreakpoints([], addresses);
    while (isBefore(history.now, end)) {
      if (history.runSlice(end).kind === "breakpoint") {
        if (isMatch()) break;
        history.step(end);
      }
      yield;
    }
    return history.now;
  }

  private get hasMoved(): boolean {
    return this.history.now.position !== this.present.position;
  }

  private installBreakpoints(breakpoints: readonly Breakpoint[], internalAddresses: readonly number[]): void {
    this.breakpoints.setReverseBreakpoints(breakpoints);
    this.breakpoints.setInternalBreakpoints(internalAddresses);
  }

  /** Replays from the current moment to `end`, and returns the last match of the search that began at `origin`. */
  private *scanInterval(end: Moment, origin: Moment, options: SearchOptions): ThreadPlan<SearchMatch | undefined> {
    const { history, breakpoints, exceptionBreakpoints } = this;
    const { cpu } = this.target.machine;
    const { addresses = [], isMatch, onlyBreakpoints } = options;
    const addressSet = new Set(addresses);
    let match: SearchMatch | undefined;
    this.installBreakpoints(onlyBreakpoints ?? breakpoints.all, addresses);
    // Discards any stop left over from an earlier replay.
    exceptionBreakpoints.takePending();
    while (isBefore(history.now, end)) {
      if (history.runSlice(end).kind === "breakpoint") {
        const hit = breakpoints.checkPc();
        if (addressSet.has(cpu.pc) && isMatch?.()) match = { moment: history.now };
        else if (hit) match = { moment: history.now, stop: hit };
        history.step(end);
      }
      const watchpointStop = breakpoints.checkWatchpoints();
      const fault = exceptionBreakpoints.takePending();
      if (watchpointStop) match = { moment: history.now, stop: watchpointStop };
      // A fault at `origin` itself is the stop that the search started from.
      const isNewStop = isBefore(history.now, origin) || origin.position === this.cancelledAt?.position;
      if (fault && !onlyBreakpoints && isNewStop) match = { moment: history.now, stop: fault };
      yield;
    }
    return match;
  }

  /**
   * Calls `scan` for each interval between checkpoints, from `origin` back to `after`, until it finds something.
   * `scan` starts with the machine at the beginning of the interval, and replays to `end`.
   */
  private *searchBackward<Found>(
    origin: Moment,
    scan: (end: Moment) => ThreadPlan<Found | undefined>,
    { after, isResumable = false }: SearchOptions = {},
  ): ThreadPlan<Found | undefined> {
    const { history } = this;
    this.installBreakpoints([], []);
    yield* history.addCheckpointsBefore(origin);
    let end = origin;
    while (!after || isBefore(after, end)) {
      const checkpoint = history.checkpoints.before(end);
      if (!checkpoint) break;
      this.progress?.onIntervalStart(checkpoint, end);
      history.restore(checkpoint);
      const found = yield* scan(end);
      if (found) return found;
      this.progress?.onIntervalSearched(checkpoint, isResumable);
      end = checkpoint;
      yield;
    }
    return undefined;
  }
}
