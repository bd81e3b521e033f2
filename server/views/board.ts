import type { Machine } from "../../emulator/machine";
import { CHIP_SELECT_PINS, INTERRUPT_PINS } from "../../emulator/spec/pin-groups";
import { PIN_INDEX, PINS } from "../../emulator/spec/pinout";
import type { Field } from "../../emulator/spec/register";
import { optionsOfPin, PIN_FUNCTION } from "../../emulator/spec/registers/chip-selects";
import { PQPAR } from "../../emulator/spec/registers/pcu";
import { PORT_PINS } from "../../emulator/spec/registers/ports";
import { listed, type Row } from "./row";

const GROUPS = {
  Interrupts: /^IRQ/,
  "Chip selects": /^CS/,
  "Development and ports K, L": /^(WP|VF|PLLL|DS)/,
  "Address bus": /^ADDR/,
  "Data bus": /^DATA/,
  "Clock, reset and JTAG": /^(RESET|CLKOUT|ECROUT|PDWU|MODCLK|VDDSN|TCK|TMS|TD|TRST)/,
  "Bus control": /./,
};

/** What a pin does now, by any of its names. */
export function pinFunction({ registers }: Machine, anyName: string): string {
  const { name, aliases } = PINS[PIN_INDEX.get(anyName) ?? 0];
  const meaning = (field: Field): string => field.values?.[registers.field(field)] ?? "no region";
  const interrupt = INTERRUPT_PINS.findIndex((pin) => pin === name);
  if (interrupt >= 0) return meaning(PQPAR.fields[`PQPA${interrupt}`]);
  const select = CHIP_SELECT_PINS.find((pin) => pin === name);
  if (select) {
    const { PCON, REGION } = optionsOfPin(select).fields;
    const role = registers.field(PCON);
    const size = (optionsOfPin(select).fields as Partial<Record<string, Field>>).BSIZE;
    if (role === PIN_FUNCTION.chipEnable)
      return size && registers.field(size) ? "chip enable" : "chip enable, with no region";
    if (role !== PIN_FUNCTION.alternate) return `${meaning(PCON)} for ${meaning(REGION)}`;
  }
  const shared = PORT_PINS.find(({ signal }) => [name, ...aliases].includes(signal.split("/")[0]));
  if (!shared) return name;
  return registers.field(shared.assignment) ? shared.signal : shared.data ? `port pin ${shared.name}` : "DS";
}

function pinRow(machine: Machine, { name, aliases, direction }: (typeof PINS)[number]): Row {
  const { pins } = machine;
  const [level, isOutput, role] = [pins.level(name), pins.isOutput(name), pinFunction(machine, name)];
  const isInput = !isOutput && direction !== "out";
  return {
    id: name,
    label: [name, ...aliases].join(" / "),
    description: listed(
      level ? "high" : "low",
      isInput ? "input" : "output",
      role !== name && role !== "input" && role !== "output" && role,
    ),
    tooltip: isInput ? `Click to drive ${name} ${level ? "low" : "high"}` : undefined,
    icon: level ? "circle-filled" : "circle-outline",
    command: isInput ? `pin ${name} ${1 - level}` : undefined,
    otherCommand: isInput && pins.isDriven(name) ? `pin ${name} z` : undefined,
  };
}

export function boardRows(machine: Machine): Row[] {
  const { leds, board } = machine;
  const devices = board.devices.flatMap((device): Row[] => {
    const { name } = device;
    if (device.type === "led") {
      const icon = leds[name]
        ? { icon: "circle-large-filled", colour: "charts.red" }
        : { icon: "circle-large-outline" };
      return [{ label: name, description: listed(leds[name] ? "lit" : "dark", device.pin), ...icon }];
    }
    if (device.type !== "button") return [];
    const button = `button "${name.replace(/["\\]/g, "\\$&")}"`;
    return [
      {
        label: name,
        description: listed(machine.isPressed(name) ? "pressed" : "released", device.pin),
        tooltip: "Click to tap it",
        icon: machine.isPressed(name) ? "pass-filled" : "record",
        command: button,
        otherCommand: `${button} ${machine.isPressed(name) ? "up" : "down"}`,
      },
    ];
  });
  const groupOf = (name: string): string | undefined =>
    Object.entries(GROUPS).find(([, pattern]) => pattern.test(name))?.[0];
  const sorted = PINS.toSorted((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
  const groups = Object.keys(GROUPS).map((label) => ({
    id: `pins: ${label}`,
    label,
    children: sorted.filter(({ name }) => groupOf(name) === label).map((pin) => pinRow(machine, pin)),
  }));
  return [...devices, ...groups];
}
