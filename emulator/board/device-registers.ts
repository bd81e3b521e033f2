// The registers that a device declares, for the debugger to show. Their values come from the device's `peek`.

export interface DeviceField {
  /** One bit, or the first and the last of several. As on the chip, bit 0 is the register's most significant. */
  readonly bits: number | readonly [number, number];
  readonly description?: string;
  /** What each value means, from zero up. */
  readonly values?: readonly string[];
}

export interface RegisterOptions {
  /** In bytes from the start of the device. */
  readonly offset: number;
  /** In bytes. The default is 4. */
  readonly size?: 1 | 2 | 4;
  readonly description?: string;
  readonly fields?: Readonly<Record<string, DeviceField>>;
}

export interface DeviceRegister extends RegisterOptions {
  readonly device: string;
  readonly name: string;
}
