import type { Socket } from "./socket";

/** A short FIFO of integers, stored in a device's state. The caller must check for overflow and underflow. */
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

  /** The items, oldest first. This is a view of the state, and not a copy. */
  get all(): Int32Array {
    return this.items.subarray(0, this.length);
  }

  push(item: number): void {
    this.items[this.count[0]++] = item;
  }

  shift(): number {
    const { first } = this;
    this.items.copyWithin(0, 1, this.count[0]--);
    return first;
  }

  /** Empties the queue, and returns the items that it held. */
  drain(): number[] {
    const drained = [...this.all];
    this.count[0] = 0;
    return drained;
  }
}
