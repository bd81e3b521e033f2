// The firmware page: what a dump, an ELF file or a record file is, with its functions and strings.
import "@vscode-elements/elements/dist/vscode-button/index.js";
import "@vscode-elements/elements/dist/vscode-textfield/index.js";
import { html, nothing, render, type TemplateResult } from "lit";
import type { FirmwareDescription } from "../../../server/dump/describe";
import { connect } from "../shared/channel";
import { AddressList } from "./address-list";
import { renderFacts } from "./facts";
import type { FirmwarePage } from "./messages";
import "./style.css";

const REPAIRS = { half: "Join into a New File…", swapped: "Swap into a New File" };

let content: FirmwarePage["content"] | undefined;

const send = (action: FirmwarePage["action"]): void => request({ action });
const functions = new AddressList("Functions", send, draw);
const strings = new AddressList("Strings", send, draw);
const request = connect<FirmwarePage>((update) => {
  content = update.content;
  if (content?.finding?.kind === "firmware") fillLists(content.finding.firmware);
  draw();
});

function fillLists(firmware: FirmwareDescription): void {
  functions.setEntries(
    firmware.functions.map(({ address, name, isGuess }) => ({
      address,
      text: name,
      note: isGuess ? "guess" : undefined,
    })),
  );
  // Line ends and other control characters are shown as escapes.
  strings.setEntries(firmware.strings.map(({ address, text }) => ({ address, text: JSON.stringify(text) })));
}

const button = (label: string, action: FirmwarePage["action"], isPrimary = false): TemplateResult =>
  html`<vscode-button ?secondary=${!isPrimary} @click=${() => send(action)}>${label}</vscode-button>`;

const notice = (text: string): TemplateResult =>
  html`<p class="notice" role="alert">
    <span class="codicon codicon-warning problem" aria-hidden="true"></span>${text}
  </p>`;

function renderFirmware(name: string, firmware: FirmwareDescription, warnings: readonly string[]): TemplateResult {
  const { chip, loadAddress } = firmware;
  const isOtherChip = chip.family === "MPC555/56x" || chip.family === "other";
  const isInDoubt = loadAddress?.isSure === false;
  const isText = /record|HEX|source/.test(firmware.format);
  return html`<header class="row">
      <h1>${name}</h1>
      ${button("Debug", "debug", true)} ${button("Open Listing", firmware.entry)}
      ${loadAddress ? button("Change Address…", "changeAddress") : nothing}
      ${isOtherChip || isInDoubt ? nothing : button("Save Board File", "saveBoard")}
      ${isText ? button("Open as Text", "openAsText") : button("Open With…", "openWith")}
    </header>
    ${isOtherChip ? notice(`${chip.description}.`) : nothing}
    ${isInDoubt ? notice("The load address is in doubt, and so is every address below. Change Address settles it.") : nothing}
    ${warnings.map(notice)}
    <main>
      <section class="facts">${renderFacts(firmware, send)}</section>
      ${functions.render("")} ${strings.render(", all guesses")}
    </main>`;
}

/** A reason may start with a path, whose letter case must stay. */
const toSentence = (reason: string): string =>
  `${reason.replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase())}.`;

function renderPage({ name, finding }: FirmwarePage["content"]): TemplateResult {
  if (finding?.kind === "firmware") return renderFirmware(name, finding.firmware, finding.warnings);
  const repair = finding && finding.kind !== "refused" ? REPAIRS[finding.kind] : undefined;
  const message = finding ? toSentence(finding.reason) : "Examining the file…";
  return html`<header class="row"><h1>${name}</h1></header>
    <p role="status">${message}</p>
    <div class="row">
      ${repair ? button(repair, "repair", true) : nothing}
      ${button("Open as Text", "openAsText", finding?.kind === "refused")} ${button("Open With…", "openWith")}
    </div>
    ${
      finding?.kind === "refused"
        ? html`<p class="faint">
            This page is for PowerPC firmware. To give such files to another editor for good, choose Open With, then
            Configure default editor.
          </p>`
        : nothing
    }`;
}

function draw(): void {
  if (content) render(renderPage(content), document.body);
}
