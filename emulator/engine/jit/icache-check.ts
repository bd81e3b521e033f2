// The usual way in which compiled code models the guest's instruction cache, whose misses cost cycles. On entering a
// 16-byte line, it checks inline whether that line is its set's most recently used, in which case the fetch changes
// nothing. Otherwise it calls a helper. This is fastest while nearly every fetch hits; for code that thrashes the
// cache, see icache-batch.ts.
//
// In both files, a "set offset" or "line offset" is four times the number of a set or line: its byte offset in an array
// of words. Line 2n is way 0 of set n, and line 2n + 1 is way 1.
import { BURST_BUFFER, SETS, Tag } from "../../rcpu/cache";
import { lineFillClocks } from "../../siu/page-table";
import { type Emitter, Local } from "./emitter";
import { Exit, FUEL_PER_CYCLE, Helper, type ICacheOffsets, type Layout } from "./layout";
import {
  block,
  branch,
  branchIf,
  call,
  type Code,
  double,
  f64,
  get,
  i32,
  ifUnlikely,
  int,
  type Label,
  ret,
  set,
  tee,
  Type,
  v128,
  type WasmFunction,
} from "./wasm";

export const setOffsetOf = (address: Code): Code => i32.and(i32.shrU(address, int(2)), int(4 * (SETS - 1)));

/** Copies four big-endian words from the offset `source` in the state into a cache line. `scratch` is a v128 local. */
export const copyLine = (icache: ICacheOffsets, source: Code, lineOffset: Code, scratch: number): Code => [
  set(scratch, v128.load(0, source)),
  v128.store(icache.words, v128.byteSwap(get(scratch)), i32.shl(lineOffset, int(2))),
];

/** `count` is a double. */
export function countMisses({ missCount }: ICacheOffsets, count: Code): Code {
  return f64.store(missCount, f64.add(f64.load(missCount), count));
}

/** The locals of the helper. The first four are its parameters. */
const enum Var {
  Fuel,
  LineAddress,
  /** The line's offset in the state. */
  Source,
  MissFuel,
  SetOffset,
  /** The line under consideration. It starts at the least recently used way. */
  LineOffset,
  /** The tag to look for. Its lock bit is set, as is that of each tag before it is compared. */
  WantedTag,
  LruTag,
  MruTag,
  TempV128,
}

/**
 * Generates `Helper.FetchLine`, which does the work of `Cache.touch` and, on a miss, of `Cache.allocate` and the fill.
 * The helper returns the remaining fuel. If the fuel does not cover a miss, it changes nothing and returns the fuel
 * negated.
 */
export function emitLineFetch({ icache }: Layout): WasmFunction {
  const { tags, lru, mruLines, bufferedLine, pendingFills } = icache;
  const fuel = get(Var.Fuel);
  const address = get(Var.LineAddress);
  const setOffset = get(Var.SetOffset);
  const lineOffset = get(Var.LineOffset);
  const lruTag = get(Var.LruTag);
  const mruTag = get(Var.MruTag);
  const way = i32.and(i32.shrU(lineOffset, int(2)), int(1));
  const otherLineOffset = i32.xor(lineOffset, int(4));
  const addressPlusOne = i32.or(address, int(1));
  const fuelAfterMiss = i32.sub(fuel, get(Var.MissFuel));

  const hit: Label = {};
  const victimChosen: Label = {};
  const done: Label = {};
  /** Branches to `label` with `Var.LineOffset` at the first way whose tag passes `test`, trying the LRU way first. */
  const findWay = (test: (tag: Code) => Code, label: Label): Code =>
    [lruTag, mruTag].map((tag) => [branchIf(test(tag), label), set(Var.LineOffset, otherLineOffset)]);

  // Usually both ways are valid and the LRU way is not locked, which makes that way the victim.
  const flags = i32.or(i32.and(i32.and(lruTag, mruTag), int(Tag.Valid)), i32.and(lruTag, int(Tag.Locked)));
  const chooseVictim = ifUnlikely(i32.ne(flags, int(Tag.Valid)), [
    findWay((tag) => i32.eqz(i32.and(tag, int(Tag.Valid))), victimChosen),
    findWay((tag) => i32.eqz(i32.and(tag, int(Tag.Locked))), victimChosen),
    // Both ways are locked, so the line goes to the burst buffer.
    i32.store(bufferedLine, addressPlusOne),
    copyLine(icache, get(Var.Source), int(4 * BURST_BUFFER), Var.TempV128),
    branch(done),
  ]);
  const handleMiss = [
    ifUnlikely(i32.lt(fuelAfterMiss, int(FUEL_PER_CYCLE)), ret(i32.sub(int(0), fuel))),
    set(Var.Fuel, fuelAfterMiss),
    countMisses(icache, double(1)),
    block(victimChosen, chooseVictim),
    i32.store(tags, i32.xor(get(Var.WantedTag), int(Tag.Locked)), lineOffset),
    i32.store(bufferedLine, int(0)),
    // Cancel any fill that an I-cache batch left pending for the evicted line.
    i32.store(pendingFills, int(0), i32.add(setOffset, i32.mul(way, int(4 * SETS)))),
    copyLine(icache, get(Var.Source), lineOffset, Var.TempV128),
  ];
  const fetch = block(
    done,
    set(Var.SetOffset, setOffsetOf(address)),
    set(Var.LineOffset, i32.add(i32.shl(setOffset, int(1)), i32.shl(i32.load(lru, setOffset), int(2)))),
    set(Var.LruTag, i32.load(tags, lineOffset)),
    set(Var.MruTag, i32.load(tags, otherLineOffset)),
    set(Var.WantedTag, i32.or(i32.and(address, int(Tag.Address)), int(Tag.Valid | Tag.Locked))),
    block(
      hit,
      findWay((tag) => i32.eq(i32.or(tag, int(Tag.Locked)), get(Var.WantedTag)), hit),
      branchIf(i32.eq(i32.load(bufferedLine), addressPlusOne), done),
      handleMiss,
    ),
    i32.store(lru, i32.xor(way, int(1)), setOffset),
    i32.store(mruLines, addressPlusOne, setOffset),
  );
  return {
    parameters: 4,
    locals: [
      [5, Type.I32],
      [1, Type.V128],
    ],
    body: [fetch, ret(fuel)],
  };
}

/** The inline code for fetching the line of the current instruction, whose offset in the state is `offset`. */
export function enterLine(e: Emitter, pageEntry: number, offset: number): Code {
  if (e.batch) {
    const lineBit = 1 << ((e.pc - e.batch.address) >> 4);
    return set(Local.EnteredLines, i32.or(get(Local.EnteredLines), int(lineBit)));
  }
  const lineAddress = e.pc & ~15;
  const mruLine = i32.load(e.layout.icache.mruLines + 4 * ((lineAddress >>> 4) % SETS));
  const missFuel = lineFillClocks(pageEntry, e.pc) * FUEL_PER_CYCLE;
  const fuel = call(Helper.FetchLine, get(Local.Fuel), int(lineAddress), int(offset & ~15), int(missFuel));
  const fetchOrBailOut = ifUnlikely(
    i32.lt(tee(Local.Fuel, fuel), int(0)),
    e.bailOut(Exit.Interpret, i32.sub(int(0), get(Local.Fuel))),
  );
  return ifUnlikely(i32.ne(mruLine, int(lineAddress | 1)), [fetchOrBailOut, e.afterCall()]);
}
