import { z } from "zod";
import { hex } from "../../../emulator/util/format";
import { closedObject } from "../../common/validation";
import type { CallRequest } from "./attempt";

const expression = z.union([z.number(), z.string().min(1)]);

/** A call, as scenarios and launch configurations write it. */
export const CALL_SCHEMA = closedObject({
  routine: z.union([z.string().trim().min(1), z.int().min(0).max(0xffff_ffff)]).describe("A name or an address."),
  arguments: z.array(expression).optional().describe("Numbers or C expressions."),
  set: z.record(z.string(), expression).optional().describe("Values for registers, variables and addresses."),
});

export function toCallRequest({ routine, arguments: args = [], set = {} }: z.output<typeof CALL_SCHEMA>): CallRequest {
  return {
    routine: typeof routine === "number" ? hex(routine) : routine,
    arguments: args.map(String),
    set: Object.entries(set).map(([name, value]) => `${name}=${value}`),
  };
}
