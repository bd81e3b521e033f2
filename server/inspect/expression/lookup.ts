// Name lookup: finds the variable, function, enumerator, register or type that a name in an expression refers to.
import { REGISTERS } from "../../../emulator/spec/registers";
import { ignoreInputError, InputError } from "../../common/errors";
import { didYouMean } from "../../common/suggest";
import { programOf, type Target } from "../../launch/target";
import { At, Tag } from "../../program/dwarf/constants";
import type { Die } from "../../program/dwarf/die";
import { nameIndexOf } from "../../program/dwarf/names";
import { variablesIn } from "../../program/dwarf/scopes";
import { typeOf } from "../../program/dwarf/types";
import { INT, refusedType, type Type, UNSIGNED } from "../../program/types";
import { findBlockDeclaration, refersOutward } from "../names/block-scope";
import {
  AmbiguousNameError,
  type BareSymbol,
  functionAddress,
  isBareSymbol,
  OverloadedNameError,
  sourceName,
} from "../names/definitions";
import { findAtFileScope, isDeclaredInOwnFile } from "../names/file-scope";
import { findQualifiedStatic, findStaticInAnyFunction } from "../names/function-statics";
import { findStaticMember } from "../names/static-members";
import { findTypeByName, findVisibleType } from "../names/types";
import { enclosingScopes, viewpointOf } from "../names/viewpoint";
import type { LogicalFrame } from "../stack/call-stack";
import { devicePrefixes, findDeviceValue } from "../values/devices";
import { findRegisterValue } from "../values/registers";
import { failingStorage, memoryStorage } from "../values/storage";
import { findMember, pointeeOf, scalarValue, type Value, WORD_HEX_DIGITS } from "../values/value";
import { variableValue } from "../values/variables";
import { findObjection, isRegisterAlias, isRegisterName } from "./bare-registers";

export interface EvaluationContext {
  readonly target: Target;
  /** The frame whose locals and registers are visible. There is none while the chip is running. */
  readonly frame?: LogicalFrame;
  /** Allows `=` and the compound assignments. Without it, an expression has no side effects. */
  readonly mayAssign?: boolean;
  /** The expression is text from the frame's source, under the user's pointer. */
  readonly isHover?: boolean;
  /** Registers need their `$`, as where a name is expected to be that of a function. */
  readonly needsRegisterPrefix?: boolean;
}

export const localNames = ({ frame }: EvaluationContext): string[] =>
  frame?.scopes.flatMap(variablesIn).flatMap(({ name }) => name ?? []) ?? [];

/** The value of an enumerator, a function or a variable. */
function valueOfDie({ target, frame }: EvaluationContext, die: Die): Value {
  if (die.tag === Tag.Enumerator) {
    const type = typeOf(die.parent);
    const value = die.ownAttribute(At.ConstValue)?.value;
    if (type.refusal) return { type, storage: failingStorage(new InputError(type.refusal)) };
    return scalarValue(
      typeof value === "bigint" ? value : BigInt(Number(value) | 0),
      type.kind === "integer" ? type : INT,
    );
  }
  if (die.tag !== Tag.Subprogram) return variableValue(target, die, frame?.physicalFrame);
  const address = functionAddress(target, die);
  const storage =
    address === undefined
      ? failingStorage(new InputError(`${sourceName(die)} has no code of its own: it is inlined, or is not linked in`))
      : memoryStorage(target.machine.space, address);
  return { type: typeOf(die), storage };
}

/** The name may start with that of the frame's own function, as in `main::count`. */
function findInFrame({ target, frame }: EvaluationContext, name: string): Die | undefined {
  if (!frame?.scopes.length) return undefined;
  const qualifier = name.includes("::") ? `${sourceName(frame.scopes[0])}::` : "";
  return name.startsWith(qualifier) ? findBlockDeclaration(target, frame, name.slice(qualifier.length)) : undefined;
}

function objectBehind(target: Target, pointer: Value): Value | undefined {
  if (pointer.type.kind !== "pointer") return pointer.type.kind === "record" ? pointer : undefined;
  try {
    return pointeeOf(target, pointer, pointer.type.target);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // `this` cannot be read, but the members must still hide globals. Reading a member repeats the error.
    return { type: pointer.type.target, storage: { read: () => pointer.storage.read(0, 4) } };
  }
}

/**
 * In a lambda, `this` is that of the method around it. GCC describes it as a variable of the lambda. Clang passes the
 * closure as a parameter named `this`, and makes the captured `this` a member of the closure.
 */
function findThis(context: EvaluationContext): { ownObject?: Value; captured?: Value } {
  const die = findInFrame(context, "this");
  // In C, `this` is an ordinary name.
  if (!die?.unit.isCpp) return {};
  const pointer = valueOfDie(context, die);
  if (die.tag === Tag.Variable) return { captured: pointer };
  const ownObject = objectBehind(context.target, pointer);
  const isClosure = ownObject?.type.kind === "record" && ownObject.type.members().some(({ name }) => name === "this");
  return { ownObject, captured: isClosure ? findMember(context.target, ownObject, "this") : undefined };
}

/** `*this`, if the frame is that of a C++ member function, or of a lambda in one. */
export function findThisObject(context: EvaluationContext): Value | undefined {
  const { ownObject, captured } = findThis(context);
  return captured ? objectBehind(context.target, captured) : ownObject;
}

/** A symbol without debug information has no type, so it evaluates to its address. */
function valueOfSymbol(
  { target, frame, isHover }: EvaluationContext,
  { symbol, program }: BareSymbol,
): Value | undefined {
  const { name, address, end, size } = symbol;
  if (isHover && isRegisterName(target, name)) {
    // C source cannot refer to an assembly constant that it does not declare.
    const isHiddenFromSource = end === address && frame !== undefined && frame.scopes.length > 0;
    if (isHiddenFromSource || isRegisterAlias(target, name)) return undefined;
  }
  // The sizes in a linker map may include padding, or a whole section.
  const untypedSymbol = { name, size: program.elf && size > 0 && !symbol.isFunction ? size : undefined };
  return { ...scalarValue(BigInt(address), UNSIGNED, WORD_HEX_DIGITS), untypedSymbol };
}

/** A static variable or an enumerator of a C++ class, or of one of its bases. */
export function findStaticMemberValue(context: EvaluationContext, type: Type, name: string): Value | undefined {
  const die = findStaticMember(type, name);
  if (!die) return undefined;
  // The class only declares a variable, which another file may define.
  const { target } = context;
  const viewpoint = { scopes: [], unit: die.unit, program: programOf(target, die.unit) };
  const definition = die.tag === Tag.Enumerator ? die : findAtFileScope(target, viewpoint, `::${sourceName(die)}`);
  return valueOfDie(context, definition && !isBareSymbol(definition) ? definition : die);
}

/** A name from the function around a lambda. Its automatic variables are in another frame, if they exist at all. */
function findInEnclosingFunction(context: EvaluationContext, name: string): Value | undefined {
  const { target, frame } = context;
  const scopes = enclosingScopes(frame?.scopes.at(0));
  const die = scopes.length > 0 ? findBlockDeclaration(target, { scopes, source: frame?.source }, name) : undefined;
  if (!die || refersOutward(die)) return undefined;
  const value = valueOfDie({ target }, die);
  if (die.ownAttribute(At.ConstValue) || value.storage.address !== undefined) return value;
  throw new InputError(`${name} belongs to the enclosing function, and is not captured; select that function's frame`);
}

/** What lies between a function's own blocks and file scope: the members of `this`, and the function around a lambda. */
function findAroundFunction(context: EvaluationContext, name: string): Value | undefined {
  const { target } = context;
  const { ownObject, captured } = findThis(context);
  const findIn = (object: Value | undefined): Value | undefined =>
    object && (findStaticMemberValue(context, object.type, name) ?? findMember(target, object, name));
  return (
    findIn(ownObject) ?? findInEnclosingFunction(context, name) ?? findIn(captured && objectBehind(target, captured))
  );
}

/** Throws if the name cannot be decided. */
function lookUp(context: EvaluationContext, name: string): Value | undefined {
  const { target, frame } = context;
  const captured = name === "this" ? findThis(context).captured : undefined;
  if (captured) return captured;
  const local = findInFrame(context, name);
  if (local && !refersOutward(local)) return valueOfDie(context, local);
  const member = local ? undefined : findAroundFunction(context, name);
  if (member) return member;
  const viewpoint = viewpointOf(target, frame);
  const definition =
    findAtFileScope(target, viewpoint, name, local?.tag === Tag.Variable ? local : undefined) ??
    findQualifiedStatic(target, viewpoint, name);
  if (!definition) return undefined;
  return isBareSymbol(definition) ? valueOfSymbol(context, definition) : valueOfDie(context, definition);
}

const undecidedType = (name: string, { message }: InputError): Type => ({
  ...refusedType(name, 0, message),
  isSizeUnknown: true,
});

/** Undefined if the program has no such name. If the name cannot be decided, using the value gives the reason. */
export function findValue(context: EvaluationContext, name: string): Value | undefined {
  try {
    return lookUp(context, name);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { type: undecidedType(name, error), storage: failingStorage(error) };
  }
}

/** What a misspelt name may have been meant as: a local, a name from the frame's file, or a symbol. */
function knownNames(context: EvaluationContext): string[] {
  const { target, frame } = context;
  const { unit } = viewpointOf(target, frame);
  const inFile = [...(unit ? nameIndexOf(unit) : [])].filter(([, dies]) =>
    dies.some(({ tag }) => tag === Tag.Variable || tag === Tag.Subprogram || tag === Tag.Enumerator),
  );
  // GCC adds suffixes such as `.0` to the symbols of some statics. Only without a frame is a function's static visible.
  const symbols = target.symbols.byAddress.map(({ name }) => name.replace(frame ? /\.lto_priv.*/ : /\..*/, ""));
  return [...localNames(context), ...inFile.map(([name]) => name), ...symbols.filter((name) => /^[\w:]+$/.test(name))];
}

/** The function that a call names. Of an overloaded function it gives any overload, from which the call chooses. */
export function resolveFunctionName(context: EvaluationContext, name: string): Value {
  try {
    return resolveValue({ ...context, needsRegisterPrefix: true }, name);
  } catch (error) {
    if (error instanceof OverloadedNameError) return valueOfDie(context, error.anyOverload);
    throw error;
  }
}

/**
 * Like `findValue`, but a name that the program does not have may be a register's or, where there is no frame, that of
 * a function's static variable. An unknown name is an error, with a hint at what may have been meant.
 */
export function resolveValue(context: EvaluationContext, name: string): Value {
  const value = lookUp(context, name);
  if (value) return value;
  const { target, frame, needsRegisterPrefix } = context;
  const unknown = `no symbol is named ${name}`;
  try {
    const inFunction = frame || needsRegisterPrefix ? undefined : findStaticInAnyFunction(target, name);
    if (inFunction) return valueOfDie(context, inFunction);
  } catch (error) {
    if (!(error instanceof InputError) || !isRegisterName(target, name)) throw error;
  }
  const register = findRegisterValue(target.machine, name, frame?.physicalFrame);
  if (register) {
    const objection = needsRegisterPrefix || !isRegisterName(target, name) ? unknown : findObjection(context, name);
    if (objection) throw new InputError(`${objection}; the register is $${name}`);
    return register;
  }
  if (devicePrefixes(target.machine).includes(`$${name}`)) throw new InputError(`${unknown}; the device is $${name}`);
  const others = knownNames(context).filter((other) => other !== name);
  throw new InputError(unknown + didYouMean(name, others));
}

/** `name` includes the `$` or the `%`. */
export function resolveRegister({ target, frame }: EvaluationContext, name: string): Value {
  const { machine } = target;
  const path = name.slice(1);
  const value = findRegisterValue(machine, path, frame?.physicalFrame) ?? findDeviceValue(machine, path);
  if (value) return value;
  const registerNames = REGISTERS.map((register) => `$${register.name}`);
  const hint = didYouMean(name, registerNames) || didYouMean(name.split(".")[0], devicePrefixes(machine));
  throw new InputError(`no register or field is named ${name}${hint}`);
}

/**
 * `keyword` is the `struct`, `class`, `union` or `enum` before the name, if any. An ambiguous name is an error only
 * once the type is used, because a condition's syntax is checked without the frame that decides the name.
 */
export function findType({ target, frame }: EvaluationContext, name: string, keyword = ""): Type | undefined {
  try {
    return findTypeByName(target, viewpointOf(target, frame), name, keyword);
  } catch (error) {
    if (error instanceof AmbiguousNameError) return undecidedType(name, error);
    throw error;
  }
}

/** True if a name in parentheses is a value's. A variable hides a type, unless the frame can see only the type. */
export function isValueName(context: EvaluationContext, name: string): boolean {
  if (!findValue(context, name)) return false;
  const { target, frame } = context;
  const viewpoint = viewpointOf(target, frame);
  if (!ignoreInputError(() => findVisibleType(target, viewpoint, name))) return true;
  return (
    !!(findInFrame(context, name) ?? findAroundFunction(context, name)) || isDeclaredInOwnFile(target, viewpoint, name)
  );
}
