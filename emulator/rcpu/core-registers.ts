import type { Layout } from "../core/state";

/** Indexes into `Cpu.core`: the registers that instructions use too often to go through the register file. */
export const enum Core {
  Pc,
  /** Where the present instruction goes next; a branch changes it. */
  Next,
  Cr,
  Xer,
  Lr,
  Ctr,
  Msr,
  Fpscr,
  Reservation,
  Count,
}

export const CORE_LAYOUT: Layout = {
  pc: Core.Pc,
  nextPc: Core.Next,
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
  Bytes = 0x7f,
}
