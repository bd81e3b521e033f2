// Lays out a lane's marks in pixels. Marks that would touch are merged, and a label gets only the room that is free.
import { type Lane, LANE_KINDS, type Mark, type TimeRange } from "../../../server/views/timeline-model";
import { CHARACTER_PIXELS, LABEL_PADDING_PIXELS, type Scale, toPixels, toVisiblePixels } from "./scale";

/** Narrow marks that are closer together than this are merged. */
const MERGE_PIXELS = 4;
/** How far the symbol of an instant reaches to either side. */
const SYMBOL_RADIUS_PIXELS = 5;
const MIN_SHORTENED_CHARACTERS = 6;

/** A mark, or a run of marks that are drawn as one. `first` is the earliest of them. */
export interface Item extends TimeRange {
  readonly first: Mark;
  to: number;
  count: number;
  level?: number;
  readonly left: number;
  right: number;
  /** The label's text, and the pixels that it may cover. */
  label?: { readonly text: string; readonly left: number; readonly width: number };
}

function placeLabel(item: Item, nextLeft: number, hasNames: boolean): Item["label"] {
  const text = item.count > 1 ? `×${item.count}` : item.first.label;
  if (!text) return undefined;
  const fit = (start: number, end: number, characters: number): Item["label"] => {
    const width = end - start - 2 * LABEL_PADDING_PIXELS;
    return width >= characters * CHARACTER_PIXELS ? { text, left: start + LABEL_PADDING_PIXELS, width } : undefined;
  };
  // A span's name may be shortened with an ellipsis. A number may not, since it would then read as another.
  const isName = hasNames && item.count === 1;
  const minCharacters = isName ? Math.min(text.length, MIN_SHORTENED_CHARACTERS) : text.length;
  const inside = fit(item.left, Math.min(item.right, nextLeft), minCharacters);
  if (inside || isName) return inside;
  return fit(item.right + SYMBOL_RADIUS_PIXELS - 1, nextLeft - SYMBOL_RADIUS_PIXELS + 1, text.length);
}

/** The lane's items that are in view, from left to right. */
export function layOutLane({ kind, marks }: Lane, scale: Scale): Item[] {
  const { style } = LANE_KINDS[kind];
  const items: Item[] = [];
  let mayJoinLast = false;
  for (const mark of marks) {
    const { from, to, count, level } = mark;
    if (to < scale.from || from > scale.to) continue;
    const [left, right] = [toVisiblePixels(scale, from), toVisiblePixels(scale, to)];
    const isNarrow = count > 1 || toPixels(scale, to) - toPixels(scale, from) < MERGE_PIXELS;
    const last = items.at(-1);
    if (last && mayJoinLast && isNarrow && left - last.right < MERGE_PIXELS) {
      last.to = Math.max(last.to, to);
      last.right = Math.max(last.right, right);
      last.count += count;
      last.level = level;
    } else items.push({ first: mark, from, to, count, level, left, right });
    mayJoinLast = isNarrow;
  }
  // The label of a bus signal's value is a number.
  const hasNames = style === "spans" && kind !== "vector";
  items.forEach((item, i) => {
    if (style !== "levels") item.label = placeLabel(item, items.at(i + 1)?.left ?? scale.width, hasNames);
  });
  return items;
}

/** The stretches of constant level between a lane's items, in pixels, within the range that has been replayed. */
export function layOutLevels(
  lane: Lane,
  items: readonly Item[],
  scale: Scale,
  drawn: TimeRange,
): { left: number; right: number; level: number }[] {
  const startLevel = lane.marks.findLast(({ to }) => to < scale.from)?.level ?? lane.level;
  if (startLevel === undefined) return [];
  return [{ right: toVisiblePixels(scale, drawn.from), level: startLevel }, ...items].map(({ right, level }, i) => ({
    left: right,
    right: Math.max(right, items.at(i)?.left ?? toVisiblePixels(scale, drawn.to)),
    level: level ?? 0,
  }));
}
