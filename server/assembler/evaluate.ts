// Evaluates operands: binding the names in an `Expression` to registers and symbols gives a `Term`.

import { emitNumber } from "./emit";
import { type Expression, parseExpression } from "./expression";
import { REFUSED_MODIFIERS } from "./modifiers";
import { fail } from "./problems";
import { findNamedRegister, findSpr, sprNumber } from "./register-names";
import { applyOperator, type AsmSymbol, findUndefinedSymbols, simplify, type Term } from "./terms";
import { type Span, spanOf, type Token } from "./tokens";
import type { AssemblyUnit } from "./unit";

/**
 * Where an expression stands, which decides what its names can mean:
 * - `value`: names are symbols.
 * - `branch`: as `value`, but a label does not count as having its address taken.
 * - `register`: names such as `r3` and `cr1` are register numbers.
 * - `spr`, `written-spr`: as `register`, and an SPR's name is its number for reading or for writing.
 */
type OperandContext = "value" | "branch" | "register" | "spr" | "written-spr";

export function evaluate(unit: AssemblyUnit, tokens: readonly Token[] = [], context: OperandContext = "value"): Term {
  return bindExpression(unit, parseExpression(tokens, unit.site.statement.flavour === "vendor"), context);
}

/** Evaluates an operand that must be a number by now, with no forward reference and no address. */
export function evaluateConstant(unit: AssemblyUnit, tokens: readonly Token[] = []): bigint {
  const term = simplify(evaluate(unit, tokens));
  return typeof term === "bigint" ? term : failNotConstant(unit, term, spanOf(tokens));
}

/** As `evaluateConstant`, but returns undefined for an operand that is left out. */
export function evaluateOptional(unit: AssemblyUnit, tokens: readonly Token[] | undefined): bigint | undefined {
  return tokens?.length ? evaluateConstant(unit, tokens) : undefined;
}

/** Evaluates a term that decides how many bytes are emitted. It may use later symbols: see `ForwardSizes`. */
export function resolveSize(unit: AssemblyUnit, term: Term): bigint {
  const size = simplify(term);
  if (typeof size === "bigint") return size;
  const { forwardSizes, uncertainty } = unit;
  // The assumed size may be wrong, which must not cause errors about alignment or `.org` further on.
  if (uncertainty.forEditor || forwardSizes.isFirstPass) uncertainty.markSectionSize();
  return forwardSizes.assume(unit.site, size);
}

export function failNotConstant(unit: AssemblyUnit, term: Term, span?: Span): never {
  const name = findUndefinedSymbols(term).at(0)?.name;
  if (!name) fail("this needs a constant, not an address", span);
  // The real build may define the symbol on its command line.
  unit.uncertainty.markCurrentStatement();
  return fail(`this needs a constant, but ${name} is not defined at this point`, span);
}

/** Refuses something that is valid for GNU as. The editor shows no error, as the real build may use GNU's tools. */
export function failUnsupported(unit: AssemblyUnit, message: string, span?: Span): never {
  unit.uncertainty.markCurrentStatement();
  return fail(message, span);
}

export function bindExpression(unit: AssemblyUnit, expression: Expression, context: OperandContext): Term {
  if (typeof expression === "bigint") return expression;
  if (expression.kind === "name") return bindName(unit, expression.token, expression.percent, context);
  const { operator, operands } = expression;
  if (operator[0] === "@") return bindModifier(unit, operator, operands[0], context);
  return applyOperator(operator, ...operands.map((operand) => bindExpression(unit, operand, context)));
}

function bindModifier(unit: AssemblyUnit, modifier: string, operand: Expression, context: OperandContext): Term {
  const refusal = REFUSED_MODIFIERS.get(modifier.slice(1));
  if (refusal) failUnsupported(unit, `${modifier} is not supported: ${refusal}`);
  const hasAddend = typeof operand === "object" && operand.kind === "operation" && /^[+-]$/.test(operand.operator);
  // With -fPIE, GCC writes `name+32768@plt`. Only a dynamic linker needs the offset, so it is dropped.
  const target = bindExpression(unit, modifier === "@plt" && hasAddend ? operand.operands[0] : operand, context);
  switch (modifier) {
    case "@plt":
    case "@local":
      if (!unit.site.statement.name.startsWith("b")) failUnsupported(unit, `${modifier} is only for a branch's target`);
      return target;
    // Marks a word for start-up code that moves the program. Its value is the plain address.
    case "@fixup":
      return target;
    case "@sdarel":
      return applyOperator("-", target, unit.symbols.getOrCreate("_SDA_BASE_"));
    case "@sda2rel":
      return applyOperator("-", target, unit.symbols.getOrCreate("_SDA2_BASE_"));
    case "@got":
      if (hasAddend) unit.diagnostics.warn("with @got, GNU ld adds the offset to the entry's place, not to its value");
      return findGotEntry(unit, operand, target);
    default:
      return applyOperator(modifier, target);
  }
}

const gotEntries = new WeakMap<AsmSymbol, Term>();

/** All uses of a symbol share one entry, so that `@got@ha` and `@got@l` are halves of the same offset. */
function findGotEntry(unit: AssemblyUnit, operand: Expression, address: Term): Term {
  const isName = typeof operand === "object" && operand.kind === "name";
  const symbol = isName ? unit.symbols.byName.get(operand.token.text) : undefined;
  if (!symbol || symbol.formula) return addGotEntry(unit, address);
  const entry = gotEntries.get(symbol) ?? addGotEntry(unit, address);
  gotEntries.set(symbol, entry);
  return entry;
}

/** Appends `address` to the global offset table, and returns the new entry's offset from the table's base symbol. */
function addGotEntry(unit: AssemblyUnit, address: Term): Term {
  const table = unit.sections.getOrCreate(".got");
  const entry = table.at();
  table.alignment = 4;
  emitNumber(unit, address, 4, table);
  return applyOperator("-", entry, unit.symbols.getOrCreate("_GLOBAL_OFFSET_TABLE_"));
}

function bindName(unit: AssemblyUnit, token: Token, hasPercent: boolean, context: OperandContext): Term {
  const { text } = token;
  if (text === "." || text === "$") return unit.sections.locationCounter;
  // A function may be called `f1`, so without `%` a name is a register only where a register can stand.
  if (hasPercent || (context !== "value" && context !== "branch" && !unit.symbols.isConstant(text))) {
    const register = findNamedRegister(text);
    if (register) return BigInt(register.number);
    const spr = findSpr(text);
    if (spr && (hasPercent || context !== "register")) return BigInt(sprNumber(spr, context === "written-spr"));
    if (hasPercent) fail(`%${text} is not a register`, token);
  }
  const symbol = unit.symbols.lookUp(token);
  symbol.isAddressTaken ||= context !== "branch";
  return symbol.formula ? expandFormula(unit, symbol, symbol.formula, context) : simplify(symbol);
}

const MAX_FORMULA_EXPANSIONS = 200;
/** How many `.eqv` symbols the outermost one being evaluated has led to. Zero when none is being evaluated. */
let formulaExpansions = 0;

/** Evaluates the expression of an `.eqv` symbol anew, with the present values of its names. */
function expandFormula(unit: AssemblyUnit, { name }: AsmSymbol, formula: Expression, context: OperandContext): Term {
  const isOutermost = formulaExpansions++ === 0;
  try {
    if (formulaExpansions > MAX_FORMULA_EXPANSIONS)
      fail(`${name} is defined in terms of itself, or of more than ${MAX_FORMULA_EXPANSIONS} .eqv symbols`);
    return bindExpression(unit, formula, context);
  } finally {
    if (isOutermost) formulaExpansions = 0;
  }
}
