// The register names that operands can use.

import type { Register } from "../../emulator/spec/register";
import { findRegister } from "../../emulator/spec/registers";

type RegisterClass = "gpr" | "fpr" | "cr-field" | "cr-bit";

export interface NamedRegister {
  readonly kind: RegisterClass;
  readonly number: number;
}

const numberedRegisters = (stem: string, count: number, kind: RegisterClass): [string, NamedRegister][] =>
  Array.from({ length: count }, (_, number) => [`${stem}${number}`, { kind, number }]);

const namedRegisters = (kind: RegisterClass, numbers: Record<string, number>): [string, NamedRegister][] =>
  Object.entries(numbers).map(([name, number]) => [name, { kind, number }]);

/** The general, floating-point and condition registers, by lower-case name. */
export const REGISTER_NAMES: ReadonlyMap<string, NamedRegister> = new Map([
  ...numberedRegisters("r", 32, "gpr"),
  ...namedRegisters("gpr", { sp: 1, rsp: 1, rtoc: 2 }),
  ...numberedRegisters("f", 32, "fpr"),
  ...numberedRegisters("cr", 8, "cr-field"),
  ...namedRegisters("cr-bit", { lt: 0, gt: 1, eq: 2, so: 3, un: 3 }),
]);
const MAX_NAME_LENGTH = Math.max(...[...REGISTER_NAMES.keys()].map(({ length }) => length));

export function findNamedRegister(name: string): NamedRegister | undefined {
  if (name.length > MAX_NAME_LENGTH) return undefined;
  // CodeWarrior writes fp3 for f3.
  return REGISTER_NAMES.get(name) ?? REGISTER_NAMES.get(name.toLowerCase().replace(/^fp(?=\d)/, "f"));
}

export function findSpr(name: string): Register | undefined {
  const found = name.includes(".") ? undefined : findRegister(name)?.register;
  return found?.readSpr === undefined && found?.writeSpr === undefined ? undefined : found;
}

/** Returns an SPR's number for `mtspr` or `mfspr`. The two differ for the time base. */
export function sprNumber({ readSpr, writeSpr }: Register, writing: boolean): number {
  return (writing ? (writeSpr ?? readSpr) : (readSpr ?? writeSpr)) ?? 0;
}

/** Returns the address of a memory-mapped SIU, PCU or SRAM register. The name must be in upper case. */
export function findRegisterAddress(name: string): number | undefined {
  const register = findRegister(name)?.register;
  return register?.name === name ? register.address : undefined;
}
