// Disassembly for people to read: hex where a number is an address or a mask, and a comment that names what the
// instruction reaches. Names come from constants that are followed along straight-line code, and forgotten at each call
// and at each entry that code-survey.ts has found.

import { decode } from "../../emulator/spec/encoding";
import { type Operand, OPERANDS } from "../../emulator/spec/operands";
import { BY_ADDRESS } from "../../emulator/spec/registers";
import { bitMask } from "../../emulator/util/bits";
import { hexDigits } from "../../emulator/util/format";
import type { CodeSurvey, SymbolLookup } from "./code-survey";
import { findSyntax, formatData, formatInstruction, type InstructionSyntax } from "./disassembler";
import { findMaskBounds } from "./forms";
import {
  accessedRegisters,
  applyInstruction,
  computeResult,
  effectiveAddress,
  fallsThrough,
  isCall,
  type RegisterValues,
  writtenRegisters,
} from "./register-values";

export interface AnnotatedInstruction {
  readonly address: number;
  readonly word: number;
  /** In GNU syntax. As in objdump's listing, a branch gives its destination and not its distance. */
  readonly text: string;
  readonly comment?: string;
  /** The address that the instruction branches to, accesses or finishes building, if that is known. */
  readonly reference?: number;
}

/** What is known about the general registers before an instruction. */
interface Knowledge {
  readonly values: RegisterValues;
  /** Bit n is set if rn's known value began as the upper half of a word or as a small-data base, and not as a count. */
  readonly wideRegisters: number;
}

const { rD, rS, rA, d, NB, SIMM, UIMM, MB, ME, CRM, FM } = OPERANDS;
/**
 * Constants are followed from the start of the aligned block of this size before an instruction's own. That depends
 * only on the instruction's address, so its text is the same wherever a listing starts.
 */
const LOOK_BACK_BYTES = 512;
/** From this size on, a displacement is no longer a small offset, and a run of ones is more likely a mask. */
const LARGE = 0x1000;

const formatHex = (value: number): string =>
  value === 0 ? "0" : `${value < 0 ? "-" : ""}0x${Math.abs(value).toString(16)}`;

export const formatAnnotated = ({ text, comment }: AnnotatedInstruction): string =>
  comment ? `${text}  # ${comment}` : text;

/** Whether the register that an instruction adds to, or applies a constant to, holds a wide value. */
function hasWideSource({ operands }: InstructionSyntax["instruction"], word: number, known: Knowledge): boolean {
  const hasBase = operands.includes(OPERANDS.rA0);
  const source = (hasBase ? rA : rS).read(word);
  return !(hasBase && source === 0) && (known.wideRegisters & (1 << source)) !== 0;
}

/** Returns the text of an operand that reads better in hex, or else undefined. */
export function formatHexOperand(
  { instruction: { mnemonic }, target = 0 }: InstructionSyntax,
  operand: Operand,
  word: number,
  isWide: boolean,
): string | undefined {
  const value = operand.read(word);
  if (operand.kind === "target") return `0x${hexDigits(target, 1)}`;
  if (operand === CRM || operand === FM) return formatHex(value);
  if (operand === d) {
    const isAddress = rA.read(word) === 0 || Math.abs(value) >= (isWide ? 10 : LARGE);
    return isAddress ? formatHex(value) : undefined;
  }
  if (operand !== SIMM && operand !== UIMM) return undefined;
  if (/^(addis|x?oris?|andis?\.)$/.test(mnemonic)) return formatHex(UIMM.read(word));
  const isMask = Math.abs(value) >= LARGE && findMaskBounds(value) !== undefined;
  return isMask || (mnemonic === "addi" && isWide && Math.abs(value) >= 10) ? formatHex(value) : undefined;
}

/** Finds the invalid forms that objdump prints as instructions, but that GNU as cannot write. */
export function isRefusedByAssembler({ instruction }: InstructionSyntax, word: number): boolean {
  if (instruction.invalidForm?.(word)) return true;
  // The base register must not be among those loaded, which wrap around from r31 to r0.
  return instruction.mnemonic === "lswi" && ((rA.read(word) - rD.read(word)) & 31) < NB.read(word) / 4;
}

/** Disassembles machine code that must not change while this object is in use. It is fastest in address order. */
export class AnnotatedDisassembler {
  private readonly atEntry: Knowledge;
  /** Where the previous call got to, and from where it had followed the constants. */
  private progress?: { readonly origin: number; readonly address: number; readonly known: Knowledge };

  constructor(
    private readonly readWord: (address: number) => number | undefined,
    private readonly survey: CodeSurvey,
    private readonly symbols: SymbolLookup,
  ) {
    const values = survey.fixedValues;
    const wideRegisters = values.reduce<number>((mask, value, n) => (value === undefined ? mask : mask | (1 << n)), 0);
    this.atEntry = { values, wideRegisters };
  }

  /** Returns undefined where there is no memory. */
  at(address: number): AnnotatedInstruction | undefined {
    const word = this.readWord(address);
    if (word === undefined) return undefined;
    const syntax = findSyntax(word, address);
    if (!syntax) return { address, word, text: formatData(word) };
    const known = this.knowledgeAt(address);
    const isWide = hasWideSource(syntax.instruction, word, known);
    const text = formatInstruction(syntax, word, (operand) => formatHexOperand(syntax, operand, word, isWide));
    const { comment, reference } = this.annotate(syntax, word, known.values, isWide);
    if (!isRefusedByAssembler(syntax, word)) return { address, word, text, comment, reference };
    const meaning = `${text.replace(/ +/, " ")}${comment ? ` <${comment}>` : ""}`;
    return { address, word, text: formatData(word), comment: `${meaning}, in an invalid form`, reference };
  }

  private annotate(
    { instruction, name, target, sprName }: InstructionSyntax,
    word: number,
    values: RegisterValues,
    isWide: boolean,
  ): Pick<AnnotatedInstruction, "comment" | "reference"> {
    const { symbols } = this;
    if (target !== undefined) return { comment: symbols.describe(target), reference: target };
    if (/^(rlw|clr)/.test(name)) return { comment: `mask 0x${hexDigits(bitMask(MB.read(word), ME.read(word)))}` };
    const accessed = effectiveAddress(instruction, word, values);
    if (accessed !== undefined) {
      const registers = accessedRegisters(instruction, word, values).map(({ register }) => register.name);
      const comment = registers.join(", ") || (symbols.describe(accessed) ?? `0x${hexDigits(accessed)}`);
      return { comment, reference: accessed };
    }
    const result = isWide && /^(addi|ori)$/.test(name) ? computeResult(instruction, word, values) : undefined;
    if (result === undefined) return { comment: sprName };
    // A constant need not be an address at all, so it is named only if something starts exactly there.
    const reference = result >>> 0;
    const symbol = symbols.findByAddress(reference);
    const label = BY_ADDRESS.get(reference)?.name ?? (symbol?.address === reference ? symbol.name : undefined);
    const number = `0x${hexDigits(reference)}`;
    return { comment: label ? `${label} (${number})` : number, reference };
  }

  private knowledgeAt(address: number): Knowledge {
    const { progress, atEntry } = this;
    if (address % 4 !== 0) return atEntry;
    const origin = Math.max(address - (address % LOOK_BACK_BYTES) - LOOK_BACK_BYTES, 0);
    const canResume = progress?.origin === origin && progress.address <= address;
    let { address: at, known } = canResume ? progress : { address: origin, known: atEntry };
    for (; at < address; at += 4)
      known = this.survey.isEntry(at + 4) ? atEntry : this.advance(known, this.readWord(at) ?? 0);
    this.progress = { origin, address, known };
    return known;
  }

  private advance(known: Knowledge, word: number): Knowledge {
    const instruction = decode(word);
    if (!instruction || isCall(instruction, word) || !fallsThrough(instruction, word)) return this.atEntry;
    const values = applyInstruction(word, known.values);
    const isWide = /^(addis|oris)$/.test(instruction.mnemonic) || hasWideSource(instruction, word, known);
    let { wideRegisters } = known;
    for (const n of writtenRegisters(instruction, word))
      wideRegisters = isWide && values[n] !== undefined ? wideRegisters | (1 << n) : wideRegisters & ~(1 << n);
    return { values, wideRegisters };
  }
}
