import { Core } from "../../rcpu/core-registers";
import type { Cpu } from "../../rcpu/cpu";
import { Rights } from "../../rcpu/mode";
import { ICCST } from "../../spec/registers/cache";
import { CodeCache } from "./code-cache";
import type { Assumptions } from "./emitter";
import { FastmemWindows } from "./fastmem-windows";
import { FuelMeter } from "./fuel-meter";
import { CYCLE, Exit, Layout, NO_ENTRY, Slot } from "./layout";
import { Region } from "./region";
import { hostFuses } from "./translate/floating-point";

/** In instructions. V8 takes long over a larger function. */
const LARGEST_REGION = 1000;
const MAX_WARM_ADDRESSES = 100_000;
/** Code that misses the cache more often than once in so many instructions is compiled to gather its lines. */
const THRASHING = 50;
/** Times the threshold: so many accesses outside the window cost about as much as compiling them again. */
const MISSES_PER_VISIT = 50;
const MAX_PATIENCE = 1 << 20;

/** Finds hot code, has it compiled, and runs it. Nothing here has a bearing on what the chip does, or when. */
export class Jit {
  /** The instructions that compiled code has run. */
  instructions = 0;
  /** After `Exit.Idle`: the cycles and the instructions that a round takes. */
  readonly round = { cycles: 0, instructions: 0 };
  private readonly layout: Layout;
  private readonly tank: FuelMeter;
  private cache?: CodeCache;
  /** How often the interpreter has come to each address, with the mode in its low bits. */
  private readonly heat = new Map<number, number>();
  /** What all code is compiled for. */
  private settings = { cacheOn: false, serialisation: 0, usesBuffer: false, reportsRegisters: false };
  private mode = 0;
  private readonly windows: FastmemWindows;
  private usesBuffer?: boolean;
  private fuses?: boolean;
  private isDoubtful = false;
  private hasFailed = false;
  /** How much longer to wait before compiling, since code keeps being thrown away. */
  private patience = 0;
  private lastRegion?: Region;
  /** How often compiled code has led to other code since then. */
  private strays = 0;
  /** The counts of instructions and of misses at that time. */
  private counted = [0, 0];

  constructor(
    private readonly cpu: Cpu,
    /** How often the interpreter comes to an address before it is compiled. */
    private readonly threshold: number,
    private readonly isStop: (address: number) => boolean,
    wantsLook: () => boolean,
  ) {
    this.layout = new Layout(cpu);
    this.tank = new FuelMeter(this.layout, wantsLook);
    this.windows = new FastmemWindows(this.layout, () => this.lose(this.cache?.dropIf(() => true)));
    const doubt = (): void => void (this.isDoubtful = true);
    cpu.context.remap.listen(doubt);
    cpu.bus.compiled.changed.listen(doubt);
    const reviewLocks = (): void => void (this.usesBuffer = undefined);
    cpu.context.remap.listen(reviewLocks);
    cpu.context.registers.attach(ICCST, { afterWrite: reviewLocks });
  }

  /** Takes up the CPU's mode, before a burst. Says whether compiled code can run. */
  prepare(): boolean {
    const { cache } = this;
    const { rights, littleEndian, cacheOn, serialisation } = this.cpu.mode;
    if (littleEndian) return false;
    const usesBuffer = (this.usesBuffer ??= this.cpu.cache.needsBuffer);
    const reportsRegisters = this.cpu.context.registers.isObserved;
    const { settings } = this;
    if (
      cacheOn !== settings.cacheOn ||
      serialisation !== settings.serialisation ||
      usesBuffer !== settings.usesBuffer ||
      reportsRegisters !== settings.reportsRegisters
    ) {
      this.lose(cache?.dropIf(() => true));
      this.settings = { cacheOn, serialisation, usesBuffer, reportsRegisters };
    }
    this.mode = rights;
    if (this.isDoubtful) this.settleDoubt();
    return !this.hasFailed;
  }

  /** After a change in which addresses are stops. */
  reviewStops(addresses: readonly number[]): void {
    this.cache?.dropIf(({ instructions }) => addresses.some((at) => instructions.get(at)?.isStop === !this.isStop(at)));
  }

  /**
   * Runs compiled code from the PC for as long as it can, and says why it could not go on. A PC that is here by chance, as
   * after an interrupt, is not counted towards being compiled.
   */
  run(isByChance: boolean, mostCycles: number): Exit {
    const { cpu, layout, tank } = this;
    const { core, time } = cpu;
    for (;;) {
      const key = core[Core.Pc] | this.mode;
      const cache = this.cache?.has(key) ? this.cache : isByChance ? undefined : this.warm(key);
      if (!cache) return Exit.Onward;
      isByChance = false;
      const hasMore = tank.fill(mostCycles);
      const exit = cache.run(core[Core.Pc], this.mode);
      const count = tank.drain();
      core[Core.Pc] = exit & ~3;
      if (count > 0) core[Core.Next] = exit & ~3;
      this.instructions += count;
      if (layout.slots[Slot.IdleRound] !== 0) return this.idle();
      if ((exit & 3) === Exit.Fuel && hasMore && count > 0) return Exit.Refill;
      if ((exit & 3) === Exit.Missed) return this.miss(cpu.pc);
      if ((exit & 3) !== Exit.Onward) return exit & 3;
      this.strays++;
      if (time.budget <= 0) return Exit.Fuel;
    }
  }

  private settleDoubt(): void {
    if (this.cache) {
      this.lose(this.cache.dropStale());
      this.windows.review();
    }
    // A restore says nothing of how long the firmware keeps its code.
    if (this.cpu.retired[0] < this.counted[0]) [this.patience, this.windows.moves, this.counted] = [0, 0, [0, 0]];
    this.isDoubtful = false;
  }

  private idle(): Exit {
    const { slots } = this.layout;
    this.round.cycles = slots[Slot.IdleRound] >> 16;
    this.round.instructions = slots[Slot.IdleRound] & (CYCLE - 1);
    slots[Slot.IdleRound] = 0;
    return Exit.Idle;
  }

  private miss(address: number): Exit {
    const far = this.windows.miss(address, MISSES_PER_VISIT * this.threshold);
    if (far) this.cache?.dropIf(({ instructions }) => far.some((each) => instructions.has(each)));
    return Exit.Interpret;
  }

  private lose(regions = 0): void {
    if (regions > 0) this.patience = Math.min(2 * this.patience + 1, MAX_PATIENCE);
  }

  private warm(key: number): CodeCache | undefined {
    const { heat } = this;
    const count = (heat.get(key) ?? 0) + 1;
    if (heat.size > MAX_WARM_ADDRESSES) heat.clear();
    heat.set(key, count);
    if (count < this.threshold + (this.patience >> 2) || this.hasFailed) return undefined;
    try {
      this.compile((this.cache ??= new CodeCache(this.layout, this.tank.access)), key);
    } catch (error) {
      this.hasFailed = true;
      this.cpu.warn({
        kind: "engine",
        message: `code cannot be compiled here, so the interpreter runs it all: ${String(error)}`,
      });
    }
    if (this.cache?.has(key)) return this.cache;
    heat.set(key, -MAX_PATIENCE);
    return undefined;
  }

  /** Whatever else is warm goes into the same region, and so does the last region if it is small and keeps being left. */
  private compile(cache: CodeCache, key: number): void {
    const { heat, mode, layout, threshold, isStop, lastRegion, windows } = this;
    windows.followStack();
    const joins =
      this.strays > threshold / 2 + 1 && lastRegion?.mode === mode && lastRegion.instructions.size < LARGEST_REGION / 2;
    const earlier = joins && cache.dropIf((region) => region === lastRegion) > 0 ? lastRegion.labels : [];
    const warm: number[] = [];
    for (const [each, count] of heat) if ((each & 3) === mode && 64 * count >= threshold) warm.push((each & ~3) >>> 0);
    const wants = (address: number, isTarget: boolean): boolean =>
      !cache.has(address | mode) && (!isTarget || heat.has(address | mode));
    const counts = [this.cpu.retired[0], this.cpu.cache.counts[1]];
    const gathersLines =
      this.settings.cacheOn &&
      !this.usesBuffer &&
      THRASHING * (counts[1] - this.counted[1]) > counts[0] - this.counted[0];
    const [user, hasFpu] = [(mode & Rights.User) !== 0, (mode & Rights.HasFpu) !== 0];
    const assumptions: Assumptions = {
      ...this.settings,
      user,
      hasFpu,
      window: windows.current,
      gathersLines,
      isSplit: windows.isSplit,
      isFar: windows.isFar.bind(windows),
      otherWindow: (address) => windows.otherFor(address, user),
      fuses: hasFpu && (this.fuses ??= hostFuses(layout)),
    };
    const seeds = [(key & ~3) >>> 0, ...earlier, ...warm.sort((a, b) => a - b)];
    const region = new Region({ layout, assumptions, isStop, wants }, mode, seeds, LARGEST_REGION);
    for (const address of [...region.seeds, ...region.labels]) heat.delete(address | mode);
    if (region.labels.length === 0 || region.instructions.has((NO_ENTRY & ~3) >>> 0)) return;
    this.strays = 0;
    this.counted = counts;
    cache.add((this.lastRegion = region));
    windows.review();
  }
}
