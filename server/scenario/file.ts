import { basename, dirname } from "node:path";
import { readJsonFile } from "../common/json-file";
import type { LaunchOptions } from "../launch/options";
import { locateFiles } from "../launch/schema";
import { SCENARIO_SCHEMA, type Step } from "./schema";

export interface Scenario {
  readonly path: string;
  readonly name: string;
  readonly launch: LaunchOptions;
  readonly steps: readonly Step[];
  lineOf(step: number): number;
}

export const nameFromPath = (path: string): string => basename(path).replace(/(\.mpc509-test)?\.jsonc?$/i, "");

export function readScenario(path: string): Scenario {
  const { value, lineOf } = readJsonFile(path, SCENARIO_SCHEMA);
  const { name = nameFromPath(path), steps } = value;
  return { path, name, steps, launch: locateFiles(value, dirname(path)), lineOf: (step) => lineOf(["steps", step]) };
}
