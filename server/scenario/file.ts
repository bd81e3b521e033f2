import { basename, dirname } from "node:path";
import { readJsonFile } from "../common/json-file";
import type { LaunchOptions } from "../launch/options";
import { resolveLaunchPaths } from "../launch/schema";
import { SCENARIO_SCHEMA, type Step } from "./schema";

/** A scenario file that has been read and validated. */
export interface Scenario {
  readonly path: string;
  readonly name: string;
  /** The paths in these options have been resolved against the scenario file's folder. */
  readonly launch: LaunchOptions;
  readonly steps: readonly Step[];
  /** The line of the file on which a step begins. */
  lineOf(stepIndex: number): number;
}

/** The file's name without its extensions: "blink" for `blink.mpc509-test.json`. */
export const defaultScenarioName = (path: string): string => basename(path).replace(/(\.mpc509-test)?\.jsonc?$/i, "");

export function readScenario(path: string): Scenario {
  const { value, lineOf } = readJsonFile(path, SCENARIO_SCHEMA);
  const { name = defaultScenarioName(path), steps } = value;
  const launch = resolveLaunchPaths(value, dirname(path));
  return { path, name, steps, launch, lineOf: (stepIndex) => lineOf(["steps", stepIndex]) };
}
