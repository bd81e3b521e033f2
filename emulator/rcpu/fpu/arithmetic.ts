// The FPU's arithmetic, conversions and compares, with IEEE 754 results and every FPSCR bit. Start at
// `executeArithmetic`. It tries the host's arithmetic (native.ts), and falls back on exact integers (exact.ts) for
// special values, other rounding modes and results near a tie. status.ts updates FPSCR and raises exceptions.
import { FPECR } from "../../spec/registers/cpu";
import { Core } from "../core-registers";
import type { Cpu } from "../cpu";
import { crfD, rA, rB, rC, rD } from "../instructions/fields";
import { exactProduct, exactQuotient, exactSum, type Rounded, roundToFormat, roundToUnit, toExact } from "./exact";
import { enabledExceptions, Fpscr, INVALID_BITS, resultClass, Rounding } from "./fpscr";
import { DECLINED, NATIVE_RESULT, nativeResult } from "./native";
import { Operation } from "./operation";
import { checkAssist, updateFpscr } from "./status";

/** These two apply to the upper word of a double. */
const QUIET_NAN_BIT = 0x8_0000;
const DEFAULT_NAN_HIGH = 0x7ff8_0000;
const ROUNDING_BITS = Fpscr.FR | Fpscr.FI;
const RESULT_BITS = ROUNDING_BITS | Fpscr.FPRF;
const { DNA, DNB, DNC, TR } = FPECR.fields;

const isNegative = (value: number): boolean => value < 0 || Object.is(value, -0);
const isDenormal = (value: number): boolean => value !== 0 && Math.abs(value) < 2 ** -1022;

function isSignalling({ fpr, fprWords }: Cpu, register: number): boolean {
  return Number.isNaN(fpr[register]) && (fprWords[2 * register + 1] & QUIET_NAN_BIT) === 0;
}

/** Executes an add, subtract, multiply, divide, multiply-add or `frsp`. */
export function executeArithmetic(cpu: Cpu, word: number, operation: Operation, single: boolean): void {
  const { fpr } = cpu;
  // Every operation but a divide is a * c + b, with neutral values for the operands that it lacks. The neutral addend
  // is -0, which does not even change the sign of a zero.
  const a = (operation & Operation.UsesA) !== 0 ? fpr[rA(word)] : -0;
  const c = (operation & Operation.UsesC) !== 0 ? fpr[rC(word)] : 1;
  const addend = (operation & Operation.UsesB) !== 0 ? fpr[rB(word)] : -0;
  const b = (operation & Operation.Subtracting) !== 0 ? -addend : addend;

  const flags = (cpu.core[Core.Fpscr] & Fpscr.RN) === 0 ? nativeResult(operation, single, a, b, c) : DECLINED;
  if (flags === DECLINED) executeExactly(cpu, word, operation, single, a, b, c);
  else writeResult(cpu, word, operation, single, NATIVE_RESULT[0], flags);
}

function writeResult(
  cpu: Cpu,
  word: number,
  operation: Operation,
  single: boolean,
  value: number,
  flags: number,
): void {
  const result = (operation & Operation.Negating) !== 0 ? -value : value;
  cpu.fpr[rD(word)] = result;
  updateFpscr(cpu, word, flags | resultClass(result, single), RESULT_BITS);
}

/** The slow path, which handles every operand, rounding mode and exception. */
function executeExactly(
  cpu: Cpu,
  word: number,
  operation: Operation,
  single: boolean,
  a: number,
  b: number,
  c: number,
): void {
  const fpscr = cpu.core[Core.Fpscr];
  const denormals = (isDenormal(a) ? DNA.mask : 0) | (isDenormal(b) ? DNB.mask : 0) | (isDenormal(c) ? DNC.mask : 0);
  checkAssist(cpu, denormals);

  // The source registers, in the order in which a NaN in one takes precedence.
  const sources = [
    ...(operation & Operation.UsesA ? [rA(word)] : []),
    ...(operation & Operation.UsesB ? [rB(word)] : []),
    ...(operation & Operation.UsesC ? [rC(word)] : []),
  ];
  const outcome =
    operation & Operation.Dividing ? divide(a, b, single, fpscr) : multiplyAdd(operation, a, b, c, single, fpscr);
  const flags = outcome.flags | (sources.some((source) => isSignalling(cpu, source)) ? Fpscr.VXSNAN : 0);
  if (outcome.tiny && denormals === 0) checkAssist(cpu, TR.mask);

  // An enabled invalid operation or division by zero leaves the target and FPRF alone.
  if (enabledExceptions(fpscr, flags & (INVALID_BITS | Fpscr.ZX))) updateFpscr(cpu, word, flags, ROUNDING_BITS);
  else if (!Number.isNaN(outcome.value)) writeResult(cpu, word, operation, single, outcome.value, flags);
  else {
    // The result is the first NaN operand, made quiet, or else the default NaN.
    const { fprWords } = cpu;
    const source = sources.find((register) => Number.isNaN(cpu.fpr[register]));
    const [low, high] =
      source === undefined ? [0, DEFAULT_NAN_HIGH] : [fprWords[2 * source], fprWords[2 * source + 1] | QUIET_NAN_BIT];
    fprWords.set([single ? low & 0xe000_0000 : low, high], 2 * rD(word));
    updateFpscr(cpu, word, flags | resultClass(NaN, single), RESULT_BITS);
  }
}

function divide(a: number, b: number, single: boolean, fpscr: number): Rounded {
  if (Number.isNaN(a) || Number.isNaN(b)) return { value: NaN, flags: 0 };
  if (Number.isNaN(a / b)) return { value: NaN, flags: a === 0 ? Fpscr.VXZDZ : Fpscr.VXIDI };
  if (a === 0 || !Number.isFinite(a) || !Number.isFinite(b)) return { value: a / b, flags: 0 };
  return b === 0
    ? { value: a / b, flags: Fpscr.ZX }
    : roundToFormat(exactQuotient(toExact(a), toExact(b)), single, fpscr);
}

function multiplyAdd(operation: Operation, a: number, b: number, c: number, single: boolean, fpscr: number): Rounded {
  if (Number.isNaN(a) || Number.isNaN(c)) return { value: NaN, flags: 0 };
  if (Number.isNaN(a * c)) return { value: NaN, flags: Fpscr.VXIMZ };
  if (Number.isNaN(b)) return { value: NaN, flags: 0 };
  if (!Number.isFinite(a) || !Number.isFinite(c)) return { value: a * c + b, flags: a * c === -b ? Fpscr.VXISI : 0 };
  if (!Number.isFinite(b)) return { value: b, flags: 0 };

  const total = exactSum(exactProduct(toExact(a), toExact(c)), toExact(b));
  if (total.significand !== 0n) return roundToFormat(total, single, fpscr);
  // Terms of opposite sign cancel to +0, or to -0 when rounding down.
  const adds = (operation & Operation.Add) === Operation.Add;
  const down = adds && (fpscr & Fpscr.RN) === Rounding.Down;
  const signs = [isNegative(a) !== isNegative(c), isNegative(b)];
  return { value: (down ? signs.some(Boolean) : signs.every(Boolean)) ? -0 : 0, flags: 0 };
}

/** `fctiw` and `fctiwz`. A NaN or a value that is out of range saturates, and sets VXCVI. */
export function convertToInteger(cpu: Cpu, word: number, mode: Rounding): void {
  const value = cpu.fpr[rB(word)];
  if (isDenormal(value)) checkAssist(cpu, DNB.mask);
  let integer = Math.trunc(value);
  let flags = integer === value ? 0 : Fpscr.XX | Fpscr.FI;
  if (flags !== 0 && mode !== Rounding.TowardZero && !Number.isNaN(value)) {
    const rounded = roundToUnit(toExact(value), 0, mode);
    integer = Math.sign(value) * Number(rounded.units);
    flags = rounded.flags;
  }
  if (integer !== (integer | 0)) {
    integer = value > 0 ? 0x7fff_ffff : -0x8000_0000;
    flags = Fpscr.VXCVI | (isSignalling(cpu, rB(word)) ? Fpscr.VXSNAN : 0);
  }
  if (!enabledExceptions(cpu.core[Core.Fpscr], flags & INVALID_BITS)) {
    cpu.fprWords[2 * rD(word)] = integer;
    cpu.fprWords[2 * rD(word) + 1] = integer >> 31;
  }
  updateFpscr(cpu, word, flags, ROUNDING_BITS);
}

/** `fcmpo` if `ordered`, or else `fcmpu`. */
export function compare(cpu: Cpu, word: number, ordered: boolean): void {
  const a = cpu.fpr[rA(word)];
  const b = cpu.fpr[rB(word)];
  // The condition code: less (8), greater (4), equal (2) or unordered (1).
  const relation = a < b ? 8 : a > b ? 4 : a === b ? 2 : 1;
  let flags = relation << 12;
  if (relation === 1) {
    const signalling = isSignalling(cpu, rA(word)) || isSignalling(cpu, rB(word));
    if (signalling) flags |= Fpscr.VXSNAN;
    if (ordered && !(signalling && cpu.core[Core.Fpscr] & Fpscr.VE)) flags |= Fpscr.VXVC;
  }
  cpu.setCrField(crfD(word), relation);
  updateFpscr(cpu, 0, flags, 15 << 12);
}
