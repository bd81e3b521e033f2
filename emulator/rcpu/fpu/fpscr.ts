/** FPSCR's bits as constants, for the hot paths. A test checks them against the register table. */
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

/** The values of FPSCR[RN]. */
export const enum Rounding {
  Nearest,
  TowardZero,
  Up,
  Down,
}

/** The causes of an invalid operation, which VX summarises. */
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

/** Returns the enable bits in `fpscr` that match an exception in `flags`. Each enable is 22 bits below its flag. */
export function enabledExceptions(fpscr: number, flags: number): number {
  const summary = flags & INVALID_BITS ? flags | Fpscr.VX : flags;
  return (summary >>> 22) & fpscr & (Fpscr.VE | Fpscr.OE | Fpscr.UE | Fpscr.ZE | Fpscr.XE);
}

/** Recomputes the summary bits VX and FEX. */
export function withSummaryBits(fpscr: number): number {
  const plain = fpscr & ~(Fpscr.FEX | Fpscr.VX);
  return plain | (plain & INVALID_BITS ? Fpscr.VX : 0) | (enabledExceptions(plain, plain) ? Fpscr.FEX : 0);
}

/** Table 3-4: the value of FPRF for a result, shifted into its position in FPSCR. */
export function resultClass(value: number, single: boolean): number {
  const magnitude = Math.abs(value);
  const sign = value < 0 ? 0b01000 : 0b00100;
  if (magnitude >= (single ? 2 ** -126 : 2 ** -1022)) return (magnitude === Infinity ? sign | 1 : sign) << 12;
  if (magnitude > 0) return (0b10000 | sign) << 12;
  if (magnitude === 0) return (1 / value < 0 ? 0b10010 : 0b00010) << 12;
  return 0b10001 << 12;
}
