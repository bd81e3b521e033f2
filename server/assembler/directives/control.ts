// Directives that decide which statements are assembled: conditions, macros, repeat blocks and includes.

import type { ConditionResult } from "../conditions";
import { evaluate, evaluateConstant, failNotConstant } from "../evaluate";
import { REPEAT_OPENERS } from "../expander";
import { argumentText, parseParameters, splitArguments } from "../macros";
import { fail } from "../problems";
import { type Statement, textOf } from "../syntax";
import { findUndefinedSymbols, simplify } from "../terms";
import type { AssemblyUnit } from "../unit";
import { type Directive, directive, expectName, parsePath, parseString } from "./directive";

type ConditionTest = (unit: AssemblyUnit, statement: Statement) => ConditionResult;

const testValue =
  (predicate: (value: bigint) => boolean): ConditionTest =>
  (unit, { tokens }) => {
    const term = simplify(evaluate(unit, tokens));
    if (typeof term === "bigint")
      return { isTrue: predicate(term), uncertain: unit.uncertainty.hasUncertainName(tokens) };
    // The real build may define the missing symbol.
    if (unit.uncertainty.forEditor && findUndefinedSymbols(term).length > 0) return { isTrue: false, uncertain: true };
    return failNotConstant(unit, term);
  };

const testDefined =
  (expected: boolean): ConditionTest =>
  (unit, { tokens }) => {
    const { text } = expectName(tokens);
    const isDefined = unit.symbols.isDefined(text);
    return { isTrue: isDefined === expected, uncertain: !isDefined || unit.uncertainty.names.has(text) };
  };

const testSameText =
  (expected: boolean): ConditionTest =>
  (_unit, statement) => {
    const [left = "", right = ""] = statement.operands.map((tokens) =>
      // `.ifeqs` and `.ifnes` compare strings with their escapes decoded.
      statement.name.endsWith("s") && tokens.length === 1 && tokens[0].kind === "string"
        ? parseString(tokens[0])
        : textOf(statement, tokens),
    );
    return { isTrue: (left === right) === expected };
  };

const ifDirective = (names: string, usage: string, when: string, test: ConditionTest): Directive =>
  directive(names, usage, `Assembles the block that follows if ${when}`, (unit, statement) =>
    unit.expander.conditions.begin(unit.site, () => test(unit, statement)),
  );

const isNonZero = testValue((value) => value !== 0n);

/** These run even in a skipped branch, to keep track of nesting. */
export const CONDITION_DIRECTIVES = [
  ifDirective("if ifne", "value", "the value is not zero", isNonZero),
  ifDirective(
    "ifeq",
    "value",
    "the value is zero",
    testValue((value) => value === 0n),
  ),
  ifDirective(
    "ifgt",
    "value",
    "the value is greater than zero",
    testValue((value) => value > 0n),
  ),
  ifDirective(
    "ifge",
    "value",
    "the value is zero or greater",
    testValue((value) => value >= 0n),
  ),
  ifDirective(
    "iflt",
    "value",
    "the value is less than zero",
    testValue((value) => value < 0n),
  ),
  ifDirective(
    "ifle",
    "value",
    "the value is zero or less",
    testValue((value) => value <= 0n),
  ),
  ifDirective("ifdef", "name", "the symbol is defined", testDefined(true)),
  ifDirective("ifndef ifnotdef", "name", "the symbol is not defined", testDefined(false)),
  ifDirective("ifb", "text", "the text is blank", (_unit, { tokens }) => ({ isTrue: tokens.length === 0 })),
  ifDirective("ifnb", "text", "the text is not blank", (_unit, { tokens }) => ({ isTrue: tokens.length > 0 })),
  ifDirective("ifc ifeqs", "text, text", "the two strings are equal", testSameText(true)),
  ifDirective("ifnc ifnes", "text, text", "the two strings differ", testSameText(false)),
  directive(
    "elseif elif",
    "value",
    "Assembles the block that follows if the value is not zero and no earlier branch of the .if was taken",
    (unit, statement) => unit.expander.conditions.nextBranch(() => isNonZero(unit, statement)),
  ),
  directive("else elsec", "", "Assembles the block that follows if no earlier branch of the .if was taken", (unit) =>
    unit.expander.conditions.nextBranch(),
  ),
  directive("endif endc", "", "Ends an .if block", (unit) => unit.expander.conditions.end()),
];

function defineMacro(unit: AssemblyUnit, statement: Statement): void {
  const body = unit.expander.collectBody([".macro"], ".endm");
  const { text: name } = expectName(statement.tokens.slice(0, 1));
  if (unit.macros.has(name.toLowerCase())) fail(`the macro ${name} is already defined`, statement.tokens[0]);
  unit.macros.set(name.toLowerCase(), { name, parameters: parseParameters(statement), body, definition: unit.site });
}

export function repeatBlock(unit: AssemblyUnit, { tokens }: Statement): void {
  const body = unit.expander.collectBody(REPEAT_OPENERS, ".endr");
  const count = Number(evaluateConstant(unit, tokens));
  if (count < 0) fail("the count is negative");
  unit.expander.repeat(body, count);
}

const repeatForEach =
  (valuesOf: (texts: string[]) => string[]): Directive["run"] =>
  (unit, statement) => {
    const body = unit.expander.collectBody(REPEAT_OPENERS, ".endr");
    const [name, ...rest] = splitArguments(statement.tokens);
    const { text } = expectName(name);
    const values = valuesOf(rest.map((tokens) => argumentText(statement, tokens)));
    unit.expander.repeat(body, values.length || 1, (iteration) => new Map([[text, values.at(iteration) ?? ""]]));
  };

/** `collectBody` consumes the directive that ends a block, so one that is run has no opener. */
const failUnmatched = (opener: string) => (): never => fail(`there is no ${opener} for this`);

export const CONTROL_DIRECTIVES = [
  directive(
    "macro",
    "name parameter, parameter=default, ...",
    "Defines a macro, up to .endm. In its body, \\parameter is an argument, and \\@ is a number unique to each call",
    defineMacro,
  ),
  directive("endm", "", "Ends a macro definition", failUnmatched(".macro")),
  directive("exitm mexit", "", "Exits the current macro early", (unit) => unit.expander.exitMacro()),
  directive("purgem", "name", "Removes a macro definition", (unit, { tokens }) => {
    unit.macros.delete(expectName(tokens).text.toLowerCase());
  }),
  directive("rept", "count", "Repeats the block up to .endr, count times", repeatBlock),
  directive(
    "irp irep",
    "name, value, ...",
    "Repeats the block up to .endr once for each value, which replaces \\name",
    repeatForEach((texts) => texts),
  ),
  directive(
    "irpc irepc",
    "name, characters",
    "Repeats the block up to .endr once for each character, which replaces \\name",
    repeatForEach((texts) => texts.join("").split("")),
  ),
  directive("endr", "", "Ends a .rept, .irp or .irpc block", failUnmatched(".rept")),
  directive("include", '"file"', "Includes another source file", (unit, { tokens }) =>
    unit.expander.push(unit.preprocessor.include(parsePath(tokens.at(0)), false)),
  ),
  directive("error err", '"message"', "Reports an error, so that the assembly fails", (_unit, { tokens }) =>
    fail(tokens.length > 0 ? parseString(tokens[0]) : "an .error directive was reached"),
  ),
  directive("warning print", '"message"', "Reports a warning", (unit, { tokens }) =>
    unit.diagnostics.warn(parseString(tokens.at(0))),
  ),
  directive("end", "", "Ends the source; the lines after it are ignored", (unit) => unit.expander.stop()),
];
