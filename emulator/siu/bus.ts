import type { Device } from "../board/device";
import { refused, type Transfer } from "../core/access";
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
import { addressType, type BusCycle, byteEnables, CycleType, laneShift, lineCycles } from "./bus-cycle";
import { ChipSelects } from "./chip-selects";
import { CompiledMemory } from "./compiled-memory";
import { ExternalBus } from "./external-bus";
import { CROSS_BUS_CLOCKS, hasWaitStates, Page, permissions } from "./page-table";
import type { Ports } from "./ports";
import { REGISTER_BLOCK, RegisterBlock, registersAt } from "./register-block";
import { WatchedMemory } from "./watched-memory";

const SHOW_WRITES = 1;
const SHOW_ALL = 3;
const SHOW_CYCLE_CLOCKS = 2;
const EVERY_PERMISSION = permissions(() => true);
const STORE_PERMISSIONS = permissions((kind) => kind === "store");
const DATA_PERMISSIONS = permissions((kind) => kind !== "fetch");

/** Sends a transfer to a register, the SRAM or the external bus; or explains why it cannot. */
export class Bus {
  readonly sram: Sram;
  readonly chipSelects: ChipSelects;
  readonly registerBlock: RegisterBlock;
  readonly watched: WatchedMemory;
  readonly compiled = new CompiledMemory(() => this.forgetPages());
  readonly external: ExternalBus;
  private countsWaitStates = false;
  private readonly knownPages: number[] = [];

  constructor(
    private readonly context: Context,
    private readonly ports: Ports,
    sramSize: number,
    devices: readonly Device[],
  ) {
    const { registers, remap, time } = context;
    this.sram = new Sram(context, sramSize);
    this.chipSelects = new ChipSelects(context, devices);
    this.registerBlock = new RegisterBlock(context);
    this.external = new ExternalBus(context, this.chipSelects, ports);
    this.watched = new WatchedMemory(context, (address) => this.plainEntry(address));
    for (const register of [MEMMAP, SRAMMCR, BMCR, ...MODULES.SIU["Chip selects"]])
      registers.attach(register, { afterWrite: () => remap.emit() });
    remap.listen(() => {
      this.forgetPages();
      time.endBurst();
    });
  }

  get observed(): boolean {
    return this.external.cycles.hasListeners;
  }

  /** While anyone listens, no access takes the page table's short way. Gives the function that ends it. */
  listen(listener: (cycle: BusCycle) => void): () => void {
    const stop = this.external.cycles.listen(listener);
    this.context.remap.emit();
    return () => {
      stop();
      this.context.remap.emit();
    };
  }

  /** From now on no access takes the short way past a wait state, so that `external.waitStates` misses none. */
  countWaitStates(): void {
    this.countsWaitStates = true;
    this.context.remap.emit();
  }

  /** The page table's entry for an address, worked out if need be. */
  page(address: number): number {
    const { pageTable } = this.context.state;
    const page = address >>> 12;
    if (pageTable[page] === 0) {
      const entry = this.plainEntry(address);
      const withheld =
        this.observed || (this.countsWaitStates && hasWaitStates(entry))
          ? EVERY_PERMISSION
          : this.watched.covers(entry)
            ? DATA_PERMISSIONS
            : this.compiled.covers(entry)
              ? STORE_PERMISSIONS
              : 0;
      pageTable[page] = Page.Known | (entry & ~withheld);
      this.knownPages.push(page);
    }
    return pageTable[page];
  }

  /** Gives the value read (for a store, any number), or the cause of failure. */
  transfer(transfer: Transfer): number | Cause {
    const { registerBlock } = this;
    const { address } = transfer;
    const isRegister = registerBlock.holds(address);
    if (transfer.kind === "store" && !isRegister && this.compiled.isAt(this.page(address), address)) {
      this.compiled.changed.emit();
      this.context.time.endBurst();
    }
    if (registerBlock.isReplaced(transfer)) return this.external.transfer({ ...transfer, replaced: true });
    if (!isRegister && !this.isInternal(address)) return this.external.transfer(transfer);
    const result = isRegister ? registerBlock.transfer(transfer) : this.sramTransfer(transfer);
    if (this.observed && transfer.kind !== "fetch" && typeof result === "number") {
      const shown = this.context.registers.field(SIUMCR.fields.LSHOW);
      const isStore = transfer.kind === "store";
      if (shown === SHOW_ALL || (shown === SHOW_WRITES && isStore))
        this.show(transfer, isStore ? transfer.value : result);
    }
    return result;
  }

  /** The register block alone answers it, and no data breakpoint sees it. */
  isPlainRegister(transfer: Transfer): boolean {
    const { registerBlock } = this;
    return registerBlock.holds(transfer.address) && !registerBlock.isReplaced(transfer) && !this.watched.sees(transfer);
  }

  /** Reads a cache line, critical word first. An error cuts it short. */
  line(transfer: Transfer): { words: number[]; cause?: Cause } {
    if (!this.isInternal(transfer.address)) return this.external.line(transfer);
    const words: number[] = [];
    for (const [address] of lineCycles(transfer.address, false, false)) {
      const word = this.transfer({ ...transfer, address });
      if (typeof word !== "number") return { words, cause: word };
      words.push(word);
    }
    return { words };
  }

  isInternal(address: number): boolean {
    return this.registerBlock.holds(address) || this.sram.locate(address) !== undefined;
  }

  /** Whether a load gives the same again and again until some event, and changes nothing more after the first. */
  isSteady(address: number, size: number): boolean {
    if (this.registerBlock.holds(address))
      return (
        !this.context.portsReplaced.on &&
        registersAt(address, size, 0).every(({ register }) => register !== PIT && register !== SWR)
      );
    const device = this.isInternal(address) ? undefined : this.chipSelects.decode(address)?.device;
    return size === 1 && (device?.isSteady?.(address % device.size) ?? false);
  }

  /** Every address at which the answer may change, in order. */
  edges(): number[] {
    const { chipSelects, sram } = this;
    const { faultyPage } = this.external;
    const spans = [
      REGISTER_BLOCK,
      ...(faultyPage === undefined ? [] : [{ start: faultyPage, size: PAGE_SIZE }]),
      ...[BOOT_SUB_BLOCK, ...REGIONS].map((block) => chipSelects.span(block)),
      ...chipSelects
        .spans()
        .map(({ start, size, device }) => ({ start, size: device?.storage ? Math.min(size, device.size) : size })),
      ...(sram.base === undefined
        ? []
        : [
            { start: sram.base, size: sram.size },
            { start: sram.base - (sram.base % BLOCK_SIZE), size: BLOCK_SIZE },
          ]),
    ];
    return [...new Set([0, ADDRESS_LIMIT, ...spans.flatMap(({ start, size }) => [start, start + size])])].sort(
      (a, b) => a - b,
    );
  }

  /** 5.4.14.2: the CR pin has cancelled the reservation, for a store to this address. */
  cancelsReservation(address: number): boolean {
    return this.external.reservationCancelled && !this.isInternal(address);
  }

  /** 5.4.13: echoes an access that stayed inside the chip. A fetch has no data phase. */
  show(transfer: Transfer, data?: number): void {
    const { kind, address, size, marked = false } = transfer;
    const lanes = (value: number): number =>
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
      pins: this.ports.carries("CR") ? [] : ["DS"],
      beats: data === undefined ? [] : [{ address, data: lanes(data) }],
      end: "acknowledged",
      nonSpeculative: false,
    });
  }

  private showCycleType(address: number): number {
    if (this.isInternal(address)) return this.registerBlock.holds(address) ? CycleType.Register : CycleType.Sram;
    const region = this.chipSelects.decode(address);
    return region ? CycleType.RegionCacheHit + CHIP_ENABLE_PINS.indexOf(region.pin) : CycleType.CacheHit;
  }

  private sramTransfer(transfer: Transfer): number | Cause {
    const { state, time } = this.context;
    const { sram } = this;
    const offset = sram.locate(transfer.address);
    if (typeof offset !== "number")
      return refused(transfer, "the SRAM reserves this 32 KB block, but its array is not here");
    const refusal = sram.refusal(transfer.kind, transfer.user);
    if (refusal) return refused(transfer, refusal);
    time.budget -= sram.clocks + (transfer.kind === "fetch" ? CROSS_BUS_CLOCKS : 0);
    if (transfer.kind === "store") state.write(sram.offset + offset, transfer.size, transfer.value);
    return state.read(sram.offset + offset, transfer.size);
  }

  private forgetPages(): void {
    for (const page of this.knownPages.splice(0)) this.context.state.pageTable[page] = 0;
  }

  /** The page table's entry, before anything is withheld from it. */
  plainEntry(address: number): number {
    const { sram } = this;
    if (!this.isInternal(address)) return this.external.pageEntry(address);
    const offset = sram.locate(address);
    if (typeof offset !== "number") return Page.Uncached;
    const permitted = permissions((kind, user) => !sram.refusal(kind, user));
    return ((sram.offset + offset) & Page.Offset) | permitted | sram.clocks | Page.CrossBus;
  }
}
