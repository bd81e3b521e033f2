import type { Transfer } from "../../core/access";
import { caution } from "../../core/causes";
import type { Context } from "../../core/context";
import type { StateLayout } from "../../core/state";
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
const COMPARE_TYPE_BITS = I.CTA.mask | I.CTB.mask | I.CTC.mask | I.CTD.mask;
/** Values of a counter's CNTC field. */
const COUNTS_INSTRUCTIONS = 1;
const COUNTS_DATA = 2;

/** Indexes into `Comparators.matched`, which describes the current instruction. */
const enum Matched {
  /** One bit for each of the four I-bus watchpoints that has matched. */
  Instruction,
  /** One bit for each of the two L-bus (load/store) watchpoints. */
  Data,
  /** The address of the first access that matched, for BAR. */
  DataAddress,
}

const MATCHED_LAYOUT: StateLayout = {
  instruction: Matched.Instruction,
  data: Matched.Data,
  dataAddress: Matched.DataAddress,
};

/** `type` is a compare-type field such as ICTRL[CTA]: below 4 is off, and 4 to 7 are ==, <, > and !=. */
function compare(type: number, value: number, reference: number): boolean {
  return type >= 4 && [value === reference, value < reference, value > reference, value !== reference][type - 4];
}

/** Table 8-10: `choice` selects the first comparator, the second, their AND or their OR. */
const combine = (choice: number, [a, b]: number[]): boolean => [a, b, a & b, a | b][choice] !== 0;

/**
 * Section 8.2: the on-chip watchpoints and breakpoints, which firmware or a probe programs. Comparators A to D match
 * instruction addresses, E and F data addresses, and G and H data values. Watchpoints combine the comparators, and
 * cause a breakpoint exception either directly or through a counter. The debugger's own breakpoints do not use them.
 */
export class Comparators {
  private readonly matched: Int32Array;

  constructor(
    private readonly context: Context,
    private readonly ports: Ports,
  ) {
    this.matched = context.state.words("comparators.matched", MATCHED_LAYOUT);
  }

  get enabled(): boolean {
    const { registers } = this.context;
    const { LW0EN, LW1EN } = LCTRL2.fields;
    return ((registers.peek(ICTRL) & COMPARE_TYPE_BITS) | (registers.peek(LCTRL2) & (LW0EN.mask | LW1EN.mask))) !== 0;
  }

  /** Call before each instruction. Returns whether it takes the instruction breakpoint exception. */
  beforeInstruction(pc: number, recoverable: boolean): boolean {
    const [a, b, c, d] = [I.CTA, I.CTB, I.CTC, I.CTD].map((type, i) =>
      compare(this.field(type), pc >>> 0, this.context.registers.peek(INSTRUCTION_COMPARATORS[i]) >>> 0),
    );
    // Table 8-8: each IWn field selects nothing (0 or 1), one comparator (2), or a combination of two (3).
    const watchpoints = [
      [false, false, a, a && b][this.field(I.IW0)],
      [false, false, b, a || b][this.field(I.IW1)],
      [false, false, c, c && d][this.field(I.IW2)],
      [false, false, d, c || d][this.field(I.IW3)],
    ];
    this.matched.fill(0);
    this.matched[Matched.Instruction] = watchpoints.reduce((bits, hit, n) => bits | (Number(hit) << n), 0);
    if (!this.areBreakpointsUnmasked(recoverable)) return false;

    let trapped = watchpoints.some((hit, n) => hit && this.isTrapEnabled(ICTRL, `IW${n}`));
    // 8.2.2.3: "ignore first match" lets a debugger continue from a breakpoint.
    if (trapped && this.field(I.IIFM)) {
      this.context.registers.setField(I.IIFM, 0);
      trapped = false;
    }
    // 8.2.2.1: only an instruction that retires is counted. The one that would bring a counter to zero does not retire.
    const counters = this.matchingCounters(COUNTS_INSTRUCTIONS, this.matched[Matched.Instruction]);
    return trapped || counters.some((count) => this.field(count) === 1);
  }

  /**
   * Call for each load or store. `comparable` is false for the halves of a double, which no data comparator matches.
   */
  onAccess(transfer: Transfer, data: number, comparable: boolean): void {
    const addresses = [0, 1].map((i) => Number(this.addressMatches(i, transfer)));
    const lanes = [0, 1].map((i) => (comparable ? this.matchingLanes(i, transfer, data) : 0));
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

  /** Call after an instruction completes. Returns whether it takes the data breakpoint exception. */
  afterInstruction(recoverable: boolean): boolean {
    const hits = this.matched[Matched.Data];
    // 8.2.1: a watchpoint pulses its pin as the instruction retires.
    const pulses = this.matched[Matched.Instruction] | (hits << 4);
    for (let n = 0; pulses >> n; n++)
      if (pulses & (1 << n)) for (const level of [true, false]) this.ports.setSignal(`WP${n}`, level);
    if (pulses === 0 || !this.areBreakpointsUnmasked(recoverable)) return false;
    this.countDown(COUNTS_INSTRUCTIONS, this.matched[Matched.Instruction]);
    const trapped = [0, 1].some((n) => hits & (1 << n) && this.isTrapEnabled(LCTRL2, `LW${n}`));
    const breaks = this.countDown(COUNTS_DATA, hits) || trapped;
    if (breaks) this.context.registers.set(BAR, this.matched[Matched.DataAddress]);
    return breaks;
  }

  private addressMatches(i: number, { kind, address, size }: Transfer): boolean {
    // 0 and 1 match any access, 2 only loads and 3 only stores.
    const direction = this.field([L.CRWE, L.CRWF][i]);
    if (direction >= 2 && (direction === 3) !== (kind === "store")) return false;
    // 8.2.1.2: the address bits below the size of the access are not compared.
    const reference = (this.context.registers.peek(ADDRESS_COMPARATORS[i]) & -size) >>> 0;
    return compare(this.field([L.CTE, L.CTF][i]), address, reference);
  }

  /**
   * Compares each byte, half word or word of the data, as LCTRL1 selects. Returns a bit for each byte lane that
   * matched.
   */
  private matchingLanes(i: number, { address, size }: Transfer, data: number): number {
    const unit = [4, 4, 2, 1][this.field([L.CSG, L.CSH][i])];
    const ignored = this.ignoredBytes([L.CGBMSK, L.CHBMSK][i], unit);
    const comparedBits = [8, 4, 2, 1].reduce((mask, lane) => (mask << 8) | (ignored & lane ? 0 : 0xff), 0);
    const signed = this.field([L.SUSG, L.SUSH][i]);
    const first = address % 4;
    const word = data << (8 * (4 - size - first));
    const reference = this.context.registers.peek(DATA_COMPARATORS[i]);
    let lanes = 0;
    for (let byte = first; byte + unit <= first + size; byte += unit) {
      const [value, wanted, compared] = [word & comparedBits, reference & comparedBits, comparedBits].map((whole) => {
        const top = whole << (8 * byte);
        return signed ? top >> (32 - 8 * unit) : top >>> (32 - 8 * unit);
      });
      if (compared !== 0 && compare(this.field([L.CTG, L.CTH][i]), value, wanted)) lanes |= ((1 << unit) - 1) << byte;
    }
    return lanes;
  }

  /**
   * In a byte mask, a set bit excludes its byte (Table 8-31). The examples in 8.2.1.2 use two particular masks in the
   * opposite sense, so those two are inverted, with a warning.
   */
  private ignoredBytes(field: Field, unit: number): number {
    const mask = this.field(field);
    if (mask !== 0b1111 && (mask !== 0b0001 || unit !== 1)) return mask;
    const reading = "selects the bytes to compare, as in 8.2.1.2; by Table 8-31 the real chip may leave them out";
    this.context.warn(caution(`${fieldName(field)} = 0b${mask.toString(2).padStart(4, "0")} ${reading}`));
    return ~mask & 15;
  }

  /** 8.2.2.2: software or the development port can enable a watchpoint's trap. */
  private isTrapEnabled({ fields }: Register, watchpoint: string): boolean {
    return (this.field(fields[`S${watchpoint}EN`]) | this.field(fields[`D${watchpoint}EN`])) === 1;
  }

  /** Decrements the counters whose watchpoint of the kind `source` has matched. Returns whether one reached zero. */
  private countDown(source: number, watchpoints: number): boolean {
    const counts = this.matchingCounters(source, watchpoints);
    for (const count of counts) this.context.registers.setField(count, this.field(count) - 1);
    return counts.some((count) => this.field(count) === 0);
  }

  /** The CNTV fields of the counters that are above zero, and whose watchpoint of the kind `source` has matched. */
  private matchingCounters(source: number, watchpoints: number): Field[] {
    return COUNTERS.filter(
      ({ fields: { CNTC, CNTV } }, n) => this.field(CNTC) === source && watchpoints & (1 << n) && this.field(CNTV) > 0,
    ).map(({ fields }) => fields.CNTV);
  }

  /** 8.2.4: breakpoints are recognised only while MSR[RI] = 1, unless LCTRL2[BRKNOMSK] is set. */
  private areBreakpointsUnmasked(recoverable: boolean): boolean {
    return recoverable || this.field(LCTRL2.fields.BRKNOMSK) === 1;
  }

  private field(field: Field): number {
    return this.context.registers.field(field);
  }
}
