// Assembles one instruction: picks its form, evaluates and range-checks the operands, and encodes the word. Most of the
// file is for good error messages.

import { encode } from "../../emulator/spec/encoding";
import { missingFeatureFor } from "../../emulator/spec/foreign-instructions";
import { type Operand, OPERANDS } from "../../emulator/spec/operands";
import { BY_READ_SPR, BY_WRITE_SPR } from "../../emulator/spec/registers";
import { hex } from "../../emulator/util/format";
import { findClosestName } from "../common/suggest";
import { SET_DIALECT } from "./dialect-doubts";
import { writeWhenResolved } from "./emit";
import { bindExpression } from "./evaluate";
import { type Expression, parseExpression } from "./expression";
import { findMaskBounds, type Form, MASK_OPERAND, operandName, operandNames, ZERO_OPERAND } from "./forms";
import { suggestImmediateFix, suggestLongBranchFix } from "./operand-fixes";
import { fail } from "./problems";
import { findNamedRegister } from "./register-names";
import { type Statement } from "./syntax";
import { applyOperator, type Term } from "./terms";
import { nestingChange, spanOf, type Token } from "./tokens";
import type { AssemblyUnit } from "./unit";

/** An operand as written in the source, with the instruction field that it fills. */
interface ParsedOperand {
  readonly operand: Operand;
  readonly tokens: readonly Token[];
  readonly expression: Expression;
}

/** The low bit of BO, which reverses the branch prediction. */
const HINT_BIT = OPERANDS.BO.place(1);
const REGISTER_CLASS_NAMES = {
  gpr: "a general register",
  fpr: "a floating-point register",
  "cr-field": "a CR field",
  "cr-bit": "a CR bit",
};

const modifierOf = (expression: Expression): string | undefined =>
  typeof expression === "object" && expression.kind === "operation" && expression.operator[0] === "@"
    ? expression.operator
    : undefined;

/** Reports an unknown mnemonic or directive, and suggests the nearest of `candidates`. */
export function failUnknownOperation({ name, operation, code, start }: Statement, candidates: Iterable<string>): never {
  const missingFeature = missingFeatureFor(name);
  if (missingFeature) fail(`the MPC509 traps on ${name}, at 0x1000: it lacks ${missingFeature}`, operation);
  if (name === "@") fail(`a label that starts with @ is CodeWarrior's syntax; ${SET_DIALECT}`, operation);
  if (operation?.kind === "punctuation" && !code.slice(0, start).includes(";"))
    fail(`expected an instruction, a directive or a label, not ${name}`, operation);
  const suggestion = name === "lwsync" ? "sync" : findClosestName(name, [...candidates]);
  if (code.slice(0, start).includes(";") && (!suggestion || operation?.kind !== "name"))
    fail(
      `unknown instruction or macro "${operation?.text}"; if ; starts a comment here, set the dialect to diab or codewarrior`,
      operation,
    );
  const what = name.startsWith(".") ? "directive" : "instruction or macro";
  const fix =
    suggestion && operation
      ? { start: operation.start, end: operation.end, title: `Change to ${suggestion}`, text: suggestion }
      : undefined;
  return fail(
    `unknown ${what} "${operation?.text}"${suggestion ? `; did you mean "${suggestion}"?` : ""}`,
    operation,
    fix,
  );
}

/**
 * Splits `d(rA)` into displacement and base. The displacement can have parentheses too, so the base is the last pair.
 */
function splitAddress(tokens: readonly Token[]): [Token[], Token[]] {
  let depth = 0;
  const open = tokens.findLastIndex((token) => (depth += nestingChange(token)) === 0);
  if (tokens.at(-1)?.text !== ")" || open < 0)
    fail("expected an offset and a base register, such as 8(r1)", spanOf(tokens));
  return [tokens.slice(0, open), tokens.slice(open + 1, -1)];
}

interface ParsedInstruction {
  readonly form: Form;
  readonly parsedOperands: readonly ParsedOperand[];
  /**
   * True if the operands are only registers and numbers, so that the encoding is the same wherever the statement is.
   */
  readonly isCacheable: boolean;
  encoded?: { readonly terms: readonly Term[]; readonly word: number };
}

/** Outlives an assembly, as the statements in `parseLine`'s cache do, so that the editor's next assembly is faster. */
const instructionCache = new WeakMap<Statement, ParsedInstruction>();

function hasNoSymbols(expression: Expression): boolean {
  if (typeof expression === "bigint") return true;
  if (expression.kind === "name") return findNamedRegister(expression.token.text) !== undefined;
  return expression.operands.every(hasNoSymbols);
}

/** Picks the form with as many operands as the statement has, parses the operands, and caches the result. */
function parseInstruction(statement: Statement, forms: readonly Form[]): ParsedInstruction {
  const form =
    forms.find(({ operandCount }) => operandCount === statement.operands.length) ?? failOperandCount(statement, forms);
  const parts = statement.operands.flatMap((tokens, i) =>
    form.operands[i].kind === "displacement" ? splitAddress(tokens) : [tokens],
  );
  const parsedOperands = form.operands.map((operand, i) => ({
    operand,
    tokens: parts[i],
    expression:
      operand.kind === "displacement" && parts[i].length === 0
        ? 0n
        : parseExpression(parts[i], statement.flavour === "vendor"),
  }));
  const isCacheable = parsedOperands.every(
    ({ operand: { kind }, expression }) => kind !== "spr" && kind !== "target" && hasNoSymbols(expression),
  );
  const parsed = { form, parsedOperands, isCacheable };
  instructionCache.set(statement, parsed);
  return parsed;
}

function failOperandCount({ name, operands, operation, end }: Statement, forms: readonly Form[]): never {
  const [form] = forms;
  const counts = forms
    .filter((each) => !each.operands.includes(ZERO_OPERAND))
    .map(({ operandCount }) => operandCount)
    .sort();
  const expected = `${name} takes ${counts.join(" or ")} operand${counts.join() === "1" ? "" : "s"}, not ${operands.length}`;
  const last = operands.at(-2)?.at(-1);
  const hasStrayComma = last && operands.at(-1)?.length === 0 && counts.includes(operands.length - 1);
  const fix = hasStrayComma ? { start: last.end, end, title: "Remove the comma", text: "" } : undefined;
  return fail(
    `${expected}: ${[name, operandNames(form).join(", ")].join(" ").trim()}`,
    { start: operation?.start ?? 0, end },
    fix,
  );
}

function bindOperand(unit: AssemblyUnit, form: Form, { operand, expression, tokens }: ParsedOperand): Term {
  const { kind } = operand;
  if (kind === "spr")
    return bindExpression(unit, expression, form.instruction.mnemonic === "mtspr" ? "written-spr" : "spr");
  if (kind === "number" || kind === "displacement") return bindExpression(unit, expression, "value");
  if (kind === "target") {
    const target = bindExpression(unit, expression, form.suffixes.includes("l") ? "value" : "branch");
    // As in GNU as, a plain number is the branch's displacement, and not an address, except for Macroassembler AS.
    return form.suffixes.includes("a") || (typeof target === "bigint" && unit.dialect !== "asl")
      ? target
      : applyOperator("-", target, unit.sections.locationCounter);
  }
  // Rejects a register of the wrong class, such as `f1` for a general register.
  if (typeof expression === "object" && expression.kind === "name" && !unit.symbols.isConstant(expression.token.text)) {
    const found = findNamedRegister(expression.token.text)?.kind;
    const expected = kind === "gpr-or-zero" ? "gpr" : kind;
    if (found && found !== expected && !(found.startsWith("cr") && expected === "cr-bit"))
      fail(
        `${expression.token.text} is ${REGISTER_CLASS_NAMES[found]}, but ${form.name} needs ${REGISTER_CLASS_NAMES[expected]} here`,
        spanOf(tokens),
      );
  }
  return bindExpression(unit, expression, "register");
}

/** The inclusive range of an operand's values, as GNU as accepts them. `subi` and its relatives negate theirs. */
function operandRange({ name, instruction }: Form, operand: Operand): [number, number] {
  if (operand === OPERANDS.SIMM || operand === OPERANDS.d) {
    const max = instruction.mnemonic === "addis" ? 0xffff : 0x7fff;
    return name.startsWith("subi") ? [-max, 0x8000] : [-0x8000, max];
  }
  if (operand === OPERANDS.UIMM) return [instruction.mnemonic === "cmpli" ? -0x8000 : 0, 0xffff];
  if (operand === OPERANDS.NB || (operand === OPERANDS.n && /^(ext|ins)/.test(name))) return [0, 32];
  if (operand === ZERO_OPERAND || operand === OPERANDS.L) return [0, 0];
  // Reading a field from a word of all ones gives its largest value.
  return [0, operand === OPERANDS.n ? 31 : operand.read(-1)];
}

/** Returns an operand's value as a signed 32-bit number, or fails if the value does not fit its field. */
function checkOperand(
  statement: Statement,
  form: Form,
  { operand, tokens, expression }: ParsedOperand,
  rawValue: bigint,
): number {
  // The chip's addresses wrap at 32 bits, so 0xFFFF8000 is as good as -0x8000. NaN fails the range checks below.
  const value = rawValue >= -(1n << 32n) && rawValue < 1n << 32n ? Number(BigInt.asIntN(32, rawValue)) : NaN;
  const span = spanOf(tokens);
  if (operand === MASK_OPERAND)
    return findMaskBounds(value) ? value : fail("the 1 bits of a mask must be contiguous", span);
  if (operand.kind === "target") {
    if (value % 4 !== 0) fail("the target is not on a word boundary", span);
    const reach = operand === OPERANDS.BD ? "32 KB" : "32 MB";
    const what = form.suffixes.includes("a")
      ? `the target is at ${hex(value)}`
      : `the target is ${Math.abs(value)} bytes away`;
    if (operand.read(operand.place(value)) !== value)
      fail(
        `out of reach: ${what}, and ${form.name} reaches ${reach} either way`,
        span,
        suggestLongBranchFix(statement, form, tokens),
      );
    return value;
  }
  const [min, max] = operandRange(form, operand);
  // `@l` and the like give 16 bits that fit a signed and an unsigned field alike.
  const isHalfWordRelocation = max >= 0x7fff && /^@(l|h|ha|sda21)$/.test(modifierOf(expression) ?? "");
  if (!isHalfWordRelocation && !(value >= min && value <= max)) {
    const shown = rawValue > 0xffn ? `0x${rawValue.toString(16).toUpperCase()}` : rawValue;
    const allowed = min === max ? "must be 0 on this chip" : `of ${form.name} goes from ${min} to ${max}`;
    fail(
      `${shown} is out of range: ${operandName(form, operand)} ${allowed}`,
      span,
      operand === OPERANDS.SIMM ? suggestImmediateFix(statement, form, tokens) : undefined,
    );
  }
  return value;
}

/** The vendors' sources write a signed field's 16 bits as an unsigned number, as in `li r3, 0xA55A`. Warns of each. */
function signExtendImmediates(
  unit: AssemblyUnit,
  statement: Statement,
  { form, parsedOperands }: ParsedInstruction,
  values: readonly bigint[],
): readonly bigint[] {
  return values.map((value, i) => {
    const { operand, tokens, expression } = parsedOperands[i];
    if (value < 0x8000n || value > 0xffffn || modifierOf(expression) || operandRange(form, operand)[1] !== 0x7fff)
      return value;
    const signed = value - 0x10000n;
    unit.diagnostics.warn(
      `${form.name} sign-extends ${hex(Number(value), 4)}, so it stands for ${hex(Number(signed) >>> 0)} (${signed})`,
      spanOf(tokens),
      suggestImmediateFix(statement, form, tokens),
    );
    return signed;
  });
}

function encodeWord(
  statement: Statement,
  form: Form,
  parsedOperands: readonly ParsedOperand[],
  rawValues: readonly bigint[],
): number {
  const { instruction, hint } = form;
  const values = parsedOperands.map((each, i) => checkOperand(statement, form, each, rawValues[i]));
  let word = encode(instruction, form.expand(...values)) | form.suffixBits;
  // `@sda21` supplies the base register as well as the displacement.
  const sda21Index = parsedOperands.findIndex(({ expression }) => modifierOf(expression) === "@sda21");
  if (sda21Index >= 0) word = (word & ~OPERANDS.rA.mask) | (values[sda21Index] & OPERANDS.rA.mask);
  // By default only a backward branch is predicted taken, and the hint bit reverses the default. On a plain `bc`, GNU
  // as sets the bit for `+` whatever the direction.
  const isTakenByDefault = form.simplified && instruction.mnemonic === "bc" && OPERANDS.BD.read(word) < 0;
  if (hint && (hint === "+") !== isTakenByDefault) word |= HINT_BIT;
  const invalid = instruction.invalidForm?.(word);
  return invalid ? fail(`this is an invalid form of ${instruction.mnemonic}: ${invalid}`) : word;
}

/** Warns of an `mtspr`, `mfspr` or `mftb` whose SPR number the chip does not support in that direction. */
function checkSpr(
  unit: AssemblyUnit,
  { instruction: { mnemonic } }: Form,
  word: number,
  tokens: readonly Token[],
): void {
  const { diagnostics } = unit;
  const number = OPERANDS.SPR.read(word);
  const writing = mnemonic === "mtspr";
  const register = (writing ? BY_WRITE_SPR : BY_READ_SPR).get(number);
  const span = spanOf(tokens);
  if (mnemonic === "mftb" && !register?.name.startsWith("TB")) fail("mftb takes 268 (TBL) or 269 (TBU)", span);
  if (register) {
    if (writing && register.access === "read-only")
      diagnostics.warn(`${register.name} is read-only, and cannot be written`, span);
    return;
  }
  // The number may be valid in the other direction only.
  const intended = (writing ? BY_READ_SPR : BY_WRITE_SPR).get(number);
  if (!intended) return diagnostics.warn(`the MPC509 has no SPR ${number}, and traps on this, at 0x1000`, span);
  const correct = writing ? intended.writeSpr : intended.readSpr;
  const verb = writing ? "written" : "read";
  if (correct === undefined)
    return diagnostics.warn(`${intended.name} is write-only, and cannot be read: the chip traps`, span);
  const fix = span && { ...span, title: `Change to ${correct}`, text: String(correct) };
  diagnostics.warn(`${intended.name} cannot be ${verb} as SPR ${number}; it is ${verb} as SPR ${correct}`, span, fix);
}

/** Appends an instruction to the current section. `forms` are those of the statement's mnemonic. */
export function assembleInstruction(unit: AssemblyUnit, statement: Statement, forms: readonly Form[]): void {
  const { site } = unit;
  const section = unit.sections.current;
  if (section.traits.noBits) fail(`${section.name} can hold only zeros`);
  try {
    if (section.size % 4 !== 0 && !section.sizeUncertain) {
      // Pads to a word boundary, so that only the first misaligned instruction is reported.
      unit.sections.reserve(-section.size & 3);
      fail("this instruction is not on a word boundary", undefined, {
        start: 0,
        end: 0,
        title: "Align it",
        text: "\t.balign 4\n",
      });
    }
    const parsed = instructionCache.get(statement) ?? parseInstruction(statement, forms);
    const { form, parsedOperands } = parsed;
    const encoded = unit.symbols.shadowsRegisters ? undefined : parsed.encoded;
    const terms = encoded?.terms ?? parsedOperands.map((each) => bindOperand(unit, form, each));
    const placed = { site, form, section, offset: unit.sections.reserve(4), terms, resolved: encoded !== undefined };
    unit.instructions.push(placed);
    section.alignment = Math.max(section.alignment, 4);
    if (encoded) return section.setWord(placed.offset, encoded.word);
    writeWhenResolved(unit, terms, (written) => {
      const values = statement.flavour === "vendor" ? signExtendImmediates(unit, statement, parsed, written) : written;
      const word = encodeWord(statement, form, parsedOperands, values);
      section.setWord(placed.offset, word);
      placed.resolved = true;
      // An encoding that came with a warning is not cached, or the next assembly would lose the warning.
      if (parsed.isCacheable && !unit.symbols.shadowsRegisters && values.every((value, i) => value === written[i]))
        parsed.encoded = { terms, word };
      const spr = parsedOperands.find(({ operand }) => operand.kind === "spr");
      if (spr) checkSpr(unit, form, word, spr.tokens);
    });
  } finally {
    // An instruction with an error still takes four bytes, so that the offsets of later code stay right.
    if (unit.instructions.at(-1)?.site !== site) unit.sections.reserve(4);
  }
}
