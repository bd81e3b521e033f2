import type { Transfer } from "../core/access";
import type { Cause } from "../core/causes";
import { lineFillClocks, Page, permissionBit } from "../siu/page-table";
import { SRR1_REASONS } from "../spec/exceptions";
import { ICCST } from "../spec/registers/cache";
import { MSR } from "../spec/registers/cpu";
import { hex } from "../util/format";
import { MISS } from "./cache";
import type { Cpu } from "./cpu";
import type { FetchVisibility } from "./debug/flow-tracker";

/** Section 4.4: fetches instructions through the cache. The interpreter's loop inlines the common cases. */
export class FetchUnit {
  constructor(private readonly cpu: Cpu) {}

  get cacheOn(): boolean {
    return this.cpu.context.registers.field(ICCST.fields.IEN) === 1;
  }

  /** The address from which an instruction is fetched. Little-endian mode swaps the two words of a double word. */
  physicalAddress(address: number): number {
    return (this.cpu.msr & MSR.fields.LE.mask ? address ^ 4 : address) >>> 0;
  }

  /** The word that a fetch would get from the cache, or undefined if it would not hit. It has no side effects. */
  peek(physical: number): number | undefined {
    const { cache, bus } = this.cpu;
    const line = this.cacheOn && !bus.chipSelects.decode(physical)?.uncached ? cache.find(physical) : MISS;
    return line === MISS ? undefined : cache.word(line, physical);
  }

  /**
   * Returns the instruction at `pc` and charges the bus clocks. `visibility` is passed only while the run is traced.
   */
  fetch(pc: number, cacheOn: boolean, visibility?: FetchVisibility): number {
    const { bus, cache, exceptions } = this.cpu;
    const address = this.physicalAddress(pc);
    const entry = bus.pageEntry(address);
    const cached = cacheOn && (entry & Page.Uncached) === 0;
    const line = cached ? cache.touch(address) : MISS;
    const marked = visibility?.marked;
    if (visibility?.shown && (line !== MISS || bus.isInternal(address)))
      bus.emitShowCycle(this.fetchTransfer(address, marked));
    if (line !== MISS) return this.readCachedWord(line, address, entry);
    const word = cached ? this.fillLine(address, marked) : bus.transfer(this.fetchTransfer(address, marked));
    return typeof word === "number" ? word | 0 : exceptions.handleBusFault(word, SRR1_REASONS.fetchError);
  }

  /**
   * 4.4.2: reads a line into the cache, and returns the word at `address`. A bus error in one of the other three words
   * is not a fault, but the line is not cached.
   */
  fillLine(address: number, marked?: boolean): number | Cause {
    const { bus, cache, time, user, context } = this.cpu;
    const entry = bus.pageEntry(address);
    if (entry & permissionBit("fetch", user)) {
      const line = cache.allocate(address);
      const from = (entry & Page.Offset) | (address & 0xff0);
      for (let i = 0; i < 4; i++) cache.words[4 * line + i] = context.state.view.getInt32(from + 4 * i);
      time.budget -= lineFillClocks(entry, address);
      return cache.word(line, address);
    }
    const { words, cause } = bus.readLine(this.fetchTransfer(address, marked));
    if (cause) return words.length > 0 && cause.kind === "bus-error" ? words[0] : cause;
    const line = cache.allocate(address);
    words.forEach((word, i) => (cache.words[4 * line + (((address >> 2) + i) & 3)] = word));
    return words[0];
  }

  /** Warns if memory has changed since the line was cached. */
  private readCachedWord(line: number, address: number, entry: number): number {
    const { cache, context } = this.cpu;
    const word = cache.word(line, address);
    const inMemory =
      entry & Page.Offset ? context.state.view.getInt32((entry & Page.Offset) | (address & 0xfff)) : word;
    if (inMemory !== word) {
      const message = `a stale cache line runs ${hex(word)}, where memory now holds ${hex(inMemory)}; use icbi or invalidate the cache`;
      context.warn({ kind: "stale-cache", message, address });
    }
    return word;
  }

  private fetchTransfer(address: number, marked?: boolean): Transfer {
    return { kind: "fetch", address, size: 4, user: this.cpu.user, value: 0, marked };
  }
}
