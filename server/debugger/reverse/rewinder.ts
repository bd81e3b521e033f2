import type { History } from "../../history/history";
import { isBefore, type Moment } from "../../history/moment";
import type { Target } from "../../launch/target";
import type { Breakpoint, Breakpoints } from "../breakpoints/breakpoints";
import type { ExceptionBreakpoints } from "../breakpoints/exception-breakpoints";
import type { HeldException } from "../held-exception";
import { type Outcome, STEP, type ThreadPlan } from "../run-control";

/** A moment that a search has found. Without an outcome, it is one of the search's own goals. */
export interface Finding {
  readonly at: Moment;
  readonly outcome?: Outcome;
}

interface Search {
  /** Addresses to look at, and what must hold at one. */
  readonly goals?: readonly number[];
  readonly isGoal?: () => boolean;
  /** Look for these in place of the user's breakpoints and exception filters. */
  readonly only?: readonly Breakpoint[];
  /** Look no further back than this. */
  readonly floor?: Moment;
}

const STEPS_AT_A_TIME = 1000;

/** Moves the chip backward. To find something, it replays ever earlier stretches of the run and keeps the last match. */
export class Rewinder {
  constructor(
    readonly target: Target,
    readonly history: History,
    private readonly breakpoints: Breakpoints,
    private readonly exceptionBreakpoints: ExceptionBreakpoints,
    private readonly heldException: HeldException,
  ) {}

  /** Runs a motion of this class, and leaves the breakpoints as they were even if it is dropped. */
  *travel(motion: ThreadPlan): ThreadPlan {
    const wasHeld = this.heldException.release();
    const origin = this.history.now;
    try {
      const outcome = yield* motion;
      const { now } = this.history;
      const hasMoved = isBefore(now, origin) || isBefore(origin, now);
      if ((outcome.kind === "fault" && outcome.isException) || (wasHeld && !hasMoved)) this.heldException.hold();
      return outcome;
    } finally {
      this.breakpoints.lookBack(undefined);
      this.breakpoints.waitAt([]);
      this.exceptionBreakpoints.takePending();
    }
  }

  *reverse(): ThreadPlan {
    return yield* this.land(yield* this.search(this.history.now));
  }

  /** Goes to a finding, or with none to the start of history. An access is shown before its instruction. */
  *land(finding: Finding | undefined): ThreadPlan {
    const { outcome = STEP } = finding ?? {};
    const isAccess = outcome.kind === "breakpoint" && outcome.access !== undefined;
    const at = finding && isAccess ? yield* this.lastInstruction(finding.at) : finding?.at;
    yield* this.seek(at ?? this.history.start);
    return at ? outcome : { kind: "start" };
  }

  *seek(moment: Moment): ThreadPlan<void> {
    this.breakpoints.lookBack([]);
    this.breakpoints.waitAt([]);
    yield* this.history.seek(moment);
  }

  /** The last stop before a moment. */
  *search(origin: Moment, { goals = [], isGoal, only, floor }: Search = {}): ThreadPlan<Finding | undefined> {
    const { history, breakpoints, exceptionBreakpoints } = this;
    const { cpu } = this.target.machine;
    const isWanted = new Set(goals);
    function* scan(end: Moment): ThreadPlan<Finding | undefined> {
      let found: Finding | undefined;
      const note = (outcome?: Outcome): void => void (found = { at: history.now, outcome });
      breakpoints.lookBack(only ?? breakpoints.all);
      breakpoints.waitAt(goals);
      for (exceptionBreakpoints.takePending(); isBefore(history.now, end); yield) {
        if (history.slice(end).kind === "breakpoint") {
          const hit = breakpoints.arrive();
          if (isWanted.has(cpu.pc) && isGoal?.()) note();
          else if (hit) note(hit);
          history.step(end);
        }
        const [access, alarm] = [breakpoints.afterAccess(), exceptionBreakpoints.takePending()];
        if (access) note(access);
        if (alarm && !only && isBefore(history.now, origin)) note(alarm);
      }
      return found;
    }
    const found = yield* this.backward(origin, scan, floor);
    return found && (!floor || isBefore(floor, found.at)) ? found : undefined;
  }

  /** The start of the last instruction before a moment; with `look`, of the last that changed what that gives. */
  *lastInstruction(origin: Moment, look?: () => unknown): ThreadPlan<Moment | undefined> {
    const { history } = this;
    const { machine } = this.target;
    return yield* this.backward(origin, function* (end) {
      let found: Moment | undefined;
      for (let count = 1; isBefore(history.now, end); count++) {
        const [start, seen, { stallReason }] = [history.now, look?.(), machine];
        const result = history.step(end);
        const hasRun = stallReason === undefined && result !== "interrupt" && result !== "reset";
        if (hasRun && (!look || look() !== seen)) found = start;
        if (count % STEPS_AT_A_TIME === 0) yield;
      }
      return found;
    });
  }

  /** The last time before a moment that the CPU went to a handler with `isWanted` true. */
  *lastException(origin: Moment, isWanted: (pc: number) => boolean): ThreadPlan<Moment | undefined> {
    const { history } = this;
    const { debug } = this.target.machine;
    return yield* this.backward(origin, function* (end) {
      let found: Moment | undefined;
      const stopListening = debug.onException(({ pc }) => isWanted(pc) && (found = history.now));
      try {
        yield* history.playTo(end);
      } finally {
        stopListening();
      }
      return found;
    });
  }

  /** Goes forward to the first of some addresses at which `isGoal` holds, or else to `end`. */
  *firstAhead(goals: readonly number[], isGoal: () => boolean, end: Moment): ThreadPlan<Moment> {
    const { history } = this;
    this.breakpoints.lookBack([]);
    this.breakpoints.waitAt(goals);
    for (; isBefore(history.now, end); yield) {
      if (history.slice(end).kind !== "breakpoint") continue;
      if (isGoal()) break;
      history.step(end);
    }
    return history.now;
  }

  private *backward<Found>(
    origin: Moment,
    scan: (end: Moment) => ThreadPlan<Found | undefined>,
    floor?: Moment,
  ): ThreadPlan<Found | undefined> {
    const { history } = this;
    this.breakpoints.lookBack([]);
    this.breakpoints.waitAt([]);
    yield* history.approach(origin);
    for (let end = origin; !floor || isBefore(floor, end);) {
      const checkpoint = history.checkpoints.before(end);
      if (!checkpoint) break;
      history.restore(checkpoint);
      const found = yield* scan(end);
      if (found) return found;
      end = checkpoint;
    }
    return undefined;
  }
}
