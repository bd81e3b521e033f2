import type { DeviceTimer, Socket } from "./socket";
import { characterBits, dataBits, FIFO_SIZE, FifoControl, LAYOUT, MCR_LOOPBACK, Slot } from "./uart-registers";

/** What a 16550's receiver and transmitter share: the registers, the settings that follow from them, and timers. */
export class UartCore {
  readonly slots: Int32Array;
  /** Nonzero once firmware has written LCR. */
  private readonly isFormatSet: Int32Array;
  private readonly timers: DeviceTimer[] = [];

  constructor(
    private readonly socket: Socket,
    private readonly clockHz: number,
    private readonly afterTimer: () => void,
  ) {
    this.slots = socket.words(LAYOUT, "registers");
    this.isFormatSet = socket.words(1, "isFormatSet");
  }

  get hasFifos(): boolean {
    return (this.slots[Slot.FifoControl] & FifoControl.Enable) !== 0;
  }

  /** The capacity of the receiver and of the transmitter in bytes, without their shift registers. */
  get fifoDepth(): number {
    return this.hasFifos ? FIFO_SIZE : 1;
  }

  get isLoopback(): boolean {
    return (this.slots[Slot.ModemControl] & MCR_LOOPBACK) !== 0;
  }

  get divisor(): number {
    return (this.slots[Slot.DivisorHigh] << 8) | this.slots[Slot.DivisorLow];
  }

  /** LCR. */
  get format(): number {
    return this.slots[Slot.LineControl];
  }

  set format(byte: number) {
    this.slots[Slot.LineControl] = byte;
    this.isFormatSet[0] = 1;
  }

  get dataMask(): number {
    return (1 << dataBits(this.format)) - 1;
  }

  /** Like `dataMask`, but firmware that never sets the UART up gets eight bits, and not LCR's reset value of five. */
  get hostDataMask(): number {
    return this.format !== 0 || this.isFormatSet[0] ? this.dataMask : 0xff;
  }

  get bitSeconds(): number {
    return (16 * (this.divisor || 1)) / this.clockHz;
  }

  get characterSeconds(): number {
    return (16 * characterBits(this.format) * (this.divisor || 1)) / this.clockHz;
  }

  /** Creates a timer that a reset cancels. */
  timer(name: string, handler: () => void): DeviceTimer {
    const timer = this.socket.timer(() => {
      handler();
      this.afterTimer();
    }, name);
    this.timers.push(timer);
    return timer;
  }

  /** The receiver buffer, the scratch register and the divisor keep their values. */
  reset(): void {
    this.slots.fill(0, Slot.InterruptEnable, Slot.Scratch).fill(0, Slot.Sending);
    this.isFormatSet[0] = 0;
    for (const timer of this.timers) timer.cancel();
  }
}
