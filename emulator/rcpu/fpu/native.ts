import { Fpscr } from "./fpscr";
import { Operation } from "./operation";

// The FPU's fast path, for ordinary operands and rounding to nearest. The host's arithmetic gives the result, and an
// exactly computed error term tells whether and which way it was rounded, for FPSCR[FI] and FPSCR[FR].

/** `nativeResult` leaves its result here, so that it allocates nothing. */
export const NATIVE_RESULT = new Float64Array(1);
const resultWords = new Int32Array(NATIVE_RESULT.buffer);
export const DECLINED = -1;

/** True for zero, and for values so far from both ends of the range that no product or error term can leave it. */
function isOrdinary(value: number): boolean {
  const magnitude = Math.abs(value);
  return magnitude < 1e75 && (magnitude > 1e-75 || magnitude === 0);
}

/** Knuth's TwoSum: the exact rounding error of `sum = a + b`. */
function sumError(a: number, b: number, sum: number): number {
  const partOfB = sum - a;
  return a - (sum - partOfB) + (b - partOfB);
}

/** Dekker's TwoProduct: the exact rounding error of `product = a * b`. 134217729 is 2^27 + 1, which splits a double. */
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
 * Computes `a * c + b` or `a / b` into `NATIVE_RESULT`. The caller passes neutral values for unused operands. Returns
 * the bits FR, FI and XX, or `DECLINED` if exact arithmetic is needed.
 */
export function nativeResult(operation: Operation, single: boolean, a: number, b: number, c: number): number {
  if (!isOrdinary(a) || !isOrdinary(b) || !isOrdinary(c)) return DECLINED;
  let value: number;
  /** Has the sign of the true result minus `value`. */
  let error: number;
  if ((operation & Operation.Dividing) !== 0) {
    if (b === 0) return DECLINED;
    value = a / b;
    const approximateA = value * b;
    error = (a - approximateA - productError(value, b, approximateA)) * (b < 0 ? -1 : 1);
  } else {
    const product = a * c;
    const productLoss = productError(a, c, product);
    value = product + b;
    error = sumError(product, b, value);
    // A fused multiply-add does not round the product, so add back what that rounding lost.
    if (productLoss !== 0) {
      const correction = error + productLoss;
      const correctionError = sumError(error, productLoss, correction);
      const uncorrected = value;
      value = uncorrected + correction;
      error = sumError(uncorrected, correction, value);
      // If the last addition was a tie, `correctionError` would decide the rounding.
      if (correctionError !== 0 && error !== 0 && value + 2 * error - value === 2 * error) return DECLINED;
      error += correctionError;
    }
  }
  if (single && value !== 0) {
    if (!(Math.abs(value) > 1.2e-38 && Math.abs(value) < 3.4e38)) return DECLINED;
    NATIVE_RESULT[0] = value;
    // Halfway between two singles, rounding twice could go the wrong way.
    if (error !== 0 && (resultWords[0] & 0x1fff_ffff) === 0x1000_0000) return DECLINED;
    const rounded = Math.fround(value);
    if (rounded !== value) error = value - rounded;
    value = rounded;
  }
  NATIVE_RESULT[0] = value;
  if (error === 0) return 0;
  const roundedAwayFromZero = error < 0 === value > 0;
  return roundedAwayFromZero ? Fpscr.XX | Fpscr.FI | Fpscr.FR : Fpscr.XX | Fpscr.FI;
}
