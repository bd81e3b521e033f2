// The 16550's registers and their bits, from National Semiconductor's PC16550D data sheet (June 1995), Table II.
import type { StateLayout } from "../core/state";

/** The UART's state. The first eight slots are the registers, in the order of their offsets. */
export const enum Slot {
  /** The last byte read from the FIFO, which a read returns again while the FIFO is empty. */
  Data,
  InterruptEnable,
  /** FCR. A read at this offset returns IIR, the interrupt identification register. */
  FifoControl,
  LineControl,
  ModemControl,
  /** Only the four error bits are stored. The other bits of LSR are computed when it is read. */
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

export const LAYOUT: StateLayout = {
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
export const enum Enable {
  Received = 1,
  Empty = 2,
  LineStatus = 4,
  ModemStatus = 8,
}

/** The values of IIR, the interrupt identification register. */
export const enum InterruptId {
  ModemStatus = 0x0,
  None = 0x1,
  Empty = 0x2,
  Received = 0x4,
  LineStatus = 0x6,
  TimedOut = 0xc,
  FifosOn = 0xc0,
}

/** The bits of LSR, the line status register. */
export const enum Status {
  DataReady = 0x01,
  Overrun = 0x02,
  ParityError = 0x04,
  FramingError = 0x08,
  Break = 0x10,
  HoldingEmpty = 0x20,
  TransmitterEmpty = 0x40,
  ErrorInFifo = 0x80,
}

/** The bits of LCR, the line control register. */
export const enum Format {
  WordLength = 0x03,
  LongStop = 0x04,
  Parity = 0x08,
  EvenParity = 0x10,
  Break = 0x40,
  DivisorLatch = 0x80,
}

/** The bits of FCR, the FIFO control register. */
export const enum FifoControl {
  Enable = 0x01,
  ClearReceiver = 0x02,
  ClearTransmitter = 0x04,
  Trigger = 0xc0,
}

export const REGISTER_COUNT = 8;
export const FIFO_SIZE = 16;
export const MCR_LOOPBACK = 0x10;
export const MSR_RING = 0x40;
/** The number of bytes in the FIFO that raises the receive interrupt, for each value of FCR's top two bits. */
export const TRIGGER_LEVELS = [1, 4, 8, 14];

/** The number of data bits in a character, for a value of LCR. */
export const dataBits = (format: number): number => 5 + (format & Format.WordLength);

/** The length of a whole character on the line in bits, for a value of LCR (8.1). */
export function characterBits(format: number): number {
  const longStopBits = dataBits(format) === 5 ? 1.5 : 2;
  return 1 + dataBits(format) + (format & Format.Parity ? 1 : 0) + (format & Format.LongStop ? longStopBits : 1);
}

/** The LSR bits that a break sets. Its stop bit is low, and so is its parity bit, which only even parity allows. */
export function breakErrors(format: number): number {
  const expectsHighParity = (format & (Format.Parity | Format.EvenParity)) === Format.Parity;
  return Status.Break | Status.FramingError | (expectsHighParity ? Status.ParityError : 0);
}
