import { z } from "zod";
import { wirePart } from "../../emulator/board/flash-geometry";
import { FLASH_PARTS } from "../../emulator/board/flash-parts";
import { closedObject, wordSchema } from "../common/validation";
import { memoryKeys, size } from "./bus-device-keys";

const MIN_SECTOR_BYTES = 4096;
const halfWord = wordSchema.refine((value) => value < 0x1_0000, "expected a 16-bit number");
const microseconds = z.number().min(0).max(100_000_000);

export const flashDevice = closedObject({
  ...memoryKeys,
  type: z.literal("flash"),
  part: z
    .enum(FLASH_PARTS.map(({ name }) => name))
    .optional()
    .describe("The chip, which brings its command set, identity, size and sectors."),
  size: size.optional().describe('Of all its chips together, such as "512K" or "4M". Needed unless "part" is given.'),
  chips: z
    .literal([1, 2, 4])
    .optional()
    .describe("How many chips lie side by side. By default each is as wide as the part, or 16 bits."),
  sectors: z
    .array(size.refine((bytes) => bytes % MIN_SECTOR_BYTES === 0, "expected a multiple of 4 KB"))
    .min(1)
    .optional()
    .describe('The sizes of its sectors from the bottom; the last repeats. By default by identity, or ["64K"].'),
  manufacturerId: halfWord.optional().describe("By default the part's, or 0x01."),
  deviceId: halfWord.optional().describe("By default the part's, or 0x225B."),
  programMicroseconds: microseconds.optional().describe("For one word. By default 10."),
  eraseMicroseconds: microseconds.optional().describe("For one sector. By default 10000."),
})
  .refine(({ chips, width: bits }) => chips !== 4 || bits !== 16, {
    path: ["chips"],
    error: "16 bits have room for 2 chips at most",
  })
  .transform((spec, context) => {
    const wiring = spec.part === undefined ? undefined : wirePart(spec.part, spec);
    const bytes = wiring?.size ?? spec.size;
    if (wiring?.problem)
      context.addIssue({ code: "custom", path: [wiring.problem.key], message: wiring.problem.message });
    if (bytes === undefined) context.addIssue({ code: "custom", message: 'flash needs a "size" or a "part"' });
    return { ...spec, ...(wiring && { width: wiring.width }), size: bytes ?? 0 };
  });
