import { settingText } from "../core/causes";
import type { Context } from "../core/context";
import type { RegisterFile } from "../core/register-file";
import { CHIP_ENABLE_PINS } from "../spec/pin-groups";
import { fieldName } from "../spec/register";
import {
  type Block,
  BOOT_SUB_BLOCK,
  BURST_TYPE_2,
  INTERFACE_TYPES,
  PIN_FUNCTION,
  type RegionOptions,
  REGIONS,
  SYNCHRONOUS_OE_TYPES,
} from "../spec/registers/chip-selects";
import { hex, sizeText } from "../util/format";
import type { ChipSelects, Region } from "./chip-selects";

/** What section 5.5 forbids in one block's set-up. */
export function chipSelectProblems(registers: RegisterFile, chipSelects: ChipSelects, block: Block): string[] {
  function* misalignment(): Generator<string> {
    const { start, size } = chipSelects.span(block);
    const base = registers.peek(block.base) >>> 0;
    if (size > 0 && start !== base)
      yield `${block.base.name} = ${hex(base)} is not a multiple of its size, ${sizeText(size)}; the block starts at ${hex(start)}`;
  }

  function* overlaps(index: number): Generator<string> {
    const spans = chipSelects.spans();
    const own = spans.find(({ pin }) => pin === CHIP_ENABLE_PINS[index]);
    for (const other of spans) {
      if (!own || other === own || other.start >= own.start + own.size || own.start >= other.start + other.size)
        continue;
      const [first, second] = spans.filter((span) => span === own || span === other).map(({ pin }) => pin);
      yield `${first} and ${second} overlap at ${hex(Math.max(own.start, other.start))}; ${first} answers there`;
    }
  }

  function* interfaceProblems({ fields: { BSIZE, PCON, ITYPE, ACKEN, TADLY } }: RegionOptions): Generator<string> {
    if (!registers.field(BSIZE) || registers.field(PCON) !== PIN_FUNCTION.chipEnable) return;
    const type = registers.field(ITYPE);
    const setting = settingText({ field: ITYPE, value: type });
    if (!(type in INTERFACE_TYPES)) yield `${setting} is reserved, so the chip select is never asserted`;
    if (type === BURST_TYPE_2 && !registers.field(ACKEN)) yield `${setting} needs ACKEN set (Table 5-27)`;
    if (SYNCHRONOUS_OE_TYPES.includes(type) && registers.field(ACKEN) && !registers.field(TADLY))
      yield `${setting} needs at least one wait state (Table 5-27)`;
  }

  const index = REGIONS.findIndex((region) => region === block);
  return [...misalignment(), ...(index < 0 ? [] : [...interfaceProblems(REGIONS[index].options), ...overlaps(index)])];
}

export function widthProblem({ device, narrow, options }: Region): string | undefined {
  const width = narrow ? 16 : 32;
  if (device?.width === undefined || device.width === width) return undefined;
  return `${fieldName(options.fields.PS)} says ${width} bits, but "${device.wiring.name}" has ${device.width}`;
}

/** Warns of each problem at the write that makes it. */
export function checkChipSelectWrites({ registers, warn }: Context, chipSelects: ChipSelects): void {
  for (const block of [BOOT_SUB_BLOCK, ...REGIONS]) {
    const afterWrite = (): void => {
      for (const message of chipSelectProblems(registers, chipSelects, block))
        warn({ kind: "bad-configuration", message });
    };
    for (const register of [block.base, block.options]) registers.attach(register, { afterWrite });
  }
}
