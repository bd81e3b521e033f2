import { z } from "zod";
import { INTERRUPT_PINS } from "../../emulator/spec/pin-groups";
import { closedObject } from "../common/validation";
import { busDeviceKeys } from "./bus-device-keys";

export const uartDevice = closedObject({
  ...busDeviceKeys,
  type: z.literal("uart16550"),
  irq: z.enum(INTERRUPT_PINS).optional().describe("The pin that its interrupt pulls low."),
  clockHz: z.int().min(1000).max(100_000_000).optional().describe("Its own crystal. By default 1843200."),
  registerSpacing: z.literal([1, 2, 4]).optional().describe("Bytes from one register to the next. By default 1."),
  byteLane: z
    .literal([0, 1, 2, 3])
    .optional()
    .describe("Which of those bytes is the register. By default 0, the most significant."),
  tcpPort: z
    .int()
    .min(0)
    .max(65535)
    .optional()
    .describe("Serve it on this loopback TCP port, in place of the terminal. 0 picks a free port."),
}).superRefine(({ registerSpacing = 1, byteLane = 0 }, context) => {
  const message = `expected less than "registerSpacing", which is ${registerSpacing}`;
  if (byteLane >= registerSpacing) context.addIssue({ code: "custom", path: ["byteLane"], message });
});
