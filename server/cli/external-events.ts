/** As a shell reports them. */
const EXIT_SIGNALLED = { SIGINT: 130, SIGTERM: 143 };
/** A turn of the event loop after every slice would slow compiled code by some percent. */
const SIGNAL_POLL_MILLISECONDS = 20;

/** Lets a run wait, at no cost, until something happens outside the chip. */
export class Activity {
  /** Set once something outside the chip, such as a signal, has asked the run to end. */
  exitCode?: number;
  hearsSignals = false;
  private nextPoll = 0;
  private wake?: () => void;

  /** For a run that has files to finish. A second signal ends it at once. */
  hearSignals(): void {
    this.hearsSignals = true;
    for (const signal of ["SIGINT", "SIGTERM"] as const) process.once(signal, () => this.signal(signal));
  }

  /** Says whether it is time to give the event loop a turn, in which a signal can be heard. */
  shouldPoll(): boolean {
    if (!this.hearsSignals || performance.now() < this.nextPoll) return false;
    this.nextPoll = performance.now() + SIGNAL_POLL_MILLISECONDS;
    return true;
  }

  signal(name: keyof typeof EXIT_SIGNALLED): void {
    this.end(EXIT_SIGNALLED[name]);
  }

  end(exitCode: number): void {
    this.exitCode ??= exitCode;
    this.notify();
  }

  notify(): void {
    this.wake?.();
  }

  async wait(milliseconds?: number): Promise<void> {
    const timer = milliseconds === undefined ? undefined : setTimeout(() => this.notify(), milliseconds);
    await new Promise<void>((resolve) => (this.wake = resolve));
    clearTimeout(timer);
  }
}
