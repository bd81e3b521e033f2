import { z } from "zod";
import { CHIP_ENABLE_PINS, CHIP_SELECT_PINS, INTERRUPT_PINS } from "../../emulator/spec/pin-groups";
import { PIN_INDEX } from "../../emulator/spec/pinout";
import { parseWord } from "../common/parse-word";
import { closedObject, numberOrText, pinName, word } from "../common/validation";

/** The largest block that a chip select decodes. */
const LARGEST_DEVICE = 64 * 2 ** 20;
const SMALLEST_SECTOR = 4096;
const MAX_PIN_DEVICES = 24;

function parseSize(text: string): number | undefined {
  const [, count = text, unit = ""] = /^\s*(\d+)\s*([km])i?b?\s*$/i.exec(text) ?? [];
  const size = (parseWord(count) ?? 0) * 1024 ** " km".indexOf(unit.toLowerCase() || " ");
  return size > 0 && size <= LARGEST_DEVICE && size % 4 === 0 ? size : undefined;
}

const size = numberOrText(parseSize, 'a multiple of 4 bytes up to 64 MB, such as "512K" or "4M"');
const halfWord = word.refine((value) => value < 0x1_0000, "expected a 16-bit number");
const microseconds = z.number().min(0).max(100_000_000);
const name = z.string().min(1).describe("What messages call the device.");

const enables = z
  .union([z.enum(CHIP_SELECT_PINS), z.array(z.enum(CHIP_SELECT_PINS))], {
    error: "expected CSBOOT, CS0 to CS11, or a list of them",
  })
  .transform((value) => [value].flat());

const wiring = {
  name,
  select: z.enum(CHIP_ENABLE_PINS).describe("The pin that is its chip enable."),
  acknowledge: z
    .int()
    .min(0)
    .max(1_000_000)
    .optional()
    .describe("The device returns TA itself, after this many wait states."),
  oe: enables.optional().describe("Pins that must be output enables of its region before it answers reads."),
  we: enables.optional().describe("Pins that must be write enables of its region before it takes writes."),
};

const width = z.literal([16, 32]).optional().describe("Data bits. A chip select set to another width gives a warning.");

const memory = {
  ...wiring,
  size: size.describe('Such as "512K" or "4M". The device sees the address modulo its size.'),
  width,
  image: z.string().min(1).optional().describe("A file with what it holds at power-on, relative to this one."),
};

const flash = closedObject({
  ...memory,
  type: z.literal("flash"),
  chips: z.literal([1, 2, 4]).optional().describe("How many chips lie side by side. By default each is 16 bits wide."),
  sectors: z
    .array(size.refine((bytes) => bytes % SMALLEST_SECTOR === 0, "expected a multiple of 4 KB"))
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

const registers = closedObject({
  ...wiring,
  type: z.literal("registers"),
  size: size.default(4096).describe("It sees the address modulo its size."),
  width,
  values: z
    .record(z.string(), word)
    .default({})
    .describe('Words that always read the same, by offset: { "0x10": "0x80000000" }. The rest hold what is written.'),
}).transform(({ values, ...rest }, context) => {
  const fixed = Object.entries(values).map(([key, value]) => {
    const offset = parseWord(key) ?? NaN;
    const message = `expected the offset of a word, a multiple of 4 below ${rest.size}`;
    if (offset % 4 !== 0 || offset >= rest.size) context.addIssue({ code: "custom", path: ["values", key], message });
    return { offset, value };
  });
  return { ...rest, values: fixed };
});

const device = z.discriminatedUnion("type", [
  closedObject({ ...memory, type: z.enum(["ram", "rom"]) }),
  flash,
  closedObject({
    ...wiring,
    type: z.literal("uart16550"),
    irq: z.enum(INTERRUPT_PINS).optional().describe("The pin that its interrupt pulls low."),
    clockHz: z.int().min(1000).max(100_000_000).optional().describe("Its own crystal. By default 1843200."),
  }),
  registers,
  closedObject({
    name,
    type: z.enum(["led", "button"]),
    pin: pinName.describe("Any name of a pin."),
    active: z.enum(["high", "low"]).optional().describe("The level at which it is lit (high) or pressed (low)."),
  }),
]);

export const DEVICES_SCHEMA = z.array(device).superRefine((all, context) => {
  const complain = (path: (string | number)[], message: string): void =>
    context.addIssue({ code: "custom", path, message });
  const keys: Record<string, (string | undefined)[]> = {
    name: all.map((one) => one.name),
    select: all.map((one) => ("select" in one ? one.select : undefined)),
  };
  for (const [key, values] of Object.entries(keys)) {
    const seen = new Set<string>();
    const second = values.findIndex((value) => value !== undefined && seen.size === seen.add(value).size);
    if (second >= 0) complain([second, key], `another device has the ${key} "${values[second]}"`);
  }
  const crowds = new Map<number | undefined, number>();
  all.forEach((one, i) => {
    if (!("pin" in one)) return;
    const pin = PIN_INDEX.get(one.pin);
    crowds.set(pin, (crowds.get(pin) ?? 0) + 1);
    if (crowds.get(pin) === MAX_PIN_DEVICES) complain([i, "pin"], `${one.pin} has too many devices`);
  });
});
