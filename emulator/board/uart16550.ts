// A 16550 UART. This file has the registers' behaviour and the interrupt. uart-receiver.ts and uart-transmitter.ts move
// the characters, and uart-lanes.ts connects the registers to the bus. Section numbers are the PC16550D data sheet's.
import type { Host } from "../core/context";
import type { Drive } from "../core/pins";
import { WAKE_PINS } from "../spec/pin-groups";
import type { UartSpec } from "./board";
import type { Device } from "./device";
import type { Socket } from "./socket";
import { UartCore } from "./uart-core";
import { UartLanes } from "./uart-lanes";
import { UartReceiver } from "./uart-receiver";
import { Enable, FifoControl, Format, InterruptId, MSR_RING, Slot } from "./uart-registers";
import { UartTransmitter } from "./uart-transmitter";

const DEFAULT_CLOCK_HZ = 1_843_200;
/** The host always asserts DCD, DSR and CTS. */
const MSR_HOST_READY = 0xb0;

export class Uart16550 implements Device {
  readonly size: number;
  private readonly core: UartCore;
  private readonly receiver: UartReceiver;
  private readonly transmitter: UartTransmitter;
  private readonly lanes: UartLanes;
  private readonly irq?: (drive: Drive) => void;

  constructor(
    socket: Socket,
    readonly wiring: UartSpec,
    host: Host,
  ) {
    this.core = new UartCore(socket, wiring.clockHz ?? DEFAULT_CLOCK_HZ, () => this.update());
    this.receiver = new UartReceiver(socket, this.core, () => host.wantsInput?.());
    this.transmitter = new UartTransmitter(socket, this.core, this.receiver, (byte) => {
      if (!host.transmit?.(wiring.name, byte)) host.write(1, Uint8Array.of(byte));
    });
    this.lanes = new UartLanes(socket, wiring, {
      peek: (register) => this.peekSlot(this.slotOf(register)),
      read: (register) => this.readSlot(this.slotOf(register)),
      write: (register, byte) => this.writeSlot(this.slotOf(register), byte),
      isConstant: (register) => this.isConstant(this.slotOf(register)),
    });
    this.size = this.lanes.size;
    this.irq = wiring.irq && socket.output(wiring.irq, "irq");
  }

  /** Whether input would assert an interrupt pin that can end a low-power mode. */
  get wakesOnInput(): boolean {
    const isEnabled = (this.core.slots[Slot.InterruptEnable] & Enable.Received) !== 0;
    return isEnabled && WAKE_PINS.some((pin) => pin === this.wiring.irq);
  }

  /** How many bytes `receive` would accept now. */
  get room(): number {
    return this.receiver.room;
  }

  /** True while the firmware is listening and all earlier input has been delivered to the FIFO. */
  get wantsInput(): boolean {
    return this.receiver.wantsInput;
  }

  /** Queues input from the host. Returns how many bytes there was room for. */
  receive(bytes: Uint8Array, source: "terminal" | "port" = "terminal"): number {
    const count = this.receiver.queueInput(bytes, source === "port");
    this.update();
    return count;
  }

  /** Removes and returns up to `length` bytes of the terminal's input that firmware has not read. */
  takeUnreadInput(length: number): Uint8Array {
    const bytes = this.receiver.takeUnreadInput(length);
    this.update();
    return bytes;
  }

  /** Only polling of the line status register can be skipped, and only while it has no error for a read to clear. */
  isStableRead(offset: number): boolean {
    return this.lanes.registerAt(offset) === Slot.LineStatus && this.core.slots[Slot.LineStatus] === 0;
  }

  reset(): void {
    this.receiver.clear();
    this.transmitter.reset();
    this.core.reset();
    this.update();
  }

  peek(offset: number): number {
    return this.lanes.peek(offset);
  }

  read(offset: number, size: number): number {
    const value = this.lanes.read(offset, size);
    this.update();
    return value;
  }

  write(offset: number, size: number, value: number): undefined {
    this.lanes.write(offset, size, value);
    this.update();
  }

  /** The slot that a register's number currently addresses. */
  private slotOf(register: number): Slot {
    return register < 2 && this.core.format & Format.DivisorLatch ? Slot.DivisorLow + register : register;
  }

  private isConstant(slot: Slot): boolean {
    if (slot === Slot.FifoControl) return this.core.slots[Slot.InterruptEnable] === 0;
    return slot !== Slot.Data && slot !== Slot.LineStatus && slot !== Slot.ModemStatus;
  }

  /** The modem status bits. In loopback mode, RTS, DTR, OUT1 and OUT2 come back as CTS, DSR, RI and DCD. */
  private get modemInputs(): number {
    const outputs = this.core.slots[Slot.ModemControl];
    return this.core.isLoopback ? ((outputs & 2) << 3) | ((outputs & 1) << 5) | ((outputs & 12) << 4) : MSR_HOST_READY;
  }

  /** The pending interrupt with the highest priority (Table IV). */
  private get interruptId(): InterruptId {
    const { slots } = this.core;
    const enabled = slots[Slot.InterruptEnable];
    if (enabled & Enable.LineStatus && slots[Slot.LineStatus]) return InterruptId.LineStatus;
    if (enabled & Enable.Received && slots[Slot.TimedOut]) return InterruptId.TimedOut;
    if (enabled & Enable.Received && this.receiver.isAtTriggerLevel) return InterruptId.Received;
    if (enabled & Enable.Empty && slots[Slot.EmptyInterrupt]) return InterruptId.Empty;
    return enabled & Enable.ModemStatus && slots[Slot.ModemStatus] ? InterruptId.ModemStatus : InterruptId.None;
  }

  private peekSlot(slot: Slot): number {
    const { slots, hasFifos } = this.core;
    if (slot === Slot.Data) return this.receiver.data;
    if (slot === Slot.FifoControl) return this.interruptId | (hasFifos ? InterruptId.FifosOn : 0);
    if (slot === Slot.LineStatus) return this.receiver.status | this.transmitter.status;
    return slot === Slot.ModemStatus ? this.modemInputs | slots[slot] : slots[slot];
  }

  private readSlot(slot: Slot): number {
    const { slots } = this.core;
    const value = this.peekSlot(slot);
    if (slot === Slot.Data) this.receiver.afterDataRead();
    else if (slot === Slot.FifoControl && this.interruptId === InterruptId.Empty) slots[Slot.EmptyInterrupt] = 0;
    else if (slot === Slot.LineStatus || slot === Slot.ModemStatus) slots[slot] = 0;
    if (slot === Slot.LineStatus) this.receiver.startListening();
    return value;
  }

  private writeSlot(slot: Slot, byte: number): void {
    const { core, transmitter } = this;
    const { slots } = core;
    const wasLoopingBreak = transmitter.isLoopingBreak;
    if (slot === Slot.Data) {
      // Negate the interrupt before it is raised again, so that an edge-sensitive pin sees a new edge.
      slots[Slot.EmptyInterrupt] = 0;
      this.update();
      transmitter.write(byte);
    } else if (slot === Slot.InterruptEnable) {
      if (byte & ~slots[slot] & Enable.Empty) transmitter.onInterruptEnabled();
      slots[slot] = byte & 15;
      if (byte & Enable.Received) this.receiver.startListening();
    } else if (slot === Slot.FifoControl) this.writeFifoControl(byte);
    else if (slot === Slot.LineControl) core.format = byte;
    else if (slot === Slot.ModemControl) {
      const before = this.modemInputs;
      slots[slot] = byte & 0x1f;
      // Latch the change bits. RI's is set only by its trailing edge.
      slots[Slot.ModemStatus] |= ((before ^ this.modemInputs) & (before | ~MSR_RING)) >> 4;
    } else if (slot !== Slot.LineStatus && slot !== Slot.ModemStatus) slots[slot] = byte;
    if (transmitter.isLoopingBreak !== wasLoopingBreak) transmitter.onBreakChanged();
  }

  /** 8.5: a change of mode clears both FIFOs, and the other bits count only if the enable bit is written as 1. */
  private writeFifoControl(byte: number): void {
    const { slots } = this.core;
    const bits = byte & FifoControl.Enable ? byte : 0;
    const isModeChange = ((bits ^ slots[Slot.FifoControl]) & FifoControl.Enable) !== 0;
    if (isModeChange || bits & FifoControl.ClearReceiver) this.receiver.clear();
    if (isModeChange || bits & FifoControl.ClearTransmitter) this.transmitter.clear(isModeChange);
    slots[Slot.FifoControl] = bits & (FifoControl.Trigger | FifoControl.Enable);
  }

  /** Schedules the next input character, and drives the interrupt pin, which is open-drain and active low. */
  private update(): void {
    this.receiver.scheduleArrival();
    this.irq?.(this.interruptId === InterruptId.None ? undefined : 0);
  }
}
