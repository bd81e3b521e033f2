// Where a name is looked up from, and which C++ scopes are searched from there.
import { InputError } from "../../common/errors";
import { didYouMean } from "../../common/suggest";
import { programOf, type Target } from "../../launch/target";
import { At, Tag } from "../../program/dwarf/constants";
import type { Die } from "../../program/dwarf/die";
import { abstractInstanceOf, sourceUnitOf } from "../../program/dwarf/linkage";
import { importsOf, unitPath } from "../../program/dwarf/names";
import type { CompilationUnit } from "../../program/dwarf/unit";
import type { Program } from "../../program/program";
import type { LogicalFrame } from "../stack/call-stack";
import { MAX_BASE_DEPTH } from "../values/value";
import { sourceName } from "./definitions";

/** Without a frame, as in a scenario or in Live Watch, there are no scopes, and no file or program is preferred. */
export interface Viewpoint {
  /** A function, followed by its blocks, outermost first. */
  readonly scopes: readonly Die[];
  readonly unit?: CompilationUnit;
  readonly program?: Program;
}

export function viewpointIn(target: Target, scopes: readonly Die[]): Viewpoint {
  const unit = scopes.length > 0 ? sourceUnitOf(scopes[0]) : undefined;
  return { scopes, unit, program: unit && programOf(target, unit) };
}

/** Code without debug information still belongs to a program. */
export function viewpointOf(target: Target, frame?: LogicalFrame): Viewpoint {
  if (!frame || frame.scopes.length > 0) return viewpointIn(target, frame?.scopes ?? []);
  const pc = frame.physicalFrame.lookupPc;
  const program = target.symbolSources.find(({ code }) =>
    code.some(({ address, bytes }) => pc >= address && pc < address + bytes.length),
  );
  return { scopes: [], program };
}

/** A scope's children, and those that only its abstract instance has, such as types. */
export const declarationsIn = (scope: Die): Die[] => [
  ...scope.children,
  ...(abstractInstanceOf(scope)?.children ?? []),
];

function baseClassNames(record: Die | undefined, names: Set<string>): Set<string> {
  for (const child of record?.children ?? []) {
    const base = child.tag === Tag.Inheritance ? child.getReference(At.Type) : undefined;
    if (base && names.size < MAX_BASE_DEPTH && !names.has(sourceName(base)))
      baseClassNames(base, names.add(sourceName(base)));
  }
  return names;
}

/** What a function is declared in, innermost first. For a lambda, that includes blocks and another function. */
function enclosingDies(scope: Die | undefined): Set<Die> {
  const dies = new Set<Die>();
  for (let die = scope?.ultimateOrigin.parent; die?.parent && !dies.has(die); die = die.ultimateOrigin.parent)
    dies.add(die);
  return dies;
}

/** The functions and blocks around a lambda, a nested function or a local class's method, outermost first. */
export const enclosingScopes = (scope: Die | undefined): Die[] =>
  [...enclosingDies(scope)].filter(({ tag }) => tag === Tag.Subprogram || tag === Tag.LexicalBlock).reverse();

/** The classes and namespaces that enclose a function, innermost first. The last is "", the global namespace. */
function enclosingNames(scope: Die | undefined): string[] {
  const names: string[] = [];
  for (const outer of enclosingDies(scope))
    if (outer.name && outer.tag !== Tag.Subprogram) names.push(...baseClassNames(outer, new Set([sourceName(outer)])));
  return [...names, ""];
}

const join = (...parts: string[]): string => `::${parts.filter(Boolean).join("::")}`;

/** What `name` stands for through a `using` directive or declaration, a namespace alias or an inline namespace. */
function importedNames(die: Die, name: string): string[] {
  const imported = die.tag === Tag.Namespace ? die : die.getReference(At.Import);
  if (!imported) return [];
  if (die.tag !== Tag.ImportedDeclaration) return [join(sourceName(imported), name)];
  const [first, ...rest] = name.split("::");
  return (die.name ?? imported.name) === first ? [join(sourceName(imported), ...rest)] : [];
}

/** The absolute names that a name may stand for, in one group for each scope, innermost first. */
export function absoluteNames({ scopes, unit }: Viewpoint, name: string): string[][] {
  const relative = name.replace(/^::/, "");
  if (!unit?.isCpp) return [[join(relative)]];
  const inBlocks = [...enclosingScopes(scopes.at(0)), ...scopes].toReversed().flatMap(declarationsIn);
  const through = (imports: readonly Die[]): string[] => imports.flatMap((die) => importedNames(die, relative));
  const importedInto = (outer: string): string[] =>
    through(importsOf(unit).filter(({ parent }) => (parent?.parent ? sourceName(parent) : "") === outer));
  // After `::`, a namespace's own name hides those that it imports. Otherwise the two are equals.
  if (relative !== name) return [[name], importedInto("")];
  const groups = enclosingNames(scopes.at(0)).map((outer) => [
    join(outer, relative),
    ...importedInto(outer),
    // A directive in a block hides nothing: its names count as if they were declared further out.
    ...(outer ? [] : through(inBlocks.filter(({ tag }) => tag === Tag.ImportedModule))),
  ]);
  return [...through(inBlocks.filter(({ tag }) => tag === Tag.ImportedDeclaration)).map((each) => [each]), ...groups];
}

/** The part of the loaded programs that a name such as `'uart.c'::state` is confined to. */
interface FileFilter {
  /** The name without its quoted qualifiers. */
  readonly name: string;
  readonly units: ReadonlySet<CompilationUnit>;
  /** Empty if a source file is named, since a symbol table does not say which file a symbol is from. */
  readonly programs: readonly Program[];
}

/** Undefined for a name without a quoted qualifier. A qualifier is the end of a source's or a program's path. */
export function parseFileFilter(target: Target, qualifiedName: string): FileFilter | undefined {
  const match = /^((?:'[^']+'::)+)(.+)$/.exec(qualifiedName);
  if (!match) return undefined;
  let { units } = target.info;
  let programs = target.symbolSources;
  for (const [, file] of match[1].matchAll(/'([^']+)'/g)) {
    const matches = (path: string): boolean => `/${path}`.replaceAll("\\", "/").endsWith(`/${file}`);
    programs = programs.filter(({ path }) => matches(path));
    const named = units.filter((unit) =>
      programs.length > 0
        ? programs.some((program) => program === programOf(target, unit))
        : matches(unitPath(unit)) || matches(unit.root.name ?? ""),
    );
    if (named.length + programs.length === 0)
      throw new InputError(`no file is named ${file}${didYouMean(file, units.map(fileNameOf))}`);
    units = named;
  }
  return { name: match[2], units: new Set(units), programs };
}

const fileNameOf = (unit: CompilationUnit): string => unitPath(unit).replace(/.*\//, "");
