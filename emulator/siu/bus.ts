// The system interface unit (SIU, section 5). Start with `Bus` below, which routes each access to the control registers
// (register-block.ts), the SRAM or the external bus (external-bus.ts, decoded by external-map.ts and chip-selects.ts).
// Most accesses to memory bypass `Bus` through the page table that it fills in (page-table.ts).
//
// The SIU also holds the clocks (clocks.ts, low-power.ts), the timers (time-base.ts, periodic-timer.ts), the reset
// controller (reset.ts) and the I/O ports (ports.ts).

import { type Device, offsetIn } from "../board/device";
import { busErrorCause, type Transfer } from "../core/access";
import type { Cause } from "../core/causes";
import type { Context } from "../core/context";
import { PAGE_SIZE } from "../core/state";
import { CHIP_ENABLE_PINS } from "../spec/pin-groups";
import { MODULES } from "../spec/registers";
import { BOOT_SUB_BLOCK, REGIONS } from "../spec/registers/chip-selects";
import { SWR } from "../spec/registers/pcu";
import { BMCR, MEMMAP, PIT, SIUMCR } from "../spec/registers/siu";
import { SRAMMCR } from "../spec/registers/sram";
import { BLOCK_SIZE, Sram } from "../sram/sram";
import { ADDRESS_LIMIT } from "../util/bits";
import { addressType, type BusCycle, byteEnables, CycleType, laneShift, lineFillCycles } from "./bus-cycle";
import { ChipSelects, type Span } from "./chip-selects";
import { CompiledMemory } from "./compiled-memory";
import { ExternalBus } from "./external-bus";
import { ExternalMap } from "./external-map";
import { CROSS_BUS_CLOCKS, hasWaitStates, Page, permissionBits } from "./page-table";
import type { Ports } from "./ports";
import { REGISTER_BLOCK, RegisterBlock, registersAt } from "./register-block";
import { WatchedMemory } from "./watched-memory";

// The values of SIUMCR[LSHOW] that enable show cycles.
const SHOW_WRITES = 1;
const SHOW_ALL = 3;

const SHOW_CYCLE_CLOCKS = 2;
const EVERY_PERMISSION = permissionBits(() => true);
const STORE_PERMISSIONS = permissionBits((kind) => kind === "store");
const DATA_PERMISSIONS = permissionBits((kind) => kind !== "fetch");

/**
 * The slow path for the CPU's accesses: routes a transfer to a register, the SRAM or the external bus, charges its
 * clocks, and explains any failure. An access must take the same clocks here as on the page table's fast path.
 */
export class Bus {
  readonly sram: Sram;
  readonly chipSelects: ChipSelects;
  readonly externalMap: ExternalMap;
  readonly registerBlock: RegisterBlock;
  readonly watched: WatchedMemory;
  readonly compiled = new CompiledMemory(() => this.flushPageTable());
  readonly external: ExternalBus;
  private countsWaitStates = false;
  /** The indexes of the page table's entries that are not empty, so that flushing need not clear the whole table. */
  private readonly filledPages: number[] = [];

  constructor(
    private readonly context: Context,
    readonly ports: Ports,
    sramSize: number,
    devices: readonly Device[],
  ) {
    const { registers, remap, time } = context;
    this.sram = new Sram(context, sramSize);
    this.chipSelects = new ChipSelects(context, devices);
    this.registerBlock = new RegisterBlock(context);
    this.externalMap = new ExternalMap(this.chipSelects, devices);
    this.external = new ExternalBus(context, this.chipSelects, this.externalMap, ports, devices);
    this.watched = new WatchedMemory(context, (address) => this.hardwarePageEntry(address));
    for (const register of [MEMMAP, SRAMMCR, BMCR, ...MODULES.SIU["Chip selects"]])
      registers.attach(register, { afterWrite: () => remap.emit() });
    remap.listen(() => {
      this.flushPageTable();
      time.endBurst();
    });
  }

  /** True while anything listens to the bus cycles. */
  get isObserved(): boolean {
    return this.external.cycles.hasListeners;
  }

  /** Reports each bus cycle. The fast path is off while there is a listener. Returns a function that removes it. */
  listen(listener: (cycle: BusCycle) => void): () => void {
    const stop = this.external.cycles.listen(listener);
    this.context.remap.emit();
    return () => {
      stop();
      this.context.remap.emit();
    };
  }

  /** Turns off the fast path for memory with wait states from now on, so that `external.waitStates` counts them all. */
  countWaitStates(): void {
    this.countsWaitStates = true;
    this.context.remap.emit();
  }

  /** The page table's entry for an address, which is filled in first if it is empty. */
  pageEntry(address: number): number {
    const { pageTable } = this.context.state;
    const page = address >>> 12;
    if (pageTable[page] === 0) {
      const entry = this.hardwarePageEntry(address);
      pageTable[page] = Page.Filled | (entry & ~this.withheldPermissions(entry));
      this.filledPages.push(page);
    }
    return pageTable[page];
  }

  /** Performs a transfer. Returns the value read (for a store, an arbitrary number), or the cause of failure. */
  transfer(transfer: Transfer): number | Cause {
    const { registerBlock } = this;
    const { address } = transfer;
    const isRegister = registerBlock.contains(address);
    if (transfer.kind === "store" && !isRegister && this.compiled.isCompiledWord(this.pageEntry(address), address)) {
      this.compiled.changed.emit();
      this.context.time.endBurst();
    }
    if (registerBlock.goesToPortReplacement(transfer))
      return this.external.transfer({ ...transfer, forPortReplacement: true });
    if (!isRegister && !this.isInternal(address)) return this.external.transfer(transfer);
    const result = isRegister ? registerBlock.transfer(transfer) : this.sramTransfer(transfer);
    if (typeof result !== "number") return this.mentionHiddenDevice(result, address);
    if (this.isObserved && transfer.kind !== "fetch") {
      const showMode = this.context.registers.field(SIUMCR.fields.LSHOW);
      const isStore = transfer.kind === "store";
      if (showMode === SHOW_ALL || (showMode === SHOW_WRITES && isStore))
        this.emitShowCycle(transfer, isStore ? transfer.value : result);
    }
    return result;
  }

  /** Whether a transfer reaches a control register, and involves no port replacement unit and no watchpoint. */
  isPlainRegister(transfer: Transfer): boolean {
    const { registerBlock } = this;
    return (
      registerBlock.contains(transfer.address) &&
      !registerBlock.goesToPortReplacement(transfer) &&
      !this.watched.isWatched(transfer)
    );
  }

  /** Reads a cache line, critical word first. After an error, returns the words read so far and the cause. */
  readLine(transfer: Transfer): { words: number[]; cause?: Cause } {
    if (!this.isInternal(transfer.address)) return this.external.readLine(transfer);
    const words: number[] = [];
    for (const [address] of lineFillCycles(transfer.address, false, false)) {
      const word = this.transfer({ ...transfer, address });
      if (typeof word !== "number") return { words, cause: word };
      words.push(word);
    }
    return { words };
  }

  /** Whether an address belongs to the control registers or to the SRAM's block, and so never reaches a chip select. */
  isInternal(address: number): boolean {
    return this.registerBlock.contains(address) || this.sram.locate(address) !== undefined;
  }

  /**
   * Whether repeating a load gives the same value until the next scheduled event, with no further side effects. If so,
   * a loop that polls the address can be skipped as idle. PIT and SWR are excluded because they count with time.
   */
  isStableRead(address: number, size: number): boolean {
    if (this.registerBlock.contains(address))
      return (
        !this.context.portsReplaced.asserted &&
        registersAt(address, size, 0).every(({ register }) => register !== PIT && register !== SWR)
      );
    const device = this.isInternal(address) ? undefined : this.externalMap.deviceAt(address);
    return size === 1 && (device?.isStableRead?.(offsetIn(device, address)) ?? false);
  }

  /** The sorted addresses at which decoding can change. Between two neighbours, all addresses decode alike. */
  decodeBoundaries(): number[] {
    const { chipSelects, sram } = this;
    const { injectedErrorPage } = this.external;
    const spans: Span[] = [REGISTER_BLOCK, ...[BOOT_SUB_BLOCK, ...REGIONS].map((block) => chipSelects.span(block))];
    if (injectedErrorPage !== undefined) spans.push({ start: injectedErrorPage, size: PAGE_SIZE });
    // A memory that is smaller than its region has a boundary where its first mirror begins.
    for (const { start, size, device } of chipSelects.spans())
      spans.push({ start, size: device?.storage ? Math.min(size, device.size) : size });
    for (const span of this.externalMap.glueSpans) {
      // The fast path treats a page as a whole, so the pages around a small device have boundaries too.
      const start = span.start - (span.start % PAGE_SIZE);
      spans.push(span, { start, size: Math.ceil(span.size / PAGE_SIZE) * PAGE_SIZE });
    }
    const { base } = sram;
    if (base !== undefined)
      spans.push({ start: base, size: sram.size }, { start: base - (base % BLOCK_SIZE), size: BLOCK_SIZE });
    const boundaries = new Set([0, ADDRESS_LIMIT, ...spans.flatMap(({ start, size }) => [start, start + size])]);
    return [...boundaries].sort((a, b) => a - b);
  }

  /** 5.4.14.2: whether a `stwcx.` to this address fails because the CR (cancel reservation) pin is asserted. */
  cancelsReservation(address: number): boolean {
    return this.external.reservationCancelled && !this.isInternal(address);
  }

  /** 5.4.13: reports a show cycle, which makes an internal access visible on the pins. A fetch has no data phase. */
  emitShowCycle(transfer: Transfer, data?: number): void {
    const { kind, address, size, marked = false } = transfer;
    const toDataBus = (value: number): number =>
      ((value & (-1 >>> (32 - 8 * size))) << laneShift(address, size, false)) >>> 0;
    this.external.cycles.emit({
      start: this.context.time.cycles,
      clocks: data === undefined ? 1 : SHOW_CYCLE_CLOCKS,
      address,
      write: kind === "fetch" ? marked : kind === "store",
      addressType: addressType(transfer),
      cycleType: this.showCycleType(address),
      byteEnables: byteEnables(address, size, false),
      show: true,
      pins: this.ports.isAssignedToSignal("CR") ? [] : ["DS"],
      beats: data === undefined ? [] : [{ address, data: toDataBus(data) }],
      end: "acknowledged",
      nonSpeculative: false,
    });
  }

  /** Extends the cause of a failed internal access, if the firmware may have meant a device on glue logic. */
  private mentionHiddenDevice(cause: Cause, address: number): Cause {
    const name = this.externalMap.glueDeviceAt(address)?.wiring.name;
    if (name === undefined) return cause;
    return { ...cause, message: `${cause.message}; the address is inside the chip, so it never reaches "${name}"` };
  }

  private showCycleType(address: number): number {
    if (this.isInternal(address)) return this.registerBlock.contains(address) ? CycleType.Register : CycleType.Sram;
    const region = this.chipSelects.decode(address);
    return region ? CycleType.RegionCacheHit + CHIP_ENABLE_PINS.indexOf(region.pin) : CycleType.CacheHit;
  }

  private sramTransfer(transfer: Transfer): number | Cause {
    const { state, time } = this.context;
    const { sram } = this;
    const offset = sram.locate(transfer.address);
    if (typeof offset !== "number")
      return busErrorCause(transfer, "the SRAM reserves this 32 KB block, but its array is not here");
    const refusal = sram.blockingProtection(transfer.kind, transfer.user);
    if (refusal) return busErrorCause(transfer, refusal);
    time.budget -= sram.clocks + (transfer.kind === "fetch" ? CROSS_BUS_CLOCKS : 0);
    if (transfer.kind === "store") state.write(sram.offset + offset, transfer.size, transfer.value);
    return state.read(sram.offset + offset, transfer.size);
  }

  private flushPageTable(): void {
    for (const page of this.filledPages.splice(0)) this.context.state.pageTable[page] = 0;
  }

  /** The permissions to remove from an entry, so that accesses which the host has to see take the slow path. */
  private withheldPermissions(entry: number): number {
    if (this.isObserved || (this.countsWaitStates && hasWaitStates(entry))) return EVERY_PERMISSION;
    if (this.watched.isPageWatched(entry)) return DATA_PERMISSIONS;
    return this.compiled.hasCodeInPage(entry) ? STORE_PERMISSIONS : 0;
  }

  /** Computes the page table's entry for an address from the hardware alone, with no permissions withheld. */
  hardwarePageEntry(address: number): number {
    const { sram } = this;
    if (!this.isInternal(address)) return this.external.pageEntry(address);
    const offset = sram.locate(address);
    if (typeof offset !== "number") return Page.Uncached;
    const permitted = permissionBits((kind, user) => !sram.blockingProtection(kind, user));
    return ((sram.offset + offset) & Page.Offset) | permitted | sram.clocks | Page.CrossBus;
  }
}
