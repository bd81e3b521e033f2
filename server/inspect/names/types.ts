// Resolves the name of a type: in the frame's blocks, in its file, in its program, and last in any program.
import { programOf, type Target } from "../../launch/target";
import { completeType, RECORD_TAGS } from "../../program/dwarf/complete-type";
import { At, Tag } from "../../program/dwarf/constants";
import type { Die } from "../../program/dwarf/die";
import { findDiesByName, findDiesInUnits } from "../../program/dwarf/names";
import { typeOf } from "../../program/dwarf/types";
import { layoutOf, type Type } from "../../program/types";
import { AmbiguousNameError, nameWithFile } from "./definitions";
import { absoluteNames, declarationsIn, enclosingScopes, parseFileFilter, type Viewpoint } from "./viewpoint";

const TAGS_BY_KEYWORD: Partial<Record<string, Tag[]>> = {
  struct: [Tag.Structure, Tag.Class],
  class: [Tag.Class, Tag.Structure],
  union: [Tag.Union],
  enum: [Tag.Enumeration],
};
const TAGGED_TYPES = [...RECORD_TAGS, Tag.Enumeration];

/** In C, the tag of a struct is not a type's name without its keyword. */
const matchesKeyword = ({ tag, unit }: Die, keyword: string): boolean =>
  TAGS_BY_KEYWORD[keyword]?.includes(tag) ??
  (tag === Tag.Typedef || tag === Tag.Base || (unit.isCpp && TAGGED_TYPES.includes(tag)));

function chooseType(target: Target, name: string, keyword: string, dies: readonly Die[]): Type | undefined {
  // A file that leaves a type incomplete has no opinion of its layout.
  const complete = dies.filter((die) => !typeOf(die).isSizeUnknown && !die.ownAttribute(At.Declaration));
  const byLayout = new Map<string, Die>();
  for (const die of complete) {
    const layout = layoutOf(typeOf(die));
    if (!byLayout.has(layout)) byLayout.set(layout, die);
  }
  if (byLayout.size > 1) {
    const choices = [...byLayout.values()].map((die) => `${keyword} ${nameWithFile(target, die)}`.trim());
    throw new AmbiguousNameError("types", name, choices);
  }
  return dies.length > 0 ? completeType(typeOf(complete.at(0) ?? dies[0])) : undefined;
}

/** The type that the viewpoint's own blocks or source file declare. `keyword` is as for `findTypeByName`. */
export function findVisibleType(target: Target, viewpoint: Viewpoint, name: string, keyword = ""): Type | undefined {
  const { scopes, unit } = viewpoint;
  const groups = [
    ...[...enclosingScopes(scopes.at(0)), ...scopes]
      .toReversed()
      .map((scope) => declarationsIn(scope).filter((die) => die.name === name)),
    ...absoluteNames(viewpoint, name).map((group) => group.flatMap((each) => (unit ? findDiesByName(unit, each) : []))),
  ].map((dies) => dies.filter((die) => matchesKeyword(die, keyword)));
  return chooseType(target, name, keyword, groups.find((dies) => dies.length > 0) ?? []);
}

/** `keyword` is the `struct`, `class`, `union` or `enum` before the name, if any. Throws if the name is ambiguous. */
export function findTypeByName(target: Target, viewpoint: Viewpoint, name: string, keyword = ""): Type | undefined {
  const filter = parseFileFilter(target, name);
  const visible = filter ? undefined : findVisibleType(target, viewpoint, name, keyword);
  if (visible) return visible;
  const unqualified = filter?.name ?? name;
  const groups = [...absoluteNames(viewpoint, unqualified).flat(), unqualified].map((each) =>
    findDiesInUnits(target.info.units, each).filter(({ unit }) => !filter || filter.units.has(unit)),
  );
  const matching = groups.map((dies) => dies.filter((die) => matchesKeyword(die, keyword)));
  // As a convenience, a C tag may be written without its keyword, if nothing else has that name.
  if (!keyword) matching.push(...groups.map((dies) => dies.filter(({ tag }) => TAGGED_TYPES.includes(tag))));
  const own = matching.map((dies) => dies.filter(({ unit }) => programOf(target, unit) === viewpoint.program));
  return chooseType(target, name, keyword, [...own, ...matching].find((dies) => dies.length > 0) ?? []);
}
