import { findRegister, REGISTERS } from "../../../emulator/spec/registers";
import { InputError } from "../../common/errors";
import { namesIn } from "../../program/dwarf/names";
import { variablesIn } from "../../program/dwarf/scopes";
import { REGISTER_GROUPS } from "../values/variable-lists";
import { namedMembers } from "../values/value";
import { evaluate } from "./evaluate";
import { type Scope, thisObject } from "./lookup";
import { dereference } from "./operators";

const MOST = 500;

function membersAfter(scope: Scope, path: string): string[] {
  const { target } = scope;
  if (path.startsWith("$")) return Object.keys(findRegister(path.slice(1))?.register.fields ?? {});
  try {
    const outer = evaluate({ ...scope, mayAssign: false }, path);
    return [...namedMembers(target, outer.type.kind === "record" ? outer : dereference(target, outer))].map(
      ([name]) => name,
    );
  } catch (error) {
    if (error instanceof InputError) return [];
    throw error;
  }
}

function namesFor(scope: Scope): string[] {
  const { target, frame } = scope;
  const object = thisObject(scope);
  return [
    ...(frame?.scopes.flatMap(variablesIn).flatMap(({ name }) => name ?? []) ?? []),
    ...(object ? [...namedMembers(target, object)].map(([name]) => name) : []),
    ...(frame?.scopes.slice(0, 1).flatMap(({ source }) => [...namesIn(source.unit).keys()]) ?? []),
    ...target.symbols.placed.map(({ name }) => name),
  ].filter((name) => /^[\w:]+$/.test(name));
}

/** Where the operand that ends a text starts. */
function operandStart(text: string): number {
  let depth = 0;
  for (let at = text.length - 1; at >= 0; at--) {
    depth += ")]".includes(text[at]) ? 1 : "([".includes(text[at]) ? -1 : 0;
    const isInside =
      depth > 0 || /[\w$.:([]/.test(text[at]) || text.startsWith("->", at) || text.startsWith("->", at - 1);
    if (depth < 0 || !isInside) return at + 1;
  }
  return 0;
}

/** The words that could replace the last `length` characters of a text. */
export function complete(scope: Scope, text: string): { length: number; words: string[] } {
  const typed = /\$?[\w:]*$/.exec(text.slice(-200))?.[0] ?? "";
  const before = text.slice(0, text.length - typed.length);
  const path = before.replace(/(\.|->)$/, "");
  const registers = [
    ...Object.values(REGISTER_GROUPS).flat(),
    "sp",
    "cycles",
    "instructions",
    ...REGISTERS.map(({ name }) => name),
  ];
  const all =
    path !== before
      ? membersAfter(scope, path.slice(operandStart(path)))
      : typed.startsWith("$")
        ? registers.map((name) => `$${name}`)
        : namesFor(scope);
  const words = new Set(all.filter((word) => word.toLowerCase().startsWith(typed.toLowerCase())));
  return { length: typed.length, words: [...words].slice(0, MOST) };
}
