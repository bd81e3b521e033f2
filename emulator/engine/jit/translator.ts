import { BRANCHES } from "../../rcpu/instructions/branch";
import { fetchClocks, Page } from "../../siu/page-table";
import { decode } from "../../spec/encoding";
import { ControlFlow } from "./control-flow";
import { Emitter, EXIT, type ICacheBatch, Local, LOCALS } from "./emitter";
import { settleZone, zonesOf } from "./icache-batch";
import { enterLine } from "./icache-check";
import { isTest } from "./idle-loops";
import { entryOffset, Exit, Slot } from "./layout";
import { type Region, TRANSLATIONS } from "./region";
import { guessReturns } from "./return-prediction";
import { compileBranch, isAlways, type Jump } from "./translate/branch";
import {
  block,
  branch,
  type Code,
  get,
  i32,
  int,
  ladder,
  leave,
  loop,
  set,
  tee,
  type WasmFunction,
  when,
} from "./wasm";

/** Makes a region into one function of WebAssembly. */
export class Translator {
  /** Each block's number, by its address. */
  private readonly numbers: ReadonlyMap<number, number>;
  private readonly zones: readonly (ICacheBatch | undefined)[];
  private readonly flow: ControlFlow;
  private readonly guesses: (address: number) => readonly number[];

  constructor(private readonly region: Region) {
    this.numbers = new Map(region.labels.map((address, i) => [address, i]));
    this.zones = region.surroundings.assumptions.gathersLines ? zonesOf(region) : [];
    this.flow = new ControlFlow(region.labels.length);
    this.guesses = guessReturns(region.instructions);
  }

  /**
   * `index` is the function's own place in the table. It takes the number of one of the `entries`, and the fuel; and it
   * gives the address of its exit.
   */
  translate(index: number): { wasm: WasmFunction; entries: number[] } {
    const { labels, mode, surroundings } = this.region;
    const { layout } = surroundings;
    const { code, order } = this.flow.join(labels.map((_, i) => this.compileLoop(i)));
    const [target, entries, dispatch] = [get(Local.Address), layout.entries.byteOffset, {}];
    const isKnown = i32.eq(i32.load(entries, tee(Local.T, entryOffset(target))), i32.or(target, int(mode)));
    const isOwn = i32.ltU(
      tee(Local.Label, i32.sub(i32.load(entries + 4, get(Local.T)), int(index << 16))),
      int(labels.length),
    );
    const zones = [...new Set(this.zones)].filter((zone) => zone !== undefined);
    // Every exit may lead round this loop, because V8 takes very long to allocate registers for many ways out of one.
    const exits = zones.map((zone) => [settleZone(zone), branch(EXIT)]);
    const onward = when(i32.eqz(i32.and(target, int(3))), when(isKnown, when(isOwn, branch(dispatch))));
    const body = [
      loop(dispatch, block(EXIT, ladder(code, zones, exits)), onward),
      i32.store(layout.slot(Slot.Fuel), get(Local.Fuel)),
      leave(target),
    ];
    return { wasm: { parameters: 2, locals: LOCALS, body }, entries: order.map((i) => labels[i]) };
  }

  private goTo(e: Emitter, from: number, target?: number): Code {
    const { numbers, zones } = this;
    if (target === undefined) {
      const guess = (address: number): Code =>
        numbers.has(address) ? when(i32.eq(get(Local.Address), int(address)), this.goTo(e, from, address)) : [];
      return [this.guesses(e.pc).map(guess), branch(e.zone ?? EXIT)];
    }
    const to = numbers.get(target);
    if (to === undefined) return e.leaveFor(int(target));
    return [e.zone && zones[to] !== e.zone ? settleZone(e.zone) : [], this.flow.jump(from, to)];
  }

  /**
   * A block that branches to its own start has a second copy for the later rounds. By then its lines are the latest in the
   * cache, and its registers are in locals.
   */
  private compileLoop(number: number): Code {
    const { labels, instructions, surroundings } = this.region;
    const start = labels[number];
    const emitter = (): Emitter => new Emitter(surroundings.layout, surroundings.assumptions, this.zones[number]);
    const first = emitter();
    const laterRounds = (): Code => {
      const [later, again] = [emitter(), {}];
      if (!first.varies && this.onlyTests(start, first.pc)) return this.idleRound(later, number);
      const loads = later.takeOver(first);
      const jump: Jump = (target) => (target === start ? branch(again) : this.goTo(later, number, target));
      return [loads, loop(again, later.finish(start, this.compileBlock(later, start, jump, false)))];
    };
    // A branch after this one, if there is any, is in lines that the first round may not have fetched.
    const isLast = (): boolean => this.numbers.has(first.pc + 4) || !instructions.has(first.pc + 4);
    const jump: Jump = (target) =>
      target === start && isLast() && !surroundings.assumptions.usesBuffer
        ? laterRounds()
        : this.goTo(first, number, target);
    return first.finish(start, this.compileBlock(first, start, jump, true));
  }

  private onlyTests(start: number, last: number): boolean {
    for (let pc = start; pc <= last; pc += 4) if (!isTest(this.region.instructions.get(pc)?.word ?? 0)) return false;
    return true;
  }

  /** The second round of a loop that only tests. If that comes round too, so will all: it leaves, and says what it cost. */
  private idleRound(e: Emitter, number: number): Code {
    const start = this.region.labels[number];
    const idle = (): Code => [
      e.setSlot(Slot.IdleRound, i32.sub(get(Local.Label), get(Local.Fuel))),
      e.leaveFor(int(start | Exit.Fuel)),
    ];
    const jump: Jump = (target) => (target === start ? idle() : this.goTo(e, number, target));
    return [set(Local.Label, get(Local.Fuel)), e.finish(start, this.compileBlock(e, start, jump, false))];
  }

  private compileBlock(e: Emitter, start: number, jump: Jump, fetchesLines: boolean): Code {
    const { region } = this;
    const { cacheOn, serialisation } = e.assumptions;
    const code: Code[] = [];
    for (let pc = start; ; pc = (pc + 4) >>> 0) {
      const fetched = region.instructions.get(pc);
      if (!fetched || (pc !== start && this.numbers.has(pc))) return [code, jump(pc)];
      const { word, entry } = fetched;
      const instruction = decode(word);
      const isCached = cacheOn && (entry & Page.Uncached) === 0;
      e.begin(pc, (instruction?.cycles ?? 0) + serialisation + (isCached ? 0 : fetchClocks(entry)));
      const isCompiled = instruction !== undefined && region.mayCompile(instruction, fetched);
      if (fetchesLines && isCompiled && isCached && (pc === start || pc % 16 === 0))
        code.push(enterLine(e, entry, fetched.offset));
      const isBranch = isCompiled && instruction.mnemonic in BRANCHES;
      const own = !isCompiled
        ? undefined
        : isBranch
          ? compileBranch(e, instruction, word, jump)
          : TRANSLATIONS[instruction.mnemonic]?.(e, word);
      if (own === undefined) {
        e.cancel();
        return [code, e.giveUp()];
      }
      code.push(e.loads, own);
      if (isBranch && isAlways(instruction, word)) return code;
    }
  }
}
