// Reads the table behind the `bctr` of a `switch`. Compilers reach it in these ways:
//
//   GCC, Clang, CodeWarrior   lwzx rX, rTable, rIndex
//   GCC without optimisation  add rX, rIndex, rTable; lwz rX, 0(rX)
//   Diab                      addis rX, rIndex, table@ha; lwz rX, table@l(rX)
//   Hand-written code         add rX, rTable, rIndex, where the table is a row of branches
//
// An entry is a case's address, or its distance from the table.
import { decode } from "../../../emulator/spec/encoding";
import { OPERANDS } from "../../../emulator/spec/operands";
import { writtenRegisters } from "../../assembler/register-values";
import { type Constants, isMoveToCtr } from "./constants";
import { isInstruction, isJump, isPrologue, Opcode, opcodeOf } from "./idioms";
import type { Words } from "./words";

const { rD, rA, rB, d, UIMM } = OPERANDS;
const MAX_CASES = 1024;
/** No case is believed to lie further than this many words from its `bctr`. */
const MAX_DISTANCE = 0x4000;
/** How many words before a `bctr` are searched for the comparison that bounds the index. */
const BOUND_WORDS = 16;

export interface JumpTable {
  /** The indexes of the table's first word and of the word after its last. They are equal for a row of branches. */
  readonly start: number;
  readonly end: number;
  /** The index of each entry's case. */
  readonly cases: readonly number[];
}

/** A register that holds `table` plus an unknown index, or the entry that was loaded from there. */
interface Indexed {
  readonly table: number;
  readonly isLoaded: boolean;
}

/** Follows a straight line of code up to its `bctr`. `constants` are those before `first`, and are changed. */
function findIndexed(words: Words, first: number, bctr: number, constants: Constants): Indexed | undefined {
  const indexed = new Map<number, Indexed>();
  let inCtr: Indexed | undefined;
  for (let i = first; i < bctr; i++) {
    const word = words.values[i];
    const instruction = decode(word);
    if (!instruction) return undefined;
    const { mnemonic } = instruction;
    const [a, b] = [indexed.get(rA.read(word)), indexed.get(rB.read(word))];
    // On the path that led here the index may be known too, but it is the smaller.
    const known = [rA, rB].flatMap((operand) => constants.values[operand.read(word)] ?? []).map((n) => n >>> 0);
    let result: Indexed | undefined;
    if (isMoveToCtr(word)) inCtr = indexed.get(rD.read(word));
    else if (mnemonic === "add" && (a?.isLoaded || b?.isLoaded)) result = a?.isLoaded ? a : b;
    else if ((mnemonic === "add" || mnemonic === "lwzx") && known.length > 0)
      result = { table: Math.max(...known), isLoaded: mnemonic === "lwzx" };
    else if (mnemonic === "addis" && rA.read(word) !== 0) result = { table: word << 16, isLoaded: false };
    else if ((mnemonic === "lwz" || mnemonic === "addi") && a && !a.isLoaded)
      result = { table: a.table + d.read(word), isLoaded: mnemonic === "lwz" };
    for (const register of writtenRegisters(instruction, word)) indexed.delete(register);
    if (result) indexed.set(rD.read(word), result);
    constants.step(word, words.addressOf(i));
  }
  return inCtr;
}

function countCases(words: Int32Array, bctr: number): number {
  for (let i = bctr - 1; i > bctr - BOUND_WORDS; i--)
    if (opcodeOf(words[i]) === Opcode.cmpli) return Math.min(UIMM.read(words[i]) + 1, MAX_CASES);
  return MAX_CASES;
}

/** `first` starts the straight line that ends at `bctr`. `hasFrame` rules out a tail call through a table. */
export function readJumpTable(
  words: Words,
  first: number,
  bctr: number,
  constants: Constants,
  hasFrame: boolean,
): JumpTable | undefined {
  const { values } = words;
  const indexed = findIndexed(words, first, bctr, constants);
  const start = indexed ? words.indexOf(indexed.table >>> 0) : -1;
  if (!indexed || start < 0) return undefined;
  // With a constant index, old GCC loads the entry from its own address, adds the table to it, and checks no bound.
  const isRowOfBranches = !indexed.isLoaded && isJump(values[start]);
  const limit = start + (indexed.isLoaded || isRowOfBranches ? countCases(values, bctr) : MAX_CASES);
  const cases: number[] = [];
  if (isRowOfBranches) {
    for (let i = start; i < limit && isJump(values[i]); i++) cases.push(i);
    return { start, end: start, cases };
  }

  const caseAt = (entry: number, base: number): number => {
    const index = values[entry] ? words.indexOf((base + values[entry]) >>> 0) : -1;
    return index >= 0 && Math.abs(index - bctr) < MAX_DISTANCE && isInstruction(values[index]) ? index : -1;
  };
  const distanceWith = (base: number): number =>
    caseAt(start, base) < 0 ? Infinity : Math.abs(caseAt(start, base) - bctr);
  const base = indexed.isLoaded && distanceWith(0) <= distanceWith(indexed.table) ? 0 : indexed.table;
  for (let i = start; i < limit && caseAt(i, base) >= 0; i++) cases.push(caseAt(i, base));
  // A switch has a case soon after its `bctr`, while a table of functions has prologues.
  const holdsFunctions =
    base === 0 &&
    !hasFrame &&
    (!cases.some((i) => i > bctr && i <= bctr + BOUND_WORDS) || cases.every((i) => isPrologue(values, i)));
  return cases.length === 0 || holdsFunctions ? undefined : { start, end: start + cases.length, cases };
}
