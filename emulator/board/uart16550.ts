import { notModelled } from "../causes";
import type { Context, Host } from "../context";
import type { Wiring } from "./board";
import type { Device } from "./device";

const enum Offset {
  Data,
  InterruptEnable,
  FifoControl,
  LineControl,
  ModemControl,
  LineStatus,
  ModemStatus,
  Scratch,
  // The divisor takes the place of the first two while LCR[DLAB] is set.
  DivisorLow,
  DivisorHigh,
  Count,
}

const DIVISOR_ACCESS = 0x80;
const TRANSMITTER_EMPTY = 0x60;
const PEER_READY = 0xb0;
const NO_INTERRUPT = 0x01;
const FIFOS_ON = 0xc0;

/** The transmit side of a 16550, with its registers in consecutive bytes. A byte is sent at once. */
export class Uart16550 implements Device {
  readonly size = 8;
  private readonly registers: Int32Array;

  constructor(
    private readonly context: Context,
    readonly wiring: Wiring,
    private readonly host: Host,
  ) {
    this.registers = context.state.words(Offset.Count);
  }

  peek(offset: number): number {
    const selected = this.select(offset);
    if (selected === Offset.LineStatus) return TRANSMITTER_EMPTY;
    if (selected === Offset.ModemStatus) return PEER_READY;
    if (selected === Offset.FifoControl) return NO_INTERRUPT | (this.registers[selected] & 1 ? FIFOS_ON : 0);
    return this.registers[selected];
  }

  read(offset: number, size: number): number {
    let value = 0;
    for (let i = 0; i < size; i++) value = (value << 8) | this.peek(offset + i);
    return value;
  }

  write(offset: number, size: number, value: number): void {
    for (let i = 0; i < size; i++) {
      const selected = this.select(offset + i);
      const byte = (value >>> (8 * (size - 1 - i))) & 0xff;
      if (selected === Offset.Data) this.host.write(1, Uint8Array.of(byte));
      else this.registers[selected] = byte;
      if (selected === Offset.InterruptEnable && byte !== 0) this.context.warn(notModelled("UART interrupts"));
    }
  }

  private select(offset: number): Offset {
    return offset < 2 && this.registers[Offset.LineControl] & DIVISOR_ACCESS ? Offset.DivisorLow + offset : offset;
  }
}
