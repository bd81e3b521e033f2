// The firmware page's table of what the file is.
import { html, nothing, type TemplateResult } from "lit";
import { formatSize, hex } from "../../../emulator/util/format";
import type { FirmwareDescription } from "../../../server/dump/describe";

type Line = TemplateResult | string;

const MAX_LINES = 200;

const number = (value: number): TemplateResult => html`<span class="number">${hex(value)}</span>`;

function renderFact(label: string, lines: readonly Line[], isGuess: boolean): TemplateResult {
  return html`<tr>
    <th scope="row">${label}</th>
    <td>${isGuess && lines.length > 0 ? html`<span class="guess">guess</span>` : nothing}</td>
    <td>
      ${lines.slice(0, MAX_LINES).map((line) => html`<div>${line}</div>`)}
      ${lines.length > MAX_LINES ? `and ${lines.length - MAX_LINES} more` : nothing}
      ${lines.length === 0 ? html`<span class="faint">Not found</span>` : nothing}
    </td>
  </tr>`;
}

function renderAddress({ loadAddress }: FirmwareDescription): TemplateResult | typeof nothing {
  if (!loadAddress) return nothing;
  const { address, isGuess, isSure, candidates } = loadAddress;
  const guesses = candidates
    .slice(0, isSure ? 1 : undefined)
    .map((each, i) => html`${i > 0 ? "or " : ""}${number(each.address)}: ${each.evidence.join("; ")}`);
  return renderFact("Load address", isGuess ? guesses : [html`${number(address)}, from the names file`], isGuess);
}

export function renderFacts(firmware: FirmwareDescription, open: (address: number) => void): TemplateResult {
  const { clock, repeatsEvery, r2, r13 } = firmware;
  const fact = (label: string, key: keyof FirmwareDescription, lines: readonly Line[]): TemplateResult =>
    renderFact(label, lines, firmware.guessed.includes(key));
  const link = (address: number, text: string): TemplateResult =>
    html`<button class="link" title=${hex(address)} @click=${() => open(address)}>${text}</button>`;
  const extents = firmware.extents.map(
    ({ name, address, size }) => html`${number(address)} to ${number(address + size - 1)}, ${formatSize(size)} ${name}`,
  );
  const chipSelects = firmware.chipSelects.map(({ pin, start, size, width, waitStates }) => {
    const timing = waitStates === undefined ? "acknowledged by the device" : `wait states: ${waitStates}`;
    return html`${pin}: ${number(start)}, ${formatSize(size)}, ${width} bits, ${timing}`;
  });
  const vectors = firmware.vectors.map(({ address, name }, i) => html`${i > 0 ? ", " : ""}${link(address, name)}`);
  return html`<table>
    ${[
      fact("Format", "format", [
        firmware.format + (repeatsEvery ? `, which repeats every ${formatSize(repeatsEvery)}` : ""),
      ]),
      fact("Chip", "chip", [firmware.chip.description]),
      renderAddress(firmware),
      renderFact("Extents", extents, firmware.loadAddress?.isGuess === true),
      fact("Entry", "entry", [html`<span class="number">${link(firmware.entry, hex(firmware.entry))}</span>`]),
      fact("Vectors", "vectors", vectors.length > 0 ? [html`${vectors}`] : []),
      fact("Clock", "clock", clock ? [`${clock.hertz / 1e6} MHz, with a ${clock.crystalHertz / 1e6} MHz crystal`] : []),
      fact("Chip selects", "chipSelects", chipSelects),
      fact("r2", "r2", r2 === undefined ? [] : [number(r2)]),
      fact("r13", "r13", r13 === undefined ? [] : [number(r13)]),
      fact("Board", "board", firmware.board),
    ]}
  </table>`;
}
