// The schema of a scripted device in a board file.
import { z } from "zod";
import { isOnBus } from "../../emulator/board/device";
import { closedObject } from "../common/validation";
import { busDeviceKeys, size, width } from "./bus-device-keys";

const DEFAULT_SIZE = 4096;
const KEYS_THAT_NEED_THE_BUS = ["size", "width", "acknowledge", "accessNanoseconds", "oe", "we"] as const;

export const scriptDevice = closedObject({
  ...busDeviceKeys,
  type: z.literal("script"),
  size: size.optional().describe("It sees the address modulo its size. The default is 4096."),
  width,
  file: z.string().min(1).describe("A JavaScript module, relative to this file, that exports create(socket)."),
  options: z.record(z.string(), z.unknown()).optional().describe("The second argument of the script's create."),
}).transform((device, context) => {
  const needsSize: boolean = isOnBus(device);
  const key = needsSize ? undefined : KEYS_THAT_NEED_THE_BUS.find((each) => each in device);
  if (key) context.addIssue({ code: "custom", path: [key], message: 'this needs a "select" or an "address"' });
  return needsSize ? { size: DEFAULT_SIZE, ...device } : device;
});

export type ScriptDeviceJson = z.output<typeof scriptDevice>;
