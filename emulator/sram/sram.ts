import type { AccessKind } from "../core/access";
import type { Setting } from "../core/causes";
import type { Context } from "../core/context";
import { MEMMAP } from "../spec/registers/siu";
import { SRAMMCR } from "../spec/registers/sram";

/** The SRAM claims a whole block of this size in the address map, even though its array is smaller. */
export const BLOCK_SIZE = 0x8000;
/** The address of the SRAM's block for each value of MEMMAP[LMEMBASE] (Table 7-1). */
const BLOCK_ADDRESSES = [0x0000_0000, 0x000f_8000, 0xfff0_0000, 0xffff_8000];
/** When LMEMBASE is odd, the array ends at this offset in its block. Otherwise it starts the block (Table 5-3). */
const ARRAY_END = 0x7000;

/** Section 7: the on-chip SRAM, which MEMMAP places and SRAMMCR protects. The bus performs the accesses. */
export class Sram {
  /** The array's offset in `State.bytes`. */
  readonly offset: number;

  constructor(
    private readonly context: Context,
    readonly size: number,
  ) {
    this.offset = context.state.memory("sram.memory", size);
  }

  /** The address of the array, or undefined while MEMMAP[LEN] disables it. */
  get base(): number | undefined {
    const { registers } = this.context;
    if (!registers.field(MEMMAP.fields.LEN)) return undefined;
    const placement = registers.field(MEMMAP.fields.LMEMBASE);
    return BLOCK_ADDRESSES[placement] + (placement & 1 ? ARRAY_END - this.size : 0);
  }

  /** The clocks that one data access takes. */
  get clocks(): number {
    return 1 + this.context.registers.field(SRAMMCR.fields["2CY"]);
  }

  /** An address's offset in the array; "reserved" for the rest of the SRAM's block; or undefined outside the block. */
  locate(address: number): number | "reserved" | undefined {
    const { base } = this;
    if (base === undefined || (address ^ base) & -BLOCK_SIZE) return undefined;
    return address >= base && address < base + this.size ? address - base : "reserved";
  }

  /** The SRAMMCR bit that forbids an access, if one does. */
  blockingProtection(kind: AccessKind, user: boolean): Setting | undefined {
    const { DIS, R0, D0, S0 } = SRAMMCR.fields;
    const protections = [
      DIS,
      ...(kind === "store" ? [R0] : []),
      ...(kind === "fetch" ? [D0] : []),
      ...(user ? [S0] : []),
    ];
    const field = protections.find((protection) => this.context.registers.field(protection));
    return field && { field, value: 1 };
  }
}
