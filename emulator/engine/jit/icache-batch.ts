// The I-cache model for code that thrashes the cache, where icache-check.ts would call its helper at nearly every line.
//
// An I-cache batch is a run of blocks that spans at most 32 lines. Within it, entering a line only sets a bit in
// `Local.EnteredLines`. When control leaves the batch, one helper call commits all those lines to the tags and LRU
// bits, four at a time with SIMD, and charges for the misses. The result is exact because the lines of a batch are all
// in different sets, so neither their order nor a second visit matters. That does not hold for the burst buffer, which
// all sets share, so batches are not used while the buffer may be.
//
// The words of the missed lines are copied later still, when the dispatcher returns. Until then nothing reads them, and
// nothing can write to a page that holds compiled code.
import { SETS, Tag } from "../../rcpu/cache";
import { branchTarget, LINK } from "../../rcpu/instructions/branch";
import { lineFillClocks, Page } from "../../siu/page-table";
import type { ICacheBatch } from "./emitter";
import { copyLine, countMisses, setOffsetOf } from "./icache-check";
import { type Layout, Slot } from "./layout";
import type { Region } from "./region";
import {
  branchIf,
  type Code,
  f64,
  get,
  i32,
  ifUnlikely,
  int,
  type Label,
  loop,
  ret,
  select,
  set,
  tee,
  Type,
  v128,
  type WasmFunction,
  when,
} from "./wasm";

const LINE_BYTES = 16;
const MAX_BATCH_LINES = 32;
const MAX_BATCH_BYTES = MAX_BATCH_LINES * LINE_BYTES;
/**
 * A batch runs only if the fuel covers its worst case, so costly ones leave more to the interpreter before an event.
 */
const MAX_BATCH_CYCLES = 512;
/** A group is four consecutive lines, which are committed together, one in each lane of a vector. */
const LANES = [0, 1, 2, 3];
const GROUP_BYTES = LANES.length * LINE_BYTES;
const WAYS = [0, 1];
/** A batch never crosses a multiple of this, so all its lines have the same tag. */
const WAY_BYTES = SETS * LINE_BYTES;

/** The locals of the helper. The first five are its parameters. */
const enum Var {
  Fuel,
  /** `Local.EnteredLines`, shifted so that the current group is in the low four bits. */
  Lines,
  BatchAddress,
  BatchOffset,
  MissFuel,
  /** The first line of the first group that was entered, counted from the start of the batch. */
  FirstLine,
  /** The set offset of the current group's first line. */
  SetOffset,
  MissCount,

  // The rest are vectors with a lane for each line of the group. A mask is all ones or zero in each lane.
  /** `Lines`, in every lane. */
  LinesSplat,
  EnteredMask,
  WantedTag,
  /** Each line's offset in the state. */
  Sources,
  Lru,
  /** The group's eight tags as they lie in memory, with the ways interleaved. */
  TagsLow,
  TagsHigh,
  /** The line hits in way 1, or will be filled into it. */
  Way1Mask,
  MissMask,
  /** Two of each, for ways 0 and 1. */
  Tags,
  HitMask = Tags + 2,
  FillMask = HitMask + 2,
}

/**
 * Generates `Helper.CommitBatch`: `Cache.touch` and `Cache.allocate` for each entered line. It returns the fuel left.
 */
export function emitBatchCommit(layout: Layout): WasmFunction {
  const { icache } = layout;
  const inEveryLane = (value: number): Code => v128.constant(LANES.map(() => value));
  const laneBits = v128.constant(LANES.map((lane) => 1 << lane));
  const setOffset = get(Var.SetOffset);
  const lineOffset = i32.shl(setOffset, int(1));
  const tags = (way: number): Code => get(Var.Tags + way);
  const hits = (way: number): Code => get(Var.HitMask + way);

  const lookUp = [
    set(Var.EnteredMask, v128.eq(v128.and(get(Var.LinesSplat), laneBits), laneBits)),
    set(Var.Lru, v128.load(icache.lru, setOffset)),
    set(Var.TagsLow, v128.load(icache.tags, lineOffset)),
    set(Var.TagsHigh, v128.load(icache.tags + 16, lineOffset)),
    WAYS.map((way) => {
      const lanesOfWay = LANES.map((lane) => 2 * lane + way);
      return [
        set(Var.Tags + way, v128.shuffle(get(Var.TagsLow), get(Var.TagsHigh), lanesOfWay)),
        set(Var.HitMask + way, v128.eq(v128.and(tags(way), inEveryLane(~Tag.Locked)), get(Var.WantedTag))),
      ];
    }),
  ];

  // As numbers, these flags sort the ways in order of eviction: invalid, valid, locked. Adding the LRU bit breaks a
  // tie.
  const rank = (way: number): Code => v128.and(tags(way), inEveryLane(Tag.Valid | Tag.Locked));
  const victimIsWay1 = v128.gt(v128.add(rank(0), get(Var.Lru)), rank(1));
  const chooseWays = [
    set(Var.Way1Mask, v128.or(hits(1), v128.andNot(victimIsWay1, hits(0)))),
    set(Var.MissMask, v128.andNot(get(Var.EnteredMask), v128.or(hits(0), hits(1)))),
  ];

  // A mask is -1 or 0, so adding 1 gives the number of the way that was not used.
  const otherWay = v128.add(get(Var.Way1Mask), inEveryLane(1));
  const updateLru = [
    v128.store(icache.lru, v128.bitSelect(otherWay, get(Var.Lru), get(Var.EnteredMask)), setOffset),
    v128.store(icache.mruLines, inEveryLane(0), setOffset),
  ];

  const allocateLines = WAYS.map((way) => {
    const fills = get(Var.FillMask + way);
    const pendingFills = icache.pendingFills + 4 * SETS * way;
    return [
      set(Var.FillMask + way, (way === 1 ? v128.and : v128.andNot)(get(Var.MissMask), get(Var.Way1Mask))),
      set(Var.Tags + way, v128.bitSelect(get(Var.WantedTag), tags(way), fills)),
      v128.store(pendingFills, v128.bitSelect(get(Var.Sources), v128.load(pendingFills, setOffset), fills), setOffset),
    ];
  });
  const storeTags = [0, 2].map((lane) =>
    v128.store(
      icache.tags + 8 * lane,
      v128.shuffle(tags(0), tags(1), [lane, lane + 4, lane + 1, lane + 5]),
      lineOffset,
    ),
  );

  const repeat: Label = {};
  const commitGroups = loop(
    repeat,
    lookUp,
    chooseWays,
    updateLru,
    allocateLines,
    storeTags,
    set(Var.MissCount, i32.add(get(Var.MissCount), i32.popcnt(v128.bitmask(get(Var.MissMask))))),
    set(Var.LinesSplat, v128.shrU(get(Var.LinesSplat), int(LANES.length))),
    set(Var.Sources, v128.add(get(Var.Sources), inEveryLane(GROUP_BYTES))),
    set(Var.SetOffset, i32.add(setOffset, int(4 * LANES.length))),
    branchIf(tee(Var.Lines, i32.shrU(get(Var.Lines), int(LANES.length))), repeat),
  );

  const atFirstLine = (base: Var): Code => i32.add(get(base), i32.shl(get(Var.FirstLine), int(4)));
  const laneOffsets = v128.constant(LANES.map((lane) => LINE_BYTES * lane));
  const pendingGroups = layout.slot(Slot.PendingFillGroups);
  // WebAssembly takes a shift count modulo 32, which is also the number of groups in the cache.
  const groupsOfBatch = i32.shl(
    int(2 ** (MAX_BATCH_LINES / LANES.length) - 1),
    i32.shrU(get(Var.BatchAddress), int(Math.log2(GROUP_BYTES))),
  );
  const body = [
    when(i32.eqz(get(Var.Lines)), ret(get(Var.Fuel))),
    set(Var.FirstLine, i32.and(i32.ctz(get(Var.Lines)), int(-LANES.length))),
    set(Var.LinesSplat, v128.splat(tee(Var.Lines, i32.shrU(get(Var.Lines), get(Var.FirstLine))))),
    set(Var.SetOffset, setOffsetOf(atFirstLine(Var.BatchAddress))),
    set(Var.WantedTag, v128.splat(i32.or(i32.and(get(Var.BatchAddress), int(Tag.Address)), int(Tag.Valid)))),
    set(Var.Sources, v128.add(v128.splat(atFirstLine(Var.BatchOffset)), laneOffsets)),
    commitGroups,
    i32.store(pendingGroups, i32.or(i32.load(pendingGroups), select(get(Var.MissCount), groupsOfBatch, int(0)))),
    countMisses(icache, f64.fromI32(get(Var.MissCount))),
    ret(i32.sub(get(Var.Fuel), i32.mul(get(Var.MissCount), get(Var.MissFuel)))),
  ];
  return {
    parameters: 5,
    locals: [
      [3, Type.I32],
      [15, Type.V128],
    ],
    body,
  };
}

/** Copies the words of the lines that batches have missed into the cache. It needs three i32 locals and a v128. */
export function emitPendingFills(layout: Layout, [groups, setOffset, source, vector]: readonly number[]): Code {
  const { icache } = layout;
  const pendingGroups = layout.slot(Slot.PendingFillGroups);
  const fillIfPending = (lane: number, way: number): Code => {
    const pendingFill = icache.pendingFills + 4 * (SETS * way + lane);
    const lineOffset = i32.add(i32.shl(get(setOffset), int(1)), int(4 * (2 * lane + way)));
    return when(tee(source, i32.load(pendingFill, get(setOffset))), [
      copyLine(icache, get(source), lineOffset, vector),
      i32.store(pendingFill, int(0), get(setOffset)),
    ]);
  };
  const repeat: Label = {};
  const withoutLowestGroup = i32.and(get(groups), i32.sub(get(groups), int(1)));
  const fillGroups = loop(
    repeat,
    set(setOffset, i32.shl(i32.ctz(get(groups)), int(4))),
    LANES.map((lane) => WAYS.map((way) => fillIfPending(lane, way))),
    branchIf(tee(groups, withoutLowestGroup), repeat),
  );
  return ifUnlikely(tee(groups, i32.load(pendingGroups)), [fillGroups, i32.store(pendingGroups, int(0))]);
}

/**
 * Divides a region into batches, and returns the batch of each block. A block has none if it is not cacheable, if its
 * lines have two different tags, or if the cost of a miss depends on which word of the line is fetched first.
 */
export function assignBatches({ blockStarts, instructions }: Region): (ICacheBatch | undefined)[] {
  const spanned = findSpannedAddresses(instructions);
  const blockEnds = blockStarts.map((start, i) => {
    let end = start + 4;
    while (instructions.has(end) && end !== blockStarts[i + 1]) end += 4;
    return end;
  });
  let batch: ICacheBatch | undefined;
  let firstLineAddress = 0;
  return blockStarts.map((start, i) => {
    const { pageEntry = Page.Uncached, offset = 0 } = instructions.get(start) ?? {};
    const missCycles = lineFillClocks(pageEntry, 0);
    const hasTwoTags = (start % WAY_BYTES) + blockEnds[i] - start > WAY_BYTES;
    if (pageEntry & Page.Uncached || missCycles !== lineFillClocks(pageEntry, 4) || hasTwoTags) return undefined;

    const worstCaseUpTo = (end: number): number => missCycles * Math.ceil((end - firstLineAddress) / LINE_BYTES);
    const canExtend = ({ address }: ICacheBatch, end: number): boolean =>
      worstCaseUpTo(end) <= MAX_BATCH_CYCLES &&
      end - address <= Math.min(MAX_BATCH_BYTES, WAY_BYTES - (address % WAY_BYTES));
    // Blocks that short branches tie together should share a batch, so start a new one here unless they all fit.
    let lastTied = i;
    while (!spanned.has(start) && spanned.has(blockStarts[lastTied + 1])) lastTied++;
    if (!batch || !canExtend(batch, blockEnds[lastTied])) {
      firstLineAddress = start - (start % LINE_BYTES);
      batch = { address: start - (start % GROUP_BYTES), offset: offset & -GROUP_BYTES, missCycles, worstCaseCycles: 0 };
    }
    batch.worstCaseCycles = worstCaseUpTo(blockEnds[i]);
    return batch;
  });
}

/** The addresses between each short branch and its target. A batch boundary there would make the branch commit. */
function findSpannedAddresses(instructions: Region["instructions"]): Set<number> {
  const spanned = new Set<number>();
  for (const [address, { word }] of instructions) {
    const target = word & LINK ? undefined : branchTarget(word, address);
    if (target === undefined || Math.abs(target - address) >= MAX_BATCH_BYTES) continue;
    for (let at = Math.min(address, target) + 4; at <= Math.max(address, target); at += 4) spanned.add(at);
  }
  return spanned;
}
