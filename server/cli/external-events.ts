/** 128 plus the number of the signal, as a shell reports it. */
const SIGNAL_EXIT_CODES = { SIGINT: 130, SIGTERM: 143 };
/** How often to check for signals. Checking after every slice would slow JIT-compiled code by a few percent. */
const SIGNAL_POLL_MILLISECONDS = 20;

/** Lets a run sleep until something happens outside the chip: input, JTAG traffic, a signal or a failed write. */
export class ExternalEvents {
  /** Set once something outside the chip, such as a signal, has asked the run to end. */
  exitCode?: number;
  handlesSignals = false;
  private nextPoll = 0;
  private wake?: () => void;

  /** Catches SIGINT and SIGTERM, so that the run can finish its files. Repeating the signal kills the process. */
  handleSignals(): void {
    this.handlesSignals = true;
    for (const signal of ["SIGINT", "SIGTERM"] as const) process.once(signal, () => this.onSignal(signal));
  }

  /** True if it is time to give the event loop a turn, without which no signal handler can run. */
  shouldPoll(): boolean {
    if (!this.handlesSignals || performance.now() < this.nextPoll) return false;
    this.nextPoll = performance.now() + SIGNAL_POLL_MILLISECONDS;
    return true;
  }

  onSignal(name: keyof typeof SIGNAL_EXIT_CODES): void {
    this.requestExit(SIGNAL_EXIT_CODES[name]);
  }

  requestExit(exitCode: number): void {
    this.exitCode ??= exitCode;
    this.notify();
  }

  /** Ends the `wait` in progress, if any. */
  notify(): void {
    this.wake?.();
  }

  /** Resolves at the next `notify`, or after the timeout if one is given. */
  async wait(milliseconds?: number): Promise<void> {
    const timer = milliseconds === undefined ? undefined : setTimeout(() => this.notify(), milliseconds);
    await new Promise<void>((resolve) => (this.wake = resolve));
    clearTimeout(timer);
  }
}
