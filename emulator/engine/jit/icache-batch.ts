// Code that thrashes the instruction cache does not check each line. It gathers the lines that it enters, one bit each, and
// settles them as it leaves their zone. A zone's lines are all in different sets, so their order makes no difference, and
// nor does a second visit; unless the burst buffer is in use, which all sets share. The lines' words are copied later
// still, as compiled code returns: until then nothing reads them, and nothing can change a page that holds compiled code.
import { SETS, Tag } from "../../rcpu/cache";
import { branchTarget, LINK } from "../../rcpu/instructions/branch";
import { lineClocks, Page } from "../../siu/page-table";
import { type ICacheBatch, Local } from "./emitter";
import { copyLine, countMisses, setOffset } from "./icache-check";
import { CYCLE, Helper, type Layout, Slot } from "./layout";
import type { Region } from "./region";
import {
  branchIf,
  call,
  type Code,
  f64,
  get,
  i32,
  int,
  leave,
  loop,
  rarely,
  select,
  set,
  tee,
  Type,
  v128,
  type WasmFunction,
  when,
} from "./wasm";

const ZONE_LINES = 32;
/** Four lines in a row are settled at once, one in each lane of a vector. */
const GROUP_BYTES = 64;
/** A zone lies within so many bytes, so that its lines all have the same tag. */
const WAY_BYTES = 16 * SETS;
const LANES = [0, 1, 2, 3];
const WAYS = [0, 1];
/** A zone runs only if the budget covers its worst, and the interpreter has to make up the rest. */
const MAX_ZONE_CYCLES = 512;

/**
 * `Cache.touch` and `Cache.allocate` for a zone. Takes the fuel, the lines, and their zone's address, offset and fuel for a
 * miss. Gives the fuel that is left.
 */
export function settler(layout: Layout): WasmFunction {
  const [fuel, lines, start, offset, cost, first, set4, count] = [0, 1, 2, 3, 4, 5, 6, 7];
  const [rest, entered, wanted, sources, lru, low, high, isWay1, missed] = [8, 9, 10, 11, 12, 13, 14, 15, 16];
  const [tags, hits, fills] = [[17, 18], [19, 20], [21, 22]]; // prettier-ignore
  const { cache } = layout.cpu;
  const again = {};
  const every = (value: number): Code => v128.of(LANES.map(() => value));
  const bits = v128.of(LANES.map((lane) => 1 << lane));
  const change = (at: number, where: number, value: Code): Code =>
    v128.store(at, v128.select(value, v128.load(at, get(set4)), get(where)), get(set4));
  const bothWays = i32.shl(get(set4), int(1));
  // These flags put the ways in the order in which they go: invalid, valid, locked. LRU settles a tie.
  const rank = (way: number): Code => v128.and(get(tags[way]), every(Tag.Valid | Tag.Locked));
  const victimIsWay1 = v128.gt(v128.add(rank(0), get(lru)), rank(1));
  const eachGroup = loop(
    again,
    set(entered, v128.eq(v128.and(get(rest), bits), bits)),
    set(lru, v128.load(cache.lru.byteOffset, get(set4))),
    [low, high].map((half, i) => set(half, v128.load(cache.tags.byteOffset + 16 * i, bothWays))),
    WAYS.map((way) => [
      set(
        tags[way],
        v128.pick(
          get(low),
          get(high),
          LANES.map((lane) => 2 * lane + way),
        ),
      ),
      set(hits[way], v128.eq(v128.and(get(tags[way]), every(~Tag.Locked)), get(wanted))),
    ]),
    set(isWay1, v128.or(get(hits[1]), v128.andNot(victimIsWay1, get(hits[0])))),
    set(missed, v128.andNot(get(entered), v128.or(get(hits[0]), get(hits[1])))),
    v128.store(cache.lru.byteOffset, v128.select(v128.add(get(isWay1), every(1)), get(lru), get(entered)), get(set4)),
    v128.store(cache.latest.byteOffset, every(0), get(set4)),
    WAYS.map((way) => [
      set(fills[way], (way === 1 ? v128.and : v128.andNot)(get(missed), get(isWay1))),
      set(tags[way], v128.select(get(wanted), get(tags[way]), get(fills[way]))),
      change(layout.unfilled.byteOffset + 4 * SETS * way, fills[way], get(sources)),
    ]),
    [0, 2].map((lane) =>
      v128.store(
        cache.tags.byteOffset + 8 * lane,
        v128.pick(get(tags[0]), get(tags[1]), [lane, lane + 4, lane + 1, lane + 5]),
        bothWays,
      ),
    ),
    set(count, i32.add(get(count), i32.popcnt(v128.signs(get(missed))))),
    set(rest, v128.shrU(get(rest), int(LANES.length))),
    set(sources, v128.add(get(sources), every(GROUP_BYTES))),
    set(set4, i32.add(get(set4), int(4 * LANES.length))),
    branchIf(tee(lines, i32.shrU(get(lines), int(LANES.length))), again),
  );
  const unfilled = layout.slot(Slot.UnfilledGroups);
  const atFirst = (base: number): Code => i32.add(get(base), i32.shl(get(first), int(4)));
  const zoneGroups = i32.shl(
    int(2 ** (ZONE_LINES / LANES.length) - 1),
    i32.shrU(get(start), int(Math.log2(GROUP_BYTES))),
  );
  const body = [
    when(i32.eqz(get(lines)), leave(get(fuel))),
    set(first, i32.and(i32.ctz(get(lines)), int(-LANES.length))),
    set(rest, v128.splat(tee(lines, i32.shrU(get(lines), get(first))))),
    set(set4, setOffset(atFirst(start))),
    set(wanted, v128.splat(i32.or(i32.and(get(start), int(Tag.Address)), int(Tag.Valid)))),
    set(sources, v128.add(v128.splat(atFirst(offset)), v128.of(LANES.map((lane) => 16 * lane)))),
    eachGroup,
    i32.store(unfilled, i32.or(i32.load(unfilled), select(get(count), zoneGroups, int(0)))),
    countMisses(cache, f64.fromI32(get(count))),
    leave(i32.sub(get(fuel), i32.mul(get(count), get(cost)))),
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

/** Copies the words of the lines that zones have missed. It uses three locals of 32 bits, and a vector. */
export function fillLines(layout: Layout, [groups, set4, source, vector]: readonly number[]): Code {
  const again = {};
  const unfilled = layout.slot(Slot.UnfilledGroups);
  const fill = (lane: number, way: number): Code => {
    const at = layout.unfilled.byteOffset + 4 * (SETS * way + lane);
    const place = i32.add(i32.shl(get(set4), int(1)), int(4 * (2 * lane + way)));
    return when(tee(source, i32.load(at, get(set4))), [
      copyLine(layout.cpu.cache, get(source), place, vector),
      i32.store(at, int(0), get(set4)),
    ]);
  };
  const eachGroup = loop(
    again,
    set(set4, i32.shl(i32.ctz(get(groups)), int(4))),
    LANES.map((lane) => WAYS.map((way) => fill(lane, way))),
    branchIf(tee(groups, i32.and(get(groups), i32.sub(get(groups), int(1)))), again),
  );
  return rarely(tee(groups, i32.load(unfilled)), [eachGroup, i32.store(unfilled, int(0))]);
}

export function settleZone({ address, offset, clocks }: ICacheBatch): Code {
  const fuel = call(
    Helper.SettleZone,
    get(Local.Fuel),
    get(Local.Lines),
    int(address),
    int(offset),
    int(clocks * CYCLE),
  );
  return [set(Local.Fuel, fuel), set(Local.Lines, int(0))];
}

/** Each block's zone. One has none if it is not cached, has two tags, or if a miss costs more at one word than at another. */
export function zonesOf({ labels, instructions }: Region): (ICacheBatch | undefined)[] {
  // A zone had better not end inside a loop, or between a branch and its target.
  const spanned = new Set<number>();
  for (const [address, { word }] of instructions) {
    const target = word & LINK ? address : (branchTarget(word, address) ?? address);
    if (Math.abs(target - address) < 16 * ZONE_LINES)
      for (let at = Math.min(address, target) + 4; at <= Math.max(address, target); at += 4) spanned.add(at);
  }
  const ends = labels.map((start, i) => {
    let end = start + 4;
    while (instructions.has(end) && end !== labels[i + 1]) end += 4;
    return end;
  });
  let zone: ICacheBatch | undefined;
  let firstLine = 0;
  return labels.map((start, i) => {
    const { entry = Page.Uncached, offset = 0 } = instructions.get(start) ?? {};
    const clocks = lineClocks(entry, 0);
    const straddles = (start % WAY_BYTES) + ends[i] - start > WAY_BYTES;
    if (entry & Page.Uncached || clocks !== lineClocks(entry, 4) || straddles) return undefined;
    const worstTo = (end: number): number => clocks * Math.ceil((end - firstLine) / 16);
    const fits = (end: number, { address }: ICacheBatch): boolean =>
      worstTo(end) <= MAX_ZONE_CYCLES && end - address <= Math.min(16 * ZONE_LINES, WAY_BYTES - (address % WAY_BYTES));
    let last = i;
    while (!spanned.has(start) && spanned.has(labels[last + 1])) last++;
    if (!zone || !fits(ends[last], zone)) {
      firstLine = start - (start % 16);
      zone = { address: start - (start % GROUP_BYTES), offset: offset & -GROUP_BYTES, clocks, worst: 0 };
    }
    zone.worst = worstTo(ends[i]);
    return zone;
  });
}
