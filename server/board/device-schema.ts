// The schema of the `devices` list in a board file. Users see each description as a hover in the editor.
import { z } from "zod";
import { CHIP_ENABLE_PINS, CHIP_SELECT_PINS, INTERRUPT_PINS } from "../../emulator/spec/pin-groups";
import { PIN_INDEX } from "../../emulator/spec/pinout";
import { parseWord } from "../common/parse-word";
import { closedObject, numberOrText, pinNameSchema, wordSchema } from "../common/validation";

/** The largest block that a chip select decodes. */
const MAX_DEVICE_BYTES = 64 * 2 ** 20;
const MIN_SECTOR_BYTES = 4096;
const MAX_DEVICES_PER_PIN = 23;
const UNIT_BYTES: Partial<Record<string, number>> = { k: 2 ** 10, m: 2 ** 20 };

/** Parses a size such as "4096", "0x1000", "512K", "512 KB" or "4MiB". */
function parseSize(text: string): number | undefined {
  const [, count = text, unit = ""] = /^\s*(\d+)\s*([km])i?b?\s*$/i.exec(text) ?? [];
  const size = (parseWord(count) ?? 0) * (UNIT_BYTES[unit.toLowerCase()] ?? 1);
  return size > 0 && size <= MAX_DEVICE_BYTES && size % 4 === 0 ? size : undefined;
}

const size = numberOrText(parseSize, 'a multiple of 4 bytes up to 64 MB, such as "512K" or "4M"');
const halfWord = wordSchema.refine((value) => value < 0x1_0000, "expected a 16-bit number");
const microseconds = z.number().min(0).max(100_000_000);
const name = z.string().min(1).describe("What messages call the device.");

/** One chip-select pin, or a list of them. The result is always a list. */
const chipSelectList = z
  .union([z.enum(CHIP_SELECT_PINS), z.array(z.enum(CHIP_SELECT_PINS))], {
    error: "expected CSBOOT, CS0 to CS11, or a list of them",
  })
  .transform((value) => [value].flat());

/** The keys of every device on the external bus. */
const busDeviceKeys = {
  name,
  select: z.enum(CHIP_ENABLE_PINS).describe("The pin that is its chip enable."),
  acknowledge: z
    .int()
    .min(0)
    .max(1_000_000)
    .optional()
    .describe("The device returns TA itself, after this many wait states."),
  oe: chipSelectList.optional().describe("Pins that must be output enables of its region before it answers reads."),
  we: chipSelectList.optional().describe("Pins that must be write enables of its region before it takes writes."),
};

const width = z.literal([16, 32]).optional().describe("Data bits. A chip select set to another width gives a warning.");

const memoryKeys = {
  ...busDeviceKeys,
  size: size.describe('Such as "512K" or "4M". The device sees the address modulo its size.'),
  width,
  image: z.string().min(1).optional().describe("A file with what it holds at power-on, relative to this one."),
};

const flashDevice = closedObject({
  ...memoryKeys,
  type: z.literal("flash"),
  chips: z.literal([1, 2, 4]).optional().describe("How many chips lie side by side. By default each is 16 bits wide."),
  sectors: z
    .array(size.refine((bytes) => bytes % MIN_SECTOR_BYTES === 0, "expected a multiple of 4 KB"))
    .min(1)
    .optional()
    .describe('The sizes of its sectors from the bottom; the last repeats. By default, ["64K"].'),
  manufacturerId: halfWord.optional().describe("By default 0x01."),
  deviceId: halfWord.optional().describe("By default 0x225B."),
  programMicroseconds: microseconds.optional().describe("For one word. By default 10."),
  eraseMicroseconds: microseconds.optional().describe("For one sector. By default 10000."),
}).refine(({ chips, width: bits }) => chips !== 4 || bits !== 16, {
  path: ["chips"],
  error: "16 bits have room for 2 chips at most",
});

const registersDevice = closedObject({
  ...busDeviceKeys,
  type: z.literal("registers"),
  size: size.default(4096).describe("It sees the address modulo its size."),
  width,
  values: z
    .record(z.string(), wordSchema)
    .default({})
    .describe('Words that always read the same, by offset: { "0x10": "0x80000000" }. The rest hold what is written.'),
}).transform(({ values, ...rest }, context) => {
  const fixedValues = Object.entries(values).map(([key, value]) => {
    const offset = parseWord(key) ?? NaN;
    const message = `expected the offset of a word, a multiple of 4 below ${rest.size}`;
    if (offset % 4 !== 0 || offset >= rest.size) context.addIssue({ code: "custom", path: ["values", key], message });
    return { offset, value };
  });
  return { ...rest, values: fixedValues };
});

const deviceSchema = z.discriminatedUnion("type", [
  closedObject({ ...memoryKeys, type: z.enum(["ram", "rom"]) }),
  flashDevice,
  closedObject({
    ...busDeviceKeys,
    type: z.literal("uart16550"),
    irq: z.enum(INTERRUPT_PINS).optional().describe("The pin that its interrupt pulls low."),
    clockHz: z.int().min(1000).max(100_000_000).optional().describe("Its own crystal. By default 1843200."),
  }),
  registersDevice,
  closedObject({
    name,
    type: z.enum(["led", "button"]),
    pin: pinNameSchema.describe("Any name of a pin."),
    active: z.enum(["high", "low"]).optional().describe("The level at which it is lit (high) or pressed (low)."),
  }),
]);

/** The index of the first value that repeats an earlier one, or -1. Undefined never counts as a repeat. */
function findDuplicate(values: readonly (string | undefined)[]): number {
  const seen = new Set<string | undefined>();
  for (const [index, value] of values.entries()) {
    if (value !== undefined && seen.has(value)) return index;
    seen.add(value);
  }
  return -1;
}

/** Checks each device, and then that no two share a name or a chip enable, and that no pin has too many devices. */
export const DEVICES_SCHEMA = z.array(deviceSchema).superRefine((devices, context) => {
  const addIssue = (path: (string | number)[], message: string): void =>
    context.addIssue({ code: "custom", path, message });
  const uniqueValues: Record<string, (string | undefined)[]> = {
    name: devices.map((device) => device.name),
    select: devices.map((device) => ("select" in device ? device.select : undefined)),
  };
  for (const [key, values] of Object.entries(uniqueValues)) {
    const index = findDuplicate(values);
    if (index >= 0) addIssue([index, key], `another device has the ${key} "${values[index]}"`);
  }
  // A pin has several names, so devices are counted by its index.
  const countsByPin = new Map<number | undefined, number>();
  devices.forEach((device, index) => {
    if (!("pin" in device)) return;
    const pin = PIN_INDEX.get(device.pin);
    const count = (countsByPin.get(pin) ?? 0) + 1;
    countsByPin.set(pin, count);
    if (count === MAX_DEVICES_PER_PIN + 1) addIssue([index, "pin"], `${device.pin} has too many devices`);
  });
});
