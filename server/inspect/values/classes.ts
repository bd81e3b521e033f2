// C++ objects: finds an object's base classes, and from a base class the object that it is part of. The layout of
// virtual tables is that of the Itanium C++ ABI, which GCC and Clang follow.
import { ignoreInputError, InputError } from "../../common/errors";
import { programOf, type Target } from "../../launch/target";
import { demangle } from "../../program/demangle";
import { completeType, RECORD_TAGS } from "../../program/dwarf/complete-type";
import { At } from "../../program/dwarf/constants";
import type { Die } from "../../program/dwarf/die";
import { linkageNameOf } from "../../program/dwarf/linkage";
import { findDiesInUnits } from "../../program/dwarf/names";
import { typeOf } from "../../program/dwarf/types";
import { layoutOf, type Member, type Type, typeName } from "../../program/types";
import { memoryStorage, offsetStorage, readWord } from "./storage";
import { findMember, MAX_BASE_DEPTH, memberOf, type Value } from "./value";

/** How far before the address in a virtual table pointer the distance to the start of the whole object is kept. */
const OFFSET_TO_TOP = 8;
/** Ends the search of a damaged file's base classes, whose paths could multiply at each level. */
const MAX_BASE_PATHS = 1000;

/** A class's own name, whatever typedefs and qualifiers the type has. */
const classNameOf = (type: Type): string | undefined => (type.kind === "record" ? type.die?.qualifiedName : undefined);

function membersOf(type: Type): readonly Member[] {
  const complete = completeType(type);
  return complete.kind === "record" && complete.die?.unit.isCpp ? complete.members() : [];
}

/** Each direct or indirect base class, as the chain of base classes that leads to it. */
function basePaths(type: Type): Member[][] {
  const basesOf = (derived: Type): Member[] => membersOf(derived).filter(({ isBaseClass }) => isBaseClass);
  const paths = basesOf(type).map((base) => [base]);
  // The loop also visits the paths that it adds.
  for (const path of paths)
    if (path.length < MAX_BASE_DEPTH && paths.length < MAX_BASE_PATHS)
      paths.push(...basesOf(path[path.length - 1].type).map((base) => [...path, base]));
  return paths;
}

const pathsTo = (derived: Type, base: Type): Member[][] =>
  basePaths(derived).filter(
    (path) => classNameOf(base) && classNameOf(path[path.length - 1].type) === classNameOf(base),
  );

export const isDerivedFrom = (derived: Type, base: Type): boolean => pathsTo(derived, base).length > 0;

/** True for a smart pointer or an iterator, whose `->` does not select one of its own members. */
export const overloadsArrow = (type: Type): boolean =>
  [completeType(type), ...basePaths(type).map((path) => completeType(path[path.length - 1].type))].some(
    (each) => each.kind === "record" && each.die?.children.some(({ name }) => name === "operator->"),
  );

const follow = (target: Target, object: Value, path: readonly Member[]): Value =>
  path.reduce((outer, member) => memberOf(target, outer, member), object);

const hasVirtualTable = (type: Type): boolean =>
  [type, ...basePaths(type).map((path) => path[path.length - 1].type)].some((each) =>
    membersOf(each).some(({ name, isBaseClass, location }) => name.startsWith("_vptr") || (isBaseClass && location)),
  );

/** The class that a virtual table's symbol belongs to. `mangled` is the part after `_ZTV`. */
function findClassOfTable(target: Target, mangled: string, table: number): Type | undefined {
  const identifiers = [...mangled.matchAll(/\d+/g)].map(({ 0: length, index }) =>
    mangled.slice(index + length.length, index + length.length + Number(length)),
  );
  const classes = identifiers
    .flatMap((name) => findDiesInUnits(target.info.units, name))
    .filter((die) => RECORD_TAGS.includes(die.tag) && !die.ownAttribute(At.Declaration))
    .filter((die) => programOf(target, die.unit).symbols.findByAddress(table)?.name.includes(mangled));
  // Our demangler does not read template arguments, but the linkage name of a method starts with that of its class.
  const inNestedName = mangled.replace(/^N(.*)E$/, "$1");
  const hasSuchMethod = ({ children }: Die): boolean =>
    children.some((child) => {
      const method = linkageNameOf(child)?.replace(/^_ZN[rVK]*/, "") ?? "";
      const rest = method.startsWith(inNestedName) ? method.slice(inNestedName.length) : "";
      return /^[CD]\d/.test(rest) || rest.startsWith(`${child.name?.length}${child.name}E`);
    });
  const matches = classes.filter((die) => hasSuchMethod(die) || die.qualifiedName === demangle(`_Z${mangled}`));
  const types = matches.map(typeOf);
  return new Set(types.map(layoutOf)).size === 1 ? types[0] : undefined;
}

/**
 * The whole object that `object` is a base class of, as its virtual table tells; this needs no RTTI. Undefined if the
 * object is whole already, has no virtual table, or has not been constructed.
 */
export function findDerivedObject(target: Target, object: Value): Value | undefined {
  const { address } = object.storage;
  if (address === undefined) return undefined;
  return ignoreInputError(() => {
    if (!hasVirtualTable(object.type)) return undefined;
    const { space } = target.machine;
    // The pointer itself may be just past the end of a table without functions.
    const header = readWord(object.storage) - OFFSET_TO_TOP;
    const mangled = /^_ZTV([^.]+)/.exec(target.symbols.findByAddress(header)?.name ?? "")?.[1];
    const type = mangled === undefined ? undefined : findClassOfTable(target, mangled, header);
    if (!type) return undefined;
    const whole = { type, storage: memoryStorage(space, (address + readWord(memoryStorage(space, header))) >>> 0) };
    const isPart = pathsTo(type, object.type).some((path) => follow(target, whole, path).storage.address === address);
    return isPart ? whole : undefined;
  });
}

/** Like `findMember`, but a name that the declared class lacks may be a member of the whole object. */
export function findDynamicMember(target: Target, object: Value, name: string): Value | undefined {
  const member = findMember(target, object, name);
  const whole = member ? undefined : findDerivedObject(target, object);
  return whole ? findMember(target, whole, name) : member;
}

/** The part of an object that is its base class `type`. Undefined if it has no such base. */
function findBase(target: Target, object: Value, type: Type): Value | undefined {
  const bases = pathsTo(object.type, type).map((path) => follow(target, object, path));
  if (bases.length > 1 && bases.some(({ storage }) => storage.address !== bases[0].storage.address))
    throw new InputError(`${typeName(object.type)} has several bases of type ${typeName(type)}; cast in steps`);
  return bases.at(0);
}

/** Converts an object to one of its base classes, or to a class that derives from it. Undefined if neither applies. */
export function castClass(target: Target, object: Value, type: Type): Value | undefined {
  const base = findBase(target, object, type);
  if (base) return base;
  const paths = pathsTo(type, object.type);
  if (paths.length === 0) return undefined;
  if (paths.length === 1 && paths[0].every(({ location }) => !location)) {
    const offset = paths[0].reduce((sum, { bitOffset }) => sum + bitOffset / 8, 0);
    return { type: completeType(type), storage: offsetStorage(object.storage, -offset) };
  }
  // Where a virtual or a repeated base lies depends on the whole object.
  const whole = findDerivedObject(target, object);
  const derived = whole && (classNameOf(whole.type) === classNameOf(type) ? whole : findBase(target, whole, type));
  if (derived) return derived;
  const relation = `${typeName(object.type)} is a virtual or repeated base of ${typeName(type)}`;
  throw new InputError(`${relation}, and no virtual table shows that this object is one`);
}
