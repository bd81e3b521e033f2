// The on-chip SRAM's register (section 7). index.ts explains how to read a declaration.

import { bit, type Register, register } from "../register";

export const SRAMMCR: Register<"LCK" | "DIS" | "2CY" | "R0" | "D0" | "S0"> = register(
  "SRAMMCR",
  0x8007_f000,
  "SRAM configuration",
  { section: "7.3", lock: { field: () => SRAMMCR.fields.LCK, effect: "ignore" } },
  {
    LCK: bit(0, "Locks this register until reset", { access: "set-once" }),
    DIS: bit(1, "Disables the SRAM: every access is a bus error"),
    "2CY": bit(2, "Access time", { values: ["1 clock", "2 clocks"] }),
    R0: bit(20, "Read-only: a store is a bus error"),
    D0: bit(21, "Data only: an instruction fetch is a bus error"),
    S0: bit(22, "Supervisor only: a user-mode access is a bus error"),
  },
);
