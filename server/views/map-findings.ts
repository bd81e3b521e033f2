// What the memory map remarks on, and whether each remark is a warning or only a note.
//
// Start-up code builds the map one register at a time, so even healthy firmware passes through settings that would be
// mistakes if they stayed. Two rules keep those from being warnings:
// - `findAll` gives a note for what is normal: an unused device, the SRAM over part of a memory, or a section whose
//   memory has yet to be mapped.
// - `excuseTransient` runs a copy of the chip a little way on, and turns each warning that goes away into a note.
import { isOnBus } from "../../emulator/board/device";
import type { Machine } from "../../emulator/machine";
import { chipSelectProblems, widthProblem } from "../../emulator/siu/chip-select-checks";
import type { Span } from "../../emulator/siu/chip-selects";
import type { GlueSpan } from "../../emulator/siu/external-map";
import { CHIP_ENABLE_PINS, type ChipEnablePin } from "../../emulator/spec/pin-groups";
import { BOOT_SUB_BLOCK, PIN_FUNCTION, REGIONS } from "../../emulator/spec/registers/chip-selects";
import { formatSize } from "../../emulator/util/format";
import type { Target } from "../launch/target";
import type { Extent } from "../program/elf";
import { lookAhead } from "./dry-run";
import { describePinFunction } from "./pin-function";

export interface Finding {
  readonly severity: "warning" | "note";
  /** A few words, which fit a row of the sidebar. */
  readonly summary: string;
  readonly message: string;
  /** An address in the area of the map that the finding is about, if there is one. */
  readonly address?: number;
}

const ALL_BYTE_LANES = 0b1111;
/** ADDR0 to ADDR15 share their pins with chip selects and ports. */
const MULTIPLEXED_ADDRESS_LINES = Array.from({ length: 16 }, (_, n) => `ADDR${n}`);
const MAX_SECTION_FINDINGS = 100;
/** The largest share of host time for looking ahead again at the same warnings. */
const MAX_LOOK_AHEAD_OVERHEAD = 1 / 200;

const warning = (summary: string, message?: string, address?: number): Finding[] =>
  message ? [{ severity: "warning", summary, message, address }] : [];

/** The starts of the parts of a span in which all addresses decode alike. */
const partsOf = (boundaries: readonly number[], { start, size }: Span): number[] => [
  start,
  ...boundaries.filter((address) => address > start && address < start + size),
];

/** Reports a device that needs an address line whose pin is configured as something else. */
function addressLineProblem(machine: Machine, label: string, needed: number): string | undefined {
  // ADDR0 is the most significant line, so the missing line with the highest number sets the limit.
  const missing = MULTIPLEXED_ADDRESS_LINES.findLastIndex((line) => describePinFunction(machine, line) !== line);
  const addressable = 2 ** (31 - missing);
  if (needed <= addressable) return undefined;
  return `${label} spans ${formatSize(needed)}, but without ADDR${missing} the address pins reach ${formatSize(addressable)}`;
}

/** Reports the `parts` of a span that lie under the chip's own modules. `label` is what messages call the span. */
function checkHiding({ debug: { decoder } }: Machine, label: string, parts: readonly number[]): Finding[] {
  const { sram, registerBlock } = decoder;
  const hiddenParts = parts.filter((address) => decoder.isInternal(address));
  // The SRAM lies over the end of the boot memory from reset on, so only a region that is wholly hidden is a mistake.
  const isAllHidden = hiddenParts.length === parts.length;
  return hiddenParts.map((address): Finding => {
    const isRegisterBlock = registerBlock.contains(address);
    const module = isRegisterBlock ? "the register block" : "the SRAM's 32 KB block";
    return {
      severity: isAllHidden ? "warning" : "note",
      summary: `Hides ${isAllHidden ? "all" : "part"} of ${label}`,
      message: `${module} hides ${isAllHidden ? "all" : "this part"} of ${label}`,
      address: isRegisterBlock ? address : sram.base,
    };
  });
}

/** Reports a device that is too slow for its bus cycles. While the PLL locks, that is only a note. */
function checkAccessTime({ debug: { decoder } }: Machine, address: number): Finding[] {
  const { externalMap, external } = decoder;
  const device = externalMap.deviceAt(address);
  const message = device && external.accessTimes.problem(device, externalMap.regionAt(address))?.message;
  const summary = "Too few wait states";
  if (!message || external.accessTimes.isClockSettled) return warning(summary, message, address);
  return [{ severity: "note", summary, message: `${message} (the PLL is not locked yet)`, address }];
}

function checkRegion(machine: Machine, span: Span & { pin: ChipEnablePin }, boundaries: readonly number[]): Finding[] {
  const { decoder } = machine.debug;
  const { chipSelects, externalMap } = decoder;
  const { pin } = span;
  const parts = partsOf(boundaries, span);
  // A chip select with no device of its own has a use if it sets up the cycles to a device on glue logic.
  const servesGlueLogic = parts.some((address) => externalMap.deviceAt(address)?.wiring.address !== undefined);
  return [
    ...checkHiding(machine, pin, parts),
    ...parts.flatMap((address) => {
      const region = externalMap.regionAt(address);
      if (region?.pin !== pin || decoder.isInternal(address) || (servesGlueLogic && !region.device)) return [];
      const silence = chipSelects.whyNoResponse(region, "load", ALL_BYTE_LANES);
      const reach = region.device?.wiring.select ? Math.min(span.size, region.device.size) : 0;
      return [
        ...warning("Wrong port width", widthProblem(region), address),
        ...warning("No device responds", silence, address),
        ...checkAccessTime(machine, address),
        ...warning("Too few address pins", addressLineProblem(machine, pin, reach), address),
      ];
    }),
  ];
}

/** Notes an address with a 1 in a bit that glue logic cannot see, because its pin has another function. */
function checkDecodedLines(machine: Machine, label: string, address: number): Finding[] {
  const line = MULTIPLEXED_ADDRESS_LINES.find(
    (name, n) => address << n < 0 && describePinFunction(machine, name) !== name,
  );
  const message = `the address of ${label} needs ${line}, whose pin has another function; real glue logic would not see that line`;
  return line ? [{ severity: "note", summary: `${line} is not on its pin`, message, address }] : [];
}

function checkGlueDevice(machine: Machine, span: GlueSpan, boundaries: readonly number[]): Finding[] {
  const { decoder } = machine.debug;
  const { device } = span;
  const label = `"${device.wiring.name}"`;
  const parts = partsOf(boundaries, span);
  return [
    ...checkHiding(machine, label, parts),
    ...checkDecodedLines(machine, label, span.start),
    ...parts.flatMap((address) => {
      if (decoder.isInternal(address)) return [];
      const contention = decoder.externalMap.contentionAt(address);
      if (contention) return warning("Two devices respond", contention, address);
      const failure = decoder.external.whyGlueCycleFails(device, address);
      return [
        ...warning("No cycle completes", failure && `no cycle to ${label} completes: ${failure}`, address),
        ...checkAccessTime(machine, address),
        ...warning("Too few address pins", addressLineProblem(machine, label, span.size), address),
      ];
    }),
  ];
}

function checkBlocks({ debug, registers }: Machine): Finding[] {
  const { chipSelects } = debug.decoder;
  return [BOOT_SUB_BLOCK, ...REGIONS].flatMap((block) => {
    const { start } = chipSelects.span(block);
    const address = chipSelects.decode(start) && start;
    return chipSelectProblems(registers, chipSelects, block).flatMap(({ summary, message }) =>
      warning(summary, message, address),
    );
  });
}

/** Firmware need not use every device. It is a mistake, though, to give one a region whose pin is no chip enable. */
function checkUnmappedDevice(machine: Machine, name: string, pin: ChipEnablePin): Finding[] {
  const { registers } = machine;
  const { BSIZE, SBLK, PCON } = REGIONS[CHIP_ENABLE_PINS.indexOf(pin)].options.fields;
  if (registers.field(BSIZE) && !registers.field(SBLK) && registers.field(PCON) !== PIN_FUNCTION.chipEnable) {
    const reason = `${pin} has a region, but its pin's function is ${describePinFunction(machine, pin)}`;
    return warning(`${pin} is not a chip enable`, `nothing selects "${name}": ${reason}`);
  }
  return [{ severity: "note", summary: `${name} is not mapped`, message: `"${name}" is not mapped: ${pin} is off` }];
}

/** Start-up is taken to be over once the CPU has taken an exception, which sets SRR0, or has halted. */
const isStartingUp = (machine: Machine): boolean => !machine.halted && machine.peek("SRR0") === 0;

function checkSection({ name, address }: Extent, mayBeMappedLater: boolean): Finding[] {
  if (!mayBeMappedLater)
    return warning(`${name} has no memory`, `the section ${name} lies outside any memory`, address);
  const message = `the section ${name} has no memory yet`;
  return [{ severity: "note", summary: `${name} has no memory yet`, message, address }];
}

/** Checks the machine's present settings against the manual, the board and the program's sections. */
export function findAll({ machine, extents }: Target): Finding[] {
  const { board, cpu, debug, space } = machine;
  const boundaries = debug.decoder.decodeBoundaries();
  const spans = debug.decoder.chipSelects.spans();
  const unmappedDevices = board.devices.flatMap((device) =>
    isOnBus(device) && device.select && !spans.some(({ pin }) => pin === device.select)
      ? { ...device, select: device.select }
      : [],
  );
  const awaitsMemory = isStartingUp(machine) && unmappedDevices.some(({ type }) => /ram|rom|flash/.test(type));
  const holdsPc = ({ address, size }: Extent): boolean => cpu.pc >= address && cpu.pc < address + size;
  const sectionsWithoutMemory = extents
    .filter(({ address, size }) => partsOf(boundaries, { start: address, size }).some((part) => !space.memoryAt(part)))
    .slice(0, MAX_SECTION_FINDINGS);
  const findings = [
    ...checkBlocks(machine),
    ...spans.flatMap((span) => checkRegion(machine, span, boundaries)),
    ...debug.decoder.externalMap.glueSpans.flatMap((span) => checkGlueDevice(machine, span, boundaries)),
    ...unmappedDevices.flatMap(({ name, select }) => checkUnmappedDevice(machine, name, select)),
    ...sectionsWithoutMemory.flatMap((section) => checkSection(section, awaitsMemory && !holdsPc(section))),
  ];
  return findings.filter(({ message }, i) => findings.findIndex((other) => other.message === message) === i);
}

export const warningsOf = (findings: readonly Finding[]): string[] =>
  findings.filter(({ severity }) => severity === "warning").map(({ message }) => message);

/** Returns those of `warnings` that the firmware does not mend in the near future. */
function findLasting(target: Target, warnings: string[]): string[] {
  let lasting = warnings;
  for (const machine of lookAhead(target.machine)) {
    const later = findAll({ ...target, machine }).map(({ message }) => message);
    lasting = lasting.filter((message) => later.includes(message));
    if (lasting.length === 0) break;
  }
  return lasting;
}

/** The last look ahead on each machine. `expiry` is a value of `performance.now()`. */
const lastLooks = new WeakMap<Machine, { key: string; lasting: string[]; expiry: number }>();

/** Turns each warning that the firmware is about to mend into a note. */
export function excuseTransient(target: Target, findings: Finding[]): Finding[] {
  const warnings = warningsOf(findings);
  if (warnings.length === 0) return findings;
  const key = warnings.join("\n");
  const started = performance.now();
  let look = lastLooks.get(target.machine);
  // Only a lasting warning is asked about again and again while the chip runs, so only then is the answer reused.
  if (look?.key !== key || look.lasting.length === 0 || started > look.expiry) {
    const lasting = findLasting(target, warnings);
    look = { key, lasting, expiry: started + (performance.now() - started) / MAX_LOOK_AHEAD_OVERHEAD };
    lastLooks.set(target.machine, look);
  }
  const { lasting } = look;
  return findings.map((finding) =>
    finding.severity === "note" || lasting.includes(finding.message)
      ? finding
      : { ...finding, severity: "note", message: `${finding.message} (the firmware is about to change this)` },
  );
}
