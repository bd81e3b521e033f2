// The schema of the `devices` list in a board file. Users see each description as a hover in the editor.
import { z } from "zod";
import { findWiringProblem } from "../../emulator/board/wiring-checks";
import { PIN_INDEX } from "../../emulator/spec/pinout";
import { parseWord } from "../common/parse-word";
import { closedObject, pinNameSchema, wordSchema } from "../common/validation";
import { busDeviceKeys, memoryKeys, name, size, width } from "./bus-device-keys";
import { flashDevice } from "./flash-schema";
import { scriptDevice } from "./script-schema";
import { uartDevice } from "./uart-schema";

const MAX_DEVICES_PER_PIN = 23;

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
  uartDevice,
  registersDevice,
  scriptDevice,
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
  const problem = findWiringProblem(devices);
  if (problem) addIssue([problem.index, problem.key], problem.message);
  const keptRom = devices.findIndex((device) => device.type === "rom" && device.persist !== undefined);
  if (keptRom >= 0) addIssue([keptRom, "persist"], 'a ROM never changes; use "image", or the type "flash"');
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
