// Tells RAM and 16550 UARTs from other devices, by the accesses that a probe has recorded.
import { REGISTER_COUNT } from "../../../emulator/board/uart-registers";
import type { UartLayout } from "./plan";
import type { Access, Probe } from "./probe";

/** Firmware that writes this many different words of a device is taken to be filling a memory. */
const RAM_WORDS = 256;
const MIN_MIRROR_OFFSET = 0x4000;

/** Why a device seems to be RAM, in words that follow "because", or undefined if it does not. */
export function evidenceOfRam({ log, writtenWords, isExecuted, holdsStack }: Probe): string | undefined {
  if (writtenWords.size === 0) return undefined;
  const isPowerOfTwo = (offset: number): boolean => offset >= MIN_MIRROR_OFFSET && (offset & (offset - 1)) === 0;
  const mirrors = new Set(log.map(({ offset }) => offset).filter(isPowerOfTwo));
  if (mirrors.size >= 3 && log.some(({ isWrite, value }) => !isWrite && value !== 0))
    return "the firmware looks for its mirrors, so the real one may well be smaller";
  if (isExecuted) return "the firmware copies code there and runs it";
  if (holdsStack) return "the stack is there";
  return writtenWords.size >= RAM_WORDS ? "the firmware fills it" : undefined;
}

// The 16550's registers that tell it apart, by number, and the bit of LCR that selects the divisor latch.
const DATA = 0;
const LINE_CONTROL = 3;
const LINE_STATUS = 5;
const DIVISOR_ACCESS = 0x80;
const MIN_TEXT_LENGTH = 4;

/** Every spacing and lane. The low byte comes first, which is where a wider access most often has its data. */
const LAYOUTS = ([1, 2, 4] as const).flatMap((registerSpacing) =>
  Array.from({ length: registerSpacing }, (_, i) => ({ registerSpacing, byteLane: registerSpacing - 1 - i })),
);

/** The accesses as a UART at `base` would see them, or undefined if one of them would miss it. */
function asUartAccesses(log: readonly Access[], base: number, spacing: number, lane: number) {
  const seen = [];
  for (const { offset, size, isWrite, value } of log) {
    const register = Math.floor((offset - base) / spacing);
    const bytesAfterLane = (offset % spacing) + size - 1 - lane;
    if (register < 0 || register >= REGISTER_COUNT || size > spacing) return undefined;
    if (bytesAfterLane < 0 || bytesAfterLane >= size) return undefined;
    seen.push({ register, isWrite, byte: (value >>> (8 * bytesAfterLane)) & 0xff });
  }
  return seen;
}

const isText = (byte: number): boolean => (byte >= 0x20 && byte < 0x7f) || [9, 10, 13].includes(byte);

/** The best way to see a probe's accesses as those to a 16550, if there is any. */
export function evidenceOfUart({ log, span, slot }: Probe): { layout: UartLayout; reason: string } | undefined {
  if (slot.isNoUart || log.length === 0) return undefined;
  const candidates = LAYOUTS.flatMap(({ registerSpacing, byteLane }) => {
    const base = log[0].offset - (log[0].offset % (REGISTER_COUNT * registerSpacing));
    const seen = asUartAccesses(log, base, registerSpacing, byteLane) ?? [];
    const writes = seen.filter(({ isWrite }) => isWrite);
    const latch = writes.findIndex(({ register, byte }) => register === LINE_CONTROL && byte & DIVISOR_ACCESS);
    const later = latch < 0 ? [] : writes.slice(latch + 1);
    const isInitialised =
      later.some(({ register }) => register === DATA) &&
      later.some(({ register, byte }) => register === LINE_CONTROL && !(byte & DIVISOR_ACCESS));
    const sent = writes.filter(({ register }) => register === DATA).map(({ byte }) => byte);
    const reasons = [
      isInitialised && "sets a baud rate",
      seen.some(({ register, isWrite }) => register === LINE_STATUS && !isWrite) && "reads the line status",
      sent.every(isText) && new Set(sent).size >= MIN_TEXT_LENGTH && "writes text",
    ].filter((reason) => reason !== false);
    if (reasons.length === 0) return [];
    const layout = { registerSpacing, byteLane, base: span.start + base, isInitialised };
    const score = 4 * Number(isInitialised) + reasons.length + Number(base === 0) / 2;
    return { layout, reason: `the firmware ${reasons.join(" and ")} there`, score };
  });
  return candidates.sort((a, b) => b.score - a.score).at(0);
}
