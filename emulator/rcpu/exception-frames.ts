import { layoutOf } from "../core/state";
import { Core } from "./core-registers";
import type { Cpu } from "./cpu";

/** What was running when an exception came. */
export interface ExceptionFrame {
  readonly handler: number;
  /** The instruction that caused it, or that was next. */
  readonly pc: number;
  readonly msr: number;
  readonly lr: number;
  readonly ctr: number;
  readonly cr: number;
  readonly gpr: Int32Array;
  /** Its handler has not returned. One that has returned to another task leaves it waiting. */
  readonly isOpen: boolean;
}

const enum Slot {
  Sp = 1,
  Handler = 32,
  Pc,
  Msr,
  Lr,
  Ctr,
  Cr,
  Open,
  Count,
}

const MOST = 32;

const COLUMNS = Object.assign(
  Array.from({ length: 32 }, (_, n) => `r${n}`),
  {
    [Slot.Handler]: "handler",
    [Slot.Pc]: "pc",
    [Slot.Msr]: "msr",
    [Slot.Lr]: "lr",
    [Slot.Ctr]: "ctr",
    [Slot.Cr]: "cr",
    [Slot.Open]: "open",
  },
);
const LAYOUT = layoutOf(Array.from({ length: MOST }, (_, row) => COLUMNS.map((column) => `${row}.${column}`)).flat());

/** No part of the chip: it lets a call stack go on through a handler, however that keeps its registers. */
export class ExceptionFrames {
  private readonly rows: Int32Array;
  private readonly count: Int32Array;

  constructor(private readonly cpu: Cpu) {
    const { state, reset } = cpu.context;
    this.rows = state.words("exceptionFrames", LAYOUT);
    this.count = state.words("exceptionFrames.count");
    reset.listen(() => (this.count[0] = 0));
  }

  /** The latest first. */
  get all(): ExceptionFrame[] {
    return Array.from({ length: this.count[0] }, (_, i) => {
      const row = this.rows.slice(i * Slot.Count, (i + 1) * Slot.Count);
      const [handler, pc, msr, lr, ctr, cr, open] = Uint32Array.from(row.subarray(Slot.Handler));
      return { handler, pc, msr, lr, ctr, cr, gpr: row.subarray(0, Slot.Handler), isOpen: open !== 0 };
    }).reverse();
  }

  /** Before the CPU leaves for a handler. */
  begin(handler: number): void {
    const { rows, count } = this;
    const { core, gpr } = this.cpu;
    if (count[0] === MOST) this.remove(0);
    const at = count[0]++ * Slot.Count;
    rows.set(gpr, at);
    rows[at + Slot.Handler] = handler;
    rows[at + Slot.Pc] = core[Core.Pc];
    rows[at + Slot.Msr] = core[Core.Msr];
    rows[at + Slot.Lr] = core[Core.Lr];
    rows[at + Slot.Ctr] = core[Core.Ctr];
    rows[at + Slot.Cr] = core[Core.Cr];
    rows[at + Slot.Open] = 1;
  }

  /** At `rfi`. The stack pointer tells which of them goes on. */
  end(): void {
    const open = this.latestWith(Slot.Open, 1);
    if (open >= 0) this.rows[open + Slot.Open] = 0;
    const resumed = this.latestWith(Slot.Sp, this.cpu.gpr[1]);
    if (resumed >= 0) this.remove(resumed);
  }

  private latestWith(slot: Slot, value: number): number {
    let at = (this.count[0] - 1) * Slot.Count;
    while (at >= 0 && this.rows[at + slot] !== value) at -= Slot.Count;
    return at;
  }

  private remove(at: number): void {
    const last = --this.count[0] * Slot.Count;
    if (at < last) this.rows.copyWithin(at, at + Slot.Count, last + Slot.Count);
  }
}
