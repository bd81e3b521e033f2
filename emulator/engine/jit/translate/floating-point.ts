// Translates floating-point arithmetic, moves and compares, for the same common case as rcpu/fpu/native.ts.
//
// Compiled code computes results only, and updates FPSCR lazily. That is exact as long as no sticky bit can change, so
// arithmetic bails out unless `Slot.FastFpuAllowed` is set and its operands are "ordinary": zero, or so far from both
// ends of the range that nothing can overflow or underflow. Each instruction overwrites the other bits (FR, FI and
// FPRF), so only the last one matters: it leaves a note in `Slot.PendingFpscr`, and `flushFpscr` replays it on exit.
// Forms with Rc = 1 need FPSCR at once, and are interpreted.
import { Core } from "../../../rcpu/core-registers";
import type { Cpu } from "../../../rcpu/cpu";
import { executeArithmetic } from "../../../rcpu/fpu/arithmetic";
import { Fpscr } from "../../../rcpu/fpu/fpscr";
import { Operation } from "../../../rcpu/fpu/operation";
import { crfD, rA, rB, rC, rD } from "../../../rcpu/instructions/fields";
import { OPERATIONS } from "../../../rcpu/instructions/floating-point";
import type { Mnemonic } from "../../../spec/instructions";
import { type Emitter, Local, type Translation } from "../emitter";
import { type Layout, Slot } from "../layout";
import {
  type Code,
  double,
  f64,
  get,
  i32,
  i64,
  ifUnlikely,
  instantiate,
  int,
  long,
  multiplyAdd,
  ret,
  set,
  tee,
  when,
} from "../wasm";

const RC = 1;
/** Marks a single-precision `Operation` in `Slot.PendingFpscr`. */
const SINGLE_FLAG = 0x40;
/** An ordinary value's binary exponent is within plus or minus this. */
const MAX_ORDINARY_EXPONENT = 240;
/** The 29 fraction bits that a double has and a single lacks, and their value halfway between two singles. */
const EXTRA_FRACTION_BITS = 0x1fff_ffff;
const HALFWAY = 0x1000_0000;
/** Multiplying by 2^27 + 1 splits a double into two halves whose products are exact. */
const SPLITTER = 134217729;
const ZERO = double(0);

/** The scratch doubles. */
const [VALUE, PRODUCT, PRODUCT_ERROR, SUM_ERROR, CORRECTION, HIGH_A, HIGH_C, TEMP] = [0, 1, 2, 3, 4, 5, 6, 7].map(
  (n) => Local.TempF64 + n,
);

/** Bails out unless `value` is zero, or its magnitude is at least `2 ** minExponent` and below `2 ** maxExponent`. */
function requireRange(e: Emitter, value: Code, minExponent: number, maxExponent: number): Code {
  // Shifting out the sign leaves the biased exponent at bit 53, so one unsigned comparison checks both limits.
  const magnitude = tee(Local.TempI64, i64.shl(i64.bitsOf(value), long(1n)));
  const lowest = long(BigInt(1023 + minExponent) << 53n);
  const isOutside = i64.geU(i64.sub(magnitude, lowest), long(BigInt(maxExponent - minExponent) << 53n));
  return ifUnlikely(isOutside, e.bailOutIf(i64.ne(get(Local.TempI64), long(0n))));
}

/**
 * Bails out unless FPSCR allows the fast path and the FPRs are ordinary. Checks made earlier in the block are omitted.
 */
function requireFastPath(e: Emitter, fprs: number[]): Code {
  const checks = e.hasCheckedFpscr ? [] : [e.bailOutIf(i32.eqz(e.slot(Slot.FastFpuAllowed)))];
  e.hasCheckedFpscr = true;
  for (const n of fprs) {
    if (!e.ordinaryFprs.has(n)) checks.push(requireRange(e, e.fpr(n), -MAX_ORDINARY_EXPONENT, MAX_ORDINARY_EXPONENT));
    e.ordinaryFprs.add(n);
  }
  return checks;
}

/** Knuth's TwoSum: the exact rounding error of `sum = a + b`. */
function sumError(a: Code, b: Code, sum: Code): Code {
  const partOfB = tee(TEMP, f64.sub(sum, a));
  return f64.add(f64.sub(a, f64.sub(sum, partOfB)), f64.sub(b, get(TEMP)));
}

/** Dekker's TwoProduct: the exact rounding error of `PRODUCT = a * c`. */
function productError(a: Code, c: Code): Code {
  const setHighHalf = (local: number, x: Code): Code =>
    set(local, f64.sub(tee(TEMP, f64.mul(x, double(SPLITTER))), f64.sub(get(TEMP), x)));
  const [highA, highC] = [get(HIGH_A), get(HIGH_C)];
  const [lowA, lowC] = [f64.sub(a, highA), f64.sub(c, highC)];
  const terms = [
    f64.sub(f64.mul(highA, highC), get(PRODUCT)),
    f64.mul(highA, lowC),
    f64.mul(lowA, highC),
    f64.mul(lowA, lowC),
  ];
  return [setHighHalf(HIGH_A, a), setHighHalf(HIGH_C, c), terms.reduce(f64.add)];
}

/**
 * Tests whether the host's `multiplyAdd` exists and rounds only once. A WebAssembly engine never changes its choice.
 */
export function hostHasFma(memory: WebAssembly.Memory): boolean {
  // (1 + 2^-30)^2 = 1 + 2^-29 + 2^-60, and rounding the product would lose the last term.
  const nearOne = double(1 + 2 ** -30);
  const body = ret(f64.eq(multiplyAdd(nearOne, nearOne, double(-1 - 2 ** -29)), double(2 ** -60)));
  try {
    return instantiate({ parameters: 0, locals: [], body }, memory)() === 1;
  } catch {
    return false;
  }
}

/** For a host without FMA: corrects `VALUE = PRODUCT + b`, which was rounded twice, to `a * c + b` rounded once. */
function emulateFma(e: Emitter, a: Code, b: Code, c: Code): Code {
  const value = get(VALUE);
  const correction = get(CORRECTION);
  const correctionError = sumError(get(SUM_ERROR), get(PRODUCT_ERROR), correction);
  // These two locals are free by the time that they are reused.
  const uncorrected = PRODUCT;
  const twiceError = HIGH_A;
  // If the last addition was a tie, `correctionError` decides the rounding, which is left to the interpreter.
  const isExactOrTie = f64.eq(f64.sub(f64.add(value, get(twiceError)), value), get(twiceError));
  return when(f64.ne(tee(PRODUCT_ERROR, productError(a, c)), ZERO), [
    set(SUM_ERROR, sumError(get(PRODUCT), b, value)),
    set(CORRECTION, f64.add(get(SUM_ERROR), get(PRODUCT_ERROR))),
    set(uncorrected, value),
    set(VALUE, f64.add(value, correction)),
    set(twiceError, f64.mul(sumError(get(uncorrected), correction, value), double(2))),
    ifUnlikely(isExactOrTie, e.bailOutIf(i32.and(f64.ne(get(twiceError), ZERO), f64.ne(correctionError, ZERO)))),
  ]);
}

const extraFractionBits = (value: Code): Code => i32.and(i32.fromI64(i64.bitsOf(value)), int(EXTRA_FRACTION_BITS));

const arithmetic =
  (operation: Operation, single: boolean): Translation =>
  (e, w) => {
    if (w & RC) return undefined;
    const isUsed = [Operation.UsesA, Operation.UsesB, Operation.UsesC].map((bit) => (operation & bit) !== 0);
    const [usesA, usesB, usesC] = isUsed;
    const fprs = [rA(w), rB(w), rC(w)];
    const usedFprs = fprs.filter((_, i) => isUsed[i]);
    const operands = fprs.map((n, i) => (isUsed[i] ? e.fpr(n) : []));
    const [a, frB, c] = operands;
    const b = operation & Operation.Subtracting ? f64.neg(frB) : frB;
    const value = get(VALUE);
    const product = get(PRODUCT);

    const code = [requireFastPath(e, usedFprs)];
    /** For a single-precision result: whether `VALUE` may already have been rounded. */
    let mayBeInexact = int(0);
    if (operation & Operation.Dividing) {
      code.push(e.bailOutIf(f64.eq(b, ZERO)), set(VALUE, f64.div(a, b)));
      mayBeInexact = int(1);
    } else if (!usesA) code.push(set(VALUE, b));
    else {
      // The product of two singles is exact as a double, so it needs no FMA. Wider operands bail out.
      if (single && usesC) code.push(e.bailOutIf(i32.or(extraFractionBits(a), extraFractionBits(c))));
      code.push(set(PRODUCT, usesC ? f64.mul(a, c) : a), set(VALUE, usesB ? f64.add(product, b) : product));
      if (usesB) mayBeInexact = f64.ne(sumError(product, b, value), ZERO);
      if (!single && usesB && usesC)
        code.push(e.assumptions.hasFma ? set(VALUE, multiplyAdd(a, c, b)) : emulateFma(e, a, b, c));
    }
    if (single) {
      code.push(requireRange(e, value, -125, 127));
      // Rounding twice can go the wrong way if the first rounding lands exactly halfway between two singles.
      code.push(ifUnlikely(i32.eq(extraFractionBits(value), int(HALFWAY)), e.bailOutIf(mayBeInexact)));
    }
    const result = single ? f64.toSingle(value) : value;
    return [
      code,
      operands.map((operand, i) => (isUsed[i] ? f64.store(e.layout.fpOperand(i), operand) : [])),
      e.setSlot(Slot.PendingFpscr, int(operation | (single ? SINGLE_FLAG : 0))),
      e.setFpr(rD(w), operation & Operation.Negating ? f64.neg(result) : result, single),
    ];
  };

const move =
  (changeSign: (value: Code) => Code): Translation =>
  (e, w) =>
    w & RC ? undefined : e.setFpr(rD(w), changeSign(e.fpr(rB(w))), e.ordinaryFprs.has(rB(w)));

const compare: Translation = (e, w) => {
  const [a, b] = [e.fpr(rA(w)), e.fpr(rB(w))];
  const conditionCode = [f64.eq, f64.gt, f64.lt].map((test, i) => i32.shl(test(a, b), int(i + 1))).reduce(i32.or);
  return [
    // No relation holds if an operand is a NaN.
    e.bailOutIf(i32.eqz(tee(Local.Temp, conditionCode))),
    e.setCrField(crfD(w), get(Local.Temp)),
    i32.store8(e.layout.slot(Slot.PendingFpscr) + 1, get(Local.Temp)),
  ];
};

export const FLOATING_POINT: Partial<Record<Mnemonic, Translation>> = {
  ...Object.fromEntries(
    Object.entries(OPERATIONS).flatMap(
      ([name, operation]) =>
        [
          [name, arithmetic(operation, false)],
          [`${name}s`, arithmetic(operation, true)],
        ] as const,
    ),
  ),
  frsp: arithmetic(Operation.Round, true),
  fmr: move((value) => value),
  fneg: move(f64.neg),
  fabs: move(f64.abs),
  fnabs: move((value) => f64.neg(f64.abs(value))),
  fcmpu: compare,
  fcmpo: compare,
  fctiwz(e, w) {
    if (w & RC) return undefined;
    const value = e.fpr(rB(w));
    const isInexact = f64.ne(f64.fromI32(tee(Local.Temp, i32.truncate(value))), value);
    return [
      requireFastPath(e, [rB(w)]),
      requireRange(e, value, -MAX_ORDINARY_EXPONENT, 31),
      i32.store8(e.layout.slot(Slot.PendingFpscr) + 2, i32.add(isInexact, int(1))),
      e.setFpr(rD(w), f64.fromBits(i64.from(get(Local.Temp)))),
    ];
  },
};

/** An instruction word with frD = f0, frA = f0, frB = f1 and frC = f2. */
const REPLAY_WORD = (1 << 11) | (2 << 6);
const savedFprWords = new Int32Array(2 * 3);

/** Applies `Slot.PendingFpscr` to FPSCR, after compiled code has returned. */
export function flushFpscr(cpu: Cpu, { slots, fpOperands }: Layout): void {
  const { core, fpr, fprWords } = cpu;
  const pending = slots[Slot.PendingFpscr];
  const operation = pending & 0xff;
  const conditionCode = (pending >> 8) & 0xff;
  const conversion = pending >> 16;
  slots[Slot.PendingFpscr] = 0;
  if (operation !== 0) {
    // The interpreter runs the operation again for its flags, in f0 to f2, which are then restored.
    for (let i = 0; i < savedFprWords.length; i++) savedFprWords[i] = fprWords[i];
    fpr.set(fpOperands);
    executeArithmetic(cpu, REPLAY_WORD, operation & ~SINGLE_FLAG, (operation & SINGLE_FLAG) !== 0);
    fprWords.set(savedFprWords);
  }
  if (conditionCode !== 0) core[Core.Fpscr] = (core[Core.Fpscr] & ~(15 << 12)) | (conditionCode << 12);
  if (conversion !== 0)
    core[Core.Fpscr] = (core[Core.Fpscr] & ~(Fpscr.FR | Fpscr.FI)) | (conversion === 2 ? Fpscr.FI : 0);
}
