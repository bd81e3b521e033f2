// The `input` command, which shows and sets the named values of the board's devices.
import { type DeviceValue, withUnit } from "../../../emulator/board/device-values";
import { InputError } from "../../common/errors";
import { formatNamedValue, requireNamedValue } from "../../inspect/values/named-values";
import { type Command, splitWords } from "./command";

const NUMBER = /^([-+]?(?:0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?))\s*(.*)$/i;

/** Splits the arguments into a name and the rest. A name with spaces needs no quotes, if the board has it. */
function splitArguments(text: string, all: readonly DeviceValue[]): [id: string, rest: string] {
  const isAtStart = ({ id }: DeviceValue): boolean => `${text} `.toLowerCase().startsWith(`${id} `.toLowerCase());
  const length = Math.max(0, ...all.filter(isAtStart).map(({ id }) => id.length));
  if (length > 0) return [text.slice(0, length), text.slice(length).trim()];
  const [id, ...rest] = splitWords(text);
  return [id, rest.join(" ")];
}

/** The number may be followed by the value's own unit. */
function parseNumber(text: string, { id, unit }: DeviceValue): number {
  const match = NUMBER.exec(text);
  if (!match || (match[2] !== "" && match[2] !== unit))
    throw new InputError(`${id} takes a number${unit ? ` in ${unit}` : ""}, not "${text}"`);
  const magnitude = Number(match[1].replace(/^[-+]/, ""));
  return text.startsWith("-") ? -magnitude : magnitude;
}

const formatAssignment = (value: DeviceValue): string => `${value.id} = ${formatNamedValue(value)}`;

function listValues(all: readonly DeviceValue[]): string {
  if (all.length === 0) return "the board's devices have no named inputs or outputs";
  const width = Math.max(...all.map((value) => formatAssignment(value).length));
  const rows = all.map((value) => {
    const kind = value.direction === "input" ? `input, ${value.min} to ${withUnit(value.max, value)}` : "output";
    return `${formatAssignment(value).padEnd(width)}  ${kind}${value.description ? `: ${value.description}` : ""}`;
  });
  return rows.join("\n");
}

export const INPUT_COMMAND: Command = {
  parameters: "[DEVICE.NAME] [VALUE]",
  summary: "set an input of a device; without a value, show it; alone, list all inputs and outputs",
  takesWholeLine: true,
  run(backend, args) {
    const { machine } = backend.target;
    if (args.length === 0) return listValues(machine.deviceValues.all);
    const [id, text] = splitArguments(args[0], machine.deviceValues.all);
    const value = requireNamedValue(machine, id, text ? "input" : undefined);
    if (text) backend.setNamedInput(value.id, parseNumber(text, value));
    return formatAssignment(value);
  },
  complete: ({ target }) => target.machine.deviceValues.all.map(({ id }) => id),
};
