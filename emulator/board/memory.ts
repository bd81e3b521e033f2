import type { AccessKind } from "../core/access";
import { ignoredWrite } from "../core/causes";
import type { Context } from "../core/context";
import type { MemorySpec } from "./board";
import type { Device, Storage } from "./device";
import { statePrefix } from "./socket";

/** The name of a memory's contents among the pieces of the state. */
export const memoryPieceName = (device: string): string => `${statePrefix(device)}.memory`;

/** RAM, which powers on as zeros, or ROM, which reads as all ones wherever nothing has been programmed. */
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
    this.offset = state.memory(memoryPieceName(wiring.name), wiring.size);
    const array = state.bytes.subarray(this.offset, this.offset + this.size);
    if (!volatile) array.fill(0xff);
    for (const { address, bytes } of wiring.contents ?? []) array.set(bytes, address);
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
