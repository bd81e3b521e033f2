// The system interface unit's registers (section 5), apart from the chip selects and the ports. index.ts explains how
// to read a declaration.

import { resetWordBits } from "../parts";
import { bit, bits, type Field, type Register, register, type RegisterOptions } from "../register";

/** SIUMCR[LOK] locks SIUMCR itself and the chip-select registers. */
export const SIU_LOCK: RegisterOptions["lock"] = { field: (): Field => SIUMCR.fields.LOK, effect: "bus-error" };

/** SIUMCR[SUP] controls user-mode access to the registers that Table 5-1 marks S/U. */
export const SIU_USER_ACCESS = (): Field => SIUMCR.fields.SUP;

export const SIUMCR = register(
  "SIUMCR",
  0x8007_fc00,
  "SIU configuration",
  { section: "5.3.1", kept: 0xffff, lock: SIU_LOCK },
  {
    SIUFRZ: bit(0, "Stops the time base, the decrementer and the PIT while a debugger freezes the CPU"),
    CSR: bit(3, "A checkstop resets the chip"),
    LST: bit(4, "Signal that marks the last beat of a burst", { values: ["BDIP", "LAST"], strap: resetWordBits(2) }),
    SUP: bits(6, 7, "User-mode access to the PIT and port data", {
      values: ["read and write", "none", "read", "none"],
    }),
    DLK: bit(8, "Locks LSHOW; writable only while a debugger freezes the CPU", { access: "freeze-only" }),
    LOK: bit(9, "Locks this register and the chip selects until reset", { access: "set-once" }),
    LSHOW: bits(14, 15, "Internal data accesses that get a show cycle on the external bus", {
      values: ["none", "writes", "reserved", "all"],
      lockedBy: (): Field => SIUMCR.fields.DLK,
    }),
    PARTNUM: bits(16, 23, "Part number", { access: "read-only" }),
    MASKNUM: bits(24, 31, "Mask number", { access: "read-only" }),
  },
);

export const MEMMAP = register(
  "MEMMAP",
  0x8007_fc20,
  "Placement of internal memory",
  { section: "5.3.2", reset: 0x4000 },
  {
    LEN: bit(0, "Enables the on-chip SRAM", { strap: resetWordBits(24) }),
    LMEMBASE: bits(8, 9, "Address of the on-chip SRAM", {
      values: ["from 0x00000000", "up to 0x000FEFFF", "from 0xFFF00000", "up to 0xFFFFEFFF"],
      strap: resetWordBits(11, 12),
    }),
    IEN: bit(16, "Enables I-bus memory, of which this chip has none"),
    LIX: bit(17, "Lets data accesses reach I-bus memory"),
    IMEMBASE: bits(24, 25, "Address of I-bus memory", {
      values: ["from 0x00000000", "up to 0x000FFFFF", "from 0xFFF00000", "up to 0xFFFFFFFF"],
      strap: resetWordBits(9, 10),
    }),
  },
);

export const SPECADDR = register(
  "SPECADDR",
  0x8007_fc24,
  "Address block in which loads are never speculative",
  { section: "5.4.8" },
  {
    BASE: bits(0, 21, "Upper 22 bits of the block's address"),
  },
);

export const SPECMASK = register(
  "SPECMASK",
  0x8007_fc28,
  "Mask for SPECADDR",
  { section: "5.4.8" },
  {
    MASK: bits(16, 21, "Address bits to ignore when comparing with SPECADDR"),
  },
);

export const PICSR = register(
  "PICSR",
  0x8007_fc40,
  "Periodic interrupt control",
  { section: "5.7.3.5", userAccessField: SIU_USER_ACCESS },
  {
    PTE: bit(1, "Enables the periodic interrupt timer"),
    PIE: bit(2, "Enables the interrupt request while PS is set"),
    PCFS: bits(5, 7, "Count rate", { values: [4, 8, 16, 32, 64].map((divider) => `crystal / ${divider}`) }),
    PS: bit(15, "A period has ended since this flag was cleared", { access: "clear-by-zero" }),
    PITC: bits(16, 31, "Counts in a period; 0 means 65536"),
  },
);

export const PIT = register(
  "PIT",
  0x8007_fc44,
  "Periodic interrupt counter",
  { section: "5.7.3.6", access: "read-only", kept: 0xffff, userAccessField: SIU_USER_ACCESS },
  {
    PIT: bits(16, 31, "Counts left in this period"),
  },
);

/** The bus monitor's time-out in clocks, for each value of BMCR[BMT]. */
export const BUS_TIMEOUTS = [256, 64, 32, 16];

export const BMCR: Register<"BMLK" | "BME" | "BMT"> = register(
  "BMCR",
  0x8007_fc48,
  "Bus monitor control",
  { section: "5.7.4.4", reset: 0x0400_0000, lock: { field: () => BMCR.fields.BMLK, effect: "bus-error" } },
  {
    BMLK: bit(4, "Locks this register until reset", { access: "set-once" }),
    BME: bit(5, "Times out external cycles that nothing acknowledges"),
    BMT: bits(6, 7, "Time-out for an external bus cycle", { values: BUS_TIMEOUTS.map((clocks) => `${clocks} clocks`) }),
  },
);

export const RSR = register(
  "RSR",
  0x8007_fc4c,
  "Source of the last reset",
  { section: "5.8.1", reset: 0x8000_0000, kept: -1, access: "clear-by-zero" },
  {
    RESET: bit(0, "Reset by the RESET pin or by power-on"),
    LOO: bit(1, "Reset because the oscillator stopped"),
    LOL: bit(2, "Reset because the PLL lost lock"),
    SW: bit(3, "Reset by a watchdog time-out"),
    CR: bit(4, "Reset by a checkstop"),
    JTAG: bit(5, "Reset by the JTAG port"),
  },
);

export const pllMultiplier = (mf: number): number => 4 + (mf & 7);
export const clockDivider = (rfd: number): number => 2 ** Math.min(rfd, 10);
const fourBitValues = (name: (value: number) => string): string[] =>
  Array.from({ length: 16 }, (_, value) => name(value));

export const SCCR = register(
  "SCCR",
  0x8007_fc50,
  "System clock control",
  { section: "5.6.11", reset: 0x0410_0003, onClockReset: true },
  {
    LPMM: bit(3, "Lets a low level on IRQ0 or IRQ1 end a low-power mode"),
    DCE: bit(5, "Enables the decrementer's clock"),
    LOLRE: bit(6, "Losing PLL lock resets the chip"),
    LOORE: bit(7, "Losing the oscillator resets the chip"),
    MF: bits(9, 12, "PLL multiplication factor", {
      values: fourBitValues((mf) => `crystal x ${pllMultiplier(mf)}`),
      lockedBy: (): Field => SCLSR.fields.MPL,
    }),
    LPM: bits(22, 23, "Power mode", {
      values: ["normal", "single-chip", "doze", "sleep"],
      lockedBy: (): Field => SCLSR.fields.LPML,
    }),
    RFD: bits(28, 31, "Divider from the PLL to the system clock", {
      values: fourBitValues((rfd) => `PLL / ${clockDivider(rfd)}`),
      lockedBy: (): Field => SCLSR.fields.RFDL,
    }),
  },
);

export const SCLSR = register(
  "SCLSR",
  0x8007_fc54,
  "Clock locks and status",
  { section: "5.6.12", kept: 0x107, onClockReset: true },
  {
    STME: bit(4, "Enables the PLL's factory test mode"),
    MPL: bit(5, "Locks SCCR[MF]", { access: "set-once" }),
    LPML: bit(6, "Locks SCCR[LPM]", { access: "set-once" }),
    RFDL: bit(7, "Locks SCCR[RFD]", { access: "set-once" }),
    STMS: bits(14, 15, "Selects the PLL's factory test"),
    WUR: bit(23, "Wake-up request, which drives the PDWU pin; also set when the decrementer passes zero"),
    SPLSS: bit(29, "The PLL has kept lock since software set this bit"),
    SPLS: bit(30, "The PLL is locked", { access: "read-only" }),
    LOO: bit(31, "The oscillator has stopped", { access: "read-only" }),
  },
);
