// Building blocks for the zod schemas of board files, scenarios and launch configurations, with readable messages.
import { z } from "zod";
import { PIN_INDEX } from "../../emulator/spec/pinout";
import { parseWord } from "./parse-word";
import { didYouMean } from "./suggest";

/** A number, given in JSON either as a number or as a string. `parse` checks both, and `expected` is for messages. */
export function numberOrText(parse: (text: string) => number | undefined, expected: string) {
  return z.union([z.number(), z.string()], { error: `expected ${expected}` }).transform((input, context) => {
    const value = parse(String(input));
    if (value === undefined)
      context.addIssue({ code: "custom", message: `expected ${expected}, not ${JSON.stringify(input)}` });
    return value ?? z.NEVER;
  });
}

export const wordSchema = numberOrText(parseWord, 'a 32-bit number, such as 4096 or "0xFFF00000"');

const PIN_NAMES = [...PIN_INDEX.keys()];

export const pinNameSchema = z.enum(PIN_NAMES, {
  error: ({ input }) => `expected a pin, such as PL2 or IRQ0${didYouMean(String(input), PIN_NAMES)}`,
});

/** The optional `version` key of a file format, which accepts only the given version. */
export const versionSchema = (version: number) =>
  z
    .literal(version, {
      error: ({ input }) =>
        typeof input === "number"
          ? `this release reads version ${version} only; a later one may read this file`
          : `expected the number ${version}`,
    })
    .optional()
    .describe("The version of the file format. Without it, 1.");

/** Like `z.strictObject`, but the message for an unknown key suggests the key that was probably meant. */
export function closedObject<Shape extends z.ZodRawShape>(shape: Shape) {
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === "unrecognized_keys"
        ? `unknown key "${issue.keys[0]}"${didYouMean(issue.keys[0], Object.keys(shape))}`
        : undefined,
  });
}

/**
 * Picks the one issue to show the user, and words it. A wrong version comes first, since it may be the cause of all the
 * other issues. An unknown key comes next, since a misspelt key is also reported as a missing one.
 */
export function mostRelevantIssue({ issues }: z.ZodError): { path: (string | number)[]; text: string } {
  const issue =
    issues.find(({ path }) => path[0] === "version") ??
    issues.find(({ code }) => code === "unrecognized_keys") ??
    issues[0];
  const path = issue.path as (string | number)[];
  const message = issue.message
    .replace(/^Invalid (input|option): /, "")
    .replace(", received undefined", ", but it is missing");
  const text = path.length > 0 ? `${z.core.toDotPath(path)}: ${message}` : message;
  return { path: issue.code === "unrecognized_keys" ? [...path, issue.keys[0]] : path, text };
}
