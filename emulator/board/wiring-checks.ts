// The rules for connecting devices to the bus. Board files and boards made with the library are both checked here.

import { ADDRESS_LIMIT } from "../util/bits";
import { formatSize, hex } from "../util/format";
import { isOnBus, type Wiring } from "./device";

/** A board's devices cannot be connected as it describes them. */
export class WiringError extends Error {}

/** What the checks need to know about a device of any type. */
interface Part extends Wiring {
  readonly type: string;
  readonly size?: number;
  readonly width?: number;
}

/** `key` is the key of the device's description that is at fault. */
type Problem = { readonly key: keyof Part; readonly message: string } | undefined;

/** The types of device that are of use without the bus. */
const OFF_BUS_TYPES = ["led", "button", "custom", "script"];
const WORD_BYTES = 4;

const formatRange = (start: number, size: number): string => `${hex(start)}-${hex(start + size - 1)}`;

function checkSelection(part: Part): Problem {
  const { name, type, select, address } = part;
  if (!isOnBus(part) && !OFF_BUS_TYPES.includes(type))
    return { key: "select", message: `"${name}" needs "select" (a chip enable) or "address" (for glue logic)` };
  if (select !== undefined && address !== undefined)
    return { key: "address", message: `"${name}" has both "select" and "address"; give only one of them` };
  const enable = (["oe", "we"] as const).find((key) => part[key] !== undefined);
  if (!enable || select !== undefined) return undefined;
  return { key: enable, message: `"${name}" has "${enable}" but no "select": such pins serve a chip select's region` };
}

function checkAddress({ name, address, size = WORD_BYTES, width }: Part, earlier: readonly Part[]): Problem {
  if (address === undefined) return undefined;
  const problem = (text: string): Problem => ({ key: "address", message: `"${name}" ${text}` });
  if (!Number.isInteger(address) || address < 0 || address >= ADDRESS_LIMIT)
    return problem(`needs an address from 0 to 0xFFFFFFFF, not ${address}`);
  if (width === 16)
    return problem('has 16 bits, but only a chip select can make a 16-bit port (5.4.9); use "select", or 32 bits');
  // Glue logic compares the upper address lines, and the lower ones go to the device.
  const alignment = 2 ** Math.ceil(Math.log2(Math.max(size, WORD_BYTES)));
  if (address % alignment !== 0)
    return problem(`at ${hex(address)} is misaligned: its address must be a multiple of ${formatSize(alignment)}`);
  for (const { name: otherName, address: start, size: otherSize = WORD_BYTES } of earlier)
    if (start !== undefined && start < address + size && address < start + otherSize)
      return problem(`at ${formatRange(address, size)} overlaps "${otherName}" at ${formatRange(start, otherSize)}`);
  return undefined;
}

function checkAccessTime({ name, accessNanoseconds: time }: Part): Problem {
  if (time === undefined || (Number.isFinite(time) && time > 0)) return undefined;
  return { key: "accessNanoseconds", message: `"${name}" needs an access time above 0 nanoseconds, not ${time}` };
}

/** The first mistake in how a board's devices are connected, with the index of the device. */
export function findWiringProblem(parts: readonly Part[]): (Problem & { readonly index: number }) | undefined {
  for (const [index, part] of parts.entries()) {
    const problem =
      checkSelection(part) ??
      checkAccessTime(part) ??
      checkAddress(part, part.address === undefined ? [] : parts.slice(0, index));
    if (problem) return { ...problem, index };
  }
  return undefined;
}
