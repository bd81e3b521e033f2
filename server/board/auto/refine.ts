// Corrects a plan from what a trial saw. Each rule returns true if the firmware would now run differently.
import type { Machine } from "../../../emulator/machine";
import { PortQFunction } from "../../../emulator/pcu/port-q";
import type { Span } from "../../../emulator/siu/chip-selects";
import { INTERRUPT_PINS } from "../../../emulator/spec/pin-groups";
import { BOOT_ADDRESS } from "./first-plans";
import {
  blockAround,
  blockAroundBoth,
  contains,
  isIdentified,
  nameOf,
  newSlot,
  overlap,
  type Plan,
  type Slot,
} from "./plan";
import type { Probe } from "./probe";
import { evidenceOfRam, evidenceOfUart } from "./recognise";
import type { MeteredRun, Trial } from "./trial";

const MEGABYTE = 2 ** 20;
/** Larger memories are rare on this chip, and would make every checkpoint slow. */
const MAX_MEMORY_BYTES = 16 * MEGABYTE;
const MIN_FLASH_BYTES = 0x1_0000;
const GLUE_BLOCK_BYTES = 0x1_0000;
/** Firmware that needs more than this is more likely to have lost its way. */
const MAX_GLUE_DEVICES = 6;
/** Nothing tells how slow a device that acknowledges by itself is. */
const GUESSED_WAIT_STATES = 2;
const INTERRUPT_INPUTS: readonly number[] = [PortQFunction.ToCpu, PortQFunction.ToController];

/** Whether a device on glue logic could have these addresses to itself. */
function isFree(span: Span, self: Slot | undefined, { slots }: Plan, machine: Machine): boolean {
  const glue = slots.filter((slot) => !slot.select && slot !== self).map((slot) => slot.span);
  return ![...glue, ...machine.debug.decoder.chipSelects.spans()].some((other) => overlap(span, other));
}

/** The change that would let the trial's first failed access succeed, if there is one. */
export function findBusErrorRemedy(plan: Plan, { machine, busError }: MeteredRun): (() => void) | undefined {
  // A setting other than the bus monitor's means that the firmware's own protection bits refused the access.
  if (busError?.address === undefined || (busError.setting && busError.setting.field.name !== "BME")) return undefined;
  const address = busError.address >>> 0;
  const { decoder } = machine.debug;
  if (decoder.isInternal(address)) return undefined;
  const region = decoder.chipSelects.decode(address);
  if (region) {
    const slot = plan.slots.find(({ select }) => select === region.pin);
    if (!slot || region.acknowledges || slot.acknowledge !== undefined) return undefined;
    return () => (slot.acknowledge = GUESSED_WAIT_STATES);
  }
  // Empty memory would not help code that has jumped into it.
  if (address === busError.pc >>> 0) return undefined;
  const block = blockAround(address, address, GLUE_BLOCK_BYTES);
  const glue = plan.slots.filter(({ select }) => !select);
  for (const slot of glue.filter(({ type }) => type === "ram")) {
    const span = blockAroundBoth(slot.span, block);
    if (span.size <= MAX_MEMORY_BYTES && span.size > slot.size && isFree(span, slot, plan, machine))
      return () => Object.assign(slot, { span, size: span.size });
  }
  const span = [block, blockAround(address, address)].find((each) => isFree(each, undefined, plan, machine));
  return span && glue.length < MAX_GLUE_DEVICES ? () => plan.slots.push(newSlot("unused", span)) : undefined;
}

function identify(probe: Probe, plan: Plan, machine: Machine): boolean {
  const { slot, span } = probe;
  const region = slot.select && machine.debug.decoder.chipSelects.decode(span.start);
  slot.span = span;
  slot.size = Math.min(span.size, MAX_MEMORY_BYTES);
  if (region && region.pin === slot.select) slot.width = region.is16Bit ? 16 : 32;

  const ramReason = evidenceOfRam(probe);
  if (ramReason) {
    const roomy = blockAround(span.start, span.start, MEGABYTE);
    if (!slot.select && isFree(roomy, slot, plan, machine)) Object.assign(slot, { span: roomy, size: roomy.size });
    Object.assign(slot, { type: "ram", reason: ramReason });
    return true;
  }
  const uart = evidenceOfUart(probe);
  if (uart) Object.assign(slot, { type: "uart16550", uart: uart.layout, reason: uart.reason });
  else Object.assign(slot, { type: "registers", reason: "its use is not that of a memory or a 16550" });
  return uart !== undefined;
}

/** Moves the parts of the image that wait on glue logic to the chip select that turns out to map them. */
function claimImage(slot: Slot, span: Span, plan: Plan, { probes }: Trial): boolean {
  const claimed = plan.slots.filter((other) => !other.select && other.holdsImage && contains(span, other.span.start));
  if (claimed.length === 0 || (slot.holdsImage && slot.select !== "CSBOOT")) return false;
  for (const other of claimed) plan.slots.splice(plan.slots.indexOf(other), 1);
  const needed = claimed.map((other) => other.span).reduce(blockAroundBoth);
  Object.assign(slot, { span, holdsImage: true, uart: undefined });
  if (slot.select === "CSBOOT") slot.size = Math.max(slot.size, needed.size);
  else {
    const isWritten = slot.type === "ram" || probes.some((probe) => probe.slot === slot && probe.writtenWords.size > 0);
    const size = Math.max(Math.min(span.size, MAX_MEMORY_BYTES), needed.size);
    Object.assign(slot, { type: isWritten ? "ram" : "rom", size, reason: "its region holds part of the image" });
  }
  return true;
}

/** Follows a memory's chip select, which firmware may set more than once. */
function followChipSelect(slot: Slot, span: Span, { part }: Plan, machine: Machine): boolean {
  const region = machine.debug.decoder.chipSelects.decode(span.start);
  if (!region || region.pin !== slot.select) return false;
  const before = { ...slot };
  slot.width = region.is16Bit ? 16 : 32;
  if (slot.type === "ram" && !slot.holdsImage) {
    slot.span = span;
    slot.size = Math.max(slot.size, Math.min(span.size, MAX_MEMORY_BYTES));
  }
  // A ROM that the image only partly fills is as large as its region, if that leaves the reset vector in place.
  const keepsVector =
    (slot.span.start - BOOT_ADDRESS[part]) % span.size === 0 || contains(slot.span, BOOT_ADDRESS[part]);
  if (
    slot.isPartlyFilled &&
    keepsVector &&
    span.size <= MAX_MEMORY_BYTES &&
    span.size > slot.size &&
    contains(span, slot.span.start)
  )
    Object.assign(slot, { span, size: span.size });
  // Only the boot ROM's width changes the run, by way of the reset word.
  return slot.size !== before.size || (slot.select === "CSBOOT" && slot.width !== before.width);
}

/** A UART whose interrupts are enabled is given the first pin that firmware has made an interrupt input. */
function connectInterrupt(slot: Slot, plan: Plan, machine: Machine): boolean {
  if (slot.type !== "uart16550" || !slot.uart || slot.irq) return false;
  const { base, registerSpacing, byteLane } = slot.uart;
  const interruptEnable = machine.space.peek(base + registerSpacing + byteLane, 1).at(0) ?? 0;
  if ((interruptEnable & 0x0f) === 0) return false;
  const inputs = INTERRUPT_PINS.map((pin, n) => ({ pin, n })).filter(
    ({ pin, n }) =>
      INTERRUPT_INPUTS.includes(machine.peek(`PQPAR.PQPA${n}`)) && !plan.slots.some(({ irq }) => irq === pin),
  );
  // A 16550 holds its request until it is served, which suits a level-sensitive pin.
  slot.irq = (inputs.find(({ n }) => machine.peek(`PQPAR.PQEDGE${n}`) === 0) ?? inputs.at(0))?.pin;
  return slot.irq !== undefined;
}

function makeWritable(slot: Slot, { writtenRoms }: MeteredRun): boolean {
  if (slot.type !== "rom" || !writtenRoms.has(nameOf(slot))) return false;
  slot.type = "flash";
  slot.size = Math.max(slot.size, MIN_FLASH_BYTES);
  slot.reason += ", and the firmware writes to it. Its commands and identity are the default AMD part's";
  return true;
}

export function refine(plan: Plan, trial: Trial): boolean {
  const { run, probes } = trial;
  const { machine } = run;
  const remedy = findBusErrorRemedy(plan, run);
  const changes = plan.slots.flatMap((slot) => [makeWritable(slot, run), connectInterrupt(slot, plan, machine)]);
  remedy?.();
  for (const probe of probes) changes.push(identify(probe, plan, machine));
  for (const { pin, start, size } of machine.debug.decoder.chipSelects.spans()) {
    const slot = plan.slots.find(({ select }) => select === pin);
    if (!slot) continue;
    changes.push(claimImage(slot, { start, size }, plan, trial));
    if (isIdentified(slot)) changes.push(followChipSelect(slot, { start, size }, plan, machine));
  }
  return remedy !== undefined || changes.includes(true);
}

/** Takes back the guess of a UART that rested on little, and that has printed nothing. */
export function dropSilentUarts({ slots }: Plan, { sent }: MeteredRun): boolean {
  const silent = slots.filter((slot) => slot.uart?.isInitialised === false && !sent.has(nameOf(slot)));
  for (const slot of silent) Object.assign(slot, { type: "unused", uart: undefined, irq: undefined, isNoUart: true });
  return silent.length > 0;
}

/** Gives plain registers to each chip select that the firmware has set up but not used, since it may do so later. */
export function fillIdleChipSelects({ slots }: Plan, { machine }: MeteredRun): void {
  const { chipSelects } = machine.debug.decoder;
  for (const { pin, start, size } of chipSelects.spans()) {
    const slot = slots.find(({ select, type }) => select === pin && type === "unused");
    const region = chipSelects.decode(start);
    if (!slot || region?.pin !== pin) continue;
    slot.type = "registers";
    slot.span = { start, size };
    slot.size = Math.min(size, MAX_MEMORY_BYTES);
    slot.width = region.is16Bit ? 16 : 32;
    if (!region.acknowledges) slot.acknowledge = GUESSED_WAIT_STATES;
    slot.reason = "the firmware sets that chip select up; the trial never used it, so the real device may be anything";
  }
}
