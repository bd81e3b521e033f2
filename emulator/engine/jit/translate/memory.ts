// Translates loads and stores. Each is compiled in one of three ways, according to where it last went:
//
//   - through a fastmem window (fastmem-windows.ts): one bounds check, with the cycles known at compile time;
//   - through the page table: any RAM or ROM, with the cycles worked out at run time;
//   - as a call to `FuelMeter.accessRegister`, for a control register.
//
// Anything else bails out: a misaligned address, a device, a watched page or a store to a page with compiled code. The
// state holds guest memory in big-endian order and WebAssembly is little-endian, so values are byte-swapped.
import { PAGE_SIZE } from "../../../core/state";
import { rA, rB, rD, simm } from "../../../rcpu/instructions/fields";
import { dataClocks, Page, permissionBit } from "../../../siu/page-table";
import { decode } from "../../../spec/encoding";
import type { Mnemonic } from "../../../spec/instructions";
import type { FastmemWindow } from "../assumptions";
import { commitBatch, type Emitter, Local, type Translation } from "../emitter";
import { boundsSlot, Exit, FUEL_PER_CYCLE, Helper, Slot } from "../layout";
import { call, type Code, f64, get, i32, i64, ifUnlikely, int, long, set, tee, v128, when } from "../wasm";

const ADDRESS = get(Local.Address);
const OFFSET = get(Local.Offset);

/** Emits the host's load or store at `base + staticOffset` in the state. The host adds a static offset at no cost. */
type HostAccess = (staticOffset: number, base: Code) => Code;

/** An access to `count` consecutive, aligned items of `size` bytes, at `Local.Address`. */
interface Access {
  readonly kind: "load" | "store";
  readonly size: number;
  readonly count: number;
  /** Runs once `Local.Offset` is known and before cycles are charged, so it may inspect the data and bail out. */
  readonly guard?: Code;
  /** Without this, the caller follows with its own code, which accesses `Local.Offset`. */
  readonly perform?: HostAccess;
}

/**
 * Checks the access, charges its cycles and sets `Local.Offset`. The code bails out unless the target is RAM or ROM.
 */
function accessMemory(e: Emitter, access: Access): Code {
  const { assumptions, pc } = e;
  const { stackWindow, isStackWindowSplit } = assumptions;
  if (stackWindow && !assumptions.leavesStackWindow(pc, access.kind))
    return accessThroughWindow(e, access, stackWindow, isStackWindowSplit);
  const loadWindow = access.kind === "load" ? assumptions.findLoadWindow(pc) : undefined;
  return loadWindow ? accessThroughWindow(e, access, loadWindow, false) : accessThroughPageTable(e, access);
}

function accessThroughWindow(e: Emitter, access: Access, window: FastmemWindow, isSplit: boolean): Code {
  const { kind, size, count, guard = [], perform } = access;
  e.addCycles(count * dataClocks(window.timing, size));

  // Only watchpoints narrow the bounds for loads, so without any the bounds are constants.
  const hasFixedBounds = kind === "load" && !isSplit;
  const shift = Math.log2(size);
  const isOutside = (slot: Slot): Code => {
    const bounds = boundsSlot(slot, kind);
    const start = hasFixedBounds ? int(window.start) : e.slot(bounds);
    const itemsInWindow = hasFixedBounds ? int(window.length >> shift) : e.slot(bounds + 1 + shift);
    // Rotating moves a misaligned address's low bits to the top, so one comparison checks alignment and bounds.
    const index = i32.rotr(i32.sub(ADDRESS, start), int(shift));
    if (count === 1) return i32.eqz(i32.ltU(index, itemsInWindow));
    const startsInside = i32.ltU(tee(Local.Temp, index), itemsInWindow);
    const endsInside = i32.leU(i32.add(get(Local.Temp), int(count)), itemsInWindow);
    return i32.eqz(i32.and(startsInside, endsInside));
  };
  const miss = e.bailOut(Exit.WindowMiss);
  return [
    ifUnlikely(isOutside(Slot.StackWindow), isSplit ? when(isOutside(Slot.LowerStackWindow), miss) : miss),
    set(Local.Offset, i32.add(ADDRESS, int(window.delta))),
    guard,
    (window.isDeltaStaticOffset ? perform?.(window.delta, ADDRESS) : perform?.(0, OFFSET)) ?? [],
  ];
}

function accessThroughPageTable(e: Emitter, { kind, size, count, guard = [], perform }: Access): Code {
  const pageEntry = get(Local.PageEntry);
  const offsetInPage = i32.and(ADDRESS, int(PAGE_SIZE - 1));
  const reasonsToBailOut = [i32.eqz(i32.and(pageEntry, int(permissionBit(kind, e.assumptions.user))))];
  if (size > 1) reasonsToBailOut.push(i32.and(ADDRESS, int(size - 1)));
  if (count > 1) reasonsToBailOut.push(i32.gtU(offsetInPage, int(PAGE_SIZE - count * size)));

  // As `dataClocks`: a word takes two transfers on a 16-bit port.
  const transferClocks = i32.and(pageEntry, int(Page.Clocks));
  const isNarrow = i32.and(i32.shrU(pageEntry, int(Math.log2(Page.Port16Bit))), int(1));
  const itemClocks = size === 4 ? i32.shl(transferClocks, isNarrow) : transferClocks;
  return [
    set(Local.PageEntry, i32.load(e.layout.pageTable, i32.shl(i32.shrU(ADDRESS, int(12)), int(2)))),
    e.bailOutIf(reasonsToBailOut.reduce(i32.or)),
    set(Local.Offset, i32.or(i32.and(pageEntry, int(Page.Offset)), offsetInPage)),
    guard,
    e.chargeFuel(i32.mul(itemClocks, int(count * FUEL_PER_CYCLE))),
    perform?.(0, OFFSET) ?? [],
  ];
}

/** `signedSize` is negated for a load. `updateBase` emits the write to rA of an update form. */
function accessControlRegister(e: Emitter, word: number, signedSize: number, updateBase: () => Code): Code {
  const isLoad = signedSize < 0;
  const stored = isLoad ? int(0) : i32.and(e.gpr(rD(word)), int(-1 >>> (32 - 8 * signedSize)));
  const raw = e.slot(Slot.LoadedValue);
  const loaded = decode(word)?.mnemonic.startsWith("lha") ? i32.extend16(raw) : raw;
  return [
    // The register must see the exact time, which includes the cache misses so far.
    e.batch ? commitBatch(e.batch) : [],
    e.callOut(
      (fuel) => call(Helper.AccessRegister, fuel, int(e.pc), ADDRESS, int(signedSize), stored),
      () => [isLoad ? e.setGpr(rD(word), loaded) : [], updateBase()],
    ),
  ];
}

function shouldCallRegisterHelper({ assumptions, pc }: Emitter): boolean {
  return !assumptions.user && !assumptions.registersObserved && assumptions.targetsControlRegister(pc);
}

/**
 * Makes a translation that serves all four addressing modes: it puts the effective address in `Local.Address`, runs
 * `transfer`, and updates rA if the form does. Only an instruction with a `signedSize` can access a control register.
 */
const loadOrStore =
  (transfer: (e: Emitter, word: number) => Code, signedSize?: number): Translation =>
  (e, w) => {
    const instruction = decode(w);
    if (!instruction || instruction.invalidForm?.(w)) return undefined;
    const { mnemonic } = instruction;
    const setAddress = set(
      Local.Address,
      i32.add(e.gprOrZero(rA(w)), mnemonic.endsWith("x") ? e.gpr(rB(w)) : int(simm(w))),
    );
    const updateBase = (): Code => (/ux?$/.test(mnemonic) ? e.setGpr(rA(w), ADDRESS) : []);
    if (signedSize && !mnemonic.endsWith("brx") && shouldCallRegisterHelper(e))
      return [setAddress, accessControlRegister(e, w, signedSize, updateBase)];
    return [setAddress, transfer(e, w), updateBase()];
  };

// The two swaps evaluate their operand twice, so it should be a local.
const byteSwap32 = (word: Code): Code =>
  i32.or(i32.and(i32.rotl(word, int(8)), int(0x00ff_00ff)), i32.and(i32.rotr(word, int(8)), int(0xff00_ff00)));
const byteSwap16 = (half: Code): Code =>
  i32.or(i32.shl(i32.and(half, int(0xff)), int(8)), i32.and(i32.shrU(half, int(8)), int(0xff)));
const noSwap = (value: Code): Code => value;

const HOST_LOADS = { 1: i32.load8, 2: i32.load16, 4: i32.load };
const HOST_STORES = { 1: i32.store8, 2: i32.store16, 4: i32.store };

function loadInteger(size: 1 | 2 | 4, convert: (raw: Code) => Code): Translation {
  const perform: HostAccess = (offset, base) => set(Local.Temp, HOST_LOADS[size](offset, base));
  const access: Access = { kind: "load", size, count: 1, perform };
  return loadOrStore((e, w) => [accessMemory(e, access), e.setGpr(rD(w), convert(get(Local.Temp)))], -size);
}

function storeInteger(size: 1 | 2 | 4, convert: (value: Code) => Code): Translation {
  const perform: HostAccess = (offset, base) => HOST_STORES[size](offset, get(Local.StoreValue), base);
  const access: Access = { kind: "store", size, count: 1, perform };
  return loadOrStore((e, w) => [set(Local.StoreValue, convert(e.gpr(rD(w)))), accessMemory(e, access)], size);
}

/** Prepares for `readWord` or `writeWord`, whose `offset` counts bytes from the first of the words. */
const locateWords = (e: Emitter, kind: Access["kind"], count: number, guard?: Code): Code =>
  accessMemory(e, { kind, size: 4, count, guard });
const readWord = (offset: number): Code => [set(Local.Temp, i32.load(offset, OFFSET)), byteSwap32(get(Local.Temp))];
const writeWord = (offset: number, value: Code): Code => [
  set(Local.Temp, value),
  i32.store(offset, byteSwap32(get(Local.Temp)), OFFSET),
];
const readFourSwapped = (offset: number, base: Code): Code => [
  set(Local.TempV128, v128.load(offset, base)),
  v128.byteSwap(get(Local.TempV128)),
];

/** Emits the transfer of GPR `n`, or of four from `n` on, whose data is `offset` bytes from the effective address. */
type MoveGprs = (n: number, offset: number) => Code;

/** For lmw and stmw: moves rD to r31, singly up to a multiple of four and then four at a time. */
function moveMultiple(word: number, moveOne: MoveGprs, moveFour: MoveGprs): Code {
  const first = rD(word);
  const code = [];
  let n = first;
  for (; n % 4 !== 0; n++) code.push(moveOne(n, 4 * (n - first)));
  for (; n < 32; n += 4) code.push(moveFour(n, 4 * (n - first)));
  return code;
}

const storedFprBits = (e: Emitter, word: number): Code => i64.bitsOf(e.fpr(rD(word)));

/** The exponent field of a single before its bytes are swapped. It is all ones in an infinity or a NaN. */
const UNSWAPPED_EXPONENT = 0x807f;

/** The instructions that also have the forms with `u`, `x` and `ux`. */
const FAMILIES: Record<string, Translation> = {
  lbz: loadInteger(1, noSwap),
  lhz: loadInteger(2, byteSwap16),
  lha: loadInteger(2, (raw) => i32.extend16(byteSwap16(raw))),
  lwz: loadInteger(4, byteSwap32),
  stb: storeInteger(1, noSwap),
  sth: storeInteger(2, byteSwap16),
  stw: storeInteger(4, byteSwap32),
  lfs: loadOrStore((e, w) => {
    // The host's conversion may change a NaN's bits. Every finite single is an ordinary double.
    const isNotFinite = i32.eq(i32.and(i32.load(0, OFFSET), int(UNSWAPPED_EXPONENT)), int(UNSWAPPED_EXPONENT));
    return [
      locateWords(e, "load", 1, e.bailOutIf(isNotFinite)),
      e.setFpr(rD(w), f64.fromSingleBits(readWord(0)), true),
    ];
  }),
  lfd: loadOrStore((e, w) => [
    locateWords(e, "load", 2),
    e.setFpr(rD(w), f64.fromBits(i64.or(i64.shl(i64.fromU(readWord(0)), long(32n)), i64.fromU(readWord(4))))),
  ]),
  // The chip truncates where the host would round, so only a value that is exactly a single is stored here.
  stfs: loadOrStore((e, w) => [
    e.bailOutIf(f64.ne(f64.toSingle(e.fpr(rD(w))), e.fpr(rD(w)))),
    locateWords(e, "store", 1),
    writeWord(0, i32.bitsOfSingle(e.fpr(rD(w)))),
  ]),
  stfd: loadOrStore((e, w) => [
    locateWords(e, "store", 2),
    writeWord(0, i32.fromI64(i64.shr(storedFprBits(e, w), long(32n)))),
    writeWord(4, i32.fromI64(storedFprBits(e, w))),
  ]),
};

export const MEMORY: Partial<Record<Mnemonic, Translation>> = {
  ...Object.fromEntries(
    Object.entries(FAMILIES).flatMap(([name, translation]) =>
      ["", "u", "x", "ux"].map((suffix) => [name + suffix, translation] as const),
    ),
  ),
  lhbrx: loadInteger(2, noSwap),
  lwbrx: loadInteger(4, noSwap),
  sthbrx: storeInteger(2, noSwap),
  stwbrx: storeInteger(4, noSwap),
  stfiwx: loadOrStore((e, w) => [locateWords(e, "store", 1), writeWord(0, i32.fromI64(storedFprBits(e, w)))]),
  lmw: loadOrStore((e, w) => [
    locateWords(e, "load", 32 - rD(w)),
    moveMultiple(
      w,
      (n, offset) => e.setGpr(n, readWord(offset)),
      (n, offset) => e.setFourGprs(n, readFourSwapped(offset, OFFSET)),
    ),
  ]),
  stmw: loadOrStore((e, w) => [
    locateWords(e, "store", 32 - rD(w)),
    moveMultiple(
      w,
      (n, offset) => writeWord(offset, e.gpr(n)),
      (n, offset) => v128.store(offset, readFourSwapped(e.layout.gpr(n), int(0)), OFFSET),
    ),
  ]),
};
