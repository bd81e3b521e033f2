import { type Device, offsetIn } from "./board/device";
import { PAGE_SIZE, type State } from "./core/state";
import type { Cache } from "./rcpu/cache";
import type { Bus } from "./siu/bus";
import { ADDRESS_LIMIT } from "./util/bits";
import { hex } from "./util/format";

/** A contiguous range of RAM, ROM or flash, as it is stored in `State.bytes`. */
export interface MemoryExtent {
  /** The offset of the first byte in `State.bytes`. */
  readonly offset: number;
  /**
   * How many bytes are contiguous from there. For external memory, the range ends at the next page boundary at most.
   */
  readonly length: number;
  /** The memory's name as messages print it. */
  readonly name: string;
  /** True for RAM. */
  readonly volatile: boolean;
  /** True for the on-chip SRAM. */
  readonly internal?: boolean;
}

/**
 * The memory map as a debugger or a flash programmer sees it. Accesses through this class ignore protection and take no
 * chip time, and reads have no side effects.
 */
export class AddressSpace {
  constructor(
    private readonly state: State,
    private readonly bus: Bus,
    private readonly cache: Cache,
  ) {}

  /** Reads up to `length` bytes. The result is cut short at the first address where nothing responds. */
  peek(address: number, length: number): Uint8Array {
    const parts: Uint8Array[] = [];
    let done = 0;
    while (done < length && address + done < ADDRESS_LIMIT) {
      const part = this.peekChunk(address + done, length - done);
      if (!part) break;
      parts.push(part);
      done += part.length;
    }
    const bytes = new Uint8Array(done);
    let offset = 0;
    for (const part of parts) {
      bytes.set(part, offset);
      offset += part.length;
    }
    return bytes;
  }

  /** Counts the consecutive bytes from `address`, up to `maxLength`, that `peek` cannot read. */
  unreadableLength(address: number, maxLength: number): number {
    let at = address;
    while (at < address + maxLength && (at >= ADDRESS_LIMIT || !this.peekChunk(at, 1))) {
      // Registers are decoded by the word, and chip selects by the page. Glue logic can select a device within a page.
      const step = this.bus.registerBlock.contains(at) ? 4 : PAGE_SIZE;
      const laterStarts = this.bus.externalMap.glueSpans.map(({ start }) => start).filter((start) => start > at);
      at = Math.min(at + step - (at % step), ...laterStarts);
    }
    return Math.min(at - address, maxLength);
  }

  peekWord(address: number): number | undefined {
    const bytes = this.peek(address, 4);
    return bytes.length === 4 ? new DataView(bytes.buffer).getInt32(0) : undefined;
  }

  /**
   * Writes to RAM, ROM, flash or control registers, and patches any copy in the instruction cache. Stops at the first
   * address that is none of these, and returns the number of bytes written.
   */
  poke(address: number, bytes: Uint8Array): number {
    const length = this.writableLength(address, bytes.length);
    for (let done = 0; done < length;) done += this.pokeChunk(address + done, bytes.subarray(done, length));
    return length;
  }

  /** Writes straight into a memory, as a flash programmer does. The instruction cache is not updated. */
  program(memory: MemoryExtent, bytes: Uint8Array): void {
    this.state.bytes.set(bytes, memory.offset);
    this.bus.compiled.changed.emit();
  }

  /** How many bytes `poke` would write. */
  writableLength(address: number, length: number): number {
    let done = 0;
    while (done < length && address + done < ADDRESS_LIMIT) {
      const at = address + done;
      const count = this.memoryAt(at)?.length ?? (this.bus.registerBlock.peek(at) === undefined ? 0 : 1);
      if (count === 0) break;
      done += count;
    }
    return Math.min(done, length);
  }

  /** The RAM, ROM or flash that the CPU would reach at an address, if there is any. */
  memoryAt(address: number): MemoryExtent | undefined {
    const { sram } = this.bus;
    const sramOffset = sram.locate(address);
    if (sramOffset === undefined) return this.externalMemoryAt(address);
    if (sramOffset === "reserved") return undefined;
    return {
      offset: sram.offset + sramOffset,
      length: sram.size - sramOffset,
      name: "the SRAM",
      volatile: true,
      internal: true,
    };
  }

  /** The external memory that is mapped at an address, even where the SRAM's 32 KB block hides it. */
  externalMemoryAt(address: number): MemoryExtent | undefined {
    const device = this.deviceAt(address);
    if (!device?.storage) return undefined;
    const offset = offsetIn(device, address);
    const length = Math.min(device.size - offset, PAGE_SIZE - (address % PAGE_SIZE));
    return {
      offset: device.storage.offset + offset,
      length,
      name: `"${device.wiring.name}"`,
      volatile: device.storage.volatile,
    };
  }

  /** The end address of the largest RAM in the map, extended over any external RAM that directly follows it. */
  topOfRam(): number | undefined {
    const { sram, externalMap } = this.bus;
    const external = externalMap
      .spans()
      .flatMap(({ start, size, device }) =>
        device?.storage?.volatile ? [{ start, size: Math.min(size, device.size) }] : [],
      );
    const internal = sram.base === undefined ? [] : [{ start: sram.base, size: sram.size }];
    const largest = [...external, ...internal].sort((a, b) => b.size - a.size).at(0);
    if (!largest) return undefined;
    let top = largest.start + largest.size;
    for (const { start, size } of external.sort((a, b) => a.start - b.start)) if (start === top) top += size;
    // The unused part of the SRAM's block may hide the top of an external RAM.
    while (top > largest.start && sram.locate(top - 1) === "reserved") top -= PAGE_SIZE;
    return top;
  }

  /** The memory map on one line, for error messages. */
  describe(): string {
    const { sram, externalMap } = this.bus;
    const spans = externalMap.spans().map((span) => ({
      ...span,
      name: `${span.device ? `"${span.device.wiring.name}"` : "nothing"} on ${span.pin ?? "glue logic"}`,
    }));
    const all = sram.base === undefined ? spans : [...spans, { start: sram.base, size: sram.size, name: "SRAM" }];
    const rows = all
      .sort((a, b) => a.start - b.start)
      .map(({ start, size, name }) => `${hex(start)}-${hex(start + size - 1)} ${name}`);
    return rows.join(", ") || "empty";
  }

  private deviceAt(address: number): Device | undefined {
    return this.bus.registerBlock.contains(address) ? undefined : this.bus.externalMap.deviceAt(address);
  }

  /** Reads one contiguous piece: a range of memory, or a single byte of a device or a register. */
  private peekChunk(address: number, maxLength: number): Uint8Array | undefined {
    const memory = this.memoryAt(address);
    if (memory) return this.state.bytes.subarray(memory.offset, memory.offset + Math.min(maxLength, memory.length));
    const device = this.bus.sram.locate(address) === undefined ? this.deviceAt(address) : undefined;
    const byte = device ? device.peek(offsetIn(device, address)) : this.bus.registerBlock.peek(address);
    return byte === undefined ? undefined : Uint8Array.of(byte);
  }

  /** Writes one contiguous piece: a range of memory, or a word or a byte of a register. Returns its length. */
  private pokeChunk(address: number, bytes: Uint8Array): number {
    const memory = this.memoryAt(address);
    if (memory) {
      const part = bytes.subarray(0, memory.length);
      this.program(memory, part);
      part.forEach((byte, i) => this.cache.patchByte(address + i, byte));
      return part.length;
    }
    const size = address % 4 === 0 && bytes.length >= 4 ? 4 : 1;
    const value = bytes.subarray(0, size).reduce((sum, byte) => (sum << 8) | byte, 0);
    this.bus.registerBlock.edit(address, size, value);
    return size;
  }
}
