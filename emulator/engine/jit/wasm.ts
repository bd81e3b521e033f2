// A small WebAssembly assembler: just the part of the binary format that the JIT needs.
//
// Code is built as nested expressions: `i32.add(get(0), int(1))` is the bytes that leave the sum on the stack. Nothing
// is evaluated or shared, so using one `Code` value twice emits its instructions twice. `instantiate` wraps one
// function in a module and compiles it.

/** Identifies a block or a loop as a branch target. Any object will do, since only its identity matters. */
export type Label = object;

/**
 * An item that is more than a literal byte: an `i32.const`, the start or end of a labelled block, the depth of a
 * branch's label, raw bytes or a branch hint. All kinds have the same two properties, which keeps `Writer` monomorphic.
 */
type Directive =
  | { readonly kind: "int"; readonly value: number }
  | { readonly kind: "open" | "depth"; readonly value: Label }
  | { readonly kind: "bytes"; readonly value: Uint8Array }
  | { readonly kind: "end" | "unlikely"; readonly value: undefined };

/**
 * A tree that flattens to bytes. A number from 0 to 255 is that byte, and a negative number `~n` is n in unsigned
 * LEB128. Lists are read only by `instantiate`, so a list can be a placeholder that is filled in later.
 */
export type Code = number | readonly Code[] | Directive;

export const enum Type {
  I32 = 0x7f,
  I64 = 0x7e,
  F64 = 0x7c,
  V128 = 0x7b,
}

const END: Directive = { kind: "end", value: undefined };
const UNLIKELY: Directive = { kind: "unlikely", value: undefined };
const NO_RESULT = 0x40;
const END_OPCODE = 0x0b;

const unsigned = (value: number): Code => ~value;
const openLabel = (value: Label): Directive => ({ kind: "open", value });
const labelDepth = (value: Label): Directive => ({ kind: "depth", value });

function signedLeb128(value: bigint): Code {
  return value >= -64n && value < 64n
    ? Number(value & 0x7fn)
    : [Number(value & 0x7fn) | 0x80, signedLeb128(value >> 7n)];
}

/** The commonest code is allocated once. Otherwise compiling a large region is dominated by garbage collection. */
const ZERO: Directive = { kind: "int", value: 0 };
const LOCAL_GETS = Array.from({ length: 128 }, (_, local) => [0x20, local]);

// Constants: i32, i64 and f64.
export const int = (value: number): Code => ({ kind: "int", value: value | 0 });
export const long = (value: bigint): Code => [0x42, signedLeb128(BigInt.asIntN(64, value))];
export const double = (value: number): Code => [0x44, ...new Uint8Array(Float64Array.of(value).buffer)];

// Locals.
export const get = (local: number): Code => LOCAL_GETS[local];
export const set = (local: number, value: Code): Code => [value, 0x21, unsigned(local)];
export const tee = (local: number, value: Code): Code => [value, 0x22, unsigned(local)];

const unary =
  (opcode: Code) =>
  (a: Code): Code => [a, opcode];
const binary =
  (opcode: Code) =>
  (a: Code, b: Code): Code => [a, b, opcode];
/** A load or store accesses `base + offset`, where `offset` is a constant. Without a base, it is the address. */
const loadOp =
  (opcode: number) =>
  (offset: number, base: Code = ZERO): Code => [base, opcode, 0, unsigned(offset)];
const storeOp =
  (opcode: number) =>
  (offset: number, value: Code, base: Code = ZERO): Code => [base, value, opcode, 0, unsigned(offset)];

/** Operations are signed unless their name ends in U. The narrow loads zero-extend. */
// prettier-ignore
export const i32 = {
  eqz: unary(0x45), eq: binary(0x46), ne: binary(0x47), lt: binary(0x48), ltU: binary(0x49), gt: binary(0x4a),
  gtU: binary(0x4b), leU: binary(0x4d), clz: unary(0x67), ctz: unary(0x68), popcnt: unary(0x69),
  add: binary(0x6a), sub: binary(0x6b), mul: binary(0x6c),
  div: binary(0x6d), divU: binary(0x6e), and: binary(0x71), or: binary(0x72), xor: binary(0x73), shl: binary(0x74),
  shr: binary(0x75), shrU: binary(0x76), rotl: binary(0x77), rotr: binary(0x78), fromI64: unary(0xa7),
  truncate: unary(0xaa), extend8: unary(0xc0), extend16: unary(0xc1), bitsOfSingle: unary([0xb6, 0xbc]),
  load: loadOp(0x28), load8: loadOp(0x2d), load16: loadOp(0x2f),
  store: storeOp(0x36), store8: storeOp(0x3a), store16: storeOp(0x3b),
};

/** `from` and `fromU` extend an i32, and `bitsOf` reinterprets an f64. */
// prettier-ignore
export const i64 = {
  ne: binary(0x52), gt: binary(0x55), geU: binary(0x5a),
  add: binary(0x7c), sub: binary(0x7d), mul: binary(0x7e), or: binary(0x84),
  shl: binary(0x86), shr: binary(0x87), from: unary(0xac), fromU: unary(0xad), bitsOf: unary(0xbd),
  load: loadOp(0x29), store: storeOp(0x37),
};

/** `toSingle` rounds to single precision, and leaves the result as an f64. */
// prettier-ignore
export const f64 = {
  eq: binary(0x61), ne: binary(0x62), lt: binary(0x63), gt: binary(0x64), abs: unary(0x99), neg: unary(0x9a),
  add: binary(0xa0), sub: binary(0xa1), mul: binary(0xa2), div: binary(0xa3), fromI32: unary(0xb7),
  toSingle: unary([0xb6, 0xbb]), fromSingleBits: unary([0xbe, 0xbb]), fromBits: unary(0xbf),
  load: loadOp(0x2b), store: storeOp(0x39),
};

const simd = (opcode: number): Code => [0xfd, unsigned(opcode)];

/** SIMD on four i32 lanes. A comparison gives all ones or zero in each lane. */
// prettier-ignore
export const v128 = {
  splat: unary(simd(0x11)), eq: binary(simd(0x37)), gt: binary(simd(0x3b)), and: binary(simd(0x4e)),
  andNot: binary(simd(0x4f)), or: binary(simd(0x50)), add: binary(simd(0xae)), shrU: binary(simd(0xad)),
  bitmask: unary(simd(0xa4)),
  constant: (words: readonly number[]): Code => [simd(0x0c), ...new Uint8Array(Int32Array.from(words).buffer)],
  bitSelect: (yes: Code, no: Code, mask: Code): Code => [yes, no, mask, simd(0x52)],
  /** Picks four lanes: 0 to 3 are those of `a`, and 4 to 7 are those of `b`. */
  shuffle: (a: Code, b: Code, lanes: readonly number[]): Code =>
    [a, b, simd(0x0d), lanes.map((lane) => [0, 1, 2, 3].map((byte) => 4 * lane + byte))],
  load: (offset: number, base: Code): Code => [base, simd(0x00), 0, unsigned(offset)],
  store: (offset: number, value: Code, base: Code): Code => [base, value, simd(0x0b), 0, unsigned(offset)],
  /** Reverses the bytes of each word. */
  byteSwap: (words: Code): Code => [words, words, simd(0x0d), Array.from({ length: 16 }, (_, i) => i ^ 3)],
};

/** `a * c + b` on doubles, with relaxed SIMD's `f64x2.relaxed_madd`. The host may lack it, or round twice. */
export function multiplyAdd(a: Code, c: Code, b: Code): Code {
  return [[a, c, b].map((operand) => [operand, simd(0x14)]), simd(0x107), simd(0x21), 0];
}

export const select = (condition: Code, yes: Code, no: Code): Code => [yes, no, condition, 0x1b];
export const block = (label: Label, ...body: Code[]): Code => [0x02, NO_RESULT, openLabel(label), body, END];
export const loop = (label: Label, ...body: Code[]): Code => [0x03, NO_RESULT, openLabel(label), body, END];
export const branch = (label: Label): Code => [0x0c, labelDepth(label)];
export const branchIf = (condition: Code, label: Label): Code => [condition, 0x0d, labelDepth(label)];
export const ret = (value: Code): Code => [value, 0x0f];
export const call = (index: number, ...args: Code[]): Code => [args, 0x10, index];
/** Calls a function of the imported table. All of those take two i32s. */
export const callIndirect = (index: Code, ...args: Code[]): Code => [args, index, 0x11, 0, 0];

/** `if`, with an optional `else`. */
export function when(condition: Code, yes: Code, no?: Code): Code {
  return [condition, 0x04, NO_RESULT, openLabel(END), yes, no === undefined ? [] : [0x05, no], END];
}

/** `if`, with a branch hint that makes the host move the body out of the hot path. */
export const ifUnlikely = (condition: Code, yes: Code): Code => when([condition, UNLIKELY], yes);

/** `br_table`. The last label is also the default. */
export function branchTable(index: Code, labels: readonly Label[]): Code {
  return [index, 0x0e, unsigned(labels.length - 1), labels.map(labelDepth)];
}

/**
 * Nested blocks in the shape of a C `switch`: `labels[i]` marks the start of `parts[i]`. `entry` branches to one of the
 * parts. Each part falls through to the next, and may branch to any later one.
 */
export function switchBlocks(entry: Code, labels: readonly Label[], parts: readonly Code[]): Code {
  const opened = labels.toReversed().map((label) => [0x02, NO_RESULT, openLabel(label)]);
  return [opened, entry, parts.map((part) => [END, part])];
}

const MAX_LEB128_BYTES = 5;
const isList = (code: Code): code is readonly Code[] => Array.isArray(code);

/** Flattens `Code` into bytes, and resolves labels to branch depths. */
class Writer {
  /**
   * The branch hints, as three items each: the branch's byte offset, the hint's length (1) and its value (0, unlikely).
   */
  readonly hints: Code[] = [];
  private buffer = new Uint8Array(1024);
  private length = 0;
  private depth = 0;
  private readonly depths = new Map<Label, number>();

  get bytes(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  write(code: Code): this {
    if (typeof code === "number") this.writeNumber(code);
    else if (!isList(code)) this.writeDirective(code);
    else
      for (let i = 0; i < code.length; i++) {
        const part = code[i];
        if (typeof part === "number") this.writeNumber(part);
        else this.write(part);
      }
    return this;
  }

  private writeNumber(code: number): void {
    const buffer = this.reserve(MAX_LEB128_BYTES);
    let value = code < 0 ? ~code : code;
    if (code < 0) for (; value >= 0x80; value >>>= 7) buffer[this.length++] = value | 0x80;
    buffer[this.length++] = value;
  }

  private writeDirective({ kind, value }: Directive): void {
    switch (kind) {
      case "int": {
        const buffer = this.reserve(1 + MAX_LEB128_BYTES);
        let rest = value;
        buffer[this.length++] = 0x41;
        for (; rest < -64 || rest >= 64; rest >>= 7) buffer[this.length++] = rest | 0x80;
        buffer[this.length++] = rest & 0x7f;
        return;
      }
      case "open":
        this.depths.set(value, ++this.depth);
        return;
      case "depth":
        return this.writeNumber(~(this.depth - (this.depths.get(value) ?? NaN)));
      case "end":
        this.depth--;
        return this.writeNumber(END_OPCODE);
      case "unlikely":
        this.hints.push(unsigned(this.length), 1, 0);
        return;
      case "bytes":
        this.reserve(value.length).set(value, this.length);
        this.length += value.length;
    }
  }

  private reserve(count: number): Uint8Array {
    if (this.length + count <= this.buffer.length) return this.buffer;
    const larger = new Uint8Array(4 * (this.length + count));
    larger.set(this.buffer);
    return (this.buffer = larger);
  }
}

/** A function that takes `parameters` i32s and returns one. */
export interface WasmFunction {
  readonly parameters: number;
  readonly locals: readonly (readonly [count: number, type: Type])[];
  readonly body: Code;
}

const withLength = ({ bytes }: Writer): Code => [unsigned(bytes.length), { kind: "bytes", value: bytes }];
const vector = (items: Code[]): Code => [items.length, items];
const encodeName = (text: string): Code => [text.length, Array.from(text, (letter) => letter.charCodeAt(0))];

const enum Section {
  Custom = 0,
  Type = 1,
  Import = 2,
  Function = 3,
  Export = 7,
  Code = 10,
}

const enum ExternalKind {
  Function,
  Table,
  Memory,
}

const MAGIC_AND_VERSION = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const FUNCTION_TYPE = 0x60;
const FUNCREF = 0x70;
/** A minimum size of zero, and no maximum. */
const ANY_SIZE = [0, 0];
const UNREACHABLE = 0x00;

/** A compiled function, or a JavaScript one that compiled code calls. Its `length` must be its number of parameters. */
export type Callable = (...args: number[]) => number;

/**
 * Compiles a module with one function, and returns the function. `call(i)` in its body calls `helpers[i]`, and
 * `callIndirect` goes through `table`.
 */
export function instantiate(
  { parameters, locals, body }: WasmFunction,
  memory: WebAssembly.Memory,
  { table, helpers = [] }: { table?: WebAssembly.Table; helpers?: readonly Callable[] } = {},
): Callable {
  const signature = (count: number): Code => [FUNCTION_TYPE, count, Array<Code>(count).fill(Type.I32), 1, Type.I32];
  const code = new Writer().write([
    locals.length,
    locals.map(([count, type]) => [unsigned(count), type]),
    body,
    UNREACHABLE,
    END_OPCODE,
  ]);
  const imports = [
    [encodeName("e"), encodeName("m"), ExternalKind.Memory, ANY_SIZE],
    ...(table ? [[encodeName("e"), encodeName("t"), ExternalKind.Table, FUNCREF, ANY_SIZE]] : []),
    ...helpers.map((_, i) => [encodeName("h"), encodeName(String(i)), ExternalKind.Function, i + 2]),
  ];
  // Imported functions are numbered first.
  const functionIndex = helpers.length;
  const branchHints = vector([[functionIndex, unsigned(code.hints.length / 3), code.hints]]);
  const sections: [Section, Code][] = [
    // Type 0 is that of the table's functions, type 1 is this function's, and the helpers' follow.
    [Section.Type, vector([2, parameters, ...helpers.map(({ length }) => length)].map(signature))],
    [Section.Import, vector(imports)],
    [Section.Function, vector([1])],
    [Section.Export, vector([[encodeName("f"), ExternalKind.Function, functionIndex]])],
    [Section.Custom, [encodeName("metadata.code.branch_hint"), branchHints]],
    [Section.Code, vector([withLength(code)])],
  ];
  const { bytes } = new Writer().write([
    MAGIC_AND_VERSION,
    sections.map(([id, content]) => [id, withLength(new Writer().write(content))]),
  ]);
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes.slice()), {
    e: { m: memory, ...(table && { t: table }) },
    h: Object.fromEntries(helpers.entries()),
  });
  return exports.f as Callable;
}
