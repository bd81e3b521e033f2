// Just enough of WebAssembly's binary format. An expression is the code that leaves its value on the stack.

/** Names a block or a loop, for branches. */
export type Label = object;

/** What takes the writer more than a byte. There is one shape for all, which keeps the writer quick. */
type Mark =
  | { readonly kind: "int"; readonly value: number }
  | { readonly kind: "open" | "to"; readonly value: Label }
  | { readonly kind: "bytes"; readonly value: Uint8Array }
  | { readonly kind: "end" | "unlikely"; readonly value: undefined };

/** A number is a byte, or if negative, the complement of an unsigned one. A list may still grow until the module is made. */
export type Code = number | readonly Code[] | Mark;

export const enum Type {
  I32 = 0x7f,
  I64 = 0x7e,
  F64 = 0x7c,
  V128 = 0x7b,
}

const END: Mark = { kind: "end", value: undefined };
const UNLIKELY: Mark = { kind: "unlikely", value: undefined };
const NO_RESULT = 0x40;

const unsigned = (value: number): Code => ~value;
const open = (value: Label): Mark => ({ kind: "open", value });
const to = (value: Label): Mark => ({ kind: "to", value });

function signedBig(value: bigint): Code {
  return value >= -64n && value < 64n ? Number(value & 0x7fn) : [Number(value & 0x7fn) | 0x80, signedBig(value >> 7n)];
}

/** The commonest code is made once: a large region would spend much of its time collecting the copies. */
const ZERO: Mark = { kind: "int", value: 0 };
const GETS = Array.from({ length: 128 }, (_, local) => [0x20, local]);

export const int = (value: number): Code => ({ kind: "int", value: value | 0 });
export const long = (value: bigint): Code => [0x42, signedBig(BigInt.asIntN(64, value))];
export const double = (value: number): Code => [0x44, ...new Uint8Array(Float64Array.of(value).buffer)];

export const get = (local: number): Code => GETS[local];
export const set = (local: number, value: Code): Code => [value, 0x21, unsigned(local)];
export const tee = (local: number, value: Code): Code => [value, 0x22, unsigned(local)];

const unary =
  (opcode: Code) =>
  (a: Code): Code => [a, opcode];
const binary =
  (opcode: Code) =>
  (a: Code, b: Code): Code => [a, b, opcode];
/** Without a base, the offset is the address. */
const loading =
  (opcode: number) =>
  (offset: number, base: Code = ZERO): Code => [base, opcode, 0, unsigned(offset)];
const storing =
  (opcode: number) =>
  (offset: number, value: Code, base: Code = ZERO): Code => [base, value, opcode, 0, unsigned(offset)];

// prettier-ignore
export const i32 = {
  eqz: unary(0x45), eq: binary(0x46), ne: binary(0x47), lt: binary(0x48), ltU: binary(0x49), gt: binary(0x4a),
  gtU: binary(0x4b), leU: binary(0x4d), clz: unary(0x67), ctz: unary(0x68), popcnt: unary(0x69),
  add: binary(0x6a), sub: binary(0x6b), mul: binary(0x6c),
  div: binary(0x6d), divU: binary(0x6e), and: binary(0x71), or: binary(0x72), xor: binary(0x73), shl: binary(0x74),
  shr: binary(0x75), shrU: binary(0x76), rotl: binary(0x77), rotr: binary(0x78), fromI64: unary(0xa7),
  truncate: unary(0xaa), extend8: unary(0xc0), extend16: unary(0xc1), bitsOfSingle: unary([0xb6, 0xbc]),
  load: loading(0x28), load8: loading(0x2d), load16: loading(0x2f),
  store: storing(0x36), store8: storing(0x3a), store16: storing(0x3b),
};

// prettier-ignore
export const i64 = {
  ne: binary(0x52), gt: binary(0x55), geU: binary(0x5a), add: binary(0x7c), sub: binary(0x7d), mul: binary(0x7e), or: binary(0x84),
  shl: binary(0x86), shr: binary(0x87), from: unary(0xac), fromU: unary(0xad), bitsOf: unary(0xbd),
  load: loading(0x29), store: storing(0x37),
};

// prettier-ignore
export const f64 = {
  eq: binary(0x61), ne: binary(0x62), lt: binary(0x63), gt: binary(0x64), abs: unary(0x99), neg: unary(0x9a),
  add: binary(0xa0), sub: binary(0xa1), mul: binary(0xa2), div: binary(0xa3), fromI32: unary(0xb7),
  toSingle: unary([0xb6, 0xbb]), fromSingleBits: unary([0xbe, 0xbb]), fromBits: unary(0xbf),
  load: loading(0x2b), store: storing(0x39),
};

const simd = (opcode: number): Code => [0xfd, unsigned(opcode)];

/** Four words at once. A comparison gives all ones or zero in each lane. */
// prettier-ignore
export const v128 = {
  splat: unary(simd(0x11)), eq: binary(simd(0x37)), gt: binary(simd(0x3b)), and: binary(simd(0x4e)),
  andNot: binary(simd(0x4f)), or: binary(simd(0x50)), add: binary(simd(0xae)), shrU: binary(simd(0xad)),
  signs: unary(simd(0xa4)),
  of: (words: readonly number[]): Code => [simd(0x0c), ...new Uint8Array(Int32Array.from(words).buffer)],
  select: (yes: Code, no: Code, mask: Code): Code => [yes, no, mask, simd(0x52)],
  /** Four of the eight words of two vectors. */
  pick: (a: Code, b: Code, lanes: readonly number[]): Code =>
    [a, b, simd(0x0d), lanes.map((lane) => [0, 1, 2, 3].map((byte) => 4 * lane + byte))],
  load: (offset: number, base: Code): Code => [base, simd(0x00), 0, unsigned(offset)],
  store: (offset: number, value: Code, base: Code): Code => [base, value, simd(0x0b), 0, unsigned(offset)],
  /** Reverses the bytes of each word. */
  swapped: (words: Code): Code => [words, words, simd(0x0d), Array.from({ length: 16 }, (_, i) => i ^ 3)],
};

/** From relaxed SIMD. The engine may lack it, or round twice. */
export function multiplyAdd(a: Code, c: Code, b: Code): Code {
  return [[a, c, b].map((operand) => [operand, simd(0x14)]), simd(0x107), simd(0x21), 0];
}

export const select = (condition: Code, yes: Code, no: Code): Code => [yes, no, condition, 0x1b];
export const block = (label: Label, ...body: Code[]): Code => [0x02, NO_RESULT, open(label), body, END];
export const loop = (label: Label, ...body: Code[]): Code => [0x03, NO_RESULT, open(label), body, END];
export const branch = (label: Label): Code => [0x0c, to(label)];
export const branchIf = (condition: Code, label: Label): Code => [condition, 0x0d, to(label)];
export const leave = (value: Code): Code => [value, 0x0f];
export const call = (index: number, ...args: Code[]): Code => [args, 0x10, index];
/** To a function of the table, which has the module's first signature. */
export const callIndirect = (index: Code, ...args: Code[]): Code => [args, index, 0x11, 0, 0];

export function when(condition: Code, yes: Code, no?: Code): Code {
  return [condition, 0x04, NO_RESULT, open(END), yes, no === undefined ? [] : [0x05, no], END];
}

/** Tells the engine to lay this out of the straight way. */
export const rarely = (condition: Code, yes: Code): Code => when([condition, UNLIKELY], yes);

/** The last label takes all further indexes. */
export function branchTable(index: Code, labels: readonly Label[]): Code {
  return [index, 0x0e, unsigned(labels.length - 1), labels.map(to)];
}

/** `entry` branches to one of some parts. Each falls into the next, and may branch to the label of any later one. */
export function ladder(entry: Code, labels: readonly Label[], parts: readonly Code[]): Code {
  const opened = labels.toReversed().map((label) => [0x02, NO_RESULT, open(label)]);
  return [opened, entry, parts.map((part) => [END, part])];
}

const LONGEST_NUMBER = 5;
const isList = (code: Code): code is readonly Code[] => Array.isArray(code);

/** Turns code into bytes. */
class Writer {
  /** Three numbers for each branch that is unlikely. */
  readonly hints: Code[] = [];
  private buffer = new Uint8Array(1024);
  private length = 0;
  private depth = 0;
  private readonly depths = new Map<Label, number>();

  get bytes(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  write(code: Code): this {
    if (typeof code === "number") this.number(code);
    else if (!isList(code)) this.mark(code);
    else
      for (let i = 0; i < code.length; i++) {
        const part = code[i];
        if (typeof part === "number") this.number(part);
        else this.write(part);
      }
    return this;
  }

  private number(code: number): void {
    const buffer = this.room(LONGEST_NUMBER);
    let value = code < 0 ? ~code : code;
    if (code < 0) for (; value >= 0x80; value >>>= 7) buffer[this.length++] = value | 0x80;
    buffer[this.length++] = value;
  }

  private mark({ kind, value }: Mark): void {
    switch (kind) {
      case "int": {
        const buffer = this.room(1 + LONGEST_NUMBER);
        let rest = value;
        buffer[this.length++] = 0x41;
        for (; rest < -64 || rest >= 64; rest >>= 7) buffer[this.length++] = rest | 0x80;
        buffer[this.length++] = rest & 0x7f;
        return;
      }
      case "open":
        return void this.depths.set(value, ++this.depth);
      case "to":
        return this.number(~(this.depth - (this.depths.get(value) ?? NaN)));
      case "end":
        this.depth--;
        return this.number(0x0b);
      case "unlikely":
        return void this.hints.push(unsigned(this.length), 1, 0);
      case "bytes":
        this.room(value.length).set(value, this.length);
        this.length += value.length;
    }
  }

  private room(count: number): Uint8Array {
    if (this.length + count <= this.buffer.length) return this.buffer;
    const larger = new Uint8Array(4 * (this.length + count));
    larger.set(this.buffer);
    return (this.buffer = larger);
  }
}

/** It takes so many i32s, and returns one. */
export interface WasmFunction {
  readonly parameters: number;
  readonly locals: readonly (readonly [count: number, type: Type])[];
  readonly body: Code;
}

const sized = ({ bytes }: Writer): Code => [unsigned(bytes.length), { kind: "bytes", value: bytes }];
const list = (items: Code[]): Code => [items.length, items];
const name = (text: string): Code => [text.length, Array.from(text, (letter) => letter.charCodeAt(0))];

/** A function that has been made, which JavaScript or another can call. Its length is the number of its parameters. */
export type Callable = (...args: number[]) => number;

/** `call` goes to the `helpers`, by their places. Functions of the table take two i32s. */
export function instantiate(
  { parameters, locals, body }: WasmFunction,
  memory: WebAssembly.Memory,
  { table, helpers = [] }: { table?: WebAssembly.Table; helpers?: readonly Callable[] } = {},
): Callable {
  const signature = (count: number): Code => [0x60, count, Array<Code>(count).fill(Type.I32), 1, Type.I32];
  const code = new Writer().write([
    locals.length,
    locals.map(([count, type]) => [unsigned(count), type]),
    body,
    0x00,
    0x0b,
  ]);
  const imports = [
    [name("e"), name("m"), 2, 0, 0],
    ...(table ? [[name("e"), name("t"), 1, 0x70, 0, 0]] : []),
    ...helpers.map((_, i) => [name("h"), name(String(i)), 0, i + 2]),
  ];
  const own = helpers.length;
  const sections: [number, Code][] = [
    [1, list([2, parameters, ...helpers.map(({ length }) => length)].map(signature))],
    [2, list(imports)],
    [3, list([1])],
    [7, list([[name("f"), 0, own]])],
    [0, [name("metadata.code.branch_hint"), list([[own, unsigned(code.hints.length / 3), code.hints]])]],
    [10, list([sized(code)])],
  ];
  const { bytes } = new Writer().write([
    [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0],
    sections.map(([id, content]) => [id, sized(new Writer().write(content))]),
  ]);
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes.slice()), {
    e: { m: memory, ...(table && { t: table }) },
    h: Object.fromEntries(helpers.entries()),
  });
  return exports.f as Callable;
}
