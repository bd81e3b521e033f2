// The registers that a device declares, for the debugger to show. Their values come from the device's `peek`.
import { bits, type Register, register } from "../spec/register";
import { findRegister } from "../spec/registers";
import { type Check, checkOptions, createCheck } from "./declaration";
import type { Device, Refusal } from "./device";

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

/** A register as plain data. */
export interface RegisterDeclaration extends RegisterOptions {
  readonly device: string;
  readonly name: string;
}

export interface DeviceRegister extends RegisterDeclaration {
  /** Reads the register through the device's `peek`, with no side effects. */
  peek(): number;
  /** Calls the device's `write`, as a store by firmware would, but in no chip time. */
  write(value: number): Refusal | undefined;
}

const WIDTHS = { 1: 8, 2: 16, 4: 32 } as const;
/** The names of registers and fields. */
const NAME = /^[a-z\d]\w*$/i;
const NAME_RULE = "needs a name of letters, digits and underscores, which starts with a letter or a digit";

const rangeOf = ({ bits }: DeviceField): readonly [number, number] => (typeof bits === "number" ? [bits, bits] : bits);

function checkField(check: Check, name: string, field: DeviceField, width: number): void {
  check(NAME.test(name), NAME_RULE);
  checkOptions(check, field, ["description"], ["bits", "values"]);
  const range: unknown = rangeOf(field);
  check(
    Array.isArray(range) && range.length === 2 && range.every(Number.isInteger),
    'needs a bit number or [first, last] for "bits"',
  );
  const [first, last] = rangeOf(field);
  check(first <= last, `needs its bits as [${last}, ${first}], since bit 0 is the most significant`);
  check(first >= 0 && last < width, `lies outside the register's bits, 0 to ${width - 1}`);
  const { values = [] } = field;
  check(
    Array.isArray(values) && values.every((each) => typeof each === "string"),
    'needs a list of texts for "values"',
  );
  check(values.length <= 2 ** (last - first + 1), `has ${values.length} "values", more than its bits can hold`);
}

/** Registers may share an offset, as one that is read and one that is written often do. Fields may not overlap. */
export function checkRegisterOptions(device: string, name: string, options: RegisterOptions): void {
  const check = createCheck(device, `the register "${name}"`);
  check(NAME.test(name), NAME_RULE);
  checkOptions(check, options, ["description"], ["offset", "size", "fields"]);
  const { offset, size = 4, fields = {} } = options;
  check([1, 2, 4].includes(size), `needs a "size" of 1, 2 or 4 bytes, not ${size}`);
  check(Number.isInteger(offset) && offset >= 0, `needs a whole number from 0 up for "offset", not ${offset}`);
  check(offset % size === 0, `has ${size} bytes, so its offset must be a multiple of ${size}, not ${offset}`);
  check(Object.prototype.toString.call(fields) === "[object Object]", 'needs an object for "fields"');
  const owners = new Map<number, string>();
  for (const [fieldName, field] of Object.entries(fields)) {
    const checkThis = createCheck(device, `the field "${name}.${fieldName}"`);
    checkField(checkThis, fieldName, field, 8 * size);
    const [first, last] = rangeOf(field);
    for (let bit = first; bit <= last; bit++) {
      checkThis(!owners.has(bit), `overlaps "${owners.get(bit)}" at bit ${bit}`);
      owners.set(bit, fieldName);
    }
  }
}

export function peekRegister(device: Device, { offset, size = 4 }: RegisterOptions): number {
  let value = 0;
  for (let i = 0; i < size; i++) value = (value << 8) | (device.peek(offset + i) & 0xff);
  return value >>> 0;
}

export function writeRegister(
  device: Device,
  { offset, size = 4 }: RegisterOptions,
  value: number,
): Refusal | undefined {
  // The bus gives a word to a 16-bit port in two cycles.
  if (size === 4 && device.width === 16)
    return device.write(offset, 2, value >>> 16) ?? device.write(offset + 2, 2, value & 0xffff);
  return device.write(offset, size, (value >>> 0) % 2 ** (8 * size));
}

const quote = (name: string): string => `'${name.replace(/['\\]/g, "\\$&")}'`;

/** A name as an expression spells it, which is in single quotes unless it is one word. */
export const spellName = (name: string): string => (/^\w+$/.test(name) ? name : quote(name));

/** A device that is named like a register of the chip needs quotes too. */
export const spellDeviceName = (name: string): string => (findRegister(name) ? quote(name) : spellName(name));

/** What follows the `$` in an expression, such as `adc.STATUS`. */
export const registerPath = ({ device, name }: RegisterDeclaration): string => `${spellDeviceName(device)}.${name}`;

/** Describes a declared register as the chip's own are described. The result's name is the `registerPath`. */
export function asRegister(declaration: RegisterDeclaration): Register {
  const { name, description = name, size = 4, fields = {} } = declaration;
  const specs = Object.entries(fields).map(([fieldName, field]) => {
    const values = field.values && Object.fromEntries(field.values.entries());
    return [fieldName, bits(...rangeOf(field), field.description ?? fieldName, { values })] as const;
  });
  const options = { section: "", width: WIDTHS[size] };
  return register(registerPath(declaration), {}, description, options, Object.fromEntries(specs));
}
