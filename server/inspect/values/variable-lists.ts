// The groups at the top of the Variables view: locals, statics, globals and registers.
import { REGISTERS } from "../../../emulator/spec/registers";
import type { Target } from "../../launch/target";
import { At, Tag } from "../../program/dwarf/constants";
import type { Die } from "../../program/dwarf/die";
import { topLevelDies } from "../../program/dwarf/names";
import { variablesIn } from "../../program/dwarf/scopes";
import type { LogicalFrame } from "../stack/call-stack";
import { type NamedValue, type ValueList, valueListOf } from "./children";
import { findRegisterValue } from "./registers";
import { variableValue } from "./variables";

/** The SPRs up to this number are XER, LR and CTR, which are listed with the GPRs. */
const CTR_SPR = 9;
const COMPILER_GENERATED_NAME = /^__(func__|PRETTY_FUNCTION__|vla_expr)/;

const registerFileNames = (prefix: string): string[] => Array.from({ length: 32 }, (_, n) => `${prefix}${n}`);

/** The names of the registers in each group, by the group's title. */
export const REGISTER_GROUPS = {
  Registers: ["pc", "lr", "ctr", "cr", "xer", "msr", ...registerFileNames("r")],
  "Floating-point registers": ["fpscr", ...registerFileNames("f")],
  "Special registers": REGISTERS.filter(({ readSpr = 0 }) => readSpr > CTR_SPR).map(({ name }) => name),
};

export function listRegisters({ machine }: Target, names: readonly string[], frame?: LogicalFrame): ValueList {
  return valueListOf(
    names.flatMap((name): NamedValue[] => {
      const value = findRegisterValue(machine, name, frame?.physicalFrame);
      return value ? [{ name, value, path: `$${name}` }] : [];
    }),
  );
}

/** A frame's parameters and locals. A variable that an inner block shadows is labelled with its line of declaration. */
export function localsOf(target: Target, { scopes, physicalFrame }: LogicalFrame): NamedValue[] {
  const dies = scopes.flatMap(variablesIn).filter((die) => !COMPILER_GENERATED_NAME.test(die.name ?? ""));
  const innermostByName = new Map(dies.map((die) => [die.name, die]));
  return dies.map((die): NamedValue => {
    const { name = "" } = die;
    const value = variableValue(target, die, physicalFrame);
    return innermostByName.get(name) === die
      ? { name, value, path: name }
      : { name: `${name} (line ${die.getNumber(At.DeclLine)})`, value };
  });
}

const isVariableDefinition = (die: Die): boolean =>
  die.tag === Tag.Variable && !die.ownAttribute(At.Declaration) && !!die.name;
const isExternal = (die: Die): boolean => die.findAttribute(At.External) !== undefined;

/** Sorted by name, with each name once. Paths start with `::`, so that a local of the same name cannot shadow them. */
function listFileScopeVariables(target: Target, dies: Die[]): ValueList {
  const byName = new Map(dies.map((die) => [die.qualifiedName ?? "", die]));
  const sorted = [...byName].sort(([a], [b]) => (a < b ? -1 : 1));
  return {
    count: sorted.length,
    at(index) {
      const [name, die] = sorted[index];
      return { name, value: variableValue(target, die), path: `::${name.replaceAll("(anonymous namespace)::", "")}` };
    },
  };
}

/** The file-scope `static` variables of the frame's own compilation unit. */
export function staticsOf(target: Target, { scopes }: LogicalFrame): ValueList {
  const dies = scopes.length > 0 ? topLevelDies(scopes[0].ultimateOrigin.unit) : [];
  const statics = dies.filter((die) => isVariableDefinition(die) && !isExternal(die));
  return listFileScopeVariables(target, statics);
}

export function globalsOf(target: Target): ValueList {
  const isGlobal = (die: Die): boolean => isVariableDefinition(die) && isExternal(die);
  const globals = target.info.units.flatMap((unit) => topLevelDies(unit).filter(isGlobal));
  return listFileScopeVariables(target, globals);
}
