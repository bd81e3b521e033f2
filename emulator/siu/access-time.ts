// Compares a device's access time with the time that its bus cycles give it. The run (access-time-monitor.ts), the
// memory map and the chip-select designer all use this arithmetic.

import type { Wiring } from "../board/device";
import { formatSetting, type Setting } from "../core/causes";
import type { Region } from "./chip-selects";

/** The largest value of TADLY. */
const MAX_WAIT_STATES = 7;
/** Table 5-27: the values of ITYPE above this one are synchronous. */
const LAST_ASYNCHRONOUS_TYPE = 1;
/** Keeps rounding errors from failing a device that fits exactly. */
const TOLERANCE = 1e-9;

/** What decides how long a device has to answer. */
export interface AccessConditions {
  readonly wiring: Pick<Wiring, "name" | "accessNanoseconds">;
  /** Undefined for a device on glue logic that is in no chip select's region. */
  readonly region?: Pick<Region, "options" | "acknowledges" | "waitStates" | "interfaceType" | "protection">;
  /** The wait states after which the device returns TA itself. Infinity if it does not. */
  readonly ownWaitStates: number;
  readonly hertz: number;
}

export interface AccessTimeProblem {
  readonly message: string;
  /** The register field that ends the cycle too early, unless the device ends it. */
  readonly setting?: Setting;
}

/**
 * The clocks that a device has in a cycle with no wait states. The address comes with TS, and the data is taken at the
 * end of the next clock (5.5.10). A synchronous device starts a clock later, when it latches the address (5.5.13).
 */
const zeroWaitClocks = ({ region }: AccessConditions): number =>
  region && region.interfaceType > LAST_ASYNCHRONOUS_TYPE ? 1 : 2;

const chipSelectWaitStates = ({ region }: AccessConditions): number =>
  region?.acknowledges ? region.waitStates : Infinity;

/** 5.5.9: the earlier of the chip select's TA and the device's ends the cycle. Infinity if there is neither. */
export const actualWaitStates = (conditions: AccessConditions): number =>
  Math.min(chipSelectWaitStates(conditions), conditions.ownWaitStates);

/** The time from the start of the device's access to the clock edge at which its first data is taken. */
export const availableNanoseconds = (conditions: AccessConditions): number =>
  ((zeroWaitClocks(conditions) + actualWaitStates(conditions)) * 1e9) / conditions.hertz;

function neededWaitStates(conditions: AccessConditions): number {
  const { wiring, hertz } = conditions;
  return Math.ceil(((wiring.accessNanoseconds ?? 0) * hertz) / 1e9 - TOLERANCE) - zeroWaitClocks(conditions);
}

export const hasTooFewWaitStates = (conditions: AccessConditions): boolean =>
  actualWaitStates(conditions) < neededWaitStates(conditions);

/** Rounds down to four digits, so that a time that is too short never reads as long enough. */
function roundDown(value: number): number {
  const scale = 10 ** Math.max(0, 3 - Math.floor(Math.log10(value)));
  return Math.floor(value * scale + TOLERANCE) / scale;
}

export const formatNanoseconds = (nanoseconds: number): string => `${roundDown(nanoseconds)} ns`;
export const formatMegahertz = (hertz: number): string => `${roundDown(hertz / 1e6)} MHz`;
export const formatWaitStates = (count: number): string => `${count} wait state${count === 1 ? "" : "s"}`;

/** Says how many wait states are needed, and what stands in the way if TADLY alone cannot give them. */
function describeRemedy(conditions: AccessConditions): string {
  const { wiring, ownWaitStates } = conditions;
  const needed = neededWaitStates(conditions);
  const need = `it needs at least ${formatWaitStates(needed)}`;
  if (chipSelectWaitStates(conditions) >= needed) return need;
  const isBeyondTadly = needed > MAX_WAIT_STATES;
  if (ownWaitStates < needed)
    return `${need}, in "acknowledge" and ${isBeyondTadly ? "with ACKEN clear" : "in TADLY"}, as the earlier TA ends the cycle`;
  if (!isBeyondTadly) return need;
  if (ownWaitStates < Infinity) return `${need}, more than TADLY can give, so clear ACKEN and let it acknowledge`;
  const maxClocks = zeroWaitClocks(conditions) + MAX_WAIT_STATES;
  const fastest = formatMegahertz((maxClocks * 1e9) / (wiring.accessNanoseconds ?? 0));
  return `${need}, so no setting is enough: TADLY's ${MAX_WAIT_STATES} suffice only up to ${fastest}`;
}

/** 5.5.6.2: in a sub-block with timing bits of its own, the setting in force is not that of either register alone. */
function describeSubBlock({ region }: AccessConditions): string {
  const block = region?.protection.options;
  return block && block !== region.options && "TADLY" in block.fields ? ` (ORed with ${block.name}'s)` : "";
}

/** Describes the shortfall, if the device's cycles are too short for its `accessNanoseconds`. */
export function accessTimeProblem(conditions: AccessConditions): AccessTimeProblem | undefined {
  if (!hasTooFewWaitStates(conditions)) return undefined;
  const { wiring, region, ownWaitStates, hertz } = conditions;
  const setting =
    region && chipSelectWaitStates(conditions) <= ownWaitStates
      ? { field: region.options.fields.TADLY, value: region.waitStates }
      : undefined;
  const culprit = setting
    ? formatSetting(setting) + describeSubBlock(conditions)
    : `its own TA after ${formatWaitStates(ownWaitStates)}`;
  const given = `${formatNanoseconds(availableNanoseconds(conditions))} at ${formatMegahertz(hertz)}`;
  const shortfall = `"${wiring.name}" takes ${wiring.accessNanoseconds} ns, but ${culprit} gives it ${given}`;
  return { message: `${shortfall}; ${describeRemedy(conditions)}`, setting };
}
