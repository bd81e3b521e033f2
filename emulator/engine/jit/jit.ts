// The JIT: a dynamic recompiler from PowerPC to WebAssembly. It only makes runs faster. Compiled code leaves the same
// state, after the same number of cycles, as the interpreter does, and hands the interpreter whatever it cannot do
// exactly. "Guest" means the emulated chip, and "the state" is the one WebAssembly memory that holds its registers and
// memories.
//
// Pipeline
//   1. `Jit.run` counts how often the interpreter reaches each address that has no compiled code (its "heat").
//   2. Once an address is hot, region.ts collects the code that is reachable from it and from all warm addresses.
//   3. translator.ts turns each block into WebAssembly, with the per-instruction translations in translate/ and an
//      `Emitter` (emitter.ts). control-flow.ts joins the blocks into one function, and wasm.ts encodes it.
//   4. code-cache.ts instantiates the function and lists its blocks in the entry table, by guest address.
//   5. dispatcher.ts, which is WebAssembly too, calls region after region until one exits with an `Exit` reason.
//
// Regions and blocks
//   A block is a run of instructions with one entry. A conditional branch does not end it, but is a side exit. A region
//   is the unit of compilation: any number of blocks, from any number of guest functions, in one WebAssembly function
//   that can be entered at any block. A region is specialised for `Assumptions` (assumptions.ts), such as MSR[PR] and
//   where the stack is. Guest registers live in the state (layout.ts), and locals only cache them within a block.
//
// Fuel
//   Compiled code counts cycles and instructions in one 32-bit "downcount", the fuel (fuel-meter.ts). A block subtracts
//   its whole cost on entry and runs only if fuel remains; each early exit refunds the unused part. The interpreter
//   runs the last few cycles before an event, so events happen at the exact instruction. Cache misses (icache-check.ts,
//   icache-batch.ts) and wait states are charged too.
//
// Bail-outs
//   Compiled code never raises an exception. When it meets a device, a fault, an unusual floating-point operand, a
//   breakpoint or an instruction with no translation, it exits before that instruction has changed anything
//   (`Emitter.bailOut`), and the interpreter runs that one instruction. Loads and stores are compiled for the memory
//   that they last reached (fastmem-windows.ts), and are recompiled if that guess keeps causing bail-outs.
//
// Invalidation
//   A page with compiled code loses its fast path for stores, so the bus sees every write to it. A write to a compiled
//   word, a debugger's edit, a change to the memory map or a restored snapshot ends the burst and calls `invalidate`.
//   Before the next burst, every region is compared with memory, the map and the I-cache, and dropped if it differs.
//   A change to the `Settings` or to the fastmem windows drops all regions. Each such loss raises `backoff`, so that
//   self-modifying firmware is not recompiled without end.
import { Core } from "../../rcpu/core-registers";
import type { Cpu } from "../../rcpu/cpu";
import { MsrFlags } from "../../rcpu/mode";
import { ICCST } from "../../spec/registers/cache";
import type { Assumptions, Settings } from "./assumptions";
import { CodeCache } from "./code-cache";
import { FastmemWindows } from "./fastmem-windows";
import { FuelMeter } from "./fuel-meter";
import { Exit, FUEL_PER_CYCLE, Layout, NO_ENTRY, Slot } from "./layout";
import { Region } from "./region";
import { hostHasFma } from "./translate/floating-point";

/** V8 is slow to compile larger functions. */
const MAX_REGION_INSTRUCTIONS = 1000;
const MAX_WARM_ADDRESSES = 100_000;
/** An address is warm, and joins the next region, once its heat is the hot threshold divided by this. */
const WARM_DIVISOR = 64;
/** Code with fewer instructions than this per I-cache miss is thrashing, and is compiled with I-cache batches. */
const THRASHING_INSTRUCTIONS_PER_MISS = 50;
/** The hot threshold times this is the number of window misses that cost about as much as recompiling. */
const WINDOW_MISS_FACTOR = 50;
const MAX_BACKOFF = 1 << 20;

/**
 * Finds hot code, compiles it and runs it. A "key" is a guest address with the `MsrFlags` in its two low bits, since
 * the same address is compiled separately for each value of them.
 */
export class Jit {
  /** The number of instructions that compiled code has run. */
  instructions = 0;
  /** After `Exit.IdleLoop`: the cost of one iteration of the loop. */
  readonly idleIteration = { cycles: 0, instructions: 0 };
  private readonly layout: Layout;
  private readonly fuelMeter: FuelMeter;
  private readonly windows: FastmemWindows;
  /** Created at the first compilation, so that short runs do not pay for it. */
  private codeCache?: CodeCache;
  /** How often the interpreter has reached each key that is not compiled. */
  private readonly heat = new Map<number, number>();
  private settings: Settings = {
    cacheOn: false,
    serialisationClocks: 0,
    mayUseBurstBuffer: false,
    registersObserved: false,
  };
  private msrFlags = 0;
  /** Caches `Cache.mayUseBurstBuffer`, which scans every set. */
  private mayUseBurstBuffer?: boolean;
  private hasFma?: boolean;
  /** Regions may be stale, and must be checked before any of them runs. */
  private isInvalidated = false;
  /** The host could not compile WebAssembly, so the JIT is off for good. */
  private hasFailed = false;
  /** Raises the hot threshold. It doubles each time that compiled code is thrown away. */
  private backoff = 0;
  private lastRegion?: Region;
  /** How often compiled code has jumped to an address missing from the entry table, since the last compilation. */
  private lookupMisses = 0;
  /** The CPU's counters at the last compilation, for measuring the I-cache miss rate since. */
  private lastCounts = { instructions: 0, cacheMisses: 0 };

  constructor(
    private readonly cpu: Cpu,
    /** The heat at which an address is compiled. */
    private readonly hotThreshold: number,
    /** Whether compiled code must exit before an address: it has a breakpoint, or is in a known idle loop. */
    private readonly isStop: (address: number) => boolean,
    /** See `FuelMeter`. */
    shouldInterpretPoll: () => boolean,
  ) {
    this.layout = new Layout(cpu);
    this.fuelMeter = new FuelMeter(cpu, this.layout, shouldInterpretPoll);
    this.windows = new FastmemWindows(cpu, this.layout, () => this.dropAllRegions());

    const invalidate = (): void => {
      this.isInvalidated = true;
    };
    cpu.context.remap.listen(invalidate);
    cpu.bus.compiled.changed.listen(invalidate);

    // Cache locks change through ICCST, or when a snapshot is restored, which signals a remap.
    const forgetCacheLocks = (): void => {
      this.mayUseBurstBuffer = undefined;
    };
    cpu.context.remap.listen(forgetCacheLocks);
    cpu.context.registers.attach(ICCST, { afterWrite: forgetCacheLocks });
  }

  /** Call before each burst. Drops the code that is no longer valid, and returns whether compiled code may run. */
  prepare(): boolean {
    const { msrFlags, littleEndian, cacheOn, serialisationClocks } = this.cpu.mode;
    if (littleEndian) return false;
    const mayUseBurstBuffer = (this.mayUseBurstBuffer ??= this.cpu.cache.mayUseBurstBuffer);
    const registersObserved = this.cpu.context.registers.isObserved;
    const { settings } = this;
    if (
      cacheOn !== settings.cacheOn ||
      serialisationClocks !== settings.serialisationClocks ||
      mayUseBurstBuffer !== settings.mayUseBurstBuffer ||
      registersObserved !== settings.registersObserved
    ) {
      this.dropAllRegions();
      this.settings = { cacheOn, serialisationClocks, mayUseBurstBuffer, registersObserved };
    }
    this.msrFlags = msrFlags;
    if (this.isInvalidated) this.revalidate();
    return !this.hasFailed;
  }

  /** Call when `isStop` has changed for some addresses. Drops the regions that were compiled with the old answer. */
  onStopsChanged(addresses: readonly number[]): void {
    this.codeCache?.dropIf(({ instructions }) =>
      addresses.some((address) => instructions.get(address)?.isStop === !this.isStop(address)),
    );
  }

  /**
   * Runs compiled code from the PC for as long as possible, and returns why it stopped. `isArbitraryPc` means that the
   * PC is where an interrupt or the end of a budget happened to fall; such an address gains no heat.
   */
  run(isArbitraryPc: boolean, maxCycles: number): Exit {
    const { cpu, layout, fuelMeter } = this;
    const { core, time } = cpu;
    for (;;) {
      const key = core[Core.Pc] | this.msrFlags;
      let { codeCache } = this;
      if (!codeCache?.lookUp(key)) codeCache = isArbitraryPc ? undefined : this.compileIfHot(key);
      if (!codeCache) return Exit.NotCompiled;
      isArbitraryPc = false;

      const hasMoreBudget = fuelMeter.fill(maxCycles);
      const result = codeCache.run(core[Core.Pc], this.msrFlags);
      const executed = fuelMeter.drain();
      const exit: Exit = result & 3;
      core[Core.Pc] = result & ~3;
      if (executed > 0) core[Core.NextPc] = result & ~3;
      this.instructions += executed;

      if (layout.slots[Slot.IdleIterationFuel] !== 0) return this.onIdleLoop();
      if (exit === Exit.OutOfFuel && hasMoreBudget && executed > 0) return Exit.Refuel;
      if (exit === Exit.WindowMiss) return this.onWindowMiss(cpu.pc);
      if (exit !== Exit.NotCompiled) return exit;
      this.lookupMisses++;
      if (time.budget <= 0) return Exit.OutOfFuel;
    }
  }

  private revalidate(): void {
    if (this.codeCache) {
      if (this.codeCache.dropStale() > 0) this.increaseBackoff();
      this.windows.refresh();
    }
    // Time went backward, so a snapshot was restored. Code lost that way is no sign of self-modifying firmware.
    if (this.cpu.retired[0] < this.lastCounts.instructions) {
      this.backoff = 0;
      this.windows.moveCount = 0;
      this.lastCounts = { instructions: 0, cacheMisses: 0 };
    }
    this.isInvalidated = false;
  }

  private dropAllRegions(): void {
    if (this.codeCache && this.codeCache.dropIf(() => true) > 0) this.increaseBackoff();
  }

  private increaseBackoff(): void {
    this.backoff = Math.min(2 * this.backoff + 1, MAX_BACKOFF);
  }

  private onIdleLoop(): Exit {
    const { slots } = this.layout;
    this.idleIteration.cycles = slots[Slot.IdleIterationFuel] >> 16;
    this.idleIteration.instructions = slots[Slot.IdleIterationFuel] & (FUEL_PER_CYCLE - 1);
    slots[Slot.IdleIterationFuel] = 0;
    return Exit.IdleLoop;
  }

  /** Once misses are frequent, drops the regions that made them. They are recompiled to use the page table. */
  private onWindowMiss(pc: number): Exit {
    const demoted = this.windows.recordMiss(pc, WINDOW_MISS_FACTOR * this.hotThreshold);
    if (demoted) this.codeCache?.dropIf(({ instructions }) => demoted.some((address) => instructions.has(address)));
    return Exit.Interpret;
  }

  /** Counts a visit to `key`. Returns the code cache if the visit caused `key` to be compiled. */
  private compileIfHot(key: number): CodeCache | undefined {
    const { heat } = this;
    const count = (heat.get(key) ?? 0) + 1;
    if (heat.size > MAX_WARM_ADDRESSES) heat.clear();
    heat.set(key, count);
    if (count < this.hotThreshold + (this.backoff >> 2) || this.hasFailed) return undefined;
    try {
      this.codeCache ??= new CodeCache(this.cpu, this.layout, this.fuelMeter.accessRegister);
      this.compile(this.codeCache, key);
    } catch (error) {
      this.hasFailed = true;
      this.cpu.warn({
        kind: "engine",
        message: `code cannot be compiled here, so the interpreter runs it all: ${String(error)}`,
      });
    }
    if (this.codeCache?.lookUp(key)) return this.codeCache;
    // Nothing here can be compiled, so do not try again for a long time.
    heat.set(key, -MAX_BACKOFF);
    return undefined;
  }

  /** Compiles one region from the hot `key` and from every warm address. */
  private compile(codeCache: CodeCache, key: number): void {
    const { cpu, heat, msrFlags, hotThreshold, isStop, lastRegion, windows } = this;
    windows.followStack();

    // A small region that keeps exiting to uncompiled code is merged into the new one: a branch within a region is
    // much faster than a trip through the dispatcher.
    const shouldMerge =
      this.lookupMisses > hotThreshold / 2 + 1 &&
      lastRegion?.msrFlags === msrFlags &&
      lastRegion.instructions.size < MAX_REGION_INSTRUCTIONS / 2;
    const merged = shouldMerge && codeCache.dropIf((region) => region === lastRegion) > 0 ? lastRegion.blockStarts : [];
    const seeds = [addressOfKey(key), ...merged, ...this.warmAddresses()];

    const counts = { instructions: cpu.retired[0], cacheMisses: cpu.cache.counts[1] };
    const isThrashing =
      THRASHING_INSTRUCTIONS_PER_MISS * (counts.cacheMisses - this.lastCounts.cacheMisses) >
      counts.instructions - this.lastCounts.instructions;
    const assumptions = this.currentAssumptions(isThrashing);

    // A branch target with no heat has not run lately, so it is left out.
    const shouldInclude = (address: number, isBranchTarget: boolean): boolean =>
      !codeCache.lookUp(address | msrFlags) && (!isBranchTarget || heat.has(address | msrFlags));
    const region = new Region({ cpu, assumptions, isStop, shouldInclude }, msrFlags, seeds, MAX_REGION_INSTRUCTIONS);
    for (const address of [...region.seeds, ...region.blockStarts]) heat.delete(address | msrFlags);
    if (region.blockStarts.length === 0 || region.instructions.has(addressOfKey(NO_ENTRY))) return;

    this.lookupMisses = 0;
    this.lastCounts = counts;
    this.lastRegion = region;
    codeCache.add(region);
    // The region's pages now hold compiled code, so the window for stores must exclude them.
    windows.refresh();
  }

  /** In ascending order, for the current `MsrFlags`. */
  private warmAddresses(): number[] {
    const addresses: number[] = [];
    for (const [key, count] of this.heat)
      if ((key & 3) === this.msrFlags && WARM_DIVISOR * count >= this.hotThreshold) addresses.push(addressOfKey(key));
    return addresses.sort((a, b) => a - b);
  }

  private currentAssumptions(isThrashing: boolean): Assumptions {
    const { cpu, settings, windows } = this;
    const user = (this.msrFlags & MsrFlags.User) !== 0;
    const hasFpu = (this.msrFlags & MsrFlags.HasFpu) !== 0;
    return {
      ...settings,
      user,
      hasFpu,
      hasFma: hasFpu && (this.hasFma ??= hostHasFma(cpu.context.state.wasmMemory)),
      batchesICache: settings.cacheOn && !this.mayUseBurstBuffer && isThrashing,
      stackWindow: windows.stackWindow,
      isStackWindowSplit: windows.isSplit,
      leavesStackWindow: (pc, kind) => windows.leavesStackWindow(pc, kind),
      findLoadWindow: (pc) => windows.findLoadWindow(pc, user),
      targetsControlRegister: (pc) => cpu.bus.registerBlock.contains(cpu.memory.lastTarget(pc) >>> 0),
    };
  }
}

const addressOfKey = (key: number): number => (key & ~3) >>> 0;
