// The context in which one block is translated. The translations in translate/ reach guest registers, charge cycles and
// bail out through an `Emitter`, which keeps the block's register cache and its fuel account.
import type { Assumptions } from "./assumptions";
import { CrBit, readCrBit, readCrField, storeWideField, unpackCr, wideComparison, widenField } from "./condition";
import { Exit, FUEL_PER_CYCLE, Helper, type Layout, REFUSED } from "./layout";
import {
  branch,
  call,
  type Code,
  f64,
  get,
  i32,
  ifUnlikely,
  int,
  type Label,
  set,
  tee,
  Type,
  v128,
  type WasmFunction,
} from "./wasm";

/** The locals of a region's function. The first two are its parameters. */
export const enum Local {
  /** The label of the block to enter: see control-flow.ts. */
  BlockLabel,
  Fuel,
  /** The effective address of a load or store, the target of an indirect branch, or the address to exit with. */
  Address,
  /** For a load or store: the offset of its data in the state, its page-table entry, and the value to store. */
  Offset,
  PageEntry,
  Temp,
  StoreValue,
  /** One bit for each line of the current I-cache batch that has been entered. */
  EnteredLines,
  /** The two operands of the last compare into each CR field. */
  CompareOperands,
  /** Cached copies of the guest's registers. */
  Gpr = CompareOperands + 16,
  Fpr = Gpr + 32,
  /** Eight scratch doubles. */
  TempF64 = Fpr + 32,
  TempI64 = TempF64 + 8,
  TempV128,
}

export const LOCALS: WasmFunction["locals"] = [
  [Local.Fpr - Local.Address, Type.I32],
  [Local.TempI64 - Local.Fpr, Type.F64],
  [1, Type.I64],
  [1, Type.V128],
];

/** The label of a region's epilogue, which goes on to the address in `Local.Address`. */
export const EXIT: Label = {};

/**
 * Consecutive blocks whose I-cache accesses are committed together: see icache-batch.ts. The object is also the label
 * of the code that commits the batch and then goes to `EXIT`.
 */
export interface ICacheBatch {
  /** The guest address of the batch's first group of four lines, and that group's offset in the state. */
  readonly address: number;
  readonly offset: number;
  readonly missCycles: number;
  /** The cost if every line of the batch misses. */
  worstCaseCycles: number;
}

/** Calls the helper that applies `Local.EnteredLines` to the I-cache and charges for the misses. */
export function commitBatch({ address, offset, missCycles }: ICacheBatch): Code {
  const fuel = call(
    Helper.CommitBatch,
    get(Local.Fuel),
    get(Local.EnteredLines),
    int(address),
    int(offset),
    int(missCycles * FUEL_PER_CYCLE),
  );
  return [set(Local.Fuel, fuel), set(Local.EnteredLines, int(0))];
}

/** Returns the code for an instruction word, or undefined for a form that is left to the interpreter. */
export type Translation = (emitter: Emitter, word: number) => Code | undefined;

/**
 * The register cache is write-through: a result goes both to a local and to the state, so an exit has nothing to flush.
 * A store to a GPR is removed if another overwrites it with no exit in between.
 *
 * Several methods return a list that is filled in or emptied later, once the rest of the block is known. The methods
 * also update the emitter's records, so call them in the order in which their code will run.
 */
export class Emitter {
  /** The address of the instruction that is being translated. */
  pc = 0;
  /** If that instruction is a divide, the clocks of it that later instructions fill. */
  divideOverlap = 0;
  /** Loads of the registers that the current instruction is the first to read. They must precede its code. */
  registerLoads: Code[] = [];
  /** The FPRs that are known to hold an ordinary value: see translate/floating-point.ts. */
  readonly ordinaryFprs = new Set<number>();
  /** The block has already tested `Slot.FastFpuAllowed`. */
  hasCheckedFpscr = false;
  /** Running the block again may give another result: it writes a GPR that is one of its inputs, or calls out. */
  variesPerIteration = false;

  /** The fuel that the block takes up to the end, and up to the start, of the current instruction. */
  private cost = 0;
  private costBefore = 0;
  /** The fuel that must remain after the block: one cycle, plus the worst case of the I-cache batch. */
  private readonly fuelReserve: Code;
  /** Constants that `finish` fills in, each with the block's total cost minus `spent`. */
  private readonly refunds: { placeholder: Code[]; spent: number }[] = [];

  /** The locals that cache a register. Each maps to the `afterCall` lists that must reload it, if it is read again. */
  private readonly cachedRegisters = new Map<number, Code[][]>();
  /** The locals of the registers that the block read before it wrote them. */
  private readonly inputs = new Set<number>();
  /** The current instruction's stores to GPRs. */
  private readonly currentStores: [gpr: number, store: Code[]][] = [];
  /** By GPR, the earlier stores that no exit has followed yet. */
  private readonly removableStores = new Map<number, Code[]>();
  /** The CR fields whose `Local.CompareOperands` are valid, each with whether the compare was signed. */
  private readonly comparedFields = new Map<number, boolean>();

  constructor(
    readonly layout: Layout,
    readonly assumptions: Assumptions,
    readonly batch?: ICacheBatch,
  ) {
    this.fuelReserve = int((1 + (batch?.worstCaseCycles ?? 0)) * FUEL_PER_CYCLE);
  }

  // Fuel and exits

  beginInstruction(pc: number, cycles: number): void {
    this.removeDeadStores();
    this.pc = pc;
    this.registerLoads = [];
    this.costBefore = this.cost;
    this.cost += cycles * FUEL_PER_CYCLE + 1;
  }

  /** Takes back the cost of the current instruction, which turned out to have no translation. */
  cancelInstruction(): void {
    this.cost = this.costBefore;
  }

  /** Adds cycles that are known at compile time to the current instruction. */
  addCycles(cycles: number): void {
    this.cost += cycles * FUEL_PER_CYCLE;
  }

  /** Returns the whole block: a prologue that takes its cost from the fuel or else exits to `start`, then `body`. */
  finish(start: number, body: Code): Code {
    for (const { placeholder, spent } of this.refunds) placeholder.push(int(this.cost - spent));
    const isShort = i32.lt(tee(Local.Fuel, i32.sub(get(Local.Fuel), int(this.cost))), this.fuelReserve);
    const exit = this.exitTo(int(start | Exit.OutOfFuel), i32.add(get(Local.Fuel), int(this.cost)));
    return [ifUnlikely(isShort, exit), body];
  }

  /** Leaves the region. `address` has an `Exit` in its low bits. */
  exitTo(address: Code, fuel = get(Local.Fuel)): Code {
    this.removableStores.clear();
    return [set(Local.Fuel, fuel), set(Local.Address, address), branch(this.batch ?? EXIT)];
  }

  /** Exits so that the interpreter runs the current instruction, which must not have changed any guest state yet. */
  bailOut(exit = Exit.Interpret, fuel = get(Local.Fuel)): Code {
    return this.exitTo(int(this.pc | exit), i32.add(fuel, this.refundAfter(this.costBefore)));
  }

  bailOutIf(condition: Code): Code {
    return ifUnlikely(condition, this.bailOut());
  }

  /**
   * Takes an amount of fuel that is known only at run time, or bails out if too little would remain. This must be the
   * instruction's last bail-out, since a later one would not refund the amount.
   */
  chargeFuel(fuel: Code): Code {
    return [
      this.bailOutIf(i32.lt(tee(Local.Temp, i32.sub(get(Local.Fuel), fuel)), this.fuelReserve)),
      set(Local.Fuel, get(Local.Temp)),
    ];
  }

  /**
   * Calls a helper that needs the exact time and may end the burst. `callHelper` receives the fuel as it stands after
   * the current instruction's own cycles, and its code yields the fuel that remains, or `REFUSED` to bail out.
   * `complete` emits the rest of the instruction. The block then exits, unless the fuel still covers its remaining
   * instructions.
   */
  callOut(callHelper: (fuel: Code) => Code, complete: () => Code): Code {
    const fuel = get(Local.Fuel);
    const restOfBlock = this.refundAfter(this.cost);
    const exactFuel = i32.add(fuel, restOfBlock);
    const code = [
      this.bailOutIf(i32.eq(tee(Local.Temp, callHelper(exactFuel)), int(REFUSED))),
      set(Local.Fuel, i32.sub(get(Local.Temp), restOfBlock)),
      complete(),
    ];
    this.variesPerIteration = true;
    // An exit follows this instruction's stores, so they must never be removed.
    this.currentStores.length = 0;
    const exit = this.exitTo(int((this.pc + 4) | Exit.OutOfFuel), exactFuel);
    return [code, ifUnlikely(i32.lt(fuel, this.fuelReserve), exit)];
  }

  /** Refunds the instructions that a taken branch skips, and charges the branch's extra cycle. */
  chargeTakenBranch(): Code {
    this.removableStores.clear();
    return set(Local.Fuel, i32.add(get(Local.Fuel), this.refundAfter(this.cost + FUEL_PER_CYCLE)));
  }

  // Registers

  /** Caches every register that `other` has cached, and returns the loads. A loop hoists its loads this way. */
  preloadRegistersOf(other: Emitter): Code {
    for (const local of other.cachedRegisters.keys())
      if (local < Local.Fpr) this.gpr(local - Local.Gpr);
      else this.fpr(local - Local.Fpr);
    return this.registerLoads;
  }

  /**
   * Returns code to put after a rarely made call. It reloads the cached registers that the block goes on to read, so
   * that only the fuel is live across the call and the host need not spill the others.
   */
  afterCall(): Code {
    const reloads: Code[] = [];
    for (const reloadLists of this.cachedRegisters.values()) reloadLists.push(reloads);
    this.comparedFields.clear();
    return reloads;
  }

  gpr(n: number): Code {
    return this.readRegister(Local.Gpr + n, i32.load(this.layout.gpr(n)));
  }

  /** The manual's (rA|0). */
  gprOrZero(n: number): Code {
    return n === 0 ? int(0) : this.gpr(n);
  }

  fpr(n: number): Code {
    return this.readRegister(Local.Fpr + n, f64.load(this.layout.fpr(n)));
  }

  setGpr(n: number, value: Code): Code {
    this.cachedRegisters.set(Local.Gpr + n, []);
    this.variesPerIteration ||= this.inputs.has(Local.Gpr + n);
    const store = [i32.store(this.layout.gpr(n), get(Local.Gpr + n))];
    this.currentStores.push([n, store]);
    return [set(Local.Gpr + n, value), store];
  }

  /** Writes a vector to four consecutive GPRs, bypassing the register cache. */
  setFourGprs(first: number, words: Code): Code {
    for (let n = first; n < first + 4; n++) this.cachedRegisters.delete(Local.Gpr + n);
    return v128.store(this.layout.gpr(first), words, int(0));
  }

  setFpr(n: number, value: Code, isOrdinary = false): Code {
    this.cachedRegisters.set(Local.Fpr + n, []);
    if (isOrdinary) this.ordinaryFprs.add(n);
    else this.ordinaryFprs.delete(n);
    return f64.store(this.layout.fpr(n), tee(Local.Fpr + n, value));
  }

  /** Writes a GPR, and CR0 too if the Rc bit of `word` is set. */
  setResult(word: number, n: number, value: Code): Code {
    const write = this.setGpr(n, value);
    return word & 1 ? [write, this.compare(0, get(Local.Gpr + n), int(0), true)] : write;
  }

  slot(slot: number): Code {
    return i32.load(this.layout.slot(slot));
  }

  setSlot(slot: number, value: Code): Code {
    return i32.store(this.layout.slot(slot), value);
  }

  // The condition register: see condition.ts

  /** Sets a CR field by comparing two words. */
  compare(field: number, a: Code, b: Code, signed: boolean): Code {
    const local = Local.CompareOperands + 2 * field;
    this.comparedFields.set(field, signed);
    const wide = wideComparison(...this.compareOperands(field), signed);
    return [set(local, a), set(local + 1, b), storeWideField(this.layout, field, wide)];
  }

  /** The four bits of a CR field. */
  crField(field: number): Code {
    return readCrField(this.layout, field, Local.TempI64);
  }

  setCrField(field: number, value: Code): Code {
    this.comparedFields.delete(field);
    return storeWideField(this.layout, field, widenField(this.layout, value));
  }

  /** Copies some fields from a 32-bit CR. */
  setCrFields(fields: readonly number[], cr: Code): Code {
    for (const field of fields) this.comparedFields.delete(field);
    return unpackCr(this.layout, cr, fields, Local.Temp);
  }

  /** A bit of CR, as 0 or 1. After a compare in the same block, this compares the operands directly. */
  crBit(bit: number): Code {
    const field = bit >> 2;
    const which: CrBit = bit & 3;
    const signed = this.comparedFields.get(field);
    if (signed === undefined || which === CrBit.So) return readCrBit(this.layout, bit);
    const relation = [signed ? i32.lt : i32.ltU, signed ? i32.gt : i32.gtU, i32.eq][which];
    return relation(...this.compareOperands(field));
  }

  private compareOperands(field: number): [Code, Code] {
    return [get(Local.CompareOperands + 2 * field), get(Local.CompareOperands + 2 * field + 1)];
  }

  /** Empties the earlier stores that the instruction just translated has overwritten. */
  private removeDeadStores(): void {
    for (const [n, store] of this.currentStores.splice(0)) {
      this.removableStores.get(n)?.pop();
      this.removableStores.set(n, store);
    }
  }

  /** The fuel to give back if the block is left when only `spent` of its cost has been used. */
  private refundAfter(spent: number): Code {
    const placeholder: Code[] = [];
    this.refunds.push({ placeholder, spent });
    return placeholder;
  }

  private readRegister(local: number, load: Code): Code {
    const reloadLists = this.cachedRegisters.get(local);
    this.cachedRegisters.set(local, []);
    if (reloadLists) {
      for (const reloads of reloadLists) reloads.push(set(local, load));
    } else {
      this.registerLoads.push(set(local, load));
      this.inputs.add(local);
    }
    return get(local);
  }
}
