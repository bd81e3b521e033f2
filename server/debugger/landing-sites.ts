// Finds where a call can come back to without returning. A landing is the CPU's being in a function that is on the
// stack already, with that frame's stack pointer. To keep a step at full speed, only some addresses are watched.
//
// A jump can land only in a frame whose stack pointer has been saved. If a callee saves it, as `setjmp` does and any
// callee through a pointer may, the landing is just after that call. If the function saves it itself, as for
// `__builtin_setjmp`, the landing can be after any branch. A C++ exception lands after a call to `__cxa_begin_catch`.
import { decode } from "../../emulator/spec/encoding";
import { OPERANDS } from "../../emulator/spec/operands";
import { tryReadWord } from "../inspect/stack/abi";
import { controlFlowAt, reachableFrom } from "../inspect/stack/control-flow";
import { PhysicalFrame } from "../inspect/stack/physical-frame";
import type { Target } from "../launch/target";
import { DwarfRegister } from "../program/dwarf/constants";
import { type AddressRange, rangesOf } from "../program/dwarf/lists";

export interface LandingSite {
  readonly address: number;
  /** The values that the stack pointer can have in the site's frame, which tell it from other calls and other tasks. */
  readonly stack: AddressRange;
  /** False if the site is in a caller of the current frame. */
  readonly isInTopFrame: boolean;
}

const LANDING_CALLEE_NAME = /setjmp|__cxa_begin_catch/;
const FRAME_POINTER = 31;
const MAX_FRAMES = 256;
/** How far into a callee to look for its saving of the stack pointer. */
const MAX_SETJMP_INSTRUCTIONS = 16;
/** How far around a PC to look for calls, if nothing gives the bounds of its function. */
const UNKNOWN_FUNCTION_BYTES = 0x400;
const MAX_FUNCTION_BYTES = 0x1_0000;

/** Without a symbol, `setjmp` is known by its storing r1 through its first argument. */
function isLandingCallee({ machine, symbols }: Target, callee: number): boolean {
  return [...reachableFrom(machine, callee, MAX_SETJMP_INSTRUCTIONS)].some((address) => {
    const word = machine.peekInstruction(address) ?? 0;
    const savesStackPointer =
      decode(word)?.mnemonic === "stw" && OPERANDS.rS.read(word) === 1 && OPERANDS.rA.read(word) === 3;
    const symbol = symbols.findByAddress(address);
    return savesStackPointer || (symbol?.address === address && LANDING_CALLEE_NAME.test(symbol.name));
  });
}

/** True if an instruction stores r1, or copies it to a register other than the frame pointer. */
function copiesStackPointer(word = 0): boolean {
  const mnemonic = decode(word)?.mnemonic;
  const isCopy = mnemonic === "stw" || (mnemonic === "or" && OPERANDS.rA.read(word) !== FRAME_POINTER);
  return isCopy && OPERANDS.rS.read(word) === 1;
}

/** Undefined if nothing gives the bounds of the frame's function. */
function codeOf({ symbols }: Target, frame: PhysicalFrame): readonly AddressRange[] | undefined {
  if (frame.function) return rangesOf(frame.function);
  const symbol = frame.lookUp((address) => symbols.findByAddress(address));
  return symbol?.size ? [symbol] : undefined;
}

function* instructionsIn(ranges: readonly AddressRange[]): Generator<number> {
  for (const { address: start, end } of ranges)
    for (let address = start; address < Math.min(end, start + MAX_FUNCTION_BYTES, 2 ** 32 - 4); address += 4)
      yield address;
}

/** The one of `sites` at which the CPU has landed, if any. */
export function findLanding({ machine: { cpu } }: Target, sites: readonly LandingSite[]): LandingSite | undefined {
  const sp = cpu.gpr[1] >>> 0;
  return sites.find(({ address, stack }) => address === cpu.pc && sp >= stack.address && sp < stack.end);
}

/** The landing sites of the current frame and of its callers. */
export function findLandingSites(target: Target): LandingSite[] {
  const verdicts = new Map<number, boolean>();
  const isLandingCall = (callee: number): boolean => {
    if (!verdicts.has(callee)) verdicts.set(callee, isLandingCallee(target, callee));
    return verdicts.get(callee) === true;
  };
  // Guessed bounds take in other functions, which the step may run often, so there only calls to `setjmp` count.
  const scan = (ranges: readonly AddressRange[], isGuess: boolean): number[] => {
    const code = new Set(instructionsIn(ranges));
    const savesItself = !isGuess && [...code].some((at) => copiesStackPointer(target.machine.peekInstruction(at)));
    return [...code].filter((address) => {
      if (!code.has(address - 4)) return false;
      const { isCall, fallsThrough, target: callee } = controlFlowAt(target.machine, address - 4);
      if (savesItself) return isCall || !fallsThrough;
      return isCall && (callee === undefined ? !isGuess : isLandingCall(callee));
    });
  };

  const sites: LandingSite[] = [];
  const addressesByFunction = new Map<number | undefined, number[]>();
  let frame: PhysicalFrame | undefined = PhysicalFrame.top(target);
  for (let depth = 0; frame && depth < MAX_FRAMES; depth++, frame = frame.caller) {
    const sp = tryReadWord(frame.registers[DwarfRegister.Sp]);
    if (sp === undefined || frame.kind === "tail") continue;
    const stack = { address: sp, end: Math.max(frame.cfa ?? 0, sp + 1) };
    const known = codeOf(target, frame);
    const ranges = known ?? [
      { address: Math.max(frame.pc - UNKNOWN_FUNCTION_BYTES, 0), end: frame.pc + UNKNOWN_FUNCTION_BYTES },
    ];
    const start = ranges.at(0)?.address;
    const addresses = addressesByFunction.get(start) ?? scan(ranges, !known);
    addressesByFunction.set(start, addresses);
    sites.push(...addresses.map((address) => ({ address, stack, isInTopFrame: depth === 0 })));
  }
  return sites;
}
