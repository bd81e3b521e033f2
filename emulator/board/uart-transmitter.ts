import type { DeviceTimer, Socket } from "./socket";
import type { UartCore } from "./uart-core";
import type { UartReceiver } from "./uart-receiver";
import { breakErrors, FIFO_SIZE, Format, Slot, Status } from "./uart-registers";

/** Flags a character that was written in loopback mode. Any other has already gone to the host. */
const TO_LOOPBACK = 0x100;

/**
 * The 16550's transmitter. A byte reaches the host as soon as it is written. The status bits and loopback follow the
 * baud rate, if a divisor is set.
 */
export class UartTransmitter {
  /** The shift register, and then the FIFO. `Slot.Sending` has the number in use. */
  private readonly characters: Int32Array;
  /** Nonzero if the FIFO has held two bytes at once since it was last reported empty. */
  private readonly hasHeldTwo: Int32Array;
  private readonly sendTimer: DeviceTimer;
  private readonly emptyTimer: DeviceTimer;
  private readonly breakTimer: DeviceTimer;

  constructor(
    private readonly socket: Socket,
    private readonly core: UartCore,
    private readonly receiver: UartReceiver,
    private readonly sendToHost: (byte: number) => void,
  ) {
    this.characters = socket.words(1 + FIFO_SIZE, "transmitter.characters");
    this.hasHeldTwo = socket.words(1, "transmitter.hasHeldTwo");
    this.sendTimer = core.timer("transmitTimer", () => this.onCharacterSent());
    this.emptyTimer = core.timer("emptyTimer", () => this.raiseInterrupt());
    this.breakTimer = core.timer("breakTimer", () => receiver.loopBack(0, breakErrors(core.format)));
  }

  /** The transmitter's bits of LSR. */
  get status(): number {
    const { count } = this;
    return (count <= 1 ? Status.HoldingEmpty : 0) | (count === 0 ? Status.TransmitterEmpty : 0);
  }

  get isLoopingBreak(): boolean {
    return this.core.isLoopback && this.isBreaking;
  }

  write(byte: number): void {
    const { core, characters } = this;
    if (!core.isLoopback) this.writeToHost(byte);
    const character = core.isLoopback ? (byte & core.dataMask) | TO_LOOPBACK : 0;
    if (this.count > core.fifoDepth) {
      this.socket.warn("the transmitter is full, so a real UART would lose this byte");
      if (!core.hasFifos) characters[1] = character;
    } else if (core.divisor === 0) {
      this.finish(character);
      if (this.count <= 1) this.raiseInterrupt();
    } else {
      characters[core.slots[Slot.Sending]++] = character;
      if (this.count > 2 || this.emptyTimer.pending) this.hasHeldTwo[0] = 1;
      this.emptyTimer.cancel();
      if (this.count === 1) this.startCharacter();
    }
  }

  /** Enabling the "transmitter empty" interrupt while the transmitter is empty raises it at once. */
  onInterruptEnabled(): void {
    if (this.count <= 1 && !this.emptyTimer.pending) this.raiseInterrupt();
  }

  /** 8.4: the receiver sees a break once its input has been low for a whole character. */
  onBreakChanged(): void {
    if (this.isLoopingBreak) this.breakTimer.after(this.core.characterSeconds);
    else this.breakTimer.cancel();
  }

  /** 8.5: empties the FIFO, but not the shift register. 8.11: a change of mode raises the interrupt at once. */
  clear(isModeChange: boolean): void {
    const { count } = this;
    if (this.characters.subarray(1, count).includes(0))
      this.socket.warn("the transmit FIFO is cleared before it is empty, so a real UART would lose output");
    this.core.slots[Slot.Sending] = Math.min(count, 1);
    if (count > 1 || isModeChange) this.raiseInterrupt();
  }

  reset(): void {
    this.hasHeldTwo[0] = 0;
  }

  private get count(): number {
    return this.core.slots[Slot.Sending];
  }

  private get isBreaking(): boolean {
    return (this.core.format & Format.Break) !== 0;
  }

  private writeToHost(byte: number): void {
    const mask = this.core.hostDataMask;
    // 8.1 suggests sending zeros to time a break.
    if (this.isBreaking) {
      if (byte !== 0) this.socket.warn("this byte is lost, because LCR is set to send a break");
      return;
    }
    if (mask < 0x7f && byte > mask) this.socket.warn("LCR selects fewer than 7 data bits, so text is garbled");
    this.sendToHost(byte & mask);
  }

  private startCharacter(): void {
    const { core } = this;
    this.sendTimer.after(core.characterSeconds);
    if (this.count > 1) return;
    // 8.11: after a lone byte in FIFO mode, the interrupt waits for the last stop bit.
    if (core.hasFifos && !this.hasHeldTwo[0]) this.emptyTimer.after(core.characterSeconds - core.bitSeconds);
    else this.raiseInterrupt();
  }

  private onCharacterSent(): void {
    this.finish(this.characters[0]);
    this.characters.copyWithin(0, 1);
    if (--this.core.slots[Slot.Sending] > 0) this.startCharacter();
  }

  private finish(character: number): void {
    if (character & TO_LOOPBACK && this.core.isLoopback && !this.isBreaking) this.receiver.loopBack(character & 0xff);
  }

  private raiseInterrupt(): void {
    this.core.slots[Slot.EmptyInterrupt] = 1;
    this.hasHeldTwo[0] = 0;
    this.emptyTimer.cancel();
  }
}
