// Translates a region into one WebAssembly function. jit.ts defines regions, blocks and fuel, and icache-batch.ts
// defines I-cache batches. The function has this shape:
//
//   function (blockLabel, fuel):
//     loop dispatch:
//       the blocks, entered at blockLabel (control-flow.ts)
//       for each I-cache batch: commit it, and go to EXIT
//       EXIT: if the entry table maps `address` to a block of this region, go to dispatch
//     store the fuel, and return `address`
import { BRANCHES } from "../../rcpu/instructions/branch";
import { fetchClocks, Page } from "../../siu/page-table";
import { decode } from "../../spec/encoding";
import type { Instruction } from "../../spec/instructions";
import { ControlFlow } from "./control-flow";
import { commitBatch, Emitter, EXIT, type ICacheBatch, Local, LOCALS } from "./emitter";
import { assignBatches } from "./icache-batch";
import { enterLine } from "./icache-check";
import { isPollingInstruction } from "./idle-loops";
import { entryOffset, Exit, type Layout, Slot } from "./layout";
import { type Region, TRANSLATIONS } from "./region";
import { predictReturns } from "./return-prediction";
import { isUnconditional, type Jump, translateBranch } from "./translate/branch";
import { guardStackChange } from "./translate/stack-pointer";
import {
  block,
  branch,
  type Code,
  get,
  i32,
  int,
  type Label,
  loop,
  ret,
  set,
  switchBlocks,
  tee,
  type WasmFunction,
  when,
} from "./wasm";

/** A block's "index" is its position in `Region.blockStarts`. Its "label" is its position in the generated code. */
export class Translator {
  private readonly indexByAddress: ReadonlyMap<number, number>;
  /** The I-cache batch of each block, by index. */
  private readonly batches: readonly (ICacheBatch | undefined)[];
  private readonly flow: ControlFlow;
  private readonly likelyReturnAddresses: (pc: number) => readonly number[];

  constructor(
    private readonly region: Region,
    private readonly layout: Layout,
  ) {
    this.indexByAddress = new Map(region.blockStarts.map((address, index) => [address, index]));
    this.batches = region.context.assumptions.batchesICache ? assignBatches(region) : [];
    this.flow = new ControlFlow(region.blockStarts.length);
    this.likelyReturnAddresses = predictReturns(region.instructions);
  }

  /** `regionIndex` is the function's index in the code cache. `entryAddresses` has each block's address, by label. */
  translate(regionIndex: number): { wasm: WasmFunction; entryAddresses: number[] } {
    const { layout } = this;
    const { blockStarts, msrFlags } = this.region;
    const { code, order } = this.flow.join(blockStarts.map((_, index) => this.translateBlock(index)));

    const batches = [...new Set(this.batches)].filter((batch) => batch !== undefined);
    const batchExits = batches.map((batch) => [commitBatch(batch), branch(EXIT)]);

    const dispatch: Label = {};
    const target = get(Local.Address);
    // An address with low bits set carries an `Exit` reason, and must go back to the caller.
    const isPlainJump = i32.eqz(i32.and(target, int(3)));
    const hasEntry = i32.eq(
      i32.load(layout.entryTable, tee(Local.Temp, entryOffset(target))),
      i32.or(target, int(msrFlags)),
    );
    // An entry's second word is `regionIndex << 16 | blockLabel`.
    const isInThisRegion = i32.ltU(
      tee(Local.BlockLabel, i32.sub(i32.load(layout.entryTable + 4, get(Local.Temp)), int(regionIndex << 16))),
      int(blockStarts.length),
    );
    // All exits share one epilogue inside the loop: V8 is very slow to allocate registers for a loop with many exits.
    const epilogue = when(isPlainJump, when(hasEntry, when(isInThisRegion, branch(dispatch))));
    const body = [
      loop(dispatch, block(EXIT, switchBlocks(code, batches, batchExits)), epilogue),
      i32.store(layout.slot(Slot.Fuel), get(Local.Fuel)),
      ret(target),
    ];
    return { wasm: { parameters: 2, locals: LOCALS, body }, entryAddresses: order.map((index) => blockStarts[index]) };
  }

  /** Jumps from the block with index `from` to a guest address; or without `target`, to the one in `Local.Address`. */
  private jumpTo(e: Emitter, from: number, target?: number): Code {
    const { indexByAddress, batches } = this;
    if (target === undefined) {
      const jumpIfEqual = (address: number): Code =>
        indexByAddress.has(address)
          ? when(i32.eq(get(Local.Address), int(address)), this.jumpTo(e, from, address))
          : [];
      return [this.likelyReturnAddresses(e.pc).map(jumpIfEqual), branch(e.batch ?? EXIT)];
    }
    const to = indexByAddress.get(target);
    if (to === undefined) return e.exitTo(int(target));
    return [e.batch && batches[to] !== e.batch ? commitBatch(e.batch) : [], this.flow.jump(from, to)];
  }

  /** Translates one block. If it branches to its own start, this is the first iteration; see `translateLoop`. */
  private translateBlock(index: number): Code {
    const { blockStarts, instructions, context } = this.region;
    const start = blockStarts[index];
    const e = this.createEmitter(index);
    // The loop has no I-cache checks, so the first iteration must have fetched every line of the block.
    const isAtLastInstruction = (): boolean => this.indexByAddress.has(e.pc + 4) || !instructions.has(e.pc + 4);
    const jump: Jump = (target) =>
      target === start && isAtLastInstruction() && !context.assumptions.mayUseBurstBuffer
        ? this.translateLoop(index, e)
        : this.jumpTo(e, index, target);
    return e.finish(start, this.translateInstructions(e, start, jump, true));
  }

  /**
   * The second and later iterations of a one-block loop. Its lines are now the most recently used of their sets, so it
   * needs no I-cache checks, and its registers stay in locals.
   */
  private translateLoop(index: number, firstIteration: Emitter): Code {
    const start = this.region.blockStarts[index];
    if (!firstIteration.variesPerIteration && this.onlyPolls(start, firstIteration.pc))
      return this.translateIdleLoop(index);
    const e = this.createEmitter(index);
    const repeat: Label = {};
    const loads = e.preloadRegistersOf(firstIteration);
    const jump: Jump = (target) => (target === start ? branch(repeat) : this.jumpTo(e, index, target));
    return [loads, loop(repeat, e.finish(start, this.translateInstructions(e, start, jump, false)))];
  }

  private onlyPolls(first: number, last: number): boolean {
    for (let pc = first; pc <= last; pc += 4)
      if (!isPollingInstruction(this.region.instructions.get(pc)?.word ?? 0)) return false;
    return true;
  }

  /**
   * The second iteration of a loop that only polls. If this one branches back too, so will every later one, so the code
   * exits and reports the cost of an iteration. `Local.BlockLabel` is borrowed to hold the fuel at the top.
   */
  private translateIdleLoop(index: number): Code {
    const start = this.region.blockStarts[index];
    const e = this.createEmitter(index);
    const exitAsIdle = (): Code => [
      e.setSlot(Slot.IdleIterationFuel, i32.sub(get(Local.BlockLabel), get(Local.Fuel))),
      e.exitTo(int(start | Exit.OutOfFuel)),
    ];
    const jump: Jump = (target) => (target === start ? exitAsIdle() : this.jumpTo(e, index, target));
    return [set(Local.BlockLabel, get(Local.Fuel)), e.finish(start, this.translateInstructions(e, start, jump, false))];
  }

  /**
   * Translates from `start` up to the next block, an unconditional branch or an instruction that must be interpreted.
   */
  private translateInstructions(e: Emitter, start: number, jump: Jump, checksICache: boolean): Code {
    const { region } = this;
    const { cacheOn, serialisationClocks } = e.assumptions;
    const code: Code[] = [];
    for (let pc = start; ; pc = (pc + 4) >>> 0) {
      const fetched = region.instructions.get(pc);
      if (!fetched || (pc !== start && this.indexByAddress.has(pc))) return [code, jump(pc)];
      const { word, pageEntry, offset } = fetched;
      const instruction = decode(word);
      const isCached = cacheOn && (pageEntry & Page.Uncached) === 0;
      e.beginInstruction(pc, fetched.issueClocks + serialisationClocks + (isCached ? 0 : fetchClocks(pageEntry)));
      e.divideOverlap = fetched.divideOverlap;

      if (!instruction || !region.mayCompile(instruction, fetched)) break;
      if (checksICache && isCached && (pc === start || pc % 16 === 0)) code.push(enterLine(e, pageEntry, offset));
      const guard = guardStackChange(e, word, region.context.cpu.tasks.popLimitOffset);
      const translated = translateInstruction(e, instruction, word, jump);
      if (translated === undefined) break;
      code.push(e.registerLoads, guard, translated);
      if (instruction.mnemonic in BRANCHES && isUnconditional(instruction, word)) return code;
    }
    e.cancelInstruction();
    return [code, e.bailOut()];
  }

  private createEmitter(index: number): Emitter {
    return new Emitter(this.layout, this.region.context.assumptions, this.batches[index]);
  }
}

function translateInstruction(e: Emitter, instruction: Instruction, word: number, jump: Jump): Code | undefined {
  if (instruction.mnemonic in BRANCHES) return translateBranch(e, instruction, word, jump);
  return TRANSLATIONS[instruction.mnemonic]?.(e, word);
}
