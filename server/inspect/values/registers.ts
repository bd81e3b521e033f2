import type { Machine } from "../../../emulator/machine";
import { Core } from "../../../emulator/rcpu/core-registers";
import { type Field, hexDigitsFor, type Register, widthOf } from "../../../emulator/spec/register";
import { findRegister } from "../../../emulator/spec/registers";
import { InputError } from "../../common/errors";
import { Dwarf } from "../../program/dwarf/constants";
import { DOUBLE, LONG_LONG, UNSIGNED } from "../../program/types";
import type { Activation } from "../stack/physical-frame";
import { inCell, inWord, type Storage } from "./storage";
import { scalarValue, type Value } from "./value";

const CORE_REGISTERS = new Map([
  ["cr", Dwarf.Cr],
  ["lr", Dwarf.Lr],
  ["ctr", Dwarf.Ctr],
]);

const known = new WeakMap<Machine, Storage[]>();

/** By their numbers in DWARF. */
export function liveRegisters(machine: Machine): readonly Storage[] {
  const { gpr, fpr, core } = machine.cpu;
  const word = (array: Int32Array, index: number): Storage =>
    inWord(
      () => array[index],
      (value) => (array[index] = value),
    );
  const double = (n: number): Storage => {
    const littleEndian = new Uint8Array(fpr.buffer, fpr.byteOffset + 8 * n, 8);
    return inCell(
      () => littleEndian.toReversed(),
      (bytes) => littleEndian.set(bytes.toReversed()),
    );
  };
  const registers = known.get(machine) ?? [
    ...Array.from(gpr, (_, n) => word(gpr, n)),
    ...Array.from(fpr, (_, n) => double(n)),
    ...[Core.Cr, Core.Lr, Core.Ctr].map((slot) => word(core, slot)),
  ];
  known.set(machine, registers);
  return registers;
}

export function registerDatum({ registers }: Machine, register: Register, field?: Field): Value {
  const write = (value: number): void => registers.edit(register, value << (field?.shift ?? 0), field?.mask);
  return {
    type: UNSIGNED,
    register,
    field,
    bits: widthOf(register, field),
    digits: hexDigitsFor(register, field),
    storage: inWord(
      () => (field ? registers.field(field) : registers.peek(register)),
      (field ?? register).access === "read-only" ? undefined : write,
    ),
  };
}

/** What follows `$` in an expression, in any letter case. In an outer frame, the CPU's registers are that frame's. */
export function namedRegister(machine: Machine, name: string, activation?: Activation): Value | undefined {
  const { cpu, time, debug } = machine;
  const outer = activation?.kind === "top" ? undefined : activation;
  const registers = outer?.registers ?? liveRegisters(machine);
  const word = (storage: Storage): Value => ({ type: UNSIGNED, storage, digits: 8 });
  const lower = name.toLowerCase().replace(/^sp$/, "r1");
  const [, file, digits] = /^([rf])([12]?\d|3[01])$/.exec(lower) ?? [];
  if (file === "r") return word(registers[Number(digits)]);
  if (file === "f") return { type: DOUBLE, storage: registers[Dwarf.FirstFpr + Number(digits)] };
  if (lower === "cycles") return scalarValue(BigInt(time.cycles), LONG_LONG);
  if (lower === "instructions") return scalarValue(BigInt(debug.instructions), LONG_LONG);
  if (lower === "pc") {
    const jump = (value: number): void => {
      if (value & 3) throw new InputError("pc must be a multiple of 4");
      cpu.pc = value;
    };
    return word(outer ? inWord(() => outer.pc) : inWord(() => cpu.pc, jump));
  }
  const core = CORE_REGISTERS.get(lower);
  if (outer && core) return word(registers[core]);
  const found = findRegister(name);
  return found && registerDatum(machine, found.register, found.field);
}
