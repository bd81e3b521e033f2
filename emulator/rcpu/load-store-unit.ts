import type { Transfer } from "../core/access";
import type { State } from "../core/state";
import type { Time } from "../core/time";
import { dataClocks, Page } from "../siu/page-table";
import { decode } from "../spec/encoding";
import { EXCEPTIONS } from "../spec/exceptions";
import { DAR, DSISR } from "../spec/registers/cpu";
import { hex } from "../util/format";
import { Core } from "./core-registers";
import type { Cpu } from "./cpu";
import type { Mode } from "./mode";

const TARGET_TABLE_SIZE = 1 << 16;
/** The primary and extended opcodes of `stwcx.`. */
const STWCX = { mask: 0xfc00_07fe, bits: 0x7c00_012c };

/** DSISR as the architecture defines it for an alignment exception: parts of the opcode, then the rD and rA fields. */
function dsisrFor(word: number): number {
  const indexed = word >>> 26 === 31;
  const kind = indexed
    ? ((word & 6) << 4) | ((word >>> 2) & 0x10) | ((word >>> 7) & 15)
    : ((word >>> 22) & 0x10) | ((word >>> 27) & 15);
  return (kind << 10) | ((word >>> 16) & 0x3ff);
}

/**
 * Performs data accesses. An aligned access to RAM or ROM takes the fast path, through the page table, and all others
 * go to the bus. `word` is always the instruction that makes the access, which DSISR describes after a fault.
 */
export class LoadStoreUnit {
  private readonly mode: Mode;
  private readonly pageTable: Int32Array;
  /** Profile data for the JIT: the last effective address of each load and store, in a table indexed by its PC. */
  private readonly lastTargets = new Int32Array(TARGET_TABLE_SIZE);
  private readonly state: State;
  private readonly time: Time;

  constructor(private readonly cpu: Cpu) {
    this.state = cpu.context.state;
    this.pageTable = this.state.pageTable;
    this.time = cpu.time;
    this.mode = cpu.mode;
  }

  /** The address that the load or store at `pc` last accessed, or zero. Entries can collide, so it is only a hint. */
  lastTarget(pc: number): number {
    return this.lastTargets[(pc >>> 2) % TARGET_TABLE_SIZE];
  }

  load(word: number, address: number, size: number): number {
    this.recordTarget(address);
    const entry = this.pageTable[address >>> 12];
    if ((entry & this.mode.loadPermission) === 0 || (address & (size - 1)) !== 0)
      return this.slowAccess("load", word, address, size, 0);
    this.time.budget -= dataClocks(entry, size);
    return this.state.read((entry & Page.Offset) | (address & 0xfff), size);
  }

  store(word: number, address: number, size: number, value: number): void {
    this.recordTarget(address);
    const entry = this.pageTable[address >>> 12];
    if ((entry & this.mode.storePermission) === 0 || (address & (size - 1)) !== 0) {
      this.slowAccess("store", word, address, size, value);
      return;
    }
    this.time.budget -= dataClocks(entry, size);
    this.state.write((entry & Page.Offset) | (address & 0xfff), size, value);
  }

  /** The address of a double's more significant (`half` = 0) or less significant (1) word, in either byte order. */
  halfOfDouble(address: number, half: number): number {
    return (address + 4 * (this.mode.littleEndian ? 1 - half : half)) | 0;
  }

  /**
   * Floating-point, load/store multiple and reservation accesses raise an alignment exception if misaligned. The chip
   * splits other misaligned accesses into parts.
   */
  requireAlignment(word: number, address: number, size: number): void {
    if ((address & (this.mode.littleEndian ? size - 1 : 3)) !== 0) this.raiseAlignment(word, address, "is not aligned");
  }

  requireBigEndian(word: number, address: number): void {
    if (this.mode.littleEndian)
      this.raiseAlignment(word, address, "is a multiple or string access in little-endian mode");
  }

  private recordTarget(address: number): void {
    this.lastTargets[(this.cpu.core[Core.Pc] >>> 2) % TARGET_TABLE_SIZE] = address;
  }

  private slowAccess(kind: "load" | "store", word: number, address: number, size: number, value: number): number {
    if (this.mode.littleEndian) {
      if (address & (size - 1)) this.raiseAlignment(word, address, "is not aligned, in little-endian mode");
      // PowerPC's little-endian mode swaps no bytes. It mirrors the address within its double word.
      return this.transfer(kind, word, address, address ^ (8 - size), size, value);
    }
    if ((address & (size - 1)) === 0)
      return this.transfer(kind, word, address, address, size, value & (-1 >>> (32 - 8 * size)));
    // Split a misaligned access into the largest aligned parts.
    let result = 0;
    for (let done = 0; done < size;) {
      const at = (address + done) | 0;
      const part = largestAlignedSize(at, size - done);
      done += part;
      const shift = 8 * (size - done);
      result |= this.transfer(kind, word, address, at, part, (value >>> shift) & (-1 >>> (32 - 8 * part))) << shift;
    }
    return result;
  }

  /** One aligned bus transfer at `address`. `effective` is the instruction's effective address, for DAR. */
  private transfer(
    kind: "load" | "store",
    word: number,
    effective: number,
    address: number,
    size: number,
    value: number,
  ): number {
    const { cpu } = this;
    const marked = cpu.bus.isObserved && decode(word)?.mnemonic === "lwarx";
    const conditional = (word & STWCX.mask) === STWCX.bits;
    const transfer: Transfer = { kind, address: address >>> 0, size, user: cpu.user, value, marked, conditional };
    const entry = cpu.bus.pageEntry(transfer.address);
    const result = cpu.bus.transfer(transfer);
    if (typeof result !== "number") {
      if (result.kind === "reservation-lost") return (cpu.core[Core.Reservation] = 0);
      if (result.kind === "bus-error") this.recordFault(word, effective);
      return cpu.exceptions.handleBusFault(result);
    }
    cpu.bus.watched.reportHits(transfer, entry);
    if (this.mode.comparatorsOn)
      cpu.comparators.onAccess(transfer, kind === "store" ? value : result, !movesDouble(word));
    return result | 0;
  }

  private raiseAlignment(word: number, address: number, why: string): never {
    this.recordFault(word, address);
    const message = `the access to ${hex(address)} ${why}`;
    return this.cpu.exceptions.raise(EXCEPTIONS.alignment, { kind: "exception", message, address: address >>> 0 });
  }

  private recordFault(word: number, address: number): void {
    this.cpu.context.registers.set(DAR, address);
    this.cpu.context.registers.set(DSISR, dsisrFor(word));
  }
}

function largestAlignedSize(address: number, bytesLeft: number): number {
  if (address & 1 || bytesLeft === 1) return 1;
  return address & 2 || bytesLeft < 4 ? 2 : 4;
}

function movesDouble(word: number): boolean {
  return /^(l|st)fd/.test(decode(word)?.mnemonic ?? "");
}
