// The Board and Pins view: the board's LEDs and buttons, its devices' inputs and outputs, and then every pin of the
// chip, in groups.
import type { Machine } from "../../emulator/machine";
import { describeValues, type OutputView } from "./board-values";
import { describePins, PIN_GROUP_NAMES, type PinState } from "./pins";
import { fitTexts, joinParts, type Row } from "./row";

function pinRow({ name, label, level, isInput, isDrivenByHost, description }: PinState): Row {
  return {
    id: name,
    label: label === name ? name : `${name} / ${label}`,
    description: joinParts(level ? "high" : "low", isInput ? "input" : "output"),
    tooltip: isInput ? `${description}\nClick to drive it ${level ? "low" : "high"}` : description,
    icon: level ? "circle-filled" : "circle-outline",
    command: isInput ? `pin ${name} ${1 - level}` : undefined,
    otherCommand: isDrivenByHost ? `pin ${name} z` : undefined,
  };
}

function ledRow({ leds }: Machine, name: string, pin: string): Row {
  const icon = leds[name] ? { icon: "circle-large-filled", colour: "charts.red" } : { icon: "circle-large-outline" };
  return { ...fitTexts(name, leds[name] ? "lit" : "dark", pin), ...icon };
}

function buttonRow(machine: Machine, name: string, pin: string): Row {
  const isPressed = machine.isPressed(name);
  const command = `button "${name.replace(/["\\]/g, "\\$&")}"`;
  return {
    ...fitTexts(name, isPressed ? "pressed" : "released", pin),
    tooltip: `${name}, on ${pin}\nClick to press and release it`,
    icon: isPressed ? "pass-filled" : "record",
    command,
    otherCommand: `${command} ${isPressed ? "up" : "down"}`,
  };
}

function valueRow({ id, text, unit, description }: OutputView, icon: string, hint: string): Row {
  const value = unit ? `${text} ${unit}` : text;
  const tooltip = [`${id}: ${value}`, description, hint].filter(Boolean).join("\n");
  return { id: `value: ${id}`, label: id, description: value, tooltip, icon };
}

function valueRows(machine: Machine): Row[] {
  const { inputs, outputs } = describeValues(machine);
  return [
    ...inputs.map((input) =>
      valueRow(input, "settings", `An input from ${input.min} to ${input.max}. Set it on the Board page`),
    ),
    ...outputs.map((output) => valueRow(output, "dashboard", "An output")),
  ];
}

export function boardRows(machine: Machine): Row[] {
  const deviceRows = machine.board.devices.flatMap((device) => {
    if (device.type === "led") return ledRow(machine, device.name, device.pin);
    if (device.type === "button") return buttonRow(machine, device.name, device.pin);
    return [];
  });
  const groupRows = PIN_GROUP_NAMES.map((label) => ({
    // A device may have the same name as a group.
    id: `pins: ${label}`,
    label,
    children: describePins(machine, label).map(pinRow),
  }));
  return [...deviceRows, ...valueRows(machine), ...groupRows];
}
