// The templates of the chart: the axis, the lanes and the hover. They only draw; main.ts handles the events.
import { html, nothing, svg, type TemplateResult } from "lit";
import { type Lane, LANE_KINDS, type Timeline, type TimeRange } from "../../../server/views/timeline-model";
import { formatTime } from "../shared/format-time";
import { type Item, layOutLevels } from "./lane-layout";
import { contains, formatLength, layOutAxis, minDuration, type Scale, toPixels, toVisiblePixels } from "./scale";

/** A lane with its items. */
export interface Row {
  readonly lane: Lane;
  readonly items: Item[];
}

/** A row, and one of its items if it has any in view. */
export interface Place {
  readonly row: Row;
  readonly item?: Item;
}

/** The heights of a waveform's levels in a lane of 22 px: low, high and floating. */
const LEVEL_Y = [17.5, 4.5, 11];
/** A run of marks that is narrower than this is drawn with the symbol of a single one. */
const MIN_BAND_PIXELS = 4;

/** True if zooming in can tell an item's events apart. */
export const canSplit = (item: Item): boolean => item.count > 1 && item.to - item.from > minDuration(item) / 100;

const titleOf = ({ name, device }: Lane): string => (device ? `${device} (${name})` : name);

/** The sentences that explain an item, for the hover and for screen readers. */
function explain({ kind }: Lane, item: Item, scale: Scale): { what: string; when: string } {
  const { first, from, to, count } = item;
  const time = formatTime(from, Math.max((scale.to - scale.from) / 1e4, 1e-9));
  const start = `${time} (cycle ${first.moment.cycles})`;
  if (count > 1)
    return { what: `${count} events in ${formatLength(to - from)}. The first: ${first.text}`, when: `From ${start}` };
  // The adapter cuts a span off at the end of the range, so its length is then only a lower bound.
  const length = `, for ${to >= scale.to ? "at least " : ""}${formatLength(to - from)}`;
  return { what: first.text, when: `At ${start}${LANE_KINDS[kind].style === "spans" && to > from ? length : ""}` };
}

/** The part of the timeline's range that has been replayed. */
function drawnRange({ from, to, drawnTo = to, recordedTo }: Timeline): TimeRange {
  return { from, to: Math.max(from, Math.min(to, drawnTo, recordedTo)) };
}

function renderWaveform({ lane, items }: Row, scale: Scale, drawn: TimeRange): TemplateResult {
  const levels = layOutLevels(lane, items, scale, drawn);
  const [low, high] = LEVEL_Y;
  const lines = levels.map(({ left, right, level }) => `M${left} ${LEVEL_Y[level]}H${right}`);
  const edges = items.map(({ left, right }) => `M${left} ${low}V${high}H${right}V${low}Z`);
  const fills = levels.map(({ left, right, level }) => (level === 1 ? `M${left} ${low}V${high}H${right}V${low}Z` : ""));
  return html`<svg aria-hidden="true">
    ${svg`<path class="high" d=${fills.join("")}></path><path class="wave" d=${[...lines, ...edges].join("")}></path>`}
  </svg>`;
}

function renderItem(lane: Lane, item: Item, scale: Scale, isSelected: boolean): TemplateResult {
  const { left, right, count, label } = item;
  const { what, when } = explain(lane, item, scale);
  const isBand = count > 1 && right - left >= MIN_BAND_PIXELS;
  return html`<div
      class="mark ${isBand ? "band" : "single"}"
      role="option"
      id=${isSelected ? "selected" : nothing}
      aria-selected=${isSelected}
      aria-label="${titleOf(lane)} ${what}. ${when}"
      style="left:${left}px;width:${right - left}px"
    ></div>
    ${label && html`<span class="label" aria-hidden="true" style="left:${label.left}px;max-width:${label.width}px">${label.text}</span>`}`;
}

function renderRow(row: Row, index: number, scale: Scale, drawn: TimeRange, selection?: Place): TemplateResult {
  const { lane, items } = row;
  const { style } = LANE_KINDS[lane.kind];
  // A pin's last alias is its name as a port pin. The tooltip has the rest.
  const names = lane.kind === "pin" ? lane.name.split("/") : [lane.name];
  const [name, ...aliases] = lane.device ? [lane.device, ...names] : names;
  const isSelected = selection?.row === row;
  const isNameSelected = isSelected && !selection.item;
  return html`<div class="lane ${lane.kind} ${isSelected ? "current" : ""}" role="group" aria-label=${titleOf(lane)}>
    <div
      class="name"
      title=${titleOf(lane)}
      role=${isNameSelected ? "option" : nothing}
      id=${isNameSelected ? "selected" : nothing}
    >
      <span>${name}</span>
      ${aliases.length > 0 ? html`<span class="faint">${aliases.at(-1)}</span>` : nothing}
    </div>
    <div class="track ${style}" data-row=${index}>
      ${style === "levels" ? renderWaveform(row, scale, drawn) : nothing}
      ${items.map((item) => renderItem(lane, item, scale, isSelected && selection.item === item))}
    </div>
  </div>`;
}

export function renderLanes(timeline: Timeline, rows: Row[], scale: Scale, selection?: Place): TemplateResult[] {
  const groupOf = (row?: Row): string | undefined => row && LANE_KINDS[row.lane.kind].group;
  const drawn = drawnRange(timeline);
  return rows.map((row, i) => {
    const isFirstOfGroup = i === 0 || groupOf(rows[i - 1]) !== groupOf(row);
    return html`${isFirstOfGroup ? html`<div class="group" aria-hidden="true"><span>${groupOf(row)}</span></div>` : nothing}
    ${renderRow(row, i, scale, drawn, selection)}`;
  });
}

/** What lies behind and over all lanes: grid lines, hatching where nothing has been replayed, and the present. */
export function renderBackdrop(timeline: Timeline, scale: Scale): TemplateResult {
  const drawn = drawnRange(timeline);
  const cover = (className: string, from: number, to: number): TemplateResult | undefined => {
    const [left, right] = [toVisiblePixels(scale, from), toVisiblePixels(scale, to)];
    return right - left < 1
      ? undefined
      : html`<div class=${className} style="left:${left}px;width:${right - left}px"></div>`;
  };
  const { history, now } = timeline;
  return html`<div class="backdrop" aria-hidden="true">
    ${layOutAxis(scale).ticks.map(({ x }) => html`<div class="grid" style="left:${x}px"></div>`)}
    ${cover("undrawn", history.from, drawn.from)} ${cover("undrawn", drawn.to, history.to)}
    ${cover("future", history.to, Infinity)}
    ${contains(scale, now) ? html`<div class="now" style="left:${toPixels(scale, now)}px"></div>` : nothing}
  </div>`;
}

/** A strip that shows where the visible range lies in the whole history, and under it the axis. */
export function renderRuler({ history, now }: Timeline, scale: Scale): TemplateResult {
  const { origin, ticks } = layOutAxis(scale);
  const whole = { from: history.from, to: Math.max(history.to, scale.to), width: scale.width };
  const [left, right] = [toVisiblePixels(whole, scale.from), toVisiblePixels(whole, scale.to)];
  return html`<div class="ruler" aria-hidden="true">
    <div class="overview" title="The whole history, ${formatLength(history.to - history.from)}. Click to go there">
      <div class="window" style="left:min(${left}px,100% - 4px);width:${right - left}px"></div>
      <div class="now" style="left:${toVisiblePixels(whole, now)}px"></div>
    </div>
    <div class="origin" title=${origin ?? nothing}>${origin}</div>
    <div class="axis">
      ${ticks.map(({ x, label }) => html`<span class="tick" style="left:${x}px">${label}</span>`)}
      ${contains(scale, now) ? html`<div class="flag" style="left:${toPixels(scale, now)}px"></div>` : nothing}
    </div>
  </div>`;
}

export function renderHover(lane: Lane, item: Item, scale: Scale, verb: "Click" | "Enter"): TemplateResult {
  const { what, when } = explain(lane, item, scale);
  return html`<div class="hover" role="tooltip">
    <strong>${titleOf(lane)}</strong> ${what}
    <div>${when}</div>
    <div class="faint">${verb} ${canSplit(item) ? "zooms in" : "takes the chip there"}</div>
  </div>`;
}
