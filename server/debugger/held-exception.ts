import type { Machine } from "../../emulator/machine";

/**
 * Shows the CPU at the instruction that caused an exception, although the emulator has already taken the exception.
 *
 * When an exception breakpoint is hit, the CPU is at the vector, but the user wants to see the faulting instruction.
 * `hold` therefore puts the PC and MSR back. That state is for display only and is not part of the recorded run, so
 * call `release` before running, replaying or saving the machine.
 */
export class HeldException {
  /** Set while an exception is held: the PC on display, and the real PC and MSR at the vector. */
  private held?: { readonly faultPc: number; readonly vectorPc: number; readonly vectorMsr: number };

  constructor(private readonly machine: Machine) {}

  get isHeld(): boolean {
    return this.held !== undefined;
  }

  /** Sets the PC and MSR to their values from before the latest exception. */
  hold(): void {
    const { cpu } = this.machine;
    const [{ pc, msr }] = this.machine.debug.exceptionFrames;
    this.held = { faultPc: pc, vectorPc: cpu.pc, vectorMsr: cpu.msr };
    cpu.pc = pc;
    cpu.setMsr(msr);
  }

  /**
   * Returns the CPU to the vector of the held exception, or cancels the exception if the user has moved the PC.
   * Returns true if the CPU went to the vector.
   */
  release(): boolean {
    const { held } = this;
    const { cpu } = this.machine;
    if (!held) return false;
    if (cpu.pc !== held.faultPc) {
      this.cancel();
      return false;
    }
    this.held = undefined;
    cpu.pc = held.vectorPc;
    cpu.setMsr(held.vectorMsr);
    return true;
  }

  /** Drops the held exception, if there is one, so that its handler never runs. The PC and MSR stay as shown. */
  cancel(): void {
    if (this.held) this.machine.debug.cancelExceptionFrame();
    this.held = undefined;
  }

  /**
   * Runs the user's `change` inside `record`, which compares the state before and after. The exception is held during
   * `change`, which must see what the user sees, and released for the rest of `record`, which must see the real state.
   */
  recordEdit<Result>(record: (change: () => Result) => Result, change: () => Result): Result {
    let shouldHold = this.release();
    try {
      return record(() => {
        if (shouldHold) this.hold();
        try {
          return change();
        } finally {
          shouldHold = this.release();
        }
      });
    } finally {
      if (shouldHold) this.hold();
    }
  }
}
