// What the Board page shows. extension/webview/board/ decides where each part goes, and draws it.
import type { BusDeviceSpec, DeviceSpec, PinDeviceSpec } from "../../emulator/board/board";
import { isOnBus } from "../../emulator/board/device";
import { activeLevel } from "../../emulator/board/wired-board";
import type { Machine } from "../../emulator/machine";
import { formatSize } from "../../emulator/util/format";
import { describeValues, type ValueViews } from "./board-values";
import { DutyMeter } from "./duty-meter";
import { describePins, PIN_GROUP_NAMES, type PinGroup, type PinState } from "./pins";
import { formatFrequency } from "./register-meanings";
import { joinParts } from "./row";

/** A connection from a part to one of the chip's pins. */
export interface Wire {
  readonly pin: string;
  /** The pin's level, 0 or 1. For an LED that is flashing, it is the mean level. */
  readonly level: number;
}

/** A device on the external bus. */
export interface BusPart {
  readonly name: string;
  /** Its type, size and width. */
  readonly description: string;
  /** Its own address, or where its chip select's region starts. Undefined while the device is not mapped. */
  readonly address?: number;
  /** Its own wires, besides the bus: any chip select, and then the other pins that it drives or watches. */
  readonly wires: Wire[];
}

/** A scripted or custom device that is off the bus, such as a sensor. */
type OffBusPart = Omit<BusPart, "address">;

export interface PinPart {
  readonly type: "led" | "button";
  readonly name: string;
  readonly wire: Wire;
  /** An LED's duty cycle, from 0 to 1. For a button, 1 while it is pressed and otherwise 0. */
  readonly value: number;
}

export interface BoardDrawing {
  readonly chip: { readonly part: string; readonly clock: string; readonly crystal: string };
  readonly busParts: BusPart[];
  readonly offBusParts: OffBusPart[];
  readonly pinParts: PinPart[];
  readonly values: ValueViews;
  readonly pinGroups: PinGroup[];
  /** The pins of the group that was asked for. */
  readonly pins: PinState[];
}

export interface DrawingOptions {
  readonly pinGroup?: PinGroup;
  /** Gives each LED's duty cycle since the previous request, in place of whether it is lit at this instant. */
  readonly averagesLeds?: boolean;
}

const TYPE_NAMES: Record<BusDeviceSpec["type"], string> = {
  ram: "RAM",
  rom: "ROM",
  flash: "Flash",
  uart16550: "16550 UART",
  registers: "Registers",
  custom: "Custom",
};

/** A machine gets its meter when its board is first drawn. */
const meters = new WeakMap<Machine, DutyMeter>();

function measureLeds(machine: Machine, averages: boolean): Map<string, number> {
  const meter = meters.get(machine) ?? new DutyMeter(machine);
  meters.set(machine, meter);
  if (!averages) meter.restart();
  return meter.read();
}

const wireTo = ({ pins }: Machine, pin: string): Wire => ({ pin, level: pins.level(pin) });

/** A board file's script reaches the emulator as a custom device that has a `file`. */
const typeName = (device: Exclude<DeviceSpec, PinDeviceSpec>): string =>
  "file" in device ? "Script" : TYPE_NAMES[device.type];

function describeBusPart(machine: Machine, device: BusDeviceSpec, address?: number): BusPart {
  const { name, select } = device;
  return {
    name,
    description:
      device.type === "uart16550"
        ? typeName(device)
        : joinParts(`${typeName(device)} ${formatSize(device.size)}`, device.width && `${device.width}-bit`),
    address,
    wires: [...(select ? [select] : []), ...machine.pinsOfDevice(name)].map((pin) => wireTo(machine, pin)),
  };
}

function describeOffBusPart(machine: Machine, device: Exclude<DeviceSpec, PinDeviceSpec>): OffBusPart {
  const { name } = device;
  return { name, description: typeName(device), wires: machine.pinsOfDevice(name).map((pin) => wireTo(machine, pin)) };
}

function describePinPart(machine: Machine, device: PinDeviceSpec, duty = 0): PinPart {
  const { type, name, pin } = device;
  if (type === "button") return { type, name, wire: wireTo(machine, pin), value: Number(machine.isPressed(name)) };
  const isSteady = duty === 0 || duty === 1;
  const wire = isSteady ? wireTo(machine, pin) : { pin, level: activeLevel(device) ? duty : 1 - duty };
  return { type, name, wire, value: duty };
}

export function describeBoard(machine: Machine, { pinGroup, averagesLeds = false }: DrawingOptions): BoardDrawing {
  const { board, time, debug } = machine;
  const spans = debug.decoder.chipSelects.spans();
  const addressOf = ({ select, address }: BusDeviceSpec): number | undefined =>
    address ?? spans.find(({ pin }) => pin === select)?.start;
  const duties = measureLeds(machine, averagesLeds);
  return {
    chip: { part: board.part, clock: formatFrequency(time.hertz), crystal: formatFrequency(board.crystalHz) },
    busParts: board.devices.flatMap((device) =>
      isOnBus(device) ? describeBusPart(machine, device, addressOf(device)) : [],
    ),
    offBusParts: board.devices.flatMap((device) =>
      isOnBus(device) || "pin" in device ? [] : describeOffBusPart(machine, device),
    ),
    pinParts: board.devices.flatMap((device) =>
      "pin" in device ? describePinPart(machine, device, duties.get(device.name)) : [],
    ),
    values: describeValues(machine),
    pinGroups: PIN_GROUP_NAMES,
    pins: pinGroup ? describePins(machine, pinGroup) : [],
  };
}
