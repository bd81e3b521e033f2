// Parameters, arguments and text substitution for `.macro` and `.irp`. The C preprocessor's macros are in defines.ts.

import { abort, fail, type StatementSite } from "./problems";
import { parseLine, type Statement, textOf } from "./syntax";
import { localLabelLength, nestingChange, type Token } from "./tokens";

export interface Parameter {
  readonly name: string;
  readonly defaultValue: string;
  readonly required?: boolean;
  /** Declared `:vararg`: the parameter takes all the remaining arguments. */
  readonly variadic?: boolean;
}

export interface Macro {
  readonly name: string;
  readonly parameters: readonly Parameter[];
  readonly body: readonly StatementSite[];
  readonly definition: StatementSite;
}

const MAX_STATEMENT_LENGTH = 1 << 16;

/** Splits a macro's arguments as GNU as does: at commas, and at white space between two words, outside parentheses. */
export function splitArguments(tokens: readonly Token[]): Token[][] {
  const parts: Token[][] = tokens.length > 0 ? [[]] : [];
  let depth = 0;
  tokens.forEach((token, i) => {
    const previous = tokens[i - 1] as Token | undefined;
    const endsWord =
      previous && (previous.kind !== "punctuation" || previous.text === ")") && previous.end < token.start;
    const startsWord = token.kind !== "punctuation" || (token.text === "%" && tokens.at(i + 1)?.start === token.end);
    if (depth <= 0 && (token.text === "," || (endsWord && startsWord))) parts.push([]);
    if (token.text !== "," || depth > 0) parts[parts.length - 1].push(token);
    depth += nestingChange(token);
  });
  return parts;
}

/** Returns an argument's text. Quotes around a whole argument only group it, and are removed. */
export function argumentText(statement: Statement, tokens: readonly Token[]): string {
  return tokens.length === 1 && tokens[0].kind === "string" ? tokens[0].text.slice(1, -1) : textOf(statement, tokens);
}

/** Parses the parameters of a `.macro` statement: `name`, `name=default`, `name:req` or `name:vararg`. */
export function parseParameters(statement: Statement): Parameter[] {
  return splitArguments(statement.tokens.slice(1))
    .filter((tokens) => tokens.length > 0)
    .map((tokens) => {
      const [name, separator, ...rest] = tokens as (Token | undefined)[];
      if (name?.kind !== "name") fail("expected the name of a parameter", name);
      const qualifier = separator?.text === ":" ? rest[0]?.text : undefined;
      const equals = tokens.findIndex(({ text }) => text === "=");
      const defaultValue = equals < 0 ? "" : argumentText(statement, tokens.slice(equals + 1));
      return { name: name.text, defaultValue, required: qualifier === "req", variadic: qualifier === "vararg" };
    });
}

/** Maps each parameter's name to its text in `call`, from a positional argument, a `name=value` or the default. */
export function bindArguments({ name, parameters }: Macro, call: Statement): Map<string, string> {
  const values = new Map<string, string>();
  let position = 0;
  for (const tokens of splitArguments(call.tokens)) {
    const keyword =
      tokens.at(1)?.text === "=" ? parameters.find((parameter) => parameter.name === tokens[0].text) : undefined;
    const parameter =
      keyword ??
      parameters.at(position++) ??
      fail(`${name} takes ${parameters.length} arguments at most`, tokens.at(0));
    if (parameter.variadic && !keyword && tokens.length > 0) {
      values.set(parameter.name, call.code.slice(tokens[0].start, call.end));
      break;
    }
    if (tokens.length > 0) values.set(parameter.name, argumentText(call, keyword ? tokens.slice(2) : tokens));
  }
  for (const parameter of parameters) {
    if (values.has(parameter.name)) continue;
    if (parameter.required) fail(`${name} needs a value for ${parameter.name}`);
    values.set(parameter.name, parameter.defaultValue);
  }
  return values;
}

/** In a string, GNU as takes an apostrophe after `\name` for the separator `\()`, even if no parameter has that name. */
const markNameEnds = (text: string): string =>
  text.replace(/"(?:[^"\\]|\\.)*"/g, (string) => string.replace(/(\\[A-Za-z_.$][\w.$]*)'/g, "$1\\()"));

/** CodeWarrior's `@name` labels are private to each call of a macro, so this appends `$\@`, the call's number. */
function markLocalLabels(text: string): string {
  return text.replace(/"(?:[^"\\]|\\.)*"|@[\w.$]+/g, (match, at: number) =>
    localLabelLength(text, at) > 0 ? `${match}$\\@` : match,
  );
}

/**
 * Replaces each `\name` and `\@` in a statement with its entry in `values`, removes the separator `\()`, and parses the
 * result, which may be several statements. In vendor syntax a parameter outside a string needs no backslash.
 */
export function substitute(statement: Statement, values: ReadonlyMap<string, string>): readonly Statement[] {
  const { code, start, end, flavour } = statement;
  const original = code.slice(start, end);
  const text = flavour === "vendor" && values.has("@") ? markLocalLabels(original) : original;
  const pattern =
    flavour === "vendor" ? /\\(\(\)|@|[\w$]+)|"(?:[^"\\]|\\.)*"|@[\w.$]+\$(?=\\@)|([\w.$]+)/g : /\\(\(\)|@|[\w$]+)/g;
  // The GNU pattern has no second group, so there `bare` receives the match's offset.
  const replaced = (flavour === "gnu" ? markNameEnds(text) : text).replace(
    pattern,
    (all, afterBackslash?: string, bare?: unknown) =>
      afterBackslash === "()" ? "" : (values.get(afterBackslash ?? (typeof bare === "string" ? bare : "")) ?? all),
  );
  if (replaced.length > MAX_STATEMENT_LENGTH) abort("the macro's text grows without end");
  // The leading space keeps the first word out of column 0, where vendor syntax would take it for a label.
  return replaced === original ? [statement] : parseLine(` ${replaced}`, flavour).statements;
}
