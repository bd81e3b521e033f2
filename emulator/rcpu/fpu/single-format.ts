// Conversions between the single format in memory and the double format in FPRs, for `lfs` and `stfs`.
import type { Cpu } from "../cpu";

const single = new Float32Array(1);
const singleBits = new Int32Array(single.buffer);
const SIGN = 1 << 31;

/** Loads an FPR from the bits of a single. A NaN keeps its payload and is not made quiet. */
export function widenSingle({ fpr, fprWords }: Cpu, register: number, bits: number): void {
  if ((bits & 0x7f80_0000) !== 0x7f80_0000) {
    singleBits[0] = bits;
    fpr[register] = single[0];
    return;
  }
  fprWords[2 * register] = bits << 29;
  fprWords[2 * register + 1] = (bits & SIGN) | 0x7ff0_0000 | ((bits & 0x7f_ffff) >>> 3);
}

/** The word that a single-precision store writes. The architecture truncates the fraction, and never rounds. */
export function narrowToSingle({ fprWords }: Cpu, register: number): number {
  const low = fprWords[2 * register];
  const high = fprWords[2 * register + 1];
  const exponent = (high >>> 20) & 0x7ff;
  // 897 is the biased exponent of the smallest normal single, 2^-126. Anything smaller is denormalised.
  if (exponent > 896) return (high & 0xc000_0000) | ((high << 3) & 0x3fff_ffff) | (low >>> 29);
  const significand = 0x80_0000 | ((high & 0xf_ffff) << 3) | (low >>> 29);
  return (high & SIGN) | (significand >>> Math.min(31, 897 - exponent));
}
