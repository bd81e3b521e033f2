import type { UartSpec } from "./board";
import type { Socket } from "./socket";
import { REGISTER_COUNT, Slot } from "./uart-registers";

/** What a byte lane that nothing drives reads as. */
const FLOATING = 0xff;
/** After this many reads in a row of a register that cannot change, the firmware is taken to be waiting for it. */
const FUTILE_READS = 1000;
const SPACINGS = [1, 2, 4];

/** The UART's eight registers, by number. */
interface RegisterAccess {
  peek(register: number): number;
  read(register: number): number;
  write(register: number, byte: number): void;
  /** Whether only a write could change what the register reads as. */
  isConstant(register: number): boolean;
}

/** Connects a UART's eight data pins to the bus, and warns when firmware seems to expect other wiring. */
export class UartLanes {
  readonly size: number;
  private readonly spacing: number;
  private readonly lane: number;
  /** The number of reads in a row of constant registers. */
  private readonly futileReads: Int32Array;

  constructor(
    private readonly socket: Socket,
    { registerSpacing = 1, byteLane = 0 }: UartSpec,
    private readonly registers: RegisterAccess,
  ) {
    if (!SPACINGS.includes(registerSpacing) || !(byteLane in Array.from({ length: registerSpacing })))
      throw new RangeError(`a UART cannot have the registerSpacing ${registerSpacing} and the byteLane ${byteLane}`);
    this.spacing = registerSpacing;
    this.lane = byteLane;
    this.size = REGISTER_COUNT * registerSpacing;
    this.futileReads = socket.words(1, "futileReads");
  }

  /** The register whose data is at a byte's offset. Undefined on the other lanes. */
  registerAt(offset: number): number | undefined {
    return offset % this.spacing === this.lane ? this.selectedBy(offset) : undefined;
  }

  peek(offset: number): number {
    const register = this.registerAt(offset);
    return register === undefined ? FLOATING : this.registers.peek(register);
  }

  read(offset: number, size: number): number {
    this.checkForPolling(offset, size);
    // The output enable serves every lane, so the UART sees even a read whose data the CPU takes from elsewhere.
    if (!this.checkLanes(offset, size, "reads all ones")) {
      this.registers.read(this.selectedBy(offset));
      return -1;
    }
    let value = 0;
    for (let at = offset; at < offset + size; at++) {
      const register = this.registerAt(at);
      value = (value << 8) | (register === undefined ? FLOATING : this.registers.read(register));
    }
    return value;
  }

  write(offset: number, size: number, value: number): void {
    this.futileReads[0] = 0;
    this.checkLanes(offset, size, "is lost");
    for (let i = 0; i < size; i++) {
      const register = this.registerAt(offset + i);
      if (register !== undefined) this.registers.write(register, (value >>> (8 * (size - 1 - i))) & 0xff);
    }
  }

  private selectedBy(offset: number): number {
    return Math.floor(offset / this.spacing) % REGISTER_COUNT;
  }

  /** Returns whether an access includes the UART's lane. Warns unless it includes exactly one register. */
  private checkLanes(offset: number, size: number, effectOfMissing: string): boolean {
    const { spacing, lane, socket } = this;
    if (size > spacing) {
      socket.warn(
        `a ${size}-byte access reaches ${size / spacing} registers at once; ` +
          `if the firmware is right, set ${formatKeys(size, size - 1)} in the board file`,
      );
      return true;
    }
    const first = offset % spacing;
    if (first <= lane && lane < first + size) return true;
    const alternative = size === 1 ? 'a smaller "registerSpacing"' : '"registerSpacing": 2';
    socket.warn(
      `an access that misses byte lane ${lane} ${effectOfMissing}; ` +
        `if the firmware is right, set "byteLane": ${first + size - 1} or ${alternative} in the board file`,
    );
    return false;
  }

  /** Firmware that expects a wider spacing waits for LSR at an address that wraps round to another register. */
  private checkForPolling(offset: number, size: number): void {
    const { futileReads } = this;
    futileReads[0] = size === 1 && this.registers.isConstant(this.selectedBy(offset)) ? futileReads[0] + 1 : 0;
    if (futileReads[0] !== FUTILE_READS) return;
    for (const spacing of SPACINGS) {
      const lane = offset - ((Slot.LineStatus * spacing) % this.size);
      if (lane < 0 || lane >= spacing) continue;
      this.socket.warn(
        `the firmware keeps reading register ${this.selectedBy(offset)}, which cannot change; ` +
          `if it means the line status, set ${formatKeys(spacing, lane)} in the board file`,
      );
    }
  }
}

const formatKeys = (spacing: number, lane: number): string => `"registerSpacing": ${spacing} and "byteLane": ${lane}`;
