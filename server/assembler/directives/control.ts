import type { ConditionResult } from "../conditions";
import { evaluate, evaluateConstant, failNotConstant } from "../evaluate";
import { REPEAT_OPENERS } from "../expander";
import { argumentText, parseParameters, splitArguments } from "../macros";
import { fail } from "../problems";
import { type Statement, textOf } from "../syntax";
import { findUndefinedSymbols, simplify } from "../terms";
import type { AssemblyUnit } from "../unit";
import { type Directive, directive, expectName, parsePath, parseString } from "./directive";

type Test = (unit: AssemblyUnit, statement: Statement) => ConditionResult;

const byValue =
  (isTrue: (value: bigint) => boolean): Test =>
  (unit, { tokens }) => {
    const term = simplify(evaluate(unit, tokens));
    const uncertain = unit.uncertainty.hasUncertainName(tokens);
    if (typeof term === "bigint") return { isTrue: isTrue(term), uncertain };
    return unit.uncertainty.forEditor && findUndefinedSymbols(term).length > 0
      ? { isTrue: false, uncertain: true }
      : failNotConstant(unit, term);
  };

const byDefinition =
  (wanted: boolean): Test =>
  (unit, { tokens }) => {
    const { text } = expectName(tokens);
    const isDefined = unit.symbols.isDefined(text);
    return { isTrue: isDefined === wanted, uncertain: !isDefined || unit.uncertainty.names.has(text) };
  };

const byText =
  (wanted: boolean): Test =>
  (_unit, statement) => {
    const [one = "", other = ""] = statement.operands.map((tokens) => textOf(statement, tokens));
    return { isTrue: (one === other) === wanted };
  };

const condition = (names: string, usage: string, when: string, test: Test): Directive =>
  directive(names, usage, `Assembles what follows if ${when}`, (unit, statement) =>
    unit.expander.conditions.begin(unit.site, () => test(unit, statement)),
  );

const isNonZero = byValue((value) => value !== 0n);

/** These are obeyed even in a branch that is left out. */
export const CONDITION_DIRECTIVES = [
  condition("if ifne", "value", "the value is not zero", isNonZero),
  condition(
    "ifeq",
    "value",
    "the value is zero",
    byValue((value) => value === 0n),
  ),
  condition(
    "ifgt",
    "value",
    "the value is above zero",
    byValue((value) => value > 0n),
  ),
  condition(
    "ifge",
    "value",
    "the value is zero or above",
    byValue((value) => value >= 0n),
  ),
  condition(
    "iflt",
    "value",
    "the value is below zero",
    byValue((value) => value < 0n),
  ),
  condition(
    "ifle",
    "value",
    "the value is zero or below",
    byValue((value) => value <= 0n),
  ),
  condition("ifdef", "name", "the symbol is defined", byDefinition(true)),
  condition("ifndef ifnotdef", "name", "the symbol is not defined", byDefinition(false)),
  condition("ifb", "text", "the text is blank", (_unit, { tokens }) => ({ isTrue: tokens.length === 0 })),
  condition("ifnb", "text", "the text is not blank", (_unit, { tokens }) => ({ isTrue: tokens.length > 0 })),
  condition("ifc ifeqs", "text, text", "the two are the same", byText(true)),
  condition("ifnc ifnes", "text, text", "the two differ", byText(false)),
  directive("elseif elif", "value", "Another branch of a condition", (unit, statement) =>
    unit.expander.conditions.nextBranch(() => isNonZero(unit, statement)),
  ),
  directive("else", "", "The last branch of a condition", (unit) => unit.expander.conditions.nextBranch()),
  directive("endif endc", "", "Ends a condition", (unit) => unit.expander.conditions.end()),
];

function defineMacro(unit: AssemblyUnit, statement: Statement): void {
  const body = unit.expander.collectBody([".macro"], ".endm");
  const { text: name } = expectName(statement.tokens.slice(0, 1));
  if (unit.macros.has(name.toLowerCase())) fail(`the macro ${name} is already defined`, statement.tokens[0]);
  unit.macros.set(name.toLowerCase(), { name, parameters: parseParameters(statement), body, definition: unit.site });
}

const repeatOver =
  (valuesOf: (texts: string[]) => string[]): Directive["run"] =>
  (unit, statement) => {
    const body = unit.expander.collectBody(REPEAT_OPENERS, ".endr");
    const [name, ...rest] = splitArguments(statement.tokens);
    const { text } = expectName(name);
    const values = valuesOf(rest.map((tokens) => argumentText(statement, tokens)));
    unit.expander.repeat(body, values.length || 1, (round) => new Map([[text, values.at(round) ?? ""]]));
  };

const unopened = (opener: string) => (): never => fail(`there is no ${opener} for this`);

export const CONTROL_DIRECTIVES = [
  directive(
    "macro",
    "name parameter, parameter=default, ...",
    "Defines a macro. In its body, \\parameter is an argument and \\@ a serial number",
    defineMacro,
  ),
  directive("endm", "", "Ends a macro", unopened(".macro")),
  directive("exitm mexit", "", "Leaves a macro early", (unit) => unit.expander.exitMacro()),
  directive(
    "purgem",
    "name",
    "Forgets a macro",
    (unit, { tokens }) => void unit.macros.delete(expectName(tokens).text.toLowerCase()),
  ),
  directive("rept", "count", "Repeats what follows, up to .endr", (unit, { tokens }) => {
    const body = unit.expander.collectBody(REPEAT_OPENERS, ".endr");
    const count = Number(evaluateConstant(unit, tokens));
    if (count < 0) fail("the count is negative");
    unit.expander.repeat(body, count);
  }),
  directive(
    "irp",
    "name, value, ...",
    "Repeats what follows for each value, as \\name",
    repeatOver((texts) => texts),
  ),
  directive(
    "irpc",
    "name, characters",
    "Repeats what follows for each character, as \\name",
    repeatOver((texts) => texts.join("").split("")),
  ),
  directive("endr", "", "Ends a repeat", unopened(".rept")),
  directive("include", '"file"', "Assembles another file here", (unit, { tokens }) =>
    unit.expander.push(unit.preprocessor.include(parsePath(tokens.at(0)), false)),
  ),
  directive("error err", '"message"', "Stops with an error", (_unit, { tokens }) =>
    fail(tokens.length > 0 ? parseString(tokens[0]) : "the source asks for an error here"),
  ),
  directive("warning print", '"message"', "Gives a warning", (unit, { tokens }) =>
    unit.diagnostics.warn(parseString(tokens.at(0))),
  ),
  directive("end", "", "Ends the source", (unit) => unit.expander.stop()),
];
