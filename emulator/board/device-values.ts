// The named inputs and outputs of devices: quantities of the world around the board, such as a voltage or a speed.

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

export class DeviceValues {
  /** In the order of their declaration. */
  readonly all: DeviceValue[] = [];

  find(id: string): DeviceValue | undefined {
    return this.all.find((each) => each.id === id);
  }

  set(id: string, value: number): void {
    const input = this.find(id);
    if (input?.direction !== "input") throw new Error(`the board has no input named ${id}`);
    if (!(value >= input.min && value <= input.max)) throw new Error(`${id} goes from ${input.min} to ${input.max}`);
    if (input.cell[0] === value) return;
    input.cell[0] = value;
    input.onChange?.(value);
  }
}
