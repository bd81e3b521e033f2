// Compiled code keeps the instruction cache in one of two ways. It may check each line as it enters it, which is fastest
// while nearly all are hits. Or it may only gather the lines that it enters, one bit each, and settle them as it leaves
// their zone. A zone's lines are all in different sets, so their order makes no difference, and nor does a second visit;
// unless the burst buffer is in use, which all sets share. No compiled instruction can tell that its line is not yet in.
import { lineClocks, Page } from "../../siu/page-table";
import { PAGE_SIZE } from "../../state";
import { type Cache, Tag } from "../cache";
import { branchTarget, LINK } from "../instructions/branch";
import { type Emitter, Local, type Zone } from "./emitter";
import { CYCLE, Helper, type Layout } from "./layout";
import type { Region } from "./region";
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
  int,
  leave,
  loop,
  rarely,
  set,
  tee,
  Type,
  v128,
  type WasmFunction,
  when,
} from "./wasm";

const ZONE_LINES = 32;
/** A zone runs only if the budget covers its worst, and the interpreter has to make up the rest. */
const MOST_ZONE_CYCLES = 512;

/**
 * `Cache.touch` and `Cache.allocate`, for a line that is not its set's latest. It uses six locals from `scratch` on.
 * `onMiss` runs before anything is changed.
 */
function touch(cache: Cache, address: Code, source: Code, scratch: number, onMiss: Code, hasBuffer: boolean): Code {
  // `line` is four times a line's number, and `set4` four times its set's.
  const [set4, line, wanted, older, newer, copy] = [0, 1, 2, 3, 4, 5].map((n) => scratch + n);
  const [tags, words, lru, buffered] = [cache.tags, cache.words, cache.lru, cache.buffered].map(
    (each) => each.byteOffset,
  );
  const toOtherWay = set(line, i32.xor(get(line), int(4)));
  const [hit, chosen, done] = [{}, {}, {}];
  const tryWays = (test: (tag: Code) => Code, label: object): Code =>
    [older, newer].map((tag) => [branchIf(test(get(tag)), label), toOtherWay]);
  const fill = (place: Code): Code => [
    set(copy, v128.load(0, source)),
    v128.store(words, v128.swapped(get(copy)), i32.shl(place, int(2))),
  ];
  const flags = i32.or(i32.and(i32.and(get(older), get(newer)), int(Tag.Valid)), i32.and(get(older), int(Tag.Locked)));
  const isUnusual = i32.ne(flags, int(Tag.Valid));
  return block(
    done,
    set(set4, i32.and(i32.shrU(address, int(2)), int(127 << 2))),
    set(line, i32.add(i32.shl(get(set4), int(1)), i32.shl(i32.load(lru, get(set4)), int(2)))),
    set(older, i32.load(tags, get(line))),
    set(newer, i32.load(tags, i32.xor(get(line), int(4)))),
    set(wanted, i32.or(i32.and(address, int(Tag.Address)), int(Tag.Valid | Tag.Locked))),
    block(
      hit,
      tryWays((tag) => i32.eq(i32.or(tag, int(Tag.Locked)), get(wanted)), hit),
      hasBuffer ? branchIf(i32.eq(i32.load(buffered), i32.or(address, int(1))), done) : [],
      onMiss,
      block(
        chosen,
        rarely(isUnusual, [
          tryWays((tag) => i32.eqz(i32.and(tag, int(Tag.Valid))), chosen),
          tryWays((tag) => i32.eqz(i32.and(tag, int(Tag.Locked))), chosen),
          hasBuffer
            ? [i32.store(buffered, i32.or(address, int(1))), fill(int(4 * cache.tags.length)), branch(done)]
            : [],
        ]),
      ),
      i32.store(tags, i32.xor(get(wanted), int(Tag.Locked)), get(line)),
      hasBuffer ? i32.store(buffered, int(0)) : [],
      fill(get(line)),
    ),
    i32.store(lru, i32.xor(i32.and(i32.shrU(get(line), int(2)), int(1)), int(1)), get(set4)),
    i32.store(cache.latest.byteOffset, i32.or(address, int(1)), get(set4)),
  );
}

const withScratch = (count: number): WasmFunction["locals"] => [
  [count + 5, Type.I32],
  [1, Type.V128],
];

function countMisses({ counts }: Cache, count: Code): Code {
  return f64.store(counts.byteOffset + 8, f64.add(f64.load(counts.byteOffset + 8), count));
}

/**
 * Takes the fuel, a line's address, its offset in the state and the fuel that filling it takes, and gives the fuel that is
 * left. If that is short, it changes nothing and gives the fuel negated.
 */
function fetcher(cache: Cache): WasmFunction {
  const [fuel, address, source, cost] = [0, 1, 2, 3].map(get);
  const pay = [
    rarely(i32.lt(i32.sub(fuel, cost), int(CYCLE)), leave(i32.sub(int(0), fuel))),
    set(0, i32.sub(fuel, cost)),
    countMisses(cache, double(1)),
  ];
  return { parameters: 4, locals: withScratch(0), body: [touch(cache, address, source, 4, pay, true), leave(fuel)] };
}

/** Takes the fuel, the lines, and their zone's address, offset and fuel for a miss. Gives the fuel that is left. */
function settler(cache: Cache): WasmFunction {
  const [fuel, lines, start, offset, cost, step, address, misses, scratch] = [0, 1, 2, 3, 4, 5, 6, 7, 8];
  const again = {};
  const latest = i32.load(cache.latest.byteOffset, i32.and(i32.shrU(get(address), int(2)), int(127 << 2)));
  const onMiss = set(misses, i32.add(get(misses), int(1)));
  const eachLine = loop(
    again,
    set(address, i32.add(get(start), tee(step, i32.shl(i32.ctz(get(lines)), int(4))))),
    when(
      i32.ne(latest, i32.or(get(address), int(1))),
      touch(cache, get(address), i32.add(get(offset), get(step)), scratch, onMiss, false),
    ),
    branchIf(tee(lines, i32.and(get(lines), i32.sub(get(lines), int(1)))), again),
  );
  const body = [
    when(get(lines), eachLine),
    countMisses(cache, f64.fromI32(get(misses))),
    leave(i32.sub(get(fuel), i32.mul(get(misses), get(cost)))),
  ];
  return { parameters: 5, locals: withScratch(3), body };
}

/** The first two helpers. */
export const lineFunctions = ({ cpu }: Layout): WasmFunction[] => [fetcher(cpu.cache), settler(cpu.cache)];

/** Enters the line of the present instruction. Fetching again from a set's latest line changes nothing, and costs nothing. */
export function enterLine(e: Emitter, entry: number, offset: number): Code {
  if (e.zone) return set(Local.Lines, i32.or(get(Local.Lines), int(1 << ((e.pc - e.zone.address) >> 4))));
  const line = e.pc & ~15;
  const latest = i32.load(e.layout.cpu.cache.latest.byteOffset + 4 * ((line >>> 4) & 127));
  const fuel = call(
    Helper.FetchLine,
    get(Local.Fuel),
    int(line),
    int(offset & ~15),
    int(lineClocks(entry, e.pc) * CYCLE),
  );
  const refused = rarely(i32.lt(tee(Local.Fuel, fuel), int(0)), e.giveUp(i32.sub(int(0), get(Local.Fuel))));
  return rarely(i32.ne(latest, int(line | 1)), [refused, e.afterCall()]);
}

export function settleZone({ address, offset, clocks }: Zone): Code {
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

/** Each block's zone. One has none if it is not cached, or if a miss costs more at one word of a line than at another. */
export function zonesOf({ labels, instructions }: Region): (Zone | undefined)[] {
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
  let zone: Zone | undefined;
  return labels.map((start, i) => {
    const { entry = Page.Uncached, offset = 0 } = instructions.get(start) ?? {};
    const clocks = lineClocks(entry, 0);
    if (entry & Page.Uncached || clocks !== lineClocks(entry, 4)) return undefined;
    const linesTo = (end: number, { address }: Zone): number => Math.ceil((end - address) / 16);
    const fits = (end: number, each: Zone): boolean =>
      linesTo(end, each) <= Math.min(ZONE_LINES, MOST_ZONE_CYCLES / clocks) &&
      each.address % PAGE_SIZE <= PAGE_SIZE - (end - each.address);
    let last = i;
    while (!spanned.has(start) && spanned.has(labels[last + 1])) last++;
    if (!zone || !fits(ends[last], zone))
      zone = { address: start - (start % 16), offset: offset & ~15, clocks, worst: 0 };
    zone.worst = clocks * linesTo(ends[i], zone);
    return zone;
  });
}
