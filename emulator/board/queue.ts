import type { Socket } from "./socket";

/** A short queue of numbers in a device's state. */
export class Queue {
  private readonly count: Int32Array;
  private readonly items: Int32Array;

  constructor(socket: Socket, name: string, capacity: number) {
    this.count = socket.words(1, `${name}.length`);
    this.items = socket.words(capacity, `${name}.items`);
  }

  get length(): number {
    return this.count[0];
  }

  get first(): number {
    return this.items[0];
  }

  push(item: number): void {
    this.items[this.count[0]++] = item;
  }

  shift(): number {
    const { first } = this;
    this.items.copyWithin(0, 1, this.count[0]--);
    return first;
  }

  /** Empties it, and gives what it held. */
  drain(): number[] {
    const held = [...this.items.subarray(0, this.length)];
    this.count[0] = 0;
    return held;
  }
}
