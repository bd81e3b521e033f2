import type { Context } from "../../core/context";
import { Signal } from "../../core/signal";
import { Stall } from "../../core/stalls";
import type { Field } from "../../spec/register";
import { MODULES } from "../../spec/registers";
import { DER, DPDR, ECR } from "../../spec/registers/development";

/** Sections 8.4 and 8.7: ECR and DER, and the freeze signal and debug mode that follow from them (Figure 8-14). */
export class DebugMode {
  /** An exception has arisen in debug mode, where it is only reported. */
  readonly exception = new Signal();

  constructor(private readonly context: Context) {
    const { registers, debugEnabled, debugMode } = context;
    const isProbes = (): boolean => debugEnabled.on && !debugMode.on;
    // Tables 8-25 and 8-26.
    registers.attach(ECR, {
      afterRead: () => {
        if (!isProbes()) registers.set(ECR, 0);
      },
    });
    for (const register of Object.values(MODULES["Development support"]).flat()) {
      const isShut = register === DPDR ? () => !debugMode.on : isProbes;
      const why =
        register === DPDR ? "the CPU is not in debug mode" : "debug mode is enabled, and the CPU is not in it";
      registers.attach(register, { refusal: () => (isShut() ? why : undefined) });
    }
    context.reset.listen(() => this.set(false));
  }

  /** Whether an event would enter debug mode. */
  catches(flag: Field): boolean {
    return this.context.debugEnabled.on && this.isEnabled(flag);
  }

  record(flag: Field): void {
    this.context.registers.setField(flag, 1);
    if (this.context.debugMode.on) this.exception.emit();
    else if (this.isEnabled(flag)) this.set(true);
  }

  /** For `rfi`: ends freeze, unless an enabled event is still in ECR. Says whether the CPU may return. */
  leave(): boolean {
    const { registers, freeze, debugMode } = this.context;
    if (freeze.on && (registers.peek(ECR) & registers.peek(DER)) === 0) this.set(false);
    return !debugMode.on;
  }

  private isEnabled(flag: Field): boolean {
    return (this.context.registers.stored(DER) & flag.mask) !== 0;
  }

  private set(frozen: boolean): void {
    const { freeze, debugMode, debugEnabled, stalls } = this.context;
    freeze.set(frozen);
    stalls.set(Stall.Debug, frozen && debugEnabled.on);
    debugMode.set(frozen && debugEnabled.on);
  }
}
