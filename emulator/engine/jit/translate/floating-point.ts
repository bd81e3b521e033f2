import { Core } from "../../../rcpu/core-registers";
import { arithmetic } from "../../../rcpu/fpu/arithmetic";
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
  instantiate,
  int,
  leave,
  long,
  multiplyAdd,
  rarely,
  set,
  tee,
  when,
} from "../wasm";

// Compiled code works out results only, as fpu/native.ts would, and only while they can set no sticky bit. Each
// instruction replaces the other bits of FPSCR, so those are worked out for the last one alone, after the code returns.

const SINGLE = 0x40;
const [VALUE, PRODUCT, LOST, REST, SMALL, HIGH_A, HIGH_C, PART] = [0, 1, 2, 3, 4, 5, 6, 7].map((n) => Local.X + n);
const BELOW_SINGLE = 0x1fff_ffff;
const HALFWAY = 0x1000_0000;
const ZERO = double(0);

/** Neither zero nor between two powers of two. */
function giveUpOutside(e: Emitter, value: Code, least: number, most: number): Code {
  const magnitude = tee(Local.Wide, i64.shl(i64.bitsOf(value), long(1n)));
  const outside = i64.geU(i64.sub(magnitude, long(BigInt(1023 + least) << 53n)), long(BigInt(most - least) << 53n));
  return rarely(outside, e.giveUpIf(i64.ne(get(Local.Wide), long(0n))));
}

function requireOrdinary(e: Emitter, registers: number[]): Code {
  const checks = e.checkedFpu ? [] : [e.giveUpIf(i32.eqz(e.slot(Slot.QuietFpu)))];
  e.checkedFpu = true;
  for (const n of registers) {
    if (!e.ordinary.has(n)) checks.push(giveUpOutside(e, e.fpr(n), -240, 240));
    e.ordinary.add(n);
  }
  return checks;
}

function sumError(a: Code, b: Code, sum: Code): Code {
  const partOfB = tee(PART, f64.sub(sum, a));
  return f64.add(f64.sub(a, f64.sub(sum, partOfB)), f64.sub(b, get(PART)));
}

function productError(a: Code, c: Code): Code {
  const split = (local: number, x: Code): Code =>
    set(local, f64.sub(tee(PART, f64.mul(x, double(134217729))), f64.sub(get(PART), x)));
  const [highA, highC] = [get(HIGH_A), get(HIGH_C)];
  const [lowA, lowC] = [f64.sub(a, highA), f64.sub(c, highC)];
  const terms = [
    f64.sub(f64.mul(highA, highC), get(PRODUCT)),
    f64.mul(highA, lowC),
    f64.mul(lowA, highC),
    f64.mul(lowA, lowC),
  ];
  return [split(HIGH_A, a), split(HIGH_C, c), terms.reduce(f64.add)];
}

/** Whether `multiplyAdd` rounds once here. An engine keeps to its choice. */
export function hostFuses({ cpu }: Layout): boolean {
  const nearOne = 1 + 2 ** -30;
  const body = leave(f64.eq(multiplyAdd(double(nearOne), double(nearOne), double(-1 - 2 ** -29)), double(2 ** -60)));
  try {
    return instantiate({ parameters: 0, locals: [], body }, cpu.context.state.shared)() === 1;
  } catch {
    return false;
  }
}

/** Corrects the rounded product plus b to the sum of the exact product and b. */
function fuse(e: Emitter, a: Code, b: Code, c: Code): Code {
  const [value, rest, lost, small] = [VALUE, REST, LOST, SMALL].map(get);
  const smallest = sumError(rest, lost, small);
  const twice = get(HIGH_A);
  return when(f64.ne(tee(LOST, productError(a, c)), ZERO), [
    set(REST, sumError(get(PRODUCT), b, value)),
    set(SMALL, f64.add(rest, lost)),
    set(PRODUCT, value),
    set(VALUE, f64.add(value, small)),
    set(HIGH_A, f64.mul(sumError(get(PRODUCT), small, value), double(2))),
    rarely(
      f64.eq(f64.sub(f64.add(value, twice), value), twice),
      e.giveUpIf(i32.and(f64.ne(twice, ZERO), f64.ne(smallest, ZERO))),
    ),
  ]);
}

const belowSingle = (value: Code): Code => i32.and(i32.fromI64(i64.bitsOf(value)), int(BELOW_SINGLE));

const calculation =
  (operation: Operation, single: boolean): Translation =>
  (e, w) => {
    if (w & 1) return undefined;
    const uses = [Operation.UsesA, Operation.UsesB, Operation.UsesC].map((bit) => (operation & bit) !== 0);
    const registers = [rA(w), rB(w), rC(w)];
    const [a, given, c] = registers.map((n, i) => (uses[i] ? e.fpr(n) : []));
    const b = operation & Operation.Subtracting ? f64.neg(given) : given;
    const [value, product] = [get(VALUE), get(PRODUCT)];
    const code = [
      requireOrdinary(
        e,
        registers.filter((_, i) => uses[i]),
      ),
    ];
    // Halfway between two singles, the double must be exact.
    let isInexact = int(0);
    if (operation & Operation.Dividing) {
      code.push(e.giveUpIf(f64.eq(b, ZERO)), set(VALUE, f64.div(a, b)));
      isInexact = int(1);
    } else if (!uses[0]) code.push(set(VALUE, b));
    else {
      // The product of two singles is exact.
      if (single && uses[2]) code.push(e.giveUpIf(i32.or(belowSingle(a), belowSingle(c))));
      code.push(set(PRODUCT, uses[2] ? f64.mul(a, c) : a), set(VALUE, uses[1] ? f64.add(product, b) : product));
      if (uses[1]) isInexact = f64.ne(sumError(product, b, value), ZERO);
      if (!single && uses[1] && uses[2])
        code.push(e.assumptions.fuses ? set(VALUE, multiplyAdd(a, c, b)) : fuse(e, a, b, c));
    }
    if (single)
      code.push(
        giveUpOutside(e, value, -125, 127),
        rarely(i32.eq(belowSingle(value), int(HALFWAY)), e.giveUpIf(isInexact)),
      );
    const result = single ? f64.toSingle(value) : value;
    return [
      code,
      [a, given, c].map((operand, i) => (uses[i] ? f64.store(e.layout.operands.byteOffset + 8 * i, operand) : [])),
      e.setSlot(Slot.Owed, int(operation | (single ? SINGLE : 0))),
      e.setFpr(rD(w), operation & Operation.Negating ? f64.neg(result) : result, single),
    ];
  };

const move =
  (make: (value: Code) => Code): Translation =>
  (e, w) =>
    w & 1 ? undefined : e.setFpr(rD(w), make(e.fpr(rB(w))), e.ordinary.has(rB(w)));

const compare: Translation = (e, w) => {
  const [a, b] = [e.fpr(rA(w)), e.fpr(rB(w))];
  const relation = [f64.eq, f64.gt, f64.lt].map((holds, i) => i32.shl(holds(a, b), int(i + 1))).reduce(i32.or);
  return [
    e.giveUpIf(i32.eqz(tee(Local.T, relation))),
    e.setCrField(crfD(w), get(Local.T)),
    i32.store8(e.layout.slot(Slot.Owed) + 1, get(Local.T)),
  ];
};

export const FLOATING_POINT: Partial<Record<Mnemonic, Translation>> = {
  ...Object.fromEntries(
    Object.entries(OPERATIONS).flatMap(
      ([name, operation]) =>
        [
          [name, calculation(operation, false)],
          [`${name}s`, calculation(operation, true)],
        ] as const,
    ),
  ),
  frsp: calculation(Operation.Round, true),
  fmr: move((value) => value),
  fneg: move(f64.neg),
  fabs: move(f64.abs),
  fnabs: move((value) => f64.neg(f64.abs(value))),
  fcmpu: compare,
  fcmpo: compare,
  fctiwz(e, w) {
    if (w & 1) return undefined;
    const value = e.fpr(rB(w));
    return [
      requireOrdinary(e, [rB(w)]),
      giveUpOutside(e, value, -240, 31),
      i32.store8(
        e.layout.slot(Slot.Owed) + 2,
        i32.add(f64.ne(f64.fromI32(tee(Local.T, i32.truncate(value))), value), int(1)),
      ),
      e.setFpr(rD(w), f64.fromBits(i64.from(get(Local.T)))),
    ];
  },
};

/** f0 = f0, f1, f2. */
const REPLAYED = (1 << 11) | (2 << 6);
const saved = new Int32Array(6);

/** Brings FPSCR up to date after compiled code. */
export function settleFpscr({ cpu, slots, operands }: Layout): void {
  const owed = slots[Slot.Owed];
  const { core, fpr, fprWords } = cpu;
  const [operation, relation, conversion] = [owed & 0xff, (owed >> 8) & 0xff, owed >> 16];
  slots[Slot.Owed] = 0;
  if (operation !== 0) {
    for (let i = 0; i < saved.length; i++) saved[i] = fprWords[i];
    fpr.set(operands);
    arithmetic(cpu, REPLAYED, operation & ~SINGLE, (operation & SINGLE) !== 0);
    fprWords.set(saved);
  }
  if (relation !== 0) core[Core.Fpscr] = (core[Core.Fpscr] & ~(15 << 12)) | (relation << 12);
  if (conversion !== 0)
    core[Core.Fpscr] = (core[Core.Fpscr] & ~(Fpscr.FR | Fpscr.FI)) | (conversion === 2 ? Fpscr.FI : 0);
}
