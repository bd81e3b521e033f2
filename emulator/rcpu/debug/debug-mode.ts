import type { Context } from "../../core/context";
import { Signal } from "../../core/signal";
import { Stall } from "../../core/stalls";
import type { Field } from "../../spec/register";
import { MODULES } from "../../spec/registers";
import { DER, DPDR, ECR } from "../../spec/registers/development";

/**
 * Sections 8.4 and 8.7: the freeze signal and debug mode (Figure 8-14). Each exception sets its flag in ECR. If DER
 * enables that flag, the chip asserts freeze; and if debug mode was enabled at reset, it enters debug mode too.
 */
export class DebugMode {
  /** Fires for an exception in debug mode, which is reported to the development port and not taken. */
  readonly exceptionReported = new Signal();

  constructor(private readonly context: Context) {
    const { registers, debugEnabled, debugMode } = context;
    // With debug mode enabled, the development registers belong to the probe, and firmware cannot change them.
    const isReservedForProbe = (): boolean => debugEnabled.asserted && !debugMode.asserted;
    // Tables 8-25 and 8-26 give the rules for access. A read clears ECR, unless the register is reserved for the probe.
    registers.attach(ECR, {
      afterRead: () => {
        if (!isReservedForProbe()) registers.set(ECR, 0);
      },
    });
    for (const register of Object.values(MODULES["Development support"]).flat()) {
      const isLocked = register === DPDR ? () => !debugMode.asserted : isReservedForProbe;
      const why =
        register === DPDR ? "the CPU is not in debug mode" : "debug mode is enabled, and the CPU is not in it";
      registers.attach(register, { whyUnwritable: () => (isLocked() ? why : undefined) });
    }
    context.reset.listen(() => this.setFrozen(false));
  }

  /** Whether the exception with this ECR flag would enter debug mode. */
  wouldEnterOn(flag: Field): boolean {
    return this.context.debugEnabled.asserted && this.isEnabled(flag);
  }

  /** Sets an exception's flag in ECR, and freezes the chip if DER enables the flag. */
  recordEvent(flag: Field): void {
    this.context.registers.setField(flag, 1);
    if (this.context.debugMode.asserted) this.exceptionReported.emit();
    else if (this.isEnabled(flag)) this.setFrozen(true);
  }

  /**
   * For `rfi`: ends freeze, unless an enabled flag is still set in ECR. Returns false if the CPU stays in debug mode.
   */
  tryLeave(): boolean {
    const { registers, freeze, debugMode } = this.context;
    if (freeze.asserted && (registers.peek(ECR) & registers.peek(DER)) === 0) this.setFrozen(false);
    return !debugMode.asserted;
  }

  private isEnabled(flag: Field): boolean {
    return (this.context.registers.stored(DER) & flag.mask) !== 0;
  }

  private setFrozen(frozen: boolean): void {
    const { freeze, debugMode, debugEnabled, stalls } = this.context;
    freeze.set(frozen);
    stalls.set(Stall.Debug, frozen && debugEnabled.asserted);
    debugMode.set(frozen && debugEnabled.asserted);
  }
}
