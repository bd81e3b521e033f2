// Symbolic values: arithmetic on numbers, addresses and symbols, some of which are not known until link time.

import { calculate, type Expression } from "./expression";
import { fail, type StatementSite } from "./problems";
import type { SectionOffset } from "./section";

export interface AsmSymbol {
  readonly kind: "symbol";
  readonly name: string;
  /** Undefined while the symbol has only been referred to. */
  value?: Term;
  definition?: StatementSite;
  binding: "local" | "global" | "weak" | "common";
  /** The symbol that had this name before `.set` redefined it. */
  previous?: AsmSymbol;
  /** For `.eqv`: the expression to evaluate at each later use. */
  formula?: Expression;
  /** For the value of a `.weakref` alias: the symbol that it stands for, which need not be defined anywhere. */
  weakTarget?: AsmSymbol;
  isLabel?: boolean;
  type?: "function" | "object";
  size?: Term;
  /** True if anything but a non-linking branch refers to the symbol, so that control may reach it from anywhere. */
  isAddressTaken?: boolean;
}

/**
 * A value, as far as it is known: a number, a place in a section, a symbol, or an operation on other terms. Unlike an
 * `Expression`, a term has its names bound, so a later `.set` of the same name does not change it.
 */
export type Term =
  | bigint
  | SectionOffset
  | AsmSymbol
  | { readonly kind: "operation"; readonly operator: string; readonly operands: readonly Term[] };

/** What `simplify` needs from the linker to turn any term into a number. */
export interface LinkContext {
  resolve(symbol: AsmSymbol): Term | undefined;
  /** The value of `target@sda21`: the base register's number in the upper half, and the offset from it in the lower. */
  resolveSmallData(target: Term): bigint;
  /** The value of `target@sectoff`: the offset from the start of the target's output section. */
  resolveSectionOffset(target: Term): bigint;
  /** Leaves places in sections as they are, instead of turning them into addresses. */
  readonly keepsSections?: boolean;
}

const MAX_DEPTH = 2000;

export const isSectionOffset = (term?: Term): term is SectionOffset =>
  typeof term === "object" && term.kind === "section-offset";

/** Folds an operation if its operands allow, as with two numbers or two places in one section. Otherwise defers it. */
export function applyOperator(operator: string, ...operands: Term[]): Term {
  const [a, b] = operands;
  if (operands.every((operand) => typeof operand === "bigint") && operator !== "@sda21" && operator !== "@sectoff")
    return calculate(operator, operands);
  if (operator === "+" && typeof a === "bigint" && isSectionOffset(b)) return { ...b, offset: b.offset + a };
  if (isSectionOffset(a) && (operator === "+" || operator === "-")) {
    if (typeof b === "bigint") return { ...a, offset: operator === "+" ? a.offset + b : a.offset - b };
    if (operator === "-" && isSectionOffset(b) && b.section === a.section) return a.offset - b.offset;
  }
  // Two addresses in one section compare as their offsets do.
  if (isSectionOffset(a) && isSectionOffset(b) && a.section === b.section && /^[=!<>]=$|^[<>]$|^<>$/.test(operator))
    return calculate(operator, [a.offset, b.offset]);
  return { kind: "operation", operator, operands };
}

/** Substitutes the symbols defined so far, and folds the result. With a `linkContext`, addresses become numbers too. */
export function simplify(term: Term, linkContext?: LinkContext): Term {
  if (typeof term === "bigint") return term;
  // Memoises each symbol's result. The entry is undefined while the symbol is being visited, which reveals a cycle.
  let seen: Map<AsmSymbol, Term | undefined> | undefined;
  const visit = (part: Term, depth: number): Term => {
    if (typeof part === "bigint") return part;
    if (depth > MAX_DEPTH) fail("the value depends on too long a chain of symbols");
    if (part.kind === "section-offset")
      return linkContext && !linkContext.keepsSections ? BigInt(part.section.address) + part.offset : part;
    if (part.kind === "operation") {
      if (linkContext && part.operator === "@sda21") return linkContext.resolveSmallData(part.operands[0]);
      if (linkContext && part.operator === "@sectoff") return linkContext.resolveSectionOffset(part.operands[0]);
      return applyOperator(part.operator, ...part.operands.map((operand) => visit(operand, depth + 1)));
    }
    // Another source may override a weak or common symbol, so only the linker can give its value.
    const isOverridable = part.binding === "weak" || part.binding === "common";
    if (isOverridable && !linkContext) return part;
    const value = linkContext ? linkContext.resolve(part) : part.value;
    if (value === undefined) return part;
    if (typeof value === "bigint" || value.kind === "section-offset") return visit(value, depth);
    seen ??= new Map();
    if (seen.has(part)) return seen.get(part) ?? fail(`${part.name} is defined in terms of itself`);
    seen.set(part, undefined);
    const result = visit(value, depth + 1);
    // A symbol that is still unresolved stays a symbol. Inlining its definition could grow a term exponentially.
    seen.set(part, typeof result === "bigint" || isSectionOffset(result) ? result : part);
    return seen.get(part) ?? part;
  };
  return visit(term, 0);
}

/** Returns the undefined symbols that a term depends on, directly or through other symbols. */
export function findUndefinedSymbols(term: Term, seen = new Set<Term>()): AsmSymbol[] {
  if (typeof term === "bigint" || term.kind === "section-offset" || seen.has(term) || seen.size > MAX_DEPTH) return [];
  seen.add(term);
  if (term.kind === "operation") return term.operands.flatMap((operand) => findUndefinedSymbols(operand, seen));
  return term.value === undefined ? [term] : findUndefinedSymbols(term.value, seen);
}
