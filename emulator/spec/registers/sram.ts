import { bit, type Register, register } from "../register";

export const SRAMMCR: Register<"LCK" | "DIS" | "2CY" | "R0" | "D0" | "S0"> = register(
  "SRAMMCR",
  0x8007_f000,
  "SRAM configuration",
  { section: "7.3", lock: { field: () => SRAMMCR.fields.LCK, effect: "ignore" } },
  {
    LCK: bit(0, "Locks this register until reset", { access: "set-once" }),
    DIS: bit(1, "Refuses every access to the array"),
    "2CY": bit(2, "Access time", { values: ["1 clock", "2 clocks"] }),
    R0: bit(20, "Refuses stores"),
    D0: bit(21, "Refuses instruction fetches"),
    S0: bit(22, "Refuses accesses in user mode"),
  },
);
