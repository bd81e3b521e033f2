// Every way to write an instruction, derived from the tables in emulator/spec.

import { type Instruction, INSTRUCTIONS, SUFFIX_BITS } from "../../emulator/spec/instructions";
import { type Operand, operandList, OPERANDS } from "../../emulator/spec/operands";
import { REGISTERS } from "../../emulator/spec/registers";
import { simplifiedMnemonics } from "../../emulator/spec/simplified-mnemonics";

/** One way to write an instruction: a mnemonic, with its suffixes and hint, and a list of operands. */
export interface Form {
  /** The full mnemonic, such as `addo.` or `beqlr+`. */
  readonly name: string;
  readonly instruction: Instruction;
  readonly operands: readonly Operand[];
  /** The number of comma-separated operands. A displacement and its base, `d(rA)`, count as one. */
  readonly operandCount: number;
  /** Maps the values of this form's operands to those of `instruction`'s operands. */
  readonly expand: (...values: number[]) => number[];
  /** True for a simplified mnemonic, such as `li` for `addi`. */
  readonly simplified: boolean;
  /** The bits that the suffixes set in the instruction word: OE, Rc, LK or AA. */
  readonly suffixBits: number;
  readonly suffixes: string;
  /** The branch prediction: `+` for taken, and `-` for not taken. */
  readonly hint?: "+" | "-";
}

/** A pseudo-operand: a rotate instruction's MB and ME, written as one 32-bit mask. */
export const MASK_OPERAND: Operand = { kind: "number", mask: 0, read: () => 0, place: () => 0 };
/** A pseudo-operand for a field that later PowerPCs added, such as the L of `sync`. It must be 0 on this chip. */
export const ZERO_OPERAND: Operand = { ...MASK_OPERAND };

const OPERAND_NAMES = new Map<Operand, string>([
  // The table marks variants of an operand with a trailing `0` or `?`, which users do not write.
  ...Object.entries(OPERANDS).map(([name, operand]) => [operand, name.replace(/[0?]$/, "")] as const),
  [MASK_OPERAND, "mask"],
  [ZERO_OPERAND, "0"],
  [OPERANDS.LI, "target"],
  [OPERANDS.BD, "target"],
]);

/** The name that messages and signatures give an operand. The count in a shift such as `slwi` is called `n`. */
export function operandName(form: Form, operand: Operand): string {
  const isCount = form.simplified && form.operands.length === 3 && (operand === OPERANDS.SH || operand === OPERANDS.MB);
  return isCount ? "n" : (OPERAND_NAMES.get(operand) ?? "");
}

/** The names of a form's operands as they are written, such as `rD` and `d(rA)`. */
export function operandNames(form: Form): string[] {
  return form.operands.flatMap((operand, i) => {
    if (form.operands[i - 1]?.kind === "displacement") return [];
    return operand.kind === "displacement" ? "d(rA)" : operandName(form, operand);
  });
}

/**
 * Returns MB and ME, the first and last set bits of a mask, with bit 0 the most significant. The run of ones may wrap
 * around. Returns undefined unless there is exactly one run.
 */
export function findMaskBounds(mask: number): [number, number] | undefined {
  if ((mask | 0) === -1) return [0, 31];
  // A run starts at a 1 with a 0 to its left, and ends at a 1 with a 0 to its right.
  const starts = mask & ~((mask >>> 1) | (mask << 31));
  const ends = mask & ~((mask << 1) | (mask >>> 31));
  return starts !== 0 && (starts & (starts - 1)) === 0 ? [Math.clz32(starts), Math.clz32(ends)] : undefined;
}

const TAKES_ZERO_OPERAND = /^(sync|sc|mtmsr|lwarx|bclr|bcctr)$/;

type OperandSyntax = Pick<Form, "operands" | "expand">;

/**
 * The operand lists that GNU as accepts besides the full one: without the optional CR field, without a compare's L,
 * with a mask in place of MB and ME, or with an extra 0.
 */
function alternativeSyntaxes(
  { mnemonic }: Instruction,
  { operands, expand }: OperandSyntax,
  simplified: boolean,
): OperandSyntax[] {
  const without = (index: number): OperandSyntax => ({
    operands: operands.toSpliced(index, 1),
    expand: (...values) => expand(...values.toSpliced(index, 0, 0)),
  });
  if (operands.at(0)?.optional) return [without(0)];
  if (simplified) return [];
  if (operands.includes(OPERANDS.L)) return [without(1)];
  if (operands.includes(OPERANDS.ME))
    return [
      {
        operands: [...operands.slice(0, 3), MASK_OPERAND],
        expand: (a, s, n, mask) => [a, s, n, ...(findMaskBounds(mask) ?? [])],
      },
    ];
  return TAKES_ZERO_OPERAND.test(mnemonic) ? [{ operands: [...operands, ZERO_OPERAND], expand }] : [];
}

function buildForms(): Map<string, Form[]> {
  const forms = new Map<string, Form[]>();
  const byMnemonic = new Map(INSTRUCTIONS.map((instruction) => [instruction.mnemonic, instruction]));

  function add(stem: string, base: Instruction["mnemonic"], syntax: OperandSyntax, simplified: boolean): void {
    const instruction = byMnemonic.get(base);
    if (!instruction) return;
    const suffixCombinations = instruction.suffixes.reduce(
      (all, suffix) => [
        ...all,
        ...all.map(({ suffixes, suffixBits }) => ({
          suffixes: suffixes + suffix,
          suffixBits: suffixBits | SUFFIX_BITS[suffix],
        })),
      ],
      [{ suffixes: "", suffixBits: 0 }],
    );
    const isConditional = instruction.operands.includes(OPERANDS.BO) && stem !== "blr" && stem !== "bctr";
    for (const { operands, expand } of [syntax, ...alternativeSyntaxes(instruction, syntax, simplified)]) {
      const operandCount = operands.filter(({ kind }) => kind !== "displacement").length;
      for (const combination of suffixCombinations) {
        for (const hint of isConditional ? ([undefined, "+", "-"] as const) : [undefined]) {
          const name = stem + combination.suffixes + (hint ?? "");
          const others = forms.get(name) ?? [];
          if (!others.some((other) => other.operandCount === operandCount))
            forms.set(name, [
              ...others,
              { name, instruction, operands, operandCount, expand, simplified, hint, ...combination },
            ]);
        }
      }
    }
  }

  for (const { mnemonic, operands } of INSTRUCTIONS)
    add(mnemonic, mnemonic, { operands, expand: (...values) => values }, false);
  for (const { name, base, operands, expand } of simplifiedMnemonics()) add(name, base, { operands, expand }, true);
  // Each SPR has mnemonics of its own, such as `mfsrr0` and `mtsrr0`.
  for (const { name, readSpr, writeSpr, access } of REGISTERS) {
    const stem = name.toLowerCase();
    if (readSpr !== undefined)
      add(`mf${stem}`, "mfspr", { operands: operandList("rD"), expand: (d) => [d, readSpr] }, true);
    if (writeSpr !== undefined && access !== "read-only")
      add(`mt${stem}`, "mtspr", { operands: operandList("rS"), expand: (s) => [writeSpr, s] }, true);
  }
  return forms;
}

let cachedForms: Map<string, Form[]> | undefined;

/** Maps each lower-case mnemonic to its forms. The first form has the instruction's standard operands. */
export function allForms(): ReadonlyMap<string, readonly Form[]> {
  return (cachedForms ??= buildForms());
}
