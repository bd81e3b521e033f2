// Calls a function with C values: converts the arguments to its parameters' types, and reads its result.
import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import type { Target } from "../../launch/target";
import { bigIntToBytes, bytesToBigInt } from "../../program/bytes";
import { completeType } from "../../program/dwarf/complete-type";
import { At } from "../../program/dwarf/constants";
import { declaredType, typeOf } from "../../program/dwarf/types";
import { DOUBLE, INT, isScalar, pointerTo, type Type, typeName } from "../../program/types";
import { cast } from "../expression/operators";
import {
  floatRegisters,
  isGcc,
  isPlainData,
  isStabsClass,
  mayHideCopy,
  structResultPlace,
} from "../values/conventions";
import { constantStorage, memoryStorage } from "../values/storage";
import { addressOf, followReference, readScalar, scalarValue, type Value } from "../values/value";
import type { Argument } from "./arguments";
import { type Callee, signatureOf } from "./callees";
import type { CallResult, Sandbox } from "./sandbox";

/** The value of DW_AT_calling_convention for a function that does not follow the ABI. */
const NO_CALL = 3;
/** The suffixes of the copies of a function whose parameters GCC has changed. */
const CLONE_SUFFIX = /\.(isra|constprop|part)\b/;
/** A cast finds a base class by its own name, so this removes qualifiers and typedefs from a class or a pointer to one. */
function withClassName(type: Type): Type {
  if (type.kind === "pointer") return pointerTo(withClassName(type.target));
  return type.kind === "record" && type.die ? typeOf(type.die) : type;
}

function requireSupported(type: Type): void {
  const isComplex = type.kind === "record" && !type.die;
  if (isComplex || (isScalar(type) && type.size > 8))
    throw new InputError(`a call cannot pass or return a ${typeName(type)}`);
}

/** Calls functions in a sandbox, and counts what they have done. */
export class FunctionCaller {
  /** The target with the sandbox as its machine. Arguments must be values of this target, and results are. */
  readonly target: Target;
  cycles = 0;
  /** The functions without debug information whose results have been taken for an `int`. */
  readonly untypedFunctions = new Set<string>();

  constructor(
    original: Target,
    readonly sandbox: Sandbox,
  ) {
    this.target = { ...original, machine: sandbox.machine };
  }

  /** `assumedType` is the type of the result, if the function has no debug information. */
  call(callee: Callee, values: readonly Value[], assumedType?: Type): Value {
    const prepared = this.prepare(callee, values, { assumedType });
    const result = this.sandbox.call(callee.address, prepared.args);
    this.cycles += result.cycles;
    return prepared.readResult(result);
  }

  /** Converts the arguments of a call. With `hasRawArguments`, the user has put them in the registers instead. */
  prepare(
    { address, die, object }: Callee,
    values: readonly Value[],
    { assumedType, hasRawArguments }: { readonly assumedType?: Type; readonly hasRawArguments?: boolean },
  ): { readonly args: Argument[]; readonly readResult: (result: CallResult) => Value } {
    const { target, sandbox } = this;
    const name = die?.qualifiedName ?? target.symbols.describe(address) ?? hex(address);
    const { parameters, isVariadic, isMethod } =
      die && !hasRawArguments ? signatureOf(die) : { parameters: [], isVariadic: true, isMethod: false };
    const isClone = die && CLONE_SUFFIX.test(target.symbols.describe(address) ?? "");
    if (!hasRawArguments && (isClone || die?.getNumber(At.CallingConvention) === NO_CALL))
      throw new InputError(`${name} cannot be called: the optimiser has changed its parameters`);
    if (values.length < parameters.length || (values.length > parameters.length && !isVariadic)) {
      const expected = `${isVariadic ? "at least " : ""}${parameters.length} argument${parameters.length === 1 ? "" : "s"}`;
      throw new InputError(`${name} takes ${expected}, not ${values.length}`);
    }
    if (mayHideCopy(target, address, parameters))
      throw new InputError(
        `${name} may take a class by value, and stabs may omit its copy constructor; build with DWARF`,
      );
    if (isMethod && !object) throw new InputError(`${name} is a method, so it needs an object`);
    if (!die && !assumedType) this.untypedFunctions.add(name);

    const type = completeType(die ? declaredType(die) : (assumedType ?? INT));
    requireSupported(type);
    const floats = floatRegisters(target, die);
    const types = [type, ...parameters, ...values.slice(parameters.length).map((value) => value.type)];
    if (!floats && types.some(({ kind }) => kind === "float"))
      throw new InputError(`the program does not say whether ${name} passes floating-point values in the FPRs`);
    const isSoftFloat = floats === "gprs";
    const resultPlace = type.kind === "record" ? structResultPlace(type, die) : "registers";
    if (!resultPlace) throw new InputError(`the program does not say how a ${typeName(type)} is returned`);
    const resultAddress = resultPlace === "memory" ? sandbox.push(new Uint8Array(type.size)) : undefined;
    const hidden = [resultAddress, isMethod && object ? addressOf(object) : undefined].flatMap((each): Argument[] =>
      each === undefined ? [] : [{ value: BigInt(each), size: 4 }],
    );
    const args = values.map((value, i) => this.toArgument(value, parameters.at(i), isSoftFloat));
    // Compilers disagree on the size of a `float` on the stack, and arguments.ts follows GCC.
    const spilledFloats = args.filter(({ value }) => typeof value === "number").slice(8);
    if (spilledFloats.some(({ size }) => size === 4) && !isGcc(die))
      throw new InputError(`the program does not say how ${name} takes its ninth floating-point argument`);

    return {
      args: [...hidden, ...args],
      readResult: (result) =>
        resultAddress === undefined
          ? followReference(target, readResult(result, type, isSoftFloat))
          : { type, storage: memoryStorage(target.machine.space, resultAddress) },
    };
  }

  private pushCopy({ type, storage }: Value): number {
    return this.sandbox.push(storage.read(0, type.size));
  }

  /** Converts a value as an assignment would, and refuses what a compiler would. */
  private convert(value: Value, type: Type): Value {
    const from = value.type;
    const isPointerLike = ({ kind }: Type): boolean => kind === "pointer" || kind === "array" || kind === "function";
    const isMismatch =
      (from.kind === "record") !== (type.kind === "record") ||
      (isPointerLike(from) && type.kind === "float") ||
      (from.kind === "float" && isPointerLike(type));
    const converted = isMismatch ? undefined : cast(this.target, value, withClassName(type));
    // A cast between unrelated records keeps the storage, whereas a base class has storage of its own.
    const isUnrelated =
      from.kind === "record" &&
      type.kind === "record" &&
      converted?.storage === value.storage &&
      from.die?.qualifiedName !== type.die?.qualifiedName;
    if (!converted || isUnrelated) throw new InputError(`a ${typeName(from)} cannot be passed as a ${typeName(type)}`);
    return converted;
  }

  /** Without a `parameter`, as after `...`, the value gets C's default promotions. */
  private toArgument(given: Value, parameter: Type | undefined, isSoftFloat: boolean): Argument {
    const byAddress = (address: number): Argument => ({ value: BigInt(address), size: 4 });
    if (parameter?.kind === "pointer" && parameter.isReference) {
      const referent = completeType(parameter.target);
      const isSameType = given.type.kind === referent.kind && given.type.size === referent.size;
      const value = isSameType && referent.kind !== "record" ? given : this.convert(given, referent);
      return byAddress(value.storage.address ?? this.pushCopy(value));
    }
    // An array that is not in memory, such as a string literal, has to be put there.
    const { type: givenType, storage } = given;
    const value =
      givenType.kind === "array" && storage.address === undefined
        ? scalarValue(BigInt(this.pushCopy(given)), pointerTo(givenType.element))
        : given;
    const promoted = value.type.kind === "float" && value.type.size < 8 ? DOUBLE : undefined;
    const wanted = parameter ?? promoted;
    const converted = wanted ? this.convert(value, completeType(wanted)) : value;
    requireSupported(converted.type);
    if (converted.type.kind === "record") {
      if (isStabsClass(converted.type))
        throw new InputError(
          `a ${typeName(converted.type)} cannot be passed by value, since stabs may omit its copy constructor; build with DWARF`,
        );
      if (!isPlainData(converted.type))
        throw new InputError(`a ${typeName(converted.type)} cannot be passed by value, since copying it runs code`);
      return byAddress(this.pushCopy(converted));
    }
    const scalar = readScalar(converted);
    const size = scalar.type.size > 4 ? 8 : 4;
    const isFloatInGprs = isSoftFloat && scalar.type.kind === "float";
    return { value: isFloatInGprs ? bytesToBigInt(converted.storage.read(0, size)) : scalar.value, size };
  }
}

function readResult({ r3, r4, f1 }: CallResult, type: Type, isSoftFloat: boolean): Value {
  if (type.kind === "float" && !isSoftFloat) return scalarValue(f1, type);
  const bits = type.size > 4 ? (BigInt(r3) << 32n) | BigInt(r4) : BigInt(r3);
  return { type, storage: constantStorage(bigIntToBytes(bits, type.size)) };
}
