import type { AccessKind } from "../core/access";
import { ignoredWrite } from "../core/causes";
import type { Context } from "../core/context";
import type { MemorySpec } from "./board";
import type { Device, Storage } from "./device";
import { statePrefix } from "./socket";

/** RAM, which powers on as zeros, or ROM, which is all ones where no image is programmed. */
export class Memory implements Device, Storage {
  readonly size: number;
  readonly width?: number;
  readonly offset: number;
  readonly storage: Storage = this;

  constructor(
    protected readonly context: Context,
    readonly wiring: MemorySpec,
    readonly volatile: boolean,
  ) {
    const { state } = context;
    this.size = wiring.size;
    this.width = wiring.width;
    this.offset = state.memory(`${statePrefix(wiring.name)}.memory`, wiring.size);
    const own = state.bytes.subarray(this.offset, this.offset + this.size);
    if (!volatile) own.fill(0xff);
    for (const { address, bytes } of wiring.contents ?? []) own.set(bytes, address);
  }

  isPlain(kind: AccessKind): boolean {
    return this.volatile || kind !== "store";
  }

  read(offset: number, size: number): number {
    return this.context.state.read(this.offset + offset, size);
  }

  peek(offset: number): number {
    return this.context.state.read(this.offset + offset, 1);
  }

  write(offset: number, size: number, value: number): undefined {
    if (this.volatile) this.context.state.write(this.offset + offset, size, value);
    else this.context.warn(ignoredWrite(`"${this.wiring.name}"`, "it is a ROM"));
  }
}
