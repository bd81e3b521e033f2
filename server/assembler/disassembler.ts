import { branchTarget } from "../../emulator/rcpu/instructions/branch";
import { decode, encode, suffixMask } from "../../emulator/spec/encoding";
import { type Instruction, SUFFIX_BITS } from "../../emulator/spec/instructions";
import { checkBranchOptions, unusedOptionBits } from "../../emulator/spec/invalid-forms";
import { type Operand, OPERANDS } from "../../emulator/spec/operands";
import { BY_READ_SPR, BY_WRITE_SPR } from "../../emulator/spec/registers";
import { simplifiedMnemonics } from "../../emulator/spec/simplified-mnemonics";
import { hexDigits } from "../../emulator/util/format";

/** Looks up a label for a branch target. */
interface Labels {
  describe(address: number): string | undefined;
}

const CR_BIT_NAMES = ["lt", "gt", "eq", "so"];
/** The low bit of BO, which reverses the branch prediction. */
const HINT_BIT = OPERANDS.BO.place(1);
const MNEMONIC_COLUMNS = 7;

/** A valid instruction word, as it is written in assembly. */
export interface InstructionSyntax {
  readonly instruction: Instruction;
  /** The mnemonic, simplified where possible, with its suffixes and hint. */
  readonly name: string;
  /** The operands that are written, in order. */
  readonly operands: readonly Operand[];
  /** The destination of a direct branch. */
  readonly target?: number;
  /** The SPR that the instruction gives by its number. */
  readonly sprName?: string;
}

const printedForms = new Map<Instruction, ReturnType<typeof simplifiedMnemonics>>();

/** The simplified mnemonics that a listing may use for an instruction. */
function printedFormsOf(instruction: Instruction): ReturnType<typeof simplifiedMnemonics> {
  const forms =
    printedForms.get(instruction) ??
    simplifiedMnemonics().filter(({ base, printed }) => printed && base === instruction.mnemonic);
  printedForms.set(instruction, forms);
  return forms;
}

export const formatData = (word: number): string => `.long 0x${hexDigits(word, 1)}`;

/**
 * Formats one instruction in GNU syntax, as objdump does. A word that is not a valid instruction of this chip comes out
 * as `.long`. With `unsimplified`, gives the base instruction in place of a simplified mnemonic, and the word `target`
 * in place of a branch's address.
 */
export function disassemble(word: number, address: number, symbols?: Labels, unsimplified = false): string {
  const syntax = findSyntax(word, address, unsimplified);
  if (!syntax) return formatData(word);
  const { target = 0, sprName } = syntax;
  const text = formatInstruction(syntax, word, ({ kind }) => {
    if (kind !== "target") return undefined;
    const label = symbols?.describe(target);
    return unsimplified ? "target" : `0x${hexDigits(target, 1)}${label ? ` <${label}>` : ""}`;
  });
  return sprName ? `${text}  # ${sprName}` : text;
}

/** Chooses how to write a word. Returns undefined if it is not a valid instruction of this chip. */
export function findSyntax(word: number, address: number, unsimplified = false): InstructionSyntax | undefined {
  const instruction = decode(word);
  if (!instruction || !isCanonical(instruction, word)) return undefined;

  const hinted = instruction.operands.includes(OPERANDS.BO) && (word & HINT_BIT) !== 0;
  // Compilers for later PowerPCs put a hint in a BO bit that is unused here. The chip ignores that bit.
  const unusedBits = instruction.mnemonic === "bc" ? unusedOptionBits(word) : 0;
  const baseWord = word & ~suffixMask(instruction) & ~(hinted ? HINT_BIT : 0) & ~unusedBits;
  const simplified = printedFormsOf(instruction).find(
    ({ operands, expand }) =>
      !unsimplified && encode(instruction, expand(...operands.map(({ read }) => read(baseWord)))) === baseWord,
  );
  const invalid = instruction.operands.includes(OPERANDS.BO)
    ? checkBranchOptions(word)
    : instruction.invalidForm?.(word);
  if (invalid && !(simplified && unusedBits)) return undefined;

  const suffixes = instruction.suffixes.filter((suffix) => word & SUFFIX_BITS[suffix]).join("");
  // By default only a backward branch is predicted taken, and the hint bit reverses the default.
  const isBackward = instruction.mnemonic === "bc" && OPERANDS.BD.read(word) < 0;
  const hint = isBackward ? "-" : "+";
  const name = (simplified?.name ?? instruction.mnemonic) + suffixes + (hinted && simplified ? hint : "");

  const operands = (simplified ?? instruction).operands.filter(({ optional, read }) => !optional || read(word) !== 0);
  const spr = operands.includes(OPERANDS.SPR)
    ? (name === "mtspr" ? BY_WRITE_SPR : BY_READ_SPR).get(OPERANDS.SPR.read(word))
    : undefined;
  return { instruction, name, operands, target: branchTarget(word, address), sprName: spr?.name };
}

/** `override` gives an operand's text, or undefined for the default: a register's name, or a number in decimal. */
export function formatInstruction(
  { name, operands }: InstructionSyntax,
  word: number,
  override: (operand: Operand) => string | undefined,
): string {
  const texts = operands.map((operand, i) => {
    const text = override(operand) ?? formatOperand(operand, word);
    if (i === 0) return text;
    return operands[i - 1].kind === "displacement" ? `(${text})` : `,${text}`;
  });
  return `${name.padEnd(MNEMONIC_COLUMNS)} ${texts.join("")}`.trimEnd();
}

/**
 * Whether an assembler could have produced `word`. The chip ignores reserved bits, but a word that has any set is far
 * more likely to be data.
 */
function isCanonical(instruction: Instruction, word: number): boolean {
  const rebuilt = encode(
    instruction,
    instruction.operands.map(({ read }) => read(word)),
  );
  // mftb can name only TBL (268) or TBU (269).
  if (instruction.mnemonic === "mftb" && OPERANDS.SPR.read(word) >> 1 !== 268 >> 1) return false;
  return rebuilt === (word & ~suffixMask(instruction));
}

function formatOperand({ kind, read }: Operand, word: number): string {
  const value = read(word);
  switch (kind) {
    case "gpr":
      return `r${value}`;
    case "gpr-or-zero":
      return value === 0 ? "0" : `r${value}`;
    case "fpr":
      return `f${value}`;
    case "cr-field":
      return `cr${value}`;
    case "cr-bit":
      return (value < 4 ? "" : `4*cr${value >> 2}+`) + CR_BIT_NAMES[value & 3];
    default:
      return String(value);
  }
}
