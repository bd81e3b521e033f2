import { refused, type Transfer } from "../core/access";
import type { Cause, Setting } from "../core/causes";
import type { Context } from "../core/context";
import type { Register } from "../spec/register";
import { BY_ADDRESS } from "../spec/registers";
import { REPLACEABLE } from "../spec/registers/ports";

export const REGISTER_BLOCK = { start: 0x8000_0000, size: 0x8_0000 };
const ACCESS_CLOCKS = 2;
/** 5.9.1: ports A to L take as long as a port replacement unit would. */
const PORT_CLOCKS = 3;
const USER_READS_ONLY = 2;

/** A register, and how far its value is shifted up within its word. */
interface Tenant {
  readonly register: Register;
  readonly shift: number;
}

interface Word {
  readonly tenants: readonly Tenant[];
  readonly isReplaceable: boolean;
}

const EMPTY: Word = { tenants: [], isReplaceable: false };
/** By their numbers. */
const WORDS = new Map<number, Word>();
const wordAt = (address: number): Word => WORDS.get(address >>> 2) ?? EMPTY;
for (const [address, register] of BY_ADDRESS) {
  const { tenants, isReplaceable } = wordAt(address);
  WORDS.set(address >>> 2, {
    tenants: [...tenants, { register, shift: 32 - register.width - 8 * (address % 4) }],
    isReplaceable: isReplaceable || REPLACEABLE.has(register),
  });
}

/** How far up in their word the bytes of an access lie. */
const shiftOf = (address: number, size: number): number => 8 * (4 - size - (address & 3));

/** The bits of a register that an access reaches. */
const lanesOf = ({ register, shift }: Tenant, size: number, up: number): number =>
  (((-1 >>> (32 - 8 * size)) << up) >>> shift) & (-1 >>> (32 - register.width));

/** The registers that an aligned access reaches, each with its share of the value. */
export function registersAt(
  address: number,
  size: number,
  value: number,
): { register: Register; shift: number; lanes: number; value: number }[] {
  const up = shiftOf(address, size);
  return wordAt(address)
    .tenants.map((tenant) => ({ ...tenant, lanes: lanesOf(tenant, size, up), value: (value << up) >>> tenant.shift }))
    .filter(({ lanes }) => lanes !== 0);
}

/** 5.3.3.3: the 512 KB that hold the SIU's, PCU's and SRAM's registers. */
export class RegisterBlock {
  constructor(private readonly context: Context) {}

  holds(address: number): boolean {
    return address >= REGISTER_BLOCK.start && address < REGISTER_BLOCK.start + REGISTER_BLOCK.size;
  }

  /** 5.9.5: in PRU mode, the SIU leaves such an access to the external bus. */
  isReplaced({ kind, address }: Transfer): boolean {
    return this.context.portsReplaced.on && kind !== "fetch" && wordAt(address).isReplaceable;
  }

  transfer(transfer: Transfer): number | Cause {
    const { registers, scheduler, time } = this.context;
    const { kind, address, size, value } = transfer;
    const { tenants, isReplaceable } = wordAt(address);
    time.budget -= isReplaceable ? PORT_CLOCKS : ACCESS_CLOCKS;
    if (kind === "fetch") return refused(transfer, "the control registers are not in instruction space");
    if (tenants.length === 0) return refused(transfer, "no control register has this address");
    const up = shiftOf(address, size);
    for (const tenant of tenants) {
      const why = lanesOf(tenant, size, up) !== 0 && this.refusal(tenant.register, transfer);
      if (why) return refused(transfer, why);
    }
    scheduler.fireDue();
    let word = 0;
    for (const tenant of tenants) {
      const { register, shift } = tenant;
      const lanes = lanesOf(tenant, size, up);
      if (lanes === 0) continue;
      if (kind === "store") registers.write(register, ((value << up) >>> shift) | 0, lanes);
      else word |= (registers.read(register, lanes) & lanes) << shift;
    }
    return word >>> up;
  }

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

  private refusal(register: Register, { kind, user }: Transfer): Setting | string | undefined {
    const { registers } = this.context;
    if (user) {
      const field = register.openedBy?.();
      if (!field) return `${register.name} is for the supervisor only`;
      const value = registers.field(field);
      if (value !== 0 && (value !== USER_READS_ONLY || kind === "store")) return { field, value };
    }
    return kind === "store" && register.lock?.effect === "bus-error" ? registers.lockOn(register) : undefined;
  }
}
