// Builds the memory map: what responds at each address under the present register settings. map-findings.ts says what
// looks wrong with those settings, memory-map-rows.ts makes the sidebar's tree, and extension/webview/map/ draws it.
import { type Device, isOnBus, ownWaitStates, type Wiring } from "../../emulator/board/device";
import type { Machine } from "../../emulator/machine";
import { formatWaitStates } from "../../emulator/siu/access-time";
import type { Region, Span } from "../../emulator/siu/chip-selects";
import { describeValue } from "../../emulator/spec/describe-value";
import { CHIP_SELECT_PINS } from "../../emulator/spec/pin-groups";
import { optionsOfPin, REGIONS } from "../../emulator/spec/registers/chip-selects";
import { SRAMMCR } from "../../emulator/spec/registers/sram";
import { hex } from "../../emulator/util/format";
import type { Target } from "../launch/target";
import type { Extent } from "../program/elf";
import { copyWithWrites, type RegisterWrites } from "./dry-run";
import { excuseTransient, findAll, type Finding, warningsOf } from "./map-findings";
import { describePinFunction } from "./pin-function";
import { joinParts } from "./row";

interface Remarks {
  /** The warnings and the notes. */
  readonly findings: Finding[];
  /** The messages of the warnings alone. */
  readonly problems: string[];
}

/** A range of addresses that all decode in the same way. */
export interface Area extends Span, Remarks {
  /** A "mirror" is the part of a region beyond the size of its memory, where the memory's contents repeat. */
  readonly kind: "internal" | "ram" | "rom" | "device" | "mirror" | "gap";
  readonly title: string;
  readonly details: string;
  /** The program's sections that start in this area. */
  readonly sections: Extent[];
  /** The vector table, the PC and the stack pointer, if they point into this area. */
  readonly markers: { readonly name: string; readonly address: number }[];
  /** The fraction of this area's memory that the program's sections occupy, from 0 to 1. */
  readonly fullness?: number;
}

interface ChipSelectPin {
  readonly name: string;
  /** Which of its functions the pin has, such as "chip enable". */
  readonly use: string;
  /** Its function, with the address and settings of its region. */
  readonly role: string;
}

/** The map's own remarks are those that belong to no area. */
export interface MemoryMap extends Remarks {
  /** In address order, covering the whole address space. */
  readonly areas: Area[];
  readonly pins: ChipSelectPin[];
  /** The values of each region's base and option registers, in the order of `CHIP_ENABLE_PINS`. */
  readonly regions: { readonly base: number; readonly options: number }[];
  /** The devices that have a chip enable, with what the designer needs for their timing. */
  readonly devices: Pick<Wiring, "name" | "select" | "acknowledge" | "accessNanoseconds">[];
  /** The system clock's frequency. */
  readonly hertz: number;
}

/** The part of an `Area` that depends only on address decoding, and not on the program. */
type Decoding = Pick<Area, "kind" | "title" | "details">;

const PROTECTION_LABELS = { SUPV: "supervisor only", DSP: "data only", WP: "read-only", CI: "not cached" };
const MAX_SECTIONS_PER_AREA = 100;

const contains = ({ start, size }: Span, address: number): boolean => address >= start && address < start + size;

const toRemarks = (findings: Finding[]): Remarks => ({ findings, problems: warningsOf(findings) });

function deviceKind(device?: Device): Area["kind"] {
  if (!device?.storage) return "device";
  return device.storage.volatile ? "ram" : "rom";
}

const regionKind = ({ device }: Region, span: Span, address: number): Area["kind"] =>
  device?.storage && address >= span.start + device.size ? "mirror" : deviceKind(device);

/** Describes a device that glue logic selects. `region` is that of a chip select with no device, if one covers it. */
function describeGlueDevice(machine: Machine, device: Device, region?: Region): Decoding {
  const waitStates = Math.min(ownWaitStates(device.wiring), region?.acknowledges ? region.waitStates : Infinity);
  return {
    kind: deviceKind(device),
    title: `Glue logic: ${device.wiring.name}`,
    details: joinParts(
      region && `in the region of ${region.pin}`,
      region?.is16Bit ? "16-bit" : "32-bit",
      formatWaitStates(waitStates),
      ...(region ? listProtections(machine, region) : []),
    ),
  };
}

function listProtections(machine: Machine, { protection }: Region): string[] {
  return Object.entries(PROTECTION_LABELS)
    .filter(([field]) => machine.peek(`${protection.options.name}.${field}`) > 0)
    .map(([, label]) => label);
}

/** Describes the part of a chip-select region that starts at `address`. `span` is the whole region. */
function describeRegion(machine: Machine, region: Region, span: Span, address: number): Decoding {
  const { pin, device, protection, options, is16Bit, acknowledges, waitStates } = region;
  const kind = regionKind(region, span, address);
  const deviceName = device?.wiring.name ?? "no device";
  return {
    kind,
    title: `${pin}: ${kind === "mirror" ? `mirrors of ${deviceName}` : deviceName}`,
    details: joinParts(
      protection.options !== options && `sub-block of ${protection.options.name}`,
      is16Bit ? "16-bit" : "32-bit",
      acknowledges ? options.fields.TADLY.values?.[waitStates] : "acknowledged by the device",
      ...listProtections(machine, region),
    ),
  };
}

/** Decodes an address in the bus's order of priority: the control registers, the SRAM, and then the external bus. */
function describeAddress(machine: Machine, address: number): Decoding {
  const { chipSelects, externalMap, sram, registerBlock } = machine.debug.decoder;
  const region = chipSelects.decode(address);
  if (registerBlock.contains(address))
    return { kind: "internal", title: "Control registers", details: "SIU, PCU and SRAM" };
  const sramLocation = sram.locate(address);
  if (sramLocation === "reserved") return { kind: "gap", title: "Reserved by the SRAM", details: "" };
  if (sramLocation !== undefined) {
    const settings = describeValue(SRAMMCR, machine.registers.peek(SRAMMCR))?.replace("all clear", "");
    return {
      kind: "internal",
      title: "On-chip SRAM",
      details: joinParts(`${sram.clocks} clock${sram.clocks > 1 ? "s" : ""}`, settings),
    };
  }
  const glued = externalMap.glueDeviceAt(address);
  if (glued && !region?.device) return describeGlueDevice(machine, glued, region);
  const span = chipSelects.spans().find(({ pin }) => pin === region?.pin);
  if (!region || !span) return { kind: "gap", title: "Nothing", details: "" };
  return describeRegion(machine, region, span, address);
}

/** Cuts the address space wherever decoding may change, and merges the neighbours that read the same. */
function partitionAddressSpace(machine: Machine): (Span & Decoding)[] {
  const ranges: (Span & Decoding)[] = [];
  const boundaries = machine.debug.decoder.decodeBoundaries();
  for (const [i, start] of boundaries.slice(0, -1).entries()) {
    const range = { start, size: boundaries[i + 1] - start, ...describeAddress(machine, start) };
    const previous = ranges.at(-1);
    if (previous?.title === range.title && previous.details === range.details)
      ranges[ranges.length - 1] = { ...previous, size: previous.size + range.size };
    else ranges.push(range);
  }
  return ranges;
}

/** Returns undefined if there is no memory at `address`, or if the program has no sections. */
function computeFullness({ machine, extents }: Target, address: number): number | undefined {
  const { space } = machine;
  const { sram, externalMap } = machine.debug.decoder;
  const memory = space.memoryAt(address);
  const capacity = memory?.internal ? sram.size : externalMap.deviceAt(address)?.size;
  if (!memory || !capacity || extents.length === 0) return undefined;
  const sections = extents.filter((section) => space.memoryAt(section.address)?.name === memory.name);
  return Math.min(1, sections.reduce((sum, { size }) => sum + size, 0) / capacity);
}

function buildAreas(target: Target, findings: readonly Finding[]): Area[] {
  const { machine, extents } = target;
  const { cpu } = machine;
  const markers = [
    { name: "Vectors", address: cpu.vectorBase },
    { name: "PC", address: cpu.pc },
    // r1 is 0 until the firmware sets up a stack.
    ...(cpu.gpr[1] === 0 ? [] : [{ name: "SP", address: cpu.gpr[1] >>> 0 }]),
  ];
  return partitionAddressSpace(machine).map((range) => ({
    ...range,
    ...toRemarks(findings.filter(({ address }) => address !== undefined && contains(range, address))),
    sections: extents.filter(({ address }) => contains(range, address)).slice(0, MAX_SECTIONS_PER_AREA),
    markers: markers.filter(({ address }) => contains(range, address)),
    fullness: range.kind === "mirror" ? undefined : computeFullness(target, range.start),
  }));
}

function describeChipSelectPins(machine: Machine): ChipSelectPin[] {
  const spans = machine.debug.decoder.chipSelects.spans();
  return CHIP_SELECT_PINS.map((name) => {
    const use = describePinFunction(machine, name);
    const span = spans.find(({ pin }) => pin === name);
    if (!span) return { name, use, role: use };
    const options = optionsOfPin(name);
    const settings = describeValue(options, machine.registers.peek(options));
    return { name, use, role: `${use} at ${hex(span.start)}, ${settings}` };
  });
}

function listSelectedDevices(machine: Machine): MemoryMap["devices"] {
  // A device's own TA reaches the chip only while the pin has that function.
  const hasTaPin = describePinFunction(machine, "TA") === "TA";
  return machine.board.devices
    .filter((device) => isOnBus(device))
    .flatMap(({ name, select, acknowledge, accessNanoseconds }) =>
      select ? { name, select, acknowledge: hasTaPin ? acknowledge : undefined, accessNanoseconds } : [],
    );
}

function assembleMap(target: Target, findings: Finding[]): MemoryMap {
  const { machine } = target;
  return {
    ...toRemarks(findings.filter(({ address }) => address === undefined)),
    areas: buildAreas(target, findings),
    pins: describeChipSelectPins(machine),
    regions: REGIONS.map(({ base, options }) => ({
      base: machine.peek(base.name),
      options: machine.peek(options.name),
    })),
    devices: listSelectedDevices(machine),
    hertz: machine.time.hertz,
  };
}

export function buildMemoryMap(target: Target): MemoryMap {
  return assembleMap(target, excuseTransient(target, findAll(target)));
}

/** Returns the map as it would be after some register writes. It is judged as it stands, whatever the firmware does next. */
export function previewMemoryMap(target: Target, writes: RegisterWrites): MemoryMap {
  const changed = { ...target, machine: copyWithWrites(target.machine, writes) };
  return assembleMap(changed, findAll(changed));
}
