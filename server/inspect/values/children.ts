// Expands a value into its children, for a tree such as the editor's Variables view.
import type { Register } from "../../../emulator/spec/register";
import { ignoreInputError } from "../../common/errors";
import type { Target } from "../../launch/target";
import { withoutAnonymousNamespaces } from "../../program/dwarf/names";
import { type Member, type Type, typeName } from "../../program/types";
import { findDerivedObject } from "./classes";
import { findDeviceValue } from "./devices";
import { isCharacter } from "./format";
import { chipRegisterValue } from "./registers";
import { elementAt, followReference, memberOf, pointeeOf, readScalar, type Value } from "./value";

/** A node in a tree of values. */
export interface NamedValue {
  readonly name: string;
  readonly value: Value;
  /** An expression that evaluates to the value, such as `list->next`, if there is one. */
  readonly path?: string;
}

/** A list whose items may be made on demand, so that a huge array costs only as much as is shown of it. */
export interface ValueList {
  readonly count: number;
  /** True for the elements of an array. */
  readonly indexed?: boolean;
  at(index: number): NamedValue;
}

export const valueListOf = (items: readonly NamedValue[]): ValueList => ({
  count: items.length,
  at: (index) => items[index],
});

/** Adds parentheses to an expression, unless it is made only of names and postfix operators. */
const asOperand = (path: string): string => (/^([\w$.:[\]]|->|'[^']+'::)+$/.test(path) ? path : `(${path})`);

const castPath = (type: Type, path: string): string =>
  `(${withoutAnonymousNamespaces(typeName(type))})${asOperand(path)}`;

/** `parentPath` is the expression for the record or, if `isPointer`, for a pointer to it. */
function memberPath(parentPath: string, isPointer: boolean, member: Member): string {
  const recordPath = isPointer ? `*${asOperand(parentPath)}` : parentPath;
  if (member.isBaseClass) return castPath(member.type, recordPath);
  // An anonymous struct or union has no expression of its own, and its members are reached through the outer record.
  return member.name ? `${asOperand(parentPath)}${isPointer ? "->" : "."}${member.name}` : recordPath;
}

function listFields({ machine }: Target, register: Register, isOfDevice = false): ValueList {
  return valueListOf(
    Object.values(register.fields).map((field): NamedValue => ({
      name: field.name,
      value:
        (isOfDevice ? findDeviceValue(machine, `${register.name}.${field.name}`) : undefined) ??
        chipRegisterValue(machine, register, field),
      path: `$${register.name}.${field.name}`,
    })),
  );
}

function expand(target: Target, parent: NamedValue): ValueList | undefined {
  const { name, path } = parent;
  const value = followReference(target, parent.value);
  const { type, register, field } = value;
  if (register && !field) return listFields(target, register, value.isOfDevice);
  if (type.kind === "array") {
    const first = pointeeOf(target, value, type.element);
    const at = (i: number): NamedValue => ({
      name: `[${i}]`,
      value: elementAt(first, i),
      path: path && `${asOperand(path)}[${i}]`,
    });
    return { count: first.type.isSizeUnknown ? 0 : (type.count ?? 0), indexed: true, at };
  }

  const isPointer = type.kind === "pointer";
  const isNull = isPointer && !value.storage.implicitPointee?.(0) && readScalar(value).value === 0n;
  if (isNull) return undefined;
  // A pointer to a record expands directly to the members, which saves the user a level.
  const inner = isPointer ? pointeeOf(target, value, type.target) : value;
  if (inner.type.kind === "record") {
    const members = inner.type.members().map((member): NamedValue => ({
      name: member.name || "(anonymous)",
      value: memberOf(target, inner, member),
      path: path && memberPath(path, isPointer, member),
    }));
    // Behind a pointer or a reference to a base class, the first row is the whole object, named as in `[Uart]`.
    const whole = inner.isBaseClass ? undefined : findDerivedObject(target, inner);
    if (!whole) return valueListOf(members);
    const wholePath = path && castPath(whole.type, isPointer ? `*${asOperand(path)}` : path);
    return valueListOf([{ name: `[${typeName(whole.type)}]`, value: whole, path: wholePath }, ...members]);
  }
  // The text of a `char *` already shows its string.
  if (!isPointer || inner.type.kind === "void" || inner.type.kind === "function" || isCharacter(inner.type))
    return undefined;
  return valueListOf([{ name: `*${name}`, value: inner, path: path && `*${asOperand(path)}` }]);
}

/** A value's members, elements, register fields or pointee. Undefined if it has none, or if they cannot be located. */
export function childrenOf(target: Target, parent: NamedValue): ValueList | undefined {
  const children = ignoreInputError(() => expand(target, parent));
  return children?.count ? children : undefined;
}
