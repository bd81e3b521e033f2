import { decode, encode, suffixMask } from "../../emulator/spec/encoding";
import { type Instruction, SUFFIX_BITS } from "../../emulator/spec/instructions";
import { branchOptions, unusedOptionBits } from "../../emulator/spec/invalid-forms";
import { type Operand, OPERANDS } from "../../emulator/spec/operands";
import { BY_READ_SPR, BY_WRITE_SPR } from "../../emulator/spec/registers";
import { simplifiedMnemonics } from "../../emulator/spec/simplified-mnemonics";
import { hexDigits } from "../../emulator/util/format";

/** Names the targets of branches. */
interface Labels {
  describe(address: number): string | undefined;
}

const CONDITIONS = ["lt", "gt", "eq", "so"];
/** The low bit of BO, which reverses the branch prediction. */
const HINT_BIT = OPERANDS.BO.place(1);
const MNEMONIC_COLUMNS = 7;

/** One instruction in GNU syntax. A word that is no valid instruction of this chip comes out as `.long`.
 * `unsimplified` gives the base instruction, as for explaining a simplified mnemonic. */
export function disassemble(word: number, address: number, symbols?: Labels, unsimplified = false): string {
  const instruction = decode(word);
  const data = `.long 0x${hexDigits(word, 1)}`;
  if (!instruction || !isCanonical(instruction, word)) return data;

  const hinted = instruction.operands.includes(OPERANDS.BO) && (word & HINT_BIT) !== 0;
  // Compilers for later PowerPCs keep a hint in a spare bit of a conditional branch; it runs all the same.
  const spare = instruction.mnemonic === "bc" ? unusedOptionBits(word) : 0;
  const plain = word & ~suffixMask(instruction) & ~(hinted ? HINT_BIT : 0) & ~spare;
  const simplified = simplifiedMnemonics().find(
    ({ base, printed, operands, expand }) =>
      printed &&
      !unsimplified &&
      base === instruction.mnemonic &&
      encode(instruction, expand(...operands.map(({ read }) => read(plain)))) === plain,
  );
  const invalid = instruction.operands.includes(OPERANDS.BO) ? branchOptions(word) : instruction.invalidForm?.(word);
  if (invalid && !(simplified && spare)) return data;

  const suffixes = instruction.suffixes.filter((suffix) => word & SUFFIX_BITS[suffix]).join("");
  // The chip expects a backward branch to be taken, and no other.
  const backward = instruction.mnemonic === "bc" && OPERANDS.BD.read(word) < 0;
  const name =
    (simplified?.name ?? instruction.mnemonic) + suffixes + (hinted && simplified ? (backward ? "-" : "+") : "");

  const operands = (simplified ?? instruction).operands.filter(({ optional, read }) => !optional || read(word) !== 0);
  const origin = suffixes.includes("a") ? 0 : address;
  const text = operands
    .map((operand, i) => {
      const own = unsimplified && operand.kind === "target" ? "target" : operandText(operand, word, origin, symbols);
      return i === 0 ? own : operands[i - 1].kind === "displacement" ? `(${own})` : `,${own}`;
    })
    .join("");
  const spr = operands.includes(OPERANDS.SPR)
    ? (name === "mtspr" ? BY_WRITE_SPR : BY_READ_SPR).get(OPERANDS.SPR.read(word))
    : undefined;
  return `${name.padEnd(MNEMONIC_COLUMNS)} ${text}${spr ? `  # ${spr.name}` : ""}`.trimEnd();
}

/** The chip ignores reserved bits, but no assembler sets them: such a word is far more likely to be data. */
function isCanonical(instruction: Instruction, word: number): boolean {
  const rebuilt = encode(
    instruction,
    instruction.operands.map(({ read }) => read(word)),
  );
  if (instruction.mnemonic === "mftb" && OPERANDS.SPR.read(word) >> 1 !== 268 >> 1) return false;
  return rebuilt === (word & ~suffixMask(instruction));
}

function operandText({ kind, read }: Operand, word: number, origin: number, symbols?: Labels): string {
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
      return (value < 4 ? "" : `4*cr${value >> 2}+`) + CONDITIONS[value & 3];
    case "target": {
      const target = (origin + value) >>> 0;
      const label = symbols?.describe(target);
      return `0x${hexDigits(target, 1)}${label ? ` <${label}>` : ""}`;
    }
    default:
      return String(value);
  }
}
