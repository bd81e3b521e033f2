import { REGISTERS } from "../../../emulator/spec/registers";
import type { Target } from "../../launch/target";
import { At, Tag } from "../../program/dwarf/constants";
import type { Entry } from "../../program/dwarf/die";
import { topLevel } from "../../program/dwarf/names";
import { variablesIn } from "../../program/dwarf/scopes";
import type { Frame } from "../stack/call-stack";
import { type Named, type Rows, rowsOf } from "./children";
import { namedRegister } from "./registers";
import { variable } from "./variables";

const series = (prefix: string): string[] => Array.from({ length: 32 }, (_, n) => `${prefix}${n}`);

export const REGISTER_GROUPS = {
  Registers: ["pc", "lr", "ctr", "cr", "xer", "msr", ...series("r")],
  "Floating-point registers": ["fpscr", ...series("f")],
  "Special registers": REGISTERS.filter(({ readSpr = 0 }) => readSpr > 9).map(({ name }) => name),
};

export function registerRows({ machine }: Target, names: readonly string[], frame?: Frame): Rows {
  return rowsOf(
    names.flatMap((name) => {
      const datum = namedRegister(machine, name, frame?.activation);
      return datum ? [{ name, datum, path: `$${name}` }] : [];
    }),
  );
}

/** A frame's arguments and locals. One that an inner block hides is named with its line. */
export function localsOf(target: Target, { scopes, activation }: Frame): Named[] {
  const entries = scopes
    .flatMap(variablesIn)
    .filter((entry) => !/^__(func__|PRETTY_FUNCTION__|vla_expr)/.test(entry.name ?? ""));
  const visible = new Map(entries.map((entry) => [entry.name, entry]));
  return entries.map((entry) => {
    const { name = "" } = entry;
    const datum = variable(target, entry, activation);
    return visible.get(name) === entry
      ? { name, datum, path: name }
      : { name: `${name} (line ${entry.number(At.DeclLine)})`, datum };
  });
}

const isDefinition = (entry: Entry): boolean =>
  entry.tag === Tag.Variable && !entry.own(At.Declaration) && !!entry.name;

function staticRows(target: Target, entries: Entry[]): Rows {
  const byName = new Map(entries.map((entry) => [entry.qualifiedName ?? "", entry]));
  const sorted = [...byName].sort(([a], [b]) => (a < b ? -1 : 1));
  return {
    count: sorted.length,
    at(index) {
      const [name, entry] = sorted[index];
      return { name, datum: variable(target, entry), path: `::${name.replaceAll("(anonymous namespace)::", "")}` };
    },
  };
}

/** Those of the frame's own source file. */
export function staticsOf(target: Target, { scopes }: Frame): Rows {
  const entries = scopes.slice(0, 1).flatMap(({ source }) => topLevel(source.unit));
  return staticRows(
    target,
    entries.filter((entry) => isDefinition(entry) && !entry.find(At.External)),
  );
}

export function globalsOf(target: Target): Rows {
  const isGlobal = (entry: Entry): boolean => isDefinition(entry) && !!entry.find(At.External);
  return staticRows(
    target,
    target.info.units.flatMap((unit) => topLevel(unit).filter(isGlobal)),
  );
}
