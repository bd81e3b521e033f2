import { conditionBit, difference, narrowField, setWideField, unpackCr, widened } from "./condition";
import { CYCLE, Exit, type Layout, REFUSED } from "./layout";
import {
  branch,
  type Code,
  f64,
  get,
  i32,
  int,
  type Label,
  rarely,
  set,
  tee,
  Type,
  v128,
  type WasmFunction,
} from "./wasm";

/** A region's locals. The first two are its parameters. */
export const enum Local {
  Label,
  Fuel,
  Address,
  Offset,
  Entry,
  T,
  Stored,
  /** Those of the present zone that have been entered, one bit each. */
  Lines,
  /** What each CR field was last made from, two to a field. */
  Compared,
  Gpr = Compared + 16,
  Fpr = Gpr + 32,
  /** Scratch doubles. */
  X = Fpr + 32,
  Wide = X + 8,
  Vector,
}

export const LOCALS: WasmFunction["locals"] = [
  [Local.Fpr - Local.Address, Type.I32],
  [Local.Wide - Local.Fpr, Type.F64],
  [1, Type.I64],
  [1, Type.V128],
];

/** The end of a region, which returns the local address. */
export const EXIT: Label = {};

/** Plain memory that answers alike throughout, and can be reached without the page table. */
export interface Window {
  /** From an address to its offset in the state. */
  readonly delta: number;
  /** The sum does not wrap round. */
  readonly addsUp: boolean;
  /** That of its pages, less the offset. */
  readonly entry: number;
  /** The addresses that loads have, while no page is watched. */
  readonly start: number;
  readonly length: number;
}

/** Some blocks whose cache lines are settled together: see `zones.ts`. It is also the label of their way out. */
export interface ICacheBatch {
  /** The address of its first group of lines, and that group's offset in the state. */
  readonly address: number;
  readonly offset: number;
  /** The cycles that a miss takes, and that missing every line would. */
  readonly clocks: number;
  worst: number;
}

/** What code is compiled for. */
export interface Assumptions {
  readonly user: boolean;
  readonly hasFpu: boolean;
  readonly cacheOn: boolean;
  readonly serialisation: number;
  readonly window?: Window;
  /** A data breakpoint has cut the window in two. */
  readonly isSplit?: boolean;
  /** Whether the load or store at an address is expected to go outside the window. */
  readonly isFar?: (address: number, kind: "load" | "store") => boolean;
  /** Another memory that such a load is expected to stay in. */
  readonly otherWindow?: (address: number) => Window | undefined;
  /** Someone listens to the register file. */
  readonly reportsRegisters?: boolean;
  /** The cache's burst buffer may be used, so a line may be gone again at once. */
  readonly usesBuffer?: boolean;
  /** The host has a fused multiply-add. */
  readonly fuses?: boolean;
  /** See `zones.ts`. */
  readonly gathersLines?: boolean;
}

/** Gives the code for an instruction, or nothing for a form that is left to the interpreter. */
export type Translation = (emitter: Emitter, word: number) => Code | undefined;

/**
 * Writes one block. A result goes to the CPU's registers at once, unless another replaces it before the block can
 * be left; locals only save reading them again. The block takes its whole cost from the fuel as it starts, and each way out
 * gives back what was not spent.
 */
export class Emitter {
  pc = 0;
  /** The FPRs that are known to hold neither a huge nor a tiny value. */
  readonly ordinary = new Set<number>();
  checkedFpu = false;
  /** A second round of the block may not do as the first: it writes a GPR that it has read, or it reaches a device. */
  varies = false;
  /** What has to come before the present instruction's code: the loads of the registers that it reads. */
  loads: Code[] = [];
  /** The fuel that the instructions so far take. */
  private spent = 0;
  private spentBefore = 0;
  /** The fuel that has to be left over. */
  private readonly least: Code;
  private readonly totals: [list: Code[], make: (total: number) => Code][] = [];
  /** The locals that hold a register, each with the lists of code that have to load it again if it is used. */
  private readonly held = new Map<number, Code[][]>();
  /** The present instruction's stores to GPRs, and the earlier ones that no way out has come after. */
  private readonly stores: [n: number, store: Code[]][] = [];
  private readonly unseen = new Map<number, Code[]>();
  private readonly inputs = new Set<number>();
  private readonly compared = new Map<number, boolean>();

  constructor(
    readonly layout: Layout,
    readonly assumptions: Assumptions,
    readonly zone?: ICacheBatch,
  ) {
    this.least = int((1 + (zone?.worst ?? 0)) * CYCLE);
  }

  begin(pc: number, cycles: number): void {
    this.dropOverwritten();
    this.pc = pc;
    this.loads = [];
    this.spentBefore = this.spent;
    this.spent += cycles * CYCLE + 1;
  }

  /** For an instruction that is not compiled after all. */
  cancel(): void {
    this.spent = this.spentBefore;
  }

  addCycles(cycles: number): void {
    this.spent += cycles * CYCLE;
  }

  /** Gives the block's code, after the check that its fuel will last. */
  finish(start: number, body: Code): Code {
    for (const [list, make] of this.totals) list.push(make(this.spent));
    const short = i32.lt(tee(Local.Fuel, i32.sub(get(Local.Fuel), int(this.spent))), this.least);
    return [rarely(short, this.leaveFor(int(start | Exit.Fuel), i32.add(get(Local.Fuel), int(this.spent)))), body];
  }

  leaveFor(address: Code, fuel = get(Local.Fuel)): Code {
    this.unseen.clear();
    return [set(Local.Fuel, fuel), set(Local.Address, address), branch(this.zone ?? EXIT)];
  }

  /** Leaves the present instruction to the interpreter. It must have changed nothing yet. */
  giveUp(fuel = get(Local.Fuel), exit = Exit.Interpret): Code {
    return this.leaveFor(int(this.pc | exit), i32.add(fuel, this.unspent(this.spentBefore)));
  }

  giveUpIf(condition: Code): Code {
    return rarely(condition, this.giveUp());
  }

  /** Takes fuel that only the run can tell. Nothing may give up after it. */
  charge(fuel: Code): Code {
    return [
      this.giveUpIf(i32.lt(tee(Local.T, i32.sub(get(Local.Fuel), fuel)), this.least)),
      set(Local.Fuel, get(Local.T)),
    ];
  }

  /**
   * `spend` takes the fuel as it stands after the present instruction's own cycles, and gives what is left or refuses.
   * `finish` ends the instruction; the block is then left, unless the fuel still covers the rest of it.
   */
  callOut(spend: (fuel: Code) => Code, finish: () => Code): Code {
    const [fuel, rest] = [get(Local.Fuel), this.unspent(this.spent)];
    const called = this.giveUpIf(i32.eq(tee(Local.T, spend(i32.add(fuel, rest))), int(REFUSED)));
    const code = [called, set(Local.Fuel, i32.sub(get(Local.T), rest)), finish()];
    this.varies = true;
    this.stores.length = 0;
    return [code, rarely(i32.lt(fuel, this.least), this.leaveFor(int((this.pc + 4) | Exit.Fuel), i32.add(fuel, rest)))];
  }

  /** Before a taken branch, which costs a cycle more. */
  settle(): Code {
    this.unseen.clear();
    return set(Local.Fuel, i32.add(get(Local.Fuel), this.unspent(this.spent + CYCLE)));
  }

  /** Starts with the registers that another has used so far, and gives the code that loads them. */
  takeOver(other: Emitter): Code {
    for (const local of other.held.keys())
      if (local < Local.Fpr) this.gpr(local - Local.Gpr);
      else this.fpr(local - Local.Fpr);
    return this.loads;
  }

  /** Code to follow a call, which no local but the fuel need outlive. */
  afterCall(): Code {
    const reloads: Code[] = [];
    for (const lists of this.held.values()) lists.push(reloads);
    this.compared.clear();
    return reloads;
  }

  gpr(n: number): Code {
    return this.read(Local.Gpr + n, i32.load(this.layout.gpr(n)));
  }

  gprOrZero(n: number): Code {
    return n === 0 ? int(0) : this.gpr(n);
  }

  fpr(n: number): Code {
    return this.read(Local.Fpr + n, f64.load(this.layout.cpu.fpr.byteOffset + 8 * n));
  }

  setGpr(n: number, value: Code): Code {
    this.held.set(Local.Gpr + n, []);
    this.varies ||= this.inputs.has(Local.Gpr + n);
    const store = [i32.store(this.layout.gpr(n), get(Local.Gpr + n))];
    this.stores.push([n, store]);
    return [set(Local.Gpr + n, value), store];
  }

  setFourGprs(first: number, words: Code): Code {
    for (let n = first; n < first + 4; n++) this.held.delete(Local.Gpr + n);
    return v128.store(this.layout.gpr(first), words, int(0));
  }

  setFpr(n: number, value: Code, isOrdinary = false): Code {
    this.held.set(Local.Fpr + n, []);
    if (isOrdinary) this.ordinary.add(n);
    else this.ordinary.delete(n);
    return f64.store(this.layout.cpu.fpr.byteOffset + 8 * n, tee(Local.Fpr + n, value));
  }

  slot(slot: number): Code {
    return i32.load(this.layout.slot(slot));
  }

  setSlot(slot: number, value: Code): Code {
    return i32.store(this.layout.slot(slot), value);
  }

  /** Writes a GPR, and CR0 too if the low bit of `word` is set. */
  result(word: number, n: number, value: Code): Code {
    const write = this.setGpr(n, value);
    return word & 1 ? [write, this.compare(0, get(Local.Gpr + n), int(0), true)] : write;
  }

  compare(field: number, a: Code, b: Code, signed: boolean): Code {
    const operands = [set(Local.Compared + 2 * field, a), set(Local.Compared + 2 * field + 1, b)];
    this.compared.set(field, signed);
    return [operands, setWideField(this.layout, field, difference(...this.operandsOf(field), signed))];
  }

  /** Its four bits. */
  crField(field: number): Code {
    return narrowField(this.layout, field, Local.Wide);
  }

  setCrField(field: number, value: Code): Code {
    this.compared.delete(field);
    return setWideField(this.layout, field, widened(this.layout, value));
  }

  /** From a whole CR. */
  setCrFields(fields: readonly number[], cr: Code): Code {
    for (const field of fields) this.compared.delete(field);
    return unpackCr(this.layout, cr, fields, Local.T);
  }

  /** 0 or 1. */
  crBit(bit: number): Code {
    const [field, which] = [bit >> 2, bit & 3];
    const signed = this.compared.get(field);
    if (signed === undefined || which === 3) return conditionBit(this.layout, bit);
    const relation = [signed ? i32.lt : i32.ltU, signed ? i32.gt : i32.gtU, i32.eq][which];
    return relation(...this.operandsOf(field));
  }

  private dropOverwritten(): void {
    for (const [n, store] of this.stores.splice(0)) {
      this.unseen.get(n)?.pop();
      this.unseen.set(n, store);
    }
  }

  private operandsOf(field: number): [Code, Code] {
    return [get(Local.Compared + 2 * field), get(Local.Compared + 2 * field + 1)];
  }

  private unspent(spent: number): Code {
    const list: Code[] = [];
    this.totals.push([list, (total) => int(total - spent)]);
    return list;
  }

  private read(local: number, load: Code): Code {
    const lists = this.held.get(local);
    this.held.set(local, []);
    for (const list of lists ?? []) list.push(set(local, load));
    if (!lists) {
      this.loads.push(set(local, load));
      this.inputs.add(local);
    }
    return get(local);
  }
}
