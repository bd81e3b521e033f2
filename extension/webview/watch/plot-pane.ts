import "@vscode-elements/elements/dist/vscode-icon/index.js";
import "@vscode-elements/elements/dist/vscode-toolbar-button/index.js";
import { html, nothing, type TemplateResult } from "lit";
import { formatDuration } from "../../../emulator/util/format";
import type { Plot, PlottedSeries } from "../../../server/views/live-watch/plot";
import { DEFAULT_SPAN_SECONDS, type PlotView } from "../../../server/views/live-watch/plot-view";
import type { Sample } from "../../../server/views/live-watch/series";
import type { TimeRange } from "../../../server/views/timeline-model";
import { formatTime } from "../shared/format-time";
import { keepFocusAcrossStop } from "../shared/keep-focus";
import type { PageRequest } from "../shared/messages";
import { seriesColor } from "./colors";
import { extremesOf, Lane } from "./lane";
import type { WatchPage } from "./messages";
import { rangeToDraw, sampleAt, zoomedView } from "./navigation";
import { type PlotControls, PlotInput } from "./plot-input";
import { timeTicks } from "./time-axis";

const KEYS_HINT =
  "Left and Right move the cursor, with Shift to the next change. Up and Down choose a lane. Enter goes to the " +
  "cursor's moment. Plus and Minus zoom, and Page Up and Page Down pan.";
/** While the chip runs, the newest samples are always still to be taken. That is not worth a progress bar. */
const NEARLY_DONE = 0.9;

/** How a lane was sampled: a few words, and the whole story. */
function describeDetail({ detail, samples }: PlottedSeries, { interval }: Plot): [string, string] {
  const duration = formatDuration(Number(interval.toPrecision(2)));
  if (detail === "exact") return ["every write", `The lowest and the highest value in each ${duration} are drawn.`];
  if (detail === "sampled")
    return [`sampled about every ${duration}`, "A change between two samples may be missed. Zoom in to see more."];
  const count = `${samples.length} sample${samples.length === 1 ? "" : "s"}`;
  return [`${count} so far`, "Only the dots are known. The rest is filled in fastest while the chip is paused."];
}

/** A value for the scale: its number in the user's format, or its name, without any annotation. */
function scaleLabel({ text, value }: Sample, isFloat: boolean): string {
  return isFloat ? String(Number(value?.toPrecision(4))) : text.replace(/ [('"<].*/s, "");
}

/** The plot: a toolbar, a lane for each series, and the time axis that they share. */
export class PlotPane {
  private content: WatchPage["content"] = { rows: [], plotted: [] };
  /** Undefined until the user chooses a view. */
  private view?: PlotView;
  private readonly input = new PlotInput();
  private readonly lanes = new Map<HTMLElement, Lane>();
  /** The box that the range is drawn across, as of the last time that the page was laid out. */
  private area = new DOMRect();

  constructor(
    private readonly send: (request: PageRequest<WatchPage>) => void,
    private readonly redraw: () => void,
  ) {}

  /** Returns to the default view, since a range of one run means nothing in the next. */
  reset(): void {
    this.input.hideCursor();
    if (this.view?.mode !== "fixed") return;
    this.view = undefined;
    this.send({ query: {} });
  }

  update(content: WatchPage["content"]): void {
    const [oldEnd, newEnd] = [this.content, content].map(({ live }) => live?.plot.history.to ?? NaN);
    this.content = content;
    // Restart, or an edit in the past, has cut the history short of the range.
    if (this.view?.mode === "fixed" && newEnd < oldEnd && newEnd < this.view.from) this.reset();
  }

  render(): TemplateResult {
    const { controls, input } = this;
    if (!controls) return this.renderPlaceholder();
    const { plot, range } = controls;
    const cursor = input.cursor(controls);
    const onPointer = (event: PointerEvent): void => input.onPointer(event, controls);
    const at = (seconds: number): string => `--at: ${(seconds - range.from) / (range.to - range.from)}`;
    const isInRange = plot.now >= range.from && plot.now <= range.to;
    return html`<section class="plot">
      ${this.renderToolbar(controls, cursor)}
      <div
        class="lanes"
        role="application"
        aria-label="Plot over chip time"
        aria-description=${KEYS_HINT}
        tabindex="0"
        @pointerdown=${onPointer}
        @pointermove=${onPointer}
        @pointerup=${onPointer}
        @pointercancel=${onPointer}
        @pointerleave=${onPointer}
        @wheel=${{ handleEvent: (event: WheelEvent) => input.onWheel(event, controls), passive: false }}
        @keydown=${(event: KeyboardEvent) => input.onKey(event, controls)}
      >
        <div class="stack">
          ${plot.series.map((series, lane) => this.renderLane(plot, series, lane, cursor))}
          <div class="overlay">
            ${
              plot.history.from > range.from
                ? html`<div class="dropped" style=${at(Math.min(plot.history.from, range.to))}></div>`
                : nothing
            }
            ${isInRange ? html`<div class="now" style=${at(plot.now)}></div>` : nothing}
            ${cursor ? html`<div class="cursor" style=${at(cursor.seconds)}></div>` : nothing}
          </div>
        </div>
      </div>
      <div class="axis faint" style="width: ${this.area.width}px" aria-hidden="true">
        ${this.ticks(range).map(({ seconds, label }) => html`<span style=${at(seconds)}>${label}</span>`)}
      </div>
    </section>`;
  }

  /** Draws the canvases, which need the sizes that the layout has given their lanes. */
  afterRender(): void {
    const { controls, lanes } = this;
    const containers = [...document.querySelectorAll<HTMLElement>(".lane .canvas")];
    for (const [container, lane] of lanes) {
      if (containers.includes(container)) continue;
      lane.destroy();
      lanes.delete(container);
    }
    if (!controls) return;
    const oldWidth = this.area.width;
    this.area = containers[0].getBoundingClientRect();
    if (this.area.width !== oldWidth) return this.redraw();
    const { plot, range } = controls;
    const ticks = this.ticks(range).map(({ seconds }) => seconds);
    for (const [i, container] of containers.entries()) {
      const content = { series: plot.series[i], range, ticks, color: seriesColor(i) };
      const lane = lanes.get(container) ?? new Lane(container, content);
      lanes.set(container, lane);
      lane.draw(content);
    }
  }

  /** Undefined while there is nothing to plot. */
  private get controls(): PlotControls | undefined {
    const plot = this.content.live?.plot;
    if (!plot?.series.length) return undefined;
    return {
      plot,
      range: rangeToDraw(this.view, plot),
      area: this.area,
      setView: (view) => this.setView(view),
      zoom: (factor) => this.zoom(factor),
      goTo: ({ cycles, position }) => {
        keepFocusAcrossStop();
        this.send({ action: { kind: "goTo", moment: { cycles, position } } });
      },
      redraw: this.redraw,
    };
  }

  private get mode(): PlotView["mode"] | undefined {
    return (this.view ?? this.content.live?.view)?.mode;
  }

  private ticks(range: TimeRange): ReturnType<typeof timeTicks> {
    return timeTicks(range, this.area.width);
  }

  private setView(view: PlotView): void {
    this.view = view;
    this.send({ query: { view } });
    this.redraw();
  }

  /** Zooms about the cursor. Without one, a plot that moves with the chip goes on doing so. */
  private zoom(factor: number): void {
    const { controls } = this;
    if (!controls || (this.mode === "all" && factor > 1)) return;
    const { plot, range } = controls;
    const isNowInSight = plot.now >= range.from && plot.now <= range.to;
    const center = isNowInSight ? plot.now : (range.from + range.to) / 2;
    const anchor = this.input.cursor(controls)?.seconds ?? (this.mode === "fixed" ? center : undefined);
    this.setView(zoomedView(range, plot.history, factor, anchor));
  }

  private renderPlaceholder(): TemplateResult {
    const { reason, rows } = this.content;
    const hint =
      rows.length > 0
        ? "Click the graph icon beside a value to plot it, from the start of the run."
        : "Add a global or static variable, a register such as $PORTL, or any C expression of these.";
    return html`<section class="plot placeholder faint">
      <vscode-icon name="graph-line" size="32"></vscode-icon>
      <p>${reason ?? hint}</p>
    </section>`;
  }

  private renderToolbar({ plot, range }: PlotControls, cursor?: Sample): TemplateResult {
    const { mode } = this;
    const span = range.to - range.from;
    const time = (seconds: number): string => formatTime(seconds, span / 1000, range.to);
    const { progress = 1 } = plot;
    const showsProgress = progress < (this.content.live?.isRunning ? NEARLY_DONE : 1);
    const followSpan = mode === "fixed" ? span : DEFAULT_SPAN_SECONDS;
    const modeButton = (label: string, title: string, view: PlotView): TemplateResult =>
      html`<button class="mode" title=${title} aria-pressed=${mode === view.mode} @click=${() => this.setView(view)}>
        ${label}
      </button>`;
    const zoomButton = (icon: string, label: string, factor: number): TemplateResult =>
      html`<vscode-toolbar-button
        icon=${icon}
        label=${label}
        title=${label}
        @click=${() => this.zoom(factor)}
      ></vscode-toolbar-button>`;
    const pastNote = plot.now < plot.history.to ? ", in the past" : "";
    const droppedNote = plot.history.from > range.from ? `. The history starts at ${time(plot.history.from)}` : "";
    const values =
      cursor && plot.series.map((series) => `${series.expression} ${sampleAt(series, cursor)?.text ?? ""}`);
    return html`<div class="toolbar">
      <span class="readout">
        ${
          cursor
            ? html`${time(cursor.seconds)} <span class="faint">Click or press Enter to go there</span>`
            : html`<span class="now-key"></span>Chip at ${time(plot.now)}${pastNote}${droppedNote}`
        }
      </span>
      <span role="status" aria-label=${cursor ? `${time(cursor.seconds)}: ${values?.join(", ")}` : nothing}></span>
      ${
        showsProgress
          ? html`<label class="sampling faint">Sampling <progress value=${progress}></progress></label>`
          : nothing
      }
      ${zoomButton("zoom-out", "Zoom Out", 2)} ${zoomButton("zoom-in", "Zoom In", 0.5)}
      ${modeButton("All", "Show the whole history", { mode: "all" })}
      ${modeButton("Follow", "Scroll with the chip", { mode: "follow", span: followSpan })}
    </div>`;
  }

  private renderLane(plot: Plot, series: PlottedSeries, lane: number, cursor?: Sample): TemplateResult {
    const { expression, isFloat, samples } = series;
    const extremes = extremesOf(series);
    const ends = extremes ? [...new Set([extremes.high, extremes.low].map((end) => scaleLabel(end, isFloat)))] : [];
    const [detail, explanation] = describeDetail(series, plot);
    // A lane without any value says why.
    const reading = cursor ? sampleAt(series, cursor) : extremes ? undefined : samples.at(-1);
    const isActive = cursor !== undefined && lane === this.input.lane;
    return html`<div
      class="lane ${isActive ? "active" : ""}"
      data-lane=${lane}
      style="--color: var(${seriesColor(lane)})"
    >
      <div class="scale faint">${ends.map((label) => html`<span title=${label}>${label}</span>`)}</div>
      <div class="caption">
        <span class="expression">${expression}</span>
        <span class="reading ${reading?.value === null ? "problem" : ""}">${reading?.text}</span>
        <span class="detail faint" title=${explanation}>${detail}</span>
      </div>
      <div class="canvas"></div>
    </div>`;
  }
}
