// Writes an inferred board as an ordinary board file, with its guesses as comments.
import type { DeviceSpec } from "../../../emulator/board/board";
import { hex } from "../../../emulator/util/format";
import type { InferredBoard } from "./infer-board";

const COMMENT_COLUMNS = 108;

function comment(text: string, indent: string): string[] {
  const lines = text.match(new RegExp(`\\S.{0,${COMMENT_COLUMNS}}(?=\\s|$)|\\S+`, "g")) ?? [];
  return lines.map((line) => `${indent}// ${line}`);
}

function sizeText(bytes: number): string {
  return bytes % 2 ** 20 === 0 ? `${bytes / 2 ** 20}M` : `${bytes / 1024}K`;
}

/** An object on one line, without its undefined keys. */
function inline(object: object): string {
  const entries = Object.entries(object).flatMap(([key, value]: [string, unknown]) => {
    if (value === undefined) return [];
    return `"${key}": ${typeof value === "object" && value ? inline(value) : JSON.stringify(value)}`;
  });
  return `{ ${entries.join(", ")} }`;
}

function formatDevice({ name, type, ...spec }: DeviceSpec): string {
  const values = "values" in spec ? (spec.values ?? []) : [];
  return inline({
    name,
    type,
    ...spec,
    address: "address" in spec && spec.address !== undefined ? hex(spec.address) : undefined,
    size: "size" in spec ? sizeText(spec.size) : undefined,
    values: values.length > 0 ? Object.fromEntries(values.map(({ offset, value }) => [hex(offset, 1), hex(value)])) : undefined,
  });
}

export function formatBoardFile({ board, guesses, start }: InferredBoard): string {
  const guessesOn = (name: string | undefined, indent: string): string[] =>
    guesses.filter(({ device }) => device === name).flatMap(({ text }) => comment(`Guess: ${text}.`, indent));
  const initPurpose =
    start === "reset" ? "Tells the loader where the image goes. The firmware sets the chip up itself." : "Stands in for start-up code.";
  return [
    "// This board was guessed from trial runs of its firmware. Check each guess against the hardware.",
    `// The trials used the start mode "${start}" (--start ${start}).`,
    "{",
    '  "version": 1,',
    ...guessesOn(undefined, "  "),
    `  "part": "${board.part}",`,
    `  "crystalHz": ${board.crystalHz},`,
    ...(board.resetWord === undefined ? [] : [`  "resetWord": "${hex(board.resetWord)}", // for the boot ROM's width`]),
    '  "devices": [',
    ...board.devices.flatMap((device) => [...guessesOn(device.name, "    "), `    ${formatDevice(device)},`]),
    "  ],",
    `  // ${initPurpose}`,
    '  "init": [',
    ...board.init.map(({ register, value }) => `    ${inline({ register, value: register.includes(".") ? value : hex(value) })},`),
    "  ],",
    "}",
    "",
  ].join("\n");
}
