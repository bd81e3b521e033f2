// Serves the Timeline page. Events are not logged while the chip runs: they are found by replaying a range of the
// history on a second machine, with listeners attached.
//
// timeline-model.ts has the data, timeline-stretch.ts chooses the range when the user has not, and timeline-lanes.ts
// collects a range's events. This file spreads that work over requests. extension/webview/timeline/ draws the result.
import { randomUUID } from "node:crypto";
import type { Machine } from "../../emulator/machine";
import type { History } from "../history/history";
import type { TimedMoment } from "../history/moment";
import type { Target } from "../launch/target";
import { hasBusCycles, LaneCollector } from "./timeline-lanes";
import type { Timeline, TimelineQuery, TimeRange } from "./timeline-model";
import { findStretch, type Stretch, stretchBefore } from "./timeline-stretch";

/** How long one request may replay before it responds, so that the adapter stays responsive. */
const REQUEST_MILLISECONDS = 25;
/** While the chip runs, the share of the adapter's time that replays and responses may take. */
const SHARE_WHILE_RUNNING = 0.015;
/** A longer overrun is forgiven. It comes from a busy host or from code that runs for the first time, not from replay. */
const MAX_DEBT_MILLISECONDS = 100;
/** An estimate of the time that it takes to serialise a mark and send it. */
const MILLISECONDS_PER_MARK = 0.002;

const isSameRange = (a?: TimeRange, b?: TimeRange): boolean => a?.from === b?.from && a?.to === b?.to;

/** One picture of the timeline, finished or not, and the state of the history when it was begun. */
class Drawing {
  readonly revision: number;
  readonly endSeconds: number;
  range: Stretch;
  searchedTo?: number;
  collector?: LaneCollector;
  /** Changes whenever the lanes may have. */
  edition = randomUUID();
  isDone = false;
  private readonly work: Generator<void>;

  constructor(
    private readonly source: { history: History; machine: Machine; target: Target },
    /** The range that was asked for, if any. */
    readonly requested: TimeRange | undefined,
    readonly now: TimedMoment,
    /** The range to draw. Without one, it is searched for. */
    range?: Stretch,
  ) {
    this.revision = source.history.revision;
    this.endSeconds = source.history.endSeconds;
    this.range = range ?? stretchBefore(source.history, now.seconds);
    this.searchedTo = range ? undefined : now.seconds;
    this.work = this.draw();
  }

  workUntil(deadline: number): void {
    if (this.isDone) return;
    do this.isDone = this.work.next().done === true;
    while (!this.isDone && performance.now() < deadline);
    this.edition = randomUUID();
  }

  /** Frees the replay machine for another drawing. */
  abandon(): void {
    this.work.return(undefined);
  }

  private *draw(): Generator<void> {
    const { history, machine, target } = this.source;
    if (this.searchedTo !== undefined)
      this.range = yield* findStretch(history, machine, this.now, (seconds) => (this.searchedTo = seconds));
    this.searchedTo = undefined;
    const checkpoint = history.checkpoints.all.findLast(({ seconds }) => seconds < this.range.from) ?? history.start;
    this.collector = new LaneCollector(history.createReplayer(machine, checkpoint), target, this.range);
    yield* this.collector.collect();
  }
}

/**
 * Answers the timeline requests of one run. A request replays only for a moment, and the next request for the same
 * range continues from there. So the page repeats its request for as long as the response has a `drawnTo`.
 */
export class TimelineBuilder {
  private readonly runId = randomUUID();
  private readonly machine: Machine;
  private drawing?: Drawing;
  /** While the chip runs, the last finished drawing. It is shown until the one that replaces it is finished too. */
  private finished?: Drawing;
  /** The time that the timeline may still spend while the chip runs. An overrun makes it negative. */
  private creditMilliseconds = 0;
  private lastRequestTime = performance.now();

  constructor(
    private readonly history: History,
    private readonly target: Target,
  ) {
    this.machine = history.createReplayMachine();
  }

  build(query: TimelineQuery, now: TimedMoment, isRunning: boolean): Timeline {
    const startTime = performance.now();
    const earned = (startTime - this.lastRequestTime) * SHARE_WHILE_RUNNING;
    this.creditMilliseconds = Math.min(
      Math.max(this.creditMilliseconds, -MAX_DEBT_MILLISECONDS) + earned,
      REQUEST_MILLISECONDS,
    );
    this.lastRequestTime = startTime;

    const drawing = this.drawingFor(query, now, isRunning);
    const allowance = isRunning ? this.creditMilliseconds : REQUEST_MILLISECONDS;
    if (allowance > 0 && !query.isCancelled) drawing.workUntil(startTime + allowance);
    if (drawing.isDone || !isRunning) this.finished = drawing.isDone ? drawing : undefined;
    const timeline = this.describe(this.finished ?? drawing, query, now, isRunning);

    const markCount = timeline.lanes.reduce((sum, { marks }) => sum + marks.length, 0);
    if (isRunning) this.creditMilliseconds -= performance.now() - startTime + markCount * MILLISECONDS_PER_MARK;
    return timeline;
  }

  private describe(drawing: Drawing, query: TimelineQuery, now: TimedMoment, isRunning: boolean): Timeline {
    const { history, runId } = this;
    const { range, collector, isDone, searchedTo } = drawing;
    const edition = [drawing.edition, ...(query.keptLanes ?? [])].join();
    return {
      from: range.from,
      to: range.to,
      runId,
      history: { from: history.start.seconds, to: history.endSeconds },
      now: now.seconds,
      isRunning,
      drawnTo: isDone ? undefined : (collector?.drawnTo ?? range.from),
      recordedTo: drawing.endSeconds,
      progress: isDone ? undefined : collector?.progress(history.endSeconds),
      searchedTo,
      hasBusCycles: hasBusCycles(range),
      hasBusSignals: collector?.hasBusSignals ?? false,
      edition,
      lanes: edition === query.knownEdition ? [] : (collector?.lanes(query.keptLanes) ?? []),
    };
  }

  /** Goes on with the last drawing, unless it is of something else or out of date. */
  private drawingFor({ stretch, isCancelled }: TimelineQuery, now: TimedMoment, isRunning: boolean): Drawing {
    const { history, drawing } = this;
    if (drawing?.revision !== history.revision || !isSameRange(drawing.requested, stretch)) {
      this.finished = undefined;
      return this.startDrawing(stretch, now, stretch);
    }
    // A running chip is always ahead of the drawing, which would never be finished if it began again each time.
    if (isCancelled || (isRunning && !drawing.isDone)) return drawing;
    const { range } = drawing;
    const hasMoved = now.position !== drawing.now.position;
    const showsPresent = drawing.searchedTo === undefined && now.seconds >= range.from && now.seconds <= range.to;
    if (!stretch && hasMoved && !showsPresent)
      return this.startDrawing(stretch, now, isRunning ? this.slide(drawing, now) : undefined);
    const hasGrownIntoRange = drawing.endSeconds < Math.min(range.to, history.endSeconds);
    return hasGrownIntoRange ? this.startDrawing(stretch, now, range) : drawing;
  }

  /** While pins keep changing, moves a drawing's range up to the present, which costs less than a search. */
  private slide({ range, collector, now: then }: Drawing, now: TimedMoment): Stretch | undefined {
    if (!range.isSteady || !collector?.lanes().some(({ kind }) => kind === "pin")) return undefined;
    const shift = now.seconds - then.seconds;
    return shift > 0 ? { from: range.from + shift, to: range.to + shift, isSteady: true } : undefined;
  }

  private startDrawing(requested: TimeRange | undefined, now: TimedMoment, range?: Stretch): Drawing {
    const { history, machine, target } = this;
    this.drawing?.abandon();
    return (this.drawing = new Drawing({ history, machine, target }, requested, now, range));
  }
}
