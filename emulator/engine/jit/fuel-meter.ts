// Converts between the interpreter's cycle budget (`Time.budget`) and the fuel that compiled code counts down, whose
// format is in layout.ts. The two are brought into step when compiled code starts, returns, or accesses a control
// register, since a register such as a timer's needs the exact time.
import { Core } from "../../rcpu/core-registers";
import type { Cpu } from "../../rcpu/cpu";
import { FUEL_PER_CYCLE, type Layout, MAX_FUEL_CYCLES, REFUSED, Slot } from "./layout";
import { flushFpscr } from "./translate/floating-point";

export class FuelMeter {
  /** The cycles in the fuel when it was last in step with the budget. */
  private cyclesAtSync = 0;

  constructor(
    private readonly cpu: Cpu,
    private readonly layout: Layout,
    /** Called at each read of a control register. True bails out, so that the interpreter can look for an idle loop. */
    private readonly shouldInterpretPoll: () => boolean,
  ) {}

  /** Call before compiled code runs. Returns true if the fuel holds only part of the budget. */
  fill(maxCycles: number): boolean {
    const { budget } = this.cpu.time;
    this.cyclesAtSync = Math.min(budget, maxCycles, MAX_FUEL_CYCLES);
    this.layout.slots[Slot.Fuel] = this.cyclesAtSync * FUEL_PER_CYCLE + FUEL_PER_CYCLE - 1;
    return this.cyclesAtSync < budget;
  }

  /** Call after compiled code returns. Updates the budget and FPSCR, and returns the number of instructions run. */
  drain(): number {
    const { cpu, layout } = this;
    const fuel = layout.slots[Slot.Fuel];
    const instructions = ~fuel & (FUEL_PER_CYCLE - 1);
    cpu.time.budget -= this.cyclesAtSync - (fuel >> 16);
    cpu.retired[0] += instructions;
    if (layout.slots[Slot.PendingFpscr] !== 0) flushFpscr(cpu, layout);
    return instructions;
  }

  /**
   * `Helper.AccessRegister`: compiled code calls this for a supervisor's load or store to a control register. For a
   * load, the size is negated and the value goes to `Slot.LoadedValue`. Returns the remaining fuel, which has no cycles
   * if the access ended the burst. For anything but a simple, successful access, it changes nothing and returns
   * `REFUSED`.
   */
  readonly accessRegister = (fuel: number, pc: number, address: number, signedSize: number, value: number): number => {
    const { cpu } = this;
    const { time, bus } = cpu;
    const size = Math.abs(signedSize);
    const kind = signedSize < 0 ? "load" : "store";
    const transfer = { kind, address: address >>> 0, size, user: false, value, marked: false } as const;
    if ((address & (size - 1)) !== 0 || !bus.isPlainRegister(transfer)) return REFUSED;
    if (signedSize < 0 && this.shouldInterpretPoll()) return REFUSED;

    const { budget } = time;
    time.budget -= this.cyclesAtSync - (fuel >> 16);
    cpu.core[Core.Pc] = pc;
    const result = bus.registerBlock.transfer(transfer);
    if (typeof result !== "number") {
      time.budget = budget;
      return REFUSED;
    }
    this.layout.slots[Slot.LoadedValue] = result;
    this.cyclesAtSync = Math.max(0, Math.min(time.budget, fuel >> 16));
    return this.cyclesAtSync * FUEL_PER_CYCLE + (fuel & (FUEL_PER_CYCLE - 1));
  };
}
