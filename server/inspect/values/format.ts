import { isUtf8 } from "node:buffer";
import { withMeaning } from "../../../emulator/spec/register";
import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import type { Target } from "../../launch/target";
import type { ArrayType, IntegerType, PointerType, Type } from "../../program/types";
import { addressOf, memberOf, neighbour, operandOf, pointee, referent, type Value } from "./value";

export type Radix = "hex" | "decimal";

const LONGEST_STRING = 200;
/** A summary takes no more parts once it is this long. */
const SUMMARY = 100;
const ESCAPES: Partial<Record<string, string>> = { "\n": "\\n", "\t": "\\t", "\r": "\\r", "\\": "\\\\" };

export const isCharacter = (type: Type): boolean =>
  type.kind === "integer" && type.shownAs === "character" && type.size === 1;

function quoted(bytes: Uint8Array, quote: string): string {
  const isText = isUtf8(bytes);
  const text = Buffer.from(bytes)
    .toString(isText ? "utf8" : "latin1")
    .replace(isText ? /[\p{C}\\"']/gu : /[^ -~]|[\\"']/g, (character) => {
      if (character === '"' || character === "'") return character === quote ? `\\${quote}` : character;
      const octal = [...Buffer.from(character, isText ? "utf8" : "latin1")].map(
        (byte) => `\\${byte.toString(8).padStart(3, "0")}`,
      );
      return ESCAPES[character] ?? octal.join("");
    });
  return quote + text + quote;
}

function stringText(bytes: Uint8Array, isWhole: boolean): string {
  const end = bytes.indexOf(0);
  return quoted(end < 0 ? bytes : bytes.subarray(0, end), '"') + (end < 0 && !isWhole ? "…" : "");
}

/** The fewest digits that give the same number back. */
function floatText(value: number, size: number): string {
  if (Object.is(value, -0)) return "-0";
  for (let digits = 1; size === 4 && digits < 10; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return String(short);
  }
  return String(value);
}

/** Names an enumerator, or the flags that add up to a value. */
function enumeratorText(value: bigint, enumerators: ReadonlyMap<bigint, string>): string | undefined {
  const values = [...enumerators.keys()].reverse();
  if (enumerators.has(value) || values.some((flag) => flag < 0n || (flag & (flag - 1n)) !== 0n))
    return enumerators.get(value);
  const set = values.filter((flag) => flag & value);
  const isWhole = set.length > 0 && set.reduce((sum, flag) => sum | flag) === value;
  return isWhole ? set.map((flag) => enumerators.get(flag)).join(" | ") : undefined;
}

function integerText(value: bigint, type: IntegerType, { digits, field, bits }: Value, radix?: Radix): string {
  const inHex = radix ? radix === "hex" : digits !== undefined;
  const hexText = BigInt.asUintN(bits ?? 8 * type.size, value)
    .toString(16)
    .toUpperCase();
  const number = inHex ? `0x${hexText.padStart(digits ?? 1, "0")}` : String(value);
  if (isCharacter(type)) return `${number} ${quoted(Uint8Array.of(Number(value)), "'")}`;
  const truth = type.shownAs === "truth" ? ["false", "true"][Number(value)] : undefined;
  const name = type.enumerators ? enumeratorText(value, type.enumerators) : truth;
  if (name !== undefined) return radix ? `${number} (${name})` : name;
  return withMeaning(number, Number(value), field);
}

function addressText({ symbols, machine }: Target, address: number, target: Type, radix?: Radix): string {
  const number = radix === "decimal" ? String(address) : hex(address);
  if (address === 0 && target.kind !== "function") return number;
  const bytes = isCharacter(target) ? machine.space.peek(address, LONGEST_STRING) : undefined;
  if (bytes?.length) return `${number} ${stringText(bytes, false)}`;
  // A bare label, such as the top of a stack, says nothing of the data that follows it.
  const symbol = address === 0 ? undefined : symbols.holding(address);
  const isNamed = symbol && (symbol.size > 0 || symbol.address === address || target.kind === "function");
  return isNamed ? `${number} <${symbols.describe(address)}>` : number;
}

class Writer {
  private room = SUMMARY;

  constructor(
    private readonly target: Target,
    private readonly radix?: Radix,
  ) {}

  text(given: Value): string {
    const datum = referent(this.target, given);
    const { type } = datum;
    if (type.kind === "array") return this.array(datum, type);
    if (type.kind === "pointer") return this.pointer(datum, type);
    if (type.kind === "function") return addressText(this.target, addressOf(datum), type, this.radix);
    if (type.kind === "record") {
      const members = type.members();
      if (members.length === 0 && type.size === 0) return "<incomplete type>";
      return this.list(members.length, (i) => [members[i].name, memberOf(this.target, datum, members[i])]);
    }
    const { value } = operandOf(datum);
    return type.kind === "integer"
      ? integerText(BigInt(value), type, datum, this.radix)
      : floatText(Number(value), type.size);
  }

  safeText(datum: Value): string {
    try {
      return this.text(datum);
    } catch (error) {
      if (error instanceof InputError) return `<${error.message}>`;
      throw error;
    }
  }

  private pointer(datum: Value, type: PointerType): string {
    if (datum.storage.pointee?.(0)) return "<synthetic pointer>";
    return addressText(this.target, Number(operandOf(datum).value), type.target, this.radix);
  }

  private array(datum: Value, { element, count = 0 }: ArrayType): string {
    if (count === 0) return addressText(this.target, addressOf(datum), element, this.radix);
    // Bytes that are not called char are more often numbers than text.
    if (isCharacter(element) && /(?<!signed )char$/.test(element.prefix) && !this.radix)
      return stringText(datum.storage.read(0, Math.min(count, LONGEST_STRING)), count <= LONGEST_STRING);
    const first = pointee(
      this.target,
      datum,
      element.kind === "integer" && element.size === 1 && isCharacter(element)
        ? { ...element, shownAs: undefined }
        : element,
    );
    return this.list(count, (i) => ["", neighbour(first, i)]);
  }

  private list(count: number, part: (index: number) => [string, Value]): string {
    const [texts, values]: string[][] = [[], []];
    this.room -= 2;
    while (texts.length < count && this.room > 0) {
      const [name, datum] = part(texts.length);
      const before = this.room;
      values.push(this.safeText(datum));
      texts.push((name && `${name} = `) + values[values.length - 1]);
      this.room = before - texts[texts.length - 1].length - 2;
    }
    if (
      values.length > 0 &&
      values.every((value) => value === "<optimised out>") &&
      (texts.length === count || count > SUMMARY)
    )
      return values[0];
    return `{${[...texts, ...(texts.length < count ? ["…"] : [])].join(", ")}}`;
  }
}

/** A number comes first, then what it means. Throws if nothing of the value can be read. */
export const textOf = (target: Target, datum: Value, radix?: Radix): string => new Writer(target, radix).text(datum);

/** Says in angle brackets why a value cannot be read. */
export const safeTextOf = (target: Target, datum: Value, radix?: Radix): string =>
  new Writer(target, radix).safeText(datum);
