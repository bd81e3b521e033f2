import type { AccessKind } from "../core/access";
import type { Context } from "../core/context";
import type { StateLayout } from "../core/state";
import { hex } from "../util/format";
import type { FlashSpec } from "./board";
import { Command, Mode, Status, Step } from "./flash-amd-codes";
import { FlashArray, hasSector, setSector } from "./flash-array";
import type { FlashBank } from "./flash-geometry";
import { SuspendableTimer } from "./flash-timer";
import type { Socket } from "./socket";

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
  /** Nonzero if the erase is of the whole chip, which cannot be suspended. */
  ChipErase,
}

const LAYOUT: StateLayout = {
  mode: Slot.Mode,
  step: Slot.Step,
  bypass: Slot.Bypass,
  suspended: Slot.Suspended,
  unit: Slot.WordBytes,
  toggle: Slot.Toggle,
  data: Slot.Data,
  chipErase: Slot.ChipErase,
};

/** The chips decode only these bits of a command's word address, so 0x5555 works as well as 0x555. */
const COMMAND_ADDRESS_MASK = 0x7ff;
/** In byte mode the address has one more bit, and the data sheets give these in place of the word addresses. */
const BYTE_MODE_ADDRESSES: Partial<Record<number, number>> = { 0xaaa: 0x555, 0x555: 0x2aa, 0xaa: 0x55 };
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

/** NOR flash with AMD's command set. */
export class AmdFlash extends FlashArray {
  private readonly slots: Int32Array;
  /** A bitmap of the sectors that are waiting to be erased. */
  private readonly sectorsToErase: Int32Array;
  private readonly timer: SuspendableTimer;

  constructor(context: Context, socket: Socket, wiring: FlashSpec, bank: FlashBank) {
    super(context, socket, wiring, bank);
    this.slots = socket.words(LAYOUT, "command");
    this.sectorsToErase = this.sectorBitmap("sectorsToErase");
    this.timer = new SuspendableTimer(socket, "timer", () => this.onTimer());
  }

  protected get wordBytes(): number {
    return this.slots[Slot.WordBytes];
  }

  override isPlain(kind: AccessKind, offset?: number): boolean {
    if (kind === "store" || this.mode !== Mode.Array) return false;
    return !this.slots[Slot.Suspended] || (offset !== undefined && !this.isSelectedForErase(this.sectorAt(offset)));
  }

  reset(): void {
    this.timer.cancel();
    this.sectorsToErase.fill(0);
    this.slots.fill(0);
  }

  override read(offset: number, size: number): number {
    const { mode } = this;
    if (this.isPlain("load", offset)) return super.read(offset, size);
    if (mode !== Mode.Autoselect && mode !== Mode.CfiQuery) this.slots[Slot.Toggle] ^= 1;
    return this.readResponse(offset, size, (at, shift) => this.response(at, shift));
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
    this.checkCommandLanes(size, value);

    const address = this.commandAddress(offset);
    const transition = TRANSITIONS.find(([from, at, wanted]) => from === step && at === address && wanted === code);
    const isCommand = (wanted: number, from = Step.Unlocked): boolean =>
      step === from && address === 0x555 && code === wanted;
    if (slots[Slot.Bypass] && [Command.Program, Command.BypassReset1, Command.BypassReset2].includes(code)) {
      if (code === Command.Program) slots[Slot.Step] = Step.Program;
      if (code === Command.BypassReset2) slots[Slot.Bypass] = 0;
    } else if (slots[Slot.Bypass] && this.wiring.part !== undefined && code !== Command.Reset)
      this.warnIgnored("it is in unlock bypass mode");
    else if (slots[Slot.Suspended] && isCommand(Command.EraseSetup)) this.warnIgnored("an erase is already suspended");
    else if (transition) slots[Slot.Step] = transition[3];
    else if (code === Command.Reset) this.setMode(Mode.Array);
    else if (isCommand(Command.Autoselect)) this.enterAutoselect();
    else if (isCommand(Command.UnlockBypass)) this.enterBypass();
    else if (step === Step.Idle && address === 0x55 && code === Command.CfiQuery) this.enterQuery();
    else if (isCommand(Command.ChipErase, Step.EraseUnlocked)) this.eraseChip();
    else if (step === Step.EraseUnlocked && code === Command.SectorErase) this.selectSectorForErase(offset);
    else if (slots[Slot.Suspended] && code === Command.EraseResume) this.startErase();
    else this.warnNotACommand(offset, size, value);
  }

  /** The word address that a command's write goes to, or undefined if no command uses its byte-mode address. */
  private commandAddress(offset: number): number | undefined {
    const address = Math.floor(offset / this.wordBytes);
    if (!this.bank.byteMode) return address & COMMAND_ADDRESS_MASK;
    return BYTE_MODE_ADDRESSES[address & (2 * COMMAND_ADDRESS_MASK + 1)];
  }

  private enterAutoselect(): void {
    if (this.bank.mismatch) this.socket.warn(this.bank.mismatch);
    this.setMode(Mode.Autoselect);
  }

  private enterBypass(): void {
    if (this.bank.family.unlockBypass) this.slots[Slot.Bypass] = 1;
    else this.warnUnsupported("unlock bypass");
  }

  private enterQuery(): void {
    if (this.bank.family.cfi) this.setMode(Mode.CfiQuery);
    else this.warnUnsupported("CFI query");
  }

  private get mode(): Mode {
    return this.slots[Slot.Mode];
  }

  private setMode(mode: Mode): void {
    const wasPlain = this.isPlain("load");
    this.slots[Slot.Mode] = mode;
    // The page table lets the CPU read the array directly, which is right only in `Mode.Array`.
    if (wasPlain !== this.isPlain("load")) this.context.remap.emit();
  }

  private isSelectedForErase(sector: number): boolean {
    return hasSector(this.sectorsToErase, sector);
  }

  private program(offset: number, size: number, value: number): void {
    if (this.isSelectedForErase(this.sectorAt(offset))) return this.warnIgnored("its sector is being erased");
    const { wordBytes } = this;
    this.slots[Slot.Data] = value << (8 * Math.max(0, wordBytes - size - (offset % wordBytes)));
    if (this.programBits(offset, size, value)) {
      this.socket.warn(`programming offset ${hex(offset, 1)} failed: only an erase turns a 0 into a 1`);
      return this.setMode(Mode.Failed);
    }
    this.setMode(Mode.Programming);
    this.timer.after(this.programSeconds);
  }

  /**
   * Handles a write while the flash is busy. In the erase window, anything but a sector erase or a suspend command
   * cancels the erase.
   */
  private writeWhileBusy(offset: number, code: number): void {
    const { mode } = this;
    if (mode === Mode.EraseWindow && code === Command.SectorErase) return this.selectSectorForErase(offset);
    if (mode >= Mode.EraseWindow && code === Command.EraseSuspend) return this.suspendErase();
    if (mode === Mode.EraseWindow) this.sectorsToErase.fill(0);
    else if (mode !== Mode.Failed || code !== Command.Reset) return this.warnIgnored("it is busy");
    // An erase may be suspended behind a failed program command, and must keep the time that it has left.
    if (mode === Mode.EraseWindow) this.timer.cancel();
    this.setMode(Mode.Array);
  }

  private suspendErase(): void {
    if (this.slots[Slot.ChipErase]) return this.warnIgnored("a chip erase cannot be suspended");
    if (this.mode === Mode.Erasing) this.timer.suspend();
    else this.timer.cancel();
    this.slots[Slot.Suspended] = 1;
    this.setMode(Mode.Array);
  }

  private selectSectorForErase(offset: number): void {
    setSector(this.sectorsToErase, this.sectorAt(offset), true);
    this.slots[Slot.ChipErase] = 0;
    this.setMode(Mode.EraseWindow);
    this.timer.after(ERASE_WINDOW_SECONDS);
  }

  private eraseChip(): void {
    for (const sector of this.sectors.keys()) setSector(this.sectorsToErase, sector, true);
    this.slots[Slot.ChipErase] = 1;
    this.startErase();
  }

  /** Starts on the next sector, or goes on with the one whose erasure was suspended. */
  private startErase(): void {
    this.slots[Slot.Suspended] = 0;
    this.setMode(Mode.Erasing);
    this.timer.resume(this.eraseSeconds);
  }

  /** Ends a program operation, the erase window, or the erasure of one sector, and starts on the next sector if any. */
  private onTimer(): void {
    if (this.mode === Mode.Programming) return this.setMode(Mode.Array);
    if (this.mode === Mode.Erasing) {
      const sector = this.sectors.findIndex((_sector, n) => this.isSelectedForErase(n));
      this.eraseSector(sector);
      setSector(this.sectorsToErase, sector, false);
    }
    if (this.sectorsToErase.some((bits) => bits !== 0)) this.startErase();
    else this.setMode(Mode.Array);
  }

  /** What the chip whose lanes start at bit `shift` returns in place of the array's contents. */
  private response(offset: number, shift: number): number {
    const address = this.wordAddress(offset) & 0xff;
    if (this.mode === Mode.Autoselect) return [this.bank.manufacturerId, this.bank.deviceId].at(address) ?? 0;
    if (this.mode === Mode.CfiQuery) return this.queryEntry(address);
    return this.status(offset, this.slots[Slot.Data] >>> shift);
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
