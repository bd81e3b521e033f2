import { Fpscr } from "./fpscr";
import { Operation } from "./operation";

// The common case: ordinary operands, rounded to nearest. The host's arithmetic gives the result, and an exact error
// term tells which way it was rounded.

/** `nativeResult` leaves its answer here, so that it allocates nothing. */
export const NATIVE_RESULT = new Float64Array(1);
const resultWords = new Int32Array(NATIVE_RESULT.buffer);
export const DECLINED = -1;

/** Far enough from both ends of the range that no product or error term overflows or underflows. */
function isOrdinary(value: number): boolean {
  const magnitude = Math.abs(value);
  return magnitude < 1e75 && (magnitude > 1e-75 || magnitude === 0);
}

/** Knuth: what `sum = a + b` lost. */
function sumError(a: number, b: number, sum: number): number {
  const partOfB = sum - a;
  return a - (sum - partOfB) + (b - partOfB);
}

/** Dekker: what `product = a * b` lost. */
function productError(a: number, b: number, product: number): number {
  const splitA = a * 134217729;
  const splitB = b * 134217729;
  const highA = splitA - (splitA - a);
  const highB = splitB - (splitB - b);
  const lowA = a - highA;
  const lowB = b - highB;
  return highA * highB - product + highA * lowB + lowA * highB + lowA * lowB;
}

/**
 * Computes `a * c + b` or `a / b`, with unused operands set so that they change nothing.
 * Returns FR, FI and XX, or `DECLINED` where only exact arithmetic will do.
 */
export function nativeResult(operation: Operation, single: boolean, a: number, b: number, c: number): number {
  if (!isOrdinary(a) || !isOrdinary(b) || !isOrdinary(c)) return DECLINED;
  let value: number;
  /** Has the sign of the true result minus `value`. */
  let rest: number;
  if ((operation & Operation.Dividing) !== 0) {
    if (b === 0) return DECLINED;
    value = a / b;
    const back = value * b;
    rest = (a - back - productError(value, b, back)) * (b < 0 ? -1 : 1);
  } else {
    const product = a * c;
    const lost = productError(a, c, product);
    value = product + b;
    rest = sumError(product, b, value);
    if (lost !== 0) {
      const small = rest + lost;
      const smallest = sumError(rest, lost, small);
      const rough = value;
      value = rough + small;
      rest = sumError(rough, small, value);
      // On a tie, the smallest term would have to decide.
      if (smallest !== 0 && rest !== 0 && value + 2 * rest - value === 2 * rest) return DECLINED;
      rest += smallest;
    }
  }
  if (single && value !== 0) {
    if (!(Math.abs(value) > 1.2e-38 && Math.abs(value) < 3.4e38)) return DECLINED;
    NATIVE_RESULT[0] = value;
    // Halfway between two singles, rounding twice could go the wrong way.
    if (rest !== 0 && (resultWords[0] & 0x1fff_ffff) === 0x1000_0000) return DECLINED;
    const rounded = Math.fround(value);
    if (rounded !== value) rest = value - rounded;
    value = rounded;
  }
  NATIVE_RESULT[0] = value;
  if (rest === 0) return 0;
  return rest < 0 === value > 0 ? Fpscr.XX | Fpscr.FI | Fpscr.FR : Fpscr.XX | Fpscr.FI;
}
