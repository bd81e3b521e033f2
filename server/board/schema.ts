import { z } from "zod";
import type { Board } from "../../emulator/board/board";
import { BOARD_DEFAULTS } from "../../emulator/board/built-in";
import { type Part, RESET_WORDS } from "../../emulator/spec/parts";
import { CHIP_ENABLE_PINS, CHIP_SELECT_PINS, INTERRUPT_PINS } from "../../emulator/spec/pins";
import { widthOf } from "../../emulator/spec/register";
import { findRegister, REGISTERS } from "../../emulator/spec/registers";
import { parseWord } from "../input";
import { suggestion } from "../suggest";
import { closedObject, numberOrText, word } from "../validation";

const FORMAT_VERSION = 1;
/** The largest block that a chip select decodes. */
const LARGEST_DEVICE = 64 * 2 ** 20;

function parseSize(text: string): number | undefined {
  const [, count = text, unit = ""] = /^\s*(\d+)\s*([km])i?b?\s*$/i.exec(text) ?? [];
  const size = (parseWord(count) ?? 0) * 1024 ** " km".indexOf(unit.toLowerCase() || " ");
  return size > 0 && size <= LARGEST_DEVICE && size % 4 === 0 ? size : undefined;
}

const pins = z
  .union([z.enum(CHIP_SELECT_PINS), z.array(z.enum(CHIP_SELECT_PINS))], {
    error: "expected CSBOOT, CS0 to CS11, or a list of them",
  })
  .transform((value) => [value].flat());

const wiring = {
  name: z.string().min(1).describe("What messages call the device."),
  select: z.enum(CHIP_ENABLE_PINS).describe("The pin that is its chip enable."),
  acknowledge: z
    .int()
    .min(0)
    .max(1_000_000)
    .optional()
    .describe("The device returns TA itself, after this many wait states."),
  oe: pins.optional().describe("Pins that must be output enables of its region before it answers reads."),
  we: pins.optional().describe("Pins that must be write enables of its region before it takes writes."),
};

const device = z.discriminatedUnion("type", [
  closedObject({
    ...wiring,
    type: z.enum(["ram", "flash", "rom"]),
    size: numberOrText(parseSize, 'a multiple of 4 bytes up to 64 MB, such as "512K" or "4M"').describe(
      'Such as "512K" or "4M". The device sees the address modulo its size.',
    ),
    width: z.literal([16, 32]).optional().describe("Data bits. A chip select set to another width gives a warning."),
  }),
  closedObject({
    ...wiring,
    type: z.literal("uart16550"),
    irq: z.enum(INTERRUPT_PINS).optional().describe("The pin that its interrupt output is wired to."),
  }),
]);

const initStep = closedObject({
  register: z.string().describe('A register, or a field such as "SCCR.MF".'),
  value: word,
}).superRefine(({ register, value }, context) => {
  const complain = (key: string, message: string): void => context.addIssue({ code: "custom", path: [key], message });
  const found = findRegister(register);
  if (!found) {
    const names = REGISTERS.flatMap(({ name, fields }) => [
      name,
      ...Object.keys(fields).map((field) => `${name}.${field}`),
    ]);
    return complain("register", `no register is named "${register}"${suggestion(register, names)}`);
  }
  const { access } = found.field ?? found.register;
  const width = widthOf(found.register, found.field);
  if (access === "read-only") complain("register", `${register} is read-only`);
  if (value >= 2 ** width) complain("value", `${register} has only ${width} bits`);
});

const devices = z.array(device).superRefine((all, context) => {
  for (const key of ["name", "select"] as const) {
    const second = all.findIndex((one, i) => all.findIndex((other) => other[key] === one[key]) < i);
    if (second >= 0)
      context.addIssue({
        code: "custom",
        path: [second, key],
        message: `another device has the ${key} "${all[second][key]}"`,
      });
  }
});

const byte = z.int().min(0).max(255);

/** The board file. The editor's JSON schema is made from this. */
export const BOARD_SCHEMA = closedObject({
  $schema: z.string().optional(),
  version: z
    .literal(FORMAT_VERSION, {
      error: `this release reads version ${FORMAT_VERSION} only; a later one may read this file`,
    })
    .optional()
    .describe("The version of the file format. Without it, 1."),
  description: z.string().optional(),
  part: z
    .enum(Object.keys(RESET_WORDS) as Part[])
    .default(BOARD_DEFAULTS.part)
    .describe("Decides the reset configuration word."),
  crystalHz: z.int().min(1000).max(100_000_000).default(BOARD_DEFAULTS.crystalHz),
  sramSize: z
    .enum(["4K", "28K"])
    .transform((text) => parseInt(text) * 1024)
    .default(BOARD_DEFAULTS.sramSize)
    .describe("The manual gives both sizes for the on-chip SRAM."),
  fpAssist: z
    .enum(["emulate", "trap"])
    .default(BOARD_DEFAULTS.fpAssist)
    .describe(
      "For tiny results and denormal operands: give the IEEE result, or take exception 0xE00 as the chip does.",
    ),
  pvr: word.default(BOARD_DEFAULTS.pvr).describe("The value of PVR."),
  partNumber: byte.default(BOARD_DEFAULTS.partNumber).describe("The value of SIUMCR[PARTNUM]."),
  maskNumber: byte.default(BOARD_DEFAULTS.maskNumber).describe("The value of SIUMCR[MASKNUM]."),
  pllLockClocks: z
    .int()
    .min(0)
    .default(BOARD_DEFAULTS.pllLockClocks)
    .describe("Crystal clocks that the PLL takes to lock."),
  devices,
  init: z.array(initStep).default([]).describe("Writes made, in order, before a program is started at its entry."),
}) satisfies z.ZodType<Board>;
