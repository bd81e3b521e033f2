import type { Transfer } from "../../core/access";
import { caution } from "../../core/causes";
import type { Context } from "../../core/context";
import type { Layout } from "../../core/state";
import type { Ports } from "../../siu/ports";
import { type Field, fieldName, type Register } from "../../spec/register";
import {
  ADDRESS_COMPARATORS,
  BAR,
  COUNTERS,
  DATA_COMPARATORS,
  ICTRL,
  INSTRUCTION_COMPARATORS,
  LCTRL1,
  LCTRL2,
} from "../../spec/registers/development";

const I = ICTRL.fields;
const L = LCTRL1.fields;
const ANY_TYPE = I.CTA.mask | I.CTB.mask | I.CTC.mask | I.CTD.mask;
const COUNTS_INSTRUCTIONS = 1;
const COUNTS_DATA = 2;

/** The watchpoints, one bit each, that the present instruction has matched. */
const enum Matched {
  Instruction,
  Data,
  DataAddress,
}

const MATCHED_LAYOUT: Layout = {
  instruction: Matched.Instruction,
  data: Matched.Data,
  dataAddress: Matched.DataAddress,
};

function compare(type: number, value: number, reference: number): boolean {
  return type >= 4 && [value === reference, value < reference, value > reference, value !== reference][type - 4];
}

/** Table 8-10: the first, the second, both or either. */
const combine = (choice: number, [a, b]: number[]): boolean => [a, b, a & b, a | b][choice] !== 0;

/** Section 8.2: comparators A to H, their watchpoints and the counters. */
export class Comparators {
  private readonly matched: Int32Array;

  constructor(
    private readonly context: Context,
    private readonly ports: Ports,
  ) {
    this.matched = context.state.words("comparators.matched", MATCHED_LAYOUT);
  }

  get active(): boolean {
    const { registers } = this.context;
    const { LW0EN, LW1EN } = LCTRL2.fields;
    return ((registers.peek(ICTRL) & ANY_TYPE) | (registers.peek(LCTRL2) & (LW0EN.mask | LW1EN.mask))) !== 0;
  }

  /** Starts an instruction. Says whether it takes the instruction breakpoint. */
  beforeInstruction(pc: number, recoverable: boolean): boolean {
    const [a, b, c, d] = [I.CTA, I.CTB, I.CTC, I.CTD].map((type, i) =>
      compare(this.field(type), pc >>> 0, this.context.registers.peek(INSTRUCTION_COMPARATORS[i]) >>> 0),
    );
    // Table 8-8.
    const watchpoints = [
      [false, false, a, a && b][this.field(I.IW0)],
      [false, false, b, a || b][this.field(I.IW1)],
      [false, false, c, c && d][this.field(I.IW2)],
      [false, false, d, c || d][this.field(I.IW3)],
    ];
    this.matched.fill(0);
    this.matched[Matched.Instruction] = watchpoints.reduce((bits, hit, n) => bits | (Number(hit) << n), 0);
    if (!this.unmasked(recoverable)) return false;

    let trapped = watchpoints.some((hit, n) => hit && this.traps(ICTRL, `IW${n}`));
    if (trapped && this.field(I.IIFM)) {
      this.context.registers.setField(I.IIFM, 0);
      trapped = false;
    }
    return this.countDown(COUNTS_INSTRUCTIONS, this.matched[Matched.Instruction]) || trapped;
  }

  /** `comparable` is false for the halves of a double, which no data comparator matches. */
  observe(transfer: Transfer, data: number, comparable: boolean): void {
    const addresses = [0, 1].map((i) => Number(this.addressMatches(i, transfer)));
    const lanes = [0, 1].map((i) => (comparable ? this.dataMatches(i, transfer, data) : 0));
    for (const n of [0, 1]) {
      const option = (name: string): number => this.field(LCTRL2.fields[`LW${n}${name}`]);
      const hit =
        option("EN") &&
        (!option("IADC") || this.matched[Matched.Instruction] & (1 << option("IA"))) &&
        (!option("LADC") || combine(option("LA"), addresses)) &&
        (!option("LDDC") || combine(option("LD"), lanes));
      if (!hit) continue;
      if (this.matched[Matched.Data] === 0) this.matched[Matched.DataAddress] = transfer.address;
      this.matched[Matched.Data] |= 1 << n;
    }
  }

  /** Ends an instruction that completed. Says whether it takes the data breakpoint. */
  afterInstruction(recoverable: boolean): boolean {
    const hits = this.matched[Matched.Data];
    // 8.2.1: a watchpoint pulses its pin as the instruction retires.
    const pulses = this.matched[Matched.Instruction] | (hits << 4);
    for (let n = 0; pulses >> n; n++)
      if (pulses & (1 << n)) for (const level of [true, false]) this.ports.setSignal(`WP${n}`, level);
    if (hits === 0 || !this.unmasked(recoverable)) return false;
    const trapped = [0, 1].some((n) => hits & (1 << n) && this.traps(LCTRL2, `LW${n}`));
    const breaks = this.countDown(COUNTS_DATA, hits) || trapped;
    if (breaks) this.context.registers.set(BAR, this.matched[Matched.DataAddress]);
    return breaks;
  }

  private addressMatches(i: number, { kind, address, size }: Transfer): boolean {
    const direction = this.field([L.CRWE, L.CRWF][i]);
    if (direction >= 2 && (direction === 3) !== (kind === "store")) return false;
    // 8.2.1.2: the address bits below the size of the access are not compared.
    const reference = (this.context.registers.peek(ADDRESS_COMPARATORS[i]) & -size) >>> 0;
    return compare(this.field([L.CTE, L.CTF][i]), address, reference);
  }

  /** The byte lanes, one bit each, of every unit of the compare size that matches. */
  private dataMatches(i: number, { address, size }: Transfer, data: number): number {
    const unit = [4, 4, 2, 1][this.field([L.CSG, L.CSH][i])];
    const leftOut = this.bytesLeftOut([L.CGBMSK, L.CHBMSK][i], unit);
    const kept = [8, 4, 2, 1].reduce((mask, lane) => (mask << 8) | (leftOut & lane ? 0 : 0xff), 0);
    const signed = this.field([L.SUSG, L.SUSH][i]);
    const first = address % 4;
    const word = data << (8 * (4 - size - first));
    const reference = this.context.registers.peek(DATA_COMPARATORS[i]);
    let lanes = 0;
    for (let byte = first; byte + unit <= first + size; byte += unit) {
      const [value, wanted, compared] = [word & kept, reference & kept, kept].map((whole) => {
        const top = whole << (8 * byte);
        return signed ? top >> (32 - 8 * unit) : top >>> (32 - 8 * unit);
      });
      if (compared !== 0 && compare(this.field([L.CTG, L.CTH][i]), value, wanted)) lanes |= ((1 << unit) - 1) << byte;
    }
    return lanes;
  }

  /** A set bit leaves its byte out (Table 8-31); but the examples of 8.2.1.2 use two masks the other way round. */
  private bytesLeftOut(field: Field, unit: number): number {
    const mask = this.field(field);
    if (mask !== 0b1111 && (mask !== 0b0001 || unit !== 1)) return mask;
    const reading = "selects the bytes to compare, as in 8.2.1.2; by Table 8-31 the real chip may leave them out";
    this.context.warn(caution(`${fieldName(field)} = 0b${mask.toString(2).padStart(4, "0")} ${reading}`));
    return ~mask & 15;
  }

  /** 8.2.2.2: software or the development port can enable a watchpoint's trap. */
  private traps({ fields }: Register, watchpoint: string): boolean {
    return (this.field(fields[`S${watchpoint}EN`]) | this.field(fields[`D${watchpoint}EN`])) === 1;
  }

  /** Says whether a counter reached zero. */
  private countDown(source: number, watchpoints: number): boolean {
    const expired = COUNTERS.filter(({ fields: { CNTC, CNTV } }, n) => {
      if (this.field(CNTC) !== source || !(watchpoints & (1 << n)) || this.field(CNTV) === 0) return false;
      this.context.registers.setField(CNTV, this.field(CNTV) - 1);
      return this.field(CNTV) === 0;
    });
    return expired.length > 0;
  }

  private unmasked(recoverable: boolean): boolean {
    return recoverable || this.field(LCTRL2.fields.BRKNOMSK) === 1;
  }

  private field(field: Field): number {
    return this.context.registers.field(field);
  }
}
