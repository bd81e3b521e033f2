// Finds and checks the named inputs and outputs of devices, for commands, scenarios and expressions.
import { type DeviceValue, whyOutOfRange, withUnit } from "../../../emulator/board/device-values";
import type { Machine } from "../../../emulator/machine";
import { InputError } from "../../common/errors";
import { didYouMean } from "../../common/suggest";

/** An error lists the board's values if there are no more than this. */
const MAX_LISTED_NAMES = 8;

/** The item that has exactly this name, or else the only one that has it in another letter case. */
export function findNamed<Item>(
  items: readonly Item[],
  name: string,
  nameOf: (item: Item) => string,
): Item | undefined {
  const similar = items.filter((item) => nameOf(item).toLowerCase() === name.toLowerCase());
  return similar.length === 1 ? similar[0] : similar.find((item) => nameOf(item) === name);
}

/** `id` is `DEVICE.NAME`. `kind` is what the error calls the value. */
export function requireNamedValue({ deviceValues }: Machine, id: string, kind = "input or output"): DeviceValue {
  const found = findNamed(deviceValues.all, id, (each) => each.id);
  if (found) return found;
  const ids = deviceValues.all.filter(({ direction }) => kind.includes(direction)).map((each) => each.id);
  const list = ids.length > MAX_LISTED_NAMES ? "" : `; it has ${ids.join(", ") || "none"}`;
  throw new InputError(`the board has no ${kind} named "${id}"${didYouMean(id, ids) || list}`);
}

/** Returns the input that `id` names, if it can be set to `value`. */
export function requireSettable(machine: Machine, id: string, value: number): DeviceValue {
  const input = requireNamedValue(machine, id, "input");
  if (input.direction !== "input") throw new InputError(`${input.id} is an output, which only its device sets`);
  const refusal = whyOutOfRange(input, value);
  if (refusal) throw new InputError(refusal);
  return input;
}

/** The present value with its unit, such as "2.5 V". */
export const formatNamedValue = (value: DeviceValue): string => withUnit(value.cell[0], value);
