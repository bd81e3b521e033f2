import type { State } from "../core/state";
import type { RegistersSpec } from "./board";
import type { Device } from "./device";
import { statePrefix } from "./socket";

/**
 * The `registers` device: a stub for hardware that is not modelled. Some words have fixed values, and the rest read
 * back what was written.
 */
export class StubRegisters implements Device {
  readonly size: number;
  readonly width?: number;
  private readonly bytes: Uint8Array;
  private readonly view: DataView;
  private readonly fixedOffsets: ReadonlySet<number>;

  constructor(
    state: State,
    readonly wiring: RegistersSpec,
  ) {
    const { size, width, values = [] } = wiring;
    this.size = size;
    this.width = width;
    const start = state.memory(`${statePrefix(wiring.name)}.memory`, size);
    this.bytes = state.bytes.subarray(start, start + size);
    this.view = new DataView(this.bytes.buffer, start, size);
    this.fixedOffsets = new Set(values.map(({ offset }) => offset));
    for (const { offset, value } of values) this.view.setInt32(offset, value);
  }

  peek(offset: number): number {
    return this.bytes[offset];
  }

  read(offset: number, size: number): number {
    return this.bytes.subarray(offset, offset + size).reduce((value, byte) => (value << 8) | byte, 0);
  }

  write(offset: number, size: number, value: number): undefined {
    if (this.fixedOffsets.has(offset & ~3)) return;
    for (let i = 0; i < size; i++) this.bytes[offset + i] = value >>> (8 * (size - 1 - i));
  }
}
