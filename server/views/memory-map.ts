import type { Machine } from "../../emulator/machine";
import { chipSelectProblems, widthProblem } from "../../emulator/siu/chip-select-checks";
import type { Region, Span } from "../../emulator/siu/chip-selects";
import { describeValue } from "../../emulator/spec/describe-value";
import { CHIP_SELECT_PINS } from "../../emulator/spec/pin-groups";
import { BOOT_SUB_BLOCK, optionsOfPin, REGIONS } from "../../emulator/spec/registers/chip-selects";
import { SRAMMCR } from "../../emulator/spec/registers/sram";
import { hex, sizeText } from "../../emulator/util/format";
import type { Target } from "../launch/target";
import type { Extent } from "../program/elf";
import { pinFunction } from "./board";
import { listed, problemRow, type Row } from "./row";

/** A stretch of addresses that all answer alike. */
export interface Area extends Span {
  readonly kind: "internal" | "ram" | "rom" | "device" | "mirror" | "gap";
  readonly title: string;
  readonly details: string;
  readonly sections: Extent[];
  /** The PC, the stack pointer and the vector table. */
  readonly markers: { readonly name: string; readonly address: number }[];
  readonly problems: string[];
  /** How much of its memory the program takes, from 0 to 1. */
  readonly fullness?: number;
}

export interface MemoryMap {
  readonly areas: Area[];
  readonly pins: { readonly name: string; readonly role: string }[];
  /** Those that belong to no area. */
  readonly problems: string[];
}

const ICONS = { internal: "chip", ram: "database", rom: "archive", device: "plug", mirror: "mirror", gap: "dash" };
const PROTECTIONS = { SUPV: "supervisor only", DSP: "data only", WP: "read-only", CI: "not cached" };

const holds = ({ start, size }: Span, address: number): boolean => address >= start && address < start + size;

/** ADDR0 to ADDR15 share their pins with chip selects and ports. */
function addressReach(machine: Machine): { size: number; missing: string } {
  const lost =
    Array.from({ length: 16 }, (_, n) => n).findLast((n) => pinFunction(machine, `ADDR${n}`) !== `ADDR${n}`) ?? -1;
  return { size: 2 ** (31 - lost), missing: `ADDR${lost}` };
}

function regionProblems(machine: Machine, region: Region, span: Span): string[] {
  const { chipSelects } = machine.debug.decoder;
  const { pin, device, options, guard } = region;
  const blocks = new Set([...REGIONS.filter((block) => block.options === options), guard]);
  const reach = addressReach(machine);
  const needed = Math.min(span.size, device?.size ?? 0);
  return [
    ...[...blocks].flatMap((block) => chipSelectProblems(machine.registers, chipSelects, block)),
    widthProblem(region),
    chipSelects.whySilent(region, "load", 15),
    needed > reach.size
      ? `${pin} spans ${sizeText(needed)}, but without ${reach.missing} the address pins reach ${sizeText(reach.size)}`
      : undefined,
  ].filter((problem) => problem !== undefined);
}

function describe(machine: Machine, start: number): Pick<Area, "kind" | "title" | "details" | "problems"> {
  const { registers } = machine;
  const { chipSelects, sram, registerBlock } = machine.debug.decoder;
  const region = chipSelects.decode(start);
  const inSram = sram.locate(start);
  const hides = (module: string): string[] => (region ? [`${module} hides this part of ${region.pin}`] : []);
  if (registerBlock.holds(start))
    return {
      kind: "internal",
      title: "Control registers",
      details: "SIU, PCU and SRAM",
      problems: hides("the register block"),
    };
  if (inSram === "reserved") return { kind: "gap", title: "Reserved by the SRAM", details: "", problems: [] };
  if (inSram !== undefined) {
    const details = describeValue(SRAMMCR, registers.peek(SRAMMCR))?.replace("all clear", "");
    return {
      kind: "internal",
      title: "On-chip SRAM",
      details: listed(`${sram.clocks} clock${sram.clocks > 1 ? "s" : ""}`, details),
      problems: hides("the SRAM's 32 KB block"),
    };
  }
  const span = chipSelects.spans().find(({ pin }) => pin === region?.pin);
  if (!region || !span) return { kind: "gap", title: "Nothing", details: "", problems: [] };
  const { pin, device, guard, options, narrow, acknowledges, waitStates } = region;
  const isMirror = device?.storage !== undefined && start >= span.start + device.size;
  const name = device?.wiring.name ?? "no device";
  return {
    kind: isMirror ? "mirror" : !device?.storage ? "device" : device.storage.volatile ? "ram" : "rom",
    title: `${pin}: ${isMirror ? `mirrors of ${name}` : name}`,
    details: listed(
      guard.options !== options && `sub-block of ${guard.options.name}`,
      narrow ? "16-bit" : "32-bit",
      acknowledges ? options.fields.TADLY.values?.[waitStates] : "acknowledged by the device",
      ...Object.entries(PROTECTIONS).map(([field, text]) => machine.peek(`${guard.options.name}.${field}`) > 0 && text),
    ),
    problems: regionProblems(machine, region, span),
  };
}

function fullness({ machine, extents }: Target, start: number): number | undefined {
  const { space } = machine;
  const { sram, chipSelects } = machine.debug.decoder;
  const memory = space.memoryAt(start);
  const size = memory?.internal ? sram.size : chipSelects.decode(start)?.device?.size;
  if (!memory || !size || extents.length === 0) return undefined;
  const used = extents.filter(({ address }) => space.memoryAt(address)?.name === memory.name);
  return Math.min(1, used.reduce((sum, extent) => sum + extent.size, 0) / size);
}

export function memoryMap(target: Target): MemoryMap {
  const { machine, extents } = target;
  const { cpu, space, board, registers } = machine;
  const markers = [
    { name: "Vectors", address: cpu.vectorBase },
    { name: "PC", address: cpu.pc },
    ...(cpu.gpr[1] === 0 ? [] : [{ name: "SP", address: cpu.gpr[1] >>> 0 }]),
  ];
  const stretches: (Span & ReturnType<typeof describe>)[] = [];
  const all = machine.debug.decoder.edges();
  for (const [i, start] of all.slice(0, -1).entries()) {
    const stretch = { start, size: all[i + 1] - start, ...describe(machine, start) };
    const last = stretches.at(-1);
    if (last?.title === stretch.title && last.details === stretch.details)
      stretches[stretches.length - 1] = { ...last, size: last.size + stretch.size };
    else stretches.push(stretch);
  }
  const areas = stretches.map((stretch): Area => {
    const sections = extents.filter(({ address }) => holds(stretch, address)).slice(0, 100);
    const lost = sections.filter(
      ({ address, size }) => !space.memoryAt(address) || !space.memoryAt(address + size - 1),
    );
    return {
      ...stretch,
      sections,
      markers: markers.filter(({ address }) => holds(stretch, address)),
      problems: [
        ...new Set([...stretch.problems, ...lost.map(({ name }) => `the section ${name} lies outside any memory`)]),
      ],
      fullness: stretch.kind === "mirror" ? undefined : fullness(target, stretch.start),
    };
  });
  const { chipSelects } = machine.debug.decoder;
  const selected = chipSelects.spans().map(({ pin }) => pin);
  const unselected = board.devices.flatMap((device) =>
    "select" in device && !selected.includes(device.select)
      ? [`nothing selects "${device.name}": ${device.select} is off`]
      : [],
  );
  const elsewhere = [BOOT_SUB_BLOCK, ...REGIONS]
    .flatMap((block) => chipSelectProblems(registers, chipSelects, block))
    .filter((problem) => !areas.some(({ problems }) => problems.includes(problem)));
  const pins = CHIP_SELECT_PINS.map((name) => {
    const options = optionsOfPin(name);
    const span = chipSelects.spans().find(({ pin }) => pin === name);
    const role = pinFunction(machine, name);
    return {
      name,
      role: span ? `${role} at ${hex(span.start)}, ${describeValue(options, registers.peek(options))}` : role,
    };
  });
  return { areas, pins, problems: [...new Set([...unselected, ...elsewhere])] };
}

export function mapRows({ areas, pins, problems }: MemoryMap): Row[] {
  const areaRow = ({ start, size, kind, title, details, sections, markers, problems, fullness }: Area): Row => {
    const description = listed(
      hex(start),
      sizeText(size),
      details,
      fullness !== undefined && `${Math.ceil(100 * fullness)}% full`,
    );
    return {
      id: hex(start),
      label: title,
      description,
      tooltip: [`${title}\n${description}`, ...problems].join("\n"),
      ...(problems.length > 0 ? { icon: "warning", colour: "list.warningForeground" } : { icon: ICONS[kind] }),
      address: kind === "gap" ? undefined : start,
      children: [
        ...problems.map(problemRow),
        ...markers.map(({ name, address }) => ({
          label: name,
          description: hex(address),
          icon: "arrow-right",
          address,
          isCode: name !== "SP",
        })),
        ...sections.map(({ name, address, size }, i) => ({
          id: `section ${i}`,
          label: name,
          description: listed(hex(address), sizeText(size)),
          icon: "symbol-namespace",
          address,
          isCode: /^\.(text|vectors|init)/.test(name),
        })),
      ],
    };
  };
  return [
    ...areas.filter(({ kind, problems }) => kind !== "gap" || problems.length > 0).map(areaRow),
    ...problems.map(problemRow),
    {
      label: "Pins",
      icon: "circuit-board",
      children: pins.map(({ name, role }) => ({ label: name, description: role, tooltip: role })),
    },
  ];
}
