// Which general and floating-point registers an instruction reads and writes, from its row in the instruction table.
import { decode } from "../../../emulator/spec/encoding";
import { type Operand, OPERANDS } from "../../../emulator/spec/operands";

interface RegisterUse {
  readonly reads: readonly string[];
  readonly writes: readonly string[];
  /** The register that the instruction stores on the stack. It is not among `reads`. */
  readonly spills?: string;
}

/** With one register as both sources, the result of these does not depend on that register. */
const CANCELLING = /^(xor|eqv|andc|orc|subf[ce]?)$/;
const MAX_CACHED_WORDS = 0x1_0000;
const cache = new Map<number, RegisterUse>();

function analyse(word: number): RegisterUse {
  const instruction = decode(word);
  if (!instruction) return { reads: [], writes: [] };
  const { mnemonic, operands } = instruction;
  const { rD, rS, rA, frD, frS, NB } = OPERANDS;
  const nameOf = (operand: Operand): string => `${operand.kind === "fpr" ? "f" : "r"}${operand.read(word)}`;
  const registers = operands.filter(
    (operand) =>
      operand.kind === "gpr" || operand.kind === "fpr" || (operand.kind === "gpr-or-zero" && operand.read(word) !== 0),
  );
  const first = operands[0];
  // Logical, shift and rotate instructions put their result in rA, which they list first.
  const hasResult = first === rD || first === frD || (first === rA && operands[1] === rS);
  let reads = registers.slice(hasResult && mnemonic !== "rlwimi" ? 1 : 0).map(nameOf);
  if (CANCELLING.test(mnemonic) && reads[0] === reads[1]) reads = [];
  if (mnemonic === "lmw" || mnemonic === "lswi") {
    const start = rD.read(word);
    const length = mnemonic === "lmw" ? 32 - start : Math.ceil(NB.read(word) / 4);
    return { reads, writes: Array.from({ length }, (_, i) => `r${(start + i) % 32}`) };
  }
  const isSpill = mnemonic.startsWith("st") && (first === rS || first === frS) && rA.read(word) === 1;
  if (isSpill) return { reads: reads.slice(1), writes: [], spills: mnemonic === "stmw" ? undefined : reads[0] };
  return { reads, writes: hasResult ? [nameOf(first)] : [] };
}

export function registerUse(word: number): RegisterUse {
  let use = cache.get(word);
  if (!use) {
    if (cache.size >= MAX_CACHED_WORDS) cache.clear();
    cache.set(word, (use = analyse(word)));
  }
  return use;
}
