// The named inputs and outputs of devices: quantities of the world around the board, such as a voltage or a speed.
import { Signal } from "../core/signal";
import { type Check, checkOptions } from "./declaration";

export interface OutputOptions {
  /** Shown after the value, such as "V" or "rpm". */
  readonly unit?: string;
  readonly description?: string;
}

export interface InputOptions extends OutputOptions {
  readonly min: number;
  readonly max: number;
  /** The value at power-on. The default is `min`. */
  readonly initial?: number;
  /** The distance between two positions of the slider. */
  readonly step?: number;
}

interface Named {
  readonly device: string;
  /** `DEVICE.NAME`, by which scenarios, commands and the library refer to the value. */
  readonly id: string;
  readonly name: string;
  /** One element of the machine's state. */
  readonly cell: Float64Array;
}

export type DeviceValue =
  | (Named & InputOptions & { readonly direction: "input"; readonly onChange?: (value: number) => void })
  | (Named & OutputOptions & { readonly direction: "output" });

export const withUnit = (value: number, { unit }: OutputOptions): string => (unit ? `${value} ${unit}` : `${value}`);

/** Undefined if the input can take `value`. */
export function whyOutOfRange(input: Named & InputOptions, value: number): string | undefined {
  if (Number.isFinite(value) && value >= input.min && value <= input.max) return undefined;
  return `${input.id} goes from ${input.min} to ${withUnit(input.max, input)}, so it cannot be ${value}`;
}

export function checkOutputOptions(check: Check, options: OutputOptions): void {
  checkOptions(check, options, ["unit", "description"], []);
}

export function checkInputOptions(check: Check, options: InputOptions): void {
  checkOptions(check, options, ["unit", "description"], ["min", "max", "initial", "step"]);
  const { min, max, initial = min, step = 1 } = options;
  check(Number.isFinite(min) && Number.isFinite(max), 'needs numbers for "min" and "max"');
  check(min < max, `needs a "min" below its "max", not ${min} and ${max}`);
  check(Number.isFinite(initial) && initial >= min && initial <= max, `starts at ${initial}, outside ${min} to ${max}`);
  check(Number.isFinite(step) && step > 0, `needs a "step" above 0, not ${step}`);
}

export class DeviceValues {
  /** In the order of their declaration. */
  readonly all: DeviceValue[] = [];
  /** Emitted when an input or an output takes a new value, but not when a state is restored. */
  readonly changed = new Signal<DeviceValue>();

  find(id: string): DeviceValue | undefined {
    return this.all.find((each) => each.id === id);
  }

  /** The present value of an input or an output. */
  get(id: string): number {
    const value = this.find(id);
    if (!value) throw new Error(`the board has no input or output named ${id}`);
    return value.cell[0];
  }

  /** Sets an input, and tells its device if that is a change. */
  set(id: string, value: number): void {
    const input = this.find(id);
    if (input?.direction !== "input") throw new Error(`the board has no input named ${id}`);
    const refusal = whyOutOfRange(input, value);
    if (refusal) throw new Error(refusal);
    if (input.cell[0] === value) return;
    input.cell[0] = value;
    this.changed.emit(input);
    input.onChange?.(value);
  }
}
