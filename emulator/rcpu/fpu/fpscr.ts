/** FPSCR's bits as constants, which the hot paths need. A test holds them against the register table. */
export enum Fpscr {
  FX = 1 << 31,
  FEX = 1 << 30,
  VX = 1 << 29,
  OX = 1 << 28,
  UX = 1 << 27,
  ZX = 1 << 26,
  XX = 1 << 25,
  VXSNAN = 1 << 24,
  VXISI = 1 << 23,
  VXIDI = 1 << 22,
  VXZDZ = 1 << 21,
  VXIMZ = 1 << 20,
  VXVC = 1 << 19,
  FR = 1 << 18,
  FI = 1 << 17,
  FPRF = 31 << 12,
  VXSOFT = 1 << 10,
  VXSQRT = 1 << 9,
  VXCVI = 1 << 8,
  VE = 1 << 7,
  OE = 1 << 6,
  UE = 1 << 5,
  ZE = 1 << 4,
  XE = 1 << 3,
  NI = 1 << 2,
  RN = 3,
}

export const enum Rounding {
  Nearest,
  TowardZero,
  Up,
  Down,
}

export const INVALID_BITS =
  Fpscr.VXSNAN |
  Fpscr.VXISI |
  Fpscr.VXIDI |
  Fpscr.VXZDZ |
  Fpscr.VXIMZ |
  Fpscr.VXVC |
  Fpscr.VXSOFT |
  Fpscr.VXSQRT |
  Fpscr.VXCVI;
export const EXCEPTION_BITS = Fpscr.OX | Fpscr.UX | Fpscr.ZX | Fpscr.XX | INVALID_BITS;

/** Those of VX, OX, UX, ZX and XX in `flags` that `fpscr` enables. Each enable lies 22 bits below its flag. */
export function enabledIn(fpscr: number, flags: number): number {
  const summary = flags & INVALID_BITS ? flags | Fpscr.VX : flags;
  return (summary >>> 22) & fpscr & (Fpscr.VE | Fpscr.OE | Fpscr.UE | Fpscr.ZE | Fpscr.XE);
}

/** Recomputes the two summary bits. */
export function summarised(fpscr: number): number {
  const plain = fpscr & ~(Fpscr.FEX | Fpscr.VX);
  return plain | (plain & INVALID_BITS ? Fpscr.VX : 0) | (enabledIn(plain, plain) ? Fpscr.FEX : 0);
}

/** Table 3-4, in place in the register. */
export function resultClass(value: number, single: boolean): number {
  const magnitude = Math.abs(value);
  const sign = value < 0 ? 0b01000 : 0b00100;
  if (magnitude >= (single ? 2 ** -126 : 2 ** -1022)) return (magnitude === Infinity ? sign | 1 : sign) << 12;
  if (magnitude > 0) return (0b10000 | sign) << 12;
  if (magnitude === 0) return (1 / value < 0 ? 0b10010 : 0b00010) << 12;
  return 0b10001 << 12;
}
