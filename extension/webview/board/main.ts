// The Board page: the devices' inputs and outputs (values.ts), the circuit board (drawing.ts), and under it a
// group of the chip's pins (pin-header.ts).
import "@vscode-elements/elements/dist/vscode-option/index.js";
import "@vscode-elements/elements/dist/vscode-single-select/index.js";
import { html, nothing, render, type TemplateResult } from "lit";
import type { PinGroup } from "../../../server/views/pins";
import { connect } from "../shared/channel";
import type { PageUpdate } from "../shared/messages";
import { drawBoard } from "./drawing";
import { InputSender } from "./input-sender";
import { type BoardPage, FIRST_PIN_GROUP, type SendAction } from "./messages";
import { renderPinHeader } from "./pin-header";
import "./style.css";
import { renderValues } from "./values";

let pinGroup = FIRST_PIN_GROUP;
let latest: Partial<PageUpdate<BoardPage>> = {};

const request = connect<BoardPage>((update) => {
  latest = update;
  if (update.content) inputs.confirm(update.content.inputToken);
  redraw();
});
const send: SendAction = (action) => request({ action });
const inputs = new InputSender((change) => send({ kind: "input", ...change }));

function redraw(): void {
  const { content, error } = latest;
  render(content ? renderPage(content) : html`<p class="message faint" role="status">${error}</p>`, document.body);
}

function setInput(id: string, value: number): void {
  inputs.set(id, value);
  redraw();
}

function onGroupChange({ target }: Event): void {
  pinGroup = (target as HTMLSelectElement).value as PinGroup;
  request({ query: { pinGroup } });
}

function renderPage({ board, isDebugging }: BoardPage["content"]): TemplateResult {
  const { values } = board;
  const controls = {
    isEnabled: isDebugging,
    pendingValue: (id: string) => inputs.pendingValue(id),
    set: setInput,
    redraw,
  };
  return html`
    <main class=${isDebugging ? "" : "idle"} style="--value-count: ${values.inputs.length + values.outputs.length}">
      ${isDebugging ? nothing : html`<p class="faint" role="status">At reset, not debugging. Press F5 to run firmware.</p>`}
      ${renderValues(values, controls)} ${drawBoard(board, send)}
      <div class="pins">
        <vscode-single-select label="Group of pins" position="above" @change=${onGroupChange}>
          ${board.pinGroups.map(
            (group) => html`<vscode-option value=${group} ?selected=${group === pinGroup}>${group}</vscode-option>`,
          )}
        </vscode-single-select>
        ${renderPinHeader(board.pins, send)}
      </div>
    </main>
  `;
}
