// Finds the members of a C++ class that are not stored in its objects: static variables and enumerators.
import { completeType } from "../../program/dwarf/complete-type";
import { At, Tag } from "../../program/dwarf/constants";
import type { Die } from "../../program/dwarf/die";
import type { Type } from "../../program/types";
import { MAX_BASE_DEPTH } from "../values/value";

/** Before DWARF 5, a static variable is a member that is only declared. */
function staticMembersIn(child: Die): readonly Die[] {
  if (child.tag === Tag.Enumeration) return child.ownAttribute(At.EnumClass) ? [] : child.children;
  const isStatic = child.tag === Tag.Variable || (child.tag === Tag.Member && child.ownAttribute(At.Declaration));
  return isStatic ? [child] : [];
}

/** Undefined if the name is not a member, or is an ordinary one. A class's own members hide those of its bases. */
export function findStaticMember(type: Type, name: string, visited = new Set<Die>()): Die | undefined {
  const record = completeType(type);
  if (record.kind !== "record" || !record.die?.unit.isCpp) return undefined;
  if (visited.has(record.die) || visited.size >= MAX_BASE_DEPTH) return undefined;
  visited.add(record.die);
  const own = record.die.children.flatMap(staticMembersIn).find((die) => die.name === name);
  const members = record.members();
  if (own || members.some((member) => !member.isBaseClass && member.name === name)) return own;
  return members
    .filter(({ isBaseClass }) => isBaseClass)
    .map((base) => findStaticMember(base.type, name, visited))
    .find(Boolean);
}
