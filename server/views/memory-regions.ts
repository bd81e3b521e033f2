// Divides the address space into the stretches that the Memory page scrolls through and searches.
import type { Machine } from "../../emulator/machine";
import { BY_ADDRESS, MODULES } from "../../emulator/spec/registers";
import { ADDRESS_LIMIT } from "../../emulator/util/bits";

export interface MemoryRegion {
  readonly start: number;
  readonly end: number;
  readonly kind: "ram" | "rom" | "device" | "registers" | "unmapped";
  readonly name: string;
  /** True for the part of a chip select's range beyond the size of its device, where the contents repeat. */
  readonly isMirror?: boolean;
}

/** Regions start at multiples of the page's longest row, so that no row lies in two. */
const ALIGNMENT = 32;
const UNMAPPED = { kind: "unmapped", name: "Unmapped" } as const;

const alignUp = (address: number): number => Math.ceil(address / ALIGNMENT) * ALIGNMENT;

/** The small parts of the 512 KB register block that each module's registers occupy. */
const REGISTER_REGIONS = Object.entries(MODULES).flatMap(([module, groups]): MemoryRegion[] => {
  const registers = Object.values(groups).flat();
  const addresses = [...BY_ADDRESS].filter(([, register]) => registers.includes(register)).map(([address]) => address);
  if (addresses.length === 0) return [];
  const start = alignUp(Math.min(...addresses) + 1) - ALIGNMENT;
  return [{ start, end: alignUp(Math.max(...addresses) + 1), kind: "registers", name: `${module} registers` }];
});

/** Decodes an address in the bus's order of priority: the control registers, the SRAM, and then the external bus. */
function describeAddress(machine: Machine, address: number): Omit<MemoryRegion, "start" | "end"> {
  const { chipSelects, externalMap, sram, registerBlock } = machine.debug.decoder;
  if (registerBlock.contains(address))
    return REGISTER_REGIONS.find(({ start, end }) => address >= start && address < end) ?? UNMAPPED;
  const sramLocation = sram.locate(address);
  if (sramLocation !== undefined) return sramLocation === "reserved" ? UNMAPPED : { kind: "ram", name: "On-chip SRAM" };
  // Glue logic can select a device that is smaller than a row. The row is then named after the first one in it.
  const device =
    externalMap.deviceAt(address) ??
    externalMap.glueSpans.find(({ start }) => start >= address && start < address + ALIGNMENT)?.device;
  if (!device) return UNMAPPED;
  const pin = device.wiring.select;
  const span = chipSelects.spans().find((candidate) => candidate.pin === pin);
  const isMirror = span !== undefined && address >= span.start + device.size;
  const memoryKind = device.storage?.volatile ? "ram" : "rom";
  const name = `${pin ?? "Glue logic"}: ${isMirror ? "mirrors of " : ""}${device.wiring.name}`;
  return { kind: device.storage ? memoryKind : "device", name, isMirror };
}

/** In address order, covering the whole address space. */
export function listMemoryRegions(machine: Machine): MemoryRegion[] {
  const { decoder } = machine.debug;
  const boundaries = [
    ...decoder.decodeBoundaries(),
    ...decoder.chipSelects.spans().map(({ start, device }) => start + (device?.size ?? 0)),
    ...decoder.externalMap.glueSpans.map(({ start }) => start - (start % ALIGNMENT)),
    ...REGISTER_REGIONS.flatMap(({ start, end }) => [start, end]),
  ];
  const starts = [...new Set(boundaries.map(alignUp))].filter((start) => start < ADDRESS_LIMIT).sort((a, b) => a - b);
  return starts
    .map((start) => ({ ...describeAddress(machine, start), start }))
    .filter(({ name }, i, all) => i === 0 || name !== all[i - 1].name)
    .map((region, i, all) => ({ ...region, end: all.at(i + 1)?.start ?? ADDRESS_LIMIT }));
}
