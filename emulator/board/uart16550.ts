import type { Host } from "../core/context";
import type { Drive } from "../core/pins";
import type { StateLayout } from "../core/state";
import { WAKE_PINS } from "../spec/pin-groups";
import type { UartSpec } from "./board";
import type { Device } from "./device";
import { Queue } from "./queue";
import type { DeviceTimer, Socket } from "./socket";

/** The UART's state. The first eight slots are the registers, in the order of their offsets. */
const enum Slot {
  /** The last byte read from the FIFO, which a read returns again while the FIFO is empty. */
  Data,
  InterruptEnable,
  /** FCR. A read at this offset returns IIR, the interrupt identification register. */
  FifoControl,
  LineControl,
  ModemControl,
  /** Only the overrun bit is stored. The other bits of LSR are computed when it is read. */
  LineStatus,
  /** Only the four change bits are stored. The other bits of MSR (modem status) are computed when it is read. */
  ModemStatus,
  Scratch,
  // The divisor latch takes the place of the first two registers while LCR[DLAB] is set.
  DivisorLow,
  DivisorHigh,
  /** The number of characters in the transmitter's FIFO and shift register. */
  Sending,
  /** Nonzero while the "transmitter holding register empty" interrupt is pending. */
  EmptyInterrupt,
  /** Nonzero while the receiver's character time-out has expired. */
  TimedOut,
  /** Nonzero once firmware has read LSR or enabled the receive interrupt. The terminal sends no input before that. */
  Listening,
}

const LAYOUT: StateLayout = {
  data: Slot.Data,
  interruptEnable: Slot.InterruptEnable,
  fifoControl: Slot.FifoControl,
  lineControl: Slot.LineControl,
  modemControl: Slot.ModemControl,
  lineStatus: Slot.LineStatus,
  modemStatus: Slot.ModemStatus,
  scratch: Slot.Scratch,
  divisorLow: Slot.DivisorLow,
  divisorHigh: Slot.DivisorHigh,
  sending: Slot.Sending,
  emptyInterrupt: Slot.EmptyInterrupt,
  timedOut: Slot.TimedOut,
  attended: Slot.Listening,
};

/** The bits of IER, the interrupt enable register. */
const enum Enable {
  Received = 1,
  Empty = 2,
  LineStatus = 4,
  ModemStatus = 8,
}

/** The values of IIR, the interrupt identification register. */
const enum InterruptId {
  ModemStatus = 0x0,
  None = 0x1,
  Empty = 0x2,
  Received = 0x4,
  LineStatus = 0x6,
  TimedOut = 0xc,
  FifosOn = 0xc0,
}

/** The bits of LSR, the line status register. */
const enum Status {
  DataReady = 0x01,
  Overrun = 0x02,
  HoldingEmpty = 0x20,
  TransmitterEmpty = 0x40,
}

const LCR_DLAB = 0x80;
const MCR_LOOPBACK = 0x10;
/** The terminal always asserts DCD, DSR and CTS. */
const MSR_TERMINAL_READY = 0xb0;
const MSR_RING = 0x40;
const FCR_ENABLE = 0x01;
const FCR_CLEAR_RECEIVER = 0x02;
const FCR_TRIGGER = 0xc0;
const FIFO_SIZE = 16;
/** The number of bytes in the FIFO that raises the receive interrupt, for each value of FCR's top two bits. */
const TRIGGER_LEVELS = [1, 4, 8, 14];
/** Bytes below the trigger level raise the interrupt once the receiver has been idle for this many character times. */
const TIMEOUT_CHARACTERS = 4;
/** How many bytes of terminal input can wait to be delivered to the FIFO. */
const INPUT_QUEUE_SIZE = 256;
/** Flags a byte in the FIFO that came from loopback mode, and not from the terminal. */
const FROM_LOOPBACK = 0x100;

/**
 * A 16550 UART with its registers in consecutive bytes, connected to the host's terminal. The terminal has perfect flow
 * control: input waits in a queue, and arrives at the baud rate whenever the receive FIFO has room.
 */
export class Uart16550 implements Device {
  readonly size = 8;
  private readonly slots: Int32Array;
  private readonly input: Queue;
  private readonly fifo: Queue;
  private readonly timers: Record<"transmit" | "receive" | "timeout", DeviceTimer>;
  private readonly irq?: (drive: Drive) => void;

  constructor(
    private readonly socket: Socket,
    readonly wiring: UartSpec,
    private readonly host: Host,
  ) {
    this.slots = socket.words(LAYOUT, "registers");
    // The extra room is for the bytes that `clearReceiver` puts back.
    this.input = new Queue(socket, "input", INPUT_QUEUE_SIZE + FIFO_SIZE);
    this.fifo = new Queue(socket, "fifo", FIFO_SIZE);
    this.irq = wiring.irq && socket.output(wiring.irq, "irq");
    const timer = (name: string, handler: () => void): DeviceTimer =>
      socket.timer(() => {
        handler();
        this.update();
      }, name);
    this.timers = {
      transmit: timer("transmitTimer", () => this.onCharacterSent()),
      receive: timer("receiveTimer", () => this.onCharacterArrived()),
      timeout: timer("timeoutTimer", () => (this.slots[Slot.TimedOut] = 1)),
    };
  }

  /** Whether input would assert an interrupt pin that can end a low-power mode. */
  get wakesOnInput(): boolean {
    const isEnabled = (this.slots[Slot.InterruptEnable] & Enable.Received) !== 0;
    return isEnabled && WAKE_PINS.some((pin) => pin === this.wiring.irq);
  }

  /** How many bytes `receive` would accept now. */
  get room(): number {
    return Math.max(0, INPUT_QUEUE_SIZE - this.input.length);
  }

  /** True while the firmware is listening and all earlier input has been delivered to the FIFO. */
  get wantsInput(): boolean {
    return this.isListening && this.input.length === 0;
  }

  private get isListening(): boolean {
    return this.slots[Slot.Listening] !== 0;
  }

  /** Queues input from the terminal. Returns how many bytes there was room for. */
  receive(bytes: Uint8Array): number {
    const taken = bytes.subarray(0, this.room);
    for (const byte of taken) this.input.push(byte);
    this.update();
    return taken.length;
  }

  /** Only polling of the line status register can be skipped. */
  isStableRead(offset: number): boolean {
    return offset === Slot.LineStatus;
  }

  /** Removes and returns up to `length` bytes of input that firmware has not read. */
  takeUnreadInput(length: number): Uint8Array {
    this.clearReceiver();
    const bytes = Uint8Array.from({ length: Math.min(length, this.input.length) }, () => this.input.shift());
    if (bytes.length > 0 && this.input.length === 0) this.host.wantsInput?.();
    this.update();
    return bytes;
  }

  reset(): void {
    this.clearReceiver();
    // The scratch register and the divisor keep their values.
    this.slots.fill(0, 0, Slot.Scratch).fill(0, Slot.Sending);
    for (const timer of Object.values(this.timers)) timer.cancel();
    this.update();
  }

  peek(offset: number): number {
    const { slots, fifo } = this;
    const slot = this.slotAt(offset);
    if (slot === Slot.Data) return fifo.length > 0 ? fifo.first & 0xff : slots[Slot.Data];
    if (slot === Slot.FifoControl) return this.interruptId | (this.fifoDepth > 1 ? InterruptId.FifosOn : 0);
    if (slot === Slot.ModemStatus) return this.modemInputs | slots[slot];
    if (slot !== Slot.LineStatus) return slots[slot];
    const sending = slots[Slot.Sending];
    const transmitter = (sending <= 1 ? Status.HoldingEmpty : 0) | (sending === 0 ? Status.TransmitterEmpty : 0);
    return slots[slot] | transmitter | (fifo.length > 0 ? Status.DataReady : 0);
  }

  read(offset: number, size: number): number {
    let value = 0;
    for (let at = offset; at < offset + size; at++) {
      value = (value << 8) | this.peek(at);
      this.afterRead(this.slotAt(at));
    }
    this.update();
    return value;
  }

  write(offset: number, size: number, value: number): undefined {
    for (let i = 0; i < size; i++) this.writeRegister(this.slotAt(offset + i), (value >>> (8 * (size - 1 - i))) & 0xff);
    this.update();
  }

  /** The register that an offset currently addresses. */
  private slotAt(offset: number): Slot {
    return offset < 2 && this.slots[Slot.LineControl] & LCR_DLAB ? Slot.DivisorLow + offset : offset;
  }

  /** The capacity of the receiver and of the transmitter, in bytes. */
  private get fifoDepth(): number {
    return this.slots[Slot.FifoControl] & FCR_ENABLE ? FIFO_SIZE : 1;
  }

  private get isLoopback(): boolean {
    return (this.slots[Slot.ModemControl] & MCR_LOOPBACK) !== 0;
  }

  private get divisor(): number {
    return (this.slots[Slot.DivisorHigh] << 8) | this.slots[Slot.DivisorLow];
  }

  private get characterSeconds(): number {
    const format = this.slots[Slot.LineControl];
    // A start bit, five data bits and a stop bit, plus LCR's further data bits, second stop bit and parity bit.
    const bits = 7 + (format & 3) + ((format >> 2) & 1) + ((format >> 3) & 1);
    return (16 * bits * (this.divisor || 1)) / (this.wiring.clockHz ?? 1_843_200);
  }

  /** The modem status bits. In loopback mode, RTS, DTR, OUT1 and OUT2 come back as CTS, DSR, RI and DCD. */
  private get modemInputs(): number {
    const outputs = this.slots[Slot.ModemControl];
    return this.isLoopback ? ((outputs & 2) << 3) | ((outputs & 1) << 5) | ((outputs & 12) << 4) : MSR_TERMINAL_READY;
  }

  /** The pending interrupt with the highest priority. */
  private get interruptId(): InterruptId {
    const { slots, fifo } = this;
    const enabled = slots[Slot.InterruptEnable];
    const trigger = this.fifoDepth > 1 ? TRIGGER_LEVELS[slots[Slot.FifoControl] >> 6] : 1;
    if (enabled & Enable.LineStatus && slots[Slot.LineStatus]) return InterruptId.LineStatus;
    if (enabled & Enable.Received && fifo.length >= trigger) return InterruptId.Received;
    if (enabled & Enable.Received && fifo.length > 0 && slots[Slot.TimedOut]) return InterruptId.TimedOut;
    if (enabled & Enable.Empty && slots[Slot.EmptyInterrupt]) return InterruptId.Empty;
    return enabled & Enable.ModemStatus && slots[Slot.ModemStatus] ? InterruptId.ModemStatus : InterruptId.None;
  }

  private afterRead(slot: Slot): void {
    const { slots } = this;
    if (slot === Slot.Data && this.fifo.length > 0) {
      slots[Slot.Data] = this.fifo.shift() & 0xff;
      this.restartTimeout();
    } else if (slot === Slot.FifoControl && this.interruptId === InterruptId.Empty) slots[Slot.EmptyInterrupt] = 0;
    else if (slot === Slot.LineStatus || slot === Slot.ModemStatus) slots[slot] = 0;
    if (slot === Slot.LineStatus) this.startListening();
  }

  private writeRegister(slot: Slot, byte: number): void {
    const { slots } = this;
    if (slot === Slot.Data) this.transmit(byte);
    else if (slot === Slot.InterruptEnable) {
      // Enabling the "transmitter empty" interrupt while the transmitter is empty raises it at once.
      if (byte & ~slots[slot] & Enable.Empty && slots[Slot.Sending] <= 1) slots[Slot.EmptyInterrupt] = 1;
      slots[slot] = byte & 15;
      if (byte & Enable.Received) this.startListening();
    } else if (slot === Slot.FifoControl) {
      if (byte & FCR_CLEAR_RECEIVER || (byte ^ slots[slot]) & FCR_ENABLE) this.clearReceiver();
      slots[slot] = byte & (FCR_TRIGGER | FCR_ENABLE);
    } else if (slot === Slot.ModemControl) {
      const before = this.modemInputs;
      slots[slot] = byte & 0x1f;
      // Latch the change bits. RI's is set only by its trailing edge.
      slots[Slot.ModemStatus] |= ((before ^ this.modemInputs) & (before | ~MSR_RING)) >> 4;
    } else if (slot !== Slot.LineStatus && slot !== Slot.ModemStatus) slots[slot] = byte;
  }

  /** The byte reaches the host at once. Only the status bits follow the baud rate, and only if a divisor is set. */
  private transmit(byte: number): void {
    const { slots } = this;
    if (!this.isLoopback) this.host.write(1, Uint8Array.of(byte));
    else if (this.fifo.length < this.fifoDepth) this.pushToFifo(byte | FROM_LOOPBACK);
    else slots[Slot.LineStatus] = Status.Overrun;

    if (slots[Slot.Sending] > this.fifoDepth)
      this.socket.warn("the transmitter is full, so a real UART would lose this byte");
    else if (this.divisor !== 0 && slots[Slot.Sending]++ === 0) this.timers.transmit.after(this.characterSeconds);
    // Negate the interrupt before raising it again, so that an edge-sensitive pin sees a new edge.
    slots[Slot.EmptyInterrupt] = 0;
    this.update();
    slots[Slot.EmptyInterrupt] = Number(slots[Slot.Sending] <= 1);
  }

  private onCharacterSent(): void {
    const left = --this.slots[Slot.Sending];
    if (left === 1) this.slots[Slot.EmptyInterrupt] = 1;
    if (left > 0) this.timers.transmit.after(this.characterSeconds);
  }

  private startListening(): void {
    if (this.isListening) return;
    this.slots[Slot.Listening] = 1;
    if (this.input.length === 0) this.host.wantsInput?.();
  }

  private get canReceive(): boolean {
    return this.isListening && !this.isLoopback && this.input.length > 0 && this.fifo.length < this.fifoDepth;
  }

  private onCharacterArrived(): void {
    if (!this.canReceive) return;
    this.pushToFifo(this.input.shift());
    if (this.input.length === 0) this.host.wantsInput?.();
  }

  private pushToFifo(item: number): void {
    this.fifo.push(item);
    this.restartTimeout();
  }

  private restartTimeout(): void {
    this.slots[Slot.TimedOut] = 0;
    if (this.fifo.length > 0 && this.fifoDepth > 1)
      this.timers.timeout.after(TIMEOUT_CHARACTERS * this.characterSeconds);
    else this.timers.timeout.cancel();
  }

  /**
   * Empties the receive FIFO. Its unread input goes back to the front of the terminal's queue, so that piped input
   * survives the firmware's initialisation of the UART.
   */
  private clearReceiver(): void {
    const unread = this.fifo.drain().filter((item) => !(item & FROM_LOOPBACK));
    for (const byte of [...unread, ...this.input.drain()]) this.input.push(byte);
    this.restartTimeout();
  }

  /** Schedules the next input character, and drives the interrupt pin, which is open-drain and active low. */
  private update(): void {
    if (this.canReceive && !this.timers.receive.pending) this.timers.receive.after(this.characterSeconds);
    this.irq?.(this.interruptId === InterruptId.None ? undefined : 0);
  }
}
