import type { Device } from "./board/device";
import { PAGE_SIZE, type State } from "./core/state";
import type { Cache } from "./rcpu/cache";
import type { Bus } from "./siu/bus";
import { ADDRESS_LIMIT } from "./util/bits";
import { hex } from "./util/format";

/** A run of plain memory: where it lies in the state, and how far it goes on unbroken. */
export interface Stretch {
  readonly offset: number;
  readonly length: number;
  readonly name: string;
  readonly volatile: boolean;
  /** It is the on-chip SRAM. */
  readonly internal?: boolean;
}

/** The memory map as a debugger or a programmer sees it: no protection, no side effect, no time. */
export class AddressSpace {
  constructor(
    private readonly state: State,
    private readonly bus: Bus,
    private readonly cache: Cache,
  ) {}

  /** Stops short at the first address where nothing answers. */
  peek(address: number, length: number): Uint8Array {
    const parts: Uint8Array[] = [];
    let done = 0;
    while (done < length && address + done < ADDRESS_LIMIT) {
      const part = this.peekSome(address + done, length - done);
      if (!part) break;
      parts.push(part);
      done += part.length;
    }
    const bytes = new Uint8Array(done);
    parts.reduce((at, part) => (bytes.set(part, at), at + part.length), 0);
    return bytes;
  }

  /** How many bytes from an address on, up to `most`, `peek` cannot read. */
  gapLength(address: number, most: number): number {
    let at = address;
    while (at < address + most && (at >= ADDRESS_LIMIT || !this.peekSome(at, 1))) {
      const step = this.bus.registerBlock.holds(at) ? 4 : PAGE_SIZE;
      at += step - (at % step);
    }
    return Math.min(at - address, most);
  }

  peekWord(address: number): number | undefined {
    const bytes = this.peek(address, 4);
    return bytes.length === 4 ? new DataView(bytes.buffer).getInt32(0) : undefined;
  }

  /** Writes memories, flash and ROM too, with their copies in the cache; and registers. Returns how many bytes it wrote. */
  poke(address: number, bytes: Uint8Array): number {
    const length = this.writableLength(address, bytes.length);
    for (let done = 0; done < length;) done += this.pokeSome(address + done, bytes.subarray(done, length));
    return length;
  }

  /** Writes straight into a memory, as a device programmer does. The cache is left as it is. */
  program(memory: Stretch, bytes: Uint8Array): void {
    this.state.bytes.set(bytes, memory.offset);
    this.bus.compiled.changed.emit();
  }

  /** How many bytes `poke` would write. */
  writableLength(address: number, length: number): number {
    let done = 0;
    while (done < length && address + done < ADDRESS_LIMIT) {
      const count =
        this.memoryAt(address + done)?.length ?? Number(this.bus.registerBlock.peek(address + done) !== undefined);
      if (count === 0) break;
      done += count;
    }
    return Math.min(done, length);
  }

  /** The plain memory that the CPU would reach at an address. */
  memoryAt(address: number): Stretch | undefined {
    const { sram } = this.bus;
    const inSram = sram.locate(address);
    if (inSram === undefined) return this.externalMemoryAt(address);
    if (inSram === "reserved") return undefined;
    return {
      offset: sram.offset + inSram,
      length: sram.size - inSram,
      name: "the SRAM",
      volatile: true,
      internal: true,
    };
  }

  /** The plain memory that the chip selects give an address, even where the SRAM's block hides it. */
  externalMemoryAt(address: number): Stretch | undefined {
    const device = this.deviceAt(address);
    if (!device?.storage) return undefined;
    const offset = address % device.size;
    const length = Math.min(device.size - offset, PAGE_SIZE - (address % PAGE_SIZE));
    return {
      offset: device.storage.offset + offset,
      length,
      name: `"${device.wiring.name}"`,
      volatile: device.storage.volatile,
    };
  }

  /** The end of the largest RAM in the map, and of any that follow it without a gap. */
  topOfRam(): number | undefined {
    const { sram, chipSelects } = this.bus;
    const external = chipSelects
      .spans()
      .flatMap(({ start, size, device }) =>
        device?.storage?.volatile ? [{ start, size: Math.min(size, device.size) }] : [],
      );
    const internal = sram.base === undefined ? [] : [{ start: sram.base, size: sram.size }];
    const largest = [...external, ...internal].sort((a, b) => b.size - a.size).at(0);
    if (!largest) return undefined;
    let top = largest.start + largest.size;
    for (const { start, size } of external.sort((a, b) => a.start - b.start)) if (start === top) top += size;
    while (top > largest.start && sram.locate(top - 1) === "reserved") top -= PAGE_SIZE;
    return top;
  }

  describe(): string {
    const { sram, chipSelects } = this.bus;
    const spans = chipSelects.spans().map((span) => ({
      ...span,
      name: `${span.device ? `"${span.device.wiring.name}"` : "nothing"} on ${span.pin}`,
    }));
    const all = sram.base === undefined ? spans : [...spans, { start: sram.base, size: sram.size, name: "SRAM" }];
    const rows = all
      .sort((a, b) => a.start - b.start)
      .map(({ start, size, name }) => `${hex(start)}-${hex(start + size - 1)} ${name}`);
    return rows.join(", ") || "empty";
  }

  private deviceAt(address: number): Device | undefined {
    return this.bus.registerBlock.holds(address) ? undefined : this.bus.chipSelects.decode(address)?.device;
  }

  private peekSome(address: number, most: number): Uint8Array | undefined {
    const memory = this.memoryAt(address);
    if (memory) return this.state.bytes.subarray(memory.offset, memory.offset + Math.min(most, memory.length));
    const device = this.bus.sram.locate(address) === undefined ? this.deviceAt(address) : undefined;
    const byte = device ? device.peek(address % device.size) : this.bus.registerBlock.peek(address);
    return byte === undefined ? undefined : Uint8Array.of(byte);
  }

  private pokeSome(address: number, bytes: Uint8Array): number {
    const memory = this.memoryAt(address);
    if (memory) {
      const part = bytes.subarray(0, memory.length);
      this.program(memory, part);
      part.forEach((byte, i) => this.cache.patch(address + i, byte));
      return part.length;
    }
    const size = address % 4 === 0 && bytes.length >= 4 ? 4 : 1;
    const value = bytes.subarray(0, size).reduce((sum, byte) => (sum << 8) | byte, 0);
    this.bus.registerBlock.edit(address, size, value);
    return size;
  }
}
