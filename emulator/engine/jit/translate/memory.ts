import { PAGE_SIZE } from "../../../core/state";
import { rA, rB, rD, simm } from "../../../rcpu/instructions/fields";
import { Page, pageClocks, permission } from "../../../siu/page-table";
import { decode } from "../../../spec/encoding";
import type { Mnemonic } from "../../../spec/instructions";
import { type Emitter, Local, type Translation, type Window } from "../emitter";
import { settleZone } from "../icache-batch";
import { CYCLE, Exit, Helper, Slot, swapped } from "../layout";
import { call, type Code, f64, get, i32, i64, int, long, rarely, set, tee, v128, when } from "../wasm";

const ADDRESS = get(Local.Address);
const OFFSET = get(Local.Offset);

/** Makes an access at a constant plus a base, which the host adds for nothing. */
type Move = (at: number, base: Code) => Code;

interface Access {
  readonly kind: "load" | "store";
  /** So many aligned items of a size, at the local address. */
  readonly size: number;
  readonly count: number;
  /** It may look at them, and give up. */
  readonly check?: Code;
  readonly move?: Move;
}

function byPageTable(e: Emitter, { kind, size, count, check = [], move }: Access): Code {
  const { user } = e.assumptions;
  const entry = get(Local.Entry);
  const inPage = i32.and(ADDRESS, int(PAGE_SIZE - 1));
  const each = i32.and(entry, int(Page.Clocks));
  const clocks = size === 4 ? i32.shl(each, i32.and(i32.shrU(entry, int(Math.log2(Page.Narrow))), int(1))) : each;
  return [
    set(
      Local.Entry,
      i32.load(e.layout.cpu.context.state.pageTable.byteOffset, i32.shl(i32.shrU(ADDRESS, int(12)), int(2))),
    ),
    e.giveUpIf(
      [
        i32.eqz(i32.and(entry, int(permission(kind, user)))),
        ...(size > 1 ? [i32.and(ADDRESS, int(size - 1))] : []),
        ...(count > 1 ? [i32.gtU(inPage, int(PAGE_SIZE - count * size))] : []),
      ].reduce(i32.or),
    ),
    set(Local.Offset, i32.or(i32.and(entry, int(Page.Offset)), inPage)),
    check,
    e.charge(i32.mul(clocks, int(count * CYCLE))),
    move?.(0, OFFSET) ?? [],
  ];
}

/** The bounds are those of a window that is `fixed`, or else are in the slots. */
function isInside(e: Emitter, { kind, size, count }: Access, windows: Slot, fixed?: Window): Code {
  const [bounds, shift] = [windows + (kind === "store" ? 4 : 0), Math.log2(size)];
  const [start, length] = fixed
    ? [int(fixed.start), int(fixed.length >> shift)]
    : [e.slot(bounds), e.slot(bounds + 1 + shift)];
  // The rotation moves a misaligned address's low bits to the top, out of any window.
  const index = i32.rotr(i32.sub(ADDRESS, start), int(shift));
  return count === 1
    ? i32.ltU(index, length)
    : i32.and(i32.ltU(tee(Local.T, index), length), i32.leU(i32.add(get(Local.T), int(count)), length));
}

/** Finds the items, and puts their offset in the state into the local offset. All but plain memory is left to the interpreter. */
function reach(
  e: Emitter,
  kind: Access["kind"],
  size: number,
  count: number,
  more: Pick<Access, "check" | "move"> = {},
): Code {
  const { window: stack, isFar, otherWindow } = e.assumptions;
  const access = { kind, size, count, ...more };
  const isNear = stack && !isFar?.(e.pc, kind);
  const window = isNear ? stack : kind === "load" ? otherWindow?.(e.pc) : undefined;
  if (!window) return byPageTable(e, access);
  const isSplit = isNear && e.assumptions.isSplit;
  const fixed = kind === "load" && !isSplit ? window : undefined;
  e.addCycles(count * pageClocks(window.entry, size));
  const { check = [], move } = more;
  const inWindow = [
    set(Local.Offset, i32.add(ADDRESS, int(window.delta))),
    check,
    (!window.addsUp ? move?.(0, OFFSET) : move?.(window.delta, ADDRESS)) ?? [],
  ];
  const isOutside = (windows: Slot): Code => i32.eqz(isInside(e, access, windows, fixed));
  const missed = e.giveUp(undefined, Exit.Missed);
  return [rarely(isOutside(Slot.Windows), isSplit ? when(isOutside(Slot.LowerWindows), missed) : missed), inWindow];
}

/** Makes an access that last went to a control register. A load's size is negated; `update` ends the instruction. */
function toRegister(e: Emitter, word: number, signedSize: number, update: () => Code): Code {
  const value = signedSize < 0 ? int(0) : i32.and(e.gpr(rD(word)), int(-1 >>> (32 - 8 * signedSize)));
  const loaded = decode(word)?.mnemonic.startsWith("lha") ? i32.extend16(e.slot(Slot.Loaded)) : e.slot(Slot.Loaded);
  return [
    e.zone ? settleZone(e.zone) : [],
    e.callOut(
      (fuel) => call(Helper.AccessRegister, fuel, int(e.pc), ADDRESS, int(signedSize), value),
      () => [signedSize < 0 ? e.setGpr(rD(word), loaded) : [], update()],
    ),
  ];
}

function goesToRegister({ layout: { cpu }, assumptions, pc }: Emitter): boolean {
  return (
    !assumptions.user && !assumptions.reportsRegisters && cpu.bus.registerBlock.holds(cpu.memory.lastTarget(pc) >>> 0)
  );
}

/** `move` gives the code that finds the memory and makes the access. With a size, it may go to a register instead. */
const access =
  (move: (e: Emitter, word: number) => Code, signedSize?: number): Translation =>
  (e, w) => {
    const instruction = decode(w);
    if (!instruction || instruction.invalidForm?.(w)) return undefined;
    const { mnemonic } = instruction;
    const address = set(
      Local.Address,
      i32.add(e.gprOrZero(rA(w)), mnemonic.endsWith("x") ? e.gpr(rB(w)) : int(simm(w))),
    );
    const update = (): Code => (/ux?$/.test(mnemonic) ? e.setGpr(rA(w), ADDRESS) : []);
    if (signedSize && !mnemonic.endsWith("brx") && goesToRegister(e))
      return [address, toRegister(e, w, signedSize, update)];
    return [address, move(e, w), update()];
  };

const readWord = (at: number): Code => [set(Local.T, i32.load(at, OFFSET)), swapped(get(Local.T))];
const writeWord = (at: number, value: Code): Code => [
  set(Local.T, value),
  i32.store(at, swapped(get(Local.T)), OFFSET),
];
const swappedHalf = (half: Code): Code =>
  i32.or(i32.shl(i32.and(half, int(0xff)), int(8)), i32.and(i32.shrU(half, int(8)), int(0xff)));
const same = (value: Code): Code => value;

function load(size: 1 | 2 | 4, convert: (raw: Code) => Code): Translation {
  const move: Move = (at, base) => set(Local.T, { 1: i32.load8, 2: i32.load16, 4: i32.load }[size](at, base));
  return access((e, w) => [reach(e, "load", size, 1, { move }), e.setGpr(rD(w), convert(get(Local.T)))], -size);
}

function store(size: 1 | 2 | 4, convert: (value: Code) => Code): Translation {
  const move: Move = (at, base) => ({ 1: i32.store8, 2: i32.store16, 4: i32.store })[size](at, get(Local.Stored), base);
  return access((e, w) => [set(Local.Stored, convert(e.gpr(rD(w)))), reach(e, "store", size, 1, { move })], size);
}

const readWords = (at: number, base: Code): Code => [
  set(Local.Vector, v128.load(at, base)),
  v128.swapped(get(Local.Vector)),
];

/** Goes from rD to r31, four at a time where it can. Each is told its first register, and how far on its word lies. */
function eachRegister(word: number, one: (n: number, at: number) => Code, four: typeof one): Code {
  const code = [];
  for (let n = rD(word); n < 32; n += n % 4 === 0 ? 4 : 1) code.push((n % 4 === 0 ? four : one)(n, 4 * (n - rD(word))));
  return code;
}

const bitsOf = (e: Emitter, word: number): Code => i64.bitsOf(e.fpr(rD(word)));

/** The exponent of an infinity or a NaN, in a single whose bytes are not yet swapped. */
const UNUSUAL_SINGLE = 0x807f;

const FAMILIES: Record<string, Translation> = {
  lbz: load(1, same),
  lhz: load(2, swappedHalf),
  lha: load(2, (raw) => i32.extend16(swappedHalf(raw))),
  lwz: load(4, swapped),
  stb: store(1, same),
  sth: store(2, swappedHalf),
  stw: store(4, swapped),
  lfs: access((e, w) => [
    reach(e, "load", 4, 1, {
      check: e.giveUpIf(i32.eq(i32.and(i32.load(0, OFFSET), int(UNUSUAL_SINGLE)), int(UNUSUAL_SINGLE))),
    }),
    e.setFpr(rD(w), f64.fromSingleBits(readWord(0)), true),
  ]),
  lfd: access((e, w) => [
    reach(e, "load", 4, 2),
    e.setFpr(rD(w), f64.fromBits(i64.or(i64.shl(i64.fromU(readWord(0)), long(32n)), i64.fromU(readWord(4))))),
  ]),
  // The chip drops bits where the host would round.
  stfs: access((e, w) => [
    e.giveUpIf(f64.ne(f64.toSingle(e.fpr(rD(w))), e.fpr(rD(w)))),
    reach(e, "store", 4, 1),
    writeWord(0, i32.bitsOfSingle(e.fpr(rD(w)))),
  ]),
  stfd: access((e, w) => [
    reach(e, "store", 4, 2),
    writeWord(0, i32.fromI64(i64.shr(bitsOf(e, w), long(32n)))),
    writeWord(4, i32.fromI64(bitsOf(e, w))),
  ]),
};

export const MEMORY: Partial<Record<Mnemonic, Translation>> = {
  ...Object.fromEntries(
    Object.entries(FAMILIES).flatMap(([name, each]) =>
      ["", "u", "x", "ux"].map((ending) => [name + ending, each] as const),
    ),
  ),
  lhbrx: load(2, same),
  lwbrx: load(4, same),
  sthbrx: store(2, same),
  stwbrx: store(4, same),
  stfiwx: access((e, w) => [reach(e, "store", 4, 1), writeWord(0, i32.fromI64(bitsOf(e, w)))]),
  lmw: access((e, w) => [
    reach(e, "load", 4, 32 - rD(w)),
    eachRegister(
      w,
      (n, at) => e.setGpr(n, readWord(at)),
      (n, at) => e.setFourGprs(n, readWords(at, OFFSET)),
    ),
  ]),
  stmw: access((e, w) => [
    reach(e, "store", 4, 32 - rD(w)),
    eachRegister(
      w,
      (n, at) => writeWord(at, e.gpr(n)),
      (n, at) => v128.store(at, readWords(e.layout.gpr(n), int(0)), OFFSET),
    ),
  ]),
};
