import { InputError } from "../../common/errors";
import type { Target } from "../../launch/target";
import { typeName } from "../../program/types";
import { registerDatum } from "./registers";
import { isCharacter } from "./format";
import { memberOf, neighbour, operandOf, pointee, referent, type Value } from "./value";

/** A row of a tree of values. */
export interface Named {
  readonly name: string;
  readonly datum: Value;
  /** An expression that gives it. */
  readonly path?: string;
}

/** Rows that are made only as they are asked for. */
export interface Rows {
  readonly count: number;
  readonly indexed?: boolean;
  at(index: number): Named;
}

export const rowsOf = (rows: readonly Named[]): Rows => ({ count: rows.length, at: (index) => rows[index] });

const bracketed = (path: string): string => (/^([\w$.:[\]]|->)+$/.test(path) ? path : `(${path})`);

function expand(target: Target, { name, datum: given, path }: Named): Rows | undefined {
  const datum = referent(target, given);
  const { type, register, field } = datum;
  const extend = (make: (base: string) => string): string | undefined => path && make(bracketed(path));
  if (register && !field) {
    const { machine } = target;
    return rowsOf(
      Object.values(register.fields).map((each) => ({
        name: each.name,
        datum: registerDatum(machine, register, each),
        path: `$${register.name}.${each.name}`,
      })),
    );
  }
  if (type.kind === "array") {
    const first = pointee(target, datum, type.element);
    const at = (i: number): Named => ({
      name: `[${i}]`,
      datum: neighbour(first, i),
      path: extend((base) => `${base}[${i}]`),
    });
    return { count: type.count ?? 0, indexed: true, at };
  }
  const isPointer = type.kind === "pointer";
  if (isPointer && !datum.storage.pointee?.(0) && operandOf(datum).value === 0n) return undefined;
  const inner = isPointer ? pointee(target, datum, type.target) : datum;
  if (inner.type.kind === "record") {
    const whole = isPointer ? extend((base) => `*${base}`) : path;
    return rowsOf(
      inner.type.members().map((member) => ({
        name: member.name || "(anonymous)",
        datum: memberOf(target, inner, member),
        path: member.isBase
          ? whole && `(${typeName(member.type)})${bracketed(whole)}`
          : member.name
            ? extend((base) => `${base}${isPointer ? "->" : "."}${member.name}`)
            : whole,
      })),
    );
  }
  if (!isPointer || inner.type.kind === "void" || inner.type.kind === "function" || isCharacter(inner.type))
    return undefined;
  return rowsOf([{ name: `*${name}`, datum: inner, path: extend((base) => `*${base}`) }]);
}

/** The parts of a value: members, elements, fields, or what it points to. */
export function childrenOf(target: Target, parent: Named): Rows | undefined {
  try {
    const rows = expand(target, parent);
    return rows?.count ? rows : undefined;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
