// The unwinder for code without call frame information, such as assembly or a raw ROM image. It reads the instructions.
import type { Machine } from "../../../emulator/machine";
import { decode } from "../../../emulator/spec/encoding";
import { OPERANDS } from "../../../emulator/spec/operands";
import type { Target } from "../../launch/target";
import { DwarfRegister } from "../../program/dwarf/constants";
import { memoryStorage, readWord, type Storage, UNAVAILABLE, wordStorage } from "../values/storage";
import { type CallerState, isVolatile, tryReadWord, type UnwindResult } from "./abi";
import { controlFlowAt, successors } from "./control-flow";
import type { PhysicalFrame } from "./physical-frame";

const MAX_SEARCHED_INSTRUCTIONS = 4000;
/** A PC that is this far into a function is assumed to be past the prologue. */
export const MAX_PROLOGUE_BYTES = 0x400;
const LR_SPR = 8;
/** The EABI has a function save its return address this far above its caller's stack pointer. */
const LR_SAVE_OFFSET = 4;

/**
 * Executes one path through a function symbolically, without changing the machine. It tracks only the instructions that
 * prologues and epilogues use to save and restore registers. Any other result becomes `UNAVAILABLE`.
 */
class SymbolicState {
  constructor(
    private readonly machine: Machine,
    /** Where each register's value at this point of the path can be found now, by DWARF register number. */
    readonly registers: Storage[],
    /** What the path has stored, by address. */
    private readonly stores = new Map<number, Storage>(),
  ) {}

  fork(): SymbolicState {
    return new SymbolicState(this.machine, [...this.registers], new Map(this.stores));
  }

  stepOverCall(): void {
    for (const register of this.registers.keys()) if (isVolatile(register)) this.registers[register] = UNAVAILABLE;
  }

  execute(word: number): void {
    const { registers } = this;
    const { mnemonic = "", operands = [] } = decode(word) ?? {};
    // The rS, frD and frS fields are in the same bits as rD.
    const rD = OPERANDS.rD.read(word);
    const rA = OPERANDS.rA.read(word);
    const rB = OPERANDS.rB.read(word);
    // (rA|0) + d: the effective address of a load or a store, and also the result of addi.
    const base = rA === 0 ? 0 : tryReadWord(registers[rA]);
    const address = base === undefined ? undefined : (base + OPERANDS.d.read(word)) >>> 0;
    const addressValue = address === undefined ? UNAVAILABLE : wordStorage(() => address);

    if (mnemonic === "lwz" || mnemonic === "lwzu") this.load(rD, 1, address);
    else if (mnemonic === "stw" || mnemonic === "stwu") this.store(rD, 1, address);
    else if (mnemonic === "lmw") this.load(rD, 32 - rD, address);
    else if (mnemonic === "stmw") this.store(rD, 32 - rD, address);
    else if (mnemonic === "lfd") this.load(DwarfRegister.FirstFpr + rD, 1, address);
    else if (mnemonic === "stfd") this.store(DwarfRegister.FirstFpr + rD, 1, address);
    else if (mnemonic === "addi") registers[rD] = addressValue;
    // mr, mflr and mtlr
    else if (mnemonic === "or" && rD === rB) registers[rA] = registers[rD];
    else if (mnemonic === "mfspr" && OPERANDS.SPR.read(word) === LR_SPR) registers[rD] = registers[DwarfRegister.Lr];
    else if (mnemonic === "mtspr" && OPERANDS.SPR.read(word) === LR_SPR) registers[DwarfRegister.Lr] = registers[rD];
    // Any other instruction clobbers its destination.
    else if (operands[0] === OPERANDS.rD) registers[rD] = UNAVAILABLE;
    else if (operands[0] === OPERANDS.frD) registers[DwarfRegister.FirstFpr + rD] = UNAVAILABLE;
    else if (operands[0] === OPERANDS.rA && operands[1] === OPERANDS.rS) registers[rA] = UNAVAILABLE;

    // A load or store with update also writes its address to rA. An indexed address is not tracked.
    if (/^(l|st).*ux?$/.test(mnemonic)) registers[rA] = mnemonic.endsWith("x") ? UNAVAILABLE : addressValue;
  }

  private load(firstRegister: number, count: number, address: number | undefined): void {
    for (let i = 0; i < count; i++)
      this.registers[firstRegister + i] = address === undefined ? UNAVAILABLE : this.memoryAt(address + 4 * i);
  }

  private store(firstRegister: number, count: number, address: number | undefined): void {
    if (address === undefined) return;
    for (let i = 0; i < count; i++) this.stores.set(address + 4 * i, this.registers[firstRegister + i]);
  }

  private memoryAt(address: number): Storage {
    return this.stores.get(address) ?? memoryStorage(this.machine.space, address);
  }
}

/**
 * Searches forward from the frame's PC for a return, depth first, and sees what the code on the way would restore. This
 * needs no symbols, and works whether or not the function has made a stack frame. Undefined if no return is found.
 */
export function unwindByEpilogue({ machine }: Target, frame: PhysicalFrame): UnwindResult | undefined {
  const visited = new Set<number>();
  const worklist = [{ pc: frame.pc, state: new SymbolicState(machine, [...frame.registers]) }];
  for (let next = worklist.pop(); next && visited.size < MAX_SEARCHED_INSTRUCTIONS; next = worklist.pop()) {
    const { pc, state } = next;
    if (visited.has(pc)) continue;
    visited.add(pc);
    const word = machine.peekInstruction(pc) ?? 0;
    const mnemonic = decode(word)?.mnemonic;
    const { isCall } = controlFlowAt(machine, pc);
    if (mnemonic === "rfi") return "rfi";
    if (mnemonic === "bclr" && !isCall) {
      const cfa = tryReadWord(state.registers[DwarfRegister.Sp]);
      const returnAddress = tryReadWord(state.registers[DwarfRegister.Lr]);
      if (cfa !== undefined && returnAddress !== undefined) return { cfa, returnAddress, registers: state.registers };
    }
    if (isCall) state.stepOverCall();
    else state.execute(word);
    // Reversed, so that the fall-through path is popped first.
    const nextPcs = successors(machine, pc).reverse();
    for (const nextPc of nextPcs) worklist.push({ pc: nextPc, state: nextPcs.length > 1 ? state.fork() : state });
  }
  return undefined;
}

/** True for `stwu` or `stwux` on r1, with which a prologue allocates the stack frame and stores the back chain. */
export const allocatesFrame = (word = 0): boolean =>
  /^stwux?$/.test(decode(word)?.mnemonic ?? "") && OPERANDS.rA.read(word) === DwarfRegister.Sp;

/**
 * The fallback for a function that never returns. In the EABI, the word at the stack pointer is the back chain, which
 * is the caller's stack pointer. Early in a function, the frame may not exist yet, and LR may still hold the return
 * address.
 */
export function unwindByBackChain(
  { machine, symbols }: Target,
  { pc, registers }: Pick<PhysicalFrame, "pc" | "registers">,
): CallerState {
  const lr = tryReadWord(registers[DwarfRegister.Lr]);
  // If the function has made no call, the branch before LR is the one that called it, and so gives its start.
  const lastCallTarget = lr === undefined ? undefined : controlFlowAt(machine, (lr - 4) >>> 0).target;
  const symbol = symbols.findByAddress(pc);
  const start = symbol?.isFunction ? symbol.address : lastCallTarget;
  let hasFrame = true;
  let isLrClobbered = true;
  if (lr !== undefined && start !== undefined && pc >= start && pc - start < MAX_PROLOGUE_BYTES) {
    const beforePc = Array.from({ length: (pc - start) / 4 }, (_, i) => start + 4 * i);
    hasFrame = beforePc.some((address) => allocatesFrame(machine.peekInstruction(address)));
    isLrClobbered = lastCallTarget !== start && beforePc.some((address) => controlFlowAt(machine, address).isCall);
  }
  const sp = readWord(registers[DwarfRegister.Sp]);
  const cfa = hasFrame ? readWord(memoryStorage(machine.space, sp)) : sp;
  const returnAddress =
    isLrClobbered || lr === undefined ? readWord(memoryStorage(machine.space, cfa + LR_SAVE_OFFSET)) : lr;
  // Once there is a frame, any register may have been saved somewhere in it and then reused.
  return { cfa, returnAddress, registers: hasFrame ? registers.map(() => UNAVAILABLE) : [...registers] };
}

export function unwindByCodeAnalysis(target: Target, frame: PhysicalFrame): UnwindResult {
  return unwindByEpilogue(target, frame) ?? unwindByBackChain(target, frame);
}
