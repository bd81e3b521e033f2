// The register table. The other files of this folder declare the registers, and `MODULES` below lists them all. A
// declaration looks like this, with the helpers and options of ../register.ts:
//
//     export const BMCR = register("BMCR", 0x8007_fc48, "Bus monitor control", { section: "5.7.4.4", reset: ... }, {
//       BMLK: bit(4, "Locks this register until reset", { access: "set-once" }),
//       BMT: bits(6, 7, "Time-out", { values: ["256 clocks", "64 clocks", "32 clocks", "16 clocks"] }),
//     });
//
// The arguments are the name, the address or `spr(number)`, a description, the options and the fields. Bit 0 is the
// most significant. Descriptions and `values` are shown to users, so write them in plain words.
//
// A register that is listed in `MODULES` is stored, reset and protected by core/register-file.ts, is reachable on the
// bus or as an SPR, and appears in the sidebar, hovers, expressions, board files and the exported SVD and headers. To
// give it behaviour, call `registers.attach` from its module. Snapshot files store each register under its name.

import type { Field, Register } from "../register";
import * as cache from "./cache";
import { BOOT_SUB_BLOCK, ENABLE_ONLY_OPTIONS, REGIONS } from "./chip-selects";
import * as cpu from "./cpu";
import * as development from "./development";
import * as pcu from "./pcu";
import { PORT_REGISTERS } from "./ports";
import * as siu from "./siu";
import { SRAMMCR } from "./sram";

const [BOOT, ...OTHER_REGIONS] = REGIONS;

/** Every register, grouped by module and submodule as the sidebar shows them. */
export const MODULES: Readonly<Record<string, Readonly<Record<string, readonly Register[]>>>> = {
  SIU: {
    Configuration: [siu.SIUMCR, siu.MEMMAP],
    "External bus": [siu.SPECADDR, siu.SPECMASK],
    "Chip selects": [
      ...[BOOT, BOOT_SUB_BLOCK, ...OTHER_REGIONS].flatMap((block) => [block.base, block.options]),
      ...ENABLE_ONLY_OPTIONS,
    ],
    Clocks: [siu.SCCR, siu.SCLSR],
    "System protection": [siu.PICSR, siu.PIT, siu.BMCR],
    Reset: [siu.RSR],
    Ports: PORT_REGISTERS,
  },
  PCU: {
    Configuration: [pcu.PCUMCR],
    Watchdog: [pcu.SWSR, pcu.SWCR, pcu.SWR],
    "Interrupt controller": [pcu.IRQPEND, pcu.IRQAND, pcu.IRQENABLE, pcu.PITQIL],
    "Port Q": [pcu.PQEDGDAT, pcu.PQPAR],
  },
  SRAM: { Configuration: [SRAMMCR] },
  CPU: {
    State: [cpu.MSR, cpu.CR, cpu.XER, cpu.LR, cpu.CTR, cpu.PVR],
    "Floating point": [cpu.FPSCR, cpu.FPECR],
    Exceptions: [cpu.SRR0, cpu.SRR1, cpu.DAR, cpu.DSISR, ...cpu.SPRGS, cpu.EIE, cpu.EID, cpu.NRI],
    Timers: [cpu.TBU, cpu.TBL, cpu.DEC],
  },
  Cache: { Control: [cache.ICCST, cache.ICADR, cache.ICDAT] },
  "Development support": {
    Comparators: [
      ...development.INSTRUCTION_COMPARATORS,
      ...development.ADDRESS_COMPARATORS,
      ...development.DATA_COMPARATORS,
    ],
    Watchpoints: [development.ICTRL, development.LCTRL1, development.LCTRL2, ...development.COUNTERS, development.BAR],
    "Debug mode": [development.ECR, development.DER, development.DPDR],
  },
};

export const REGISTERS: readonly Register[] = Object.values(MODULES).flatMap((module) => Object.values(module).flat());
REGISTERS.forEach((register, slot) => (register.slot = slot));

function indexBy<Key>(key: (register: Register) => Key | undefined): ReadonlyMap<Key, Register> {
  const index = new Map<Key, Register>();
  for (const register of REGISTERS) {
    const value = key(register);
    if (value === undefined) continue;
    if (index.has(value)) throw new Error(`${register.name} collides with another register`);
    index.set(value, register);
  }
  return index;
}

const BY_NAME = indexBy((register) => register.name);
export const BY_ADDRESS = indexBy((register) => register.address);
export const BY_READ_SPR = indexBy((register) => register.readSpr);
export const BY_WRITE_SPR = indexBy((register) => register.writeSpr);

/** Finds a register or a field by a path such as `BMCR` or `BMCR.BME`, in any letter case. */
export function findRegister(path: string): { register: Register; field?: Field } | undefined {
  const [name, ...fieldNames] = path.toUpperCase().split(".");
  const register = BY_NAME.get(name);
  if (!register || fieldNames.length === 0) return register && { register };
  const field = Object.values(register.fields).find((candidate) => candidate.name === fieldNames.join("."));
  return field && { register, field };
}

/** Like `findRegister`, but throws if there is no such register or field. */
export function requireRegister(path: string): { register: Register; field?: Field } {
  const found = findRegister(path);
  if (!found) throw new Error(`no register is named ${path}`);
  return found;
}
