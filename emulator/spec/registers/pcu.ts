// The peripheral control unit's registers (section 6). index.ts explains how to read a declaration.

import { bit, bits, type Field, numbered, type Register, register } from "../register";

export const PCUMCR = register(
  "PCUMCR",
  0x8007_ef80,
  "PCU configuration",
  { section: "6.3", reset: 0x6080_0000 },
  {
    STOP: bit(0, "Stops the clock to peripheral modules"),
    IRQMUX: bits(1, 2, "Number of interrupt levels available to peripheral modules", {
      values: ["8 levels", "16 levels", "24 levels", "32 levels"],
    }),
    SUPV: bits(8, 9, "User-mode access to SWR and PQEDGDAT", {
      values: ["read and write", "none", "read", "undefined"],
    }),
  },
);

const PCU_USER_ACCESS = (): Field => PCUMCR.fields.SUPV;
const levels = (meaning: string) => numbered(0, 31, (n) => ({ [`L${n}`]: bit(n, `Interrupt level ${n} ${meaning}`) }));

export const IRQPEND = register(
  "IRQPEND",
  0x8007_efa0,
  "Pending interrupts",
  { section: "6.5.3.1", access: "read-only" },
  levels("is pending"),
);
export const IRQAND = register(
  "IRQAND",
  0x8007_efa4,
  "Pending and enabled interrupts",
  { section: "6.5.3.2", access: "read-only" },
  levels("is pending and enabled"),
);
export const IRQENABLE = register(
  "IRQENABLE",
  0x8007_efa8,
  "Enabled interrupts",
  { section: "6.5.3.3" },
  levels("is enabled"),
);

export const PITQIL = register(
  "PITQIL",
  0x8007_efac,
  "Interrupt levels",
  { section: "6.5.3.4" },
  {
    IRQ0L: bits(1, 5, "Interrupt level of the IRQ0 pin"),
    IRQ1L: bits(6, 10, "Interrupt level of the IRQ1 pin"),
    IRQ2L: bits(11, 15, "Interrupt level of the IRQ2 pin"),
    PITIRQL: bits(27, 31, "Interrupt level of the periodic interrupt timer"),
  },
);

export const SWSR = register(
  "SWSR",
  0x8007_efc0,
  "Watchdog service",
  { section: "6.4.1", access: "write-only" },
  {
    SWSR: bits(0, 15, "Write 0x556C and then 0xAA39 to reload the watchdog"),
  },
);

export const SWCR: Register<"SWE" | "SWLK" | "SWTC"> = register(
  "SWCR",
  0x8007_efc4,
  "Watchdog control",
  { section: "6.4.2", reset: 0x02ff_ffff, lock: { field: () => SWCR.fields.SWLK, effect: "ignore" } },
  {
    SWE: bit(6, "Enables the watchdog"),
    SWLK: bit(7, "Locks this register until reset", { access: "set-once" }),
    SWTC: bits(8, 31, "Time-out in system clocks, loaded at each service; 0 means 2^24"),
  },
);

export const SWR = register(
  "SWR",
  0x8007_efc8,
  "Watchdog counter",
  { section: "6.4.3", reset: 0x00ff_ffff, access: "read-only", userAccessField: PCU_USER_ACCESS },
  {
    SWR: bits(8, 31, "System clocks left before the watchdog resets the chip"),
  },
);

export const PQEDGDAT = register<string>(
  "PQEDGDAT",
  0x8007_efd0,
  "Port Q edges and data",
  { section: "6.6.1", kept: 0xc0c0_0000, userAccessField: PCU_USER_ACCESS },
  {
    ...numbered(0, 6, (n) => ({
      [`PQE${n}`]: bit(n, `The selected edge has occurred on IRQ${n}`, { access: "clear-by-zero" }),
    })),
    ...numbered(0, 6, (n) => ({ [`PQ${n}`]: bit(8 + n, `Level of the IRQ${n} pin`, { values: ["low", "high"] }) })),
  },
);

export const PQPAR = register(
  "PQPAR",
  0x8007_efd4,
  "Port Q pin assignment",
  { section: "6.6.2" },
  numbered(0, 6, (n) => ({
    [`PQPA${n}`]: bits(4 * n, 4 * n + 1, `Function of the IRQ${n} pin`, {
      values: ["input", "output", "interrupt, to the CPU", "interrupt, to the controller"],
    }),
    [`PQEDGE${n}`]: bits(4 * n + 2, 4 * n + 3, `Level or edge that the IRQ${n} pin detects`, {
      values: ["level", "falling edge", "rising edge", "either edge"],
    }),
  })),
);
