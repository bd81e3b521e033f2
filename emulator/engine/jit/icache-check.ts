// Compiled code checks each line of the instruction cache as it enters it, which is fastest while nearly all are hits.
// `zones.ts` has the other way.
import { type Cache, SETS, Tag } from "../../rcpu/cache";
import { lineClocks } from "../../siu/page-table";
import { type Emitter, Local } from "./emitter";
import { CYCLE, Helper, type Layout } from "./layout";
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
  rarely,
  set,
  tee,
  Type,
  v128,
  type WasmFunction,
} from "./wasm";

/** Four times the number of an address's set. */
export const setOffset = (address: Code): Code => i32.and(i32.shrU(address, int(2)), int(4 * (SETS - 1)));

/** `line` is four times a line's number. It uses a vector. */
export const copyLine = ({ words }: Cache, source: Code, line: Code, local: number): Code => [
  set(local, v128.load(0, source)),
  v128.store(words.byteOffset, v128.swapped(get(local)), i32.shl(line, int(2))),
];

export function countMisses({ counts }: Cache, count: Code): Code {
  return f64.store(counts.byteOffset + 8, f64.add(f64.load(counts.byteOffset + 8), count));
}

/**
 * `Cache.touch` and `Cache.allocate`, for a line that is not its set's latest. Takes the fuel, the line's address, its
 * offset in the state and the fuel that filling it takes, and gives the fuel that is left. If that is short, it changes
 * nothing and gives the fuel negated.
 */
export function fetcher({ cpu: { cache }, unfilled }: Layout): WasmFunction {
  const [fuel, address, source, cost] = [0, 1, 2, 3].map(get);
  // `line` is four times a line's number.
  const [set4, line, wanted, older, newer, copy] = [4, 5, 6, 7, 8, 9];
  const [tags, lru, buffered] = [cache.tags, cache.lru, cache.buffered].map((each) => each.byteOffset);
  const way = i32.and(i32.shrU(get(line), int(2)), int(1));
  const toOtherWay = set(line, i32.xor(get(line), int(4)));
  const [hit, chosen, done] = [{}, {}, {}];
  const tryWays = (test: (tag: Code) => Code, label: object): Code =>
    [older, newer].map((tag) => [branchIf(test(get(tag)), label), toOtherWay]);
  const flags = i32.or(i32.and(i32.and(get(older), get(newer)), int(Tag.Valid)), i32.and(get(older), int(Tag.Locked)));
  const touch = block(
    done,
    set(set4, setOffset(address)),
    set(line, i32.add(i32.shl(get(set4), int(1)), i32.shl(i32.load(lru, get(set4)), int(2)))),
    set(older, i32.load(tags, get(line))),
    set(newer, i32.load(tags, i32.xor(get(line), int(4)))),
    set(wanted, i32.or(i32.and(address, int(Tag.Address)), int(Tag.Valid | Tag.Locked))),
    block(
      hit,
      tryWays((tag) => i32.eq(i32.or(tag, int(Tag.Locked)), get(wanted)), hit),
      branchIf(i32.eq(i32.load(buffered), i32.or(address, int(1))), done),
      rarely(i32.lt(i32.sub(fuel, cost), int(CYCLE)), leave(i32.sub(int(0), fuel))),
      set(0, i32.sub(fuel, cost)),
      countMisses(cache, double(1)),
      block(
        chosen,
        rarely(i32.ne(flags, int(Tag.Valid)), [
          tryWays((tag) => i32.eqz(i32.and(tag, int(Tag.Valid))), chosen),
          tryWays((tag) => i32.eqz(i32.and(tag, int(Tag.Locked))), chosen),
          i32.store(buffered, i32.or(address, int(1))),
          copyLine(cache, source, int(4 * cache.tags.length), copy),
          branch(done),
        ]),
      ),
      i32.store(tags, i32.xor(get(wanted), int(Tag.Locked)), get(line)),
      i32.store(buffered, int(0)),
      i32.store(unfilled.byteOffset, int(0), i32.add(get(set4), i32.mul(way, int(4 * SETS)))),
      copyLine(cache, source, get(line), copy),
    ),
    i32.store(lru, i32.xor(way, int(1)), get(set4)),
    i32.store(cache.latest.byteOffset, i32.or(address, int(1)), get(set4)),
  );
  return {
    parameters: 4,
    locals: [
      [5, Type.I32],
      [1, Type.V128],
    ],
    body: [touch, leave(fuel)],
  };
}

/** Enters the line of the present instruction. Fetching again from a set's latest line changes nothing, and costs nothing. */
export function enterLine(e: Emitter, entry: number, offset: number): Code {
  if (e.zone) return set(Local.Lines, i32.or(get(Local.Lines), int(1 << ((e.pc - e.zone.address) >> 4))));
  const line = e.pc & ~15;
  const latest = i32.load(e.layout.cpu.cache.latest.byteOffset + 4 * ((line >>> 4) % SETS));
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
