import { encode } from "../../emulator/spec/encoding";
import { lackedFor } from "../../emulator/spec/foreign-instructions";
import { type Operand, OPERANDS } from "../../emulator/spec/operands";
import { BY_READ_SPR, BY_WRITE_SPR } from "../../emulator/spec/registers";
import { hex } from "../../emulator/util/format";
import { nearest } from "../common/suggest";
import { writeWhenResolved } from "./emit";
import { bindExpression } from "./evaluate";
import { type Expression, parseExpression } from "./expression";
import { findMaskBounds, type Form, MASK, operandName, operandNames, ZERO } from "./forms";
import { fail, type QuickFix } from "./problems";
import { findNamedRegister } from "./register-names";
import { type Statement, textOf } from "./syntax";
import { applyOperator, type Term } from "./terms";
import { spanOf, type Token } from "./tokens";
import type { AssemblyUnit } from "./unit";

/** An operand as it is written. */
interface Written {
  readonly operand: Operand;
  readonly tokens: readonly Token[];
  readonly expression: Expression;
}

const HINT_BIT = OPERANDS.BO.place(1);
const CLASS_NAMES = {
  gpr: "a general register",
  fpr: "a floating-point register",
  "cr-field": "a CR field",
  "cr-bit": "a CR bit",
};
const OPPOSITES = new Map<string, string>(
  ["lt ge", "gt le", "eq ne", "so ns", "un nu", "nl lt", "ng gt", "dnz dz", "t f"].flatMap((pair) => {
    const [one, other] = pair.split(" ");
    return [
      [`b${other}`, `b${one}`],
      [`b${one}`, `b${other}`],
    ] as const;
  }),
);

const modifierOf = (expression: Expression): string | undefined =>
  typeof expression === "object" && expression.kind === "operation" && expression.operator[0] === "@"
    ? expression.operator
    : undefined;

export function failUnknownOperation({ name, operation, code, start }: Statement, candidates: Iterable<string>): never {
  const lacked = lackedFor(name);
  if (lacked) fail(`the MPC509 traps on ${name}, at 0x1000: it lacks ${lacked}`, operation);
  const meant = name === "lwsync" ? "sync" : nearest(name, [...candidates]);
  if (code.slice(0, start).includes(";") && !meant)
    fail(
      `unknown instruction or macro "${operation?.text}"; if ; starts a comment here, set the dialect to diab or codewarrior`,
      operation,
    );
  const what = name.startsWith(".") ? "directive" : "instruction or macro";
  const fix =
    meant && operation
      ? { start: operation.start, end: operation.end, title: `Change to ${meant}`, text: meant }
      : undefined;
  return fail(`unknown ${what} "${operation?.text}"${meant ? `; did you mean "${meant}"?` : ""}`, operation, fix);
}

/** `d(rA)`: the last bracket holds the base. */
function splitAddress(tokens: readonly Token[]): [Token[], Token[]] {
  let depth = 0;
  const open = tokens.findLastIndex(({ text }) => (depth += text === ")" ? 1 : text === "(" ? -1 : 0) === 0);
  if (tokens.at(-1)?.text !== ")" || open < 0)
    fail("expected an offset and a base register, such as 8(r1)", spanOf(tokens));
  return [tokens.slice(0, open), tokens.slice(open + 1, -1)];
}

interface Match {
  readonly form: Form;
  readonly written: readonly Written[];
  /** It names only registers and numbers, so it means the same wherever it stands. */
  readonly isFixed: boolean;
  encoded?: { readonly terms: readonly Term[]; readonly word: number };
}

/** Kept between runs, so that the editor's next one costs less. */
const matched = new WeakMap<Statement, Match>();

function namesNoSymbol(expression: Expression): boolean {
  if (typeof expression === "bigint") return true;
  if (expression.kind === "name") return findNamedRegister(expression.token.text) !== undefined;
  return expression.operands.every(namesNoSymbol);
}

/** Finds the form that a statement has, and parses its operands. */
function matchForm(statement: Statement, forms: readonly Form[]): Match {
  const form = forms.find(({ count }) => count === statement.operands.length) ?? wrongCount(statement, forms);
  const parts = statement.operands.flatMap((tokens, i) =>
    form.operands[i].kind === "displacement" ? splitAddress(tokens) : [tokens],
  );
  const written = form.operands.map((operand, i) => ({
    operand,
    tokens: parts[i],
    expression:
      operand.kind === "displacement" && parts[i].length === 0
        ? 0n
        : parseExpression(parts[i], statement.flavour === "vendor"),
  }));
  const isFixed = written.every(({ operand, expression }) => operand.kind !== "spr" && namesNoSymbol(expression));
  const match = { form, written, isFixed };
  matched.set(statement, match);
  return match;
}

function wrongCount({ name, operands, operation, end }: Statement, forms: readonly Form[]): never {
  const [form] = forms;
  const counts = forms
    .filter((each) => !each.operands.includes(ZERO))
    .map(({ count }) => count)
    .sort();
  const wanted = `${name} takes ${counts.join(" or ")} operand${counts.join() === "1" ? "" : "s"}, not ${operands.length}`;
  const last = operands.at(-2)?.at(-1);
  const hasStrayComma = last && operands.at(-1)?.length === 0 && counts.includes(operands.length - 1);
  const fix = hasStrayComma ? { start: last.end, end, title: "Remove the comma", text: "" } : undefined;
  return fail(
    `${wanted}: ${[name, operandNames(form).join(", ")].join(" ").trim()}`,
    { start: operation?.start ?? 0, end },
    fix,
  );
}

function bindOperand(unit: AssemblyUnit, form: Form, { operand, expression, tokens }: Written): Term {
  const { kind } = operand;
  if (kind === "spr")
    return bindExpression(unit, expression, form.instruction.mnemonic === "mtspr" ? "written-spr" : "spr");
  if (kind === "number" || kind === "displacement") return bindExpression(unit, expression, "value");
  if (kind === "target") {
    const target = bindExpression(unit, expression, form.suffixes.includes("l") ? "value" : "branch");
    // As in GNU as, a plain number is the offset itself.
    return form.suffixes.includes("a") || typeof target === "bigint"
      ? target
      : applyOperator("-", target, unit.sections.locationCounter);
  }
  if (typeof expression === "object" && expression.kind === "name" && !unit.symbols.isConstant(expression.token.text)) {
    const found = findNamedRegister(expression.token.text)?.kind;
    const wanted = kind === "gpr-or-zero" ? "gpr" : kind;
    if (found && found !== wanted && !(found.startsWith("cr") && wanted === "cr-bit"))
      fail(
        `${expression.token.text} is ${CLASS_NAMES[found]}, but ${form.name} needs ${CLASS_NAMES[wanted]} here`,
        spanOf(tokens),
      );
  }
  return bindExpression(unit, expression, "register");
}

function rangeOf({ name, instruction }: Form, operand: Operand): [number, number] {
  if (operand === OPERANDS.SIMM || operand === OPERANDS.d) {
    const most = instruction.mnemonic === "addis" ? 0xffff : 0x7fff;
    return name.startsWith("subi") ? [-most, 0x8000] : [-0x8000, most];
  }
  if (operand === OPERANDS.UIMM) return [instruction.mnemonic === "cmpli" ? -0x8000 : 0, 0xffff];
  if (operand === OPERANDS.NB || (operand === OPERANDS.n && /^(ext|ins)/.test(name))) return [0, 32];
  if (operand === ZERO || operand === OPERANDS.L) return [0, 0];
  return [0, operand === OPERANDS.n ? 31 : operand.read(-1)];
}

function rangeFix(statement: Statement, { name }: Form, tokens: readonly Token[]): QuickFix | undefined {
  const { operation, operands, end, code } = statement;
  const value = tokens.length > 1 ? `(${textOf(statement, tokens)})` : textOf(statement, tokens);
  const span = spanOf(tokens);
  if (name === "lis" && span) return { ...span, title: "Take the upper half, with @h", text: `${value}@h` };
  if (name !== "li" || !operation) return undefined;
  const target = textOf(statement, operands[0]);
  const gap = /^\s*/.exec(code.slice(operation.end))?.[0].replace(/^ (?= )/, "") ?? " ";
  const second = `${code.slice(0, operation.start).replace(/\S/g, " ")}ori${gap}${target}, ${target}, ${value}@l`;
  return {
    start: operation.start,
    end,
    title: "Load it with lis and ori",
    text: `lis${gap}${target}, ${value}@h\n${second}`,
  };
}

function reachFix(statement: Statement, form: Form, tokens: readonly Token[]): QuickFix | undefined {
  const { operation, operands, end, code } = statement;
  const opposite = OPPOSITES.get(form.name.replace(/[+-]$/, ""));
  if (!opposite || !operation) return undefined;
  const skip = [...operands.slice(0, -1).map((each) => textOf(statement, each)), ".+8"].join(", ");
  const text = `${opposite} ${skip}\n${code.slice(0, operation.start).replace(/\S/g, " ")}b ${textOf(statement, tokens)}`;
  return { start: operation.start, end, title: "Branch round a b, which reaches further", text };
}

function checked(
  statement: Statement,
  form: Form,
  { operand, tokens, expression }: Written,
  rawValues: bigint,
): number {
  // The chip's addresses wrap, so 0xFFFF8000 is as good as -0x8000.
  const value = rawValues >= -(1n << 32n) && rawValues < 1n << 32n ? Number(BigInt.asIntN(32, rawValues)) : NaN;
  const span = spanOf(tokens);
  if (operand === MASK)
    return findMaskBounds(value) ? value : fail("the ones of a mask must be one unbroken run", span);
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
        reachFix(statement, form, tokens),
      );
    return value;
  }
  const [least, most] = rangeOf(form, operand);
  const isHalf = most >= 0x7fff && /^@(l|h|ha|sda21)$/.test(modifierOf(expression) ?? "");
  if (!isHalf && !(value >= least && value <= most)) {
    const shown = rawValues > 0xffn ? `0x${rawValues.toString(16).toUpperCase()}` : rawValues;
    const allowed = least === most ? "must be 0 on this chip" : `of ${form.name} goes from ${least} to ${most}`;
    fail(
      `${shown} is out of range: ${operandName(form, operand)} ${allowed}`,
      span,
      operand === OPERANDS.SIMM ? rangeFix(statement, form, tokens) : undefined,
    );
  }
  return value;
}

function wordOf(statement: Statement, form: Form, written: readonly Written[], rawValues: readonly bigint[]): number {
  const { instruction, hint } = form;
  const values = written.map((each, i) => checked(statement, form, each, rawValues[i]));
  let word = encode(instruction, form.expand(...values)) | form.bits;
  const small = written.findIndex(({ expression }) => modifierOf(expression) === "@sda21");
  if (small >= 0) word = (word & ~OPERANDS.rA.mask) | (values[small] & OPERANDS.rA.mask);
  // The chip expects a backward branch to be taken, and no other; the bit reverses that.
  // On a plain bc, GNU as takes "+" for the bit itself.
  const expectsTaken = form.simplified && instruction.mnemonic === "bc" && OPERANDS.BD.read(word) < 0;
  if (hint && (hint === "+") !== expectsTaken) word |= HINT_BIT;
  const invalid = instruction.invalidForm?.(word);
  return invalid ? fail(`this is an invalid form of ${instruction.mnemonic}: ${invalid}`) : word;
}

function checkSpr(
  unit: AssemblyUnit,
  { instruction: { mnemonic } }: Form,
  word: number,
  tokens: readonly Token[],
): void {
  const number = OPERANDS.SPR.read(word);
  const writing = mnemonic === "mtspr";
  const [own, other] = (writing ? [BY_WRITE_SPR, BY_READ_SPR] : [BY_READ_SPR, BY_WRITE_SPR]).map((table) =>
    table.get(number),
  );
  const span = spanOf(tokens);
  if (mnemonic === "mftb" && !own?.name.startsWith("TB")) fail("mftb takes 268 (TBL) or 269 (TBU)", span);
  if (own)
    return writing && own.access === "read-only"
      ? unit.diagnostics.warn(`${own.name} is read-only, and cannot be written`, span)
      : undefined;
  if (!other) return unit.diagnostics.warn(`the MPC509 has no SPR ${number}, and traps on this, at 0x1000`, span);
  const right = writing ? other.writeSpr : other.readSpr;
  const verb = writing ? "written" : "read";
  if (right === undefined)
    return unit.diagnostics.warn(`${other.name} is write-only, and cannot be read: the chip traps`, span);
  const fix = span && { ...span, title: `Change to ${right}`, text: String(right) };
  unit.diagnostics.warn(`${other.name} cannot be ${verb} as SPR ${number}; it is ${verb} as SPR ${right}`, span, fix);
}

export function assembleInstruction(unit: AssemblyUnit, statement: Statement, forms: readonly Form[]): void {
  const { site } = unit;
  const section = unit.sections.current;
  if (section.traits.empty) fail(`${section.name} can hold only zeros`);
  try {
    if (section.size % 4 !== 0 && !section.sizeUncertain) {
      unit.sections.reserve(-section.size & 3);
      fail("this instruction is not on a word boundary", undefined, {
        start: 0,
        end: 0,
        title: "Align it",
        text: "\t.balign 4\n",
      });
    }
    const match = matched.get(statement) ?? matchForm(statement, forms);
    const { form, written } = match;
    const encoded = unit.symbols.shadowsRegisters ? undefined : match.encoded;
    const terms = encoded?.terms ?? written.map((each) => bindOperand(unit, form, each));
    const placed = { site, form, section, offset: unit.sections.reserve(4), terms, resolved: encoded !== undefined };
    unit.instructions.push(placed);
    section.alignment = Math.max(section.alignment, 4);
    if (encoded) return section.setWord(placed.offset, encoded.word);
    writeWhenResolved(unit, terms, (values) => {
      const word = wordOf(statement, form, written, values);
      section.setWord(placed.offset, word);
      placed.resolved = true;
      if (match.isFixed && !unit.symbols.shadowsRegisters) match.encoded = { terms, word };
      const spr = written.find(({ operand }) => operand.kind === "spr");
      if (spr) checkSpr(unit, form, word, spr.tokens);
    });
  } finally {
    // A wrong instruction keeps its room, so that it does not move the rest.
    if (unit.instructions.at(-1)?.site !== site) unit.sections.reserve(4);
  }
}
