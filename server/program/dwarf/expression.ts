import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import { bigOf } from "../bytes";
import { Reader } from "../byte-reader";
import { bytesOf, type Scalar, scalarOf, type ScalarType, UNSIGNED } from "../types";
import { registerNumber } from "./constants";
import type { Entry } from "./die";
import { typeOf } from "./types";
import type { CompilationUnit } from "./unit";

/** A value on the stack. */
export interface Item {
  readonly value: Scalar;
  readonly type: ScalarType;
}

/** Where some of a variable is. */
type Site =
  | { readonly kind: "memory"; readonly address: number }
  | { readonly kind: "register"; readonly number: number }
  | { readonly kind: "value"; readonly item: Item }
  | { readonly kind: "bytes"; readonly bytes: Uint8Array }
  | { readonly kind: "pointer"; readonly target?: Entry; readonly offset: number }
  | { readonly kind: "nowhere" };

/** Without a size, it is the whole variable. */
export interface Piece {
  readonly site: Site;
  readonly bits?: number;
  readonly bitOffset?: number;
}

/** What an expression can ask of the frame that it is worked out in. */
export interface Surroundings {
  register(number: number, type: ScalarType): Scalar;
  memory(address: number, size: number): Uint8Array;
  frameBase(): number;
  cfa(): number;
  /** What a register or a parameter held when the function was called. */
  entryValue(of: number | Entry | undefined): Item;
}

const MAX_OPERATIONS = 10_000;
/** GCC had these before DWARF 5 gave them numbers. */
const GNU_OPERATIONS: Partial<Record<number, number>> = {
  0xf2: 0xa0,
  0xf3: 0xa3,
  0xf4: 0xa4,
  0xf5: 0xa5,
  0xf6: 0xa6,
  0xf7: 0xa8,
  0xf9: 0xa9,
};

const word = (value: number | bigint): Item => ({ value: BigInt.asUintN(32, BigInt(value)), type: UNSIGNED });

function converted(value: Scalar, type: ScalarType): Item {
  return { value: scalarOf(bytesOf(value, type), type), type };
}

/** The untyped values are signed for all but `mod` and `shr`. */
function signed({ value, type }: Item): Scalar {
  return type === UNSIGNED ? BigInt.asIntN(32, BigInt(value)) : value;
}

function binary(code: number, left: Item, right: Item): Item {
  const [a, b] = [signed(left), signed(right)];
  if (code >= 0x29) return word(Number([a === b, a >= b, a > b, a <= b, a < b, a !== b][code - 0x29]));
  if (typeof a === "number" || typeof b === "number") {
    const [x, y] = [Number(a), Number(b)];
    return converted(code === 0x22 ? x + y : code === 0x1c ? x - y : code === 0x1e ? x * y : x / y, left.type);
  }
  if (b === 0n && (code === 0x1b || code === 0x1d)) throw new InputError("its location divides by zero");
  const count = b < 0n || b > 128n ? 128n : b;
  const results: Partial<Record<number, () => bigint>> = {
    0x1a: () => a & b,
    0x1b: () => a / b,
    0x1c: () => a - b,
    0x1d: () => BigInt(left.value) % BigInt(right.value),
    0x1e: () => a * b,
    0x21: () => a | b,
    0x22: () => a + b,
    0x24: () => a << count,
    0x25: () => BigInt.asUintN(8 * left.type.size, a) >> count,
    0x26: () => BigInt.asIntN(8 * left.type.size, a) >> count,
  };
  return converted(results[code]?.() ?? a ^ b, left.type);
}

/** DWARF's stack machine. */
class Evaluation {
  readonly pieces: Piece[] = [];
  private readonly reader: Reader;
  private site?: Site;

  constructor(
    bytes: Uint8Array,
    private readonly surroundings: Surroundings,
    private readonly unit: CompilationUnit | undefined,
    readonly stack: Item[],
  ) {
    this.reader = new Reader(bytes, "a location");
    for (let count = 0; !this.reader.done; count++) {
      if (count > MAX_OPERATIONS) throw new InputError("its location never ends");
      const code = this.reader.u8();
      const item = this.operate(GNU_OPERATIONS[code] ?? code);
      if (item) stack.push(item);
    }
  }

  takeSite(): Site {
    const site =
      this.site ?? (this.stack.length > 0 ? { kind: "memory", address: this.address() } : { kind: "nowhere" });
    this.site = undefined;
    return site;
  }

  peek(depth = 0): Item {
    const item = this.stack.at(-1 - depth);
    if (!item) throw new InputError("its location is damaged");
    return item;
  }

  private pop(): Item {
    const item = this.peek();
    this.stack.pop();
    return item;
  }

  private address(): number {
    return Number(this.pop().value) >>> 0;
  }

  private entry(offset: number): Entry | undefined {
    return this.unit?.entryAt(this.unit.address + offset);
  }

  private type(): ScalarType {
    const offset = this.reader.uleb();
    const type = offset === 0 ? UNSIGNED : typeOf(this.entry(offset));
    if (type.kind !== "integer" && type.kind !== "float") throw new InputError("its location names no base type");
    return type;
  }

  private based(number: number): Item {
    return word(BigInt(this.surroundings.register(registerNumber(number), UNSIGNED)) + this.reader.bigLeb(true));
  }

  /** Gives what the operation pushes. */
  private operate(code: number): Item | undefined {
    const { reader, surroundings, stack } = this;
    if (code >= 0x08 && code <= 0x0f) {
      const size = 1 << ((code - 8) >> 1);
      return word(code & 1 ? BigInt.asIntN(8 * size, reader.big(size)) : reader.big(size));
    }
    if (code >= 0x30 && code < 0x50) return word(code - 0x30);
    if (code >= 0x70 && code < 0x90) return this.based(code - 0x70);
    if (code >= 0x1a && code <= 0x2e && ![0x1f, 0x20, 0x23, 0x28].includes(code)) {
      const right = this.pop();
      return binary(code, this.pop(), right);
    }
    switch (code) {
      case 0x03: // addr
        return word(reader.u32());
      case 0x06: // deref
      case 0x94: // deref_size
        return word(bigOf(surroundings.memory(this.address(), code === 0x06 ? 4 : reader.u8())));
      case 0x10: // constu
      case 0x11: // consts
        return word(reader.bigLeb(code === 0x11));
      case 0x12: // dup
      case 0x14: // over
      case 0x15: // pick
        return this.peek(code === 0x15 ? reader.u8() : Number(code === 0x14));
      case 0x16: // swap
        this.peek(1);
        return stack.splice(-2, 1)[0];
      case 0x19: // abs
      case 0x1f: // neg
        return code === 0x19 && signed(this.peek()) >= 0 ? undefined : converted(-this.peek().value, this.pop().type);
      case 0x20: // not
        return binary(0x27, this.pop(), word(-1));
      case 0x23: // plus_uconst
        return binary(0x22, this.pop(), word(reader.bigLeb(false)));
      case 0x91: // fbreg
        return word(surroundings.frameBase() + reader.sleb());
      case 0x92: // bregx
        return this.based(reader.uleb());
      case 0x9c: // call_frame_cfa
        return word(surroundings.cfa());
      case 0xa1: // addrx
      case 0xa2: // constx
        return word(this.unit?.indexedAddress(reader.uleb()) ?? 0);
      case 0xa3: // entry_value
        return surroundings.entryValue(registerIn(reader.take(reader.uleb())));
      case 0xfa: // GNU_parameter_ref
        return surroundings.entryValue(this.entry(reader.u32()));
      default:
        if (code >= 0xa4 && code <= 0xa9) return this.typed(code);
        this.arrange(code);
        return undefined;
    }
  }

  private typed(code: number): Item {
    const { reader, surroundings } = this;
    const operand = code === 0xa5 ? reader.uleb() : code === 0xa6 ? reader.u8() : 0;
    const type = this.type();
    if (code === 0xa4) return { value: scalarOf(reader.take(reader.u8()), type), type };
    if (code === 0xa5) return { value: surroundings.register(registerNumber(operand), type), type };
    if (code === 0xa6) return { value: scalarOf(surroundings.memory(this.address(), operand), type), type };
    const item = this.pop();
    return code === 0xa8
      ? converted(item.value, type)
      : { value: scalarOf(bytesOf(item.value, item.type), type), type };
  }

  /** The operations that push nothing. */
  private arrange(code: number): void {
    const { reader, stack, pieces } = this;
    if ((code >= 0x50 && code < 0x70) || code === 0x90)
      this.site = { kind: "register", number: registerNumber(code === 0x90 ? reader.uleb() : code - 0x50) };
    else if (code === 0x13) this.pop();
    else if (code === 0x17) stack.splice(-2, 0, this.pop());
    else if (code === 0x28 || code === 0x2f) {
      const distance = (reader.u16() << 16) >> 16;
      if (code === 0x2f || Number(this.pop().value) !== 0) reader.offset += distance;
    } else if (code === 0x93) pieces.push({ site: this.takeSite(), bits: 8 * reader.uleb() });
    else if (code === 0x9d) pieces.push({ site: this.takeSite(), bits: reader.uleb(), bitOffset: reader.uleb() });
    else if (code === 0x9e) this.site = { kind: "bytes", bytes: reader.take(reader.uleb()) };
    else if (code === 0x9f) this.site = { kind: "value", item: this.pop() };
    else if (code === 0xa0)
      this.site = { kind: "pointer", target: this.unit?.file.entryAt(reader.u32()), offset: reader.sleb() };
    else if (code !== 0x96 && code !== 0xf0)
      throw new InputError(`its location has the unknown operation ${hex(code, 2)}`);
  }
}

/** The register that an expression names, if that is all it does. */
export function registerIn(expression: Uint8Array): number | undefined {
  const reader = new Reader(expression, "a location");
  const code = reader.u8();
  if (code >= 0x50 && code < 0x70) return code - 0x50;
  return code === 0x90 || code === 0xa5 || code === 0xf5 ? reader.uleb() : undefined;
}

export function locate(expression: Uint8Array, surroundings: Surroundings, unit?: CompilationUnit): Piece[] {
  const evaluation = new Evaluation(expression, surroundings, unit, []);
  return evaluation.pieces.length > 0 ? evaluation.pieces : [{ site: evaluation.takeSite() }];
}

/** `first` is on the stack from the start. */
export function calculate(
  expression: Uint8Array,
  surroundings: Surroundings,
  unit?: CompilationUnit,
  first?: number,
): Item {
  return new Evaluation(expression, surroundings, unit, first === undefined ? [] : [word(first)]).peek();
}
