// Quick fixes for an operand that does not fit its field.

import type { Form } from "./forms";
import type { QuickFix } from "./problems";
import { type Statement, textOf } from "./syntax";
import { spanOf, type Token } from "./tokens";

const OPPOSITE_BRANCHES = new Map<string, string>(
  ["lt ge", "gt le", "eq ne", "so ns", "un nu", "nl lt", "ng gt", "dnz dz", "t f"].flatMap((pair) => {
    const [one, other] = pair.split(" ");
    return [
      [`b${other}`, `b${one}`],
      [`b${one}`, `b${other}`],
    ] as const;
  }),
);

/** For an immediate that is too large: adds `@h` to a `lis`, or turns `li` into `lis` and `ori`. */
export function suggestImmediateFix(
  statement: Statement,
  { name }: Form,
  tokens: readonly Token[],
): QuickFix | undefined {
  const { operation, operands, end, code } = statement;
  const value = tokens.length > 1 ? `(${textOf(statement, tokens)})` : textOf(statement, tokens);
  const span = spanOf(tokens);
  if (name === "lis" && span) return { ...span, title: "Take the upper half, with @h", text: `${value}@h` };
  if (name !== "li" || !operation) return undefined;
  const target = textOf(statement, operands[0]);
  // Keeps the operands in their column, although `lis` and `ori` are a letter longer than `li`.
  const gap = /^\s*/.exec(code.slice(operation.end))?.[0].replace(/^ (?= )/, "") ?? " ";
  const second = `${code.slice(0, operation.start).replace(/\S/g, " ")}ori${gap}${target}, ${target}, ${value}@l`;
  return {
    start: operation.start,
    end,
    title: "Load it with lis and ori",
    text: `lis${gap}${target}, ${value}@h\n${second}`,
  };
}

/** For a conditional branch that is out of range: the opposite branch, which skips over a `b` to the target. */
export function suggestLongBranchFix(statement: Statement, form: Form, tokens: readonly Token[]): QuickFix | undefined {
  const { operation, operands, end, code } = statement;
  const opposite = OPPOSITE_BRANCHES.get(form.name.replace(/[+-]$/, ""));
  if (!opposite || !operation) return undefined;
  const skipOperands = [...operands.slice(0, -1).map((each) => textOf(statement, each)), ".+8"].join(", ");
  const text = `${opposite} ${skipOperands}\n${code.slice(0, operation.start).replace(/\S/g, " ")}b ${textOf(statement, tokens)}`;
  return { start: operation.start, end, title: "Invert the condition and use b, which reaches further", text };
}
