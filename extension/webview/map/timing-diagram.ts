// Draws signals clock by clock as an SVG timing diagram. style.css gives it its colours.
import { html, nothing, svg, type TemplateResult } from "lit";

/** One row of a diagram, with a value for each clock. */
export type Trace =
  | { readonly name: string; readonly levels: readonly number[] }
  /** A bus carries a labelled value, or none. */
  | { readonly name: string; readonly labels: readonly (string | undefined)[] };

export interface Diagram {
  readonly title: string;
  /** The same facts in words, for screen readers. */
  readonly description: string;
  /** What each clock is called. */
  readonly clocks: readonly string[];
  readonly traces: readonly Trace[];
  /** A length of time to mark under the traces. `start` and `end` are in clocks, and `limit` is where it must end. */
  readonly bar?: { readonly name: string; readonly start: number; readonly end: number; readonly limit: number };
}

// In the units of the SVG's view box, which are about a pixel.
const WIDTH = 430;
const NAME_WIDTH = 54;
const ROW_HEIGHT = 18;
const SWING = 12;
/** Half of the width of an edge. */
const SLOPE = 1.5;

/** Gives the x coordinate of a time in clocks. */
type Scale = (clock: number) => number;

/** Groups equal neighbours. `end` is exclusive. */
export function runsOf<Value>(values: readonly Value[]): { value: Value; start: number; end: number }[] {
  const starts = values.flatMap((value, i) => (i === 0 || value !== values[i - 1] ? [i] : []));
  return starts.map((start, i) => ({ value: values[start], start, end: starts[i + 1] ?? values.length }));
}

function renderClock(count: number, x: Scale): TemplateResult {
  const periods = Array.from({ length: count }, (_, i) => `V0 H${x(i + 0.5)} V${SWING} H${x(i + 1)}`);
  return svg`<path class="clock" d=${`M${x(0)},${SWING} ${periods.join(" ")}`} />`;
}

function renderLevels(levels: readonly number[], x: Scale): TemplateResult {
  const points = runsOf(levels).map(({ value, start, end }) => {
    const y = value ? 0 : SWING;
    return `${x(start) + (start > 0 ? SLOPE : 0)},${y} ${x(end) - (end < levels.length ? SLOPE : 0)},${y}`;
  });
  return svg`<path class="level" d=${`M${points.join(" ")}`} />`;
}

function renderBus(labels: readonly (string | undefined)[], x: Scale): TemplateResult[] {
  return runsOf(labels).map(({ value, start, end }) => {
    const [left, right, middle] = [x(start), x(end), SWING / 2];
    if (value === undefined) return svg`<path class="idle" d=${`M${left},${middle} H${right}`} />`;
    const top = `M${left},${middle} L${left + 2 * SLOPE},0 H${right - 2 * SLOPE} L${right},${middle}`;
    return svg`
      <path class="value" d=${`${top} L${right - 2 * SLOPE},${SWING} H${left + 2 * SLOPE} Z`} />
      <text class="centred" x=${(left + right) / 2} y=${middle}>${value}</text>`;
  });
}

/** The part of the bar beyond its limit is drawn dashed, and is cut off at the diagram's edge. */
function renderBar({ start, end, limit }: NonNullable<Diagram["bar"]>, x: Scale): TemplateResult {
  const middle = SWING / 2;
  const overrun = `M${x(limit)},${middle} H${Math.min(x(end), WIDTH)}`;
  return svg`
    <path class="time" d=${`M${x(start)},${middle} H${x(Math.min(end, limit))}`} />
    ${end > limit ? svg`<path class="time overrun" d=${overrun} />` : nothing}
    <path class="level" d=${`M${x(limit)},0 V${SWING}`} />`;
}

/** `clocksAcross` is how many clocks fill the width, so that several diagrams can share a scale. */
export function renderDiagram(diagram: Diagram, clocksAcross: number): TemplateResult {
  const { title, description, clocks, traces, bar } = diagram;
  const x: Scale = (clock) => NAME_WIDTH + (clock * (WIDTH - NAME_WIDTH - 1)) / clocksAcross;
  const rows = [
    { name: "CLKOUT", shape: renderClock(clocks.length, x) },
    ...traces.map((trace) => ({
      name: trace.name,
      shape: "levels" in trace ? renderLevels(trace.levels, x) : renderBus(trace.labels, x),
    })),
    ...(bar ? [{ name: bar.name, shape: renderBar(bar, x) }] : []),
  ];
  const height = (rows.length + 1) * ROW_HEIGHT;
  const grid = Array.from({ length: clocks.length + 1 }, (_, i) => `M${x(i)},${SWING} V${height}`);
  return html`
    <figure class="diagram">
      <figcaption>${title}</figcaption>
      <svg viewBox=${`0 0 ${WIDTH} ${height}`} role="img" aria-label=${description}>
        <path class="grid" d=${grid.join(" ")} />
        ${clocks.map((name, i) => svg`<text class="centred tick" x=${x(i + 0.5)} y=${ROW_HEIGHT / 2}>${name}</text>`)}
        ${rows.map(
          ({ name, shape }, i) => svg`
            <g transform=${`translate(0 ${(i + 1) * ROW_HEIGHT})`}>
              <text y=${SWING / 2}>${name}</text>
              ${shape}
            </g>`,
        )}
      </svg>
    </figure>
  `;
}
