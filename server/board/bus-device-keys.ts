// The keys that several types of device share in a board file.
import { z } from "zod";
import { CHIP_ENABLE_PINS, CHIP_SELECT_PINS } from "../../emulator/spec/pin-groups";
import { PERSIST_EXTENSION } from "../common/constants";
import { parseWord } from "../common/parse-word";
import { numberOrText, wordSchema } from "../common/validation";

/** The largest block that a chip select decodes. */
const MAX_DEVICE_BYTES = 64 * 2 ** 20;
const UNIT_BYTES: Partial<Record<string, number>> = { k: 2 ** 10, m: 2 ** 20 };

/** Parses a size such as "4096", "0x1000", "512K", "512 KB" or "4MiB". */
function parseSize(text: string): number | undefined {
  const [, count = text, unit = ""] = /^\s*(\d+)\s*([km])i?b?\s*$/i.exec(text) ?? [];
  const size = (parseWord(count) ?? 0) * (UNIT_BYTES[unit.toLowerCase()] ?? 1);
  return size > 0 && size <= MAX_DEVICE_BYTES && size % 4 === 0 ? size : undefined;
}

export const size = numberOrText(parseSize, 'a multiple of 4 bytes up to 64 MB, such as "512K" or "4M"');
export const name = z.string().min(1).describe("What messages call the device.");

/** One chip-select pin, or a list of them. The result is always a list. */
const chipSelectList = z
  .union([z.enum(CHIP_SELECT_PINS), z.array(z.enum(CHIP_SELECT_PINS))], {
    error: "expected CSBOOT, CS0 to CS11, or a list of them",
  })
  .transform((value) => [value].flat());

/** The keys of every device on the external bus. */
export const busDeviceKeys = {
  name,
  select: z.enum(CHIP_ENABLE_PINS).optional().describe("The pin that is its chip enable."),
  address: wordSchema
    .optional()
    .describe('In place of "select": glue logic decodes the device at this address, with no chip select.'),
  acknowledge: z
    .int()
    .min(0)
    .max(1_000_000)
    .optional()
    .describe('The device returns TA itself, after this many wait states. With "address", by default 0.'),
  accessNanoseconds: z
    .number()
    .positive()
    .max(1_000_000_000)
    .optional()
    .describe("Its access time, such as 90 for a -90 part. Too few wait states for the clock then give a warning."),
  oe: chipSelectList.optional().describe("Pins that must be output enables of its region before it answers reads."),
  we: chipSelectList.optional().describe("Pins that must be write enables of its region before it takes writes."),
};

export const width = z
  .literal([16, 32])
  .optional()
  .describe("Data bits. A chip select set to another width gives a warning.");

export const memoryKeys = {
  ...busDeviceKeys,
  size: size.describe('Such as "512K" or "4M". The device sees the address modulo its size.'),
  width,
  image: z.string().min(1).optional().describe("A file with what it holds at power-on, relative to this one."),
  persist: z
    .string()
    .refine((path) => path.endsWith(PERSIST_EXTENSION), `expected a file name that ends in ${PERSIST_EXTENSION}`)
    .optional()
    .describe(
      `For flash and battery-backed RAM: a ${PERSIST_EXTENSION} file that keeps its contents between runs, in this file's folder or below.`,
    ),
};
