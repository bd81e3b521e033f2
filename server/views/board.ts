// The Board and Pins view: the board's LEDs and buttons, and then every pin of the chip, in groups.
import type { Machine } from "../../emulator/machine";
import { PINS } from "../../emulator/spec/pinout";
import { describePinFunction } from "./pin-function";
import { joinParts, type Row } from "./row";

/** A pin belongs to the first group whose pattern matches its name. */
const PIN_GROUPS = {
  Interrupts: /^IRQ/,
  "Chip selects": /^CS/,
  "Development and ports K, L": /^(WP|VF|PLLL|DS)/,
  "Address bus": /^ADDR/,
  "Data bus": /^DATA/,
  "Clock, reset and JTAG": /^(RESET|CLKOUT|ECROUT|PDWU|MODCLK|VDDSN|TCK|TMS|TD|TRST)/,
  "Bus control": /./,
};

const groupOf = (pinName: string): string | undefined =>
  Object.entries(PIN_GROUPS).find(([, pattern]) => pattern.test(pinName))?.[0];

function pinRow(machine: Machine, { name, aliases, direction }: (typeof PINS)[number]): Row {
  const { pins } = machine;
  const level = pins.level(name);
  const isInput = !pins.isOutput(name) && direction !== "out";
  const pinFunction = describePinFunction(machine, name);
  const isFunctionObvious = [name, "input", "output"].includes(pinFunction);
  return {
    id: name,
    label: [name, ...aliases].join(" / "),
    description: joinParts(level ? "high" : "low", isInput ? "input" : "output", !isFunctionObvious && pinFunction),
    tooltip: isInput ? `Click to drive ${name} ${level ? "low" : "high"}` : undefined,
    icon: level ? "circle-filled" : "circle-outline",
    command: isInput ? `pin ${name} ${1 - level}` : undefined,
    otherCommand: isInput && pins.isDriven(name) ? `pin ${name} z` : undefined,
  };
}

function ledRow({ leds }: Machine, name: string, pin: string): Row {
  const icon = leds[name] ? { icon: "circle-large-filled", colour: "charts.red" } : { icon: "circle-large-outline" };
  return { label: name, description: joinParts(leds[name] ? "lit" : "dark", pin), ...icon };
}

function buttonRow(machine: Machine, name: string, pin: string): Row {
  const isPressed = machine.isPressed(name);
  const command = `button "${name.replace(/["\\]/g, "\\$&")}"`;
  return {
    label: name,
    description: joinParts(isPressed ? "pressed" : "released", pin),
    tooltip: "Click to press and release this button",
    icon: isPressed ? "pass-filled" : "record",
    command,
    otherCommand: `${command} ${isPressed ? "up" : "down"}`,
  };
}

export function boardRows(machine: Machine): Row[] {
  const deviceRows = machine.board.devices.flatMap((device) => {
    if (device.type === "led") return ledRow(machine, device.name, device.pin);
    if (device.type === "button") return buttonRow(machine, device.name, device.pin);
    return [];
  });
  const sortedPins = PINS.toSorted((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
  const groupRows = Object.keys(PIN_GROUPS).map((label) => ({
    // A device may have the same name as a group.
    id: `pins: ${label}`,
    label,
    children: sortedPins.filter(({ name }) => groupOf(name) === label).map((pin) => pinRow(machine, pin)),
  }));
  return [...deviceRows, ...groupRows];
}
