// Chip time on the screen: pixels, zooming and the axis's ticks.
import type { TimeRange } from "../../../server/views/timeline-model";
import { formatTime } from "../shared/format-time";

/** At least the width of a character of the labels, which style.css sets in 10 px monospace. */
export const CHARACTER_PIXELS = 6.2;
/** The space before and after a label. */
export const LABEL_PADDING_PIXELS = 4;
const MAX_TICK_CHARACTERS = 9;
const MIN_TICK_PIXELS = MAX_TICK_CHARACTERS * CHARACTER_PIXELS + 3 * LABEL_PADDING_PIXELS;
const MIN_VISIBLE_SECONDS = 2e-7;
/** Far into a run, doubles cannot tell nearby times apart, so a range is never shorter than this share of its end. */
const MIN_RELATIVE_DURATION = 1e-13;

/** The visible range, and the width in pixels over which it is drawn. */
export interface Scale extends TimeRange {
  readonly width: number;
}

export const toPixels = ({ from, to, width }: Scale, seconds: number): number =>
  (width * (seconds - from)) / (to - from);

/** Like `toPixels`, but a time that is out of view gives the nearest edge. */
export const toVisiblePixels = (scale: Scale, seconds: number): number =>
  Math.min(Math.max(toPixels(scale, seconds), 0), scale.width);

export const contains = ({ from, to }: TimeRange, seconds: number): boolean => seconds >= from && seconds <= to;

/** A length of time, to three digits. */
export const formatLength = (seconds: number): string => formatTime(seconds, Math.max(seconds / 100, 1e-9));

export interface Axis {
  /** Set if whole times would be too long for the ticks, which then count from this time. */
  readonly origin?: string;
  /** A tick has no label if that would run over the edge. */
  readonly ticks: { readonly x: number; readonly label?: string }[];
}

/** The step between ticks is 1, 2 or 5 times a power of ten, and always leaves room for the labels. */
export function layOutAxis(scale: Scale): Axis {
  const { from, to, width } = scale;
  const minStep = ((to - from) * MIN_TICK_PIXELS) / width;
  const power = 10 ** Math.floor(Math.log10(minStep));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= minStep) ?? 10);
  const isRelative = formatTime(to, step).length > MAX_TICK_CHARACTERS;
  const originStep = 10 ** Math.ceil(Math.log10(Math.max(to - from, step)));
  const origin = isRelative ? Math.floor(from / originStep) * originStep : 0;
  const ticks: Axis["ticks"] = [];
  for (let i = Math.ceil((from - origin) / step); i * step < to - origin; i++) {
    const x = (width * (i * step - (from - origin))) / (to - from);
    const label = (isRelative ? "+" : "") + formatTime(i * step, step, to - origin);
    const room = Math.min(width - x, (width * step) / (to - from)) - LABEL_PADDING_PIXELS;
    ticks.push({ x, label: label.length * CHARACTER_PIXELS <= room ? label : undefined });
  }
  return { origin: isRelative ? formatTime(origin, originStep) : undefined, ticks };
}

export const minDuration = ({ to }: TimeRange): number => Math.max(MIN_VISIBLE_SECONDS, to * MIN_RELATIVE_DURATION);

/**
 * Multiplies a range's duration by `factor`, keeping the time at `anchor` in place, and then pans right by `pan`. Both
 * `anchor` and `pan` are fractions of the width. The result is kept within reach of the history.
 */
export function zoomAndPan(range: TimeRange, history: TimeRange, factor: number, anchor: number, pan = 0): TimeRange {
  const { from, to } = range;
  const maxDuration = 1.05 * (history.to - history.from);
  const duration = Math.max(minDuration(range), Math.min((to - from) * factor, maxDuration));
  const unclampedStart = from + anchor * (to - from - duration) + pan * duration;
  const start = Math.max(history.from, Math.min(unclampedStart, history.to - duration / 2));
  return { from: start, to: start + duration };
}
