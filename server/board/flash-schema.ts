import { z } from "zod";
import { closedObject, wordSchema } from "../common/validation";
import { memoryKeys, size, width } from "./bus-device-keys";

const MIN_SECTOR_BYTES = 4096;
const halfWord = wordSchema.refine((value) => value < 0x1_0000, "expected a 16-bit number");
const microseconds = z.number().min(0).max(100_000_000);

export const flashDevice = closedObject({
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
