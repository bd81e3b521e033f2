// Rewrites a WebAssembly module so that its loops burn fuel, and trap when there is none left. QuickJS can interrupt
// JavaScript by itself, but not its own C code, such as a regular expression that backtracks for years.

const SECTION = { global: 6, export: 7, code: 10 };
const HEADER_BYTES = 8;
const LOOP = 0x03;
/** The name of the exported global that holds the fuel. */
export const FUEL_EXPORT = "fuel";

function leb128(value: number): Uint8Array {
  const bytes: number[] = [];
  for (; value >= 0x80; value >>>= 7) bytes.push((value & 0x7f) | 0x80);
  return Uint8Array.of(...bytes, value);
}

const withLength = (bytes: Uint8Array): Uint8Array[] => [leb128(bytes.length), bytes];

class Reader {
  position = 0;

  constructor(readonly bytes: Uint8Array) {}

  get isDone(): boolean {
    return this.position >= this.bytes.length;
  }

  byte(): number {
    return this.bytes[this.position++];
  }

  /** Reads an unsigned LEB128 number. It also serves to skip a signed one. */
  number(): number {
    for (let value = 0, shift = 0; ; shift += 7) {
      const byte = this.byte();
      value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
  }

  /** Reads bytes that are preceded by their length. */
  block(): Uint8Array {
    const length = this.number();
    return this.bytes.subarray(this.position, (this.position += length));
  }

  skipNumbers(count: number): void {
    while (count-- > 0) this.number();
  }

  /** Skips an instruction of WebAssembly 1.0, or one that extends a sign, and returns its opcode. */
  instruction(): number {
    const opcode = this.byte();
    const within = (first: number, last: number): boolean => opcode >= first && opcode <= last;
    // Blocks, branches, calls, variables, memory.size, memory.grow and integer constants.
    if (within(0x20, 0x24) || within(0x3f, 0x42) || within(2, 4) || within(0x0c, 0x0d) || opcode === 0x10)
      this.number();
    // Loads, stores and call_indirect.
    else if (within(0x28, 0x3e) || opcode === 0x11) this.skipNumbers(2);
    // br_table.
    else if (opcode === 0x0e) this.skipNumbers(this.number() + 1);
    // Floating-point constants.
    else if (within(0x43, 0x44)) this.position += opcode === 0x43 ? 4 : 8;
    else if (opcode > 0xc4) throw new Error(`unknown WebAssembly opcode ${opcode}`);
    return opcode;
  }
}

function meterFunction(body: Uint8Array, burn: Uint8Array): Uint8Array {
  const reader = new Reader(body);
  // The locals are pairs of a count and a type.
  reader.skipNumbers(2 * reader.number());
  const parts: Uint8Array[] = [];
  let copied = 0;
  while (!reader.isDone)
    if (reader.instruction() === LOOP) parts.push(body.subarray(copied, (copied = reader.position)), burn);
  return Buffer.concat([...parts, body.subarray(copied)]);
}

/** The module must define globals, and import none. */
export function addFuelMeter(module: Uint8Array): Uint8Array<ArrayBuffer> {
  const sections = new Reader(module.subarray(HEADER_BYTES));
  const output = [module.subarray(0, HEADER_BYTES)];
  let fuel = 0;
  while (!sections.isDone) {
    const id = sections.byte();
    let content = sections.block();
    const items = new Reader(content);
    const count = items.number();
    const append = (...item: number[]): Uint8Array =>
      Buffer.concat([leb128(count + 1), items.bytes.subarray(items.position), Uint8Array.from(item)]);
    if (id === SECTION.global) {
      fuel = count;
      // (global (mut i32) (i32.const 0))
      content = append(0x7f, 1, 0x41, 0, 0x0b);
    } else if (id === SECTION.export) content = append(FUEL_EXPORT.length, ...Buffer.from(FUEL_EXPORT), 3, fuel);
    else if (id === SECTION.code) {
      // if (fuel <= 0) unreachable; fuel -= 1
      const burn = Uint8Array.of(0x23, fuel, 0x41, 0, 0x4c, 0x04, 0x40, 0, 0x0b, 0x23, fuel, 0x41, 1, 0x6b, 0x24, fuel);
      const bodies = Array.from({ length: count }, () => withLength(meterFunction(items.block(), burn)));
      content = Buffer.concat([leb128(count), ...bodies.flat()]);
    }
    output.push(Uint8Array.of(id), ...withLength(content));
  }
  return Buffer.concat(output);
}
