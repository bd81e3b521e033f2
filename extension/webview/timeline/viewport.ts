import { isBusDetail, type Timeline, type TimelineQuery, type TimeRange } from "../../../server/views/timeline-model";
import { contains, minDuration, zoomAndPan } from "./scale";

/** A new range is requested only after zooming or panning has paused for this long, since each request is a replay. */
const DEBOUNCE_MILLISECONDS = 60;
/** With more lanes than this, rows that have no marks would push the others out of view, so none is kept. */
const MAX_KEPT_LANES = 14;

/** The range of time that the page shows: the user's own, or else the one that the adapter has chosen. */
export class Viewport {
  isCancelled = false;
  private userRange?: TimeRange;
  private keptLanes: string[] = [];
  private debounceTimer?: number;

  constructor(
    public timeline: Timeline,
    private readonly sendQuery: (query: TimelineQuery) => void,
    private readonly onChange: () => void,
  ) {}

  get range(): TimeRange {
    const { from, to } = this.userRange ?? this.timeline;
    return { from, to };
  }

  get isFollowing(): boolean {
    return !this.userRange;
  }

  get query(): TimelineQuery {
    return { stretch: this.userRange, keptLanes: this.keptLanes, isCancelled: this.isCancelled };
  }

  /** Zooms about the time `focus` if that is in view, or else about the present, or else about the middle. */
  zoom(factor: number, focus?: number): void {
    const { range } = this;
    const time = [focus, this.timeline.now].find((each) => each !== undefined && contains(range, each));
    this.zoomAndPan(factor, time === undefined ? 0.5 : (time - range.from) / (range.to - range.from));
  }

  /** `pan` and `anchor` are fractions of the chart's width. */
  zoomAndPan(factor: number, anchor: number, pan = 0): void {
    this.show(zoomAndPan(this.range, this.timeline.history, factor, anchor, pan));
  }

  pan(fraction: number): void {
    this.zoomAndPan(1, 0, fraction);
  }

  centreOn(seconds: number): void {
    const { from, to } = this.range;
    this.pan((seconds - from) / (to - from) - 0.5);
  }

  zoomTo(range: TimeRange): void {
    const { from, to } = this.range;
    const duration = Math.max(Math.min(1.2 * (range.to - range.from), (to - from) / 4), minDuration(range));
    const start = Math.max(range.from - duration / 12, this.timeline.history.from);
    this.show({ from: start, to: start + duration });
  }

  showAll(): void {
    this.zoomAndPan(Infinity, 0, -Infinity);
  }

  toggleFollowing(): void {
    this.show(this.isFollowing ? this.range : undefined);
  }

  setCancelled(isCancelled: boolean): void {
    this.isCancelled = isCancelled;
    this.sendQuery(this.query);
    this.onChange();
  }

  /** Rescales the marks that the page already has at once, and requests those of the new range after a pause. */
  private show(range: TimeRange | undefined): void {
    const lanes = this.timeline.lanes.filter(({ kind }) => !isBusDetail(kind));
    if (!range) this.keptLanes = [];
    else if (this.isFollowing && lanes.length <= MAX_KEPT_LANES) this.keptLanes = lanes.map(({ id }) => id);
    this.userRange = range;
    this.isCancelled = false;
    clearTimeout(this.debounceTimer);
    this.debounceTimer = window.setTimeout(() => this.sendQuery(this.query), DEBOUNCE_MILLISECONDS);
    this.onChange();
  }
}
