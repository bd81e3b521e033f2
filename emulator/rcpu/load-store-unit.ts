import type { Transfer } from "../core/access";
import type { State } from "../core/state";
import type { Time } from "../core/time";
import { Page, pageClocks } from "../siu/page-table";
import { decode } from "../spec/encoding";
import { EXCEPTIONS } from "../spec/exceptions";
import { DAR, DSISR } from "../spec/registers/cpu";
import { hex } from "../util/format";
import { Core } from "./core-registers";
import type { Cpu } from "./cpu";
import type { Mode } from "./mode";

const TARGETS = 1 << 16;

/** The architecture's summary of a load or store instruction. */
function dsisrFor(word: number): number {
  const indexed = word >>> 26 === 31;
  const kind = indexed
    ? ((word & 6) << 4) | ((word >>> 2) & 0x10) | ((word >>> 7) & 15)
    : ((word >>> 22) & 0x10) | ((word >>> 27) & 15);
  return (kind << 10) | ((word >>> 16) & 0x3ff);
}

/**
 * The CPU's way to memory. An aligned access to a page of plain memory is served from the page table; all else goes
 * to the bus. `word` is the instruction, for DSISR.
 */
export class LoadStoreUnit {
  private readonly mode: Mode;
  private readonly pages: Int32Array;
  private readonly targets = new Int32Array(TARGETS);
  private readonly state: State;
  private readonly time: Time;

  constructor(private readonly cpu: Cpu) {
    this.state = cpu.context.state;
    this.pages = this.state.pageTable;
    this.time = cpu.time;
    this.mode = cpu.mode;
  }

  /** For the compiler, as a hint: where the load or store at an address went last, or zero. */
  lastTarget(pc: number): number {
    return this.targets[(pc >>> 2) % TARGETS];
  }

  load(word: number, address: number, size: number): number {
    this.note(address);
    const entry = this.pages[address >>> 12];
    if ((entry & this.mode.loadBit) === 0 || (address & (size - 1)) !== 0)
      return this.access("load", word, address, size, 0);
    this.time.budget -= pageClocks(entry, size);
    return this.state.read((entry & Page.Offset) | (address & 0xfff), size);
  }

  store(word: number, address: number, size: number, value: number): void {
    this.note(address);
    const entry = this.pages[address >>> 12];
    if ((entry & this.mode.storeBit) === 0 || (address & (size - 1)) !== 0) {
      this.access("store", word, address, size, value);
      return;
    }
    this.time.budget -= pageClocks(entry, size);
    this.state.write((entry & Page.Offset) | (address & 0xfff), size, value);
  }

  /** The address of the upper (0) or lower (1) word of a double. */
  halfOfDouble(address: number, half: number): number {
    return (address + 4 * (this.mode.littleEndian ? 1 - half : half)) | 0;
  }

  /** For floating-point, multiple and reserving accesses, which the chip does not split. */
  requireAlignment(word: number, address: number, size: number): void {
    if ((address & (this.mode.littleEndian ? size - 1 : 3)) !== 0) this.misaligned(word, address, "is not aligned");
  }

  requireBigEndian(word: number, address: number): void {
    if (this.mode.littleEndian) this.misaligned(word, address, "is a multiple or string access in little-endian mode");
  }

  private note(address: number): void {
    this.targets[(this.cpu.core[Core.Pc] >>> 2) % TARGETS] = address;
  }

  private access(kind: "load" | "store", word: number, address: number, size: number, value: number): number {
    if (this.mode.littleEndian) {
      if (address & (size - 1)) this.misaligned(word, address, "is not aligned, in little-endian mode");
      // Little-endian mode moves no byte: it mirrors the address within its double word.
      return this.transfer(kind, word, address, address ^ (8 - size), size, value);
    }
    if ((address & (size - 1)) === 0)
      return this.transfer(kind, word, address, address, size, value & (-1 >>> (32 - 8 * size)));
    let result = 0;
    for (let done = 0; done < size;) {
      const at = (address + done) | 0;
      const part = at & 1 || size - done === 1 ? 1 : at & 2 || size - done < 4 ? 2 : 4;
      done += part;
      const shift = 8 * (size - done);
      result |= this.transfer(kind, word, address, at, part, (value >>> shift) & (-1 >>> (32 - 8 * part))) << shift;
    }
    return result;
  }

  private transfer(
    kind: "load" | "store",
    word: number,
    effective: number,
    address: number,
    size: number,
    value: number,
  ): number {
    const { cpu } = this;
    const marked = cpu.bus.observed && decode(word)?.mnemonic === "lwarx";
    const transfer: Transfer = { kind, address: address >>> 0, size, user: cpu.user, value, marked };
    const entry = cpu.bus.page(transfer.address);
    const result = cpu.bus.transfer(transfer);
    if (typeof result !== "number") {
      if (result.kind === "bus-error") this.record(word, effective);
      return cpu.exceptions.busFault(result);
    }
    cpu.bus.watched.note(transfer, entry);
    if (this.mode.watched) cpu.comparators.observe(transfer, kind === "store" ? value : result, !movesDouble(word));
    return result | 0;
  }

  private misaligned(word: number, address: number, why: string): never {
    this.record(word, address);
    const message = `the access to ${hex(address)} ${why}`;
    return this.cpu.exceptions.raise(EXCEPTIONS.alignment, { kind: "exception", message, address: address >>> 0 });
  }

  private record(word: number, address: number): void {
    this.cpu.context.registers.set(DAR, address);
    this.cpu.context.registers.set(DSISR, dsisrFor(word));
  }
}

function movesDouble(word: number): boolean {
  return /^(l|st)fd/.test(decode(word)?.mnemonic ?? "");
}
