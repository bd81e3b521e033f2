// Floating-point arithmetic in big integers: an operation is computed with no error, and then rounded once.
import { Fpscr, Rounding } from "./fpscr";

/** A finite number, equal to `significand * 2 ** exponent`. */
export interface Exact {
  readonly significand: bigint;
  readonly exponent: number;
}

export interface Rounded {
  readonly value: number;
  /** Bits for FPSCR: FR, FI and the exception bits. */
  readonly flags: number;
  /** The exact result was below the smallest normal number. */
  readonly tiny?: boolean;
}

/** The exponent limits are those of normal numbers. `bias` rescales the result of an enabled overflow or underflow. */
const DOUBLE = { precision: 53, minExponent: -1022, maxExponent: 1023, bias: 1536 };
const SINGLE = { precision: 24, minExponent: -126, maxExponent: 127, bias: 192 };

const scratch = new DataView(new ArrayBuffer(8));

export function toExact(value: number): Exact {
  scratch.setFloat64(0, value);
  const bits = scratch.getBigUint64(0);
  const biased = Number((bits >> 52n) & 0x7ffn);
  const magnitude = BigInt.asUintN(52, bits) | (biased ? 1n << 52n : 0n);
  return { significand: value < 0 ? -magnitude : magnitude, exponent: Math.max(biased, 1) - 1075 };
}

export function exactProduct(a: Exact, b: Exact): Exact {
  return { significand: a.significand * b.significand, exponent: a.exponent + b.exponent };
}

export function exactSum(a: Exact, b: Exact): Exact {
  const exponent = Math.min(a.exponent, b.exponent);
  const align = (x: Exact): bigint => x.significand << BigInt(x.exponent - exponent);
  return { significand: align(a) + align(b), exponent };
}

/**
 * A quotient with far more bits than any format holds. Its last bit is a sticky bit, set if there is a remainder, so it
 * rounds as the true quotient would.
 */
export function exactQuotient(a: Exact, b: Exact): Exact {
  const dividend = a.significand << 128n;
  const whole = dividend / b.significand;
  const sticky = dividend % b.significand === 0n ? 0n : whole < 0n ? -1n : 1n;
  return { significand: 2n * whole + sticky, exponent: a.exponent - b.exponent - 129 };
}

/** Rounds a number's magnitude to a whole multiple of `2 ** unit`. Returns the multiple, and XX, FI and FR. */
export function roundToUnit(
  { significand, exponent }: Exact,
  unit: number,
  mode: Rounding,
): { units: bigint; flags: number } {
  const negative = significand < 0n;
  const magnitude = negative ? -significand : significand;
  const dropped = BigInt(unit - exponent);
  const units = magnitude >> dropped;
  const rest = magnitude - (units << dropped);
  if (rest === 0n) return { units, flags: 0 };
  const half = 1n << (dropped - 1n);
  const away =
    mode === Rounding.Nearest ? rest > half || (rest === half && units % 2n === 1n) : roundsAway(mode, negative);
  return { units: away ? units + 1n : units, flags: Fpscr.XX | Fpscr.FI | (away ? Fpscr.FR : 0) };
}

/** Rounds a non-zero number to single or double precision, under FPSCR's RN, NI, UE and OE bits. */
export function roundToFormat(number: Exact, single: boolean, fpscr: number): Rounded {
  const { precision, minExponent, maxExponent, bias } = single ? SINGLE : DOUBLE;
  const mode: Rounding = fpscr & Fpscr.RN;
  const negative = number.significand < 0n;
  const sign = negative ? -1 : 1;
  const topBitExponent = number.exponent + bitLength(negative ? -number.significand : number.significand) - 1;

  // PowerPC judges tininess before rounding.
  const tiny = topBitExponent < minExponent;
  if (tiny && fpscr & Fpscr.NI) return { value: sign * 0, flags: Fpscr.UX | Fpscr.XX | Fpscr.FI, tiny };
  const rescaledUp = tiny && (fpscr & Fpscr.UE) !== 0;
  const unit = (tiny && !rescaledUp ? minExponent : topBitExponent) - precision + 1;
  const { units, flags } = roundToUnit(number, unit, mode);
  const scaled = (shift: number): number => sign * scale(Number(units), unit + shift);

  if (rescaledUp) return { value: scaled(bias), flags: flags | Fpscr.UX, tiny };
  if (tiny) return { value: scaled(0), flags: flags ? flags | Fpscr.UX : 0, tiny };
  if (unit + bitLength(units) - 1 <= maxExponent) return { value: scaled(0), flags };
  if (fpscr & Fpscr.OE) return { value: scaled(-bias), flags: flags | Fpscr.OX };
  const infinite = mode === Rounding.Nearest || roundsAway(mode, negative);
  const largest = scale(2 ** precision - 1, maxExponent - precision + 1);
  return { value: sign * (infinite ? Infinity : largest), flags: Fpscr.OX | Fpscr.XX | Fpscr.FI };
}

function roundsAway(mode: Rounding, negative: boolean): boolean {
  return mode === (negative ? Rounding.Down : Rounding.Up);
}

function bitLength(magnitude: bigint): number {
  const digits = magnitude.toString(16);
  return 4 * digits.length - (Math.clz32(parseInt(digits[0], 16)) - 28);
}

/** `value * 2 ** exponent`, in two steps so that each power is a normal double. */
function scale(value: number, exponent: number): number {
  const half = exponent >> 1;
  return value * powerOfTwo(half) * powerOfTwo(exponent - half);
}

/** Built from bits, because the language does not promise that `**` is exact. */
function powerOfTwo(exponent: number): number {
  scratch.setInt32(0, (Math.max(-1022, Math.min(1023, exponent)) + 1023) << 20);
  scratch.setInt32(4, 0);
  return scratch.getFloat64(0);
}
