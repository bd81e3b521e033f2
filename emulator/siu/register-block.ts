import { busErrorCause, type Transfer } from "../core/access";
import type { Cause, Setting } from "../core/causes";
import type { Context } from "../core/context";
import type { Register } from "../spec/register";
import { BY_ADDRESS } from "../spec/registers";
import { REPLACEABLE_PORT_REGISTERS } from "../spec/registers/ports";

export const REGISTER_BLOCK = { start: 0x8000_0000, size: 0x8_0000 };
const ACCESS_CLOCKS = 2;
/** 5.9.1: an access to ports A to L takes as long as it would with an external port replacement unit. */
const PORT_CLOCKS = 3;
/** The value of SIUMCR[SUP] or PCUMCR[SUPV] that lets user mode read but not write. Zero allows both. */
const USER_READS_ONLY = 2;

/** A register, and how many bits it is shifted left within its word. Up to four 8-bit port registers share a word. */
interface PlacedRegister {
  readonly register: Register;
  readonly shift: number;
}

/** The registers in one aligned word of the block. */
interface RegisterWord {
  readonly occupants: readonly PlacedRegister[];
  /** True for the words of ports A to L, which a port replacement unit can take over. */
  readonly isReplaceable: boolean;
}

const EMPTY: RegisterWord = { occupants: [], isReplaceable: false };
/** Keyed by the address divided by four. */
const WORDS = new Map<number, RegisterWord>();
const wordAt = (address: number): RegisterWord => WORDS.get(address >>> 2) ?? EMPTY;
for (const [address, register] of BY_ADDRESS) {
  const { occupants, isReplaceable } = wordAt(address);
  WORDS.set(address >>> 2, {
    occupants: [...occupants, { register, shift: 32 - register.width - 8 * (address % 4) }],
    isReplaceable: isReplaceable || REPLACEABLE_PORT_REGISTERS.has(register),
  });
}

/** How many bits the bytes of an access are shifted left within their word. */
const shiftOf = (address: number, size: number): number => 8 * (4 - size - (address & 3));

/** A mask of the bits of a register that an access reaches. */
const lanesOf = ({ register, shift }: PlacedRegister, size: number, accessShift: number): number =>
  (((-1 >>> (32 - 8 * size)) << accessShift) >>> shift) & (-1 >>> (32 - register.width));

/** The registers that an aligned access reaches, each with a mask of the bits reached and its part of `value`. */
export function registersAt(
  address: number,
  size: number,
  value: number,
): { register: Register; shift: number; lanes: number; value: number }[] {
  const accessShift = shiftOf(address, size);
  return wordAt(address)
    .occupants.map((occupant) => ({
      ...occupant,
      lanes: lanesOf(occupant, size, accessShift),
      value: (value << accessShift) >>> occupant.shift,
    }))
    .filter(({ lanes }) => lanes !== 0);
}

/** 5.3.3.3: the control register block, the 512 KB in which the SIU's, PCU's and SRAM's registers are mapped. */
export class RegisterBlock {
  constructor(private readonly context: Context) {}

  contains(address: number): boolean {
    return address >= REGISTER_BLOCK.start && address < REGISTER_BLOCK.start + REGISTER_BLOCK.size;
  }

  /** 5.9.5: whether an access goes out to the port replacement unit (PRU), as those to ports A to L do in PRU mode. */
  goesToPortReplacement({ kind, address }: Transfer): boolean {
    return this.context.portsReplaced.asserted && kind !== "fetch" && wordAt(address).isReplaceable;
  }

  transfer(transfer: Transfer): number | Cause {
    const { registers, scheduler, time } = this.context;
    const { kind, address, size, value } = transfer;
    const { occupants, isReplaceable } = wordAt(address);
    time.budget -= isReplaceable ? PORT_CLOCKS : ACCESS_CLOCKS;
    if (kind === "fetch") return busErrorCause(transfer, "the control registers are not in instruction space");
    if (occupants.length === 0) return busErrorCause(transfer, "no control register has this address");
    const accessShift = shiftOf(address, size);
    for (const occupant of occupants) {
      const why = lanesOf(occupant, size, accessShift) !== 0 && this.whyRefused(occupant.register, transfer);
      if (why) return busErrorCause(transfer, why);
    }
    // Bring the registers up to date, in case a timer expired during this instruction.
    scheduler.fireDue();
    let word = 0;
    for (const occupant of occupants) {
      const { register, shift } = occupant;
      const lanes = lanesOf(occupant, size, accessShift);
      if (lanes === 0) continue;
      if (kind === "store") registers.write(register, ((value << accessShift) >>> shift) | 0, lanes);
      else word |= (registers.read(register, lanes) & lanes) << shift;
    }
    return word >>> accessShift;
  }

  /** Reads one byte with no side effects. Returns undefined if its word holds no register. */
  peek(address: number): number | undefined {
    if (wordAt(address) === EMPTY) return undefined;
    const word = registersAt(address, 1, 0).reduce(
      (sum, { register, shift }) => sum | (this.context.registers.peek(register) << shift),
      0,
    );
    return (word >>> shiftOf(address, 1)) & 0xff;
  }

  /** A debugger's write of 1, 2 or 4 aligned bytes. */
  edit(address: number, size: number, bytes: number): void {
    for (const { register, value, lanes } of registersAt(address, size, bytes))
      this.context.registers.edit(register, value, lanes);
  }

  /** Why an access to a register is a bus error, if it is: user mode is not allowed, or the register is locked. */
  private whyRefused(register: Register, { kind, user }: Transfer): Setting | string | undefined {
    const { registers } = this.context;
    if (user) {
      const field = register.userAccessField?.();
      if (!field) return `${register.name} is for the supervisor only`;
      const value = registers.field(field);
      if (value !== 0 && (value !== USER_READS_ONLY || kind === "store")) return { field, value };
    }
    return kind === "store" && register.lock?.effect === "bus-error" ? registers.blockingLock(register) : undefined;
  }
}
