// The `expectValue` step, which tests a named input or output of a device.
import { withUnit } from "../../emulator/board/device-values";
import type { Machine } from "../../emulator/machine";
import { formatNamedValue, requireNamedValue } from "../inspect/values/named-values";
import type { Expectation } from "./expectations";
import type { Step } from "./schema";

/** The limits count as inside, although in binary 2.6 - 2.5 is a little more than 0.1. */
function isWithin(actual: number, wanted: number, tolerance: number): boolean {
  const roundingError = tolerance > 0 ? 2 * Number.EPSILON * (Math.abs(wanted) + tolerance) : 0;
  return Math.abs(actual - wanted) <= tolerance + roundingError;
}

export function valueExpectation(machine: Machine, id: string, step: Step): Expectation {
  const { equals, tolerance = 0, min = -Infinity, max = Infinity } = step;
  const value = requireNamedValue(machine, id);
  const { cell } = value;
  let wanted: string;
  if (typeof equals === "number")
    wanted = tolerance > 0 ? `${equals} ± ${withUnit(tolerance, value)}` : withUnit(equals, value);
  else if (max === Infinity) wanted = `at least ${withUnit(min, value)}`;
  else wanted = `${min === -Infinity ? "at most" : `from ${min} to`} ${withUnit(max, value)}`;
  return {
    description: `${value.id} to be ${wanted}`,
    isMet: () => (typeof equals === "number" ? isWithin(cell[0], equals, tolerance) : cell[0] >= min && cell[0] <= max),
    describeActual: () => `it is ${formatNamedValue(value)}`,
    watch: (onChange) => machine.deviceValues.changed.listen((changed) => changed === value && onChange()),
  };
}
