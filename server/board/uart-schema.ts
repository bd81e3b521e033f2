import { z } from "zod";
import { INTERRUPT_PINS } from "../../emulator/spec/pin-groups";
import { closedObject } from "../common/validation";
import { busDeviceKeys } from "./bus-device-keys";

export const uartDevice = closedObject({
  ...busDeviceKeys,
  type: z.literal("uart16550"),
  irq: z.enum(INTERRUPT_PINS).optional().describe("The pin that its interrupt pulls low."),
  clockHz: z.int().min(1000).max(100_000_000).optional().describe("Its own crystal. By default 1843200."),
});
