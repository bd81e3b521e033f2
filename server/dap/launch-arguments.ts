import { resolve } from "node:path";
import { z } from "zod";
import { hex } from "../../emulator/util/format";
import { ENGINES, HISTORY_MEGABYTES, SPEEDS } from "../common/constants";
import { InputError } from "../common/errors";
import { resolveInputPath } from "../common/files";
import { mostRelevantIssue } from "../common/validation";
import type { DebugOptions } from "../debugger/options";
import { CALL_SCHEMA, toCallRequest } from "../inspect/routine/schema";
import { LAUNCH_KEYS, resolveLaunchPaths } from "../launch/schema";
import { readScenario } from "../scenario/file";

/**
 * A configuration in launch.json. Unknown keys are ignored, because editors add their own. A test checks that this
 * schema agrees with the one in package.json.
 */
export const LAUNCH_SCHEMA = z.object({
  ...LAUNCH_KEYS,
  program: LAUNCH_KEYS.program.optional(),
  scenario: z.string().min(1).optional(),
  jtagPort: z.int().min(0).max(0xffff).optional(),
  engine: z.enum(ENGINES).optional(),
  stopOnEntry: z.boolean().optional(),
  stopAt: z.union([z.string().trim().min(1), z.int().min(0).max(0xffff_ffff)]).optional(),
  call: CALL_SCHEMA.optional(),
  speed: z.enum(SPEEDS).optional(),
  terminal: z.boolean().optional(),
  historyMegabytes: z.int().min(HISTORY_MEGABYTES.min).max(HISTORY_MEGABYTES.max).optional(),
  sourceMap: z.record(z.string(), z.string()).optional(),
  cwd: z.string().optional(),
});

export function parseLaunchArguments(input: unknown): DebugOptions {
  const result = LAUNCH_SCHEMA.safeParse(input ?? {});
  if (!result.success) throw new InputError(`launch configuration: ${mostRelevantIssue(result.error).text}`);
  const { cwd = ".", program, scenario: scenarioPath, sourceMap = {}, ...rest } = result.data;
  const scenario = scenarioPath === undefined ? undefined : readScenario(resolveInputPath(cwd, scenarioPath));
  // A scenario brings its own program and board, which take the place of those in the configuration.
  const launch =
    scenario?.launch ?? (program === undefined ? undefined : resolveLaunchPaths({ ...rest, program }, cwd));
  if (!launch) throw new InputError("launch configuration: program: expected string, but it is missing");
  const { jtagPort, engine, stopOnEntry, speed, historyMegabytes } = rest;
  const stopAt = typeof rest.stopAt === "number" ? hex(rest.stopAt) : rest.stopAt;
  if (rest.call && scenario) throw new InputError("launch configuration: it has call and scenario; give only one");
  return {
    ...launch,
    ...(rest.call && { call: toCallRequest(rest.call) }),
    ...{ jtagPort, engine, stopOnEntry, stopAt, speed, historyMegabytes, cwd, scenario },
    sourceMap: Object.fromEntries(Object.entries(sourceMap).map(([from, to]) => [from, resolve(cwd, to)])),
  };
}
