// Tells which chip firmware was written for, from the registers that its code addresses.
import { hex } from "../../emulator/util/format";
import type { Scan } from "./scan";

export interface ChipGuess {
  readonly family: "MPC505/509" | "MPC555/56x" | "other" | "unknown";
  /** A sentence for the user, with the evidence. */
  readonly description: string;
}

/** The special register that places the peripherals of an MPC555, 56x or 8xx. The MPC509 does not have it. */
const IMMR = 638;
const USIU = 0x2f_c000;
/** IMMR[ISB] moves an MPC555's internal memory to any of the first eight blocks of 4 MB. */
const ISB_MASK = 0x01c0_0000;
/** SIUMCR, SYPCR, SWSR, SIPEND, SIMASK, BR0, OR0, BR1, OR1, TBSCR, PISCR, SCCR, PLPRCR, RSR, SCCRK and PLPRCRK. */
const USIU_OFFSETS = [
  0, 4, 0xe, 0x10, 0x14, 0x100, 0x104, 0x108, 0x10c, 0x200, 0x240, 0x280, 0x284, 0x288, 0x380, 0x384,
];

export function identifyChip(scans: readonly Scan[]): ChipGuess {
  const used = [...new Set(scans.flatMap(({ accesses, addresses }) => [...accesses, ...addresses]))];
  const own = used.filter((address) => address >= 0x8007_ef80 && address <= 0x8007_ffff);
  const usiu = used.filter((address) => USIU_OFFSETS.includes((address & ~ISB_MASK) - USIU));
  const usesImmr = scans.some(({ sprs }) => sprs.has(IMMR));
  const consequence = "Its routines run here (see mpc509 call), but its peripherals do not";
  // Without IMMR, a few such addresses may be no more than variables in an MPC509's RAM.
  if (usiu.length > own.length && usiu.length >= (usesImmr ? 1 : 3)) {
    const evidence = `${usesImmr ? "IMMR and " : ""}the USIU's registers, such as ${hex(usiu[0])}`;
    return {
      family: "MPC555/56x",
      description: `This looks like firmware for an MPC555 or MPC56x: it uses ${evidence}. ${consequence}`,
    };
  }
  if (own.length > 0)
    return {
      family: "MPC505/509",
      description: `This looks like firmware for an MPC505 or MPC509: it uses their registers, such as ${hex(own[0])}`,
    };
  if (usesImmr)
    return {
      family: "other",
      description: `This looks like firmware for another chip, such as an MPC555, MPC56x or MPC8xx: it uses IMMR. ${consequence}`,
    };
  return { family: "unknown", description: "Nothing in the code tells which PowerPC chip it is for" };
}
