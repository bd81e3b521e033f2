import type { Register } from "../../emulator/spec/register";
import { findRegister } from "../../emulator/spec/registers";

type RegisterClass = "gpr" | "fpr" | "cr-field" | "cr-bit";

export interface NamedRegister {
  readonly kind: RegisterClass;
  readonly number: number;
}

const series = (stem: string, count: number, kind: RegisterClass): [string, NamedRegister][] =>
  Array.from({ length: count }, (_, number) => [`${stem}${number}`, { kind, number }]);

const named = (kind: RegisterClass, numbers: Record<string, number>): [string, NamedRegister][] =>
  Object.entries(numbers).map(([name, number]) => [name, { kind, number }]);

/** In lower case. */
export const REGISTER_NAMES: ReadonlyMap<string, NamedRegister> = new Map([
  ...series("r", 32, "gpr"),
  ...named("gpr", { sp: 1, rsp: 1, rtoc: 2 }),
  ...series("f", 32, "fpr"),
  ...series("cr", 8, "cr-field"),
  ...named("cr-bit", { lt: 0, gt: 1, eq: 2, so: 3, un: 3 }),
]);
const LONGEST_NAME = Math.max(...[...REGISTER_NAMES.keys()].map(({ length }) => length));

export function findNamedRegister(name: string): NamedRegister | undefined {
  if (name.length > LONGEST_NAME) return undefined;
  // CodeWarrior writes fp3 for f3.
  return REGISTER_NAMES.get(name) ?? REGISTER_NAMES.get(name.toLowerCase().replace(/^fp(?=\d)/, "f"));
}

export function findSpr(name: string): Register | undefined {
  const found = name.includes(".") ? undefined : findRegister(name)?.register;
  return found?.readSpr === undefined && found?.writeSpr === undefined ? undefined : found;
}

/** The time base has one number for reading and another for writing. */
export function sprNumber({ readSpr, writeSpr }: Register, writing: boolean): number {
  return (writing ? (writeSpr ?? readSpr) : (readSpr ?? writeSpr)) ?? 0;
}

/** The address of a SIU, PCU or SRAM register, by its name in upper case. */
export function findRegisterAddress(name: string): number | undefined {
  const register = findRegister(name)?.register;
  return register?.name === name ? register.address : undefined;
}
