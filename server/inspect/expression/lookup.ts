import { REGISTERS } from "../../../emulator/spec/registers";
import { InputError } from "../../common/errors";
import { suggestion } from "../../common/suggest";
import type { Target } from "../../launch/target";
import { At, Tag } from "../../program/dwarf/constants";
import type { Entry } from "../../program/dwarf/die";
import { descendants, entryAddress, variablesIn } from "../../program/dwarf/scopes";
import { typeOf } from "../../program/dwarf/types";
import { INT, type Type, UNSIGNED } from "../../program/types";
import type { Frame } from "../stack/call-stack";
import { namedRegister } from "../values/registers";
import { inMemory } from "../values/storage";
import { memberNamed, pointee, scalarValue, type Value } from "../values/value";
import { variable } from "../values/variables";

/** Where an expression is worked out. While the chip runs there is no frame. */
export interface Scope {
  readonly target: Target;
  readonly frame?: Frame;
  readonly mayAssign?: boolean;
}

const TAGS: Partial<Record<string, Tag[]>> = {
  struct: [Tag.Structure, Tag.Class],
  class: [Tag.Class, Tag.Structure],
  union: [Tag.Union],
  enum: [Tag.Enumeration],
};
const TYPE_TAGS = [Tag.Typedef, Tag.Base, Tag.Structure, Tag.Class, Tag.Union, Tag.Enumeration];

const unitOf = ({ frame }: Scope): Entry["unit"] | undefined => frame?.scopes.at(0)?.source.unit;

/** What a name may mean outside the frame: in C++, from the function's own class and namespaces outward. */
function* declarations(scope: Scope, name: string): Generator<Entry> {
  const outer = name.startsWith("::") ? [] : (scope.frame?.scopes.at(0)?.qualifiedName?.split("::").slice(0, -1) ?? []);
  for (let depth = outer.length; depth >= 0; depth--)
    yield* scope.target.info.named(["", ...outer.slice(0, depth), name.replace(/^::/, "")].join("::"), unitOf(scope));
  yield* scope.target.info.named(name, unitOf(scope));
}

function local({ target, frame }: Scope, name: string): Value | undefined {
  const entry = frame?.scopes.flatMap(variablesIn).findLast((each) => each.name === name);
  return entry && variable(target, entry, frame?.activation);
}

/** In a member function. */
export function thisObject(scope: Scope): Value | undefined {
  const pointer = local(scope, "this");
  if (pointer?.type.kind !== "pointer") return undefined;
  try {
    return pointee(scope.target, pointer, pointer.type.target);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { type: pointer.type.target, storage: { read: () => pointer.storage.read(0, 4) } };
  }
}

function definedBy(target: Target, entry: Entry): Value | undefined {
  if (entry.tag === Tag.Enumerator) {
    const type = typeOf(entry.parent);
    const value = entry.own(At.ConstValue)?.value;
    return scalarValue(
      typeof value === "bigint" ? value : BigInt(Number(value) | 0),
      type.kind === "integer" ? type : INT,
    );
  }
  if (entry.tag === Tag.Subprogram && target.info.hasCode(entry))
    return { type: typeOf(entry), storage: inMemory(target.machine.space, entryAddress(entry) ?? 0) };
  const hasValue = entry.own(At.Location) ?? entry.own(At.ConstValue);
  return (entry.tag === Tag.Variable || entry.tag === Tag.Member) && hasValue ? variable(target, entry) : undefined;
}

function global(scope: Scope, name: string): Value | undefined {
  let declared: Entry | undefined;
  for (const entry of declarations(scope, name)) {
    const datum = definedBy(scope.target, entry);
    if (datum) return datum;
    if (entry.tag === Tag.Variable) declared ??= entry;
  }
  return declared && variable(scope.target, declared);
}

/** `function::name` is a static variable of that function, and `'file.c'::name` one of that file. */
function qualifiedStatic({ target }: Scope, qualified: string): Value | undefined {
  const [, file, owner, name] = (/^(?:'(.*)'|(.+))::(\w+)$/.exec(qualified) ?? []) as (string | undefined)[];
  if (name === undefined) return undefined;
  const entries =
    owner === undefined
      ? [...target.info.named(name)].filter(({ unit }) => `/${unit.root.name}`.endsWith(`/${file}`))
      : [...target.info.named(owner)]
          .flatMap((entry) => [...descendants(entry)])
          .filter((entry) => entry.name === name);
  return entries.reduce<Value | undefined>((found, entry) => found ?? definedBy(target, entry), undefined);
}

/** A symbol with no debug information stands for its address. */
export function findValue(scope: Scope, name: string): Value | undefined {
  const { target } = scope;
  const found = local(scope, name);
  if (found) return found;
  const object = thisObject(scope);
  const symbol = target.symbols.named(name.replace(/^::|^'(.*)'$/, "$1"));
  return (
    (object && memberNamed(target, object, name)) ??
    global(scope, name) ??
    qualifiedStatic(scope, name) ??
    (symbol && scalarValue(BigInt(symbol.address), UNSIGNED, 8))
  );
}

export function valueNamed(scope: Scope, name: string): Value {
  const found = findValue(scope, name);
  if (found) return found;
  const hint = namedRegister(scope.target.machine, name)
    ? `; the register is $${name}`
    : suggestion(name, scope.frame?.scopes.flatMap(variablesIn).flatMap((entry) => entry.name ?? []) ?? []);
  throw new InputError(`no symbol is named ${name}${hint}`);
}

export function registerNamed({ target, frame }: Scope, name: string): Value {
  const found = namedRegister(target.machine, name.slice(1), frame?.activation);
  if (found) return found;
  const known = REGISTERS.map((register) => `$${register.name}`);
  throw new InputError(`no register or field is named ${name}${suggestion(name, known)}`);
}

/** `keyword` is the `struct`, `union` or `enum` before the name. */
export function findType(scope: Scope, name: string, keyword = ""): Type | undefined {
  const fits = ({ tag }: Entry): boolean => (TAGS[keyword] ?? TYPE_TAGS).includes(tag);
  const inFrame = scope.frame?.scopes.flatMap(({ source }) => source.children).filter((entry) => entry.name === name);
  for (const entries of [inFrame ?? [], declarations(scope, name)])
    for (const entry of entries) {
      const type = fits(entry) ? typeOf(entry) : undefined;
      if (type) return type.kind === "record" ? scope.target.info.complete(type) : type;
    }
  return undefined;
}
