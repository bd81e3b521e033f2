import { Core } from "../../rcpu/core-registers";
import type { Cpu } from "../../rcpu/cpu";
import { Bo, LINK } from "../../rcpu/instructions/branch";
import { rA, rB, rD, simm } from "../../rcpu/instructions/fields";
import { Page, permission } from "../../siu/page-table";
import { decode } from "../../spec/encoding";
import { OPERANDS } from "../../spec/operands";

const LONGEST_ROUND = 40;
const SHORTEST_SKIP = 100;
/** So that chip time moves in steps that a user can stop between. */
const LONGEST_SKIP = 2 ** 22;
/** Of the times that compiled code returns, so many at most pass between two looks for a new loop. The
 * number keeps changing, so as not to fall in step with a periodic interrupt. */
const LONGEST_WAIT = 509;
/** A loop is forgotten after so many looks in a row that find it busy. */
const MAX_TRUST = 8;
const SIZES: Partial<Record<string, number>> = { b: 1, h: 2, w: 4 };

const enum Effect {
  None,
  Load,
  Store,
  Other,
}

const effects = new Map<number, Effect>();

function effectOf(word: number): Effect {
  const { mnemonic = "?", floating } = decode(word) ?? {};
  if (/^(lbz|lh[za]|lwz)x?$/.test(mnemonic)) return Effect.Load;
  if (/^st[bhw](u|x)?$/.test(mnemonic)) return Effect.Store;
  if (/^m[tf]spr$/.test(mnemonic)) return [8, 9].includes(OPERANDS.SPR.read(word)) ? Effect.None : Effect.Other;
  return floating || /^(\?|l|st|sc|rfi|mtmsr|mftb|icbi)/.test(mnemonic) ? Effect.Other : Effect.None;
}

const TESTS = /^((lbz|lh[za]|lwz)x?|cmpl?i?|rlwinm|(and|x?or)(is?)?\.?|add(is?)?|subf|exts[bh]|i?sync|eieio)$/;

/** It writes only GPRs and CR fields, and works them out from GPRs and memory alone; or it is a plain branch. */
export function isTest(word: number): boolean {
  const { mnemonic = "" } = decode(word) ?? {};
  if (mnemonic !== "b" && mnemonic !== "bc") return TESTS.test(mnemonic);
  return !(word & LINK) && (mnemonic === "b" || (rD(word) & Bo.KeepCount) !== 0);
}

/** Finds loops that change nothing and wait for an event, and skips whole rounds of them. */
export class IdleLoops {
  /** An address in each, with how far it has been worth a look lately. */
  readonly known = new Map<number, number>();
  private readonly before = new Int32Array(32 + Core.Count);
  private wait = 1;
  private countdown = 1;

  constructor(
    private readonly cpu: Cpu,
    /** Interprets one instruction. Says whether the burst goes on. */
    private readonly step: () => boolean,
    private readonly onChange: (address: number) => void,
  ) {}

  /** Compiled code should return early, for a look at what it does in the middle of a burst. */
  get isDue(): boolean {
    return this.countdown <= 0;
  }

  /** Compiled code is about to read a register. Says whether it should return instead. */
  countPoll(): boolean {
    return --this.countdown <= 0;
  }

  isWorthALook(isCompiled: boolean): boolean {
    if (this.cpu.time.budget < SHORTEST_SKIP) return false;
    return (isCompiled && --this.countdown < 0) || (this.known.size > 0 && this.known.has(this.cpu.pc));
  }

  /** Runs on, and if that is in an idle loop, skips to its last round before the cycle count reaches `until`. */
  look(until: number): void {
    const { time, retired, cache, pc } = this.cpu;
    // The first round may still be settling registers and the cache.
    let isIdle = this.round() !== undefined;
    const [cycles, instructions, misses] = [time.cycles, retired[0], cache.counts[1]];
    isIdle &&= this.round() === true && cache.counts[1] === misses;
    if (!isIdle && time.budget <= 0) return;
    const trust = isIdle ? MAX_TRUST : (this.known.get(pc) ?? 0) - 1;
    if (this.countdown < 0) this.countdown = this.wait = (2 * this.wait + 1) % LONGEST_WAIT || 1;
    const wasKnown = this.known.has(pc);
    if (trust > 0) this.known.set(pc, trust);
    else this.known.delete(pc);
    if (wasKnown !== trust > 0) this.onChange(pc);
    if (isIdle) this.skip(time.cycles - cycles, retired[0] - instructions, until);
  }

  /** From the top of an idle loop whose round takes so many cycles and instructions. */
  skip(period: number, instructions: number, until: number): void {
    const { time, retired } = this.cpu;
    const rounds = Math.floor(Math.min(until - 1 - time.cycles, LONGEST_SKIP) / period);
    if (rounds <= 0 || time.exhausted) return;
    retired[0] += rounds * instructions;
    const left = time.budget - rounds * period;
    time.skipTo(time.cycles + rounds * period);
    time.grant(Math.max(left, Math.min(until - time.cycles, period)));
  }

  /** Says whether the registers are as they were; or nothing, if the CPU did not come round or did more than wait. */
  private round(): boolean | undefined {
    const { before, cpu } = this;
    const { gpr, core, pc } = cpu;
    before.set(gpr);
    before.set(core, 32);
    for (let count = 0; count < LONGEST_ROUND; count++) {
      if (!this.isHarmless() || !this.step()) return undefined;
      if (cpu.pc !== pc) continue;
      for (let i = 0; i < before.length; i++) if (before[i] !== (i < 32 ? gpr[i] : core[i - 32])) return false;
      return true;
    }
    return undefined;
  }

  /** The next instruction changes no memory, and reads nothing that changes by itself. */
  private isHarmless(): boolean {
    const { bus, gpr, user, pc, context, cache } = this.cpu;
    const { state } = context;
    const wordAt = (entry: number, address: number, size: number): number =>
      state.read((entry & Page.Offset) | (address & 0xfff), size);
    if ((bus.page(pc) & permission("fetch", user)) === 0) return false;
    const word = wordAt(bus.page(pc), pc, 4);
    if (cache.isStale(pc, word)) return false;
    let effect = effects.get(word);
    if (effect === undefined) {
      if (effects.size > 10_000) effects.clear();
      effects.set(word, (effect = effectOf(word)));
    }
    if (effect === Effect.None || effect === Effect.Other) return effect === Effect.None;
    const address = ((rA(word) === 0 ? 0 : gpr[rA(word)]) + (word >>> 26 === 31 ? gpr[rB(word)] : simm(word))) >>> 0;
    const size = SIZES[decode(word)?.mnemonic[effect === Effect.Load ? 1 : 2] ?? ""] ?? 4;
    const entry = bus.page(address);
    if (address % size !== 0) return false;
    // A data breakpoint that the load does hit ends the round.
    const unwatched = bus.watched.covers(entry) ? bus.plainEntry(address) : entry;
    if (effect === Effect.Load) return (unwatched & permission("load", user)) !== 0 || bus.isSteady(address, size);
    return (
      (entry & permission("store", user)) !== 0 &&
      (wordAt(entry, address, size) ^ gpr[rD(word)]) << (32 - 8 * size) === 0
    );
  }
}
