import type { AccessKind } from "../core/access";
import { ignoredWrite } from "../core/causes";
import type { Context } from "../core/context";
import type { Layout } from "../core/state";
import { hex } from "../util/format";
import type { FlashSpec } from "./board";
import { queryTable, type Sector, sectorsOf } from "./flash-geometry";
import { Memory } from "./memory";
import { type DeviceTimer, Socket } from "./socket";

/** What a read gives. */
const enum Mode {
  Array = 0,
  Identity = 1,
  Query = 2,
  Programming = 3,
  /** A program has tried to turn a zero into a one. */
  Failed = 4,
  /** More sectors may still join the erase. */
  Gathering = 5,
  Erasing = 6,
}

/** How far a command has got. */
const enum Step {
  Idle = 0,
  Unlocking = 1,
  Unlocked = 2,
  Program = 3,
  Erase = 4,
  EraseUnlocking = 5,
  EraseUnlocked = 6,
}

const enum Slot {
  Mode,
  Step,
  /** Unlock bypass: a program takes two writes. */
  Bypass,
  Suspended,
  /** The bytes in one of its words. Without a `width`, those of the write that began the command. */
  Unit,
  Toggle,
  /** The word being programmed. */
  Data,
}

const LAYOUT: Layout = {
  mode: Slot.Mode,
  step: Slot.Step,
  bypass: Slot.Bypass,
  suspended: Slot.Suspended,
  unit: Slot.Unit,
  toggle: Slot.Toggle,
  data: Slot.Data,
};

const enum Status {
  Polling = 0x80,
  Toggle = 0x40,
  TimedOut = 0x20,
  EraseBegun = 0x08,
  SectorToggle = 0x04,
}

/** The chips decode only these bits of a command's word address, so 0x5555 serves for 0x555. */
const COMMAND_ADDRESS = 0x7ff;
const GATHERING_SECONDS = 50e-6;

/** The writes that only move a command on: from a step, at a word address, with a code, to a step. */
const SEQUENCES: readonly (readonly [Step, number, number, Step])[] = [
  [Step.Idle, 0x555, 0xaa, Step.Unlocking],
  [Step.Unlocking, 0x2aa, 0x55, Step.Unlocked],
  [Step.Unlocked, 0x555, 0xa0, Step.Program],
  [Step.Unlocked, 0x555, 0x80, Step.Erase],
  [Step.Erase, 0x555, 0xaa, Step.EraseUnlocking],
  [Step.EraseUnlocking, 0x2aa, 0x55, Step.EraseUnlocked],
];

/** Flash with AMD's command set. Chips that lie side by side work as one, and take a command from the lowest byte. */
export class Flash extends Memory {
  private readonly socket: Socket;
  private readonly slots: Int32Array;
  private readonly sectors: readonly Sector[];
  /** The sectors that wait to be erased, one bit each. */
  private readonly doomed: Int32Array;
  private readonly timer: DeviceTimer;

  constructor(
    context: Context,
    override readonly wiring: FlashSpec,
  ) {
    super(context, wiring, false);
    this.socket = new Socket(context, wiring.name);
    this.sectors = sectorsOf(wiring);
    this.slots = this.socket.words(LAYOUT, "command");
    this.doomed = this.socket.words(Math.ceil(this.sectors.length / 32), "sectorsToErase");
    this.timer = this.socket.timer(() => this.advance(), "timer");
  }

  override isPlain(kind: AccessKind): boolean {
    return kind !== "store" && this.mode === Mode.Array && !this.slots[Slot.Suspended];
  }

  reset(): void {
    this.timer.cancel();
    this.doomed.fill(0);
    this.slots.fill(0);
  }

  override read(offset: number, size: number): number {
    const { mode } = this;
    if (mode === Mode.Array && !(this.slots[Slot.Suspended] && this.isDoomed(this.sectorAt(offset))))
      return super.read(offset, size);
    if (mode !== Mode.Identity && mode !== Mode.Query) this.slots[Slot.Toggle] ^= 1;
    let value = 0;
    for (let at = offset; at < offset + size; at++) value = (value << 8) | this.answerByte(at);
    return value;
  }

  override write(offset: number, size: number, value: number): undefined {
    const step: Step = this.slots[Slot.Step];
    this.slots[Slot.Step] = Step.Idle;
    if (step === Step.Program) this.program(offset, size, value);
    else if (this.mode >= Mode.Programming) this.interrupt(offset, value & 0xff);
    else this.command(step, offset, size, value);
  }

  private command(step: Step, offset: number, size: number, value: number): void {
    const { slots } = this;
    const code = value & 0xff;
    if (step === Step.Idle && this.mode === Mode.Array) slots[Slot.Unit] = this.width ? this.width / 8 : size;

    const address = Math.floor(offset / slots[Slot.Unit]) & COMMAND_ADDRESS;
    const next = SEQUENCES.find(([from, at, wanted]) => from === step && at === address && wanted === code);
    const isCommand = (wanted: number, from = Step.Unlocked): boolean =>
      step === from && address === 0x555 && code === wanted;
    if (slots[Slot.Bypass] && [0xa0, 0x90, 0x00].includes(code)) {
      if (code === 0xa0) slots[Slot.Step] = Step.Program;
      if (code === 0x00) slots[Slot.Bypass] = 0;
    } else if (next) slots[Slot.Step] = next[3];
    else if (code === 0xf0) this.enter(Mode.Array);
    else if (isCommand(0x90)) this.enter(Mode.Identity);
    else if (isCommand(0x20)) slots[Slot.Bypass] = 1;
    else if (step === Step.Idle && address === 0x55 && code === 0x98) this.enter(Mode.Query);
    else if (isCommand(0x10, Step.EraseUnlocked)) this.eraseAll();
    else if (step === Step.EraseUnlocked && code === 0x30) this.gather(offset);
    else if (slots[Slot.Suspended] && code === 0x30) this.erase();
    else this.ignore(`${hex(value, 2 * size)} at offset ${hex(offset, 1)} is not the next step of a flash command`);
  }

  private get mode(): Mode {
    return this.slots[Slot.Mode];
  }

  private enter(mode: Mode): void {
    this.slots[Slot.Mode] = mode;
    this.context.remap.emit();
  }

  private ignore(why: string): void {
    this.context.warn(ignoredWrite(`"${this.wiring.name}"`, why));
  }

  private sectorAt(offset: number): number {
    return this.sectors.findLastIndex(({ start }) => start <= offset);
  }

  private isDoomed(sector: number): boolean {
    return (this.doomed[sector >> 5] & (1 << sector)) !== 0;
  }

  private program(offset: number, size: number, value: number): void {
    const old = super.read(offset, size);
    const unit = this.slots[Slot.Unit];
    this.context.state.write(this.offset + offset, size, old & value);
    this.slots[Slot.Data] = value << (8 * Math.max(0, unit - size - (offset % unit)));
    if (value & ~old) {
      this.socket.warn(`programming offset ${hex(offset, 1)} failed: only an erase turns a 0 into a 1`);
      return this.enter(Mode.Failed);
    }
    this.enter(Mode.Programming);
    this.timer.after((this.wiring.programMicroseconds ?? 10) / 1e6);
  }

  /** A write while it is busy. */
  private interrupt(offset: number, code: number): void {
    const { mode } = this;
    if (mode === Mode.Gathering && code === 0x30) return this.gather(offset);
    if (mode >= Mode.Gathering && code === 0xb0) this.slots[Slot.Suspended] = 1;
    else if (mode === Mode.Gathering) this.doomed.fill(0);
    else if (mode !== Mode.Failed || code !== 0xf0) return this.ignore("it is busy");
    this.timer.cancel();
    this.enter(Mode.Array);
  }

  private gather(offset: number): void {
    const sector = this.sectorAt(offset);
    this.doomed[sector >> 5] |= 1 << sector;
    this.enter(Mode.Gathering);
    this.timer.after(GATHERING_SECONDS);
  }

  private eraseAll(): void {
    this.sectors.forEach((_sector, n) => (this.doomed[n >> 5] |= 1 << n));
    this.erase();
  }

  private erase(): void {
    this.slots[Slot.Suspended] = 0;
    this.enter(Mode.Erasing);
    this.timer.after((this.wiring.eraseMicroseconds ?? 10_000) / 1e6);
  }

  /** The timer has run out. An erase clears one sector each time. */
  private advance(): void {
    if (this.mode === Mode.Programming) return this.enter(Mode.Array);
    if (this.mode === Mode.Erasing) {
      const sector = this.sectors.findIndex((_sector, n) => this.isDoomed(n));
      const { start, size } = this.sectors[sector];
      this.context.state.bytes.fill(0xff, this.offset + start, this.offset + start + size);
      this.doomed[sector >> 5] &= ~(1 << sector);
    }
    if (this.doomed.some((bits) => bits !== 0)) this.erase();
    else this.enter(Mode.Array);
  }

  /** Each chip answers in the low end of its own lanes. */
  private answerByte(offset: number): number {
    const unit = this.slots[Slot.Unit];
    const chips = Math.min(unit, this.wiring.chips ?? Math.ceil(unit / 2));
    const chipBytes = unit / chips;
    const below = unit - 1 - (offset % unit);
    const data = this.slots[Slot.Data] >>> (8 * (below - (below % chipBytes)));
    const address = Math.floor(offset / unit) & 0xff;
    const { manufacturerId = 0x01, deviceId = 0x225b } = this.wiring;
    let answer: number;
    if (this.mode === Mode.Identity) answer = [manufacturerId, deviceId].at(address) ?? 0;
    else if (this.mode === Mode.Query) answer = queryTable(this.sectors, chips, chipBytes).at(address) ?? 0;
    else answer = this.status(offset, data);
    return (answer >>> (8 * (below % chipBytes))) & 0xff;
  }

  private status(offset: number, data: number): number {
    const { mode } = this;
    const toggles = this.slots[Slot.Toggle] ? Status.Toggle | Status.SectorToggle : 0;
    if (mode === Mode.Array) return Status.Polling | (toggles & Status.SectorToggle);
    if (mode < Mode.Gathering)
      return (~data & Status.Polling) | (toggles & Status.Toggle) | (mode === Mode.Failed ? Status.TimedOut : 0);
    const toggling = this.isDoomed(this.sectorAt(offset)) ? toggles : toggles & Status.Toggle;
    return toggling | (mode === Mode.Erasing ? Status.EraseBegun : 0);
  }
}
