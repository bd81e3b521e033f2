import { At, Tag } from "./constants";
import type { Entry } from "./die";
import type { CompilationUnit } from "./unit";

const CONTAINERS = [Tag.Namespace, Tag.Class, Tag.Structure, Tag.Union, Tag.Enumeration];

function collect(outer: Entry, into: Entry[]): Entry[] {
  for (const child of outer.children) {
    if (child.tag !== Tag.Member || child.own(At.Declaration)) into.push(child);
    if (child.tag === Tag.Enumeration || (outer.unit.isCpp && CONTAINERS.includes(child.tag))) collect(child, into);
  }
  return into;
}

/** What a unit declares outside its functions. */
export const topLevel = (unit: CompilationUnit): Entry[] => collect(unit.root, []);

const indexes = new WeakMap<CompilationUnit, Map<string, Entry[]>>();
const withoutArguments = (name: string): string => (name.startsWith("operator") ? name : name.replace(/<.*/, ""));
const squeezed = (name: string): string => name.replaceAll("(anonymous namespace)::", "").replaceAll(" ", "");

/** By the last part of their names, less any template arguments. */
export function namesIn(unit: CompilationUnit): ReadonlyMap<string, readonly Entry[]> {
  let index = indexes.get(unit);
  if (!index) {
    indexes.set(unit, (index = new Map<string, Entry[]>()));
    for (const entry of topLevel(unit)) {
      const key = withoutArguments(entry.name ?? "");
      const others = index.get(key);
      if (others) others.push(entry);
      else if (key) index.set(key, [entry]);
    }
  }
  return index;
}

function stripArguments(name: string): string {
  const shorter = name.replace(/<[^<>]*>/g, "");
  return shorter === name ? name : stripArguments(shorter);
}

/** Whether an entry has this name. Outer scopes and template arguments may be left out, unless it starts with `::`. */
function answersTo(entry: Entry, name: string): boolean {
  const wanted = `::${squeezed(name).replace(/^::/, "")}`;
  const full = `::${squeezed(entry.qualifiedName ?? "")}`;
  return [full, stripArguments(full)].some((each) => (name.startsWith("::") ? each === wanted : each.endsWith(wanted)));
}

export function entriesNamed(unit: CompilationUnit, name: string): Entry[] {
  const last = (name.includes("operator") ? name : stripArguments(name)).split("::").at(-1) ?? "";
  return (namesIn(unit).get(last) ?? []).filter((entry) => answersTo(entry, name));
}
