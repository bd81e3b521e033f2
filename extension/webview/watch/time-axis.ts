// The ticks of the plot's time axis.
import type { TimeRange } from "../../../server/views/timeline-model";
import { formatTime } from "../shared/format-time";

const CHARACTER_PIXELS = 7;
const MIN_LABEL_GAP_PIXELS = 36;

/** Ticks at round times, as many as have room for their labels in `width` pixels. */
export function timeTicks(range: TimeRange, width: number): { seconds: number; label: string }[] {
  const { from, to } = range;
  const secondsPerPixel = (to - from) / Math.max(width, 1);
  const decade = 10 ** Math.floor(Math.log10(secondsPerPixel * MIN_LABEL_GAP_PIXELS));
  const fits = (step: number): boolean =>
    step / secondsPerPixel >= formatTime(to, step, to).length * CHARACTER_PIXELS + MIN_LABEL_GAP_PIXELS;
  const step = [1, 2, 5, 10, 20, 50].map((factor) => factor * decade).find(fits) ?? 100 * decade;
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, i) => {
    const seconds = (first + i) * step;
    return { seconds, label: formatTime(seconds, step, to) };
  });
}
