// The devices' named values: a slider and a number box for each input, and a read-out for each output.
import { html, noChange, nothing, type TemplateResult } from "lit";
import { live } from "lit/directives/live.js";
import { repeat } from "lit/directives/repeat.js";
import type { InputView, OutputView, ValueViews } from "../../../server/views/board-values";
import "./values.css";

export interface InputControls {
  readonly isEnabled: boolean;
  /** A value that the user has given, but that the chip has not reported yet. */
  readonly pendingValue: (id: string) => number | undefined;
  readonly set: (id: string, value: number) => void;
  readonly redraw: () => void;
}

/** The id of the input whose number box holds unfinished typing, which a new frame must leave alone. */
let typingIn: string | undefined;

const renderName = ({ id, description }: OutputView): TemplateResult =>
  html`<span class="name" title=${description ? `${id}\n${description}` : id}>${id}</span>`;
const renderUnit = ({ unit = "" }: OutputView): TemplateResult =>
  html`<span class="unit faint" title=${unit} aria-hidden="true">${unit}</span>`;
const labelOf = ({ id, unit }: OutputView): string => (unit ? `${id} in ${unit}` : id);

function renderNumberBox(input: InputView, text: string, { isEnabled, set, redraw }: InputControls): TemplateResult {
  const { id, min, max } = input;
  function commit({ target }: Event): void {
    const box = target as HTMLInputElement;
    // For a value that is missing or out of range, the browser says so beside the box.
    if (typingIn !== id || !box.reportValidity()) return;
    typingIn = undefined;
    set(id, box.valueAsNumber);
  }
  function abandon(): void {
    typingIn = undefined;
    redraw();
  }
  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === "Escape") abandon();
    if (event.key === "Enter") commit(event);
  }
  return html`<input
    type="number"
    class="number"
    required
    min=${min}
    max=${max}
    step="any"
    aria-label=${labelOf(input)}
    title="${min} to ${max}"
    ?disabled=${!isEnabled}
    .value=${typingIn === id ? noChange : live(text)}
    @input=${() => (typingIn = id)}
    @change=${commit}
    @keydown=${onKeyDown}
    @blur=${abandon}
  />`;
}

function renderInput(input: InputView, controls: InputControls): TemplateResult {
  const { id, min, max, step, unit = "", description } = input;
  const pending = controls.pendingValue(id);
  const text = pending === undefined ? input.text : String(pending);
  return html`
    ${renderName(input)}
    <input
      type="range"
      min=${min}
      max=${max}
      step=${step}
      aria-label=${id}
      aria-valuetext=${`${text} ${unit}`.trim()}
      aria-description=${description ?? nothing}
      ?disabled=${!controls.isEnabled}
      .value=${live(String(pending ?? input.value))}
      @input=${({ target }: Event) => controls.set(id, (target as HTMLInputElement).valueAsNumber)}
    />
    ${renderNumberBox(input, text, controls)} ${renderUnit(input)}
  `;
}

/** A read-out is no live region, because a screen reader would then announce every frame. */
const renderOutput = (output: OutputView): TemplateResult => html`
  ${renderName(output)}
  <output class="number" aria-live="off" aria-label=${labelOf(output)}>${output.text}</output>
  ${renderUnit(output)}
`;

export function renderValues({ inputs, outputs }: ValueViews, controls: InputControls): TemplateResult | undefined {
  if (inputs.length + outputs.length === 0) return undefined;
  return html`
    <section class="values" aria-label="Inputs and outputs">
      ${repeat(
        inputs,
        ({ id }) => id,
        (input) => renderInput(input, controls),
      )}
      ${outputs.map(renderOutput)}
    </section>
  `;
}
