// Sends the values that the user gives to inputs. A drag gives far more values than the chip's history should record,
// so one is sent at a time, and only the newest of those that are waiting.

const MIN_INTERVAL_MILLISECONDS = 80;

export interface InputChange {
  readonly id: string;
  readonly value: number;
  /** Comes back with the first frame that shows the result of this change. */
  readonly token: string;
}

export class InputSender {
  /** The newest unsent value of each input, by id. */
  private readonly waiting = new Map<string, number>();
  private unconfirmed?: InputChange;
  private isResting = false;

  constructor(private readonly send: (change: InputChange) => void) {}

  /** The value that the user has given an input, until frames show it. Older frames would pull a slider back. */
  pendingValue(id: string): number | undefined {
    return this.waiting.get(id) ?? (this.unconfirmed?.id === id ? this.unconfirmed.value : undefined);
  }

  set(id: string, value: number): void {
    this.waiting.set(id, value);
    this.sendNext();
  }

  /** Takes the token of the last change that a frame includes. */
  confirm(token: string | undefined): void {
    if (token !== this.unconfirmed?.token) return;
    this.unconfirmed = undefined;
    this.sendNext();
  }

  private sendNext(): void {
    const next = [...this.waiting].at(0);
    if (!next || this.unconfirmed || this.isResting) return;
    const [id, value] = next;
    this.waiting.delete(id);
    this.unconfirmed = { id, value, token: crypto.randomUUID() };
    this.isResting = true;
    setTimeout(() => {
      this.isResting = false;
      this.sendNext();
    }, MIN_INTERVAL_MILLISECONDS);
    this.send(this.unconfirmed);
  }
}
