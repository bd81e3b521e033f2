// Finds the DIEs that a unit declares outside its functions, by their C or C++ names.
import { At, Tag } from "./constants";
import type { Die } from "./die";
import type { CompilationUnit } from "./unit";

/** In C++, these can hold further declarations. In C, only an enumeration can: its enumerators. */
const CPP_CONTAINER_TAGS = [Tag.Namespace, Tag.Class, Tag.Structure, Tag.Union, Tag.Enumeration];

function collectDeclarations(parent: Die, found: Die[]): Die[] {
  for (const child of parent.children) {
    // A member with DW_AT_declaration is static. Other members exist only as parts of an object.
    if (child.tag !== Tag.Member || child.ownAttribute(At.Declaration)) found.push(child);
    if (child.tag === Tag.Enumeration || (parent.unit.isCpp && CPP_CONTAINER_TAGS.includes(child.tag)))
      collectDeclarations(child, found);
  }
  return found;
}

/** Everything that a unit declares outside its functions, including inside namespaces and classes. */
export const topLevelDies = (unit: CompilationUnit): Die[] => collectDeclarations(unit.root, []);

const nameIndexes = new WeakMap<CompilationUnit, Map<string, Die[]>>();

/** `max<int>` is indexed as `max`. The `<` of `operator<` starts no template arguments. */
const indexKey = (name: string): string => (name.startsWith("operator") ? name : name.replace(/<.*/, ""));

/** Drops the parts of a qualified name that users need not type. */
const normalizeName = (name: string): string => name.replaceAll("(anonymous namespace)::", "").replaceAll(" ", "");

/** A unit's top-level DIEs, by their unqualified names without template arguments. */
export function nameIndexOf(unit: CompilationUnit): ReadonlyMap<string, readonly Die[]> {
  let index = nameIndexes.get(unit);
  if (!index) {
    index = new Map<string, Die[]>();
    nameIndexes.set(unit, index);
    for (const die of topLevelDies(unit)) {
      const key = indexKey(die.name ?? "");
      const namesakes = index.get(key);
      if (namesakes) namesakes.push(die);
      else if (key) index.set(key, [die]);
    }
  }
  return index;
}

/** `Queue<Pair<int>>::push` becomes `Queue::push`. */
function stripTemplateArguments(name: string): string {
  const stripped = name.replace(/<[^<>]*>/g, "");
  return stripped === name ? name : stripTemplateArguments(stripped);
}

/** `name` may leave out all template arguments. It may also leave out outer scopes, unless it starts with `::`. */
function matchesName(die: Die, name: string): boolean {
  const wanted = `::${normalizeName(name).replace(/^::/, "")}`;
  const qualified = `::${normalizeName(die.qualifiedName ?? "")}`;
  return [qualified, stripTemplateArguments(qualified)].some((candidate) =>
    name.startsWith("::") ? candidate === wanted : candidate.endsWith(wanted),
  );
}

export function findDiesByName(unit: CompilationUnit, name: string): Die[] {
  const unqualified = (name.includes("operator") ? name : stripTemplateArguments(name)).split("::").at(-1) ?? "";
  return (nameIndexOf(unit).get(unqualified) ?? []).filter((die) => matchesName(die, name));
}
