import { ignoredWrite } from "../causes";
import type { Context } from "../context";
import type { MemorySpec } from "./board";
import type { Device, Storage } from "./device";

/** RAM, which powers on as zeros, or flash or ROM, which are all ones until an image is programmed. */
export class Memory implements Device {
  readonly size: number;
  readonly width?: number;
  readonly storage: Storage;

  constructor(
    private readonly context: Context,
    readonly wiring: MemorySpec,
  ) {
    this.size = wiring.size;
    this.width = wiring.width;
    const offset = context.state.memory(wiring.size);
    this.storage = { offset, writable: wiring.type === "ram" };
    if (!this.storage.writable) context.state.bytes.fill(0xff, offset, offset + wiring.size);
  }

  read(offset: number, size: number): number {
    return this.context.state.read(this.storage.offset + offset, size);
  }

  peek(offset: number): number {
    return this.read(offset, 1);
  }

  write(offset: number, size: number, value: number): void {
    const { type, name } = this.wiring;
    if (this.storage.writable) this.context.state.write(this.storage.offset + offset, size, value);
    else
      this.context.warn(ignoredWrite(`"${name}"`, type === "rom" ? "it is a ROM" : "flash commands are not modelled"));
  }
}
