// The toolbar above the chart, and the status line under it.
import "@vscode-elements/elements/dist/vscode-icon/index.js";
import "@vscode-elements/elements/dist/vscode-toolbar-button/index.js";
import { html, nothing, type TemplateResult } from "lit";
import { live } from "lit/directives/live.js";
import type { Timeline } from "../../../server/views/timeline-model";
import { formatTime } from "../shared/format-time";
import { contains, formatLength } from "./scale";
import type { Viewport } from "./viewport";

export function renderToolbar({ now }: Timeline, viewport: Viewport): TemplateResult {
  const { range } = viewport;
  const button = (icon: string, label: string, keys: string, onClick: () => void): TemplateResult =>
    html`<vscode-toolbar-button
      icon=${icon}
      label=${label}
      title="${label} (${keys})"
      @click=${onClick}
    ></vscode-toolbar-button>`;
  const direction = now < range.from ? "arrow-small-left" : "arrow-small-right";
  const resolution = Math.max((range.to - range.from) / 1e3, now / 1e7);
  return html`<div class="toolbar" role="toolbar" aria-label="Timeline">
    ${button("zoom-in", "Zoom in", "+", () => viewport.zoom(1 / 4))}
    ${button("zoom-out", "Zoom out", "-", () => viewport.zoom(4))}
    ${button("screen-full", "All", "0", () => viewport.showAll())}
    ${button("chevron-left", "Earlier", "Shift+Left", () => viewport.pan(-1 / 2))}
    ${button("chevron-right", "Later", "Shift+Right", () => viewport.pan(1 / 2))}
    <vscode-toolbar-button
      icon="pulse"
      label="Follow"
      title="Follow the latest activity (F)"
      toggleable
      .checked=${live(viewport.isFollowing)}
      @change=${() => viewport.toggleFollowing()}
    ></vscode-toolbar-button>
    <span class="length faint" title="The length of time in view">${formatLength(range.to - range.from)}</span>
    <button class="present" title="Show the present (N)" @click=${() => viewport.centreOn(now)}>
      ${contains(range, now) ? html`<span class="flag"></span>` : html`<vscode-icon name=${direction}></vscode-icon>`}
      <span>Now ${formatTime(now, resolution)}</span>
    </button>
  </div>`;
}

function describeProgress({ from, to, now, drawnTo = to, searchedTo }: Timeline, isCancelled: boolean): string {
  if (searchedTo !== undefined) {
    const distance = formatLength(now - searchedTo);
    return isCancelled ? `Cancelled after looking back ${distance}.` : `Looking for activity, ${distance} back…`;
  }
  if (drawnTo <= from) return isCancelled ? "Cancelled before this range." : "Replaying up to this range…";
  const share = `${formatLength(drawnTo - from)} of ${formatLength(to - from)}`;
  return isCancelled ? `Partial: the first ${share}.` : `Replaying, ${share}…`;
}

function describeResult(timeline: Timeline, { isFollowing }: Viewport): string {
  const { lanes, hasBusCycles, hasBusSignals, now, to, isRunning } = timeline;
  const hasMarks = lanes.some(({ marks }) => marks.length > 0);
  const isBehind = isFollowing && hasMarks && now > to;
  return [
    !hasMarks && "Nothing happened in this range.",
    isBehind && `${isRunning ? "The chip is running. This" : "The latest activity"} was ${formatLength(now - to)} ago.`,
    !hasBusCycles && "Zoom in for bus cycles.",
    hasBusCycles && !hasBusSignals && "Zoom in for the bus signals, clock by clock.",
    hasBusSignals && hasMarks && !lanes.some(({ kind }) => kind === "signal") && "The external bus is idle.",
  ]
    .filter(Boolean)
    .join(" ");
}

export function renderStatus(timeline: Timeline, viewport: Viewport): TemplateResult {
  const { drawnTo, progress, isRunning } = timeline;
  const { isCancelled } = viewport;
  const isUnfinished = drawnTo !== undefined;
  const advice = isRunning && !isCancelled ? " Pause the chip to speed this up." : "";
  const text = isUnfinished ? describeProgress(timeline, isCancelled) + advice : describeResult(timeline, viewport);
  const percent = Math.round(100 * (progress ?? 0));
  return html`<div class="status">
    ${
      isUnfinished
        ? html`<div
            class="progress"
            role="progressbar"
            aria-label="Replay"
            aria-valuenow=${percent}
            style="width:${percent}%"
          ></div>`
        : nothing
    }
    <span class="faint" title=${text}>${text}</span>
    ${
      isUnfinished
        ? html`<button class="link" @click=${() => viewport.setCancelled(!isCancelled)}>
            ${isCancelled ? "Resume" : "Cancel"}
          </button>`
        : nothing
    }
  </div>`;
}
