import type { AccessKind } from "../core/access";
import type { Context } from "../core/context";
import { layoutOf } from "../core/state";
import { hex } from "../util/format";
import type { FlashSpec } from "./board";
import { FlashArray } from "./flash-array";
import type { FlashBank } from "./flash-geometry";
import { Command, Mode, Status, Step } from "./flash-intel-codes";
import { BlockLocks, LOCKED_STATE } from "./flash-locks";
import { SuspendableTimer } from "./flash-timer";
import type { Socket } from "./socket";

const enum Slot {
  Mode,
  Step,
  /** The status register, without `Status.Ready`. */
  Status,
  /** The block that is being erased, or `WHOLE_CHIP`. */
  EraseBlock,
  /** Nonzero if the running operation can be suspended. */
  Suspendable,
  /** The block that a buffer write was begun in, and the offset and length in bytes of its data. */
  BufferBlock,
  BufferStart,
  BufferLength,
  /** How many bytes of that data have been written. */
  BufferFilled,
}

const LAYOUT = layoutOf(
  "mode step status eraseBlock suspendable bufferBlock bufferStart bufferLength bufferFilled".split(" "),
);
const WHOLE_CHIP = -1;
const SUSPENDED = Status.EraseSuspended | Status.ProgramSuspended;
/** The word address, in each block, of the block's lock status. */
const LOCK_STATUS_ADDRESS = 2;

/** NOR flash with Intel's command set. Intel calls a sector a block. */
export class IntelFlash extends FlashArray {
  private readonly slots: Int32Array;
  /** The write buffers of all the chips, with an element for each byte. */
  private readonly buffer: Int32Array;
  private readonly locks: BlockLocks;
  /** Programming takes effect at once, and so does a change of lock bits. This timer only keeps the chip busy. */
  private readonly programTimer: SuspendableTimer;
  private readonly eraseTimer: SuspendableTimer;

  constructor(context: Context, socket: Socket, wiring: FlashSpec, bank: FlashBank) {
    super(context, socket, wiring, bank);
    this.slots = socket.words(LAYOUT, "command");
    this.buffer = socket.words((bank.family.bufferBytes ?? 1) * this.chips, "buffer");
    this.locks = new BlockLocks(bank.family.locking, this.sectorBitmap(LOCKED_STATE), this.sectorBitmap("lockedDown"));
    this.programTimer = new SuspendableTimer(socket, "programTimer", () => undefined);
    this.eraseTimer = new SuspendableTimer(socket, "eraseTimer", () => this.finishErase());
  }

  protected get wordBytes(): number {
    return (this.bank.width ?? 16) / 8;
  }

  private get mode(): Mode {
    return this.slots[Slot.Mode];
  }

  private get step(): Step {
    return this.slots[Slot.Step];
  }

  private get isBusy(): boolean {
    return this.programTimer.pending || this.eraseTimer.pending;
  }

  override isPlain(kind: AccessKind): boolean {
    return kind !== "store" && this.mode === Mode.Array;
  }

  reset(): void {
    this.programTimer.cancel();
    this.eraseTimer.cancel();
    this.slots.fill(0);
    this.locks.reset();
  }

  override read(offset: number, size: number): number {
    if (this.mode === Mode.Array) return super.read(offset, size);
    return this.readResponse(offset, size, (at) => this.response(at));
  }

  override write(offset: number, size: number, value: number): undefined {
    const { step } = this;
    this.slots[Slot.Step] = Step.Idle;
    if (step === Step.Program) this.program(offset, bytesOf(size, value));
    else if (step === Step.BufferData) this.fillBuffer(offset, size, value);
    else if (step === Step.Protection) this.fail(Status.ProgramError, "its protection register is not modelled");
    else this.writeCommand(step, offset, size, value);
  }

  private writeCommand(step: Step, offset: number, size: number, value: number): void {
    const code = value & 0xff;
    this.checkCommandLanes(size, value);
    if (step === Step.BufferCount) this.sizeBuffer(code + 1);
    else if (step === Step.Lock) this.changeLock(this.sectorAt(offset), code);
    else if (step === Step.Configure) this.setMode(Mode.Status);
    else if (step !== Step.Idle) this.confirm(step, offset, code);
    else if (this.isBusy) this.writeWhileBusy(code);
    else if (!this.startCommand(offset, code)) this.warnNotACommand(offset, size, value);
  }

  /** Handles the first write of a command. Returns false if the code is not one of the command set's. */
  private startCommand(offset: number, code: Command): boolean {
    const { family } = this.bank;
    if (code === Command.ReadArray) this.setMode(Mode.Array);
    else if (code === Command.ReadIdentifier) this.setMode(Mode.Identifier);
    else if (code === Command.ReadStatus || code === Command.Suspend) this.setMode(Mode.Status);
    else if (code === Command.Query && family.cfi) this.setMode(Mode.Query);
    else if (code === Command.Query) this.warnUnsupported("CFI query");
    else if (code === Command.ClearStatus) this.clearStatus();
    else if (code === Command.Resume) this.resume();
    else if (code === Command.Program || code === Command.AlternateProgram) this.begin(Step.Program);
    else if (code === Command.BlockErase) this.begin(Step.BlockErase);
    else if (code === Command.ChipErase && family.chipErase) this.begin(Step.ChipErase);
    else if (code === Command.LockSetup && family.locking) this.begin(Step.Lock);
    else if (code === Command.LockSetup) this.warnUnsupported("lock commands");
    else if (code === Command.WriteToBuffer && family.bufferBytes) this.beginBuffer(offset);
    else if (code === Command.WriteToBuffer) this.warnUnsupported("write buffer");
    else if (code === Command.ConfigureStatusPin && family.bufferBytes) this.begin(Step.Configure);
    else if (code === Command.ProgramProtection && family.protectionRegister) this.begin(Step.Protection);
    else return false;
    return true;
  }

  /** Awaits a command's next write, unless a suspended operation rules the command out. */
  private begin(step: Step): void {
    const { programInEraseSuspend, locking } = this.bank.family;
    const status = this.slots[Slot.Status];
    const programs = step === Step.Program || step === Step.BufferCount;
    const suitsEraseSuspend = programs ? programInEraseSuspend : step === Step.Lock && locking === "instant";
    if (status & Status.ProgramSuspended) return this.warnIgnored("programming is suspended");
    if (status & Status.EraseSuspended && !suitsEraseSuspend) return this.warnIgnored("an erase is suspended");
    this.slots[Slot.Step] = step;
    this.setMode(step === Step.BufferCount ? Mode.BufferStatus : Mode.Status);
  }

  private writeWhileBusy(code: Command): void {
    if (code === Command.WriteToBuffer && this.bank.family.bufferBytes) return this.setMode(Mode.BufferStatus);
    if (code === Command.ReadStatus) return this.setMode(Mode.Status);
    if (code !== Command.Suspend || !this.slots[Slot.Suspendable]) return this.warnIgnored("it is busy");
    const isErasing = this.eraseTimer.pending;
    (isErasing ? this.eraseTimer : this.programTimer).suspend();
    this.slots[Slot.Status] |= isErasing ? Status.EraseSuspended : Status.ProgramSuspended;
    this.setMode(Mode.Status);
  }

  /** If programming was suspended within a suspended erase, the programming resumes first. */
  private resume(): void {
    const { slots } = this;
    if (!(slots[Slot.Status] & SUSPENDED)) return this.setMode(Mode.Array);
    const isProgramming = slots[Slot.Status] & Status.ProgramSuspended;
    if (isProgramming) this.programTimer.resume(this.programSeconds);
    else this.eraseTimer.resume(this.eraseSeconds);
    slots[Slot.Status] &= ~(isProgramming ? Status.ProgramSuspended : Status.EraseSuspended);
    slots[Slot.Suspendable] = 1;
    this.setMode(Mode.Status);
  }

  private clearStatus(): void {
    this.slots[Slot.Status] &= SUSPENDED;
    this.setMode(Mode.Array);
  }

  /** Handles the last write of an erase or of a buffer write. */
  private confirm(step: Step, offset: number, code: Command): void {
    if (code !== Command.Confirm)
      return this.fail(Status.SequenceError, `${hex(code, 2)} came in place of the confirm command, 0xD0`);
    if (step === Step.BufferConfirm) {
      const bytes = this.buffer.subarray(0, this.slots[Slot.BufferLength]);
      return this.program(this.slots[Slot.BufferStart], [...bytes]);
    }
    const block = step === Step.ChipErase ? WHOLE_CHIP : this.sectorAt(offset);
    if (block !== WHOLE_CHIP && this.locks.isLocked(block))
      return this.fail(
        Status.EraseError | Status.Locked,
        `erasing offset ${hex(offset, 1)} failed: its block is locked`,
      );
    this.slots[Slot.EraseBlock] = block;
    this.slots[Slot.Suspendable] = Number(block !== WHOLE_CHIP);
    this.eraseTimer.after(this.eraseSeconds * (block === WHOLE_CHIP ? this.sectors.length : 1));
  }

  private finishErase(): void {
    const block = this.slots[Slot.EraseBlock];
    if (block !== WHOLE_CHIP) return this.eraseSector(block);
    for (const each of this.sectors.keys()) if (!this.locks.isLocked(each)) this.eraseSector(each);
  }

  private program(offset: number, bytes: readonly number[]): void {
    const block = this.sectorAt(offset);
    const failure = `programming offset ${hex(offset, 1)} failed`;
    if (this.locks.isLocked(block))
      return this.fail(Status.ProgramError | Status.Locked, `${failure}: its block is locked`);
    if (this.slots[Slot.Status] & Status.EraseSuspended && block === this.slots[Slot.EraseBlock])
      return this.fail(Status.ProgramError, `${failure}: its block is being erased`);
    // The chip reports no error for a bit that stays zero. Drivers write 0xFF to leave a byte as it is.
    const stuck = bytes.filter((byte, i) => this.programBits(offset + i, 1, byte) !== 0 && byte !== 0xff);
    if (stuck.length > 0) this.socket.warn(`${failure}: only an erase turns a 0 into a 1`);
    this.slots[Slot.Suspendable] = Number(this.bank.family.programSuspend ?? false);
    this.programTimer.after(this.programSeconds);
  }

  private beginBuffer(offset: number): void {
    this.setMode(Mode.BufferStatus);
    if (this.slots[Slot.Status] & Status.SequenceError)
      return this.warnIgnored("a buffer write needs the status register's errors to be cleared first");
    this.slots[Slot.BufferBlock] = this.sectorAt(offset);
    this.begin(Step.BufferCount);
  }

  private sizeBuffer(words: number): void {
    const capacity = this.buffer.length / this.wordBytes;
    if (words > capacity)
      return this.fail(Status.SequenceError, `its write buffer holds ${capacity} words, not ${words}`);
    this.buffer.fill(0xff);
    this.slots[Slot.BufferLength] = words * this.wordBytes;
    this.slots[Slot.BufferFilled] = 0;
    this.slots[Slot.Step] = Step.BufferData;
    this.setMode(Mode.Status);
  }

  /** The first word sets the start address. The others may come in any order, within the count and the block. */
  private fillBuffer(offset: number, size: number, value: number): void {
    const { slots } = this;
    if (slots[Slot.BufferFilled] === 0) slots[Slot.BufferStart] = offset - (offset % this.wordBytes);
    const [start, length] = [slots[Slot.BufferStart], slots[Slot.BufferLength]];
    const block = this.sectors[slots[Slot.BufferBlock]];
    if (start < block.start || start + length > block.start + block.size)
      return this.fail(
        Status.SequenceError,
        `the buffer write at offset ${hex(start, 1)} does not lie within its block`,
      );
    if (offset < start || offset + size > start + length)
      return this.fail(
        Status.SequenceError,
        `offset ${hex(offset, 1)} is outside the buffer write at ${hex(start, 1)}`,
      );
    this.buffer.set(bytesOf(size, value), offset - start);
    slots[Slot.BufferFilled] += Math.max(size, this.wordBytes);
    slots[Slot.Step] = slots[Slot.BufferFilled] < length ? Step.BufferData : Step.BufferConfirm;
  }

  private changeLock(block: number, code: Command): void {
    if (!this.locks.change(block, code))
      return this.fail(Status.SequenceError, `${hex(code, 2)} is not a lock command`);
    if (this.bank.family.locking === "instant") return;
    this.slots[Slot.Suspendable] = 0;
    this.programTimer.after(code === Command.Unlock ? this.eraseSeconds : this.programSeconds);
  }

  private fail(errors: number, why: string): void {
    this.slots[Slot.Status] |= errors;
    this.setMode(Mode.Status);
    this.socket.warn(why);
  }

  private setMode(mode: Mode): void {
    const wasPlain = this.mode === Mode.Array;
    this.slots[Slot.Mode] = mode;
    // The page table lets the CPU read the array directly, which is right only in `Mode.Array`.
    if (wasPlain !== (mode === Mode.Array)) this.context.remap.emit();
  }

  private response(offset: number): number {
    const { mode, bank } = this;
    if (mode === Mode.Status) return this.slots[Slot.Status] | (this.isBusy ? 0 : Status.Ready);
    if (mode === Mode.BufferStatus) return this.step === Step.BufferCount ? Status.Ready : 0;
    const block = this.sectorAt(offset);
    // A chip without locks decodes only the lowest address pin.
    const address = this.wordAddress(offset - this.sectors[block].start) & (bank.family.locking ? -1 : 1);
    if (address === LOCK_STATUS_ADDRESS) return this.locks.status(block);
    return [bank.manufacturerId, bank.deviceId].at(address) ?? (mode === Mode.Query ? this.queryEntry(address) : 0);
  }
}

const bytesOf = (size: number, value: number): number[] =>
  Array.from({ length: size }, (_, i) => (value >>> (8 * (size - 1 - i))) & 0xff);
