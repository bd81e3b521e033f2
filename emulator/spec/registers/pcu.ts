import { bit, bits, type Field, numbered, type Register, register } from "../register";

export const PCUMCR = register(
  "PCUMCR",
  0x8007_ef80,
  "PCU configuration",
  { section: "6.3", reset: 0x6080_0000 },
  {
    STOP: bit(0, "Stops the clock to peripheral modules"),
    IRQMUX: bits(1, 2, "Request levels open to peripheral modules", {
      values: ["8 levels", "16 levels", "24 levels", "32 levels"],
    }),
    SUPV: bits(8, 9, "User access to SWR and PQEDGDAT", { values: ["read and write", "none", "read", "undefined"] }),
  },
);

const PCU_USER_ACCESS = (): Field => PCUMCR.fields.SUPV;
const levels = (meaning: string) => numbered(0, 31, (n) => ({ [`L${n}`]: bit(n, `Level ${n} ${meaning}`) }));

export const IRQPEND = register(
  "IRQPEND",
  0x8007_efa0,
  "Pending interrupts",
  { section: "6.5.3.1", access: "read-only" },
  levels("is requested"),
);
export const IRQAND = register(
  "IRQAND",
  0x8007_efa4,
  "Pending and enabled interrupts",
  { section: "6.5.3.2", access: "read-only" },
  levels("is reaching the CPU"),
);
export const IRQENABLE = register(
  "IRQENABLE",
  0x8007_efa8,
  "Enabled interrupts",
  { section: "6.5.3.3" },
  levels("may interrupt"),
);

export const PITQIL = register(
  "PITQIL",
  0x8007_efac,
  "Interrupt levels",
  { section: "6.5.3.4" },
  {
    IRQ0L: bits(1, 5, "Level of the IRQ0 pin"),
    IRQ1L: bits(6, 10, "Level of the IRQ1 pin"),
    IRQ2L: bits(11, 15, "Level of the IRQ2 pin"),
    PITIRQL: bits(27, 31, "Level of the periodic interrupt"),
  },
);

export const SWSR = register(
  "SWSR",
  0x8007_efc0,
  "Watchdog service",
  { section: "6.4.1", access: "write-only" },
  {
    SWSR: bits(0, 15, "0x556C and then 0xAA39 restart the count"),
  },
);

export const SWCR: Register<"SWE" | "SWLK" | "SWTC"> = register(
  "SWCR",
  0x8007_efc4,
  "Watchdog control",
  { section: "6.4.2", reset: 0x02ff_ffff, lock: { field: () => SWCR.fields.SWLK, effect: "ignore" } },
  {
    SWE: bit(6, "The watchdog counts"),
    SWLK: bit(7, "Locks this register until reset", { access: "set-once" }),
    SWTC: bits(8, 31, "System clocks until it resets the chip; 0 means the longest"),
  },
);

export const SWR = register(
  "SWR",
  0x8007_efc8,
  "Watchdog counter",
  { section: "6.4.3", reset: 0x00ff_ffff, access: "read-only", openedBy: PCU_USER_ACCESS },
  {
    SWR: bits(8, 31, "System clocks left"),
  },
);

export const PQEDGDAT = register<string>(
  "PQEDGDAT",
  0x8007_efd0,
  "Port Q edges and data",
  { section: "6.6.1", kept: 0xc0c0_0000, openedBy: PCU_USER_ACCESS },
  {
    ...numbered(0, 6, (n) => ({ [`PQE${n}`]: bit(n, "The chosen edge has come", { access: "clear-by-zero" }) })),
    ...numbered(0, 6, (n) => ({ [`PQ${n}`]: bit(8 + n, "Level", { values: ["low", "high"] }) })),
  },
);

export const PQPAR = register(
  "PQPAR",
  0x8007_efd4,
  "Port Q pin assignment",
  { section: "6.6.2" },
  numbered(0, 6, (n) => ({
    [`PQPA${n}`]: bits(4 * n, 4 * n + 1, "Function of the pin", {
      values: ["input", "output", "interrupt, to the CPU", "interrupt, to the controller"],
    }),
    [`PQEDGE${n}`]: bits(4 * n + 2, 4 * n + 3, "What it senses", {
      values: ["level", "falling edge", "rising edge", "either edge"],
    }),
  })),
);
