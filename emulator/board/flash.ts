import type { AccessKind } from "../core/access";
import { ignoredWrite } from "../core/causes";
import type { Context } from "../core/context";
import type { StateLayout } from "../core/state";
import { hex } from "../util/format";
import type { FlashSpec } from "./board";
import { cfiQueryTable, type Sector, sectorsOf } from "./flash-geometry";
import { Memory } from "./memory";
import { type DeviceTimer, Socket } from "./socket";

/** Selects what a read returns. From `Programming` on, the flash is busy and reads return `Status` bits. */
const enum Mode {
  Array = 0,
  /** The manufacturer and device codes. */
  Autoselect = 1,
  /** The CFI query table. */
  CfiQuery = 2,
  Programming = 3,
  /** A program command tried to turn a zero into a one. Only the reset command leaves this mode. */
  Failed = 4,
  /** The short window after a sector erase command, in which more sectors can be added to the erase. */
  EraseWindow = 5,
  Erasing = 6,
}

/** How far a command's sequence of writes has got. */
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
  /** Nonzero in unlock bypass mode, where programming a word takes two writes in place of four. */
  Bypass,
  /** Nonzero while an erase is suspended. */
  Suspended,
  /** The bytes in one word of the device. If the board gives no `width`, the size of the command's first write. */
  WordBytes,
  /** Flips at each status read. */
  Toggle,
  /** The value being programmed, shifted to its place in the device's word. */
  Data,
}

const LAYOUT: StateLayout = {
  mode: Slot.Mode,
  step: Slot.Step,
  bypass: Slot.Bypass,
  suspended: Slot.Suspended,
  unit: Slot.WordBytes,
  toggle: Slot.Toggle,
  data: Slot.Data,
};

/** The command codes of AMD's command set. */
const enum Command {
  Unlock1 = 0xaa,
  Unlock2 = 0x55,
  Reset = 0xf0,
  Autoselect = 0x90,
  CfiQuery = 0x98,
  Program = 0xa0,
  UnlockBypass = 0x20,
  /** Unlock bypass mode is left by writing these two codes in turn. */
  BypassReset1 = Autoselect,
  BypassReset2 = 0x00,
  EraseSetup = 0x80,
  ChipErase = 0x10,
  SectorErase = 0x30,
  EraseSuspend = 0xb0,
  EraseResume = SectorErase,
}

/** The bits that a read returns while the flash is busy. */
const enum Status {
  /** DQ7: the complement of the data's bit 7 while programming, and zero while erasing. */
  DataPolling = 0x80,
  /** DQ6: flips at each read. */
  Toggle = 0x40,
  /** DQ5: the operation has failed. */
  TimedOut = 0x20,
  /** DQ3: the window for adding sectors has closed. */
  EraseStarted = 0x08,
  /** DQ2: flips at each read of a sector that is selected for erasure. */
  SectorToggle = 0x04,
}

/** The chips decode only these bits of a command's word address, so 0x5555 works as well as 0x555. */
const COMMAND_ADDRESS_MASK = 0x7ff;
const ERASE_WINDOW_SECONDS = 50e-6;

/** The writes that only advance a command to its next step. */
const TRANSITIONS: readonly (readonly [from: Step, wordAddress: number, code: Command, to: Step])[] = [
  [Step.Idle, 0x555, Command.Unlock1, Step.Unlocking],
  [Step.Unlocking, 0x2aa, Command.Unlock2, Step.Unlocked],
  [Step.Unlocked, 0x555, Command.Program, Step.Program],
  [Step.Unlocked, 0x555, Command.EraseSetup, Step.Erase],
  [Step.Erase, 0x555, Command.Unlock1, Step.EraseUnlocking],
  [Step.EraseUnlocking, 0x2aa, Command.Unlock2, Step.EraseUnlocked],
];

/**
 * NOR flash with AMD's command set. Several chips side by side are modelled as one device, which takes each command
 * from the least significant byte of the write.
 */
export class Flash extends Memory {
  private readonly socket: Socket;
  private readonly slots: Int32Array;
  private readonly sectors: readonly Sector[];
  /** A bitmap of the sectors that are waiting to be erased. */
  private readonly sectorsToErase: Int32Array;
  private readonly timer: DeviceTimer;

  constructor(
    context: Context,
    socket: Socket,
    override readonly wiring: FlashSpec,
  ) {
    super(context, wiring, false);
    this.socket = socket;
    this.sectors = sectorsOf(wiring);
    this.slots = this.socket.words(LAYOUT, "command");
    this.sectorsToErase = this.socket.words(Math.ceil(this.sectors.length / 32), "sectorsToErase");
    this.timer = this.socket.timer(() => this.onTimer(), "timer");
  }

  override isPlain(kind: AccessKind): boolean {
    return kind !== "store" && this.mode === Mode.Array && !this.slots[Slot.Suspended];
  }

  reset(): void {
    this.timer.cancel();
    this.sectorsToErase.fill(0);
    this.slots.fill(0);
  }

  override read(offset: number, size: number): number {
    const { mode } = this;
    if (mode === Mode.Array && !(this.slots[Slot.Suspended] && this.isSelectedForErase(this.sectorAt(offset))))
      return super.read(offset, size);
    if (mode !== Mode.Autoselect && mode !== Mode.CfiQuery) this.slots[Slot.Toggle] ^= 1;
    let value = 0;
    for (let at = offset; at < offset + size; at++) value = (value << 8) | this.responseByte(at);
    return value;
  }

  override write(offset: number, size: number, value: number): undefined {
    const step: Step = this.slots[Slot.Step];
    this.slots[Slot.Step] = Step.Idle;
    if (step === Step.Program) this.program(offset, size, value);
    else if (this.mode >= Mode.Programming) this.writeWhileBusy(offset, value & 0xff);
    else this.writeCommand(step, offset, size, value);
  }

  private writeCommand(step: Step, offset: number, size: number, value: number): void {
    const { slots } = this;
    const code = value & 0xff;
    if (step === Step.Idle && this.mode === Mode.Array) slots[Slot.WordBytes] = this.width ? this.width / 8 : size;

    const address = Math.floor(offset / slots[Slot.WordBytes]) & COMMAND_ADDRESS_MASK;
    const transition = TRANSITIONS.find(([from, at, wanted]) => from === step && at === address && wanted === code);
    const isCommand = (wanted: number, from = Step.Unlocked): boolean =>
      step === from && address === 0x555 && code === wanted;
    if (slots[Slot.Bypass] && [Command.Program, Command.BypassReset1, Command.BypassReset2].includes(code)) {
      if (code === Command.Program) slots[Slot.Step] = Step.Program;
      if (code === Command.BypassReset2) slots[Slot.Bypass] = 0;
    } else if (slots[Slot.Suspended] && isCommand(Command.EraseSetup))
      this.warnIgnored("an erase is already suspended");
    else if (transition) slots[Slot.Step] = transition[3];
    else if (code === Command.Reset) this.setMode(Mode.Array);
    else if (isCommand(Command.Autoselect)) this.setMode(Mode.Autoselect);
    else if (isCommand(Command.UnlockBypass)) slots[Slot.Bypass] = 1;
    else if (step === Step.Idle && address === 0x55 && code === Command.CfiQuery) this.setMode(Mode.CfiQuery);
    else if (isCommand(Command.ChipErase, Step.EraseUnlocked)) this.eraseChip();
    else if (step === Step.EraseUnlocked && code === Command.SectorErase) this.selectSectorForErase(offset);
    else if (slots[Slot.Suspended] && code === Command.EraseResume) this.startErase();
    else
      this.warnIgnored(`${hex(value, 2 * size)} at offset ${hex(offset, 1)} is not the next step of a flash command`);
  }

  private get mode(): Mode {
    return this.slots[Slot.Mode];
  }

  private setMode(mode: Mode): void {
    this.slots[Slot.Mode] = mode;
    // The page table lets the CPU read the array directly, which is right only in `Mode.Array`.
    this.context.remap.emit();
  }

  private warnIgnored(why: string): void {
    this.context.warn(ignoredWrite(`"${this.wiring.name}"`, why));
  }

  private sectorAt(offset: number): number {
    return this.sectors.findLastIndex(({ start }) => start <= offset);
  }

  private isSelectedForErase(sector: number): boolean {
    return (this.sectorsToErase[sector >> 5] & (1 << sector)) !== 0;
  }

  private program(offset: number, size: number, value: number): void {
    const old = super.read(offset, size);
    const wordBytes = this.slots[Slot.WordBytes];
    this.context.state.write(this.offset + offset, size, old & value);
    this.slots[Slot.Data] = value << (8 * Math.max(0, wordBytes - size - (offset % wordBytes)));
    if (value & ~old) {
      this.socket.warn(`programming offset ${hex(offset, 1)} failed: only an erase turns a 0 into a 1`);
      return this.setMode(Mode.Failed);
    }
    this.setMode(Mode.Programming);
    this.timer.after((this.wiring.programMicroseconds ?? 10) / 1e6);
  }

  /**
   * Handles a write while the flash is busy. In the erase window, anything but a sector erase or a suspend command
   * cancels the erase.
   */
  private writeWhileBusy(offset: number, code: number): void {
    const { mode } = this;
    if (mode === Mode.EraseWindow && code === Command.SectorErase) return this.selectSectorForErase(offset);
    if (mode >= Mode.EraseWindow && code === Command.EraseSuspend) this.slots[Slot.Suspended] = 1;
    else if (mode === Mode.EraseWindow) this.sectorsToErase.fill(0);
    else if (mode !== Mode.Failed || code !== Command.Reset) return this.warnIgnored("it is busy");
    this.timer.cancel();
    this.setMode(Mode.Array);
  }

  private selectSectorForErase(offset: number): void {
    const sector = this.sectorAt(offset);
    this.sectorsToErase[sector >> 5] |= 1 << sector;
    this.setMode(Mode.EraseWindow);
    this.timer.after(ERASE_WINDOW_SECONDS);
  }

  private eraseChip(): void {
    this.sectors.forEach((_sector, n) => (this.sectorsToErase[n >> 5] |= 1 << n));
    this.startErase();
  }

  private startErase(): void {
    this.slots[Slot.Suspended] = 0;
    this.setMode(Mode.Erasing);
    this.timer.after((this.wiring.eraseMicroseconds ?? 10_000) / 1e6);
  }

  /** Ends a program operation, the erase window, or the erasure of one sector, and starts on the next sector if any. */
  private onTimer(): void {
    if (this.mode === Mode.Programming) return this.setMode(Mode.Array);
    if (this.mode === Mode.Erasing) {
      const sector = this.sectors.findIndex((_sector, n) => this.isSelectedForErase(n));
      const { start, size } = this.sectors[sector];
      this.context.state.bytes.fill(0xff, this.offset + start, this.offset + start + size);
      this.sectorsToErase[sector >> 5] &= ~(1 << sector);
    }
    if (this.sectorsToErase.some((bits) => bits !== 0)) this.startErase();
    else this.setMode(Mode.Array);
  }

  /**
   * One byte of a read that returns an identifier, CFI data or status in place of the array's contents. Each of the
   * side-by-side chips responds in the least significant bytes of its own byte lanes.
   */
  private responseByte(offset: number): number {
    const wordBytes = this.slots[Slot.WordBytes];
    const chips = Math.min(wordBytes, this.wiring.chips ?? Math.ceil(wordBytes / 2));
    const chipBytes = wordBytes / chips;
    // How many bytes of the device's word are less significant than this one.
    const bytesBelow = wordBytes - 1 - (offset % wordBytes);
    const data = this.slots[Slot.Data] >>> (8 * (bytesBelow - (bytesBelow % chipBytes)));
    const address = Math.floor(offset / wordBytes) & 0xff;
    const { manufacturerId = 0x01, deviceId = 0x225b } = this.wiring;
    let response: number;
    if (this.mode === Mode.Autoselect) response = [manufacturerId, deviceId].at(address) ?? 0;
    else if (this.mode === Mode.CfiQuery) response = cfiQueryTable(this.sectors, chips, chipBytes).at(address) ?? 0;
    else response = this.status(offset, data);
    return (response >>> (8 * (bytesBelow % chipBytes))) & 0xff;
  }

  private status(offset: number, data: number): number {
    const { mode } = this;
    const toggles = this.slots[Slot.Toggle] ? Status.Toggle | Status.SectorToggle : 0;
    // In this mode, status is read only from a sector whose erasure is suspended.
    if (mode === Mode.Array) return Status.DataPolling | (toggles & Status.SectorToggle);
    if (mode < Mode.EraseWindow)
      return (~data & Status.DataPolling) | (toggles & Status.Toggle) | (mode === Mode.Failed ? Status.TimedOut : 0);
    const toggling = this.isSelectedForErase(this.sectorAt(offset)) ? toggles : toggles & Status.Toggle;
    return toggling | (mode === Mode.Erasing ? Status.EraseStarted : 0);
  }
}
