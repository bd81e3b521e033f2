import { type Instruction, INSTRUCTIONS, SUFFIX_BITS } from "../../emulator/spec/instructions";
import { type Operand, operandList, OPERANDS } from "../../emulator/spec/operands";
import { REGISTERS } from "../../emulator/spec/registers";
import { simplifiedMnemonics } from "../../emulator/spec/simplified-mnemonics";

/** One way to write an instruction. */
export interface Form {
  /** With its suffixes and its hint. */
  readonly name: string;
  readonly instruction: Instruction;
  readonly operands: readonly Operand[];
  /** How many are written: a displacement and its base count as one. */
  readonly count: number;
  /** From its operands to the instruction's. */
  readonly expand: (...values: number[]) => number[];
  readonly simplified: boolean;
  /** What its suffixes set. */
  readonly bits: number;
  readonly suffixes: string;
  readonly hint?: "+" | "-";
}

/** A rotate's MB and ME, written as one 32-bit mask. */
export const MASK: Operand = { kind: "number", mask: 0, read: () => 0, place: () => 0 };
/** A field of later PowerPCs, which can only be zero here. */
export const ZERO: Operand = { ...MASK };

const OPERAND_NAMES = new Map<Operand, string>([
  ...Object.entries(OPERANDS).map(([name, operand]) => [operand, name.replace(/[0?]$/, "")] as const),
  [MASK, "mask"],
  [ZERO, "0"],
  [OPERANDS.LI, "target"],
  [OPERANDS.BD, "target"],
]);

export function operandName(form: Form, operand: Operand): string {
  const isCount = form.simplified && form.operands.length === 3 && (operand === OPERANDS.SH || operand === OPERANDS.MB);
  return isCount ? "n" : (OPERAND_NAMES.get(operand) ?? "");
}

/** As they are written, such as `rD` and `d(rA)`. */
export function operandNames(form: Form): string[] {
  return form.operands.flatMap((operand, i) => {
    if (form.operands[i - 1]?.kind === "displacement") return [];
    return operand.kind === "displacement" ? "d(rA)" : operandName(form, operand);
  });
}

/** The first and last one of a run that may wrap round, counted from the most significant bit. */
export function findMaskBounds(mask: number): [number, number] | undefined {
  if ((mask | 0) === -1) return [0, 31];
  const starts = mask & ~((mask >>> 1) | (mask << 31));
  const ends = mask & ~((mask << 1) | (mask >>> 31));
  return starts !== 0 && (starts & (starts - 1)) === 0 ? [Math.clz32(starts), Math.clz32(ends)] : undefined;
}

const TAKES_ZERO = /^(sync|sc|mtmsr|lwarx|bclr|bcctr)$/;

type Spelling = Pick<Form, "operands" | "expand">;

/** The operand lists that GNU as takes besides the full one. */
function otherSpellings({ mnemonic }: Instruction, { operands, expand }: Spelling, simplified: boolean): Spelling[] {
  const without = (index: number): Spelling => ({
    operands: operands.toSpliced(index, 1),
    expand: (...values) => expand(...values.toSpliced(index, 0, 0)),
  });
  if (operands.at(0)?.optional) return [without(0)];
  if (simplified) return [];
  if (operands.includes(OPERANDS.L)) return [without(1)];
  if (operands.includes(OPERANDS.ME))
    return [
      {
        operands: [...operands.slice(0, 3), MASK],
        expand: (a, s, n, mask) => [a, s, n, ...(findMaskBounds(mask) ?? [])],
      },
    ];
  return TAKES_ZERO.test(mnemonic) ? [{ operands: [...operands, ZERO], expand }] : [];
}

function buildForms(): Map<string, Form[]> {
  const forms = new Map<string, Form[]>();
  const byMnemonic = new Map(INSTRUCTIONS.map((instruction) => [instruction.mnemonic, instruction]));

  function add(stem: string, base: Instruction["mnemonic"], spelling: Spelling, simplified: boolean): void {
    const instruction = byMnemonic.get(base);
    if (!instruction) return;
    const endings = instruction.suffixes.reduce(
      (all, suffix) => [
        ...all,
        ...all.map(({ suffixes, bits }) => ({ suffixes: suffixes + suffix, bits: bits | SUFFIX_BITS[suffix] })),
      ],
      [{ suffixes: "", bits: 0 }],
    );
    const isConditional = instruction.operands.includes(OPERANDS.BO) && stem !== "blr" && stem !== "bctr";
    for (const { operands, expand } of [spelling, ...otherSpellings(instruction, spelling, simplified)]) {
      const count = operands.filter(({ kind }) => kind !== "displacement").length;
      for (const ending of endings) {
        for (const hint of isConditional ? ([undefined, "+", "-"] as const) : [undefined]) {
          const name = stem + ending.suffixes + (hint ?? "");
          const others = forms.get(name) ?? [];
          if (!others.some((other) => other.count === count))
            forms.set(name, [...others, { name, instruction, operands, count, expand, simplified, hint, ...ending }]);
        }
      }
    }
  }

  for (const { mnemonic, operands } of INSTRUCTIONS)
    add(mnemonic, mnemonic, { operands, expand: (...values) => values }, false);
  for (const { name, base, operands, expand } of simplifiedMnemonics()) add(name, base, { operands, expand }, true);
  for (const { name, readSpr, writeSpr, access } of REGISTERS) {
    const stem = name.toLowerCase();
    if (readSpr !== undefined)
      add(`mf${stem}`, "mfspr", { operands: operandList("rD"), expand: (d) => [d, readSpr] }, true);
    if (writeSpr !== undefined && access !== "read-only")
      add(`mt${stem}`, "mtspr", { operands: operandList("rS"), expand: (s) => [writeSpr, s] }, true);
  }
  return forms;
}

let built: Map<string, Form[]> | undefined;

/** Every mnemonic in lower case, with its forms; the fullest is first. */
export function allForms(): ReadonlyMap<string, readonly Form[]> {
  return (built ??= buildForms());
}
