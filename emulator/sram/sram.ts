import type { AccessKind } from "../core/access";
import type { Setting } from "../core/causes";
import type { Context } from "../core/context";
import { MEMMAP } from "../spec/registers/siu";
import { SRAMMCR } from "../spec/registers/sram";

export const BLOCK_SIZE = 0x8000;
/** The 32 KB block for each value of LMEMBASE (Table 7-1). */
const BLOCKS = [0x0000_0000, 0x000f_8000, 0xfff0_0000, 0xffff_8000];
/** In the two upper places the array ends here in its block (Table 5-3). */
const ARRAY_END = 0x7000;

/** Section 7: the on-chip RAM, where MEMMAP puts it. */
export class Sram {
  readonly offset: number;

  constructor(
    private readonly context: Context,
    readonly size: number,
  ) {
    this.offset = context.state.memory("sram.memory", size);
  }

  /** The address of the array, if it is in the map. */
  get base(): number | undefined {
    const { registers } = this.context;
    if (!registers.field(MEMMAP.fields.LEN)) return undefined;
    const place = registers.field(MEMMAP.fields.LMEMBASE);
    return BLOCKS[place] + (place & 1 ? ARRAY_END - this.size : 0);
  }

  get clocks(): number {
    return 1 + this.context.registers.field(SRAMMCR.fields["2CY"]);
  }

  /** The offset of an address in the array; or "reserved" in the rest of its block. */
  locate(address: number): number | "reserved" | undefined {
    const { base } = this;
    if (base === undefined || (address ^ base) & -BLOCK_SIZE) return undefined;
    return address >= base && address < base + this.size ? address - base : "reserved";
  }

  refusal(kind: AccessKind, user: boolean): Setting | undefined {
    const { DIS, R0, D0, S0 } = SRAMMCR.fields;
    const guards = [DIS, ...(kind === "store" ? [R0] : []), ...(kind === "fetch" ? [D0] : []), ...(user ? [S0] : [])];
    const field = guards.find((guard) => this.context.registers.field(guard));
    return field && { field, value: 1 };
  }
}
