// Puts a plan into words.
import { formatSize, hex } from "../../../emulator/util/format";
import { BOOT_ADDRESS } from "./first-plans";
import type { Observations } from "./observe";
import { nameOf, type Plan, type Slot } from "./plan";

export interface Guess {
  /** The device that it is about. Undefined if it is about the whole board. */
  readonly device?: string;
  /** A sentence, without its capital letter and its full stop. */
  readonly text: string;
}

const MEMORY_NOUNS = { rom: "ROM", flash: "flash", ram: "RAM", registers: "plain registers", unused: "nothing" };

function describeDevice({ type, size, width, uart }: Slot): string {
  if (type !== "uart16550") return `${formatSize(size)} of ${MEMORY_NOUNS[type]}${width ? `, ${width} bits wide` : ""}`;
  const isSpaced = uart && uart.registerSpacing > 1;
  return `a 16550 UART${isSpaced ? ` with registers ${uart.registerSpacing} bytes apart, on byte lane ${uart.byteLane}` : ""}`;
}

function describeSlot(slot: Slot): Guess[] {
  const { select, span, uart, reason, irq, acknowledge } = slot;
  const device = nameOf(slot);
  const place = `${select ?? "glue logic"} at ${hex(uart?.base ?? slot.staysAt ?? span.start)}`;
  return [
    `${place} has ${describeDevice(slot)} ("${device}"), because ${reason}`,
    irq && `"${device}" interrupts on ${irq}, because the firmware enables both its interrupts and that pin's`,
    acknowledge !== undefined &&
      `"${device}" acknowledges by itself, because its chip select does not; nothing tells its ${acknowledge} wait states`,
  ].flatMap((text) => (text ? { device, text } : []));
}

export function describePlan({ part, start, slots }: Plan, entry: number, { chipSelects }: Observations): Guess[] {
  const boot =
    start === "reset"
      ? `the chip is an ${part} that boots at ${hex(BOOT_ADDRESS[part])}; nothing tells its crystal, which is taken to be 4 MHz`
      : `the image is an application with no start-up code: it starts at ${hex(entry)}, with the watchdog off and a 32 MHz clock`;
  const idle = chipSelects.filter(({ pin, device }) => device === undefined && pin !== "CSBOOT");
  return [
    { text: boot },
    ...slots.filter(({ type }) => type !== "unused").flatMap(describeSlot),
    ...idle.map(({ pin, start }) => ({
      text: `${pin} at ${hex(start)} has no device, because the trial never used it`,
    })),
  ];
}
