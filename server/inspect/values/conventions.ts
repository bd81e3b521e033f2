// The parts of the calling convention that depend on a function's compiler and options. A function's DIE is undefined
// if it has no debug information. Each function here returns undefined where the program does not say.
import { decode } from "../../../emulator/spec/encoding";
import type { Target } from "../../launch/target";
import { completeType } from "../../program/dwarf/complete-type";
import { Tag } from "../../program/dwarf/constants";
import type { Die } from "../../program/dwarf/die";
import { producerOf, sourceUnitOf } from "../../program/dwarf/linkage";
import { rangesOf } from "../../program/dwarf/lists";
import { declaredType } from "../../program/dwarf/types";
import { readAbiVariant } from "../../program/gnu-attributes";
import type { Type } from "../../program/types";
import { MAX_BASE_DEPTH } from "./value";

const MAX_STRUCT_BYTES_IN_REGISTERS = 8;
/** How much of each range of code is searched for a floating-point instruction. */
const MAX_SEARCHED_BYTES = 0x10000;

export const isGcc = (die?: Die): boolean => die !== undefined && producerOf(sourceUnitOf(die)).startsWith("GNU ");

function unitUsesFpu({ machine }: Target, die: Die): boolean {
  return [...rangesOf(die), ...rangesOf(die.unit.root)].some(({ address, end }) => {
    for (let pc = address; pc < Math.min(end, address + MAX_SEARCHED_BYTES); pc += 4)
      if (decode(machine.peekInstruction(pc) ?? 0)?.floating) return true;
    return false;
  });
}

/** Which registers hold floating-point arguments and results. Only GCC records `-msoft-float`. */
export function floatRegisters(target: Target, die?: Die): "gprs" | "fprs" | undefined {
  const elf = die?.unit.file.elf ?? target.symbolSources.at(0)?.elf;
  if ((die && producerOf(die.unit).includes("-msoft-float")) || (elf && readAbiVariant(elf).isSoftFloat)) return "gprs";
  return !die || isGcc(die) || unitUsesFpu(target, die) ? "fprs" : undefined;
}

function takesReference({ children }: Die): boolean {
  const types = children.filter(({ tag }) => tag === Tag.FormalParameter).map((die) => declaredType(die));
  return types.some((type) => type.kind === "pointer" && type.isReference);
}

/** True for a C++ class that stabs describe. They may leave out its methods, and their units name no producer. */
export function isStabsClass(type: Type): boolean {
  const unit = type.kind === "record" ? type.die?.unit : undefined;
  return unit?.isCpp === true && producerOf(unit) === "" && unit.file.elf.section("stab") !== undefined;
}

/** How many reference parameters a mangled name shows for certain. */
function countReferences(symbol: string): number {
  let rest = (symbol.startsWith("_Z") ? symbol.slice(2) : /.__F?(.*)/.exec(symbol)?.[1]) ?? "";
  let codes = "";
  while (rest !== "") {
    // An identifier follows its length. The digits of a substitution, such as S0_, are no length.
    const length = /^\d+/.exec(rest)?.[0];
    const code = length ? "" : (/^(S\d+_|[CD]\d)/.exec(rest)?.[0] ?? rest[0]);
    codes += code;
    rest = rest.slice(length ? length.length + Number(length) : code.length);
  }
  // The references in a function type or among template arguments are not parameters.
  return /[FI]/.test(codes) ? 0 : codes.replace(/[^RO]/g, "").length;
}

/** Stabs describe a class that is passed by value as a reference. Only the function's mangled name tells them apart. */
export function mayHideCopy({ symbols }: Target, address: number, parameters: readonly Type[]): boolean {
  const referents = parameters.flatMap((type) => (type.kind === "pointer" && type.isReference ? [type.target] : []));
  return (
    referents.some((type) => isStabsClass(completeType(type))) &&
    !symbols.all.some((symbol) => symbol.address === address && countReferences(symbol.name) >= referents.length)
  );
}

/** False for a C++ class that may have a destructor, a copy constructor or a virtual table, or has a part that may. */
export function isPlainData(type: Type, depth = 0): boolean {
  if (type.kind === "array") return isPlainData(type.element, depth + 1);
  if (type.kind !== "record") return true;
  if (type.refusal || type.isSizeUnknown || depth > MAX_BASE_DEPTH) return false;
  const className = type.die?.name?.replace(/<.*/, "");
  const isSpecial = (die: Die): boolean =>
    die.tag === Tag.Subprogram && (die.name === `~${className}` || (die.name === className && takesReference(die)));
  return (
    !type.die?.children.some(isSpecial) &&
    type.members().every((member) => !member.name.startsWith("_vptr") && isPlainData(member.type, depth + 1))
  );
}

/** The EABI returns a plain struct of up to 8 bytes in r3 and r4, but compilers for Linux return all in memory. */
export function structResultPlace(type: Type, die?: Die): "registers" | "memory" | undefined {
  if (type.size > MAX_STRUCT_BYTES_IN_REGISTERS) return "memory";
  if (!die || !isGcc(die)) return undefined;
  const option = /.* -m(svr4|aix)-struct-return/.exec(producerOf(sourceUnitOf(die)))?.[1];
  const place = option ? (option === "svr4" ? "registers" : "memory") : readAbiVariant(die.unit.file.elf).smallStructs;
  // DWARF does not say for certain which classes are trivial enough for registers.
  return place === "registers" && !isPlainData(type) ? undefined : place;
}
