import type { StateLayout } from "../core/state";

/** Indexes into `Cpu.core`: the registers that instructions use too often to go through the register file. */
export const enum Core {
  Pc,
  /** The address of the next instruction. A taken branch changes it. */
  NextPc,
  Cr,
  Xer,
  Lr,
  Ctr,
  Msr,
  Fpscr,
  /** 1 while a reservation from `lwarx` is held. */
  Reservation,
  Count,
}

/** The names under which snapshots store the registers. */
export const CORE_LAYOUT: StateLayout = {
  pc: Core.Pc,
  nextPc: Core.NextPc,
  cr: Core.Cr,
  xer: Core.Xer,
  lr: Core.Lr,
  ctr: Core.Ctr,
  msr: Core.Msr,
  fpscr: Core.Fpscr,
  reservation: Core.Reservation,
};

export const enum Xer {
  So = 1 << 31,
  Ov = 1 << 30,
  Ca = 1 << 29,
  ByteCount = 0x7f,
}
