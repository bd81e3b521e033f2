// The CPU's registers, apart from the GPRs and FPRs (section 3). index.ts explains how to read a declaration.

import { resetWordBits } from "../parts";
import { bit, bits, numbered, register, spr } from "../register";

const ALL = -1;

export const CR = register(
  "CR",
  {},
  "Condition register",
  { section: "3.7.4", kept: ALL },
  numbered(0, 7, (n) => ({
    [`CR${n}`]: bits(
      4 * n,
      4 * n + 3,
      "Condition bits: less than, greater than, equal, and summary overflow or unordered",
      {
        values: { 8: "LT", 4: "GT", 2: "EQ", 1: "unordered", 9: "LT, SO", 5: "GT, SO", 3: "EQ, SO" },
      },
    ),
  })),
);

export const XER = register(
  "XER",
  spr(1),
  "Integer exception register",
  { section: "3.7.5", kept: ALL },
  {
    SO: bit(0, "An overflow has happened since software cleared this bit"),
    OV: bit(1, "The last instruction with the o suffix overflowed"),
    CA: bit(2, "Carry"),
    SPARE: bits(16, 23, "Reserved, but holds what is written"),
    BYTES: bits(25, 31, "Number of bytes that lswx and stswx transfer"),
  },
);

export const LR = register("LR", spr(8), "Link register", { section: "3.7.6", kept: ALL });
export const CTR = register("CTR", spr(9), "Count register", { section: "3.7.7", kept: ALL });

export const MSR = register(
  "MSR",
  {},
  "Machine state register",
  { section: "3.9.1", kept: 0x1000 },
  {
    ILE: bit(15, "Byte order of exception handlers", { values: ["big-endian", "little-endian"] }),
    EE: bit(16, "Enables external and decrementer interrupts"),
    PR: bit(17, "Privilege level", { values: ["supervisor", "user"] }),
    FP: bit(18, "Enables floating-point instructions"),
    ME: bit(19, "Response to a bus error", { values: ["checkstop", "machine check"] }),
    FE0: bit(20, "With this or FE1 set, enabled floating-point exceptions are taken"),
    SE: bit(21, "Takes the trace exception after each instruction"),
    BE: bit(22, "Takes the trace exception after each branch"),
    FE1: bit(23, "With this or FE0 set, enabled floating-point exceptions are taken"),
    IP: bit(25, "Base address of the exception vector table", {
      values: ["0x00000000", "0xFFF00000"],
      strap: resetWordBits(1),
    }),
    RI: bit(30, "Recoverable: an exception can be taken now without losing SRR0 and SRR1"),
    LE: bit(31, "Byte order", { values: ["big-endian", "little-endian"] }),
  },
);

export const FPSCR = register(
  "FPSCR",
  {},
  "Floating-point status and control",
  { section: "3.7.3", kept: ALL },
  {
    FX: bit(0, "Exception summary: set when any exception bit changes from 0 to 1"),
    FEX: bit(1, "Enabled exception summary: an exception bit and its enable are both set", { access: "read-only" }),
    VX: bit(2, "Invalid operation summary: one of the invalid-operation bits is set", { access: "read-only" }),
    OX: bit(3, "Overflow"),
    UX: bit(4, "Underflow"),
    ZX: bit(5, "Division by zero"),
    XX: bit(6, "Inexact result"),
    VXSNAN: bit(7, "Invalid operation: a signalling NaN"),
    VXISI: bit(8, "Invalid operation: infinity - infinity"),
    VXIDI: bit(9, "Invalid operation: infinity / infinity"),
    VXZDZ: bit(10, "Invalid operation: 0 / 0"),
    VXIMZ: bit(11, "Invalid operation: infinity * 0"),
    VXVC: bit(12, "Invalid operation: an ordered compare with a NaN"),
    FR: bit(13, "The last rounding made the magnitude larger"),
    FI: bit(14, "The last result was inexact"),
    FPRF: bits(15, 19, "Class of the last result, or outcome of the last compare", {
      values: {
        0b10001: "quiet NaN",
        0b01001: "-infinity",
        0b01000: "-normal",
        0b11000: "-denormal",
        0b10010: "-zero",
        0b00010: "+zero",
        0b10100: "+denormal",
        0b00100: "+normal",
        0b00101: "+infinity",
      },
    }),
    VXSOFT: bit(21, "Invalid operation: requested by software"),
    VXSQRT: bit(22, "Invalid operation: a square root, as emulated by software"),
    VXCVI: bit(23, "Invalid operation: conversion of a NaN or an out-of-range value to an integer"),
    VE: bit(24, "Enables invalid-operation exceptions"),
    OE: bit(25, "Enables overflow exceptions"),
    UE: bit(26, "Enables underflow exceptions"),
    ZE: bit(27, "Enables division-by-zero exceptions"),
    XE: bit(28, "Enables inexact exceptions"),
    NI: bit(29, "Non-IEEE mode: tiny results become zero, with no assist exception"),
    RN: bits(30, 31, "Rounding mode", {
      values: ["to nearest", "toward zero", "toward +infinity", "toward -infinity"],
    }),
  },
);

export const FPECR = register(
  "FPECR",
  spr(1022),
  "Cause of a floating-point assist",
  { section: "3.9.10.4" },
  {
    SIE: bit(0, "Delivers IEEE results without the assist exception"),
    DNC: bit(28, "frC was denormal"),
    DNB: bit(29, "frB was denormal"),
    DNA: bit(30, "frA was denormal"),
    TR: bit(31, "The result was tiny: too small to be a normalised number"),
  },
);

export const DSISR = register("DSISR", spr(18), "Identifies the load or store that caused an exception", {
  section: "3.9.2",
  kept: ALL,
});
export const DAR = register("DAR", spr(19), "Data address of the load or store that caused an exception", {
  section: "3.9.3",
  kept: ALL,
});
export const SRR0 = register("SRR0", spr(26), "Address that rfi returns to", { section: "3.9.6", kept: ALL });
export const SRR1 = register("SRR1", spr(27), "Exception reason and saved MSR", { section: "3.9.7", kept: ALL });

const TIME_BASE = { section: "3.9.4", kept: ALL };
export const TBL = register("TBL", { readSpr: 268, writeSpr: 284 }, "Time base, lower half", TIME_BASE);
export const TBU = register("TBU", { readSpr: 269, writeSpr: 285 }, "Time base, upper half", TIME_BASE);
export const DEC = register("DEC", spr(22), "Decrementer", { section: "3.9.5", reset: 0xffff_ffff, kept: ALL });

export const SPRGS = [0, 1, 2, 3].map((n) =>
  register(`SPRG${n}`, spr(272 + n), "Scratch register for the operating system", { section: "3.9.8", kept: ALL }),
);

export const PVR = register(
  "PVR",
  spr(287),
  "Processor version",
  { section: "3.9.9", reset: 0x0002_0020, kept: ALL, access: "read-only" },
  {
    VERSION: bits(0, 15, "Processor model"),
    REVISION: bits(16, 31, "Revision of the processor model"),
  },
);

const MSR_COMMAND = { section: "3.9.10.1", access: "write-only" } as const;
export const EIE = register("EIE", { writeSpr: 80 }, "A write sets MSR[EE] and MSR[RI]", MSR_COMMAND);
export const EID = register("EID", { writeSpr: 81 }, "A write clears MSR[EE] and sets MSR[RI]", MSR_COMMAND);
export const NRI = register("NRI", { writeSpr: 82 }, "A write clears MSR[EE] and MSR[RI]", MSR_COMMAND);
