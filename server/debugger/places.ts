import { hex } from "../../emulator/bits";
import type { Machine } from "../../emulator/machine";
import { type Field, hexDigitsFor, type Register, widthOf, withMeaning } from "../../emulator/spec/register";
import { findRegister } from "../../emulator/spec/registers";
import { InputError } from "../input";

/** An integer is a `bigint`; a floating-point value is a `number`. */
export type Value = bigint | number;

/** Something with a value that the user can look at, and perhaps change. */
export interface Place {
  read(): Value;
  write?(value: Value): void;
  /** Hex digits to show it with; without them it is shown in decimal. */
  readonly digits?: number;
  readonly register?: Register;
  readonly field?: Field;
}

/** Takes a signed or an unsigned number of that many bits. */
function fitted(value: Value, bits: number, name: string): number {
  if (typeof value !== "bigint") throw new InputError(`${name} holds whole numbers only`);
  if (value >= 2n ** BigInt(bits) || value < (bits === 32 ? -(2n ** 31n) : 0n)) {
    throw new InputError(`${value} does not fit the ${bits} bit${bits === 1 ? "" : "s"} of ${name}`);
  }
  return Number(value);
}

function wordPlace(name: string, read: () => number, write: (value: number) => void): Place {
  return { digits: 8, read: () => BigInt(read() >>> 0), write: (value) => write(fitted(value, 32, name)) };
}

function registerPlace({ registers }: Machine, register: Register, field?: Field): Place {
  const bits = widthOf(register, field);
  const name = field ? `${register.name}.${field.name}` : register.name;
  const write = (value: Value): void =>
    registers.edit(register, fitted(value, bits, name) << (field?.shift ?? 0), field?.mask);
  return {
    register,
    field,
    digits: hexDigitsFor(register, field),
    read: () => BigInt(field ? registers.field(field) : registers.peek(register) >>> 0),
    write: (field ?? register).access === "read-only" ? undefined : write,
  };
}

export function memoryPlace({ space }: Machine, address: number): Place {
  const missing = (): never => {
    throw new InputError(`nothing answers at ${hex(address)}`);
  };
  return wordPlace(
    "a word",
    () => space.peekWord(address) ?? missing(),
    (value) => {
      const bytes = Buffer.alloc(4);
      bytes.writeInt32BE(value | 0);
      if (space.peekWord(address) === undefined || space.poke(address, bytes) < 4) missing();
    },
  );
}

/** What follows `$` in an expression, in any letter case. */
export function namedPlace(machine: Machine, name: string): Place | undefined {
  const { cpu, time, interpreter } = machine;
  const lower = name.toLowerCase().replace(/^sp$/, "r1");
  const [, file, digits] = /^([rf])([12]?\d|3[01])$/.exec(lower) ?? [];
  const n = Number(digits);
  if (file === "r")
    return wordPlace(
      lower,
      () => cpu.gpr[n],
      (value) => (cpu.gpr[n] = value),
    );
  if (file === "f") return { read: () => cpu.fpr[n], write: (value) => (cpu.fpr[n] = Number(value)) };
  if (lower === "cycles") return { read: () => BigInt(time.cycles) };
  if (lower === "instructions") return { read: () => BigInt(interpreter.instructions) };
  if (lower === "pc") {
    return wordPlace(
      "pc",
      () => cpu.pc,
      (value) => {
        if (value & 3) throw new InputError("pc must be a multiple of 4");
        cpu.pc = value;
      },
    );
  }
  const found = findRegister(name);
  return found && registerPlace(machine, found.register, found.field);
}

export type Radix = "hex" | "decimal";

/** The number first, then what it means. */
export function placeText(place: Place, radix?: Radix): string {
  const value = place.read();
  if (typeof value === "number") return Object.is(value, -0) ? "-0" : String(value);
  const inHex = radix ? radix === "hex" : place.digits !== undefined;
  const unsigned = value < 0n ? BigInt.asUintN(value < -(2n ** 31n) ? 64 : 32, value) : value;
  const number = inHex
    ? `0x${unsigned
        .toString(16)
        .toUpperCase()
        .padStart(place.digits ?? 1, "0")}`
    : String(value);
  return withMeaning(number, Number(value), place.field);
}
