import { Core } from "../../rcpu/core-registers";
import { CYCLE, type Layout, MAX_FUEL_CYCLES, REFUSED, Slot } from "./layout";
import { settleFpscr } from "./translate/floating-point";

/** Turns the CPU's budget into fuel for compiled code, and back. */
export class FuelMeter {
  /** The cycles of the budget that the fuel stood for, when the two last agreed. */
  private given = 0;

  constructor(
    private readonly layout: Layout,
    /** Counts a read of a register, and says whether the interpreter should make it, to look for an idle loop. */
    private readonly wantsLook: () => boolean,
  ) {}

  /** Says whether the budget has more. */
  fill(mostCycles: number): boolean {
    const { slots, cpu } = this.layout;
    const { budget } = cpu.time;
    this.given = Math.min(budget, mostCycles, MAX_FUEL_CYCLES);
    slots[Slot.Fuel] = this.given * CYCLE + CYCLE - 1;
    return this.given < budget;
  }

  /** After compiled code has returned. Gives how many instructions it ran. */
  drain(): number {
    const { slots, cpu } = this.layout;
    const fuel = slots[Slot.Fuel];
    const count = ~fuel & (CYCLE - 1);
    cpu.time.budget -= this.given - (fuel >> 16);
    cpu.retired[0] += count;
    if (slots[Slot.Owed] !== 0) settleFpscr(this.layout);
    return count;
  }

  /**
   * Compiled code calls this for a supervisor's access to a control register. The size is negated for a load, whose value
   * goes to a slot. It gives the fuel that is left, which has no cycles if the burst has ended; or it refuses all that
   * is not plain, and has then changed nothing.
   */
  readonly access = (fuel: number, pc: number, at: number, signedSize: number, value: number): number => {
    const { slots, cpu } = this.layout;
    const { time, bus } = cpu;
    const size = Math.abs(signedSize);
    const kind = signedSize < 0 ? "load" : "store";
    const transfer = { kind, address: at >>> 0, size, user: false, value, marked: false } as const;
    if ((at & (size - 1)) !== 0 || !bus.isPlainRegister(transfer) || (signedSize < 0 && this.wantsLook()))
      return REFUSED;
    const { budget } = time;
    time.budget -= this.given - (fuel >> 16);
    cpu.core[Core.Pc] = pc;
    const result = bus.registerBlock.transfer(transfer);
    if (typeof result !== "number") {
      time.budget = budget;
      return REFUSED;
    }
    slots[Slot.Loaded] = result;
    this.given = Math.max(0, Math.min(time.budget, fuel >> 16));
    return this.given * CYCLE + (fuel & (CYCLE - 1));
  };
}
