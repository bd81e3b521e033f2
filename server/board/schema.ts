import { z } from "zod";
import { BOARD_DEFAULTS } from "../../emulator/board/built-in";
import { type Part, RESET_WORDS } from "../../emulator/spec/parts";
import { widthOf } from "../../emulator/spec/register";
import { findRegister, REGISTERS } from "../../emulator/spec/registers";
import { didYouMean } from "../common/suggest";
import { closedObject, versionSchema, wordSchema } from "../common/validation";
import { DEVICES_SCHEMA } from "./device-schema";

/** One of the register writes in `init`. */
const initWrite = closedObject({
  register: z.string().describe('A register, or a field such as "SCCR.MF".'),
  value: wordSchema,
}).superRefine(({ register, value }, context) => {
  const addIssue = (key: string, message: string): void => context.addIssue({ code: "custom", path: [key], message });
  const found = findRegister(register);
  if (!found) {
    const names = REGISTERS.flatMap(({ name, fields }) => [
      name,
      ...Object.keys(fields).map((field) => `${name}.${field}`),
    ]);
    return addIssue("register", `no register is named "${register}"${didYouMean(register, names)}`);
  }
  const { access } = found.field ?? found.register;
  const width = widthOf(found.register, found.field);
  if (access === "read-only") addIssue("register", `${register} is read-only`);
  if (value >= 2 ** width) addIssue("value", `${register} has only ${width} bits`);
});

const byte = z.int().min(0).max(255);

/** The board file. The editor's JSON Schema is generated from this, so users see each description as a hover. */
export const BOARD_SCHEMA = closedObject({
  $schema: z.string().optional(),
  version: versionSchema(1),
  description: z.string().optional(),
  part: z
    .enum(Object.keys(RESET_WORDS) as Part[])
    .default(BOARD_DEFAULTS.part)
    .describe("Decides the reset configuration word."),
  crystalHz: z.int().min(1000).max(100_000_000).default(BOARD_DEFAULTS.crystalHz),
  clockMode: z
    .enum(["normal", "1:1", "bypass"])
    .default(BOARD_DEFAULTS.clockMode)
    .describe("How MODCLK and VDDSN are tied."),
  resetWord: wordSchema
    .optional()
    .describe("What the board drives on the data bus in reset. Bits 5, 13 and 21 let the next group in."),
  debugMode: z.boolean().default(BOARD_DEFAULTS.debugMode).describe("DSCK is high in reset, as with a probe attached."),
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
  pvr: wordSchema.default(BOARD_DEFAULTS.pvr).describe("The value of PVR."),
  partNumber: byte.default(BOARD_DEFAULTS.partNumber).describe("The value of SIUMCR[PARTNUM]."),
  maskNumber: byte.default(BOARD_DEFAULTS.maskNumber).describe("The value of SIUMCR[MASKNUM]."),
  pllLockClocks: z
    .int()
    .min(0)
    .default(BOARD_DEFAULTS.pllLockClocks)
    .describe("Crystal clocks that the PLL takes to lock."),
  devices: DEVICES_SCHEMA,
  init: z.array(initWrite).default([]).describe("Writes made, in order, before a program is started at its entry."),
});
