import { z } from "zod";
import { RESET_SOURCES, type ResetSource } from "../../emulator/spec/reset-sources";
import { closedObject, pinName, versionKey, word } from "../common/validation";
import { LAUNCH_KEYS } from "../launch/schema";

const UNITS: Record<string, number> = { s: 1, ms: 1e-3, us: 1e-6, µs: 1e-6, μs: 1e-6, ns: 1e-9 };
const LONGEST_SECONDS = 86_400;

const EXPECTED_TIME = 'expected a time of up to a day, such as "250us", "10ms" or "1.5s"';
const duration = z.string({ error: EXPECTED_TIME }).transform((text, context) => {
  const [, count, unit = ""] = /^\s*(\d+(?:\.\d+)?)\s*([mnuµμ]?s)\s*$/.exec(text.toLowerCase()) ?? ([] as undefined[]);
  const seconds = Number(count) * UNITS[unit];
  if (!(seconds <= LONGEST_SECONDS))
    context.addIssue({ code: "custom", message: `${EXPECTED_TIME}, not ${JSON.stringify(text)}` });
  return seconds;
});
const source = z.enum(Object.keys(RESET_SOURCES) as ResetSource[]);
const text = z.string().min(1);

const ACTIONS = {
  send: text.describe("Type this into the UART."),
  drive: pinName.describe("Drive this pin to `level`."),
  press: text.describe("Press this button of the board, for 50 ms or as long as `for` says."),
  reset: source.describe("Reset the chip, as this source would."),
  busError: z.union([word, text]).describe("End the next external cycle at this address, or expression, in TEA."),
  oscillator: z.enum(["stop", "run"]).describe("Stop the crystal, or let it run again."),
  expectOutput: text.describe("The firmware prints this, after whatever was last expected of its output."),
  expectPin: pinName.describe("This pin has `level`."),
  expect: text.describe("This expression, in C, is true; or has the value of `equals`. Registers start with $."),
  expectReset: source.describe("The chip is reset by this source."),
  expectExit: z.int().min(0).max(255).describe("The firmware exits with this code, through semihosting."),
};
type Action = keyof typeof ACTIONS;

const EXPECTATIONS = Object.keys(ACTIONS).filter((key) => key.startsWith("expect"));
/** Which actions each further key goes with. */
const GOES_WITH = {
  level: ["drive", "expectPin"],
  equals: ["expect"],
  within: EXPECTATIONS,
  for: ["press", "expect", "expectPin"],
};

const step = closedObject({
  description: z.string().optional(),
  at: duration.optional().describe("Wait until this time since the start."),
  after: duration.optional().describe("Wait so long after the step before."),
  ...z.object(ACTIONS).partial().shape,
  level: z.literal([0, 1, "z"]).optional().describe('0 or 1; to let a pin go, "z".'),
  equals: z.union([z.number(), text]).optional().describe("A number, or an expression."),
  within: duration.optional().describe("The deadline. By default 1 s for output, resets and exits; none for the rest."),
  for: duration.optional().describe("How long a button is held, or an expectation must stay true."),
}).superRefine((given, context) => {
  const complain = (key: string, message: string): void => context.addIssue({ code: "custom", path: [key], message });
  const [action, second] = (Object.keys(ACTIONS) as Action[]).filter((key) => given[key] !== undefined) as (
    Action | undefined
  )[];
  if (second) complain(second, `a step does one thing, and this one has "${action}" too`);
  if (!action && given.at === undefined && given.after === undefined)
    context.addIssue({ code: "custom", message: `expected one of at, after, ${Object.keys(ACTIONS).join(", ")}` });
  if (given.at !== undefined && given.after !== undefined) complain("after", 'a step has "at" or "after", not both');
  for (const [key, actions] of Object.entries(GOES_WITH))
    if (key in given && !actions.includes(action ?? "")) complain(key, `it goes only with ${actions.join(", ")}`);
  if (
    GOES_WITH.level.includes(action ?? "") &&
    (given.level === undefined || (action === "expectPin" && given.level === "z"))
  )
    complain("level", "expected 0 or 1");
});

export type Step = z.output<typeof step>;

/** The scenario file. The editor's JSON schema is made from this. */
export const SCENARIO_SCHEMA = closedObject({
  $schema: z.string().optional(),
  version: versionKey(1),
  name: text.optional().describe("What reports call it. By default, the file's name."),
  description: z.string().optional(),
  ...LAUNCH_KEYS,
  steps: z.array(step).min(1, "expected at least one step").describe("They are taken in order, in chip time."),
});
