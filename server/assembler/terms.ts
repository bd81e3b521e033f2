import { calculate } from "./expression";
import { fail, type StatementSite } from "./problems";
import type { SectionOffset } from "./section";

export interface AsmSymbol {
  readonly kind: "symbol";
  readonly name: string;
  /** Nothing until it is defined. */
  value?: Term;
  definition?: StatementSite;
  binding: "local" | "global" | "weak" | "common";
  /** What the name stood for before it was set again. */
  previous?: AsmSymbol;
  isLabel?: boolean;
  type?: "function" | "object";
  size?: Term;
  /** Something other than a plain branch uses it, so control may reach it from anywhere. */
  isAddressTaken?: boolean;
}

/** A value, as far as it is known. The names of an expression are bound at its statement; addresses come later. */
export type Term =
  | bigint
  | SectionOffset
  | AsmSymbol
  | { readonly kind: "operation"; readonly operator: string; readonly operands: readonly Term[] };

/** What only the linker knows. */
export interface LinkContext {
  resolve(symbol: AsmSymbol): Term | undefined;
  /** For `@sda21`: the base register above the offset from it. */
  resolveSmallData(target: Term): bigint;
}

const DEEPEST = 2000;

export const isSectionOffset = (term?: Term): term is SectionOffset =>
  typeof term === "object" && term.kind === "section-offset";

export function applyOperator(operator: string, ...operands: Term[]): Term {
  const [a, b] = operands;
  if (operands.every((operand) => typeof operand === "bigint") && operator !== "@sda21")
    return calculate(operator, operands);
  if (operator === "+" && typeof a === "bigint" && isSectionOffset(b)) return { ...b, offset: b.offset + a };
  if (isSectionOffset(a) && (operator === "+" || operator === "-")) {
    if (typeof b === "bigint") return { ...a, offset: operator === "+" ? a.offset + b : a.offset - b };
    if (operator === "-" && isSectionOffset(b) && b.section === a.section) return a.offset - b.offset;
  }
  // Addresses in one section compare as their offsets do.
  if (isSectionOffset(a) && isSectionOffset(b) && a.section === b.section && /^[=!<>]=$|^[<>]$|^<>$/.test(operator))
    return calculate(operator, [a.offset, b.offset]);
  return { kind: "operation", operator, operands };
}

/** Works out as much as is known by now. With a linkage, that is everything. */
export function simplify(term: Term, linkContext?: LinkContext): Term {
  // A symbol maps to itself while it is being worked out.
  let seen: Map<AsmSymbol, Term | undefined> | undefined;
  const visit = (part: Term, depth: number): Term => {
    if (typeof part === "bigint") return part;
    if (depth > DEEPEST) fail("the value depends on too long a chain of symbols");
    if (part.kind === "section-offset") return linkContext ? BigInt(part.section.address) + part.offset : part;
    if (part.kind === "operation") {
      if (linkContext && part.operator === "@sda21") return linkContext.resolveSmallData(part.operands[0]);
      return applyOperator(part.operator, ...part.operands.map((operand) => visit(operand, depth + 1)));
    }
    const value = linkContext
      ? linkContext.resolve(part)
      : part.binding === "weak" || part.binding === "common"
        ? undefined
        : part.value;
    if (value === undefined) return part;
    if (typeof value === "bigint" || value.kind === "section-offset") return visit(value, depth);
    seen ??= new Map();
    if (seen.has(part)) return seen.get(part) ?? fail(`${part.name} is defined in terms of itself`);
    seen.set(part, undefined);
    const result = visit(value, depth + 1);
    // What stays unknown keeps its name, so that a term never grows.
    seen.set(part, typeof result === "bigint" || isSectionOffset(result) ? result : part);
    return seen.get(part) ?? part;
  };
  return visit(term, 0);
}

/** The symbols in a term that have no value. */
export function findUndefinedSymbols(term: Term, seen = new Set<Term>()): AsmSymbol[] {
  if (typeof term === "bigint" || term.kind === "section-offset" || seen.has(term) || seen.size > DEEPEST) return [];
  seen.add(term);
  if (term.kind === "operation") return term.operands.flatMap((operand) => findUndefinedSymbols(operand, seen));
  return term.value === undefined ? [term] : findUndefinedSymbols(term.value, seen);
}
