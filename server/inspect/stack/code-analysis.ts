import type { Machine } from "../../../emulator/machine";
import { decode } from "../../../emulator/spec/encoding";
import { OPERANDS } from "../../../emulator/spec/operands";
import type { Target } from "../../launch/target";
import { Dwarf } from "../../program/dwarf/constants";
import { inMemory, inWord, NOWHERE, type Storage, wordIn } from "../values/storage";
import { isVolatile, knownWord, type Unwound } from "./abi";
import type { Activation } from "./physical-frame";
import { flowAt, successors } from "./control-flow";

const LONGEST_SEARCH = 4000;
const LONGEST_PROLOGUE = 0x400;
const LR_SPR = 8;

/** One way through the rest of a function, as far as it moves registers to and from the stack. */
class Path {
  constructor(
    private readonly machine: Machine,
    readonly registers: Storage[],
    private readonly stored = new Map<number, Storage>(),
  ) {}

  fork(): Path {
    return new Path(this.machine, [...this.registers], new Map(this.stored));
  }

  obey(word: number, isCall: boolean): void {
    const { registers } = this;
    if (isCall) return registers.forEach((_, n) => isVolatile(n) && (registers[n] = NOWHERE));
    const { mnemonic = "", operands = [] } = decode(word) ?? {};
    const [d, a, b] = [OPERANDS.rD.read(word), OPERANDS.rA.read(word), OPERANDS.rB.read(word)];
    const base = a === 0 ? 0 : knownWord(registers[a]);
    const address = base === undefined ? undefined : (base + OPERANDS.d.read(word)) >>> 0;
    const sum = address === undefined ? NOWHERE : inWord(() => address);
    const move = (from: number, count: number, offset = 0): void => {
      for (let i = 0; i < count; i++) {
        const at = address === undefined ? undefined : address + 4 * i;
        if (mnemonic.startsWith("l"))
          registers[offset + from + i] =
            at === undefined ? NOWHERE : (this.stored.get(at) ?? inMemory(this.machine.space, at));
        else if (at !== undefined) this.stored.set(at, registers[offset + from + i]);
      }
    };
    if (/^(lwz|stw)u?$/.test(mnemonic)) move(d, 1);
    else if (mnemonic === "lmw" || mnemonic === "stmw") move(d, 32 - d);
    else if (mnemonic === "lfd" || mnemonic === "stfd") move(d, 1, Dwarf.FirstFpr);
    else if (mnemonic === "addi") registers[d] = sum;
    else if (mnemonic === "or" && d === b) registers[a] = registers[d];
    else if (mnemonic === "mfspr" && OPERANDS.SPR.read(word) === LR_SPR) registers[d] = registers[Dwarf.Lr];
    else if (mnemonic === "mtspr" && OPERANDS.SPR.read(word) === LR_SPR) registers[Dwarf.Lr] = registers[d];
    else if (operands[0] === OPERANDS.rD) registers[d] = NOWHERE;
    else if (operands[0] === OPERANDS.frD) registers[Dwarf.FirstFpr + d] = NOWHERE;
    else if (operands[0] === OPERANDS.rA && operands[1] === OPERANDS.rS) registers[a] = NOWHERE;
    if (/^(l|st).*ux?$/.test(mnemonic)) registers[a] = mnemonic.endsWith("x") ? NOWHERE : sum;
  }
}

/** Follows the code from here to a return, and sees what it would restore. That needs no symbol, and no frame. */
function byEpilogue({ machine }: Target, activation: Activation): Unwound | "handler" | undefined {
  const seen = new Set<number>();
  const waiting = [{ pc: activation.pc, path: new Path(machine, [...activation.registers]) }];
  for (let next = waiting.pop(); next && seen.size < LONGEST_SEARCH; next = waiting.pop()) {
    const { pc, path } = next;
    if (seen.has(pc)) continue;
    seen.add(pc);
    const word = machine.peekInstruction(pc) ?? 0;
    const mnemonic = decode(word)?.mnemonic;
    const { calls } = flowAt(machine, pc);
    if (mnemonic === "rfi") return "handler";
    if (mnemonic === "bclr" && !calls) {
      const [cfa, returnAddress] = [Dwarf.Sp, Dwarf.Lr].map((n) => knownWord(path.registers[n]));
      if (cfa !== undefined && returnAddress !== undefined) return { cfa, returnAddress, registers: path.registers };
    }
    path.obey(word, calls);
    const onward = successors(machine, pc).reverse();
    for (const address of onward) waiting.push({ pc: address, path: onward.length > 1 ? path.fork() : path });
  }
  return undefined;
}

/** For a function that never returns: the EABI's back chain, less what the prologue has yet to do. */
function byBackChain({ machine, symbols }: Target, { pc, registers }: Activation): Unwound {
  const link = knownWord(registers[Dwarf.Lr]);
  const called = link === undefined ? undefined : flowAt(machine, (link - 4) >>> 0).target;
  const symbol = symbols.holding(pc);
  const start = symbol?.isFunction ? symbol.address : called;
  let [hasFrame, hasCalled] = [true, true];
  if (link !== undefined && start !== undefined && pc >= start && pc - start < LONGEST_PROLOGUE) {
    const before = Array.from({ length: (pc - start) / 4 }, (_, i) => start + 4 * i);
    const makesFrame = (word = 0): boolean =>
      /^stwux?$/.test(decode(word)?.mnemonic ?? "") && OPERANDS.rA.read(word) === 1;
    hasFrame = before.some((address) => makesFrame(machine.peekInstruction(address)));
    hasCalled = called !== start && before.some((address) => flowAt(machine, address).calls);
  }
  const stack = wordIn(registers[Dwarf.Sp]);
  const cfa = hasFrame ? wordIn(inMemory(machine.space, stack)) : stack;
  const returnAddress = hasCalled || link === undefined ? wordIn(inMemory(machine.space, cfa + 4)) : link;
  return { cfa, returnAddress, registers: hasFrame ? registers.map(() => NOWHERE) : [...registers] };
}

/** For code with no frame information. */
export function unwindByCode(target: Target, activation: Activation): Unwound | "handler" {
  return byEpilogue(target, activation) ?? byBackChain(target, activation);
}
