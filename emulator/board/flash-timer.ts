import type { DeviceTimer, Socket } from "./socket";

const enum Slot {
  /** The chip time at which the timer fires. Zero if it is unknown, as in a snapshot from before it was stored. */
  Deadline,
  /** The time that was left when the timer was suspended, or zero. */
  Remaining,
}

/** Times a flash operation that can be suspended, and later goes on from where it was. */
export class SuspendableTimer {
  private readonly timer: DeviceTimer;
  private readonly seconds: Float64Array;

  constructor(
    private readonly socket: Socket,
    name: string,
    handler: () => void,
  ) {
    this.timer = socket.timer(handler, name);
    this.seconds = socket.doubles({ deadline: Slot.Deadline, remaining: Slot.Remaining }, `${name}Seconds`);
  }

  get pending(): boolean {
    return this.timer.pending;
  }

  /** Starts the timer. The time that a suspended operation has left is kept. */
  after(seconds: number): void {
    this.seconds[Slot.Deadline] = this.socket.seconds + seconds;
    this.timer.after(seconds);
  }

  suspend(): void {
    const deadline = this.seconds[Slot.Deadline];
    this.seconds[Slot.Remaining] = deadline && Math.max(Number.EPSILON, deadline - this.socket.seconds);
    this.timer.cancel();
  }

  /** Runs for the time that was left, or for `wholeSeconds` if the operation had not begun. */
  resume(wholeSeconds: number): void {
    this.after(this.seconds[Slot.Remaining] || wholeSeconds);
    this.seconds[Slot.Remaining] = 0;
  }

  cancel(): void {
    this.timer.cancel();
    this.seconds.fill(0);
  }
}
