import { hex, hexDigits } from "../../emulator/util/format";
import { choice, element, redraw, send, tableRow } from "./dom";
import { PAGE_BYTES, type Pages, type Update } from "./messages";

type Content = Pages["memory"]["content"];

const MODES = { words: "Words", halves: "Half words", bytes: "Bytes", code: "Disassembly" };
const WIDTHS: Partial<Record<string, number>> = { words: 4, halves: 2 };

function byteRows({ start, bytes }: Content, width: number, earlier?: Content): HTMLElement[] {
  const hasChanged = (i: number): boolean =>
    earlier?.start === start && earlier.bytes.length > 0 && earlier.bytes[i] !== bytes[i];
  return Array.from({ length: Math.ceil(bytes.length / 16) }, (_, row) => {
    const part = bytes.slice(16 * row, 16 * row + 16);
    const digits = part.flatMap((byte, i) => [
      element(
        "span",
        { className: hasChanged(16 * row + i) ? "changed" : "" },
        byte === null ? "--" : hexDigits(byte, 2).toUpperCase(),
      ),
      (i + 1) % width === 0 ? " " : "",
    ]);
    const text = part
      .map((byte) => (byte !== null && byte >= 32 && byte < 127 ? String.fromCharCode(byte) : "·"))
      .join("");
    return tableRow(hex(start + 16 * row), element("span", {}, ...digits), text);
  });
}

export function memoryPage(): (update: Update<"memory">) => void {
  const address = element("input", { ariaLabel: "Address or expression", spellcheck: false });
  const mode = Object.assign(choice(Object.entries(MODES), "words"), { ariaLabel: "Show as" });
  const rows = element("table", { className: "number memory" });
  let [shown, earlier]: (Content | undefined)[] = [];
  const ask = (): void => send<"memory">({ query: { address: address.value, mode: mode.value as keyof typeof MODES } });
  const turn = (label: string, by: number): HTMLElement =>
    element(
      "button",
      { className: "secondary", onclick: () => ((address.value = hex((shown?.start ?? 0) + by)), ask()) },
      label,
    );
  address.onchange = mode.onchange = ask;
  document.body.append(
    element(
      "div",
      { className: "row toolbar" },
      address,
      mode,
      turn("Previous", -PAGE_BYTES),
      turn("Next", PAGE_BYTES),
    ),
    rows,
  );
  send({});

  return ({ query, content, error = "" }) => {
    if (document.activeElement !== address || !document.hasFocus()) address.value = query.address;
    mode.value = query.mode;
    if (!content) return redraw(rows, tableRow(error));
    if (content.start !== shown?.start || content.bytes.join() !== shown.bytes.join())
      [earlier, shown] = [shown, content];
    const code = content.instructions.flatMap(({ address: at, instruction, instructionBytes = "", symbol }) => [
      ...(symbol ? [tableRow("", "", element("strong", {}, `${symbol}:`))] : []),
      tableRow(at, instructionBytes, instruction),
    ]);
    redraw(rows, ...code, ...byteRows(content, WIDTHS[query.mode] ?? 1, earlier));
  };
}
