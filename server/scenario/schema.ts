import { z } from "zod";
import { RESET_SOURCES, type ResetSource } from "../../emulator/spec/reset-sources";
import { closedObject, pinNameSchema, versionSchema, wordSchema } from "../common/validation";
import { CALL_SCHEMA } from "../inspect/routine/schema";
import { LAUNCH_KEYS } from "../launch/schema";

/** The micro sign and the Greek letter mu look alike, and both are accepted. */
const SECONDS_PER_UNIT: Record<string, number> = { s: 1, ms: 1e-3, us: 1e-6, µs: 1e-6, μs: 1e-6, ns: 1e-9 };
const MAX_DURATION_SECONDS = 86_400;

const DURATION_ERROR = 'expected a time of up to a day, such as "250us", "10ms" or "1.5s"';
/** Parses a time such as "10ms" into seconds. */
const duration = z.string({ error: DURATION_ERROR }).transform((text, context) => {
  const match = /^\s*(\d+(?:\.\d+)?)\s*([mnuµμ]?s)\s*$/.exec(text.toLowerCase());
  const seconds = match ? Number(match[1]) * SECONDS_PER_UNIT[match[2]] : NaN;
  if (!match || seconds > MAX_DURATION_SECONDS)
    context.addIssue({ code: "custom", message: `${DURATION_ERROR}, not ${JSON.stringify(text)}` });
  return seconds;
});
const resetSource = z.enum(Object.keys(RESET_SOURCES) as ResetSource[]);
const nonEmptyString = z.string().min(1);

/** The keys that say what a step does. A step has at most one of them. */
const ACTIONS = {
  send: nonEmptyString.describe("Type this into the UART."),
  drive: pinNameSchema.describe("Drive this pin to `level`."),
  press: nonEmptyString.describe("Press this button of the board, for 50 ms or as long as `for` says."),
  set: nonEmptyString.describe("Set this input of a device, written DEVICE.NAME, to `value`."),
  reset: resetSource.describe("Reset the chip, as this source would."),
  busError: z
    .union([wordSchema, nonEmptyString])
    .describe("Fail the next external bus cycle at this address, or expression, with a bus error (TEA)."),
  oscillator: z.enum(["stop", "run"]).describe("Stop the crystal, or let it run again."),
  call: CALL_SCHEMA.describe("Run one routine, on a copy of the chip, and expect it to return."),
  expectOutput: nonEmptyString.describe(
    "Expect the firmware to print this, after the text that the last `expectOutput` matched.",
  ),
  expectPin: pinNameSchema.describe("Expect this pin to be at `level`."),
  expectValue: nonEmptyString.describe(
    "Expect this output or input of a device, written DEVICE.NAME, to be `equals`, or to lie from `min` to `max`.",
  ),
  expect: nonEmptyString.describe("Expect this C expression to be true, or to equal `equals`. Registers start with $."),
  expectReset: resetSource.describe("Expect a reset from this source."),
  expectExit: z.int().min(0).max(255).describe("Expect the firmware to exit with this code, through semihosting."),
};
type Action = keyof typeof ACTIONS;

const ACTION_KEYS = Object.keys(ACTIONS) as Action[];
const EXPECTATION_KEYS = ACTION_KEYS.filter((key) => key.startsWith("expect"));
/** For each key that modifies an action, the actions that accept it. */
const ACTIONS_BY_MODIFIER: Record<string, readonly string[]> = {
  level: ["drive", "expectPin"],
  value: ["set"],
  equals: ["expect", "expectValue"],
  tolerance: ["expectValue"],
  min: ["expectValue"],
  max: ["expectValue"],
  returns: ["call"],
  leaves: ["call"],
  maxCycles: ["call"],
  allowUnset: ["call"],
  within: EXPECTATION_KEYS,
  for: ["press", "expect", "expectPin", "expectValue"],
};

interface ValueLimits {
  readonly equals?: number | string;
  readonly tolerance?: number;
  readonly min?: number;
  readonly max?: number;
}

/** What is wrong with the keys that go with `expectValue`, if anything. */
function findLimitProblem({ equals, tolerance, min, max }: ValueLimits): [key: string, message: string] | undefined {
  const hasRange = min !== undefined || max !== undefined;
  if (typeof equals === "string") return ["equals", "expected a number"];
  if (equals !== undefined) return hasRange ? ["equals", 'a step has "equals" or a range, not both'] : undefined;
  if (tolerance !== undefined) return ["tolerance", 'it goes only with "equals"'];
  if (!hasRange) return ["expectValue", 'it needs "equals", "min" or "max"'];
  return (min ?? -Infinity) > (max ?? Infinity) ? ["max", `expected at least "min", which is ${min}`] : undefined;
}

const step = closedObject({
  description: z.string().optional(),
  at: duration.optional().describe("Wait until this time since the start."),
  after: duration.optional().describe("Wait this long after the previous step."),
  ...z.object(ACTIONS).partial().shape,
  level: z.literal([0, 1, "z"]).optional().describe('0 or 1. With `drive`, "z" stops driving the pin.'),
  value: z.number().optional().describe("The number that `set` gives the input, in the input's own unit."),
  equals: z
    .union([z.number(), nonEmptyString])
    .optional()
    .describe("The value that `expect` must have: a number, or an expression. For `expectValue`, a number."),
  tolerance: z.number().min(0).optional().describe("How far `expectValue` may be from `equals`, either way."),
  min: z.number().optional().describe("The least that `expectValue` may be."),
  max: z.number().optional().describe("The most that `expectValue` may be."),
  returns: z
    .union([z.number(), nonEmptyString])
    .optional()
    .describe("The result that `call` must give: a number, or an expression."),
  leaves: z.array(nonEmptyString).optional().describe("C expressions that must be true when `call` has returned."),
  maxCycles: z.int().min(1).optional().describe("The most cycles that `call` may take."),
  allowUnset: z.boolean().optional().describe("Let `call` read registers and memory that were never set."),
  within: duration
    .optional()
    .describe("The timeout. By default 1 s for output, resets and exits; other expectations must hold at once."),
  for: duration.optional().describe("How long a button is held, or an expectation must stay true."),
}).superRefine((value, context) => {
  const addIssue = (key: string, message: string): void => context.addIssue({ code: "custom", path: [key], message });
  const actions = ACTION_KEYS.filter((key) => value[key] !== undefined);
  const action: string = actions.at(0) ?? "";
  if (actions.length > 1) addIssue(actions[1], `a step does one thing, and this one has "${action}" too`);
  if (!action && value.at === undefined && value.after === undefined)
    context.addIssue({ code: "custom", message: `expected one of at, after, ${ACTION_KEYS.join(", ")}` });
  if (value.at !== undefined && value.after !== undefined) addIssue("after", 'a step has "at" or "after", not both');
  for (const [key, allowed] of Object.entries(ACTIONS_BY_MODIFIER))
    if (key in value && !allowed.includes(action)) addIssue(key, `it goes only with ${allowed.join(", ")}`);
  const isLevelMissing = ACTIONS_BY_MODIFIER.level.includes(action) && value.level === undefined;
  if (isLevelMissing || (action === "expectPin" && value.level === "z")) addIssue("level", "expected 0 or 1");
  if (action === "set" && value.value === undefined) addIssue("set", 'it needs a number in "value"');
  const limitProblem = action === "expectValue" && findLimitProblem(value);
  if (limitProblem) addIssue(...limitProblem);
});

/** One step of a scenario, with its times in seconds. */
export type Step = z.output<typeof step>;

/** Validates a scenario file. The build also turns this into the JSON schema that the editor uses for hovers. */
export const SCENARIO_SCHEMA = closedObject({
  $schema: z.string().optional(),
  version: versionSchema(1),
  name: nonEmptyString.optional().describe("The scenario's name in reports. By default, the file's name."),
  description: z.string().optional(),
  ...LAUNCH_KEYS,
  steps: z
    .array(step)
    .min(1, "expected at least one step")
    .describe("The steps run in order. All times are chip time."),
});
