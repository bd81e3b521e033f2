// Watches a routine run: what it reads that nothing has set, and what it writes.
import { PAGE_SIZE } from "../../../emulator/core/state";
import type { Machine } from "../../../emulator/machine";
import { REGISTER_BLOCK } from "../../../emulator/siu/register-block";
import { registerUse } from "./register-use";

/** A lower r1 is taken for the same stack if it is this near, and otherwise for a switch of stacks. */
const MAX_FRAME_BYTES = 0x4_0000;

/** Consecutive bytes that one instruction was the first to read. */
export interface UnsetRange {
  readonly address: number;
  size: number;
  readonly pc: number;
}

/** Consecutive bytes that have changed. Either all of them had been set before the call, or none had. */
export interface ChangedRange {
  readonly address: number;
  readonly before?: number[];
  readonly after: number[];
}

const Flag = { Set: 1, Written: 2, Reported: 4 } as const;

export class AccessTracker {
  /** The registers that hold no meaningful value, by name. */
  readonly unsetRegisters = new Set<string>();
  /** The address of the first instruction that used each unset register. */
  readonly unsetRegisterReads = new Map<string, number>();
  /** The last store to each address that is not RAM. */
  readonly deviceWrites = new Map<number, { size: number; value: number }>();
  private readonly reads: UnsetRange[] = [];
  private readonly latestReadByPc = new Map<number, UnsetRange>();
  /** `Flag`s for each byte of the state, so that a memory's mirrors share them. */
  private readonly flags: Uint8Array;
  /** The address at which each page of the state was first written. */
  private readonly writtenPages = new Map<number, number>();
  /** Unset registers that were saved on the stack, as a variadic function does. Only loading one back is a use. */
  private readonly spills = new Map<number, string>();
  private storedOffsets: number[] = [];
  private before = new Uint8Array();
  private lowestStackPointer = 0;

  constructor(
    private readonly machine: Machine,
    isAllSet: boolean,
  ) {
    this.flags = new Uint8Array(machine.state.bytes.length).fill(isAllSet ? Flag.Set : 0);
  }

  markSet(address: number, size: number): void {
    for (let done = 0; done < size;) {
      const memory = this.machine.space.memoryAt(address + done);
      if (!memory) return;
      const length = Math.min(memory.length, size - done);
      this.flags.fill(Flag.Set, memory.offset, memory.offset + length);
      done += length;
    }
  }

  /** Call this with the CPU at the routine's first instruction. */
  start(): void {
    const { machine } = this;
    const { debug, cpu } = machine;
    const { externalMap, sram } = debug.decoder;
    this.before = machine.state.bytes.slice();
    this.lowestStackPointer = cpu.gpr[1] >>> 0;
    const internal = sram.base === undefined ? [] : [{ start: sram.base, size: sram.size }];
    const ranges: { address: number; size: number }[] = [];
    for (const { start, size } of [...externalMap.spans(), ...internal, REGISTER_BLOCK].sort(
      (a, b) => a.start - b.start,
    )) {
      const last = ranges.at(-1);
      if (last && start <= last.address + last.size) last.size = Math.max(last.size, start + size - last.address);
      else ranges.push({ address: start, size });
    }
    debug.setWatchpoints(ranges);
    debug.onWatchpoint(({ transfer: { kind, address, size, value } }) => {
      const memory = machine.space.memoryAt(address);
      if (!memory?.volatile) {
        if (kind === "store") this.deviceWrites.set(address, { size, value: value >>> 0 });
      } else if (kind === "store") this.onStore(address, memory.offset, size);
      else this.onLoad(address, memory.offset, size);
    });
    machine.onInstruction(({ address, word }) => this.onInstruction(address, word));
  }

  /** In the order of their first reading. */
  get unsetReads(): readonly UnsetRange[] {
    return this.reads;
  }

  /** Whether an address is in the routine's own stack, which ends at `stackEnd`. */
  isInStack(address: number, stackEnd: number): boolean {
    return address >= this.lowestStackPointer && address < stackEnd;
  }

  /** What has changed outside the routine's own stack, by address. A range also ends where `startsRange` says. */
  changes(stackEnd: number, startsRange: (address: number) => boolean): ChangedRange[] {
    const { bytes } = this.machine.state;
    const ranges: ChangedRange[] = [];
    for (const [pageOffset, pageAddress] of [...this.writtenPages].sort((a, b) => a[1] - b[1]))
      for (let i = 0; i < PAGE_SIZE; i++) {
        const [offset, address] = [pageOffset + i, pageAddress + i];
        if (!(this.flags[offset] & Flag.Written) || this.isInStack(address, stackEnd)) continue;
        const wasSet = (this.flags[offset] & Flag.Set) !== 0;
        let range = ranges.at(-1);
        const isNext = range && range.address + range.after.length === address && !!range.before === wasSet;
        if (!range || !isNext || startsRange(address))
          ranges.push((range = { address, before: wasSet ? [] : undefined, after: [] }));
        range.before?.push(this.before[offset]);
        range.after.push(bytes[offset]);
      }
    // A range keeps the bytes that were written with their old values, so that a variable shows whole.
    return ranges.filter(({ before, after }) => !before || after.some((byte, i) => byte !== before[i]));
  }

  private onStore(address: number, offset: number, size: number): void {
    const inPage = offset % PAGE_SIZE;
    if (!this.writtenPages.has(offset - inPage)) this.writtenPages.set(offset - inPage, address - inPage);
    for (let at = offset; at < offset + size; at++) {
      this.flags[at] |= Flag.Written;
      this.spills.delete(at);
      this.storedOffsets.push(at);
    }
  }

  private onLoad(address: number, offset: number, size: number): void {
    const { pc } = this.machine.cpu;
    for (let i = 0; i < size; i++) {
      const spilled = this.spills.get(offset + i);
      if (spilled) this.reportRegister(spilled, pc);
      if (this.flags[offset + i] !== 0) continue;
      this.flags[offset + i] = Flag.Reported;
      const latest = this.latestReadByPc.get(pc);
      if (latest && latest.address + latest.size === address + i) latest.size++;
      else {
        const range = { address: address + i, size: 1, pc };
        this.reads.push(range);
        this.latestReadByPc.set(pc, range);
      }
    }
  }

  private onInstruction(pc: number, word: number): void {
    const { unsetRegisters, storedOffsets } = this;
    const { reads, writes, spills } = registerUse(word);
    for (const name of reads) if (unsetRegisters.has(name)) this.reportRegister(name, pc);
    if (spills && unsetRegisters.has(spills)) for (const offset of storedOffsets) this.spills.set(offset, spills);
    for (const name of writes) unsetRegisters.delete(name);
    if (storedOffsets.length > 0) this.storedOffsets = [];
    const sp = this.machine.cpu.gpr[1] >>> 0;
    if (sp < this.lowestStackPointer && this.lowestStackPointer - sp <= MAX_FRAME_BYTES) this.lowestStackPointer = sp;
  }

  private reportRegister(name: string, pc: number): void {
    if (!this.unsetRegisterReads.has(name)) this.unsetRegisterReads.set(name, pc);
  }
}
