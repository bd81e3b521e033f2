import type { DeviceModel } from "../../../emulator/board/device";
import type { Machine } from "../../../emulator/machine";
import type { Span } from "../../../emulator/siu/chip-selects";
import { CHIP_ENABLE_PINS } from "../../../emulator/spec/pin-groups";
import { REGIONS } from "../../../emulator/spec/registers/chip-selects";
import { MAX_REGION_BYTES, type Slot } from "./plan";

export interface Access {
  /** From the start of the region. */
  readonly offset: number;
  readonly size: number;
  readonly isWrite: boolean;
  readonly value: number;
}

const MAX_LOGGED_ACCESSES = 4096;
/** An access this near to r1 is taken to be in a stack frame. */
const FRAME_BYTES = 128;

/** Stands in for an unknown device during a trial. It behaves as the `registers` stub does, and records its use. */
export class Probe implements DeviceModel {
  /** The first accesses. A run of identical reads is logged once. */
  readonly log: Access[] = [];
  readonly writtenWords = new Set<number>();
  accessCount = 0;
  /** The reads since the last write that changed anything. */
  idleReads = 0;
  isExecuted = false;
  holdsStack = false;
  /** The region at the time of the latest access. */
  span: Span;
  private readonly bytes = new Map<number, number>();

  constructor(
    readonly slot: Slot,
    private readonly machine: () => Machine,
  ) {
    this.span = slot.span;
    for (const [offset, value] of slot.values) this.store(offset, 4, value);
  }

  /** The size that the bus is told. On a chip select it is the largest, so that no address line is lost. */
  get decodedSize(): number {
    return this.slot.select ? MAX_REGION_BYTES : this.slot.size;
  }

  peek(offset: number): number {
    return this.bytes.get(offset % this.span.size) ?? 0;
  }

  read(busOffset: number, size: number): number {
    const offset = this.locate(busOffset);
    const value = this.load(offset, size);
    this.idleReads++;
    if (this.span.start + offset === this.machine().cpu.pc >>> 0) this.isExecuted = true;
    const last = this.log.at(-1);
    if (last?.offset !== offset || last.isWrite) this.record({ offset, size, isWrite: false, value });
    return value;
  }

  write(busOffset: number, size: number, value: number): undefined {
    const offset = this.locate(busOffset);
    const stackPointer = this.machine().cpu.gpr[1] >>> 0;
    if (stackPointer !== 0 && Math.abs(this.span.start + offset - stackPointer) < FRAME_BYTES) this.holdsStack = true;
    this.writtenWords.add(offset >>> 2);
    this.record({ offset, size, isWrite: true, value });
    const before = this.load(offset, size);
    if (!this.slot.values.has(offset & ~3)) this.store(offset, size, value);
    if (this.load(offset, size) !== before) this.idleReads = 0;
  }

  /** Counts an access, and returns its offset in the region as that is now mapped. */
  private locate(busOffset: number): number {
    const { select } = this.slot;
    this.accessCount++;
    if (select) this.span = this.machine().debug.decoder.chipSelects.span(REGIONS[CHIP_ENABLE_PINS.indexOf(select)]);
    return busOffset % this.span.size;
  }

  private record(access: Access): void {
    if (this.log.length < MAX_LOGGED_ACCESSES) this.log.push(access);
  }

  private load(offset: number, size: number): number {
    let value = 0;
    for (let i = 0; i < size; i++) value = (value << 8) | (this.bytes.get(offset + i) ?? 0);
    return value;
  }

  private store(offset: number, size: number, value: number): void {
    for (let i = 0; i < size; i++) this.bytes.set(offset + i, (value >>> (8 * (size - 1 - i))) & 0xff);
  }
}
