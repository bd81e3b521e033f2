import { abort, fail, type StatementSite } from "./problems";
import { parseLine, type Statement, textOf } from "./syntax";
import type { Token } from "./tokens";

export interface Parameter {
  readonly name: string;
  readonly fallback: string;
  readonly required?: boolean;
  /** It takes all the remaining arguments. */
  readonly variadic?: boolean;
}

export interface Macro {
  readonly name: string;
  readonly parameters: readonly Parameter[];
  readonly body: readonly StatementSite[];
  readonly definition: StatementSite;
}

const MAX_STATEMENT_LENGTH = 1 << 16;

/** As in GNU as, arguments are parted by commas, or by a space between two words. */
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
    depth += token.text === "(" ? 1 : token.text === ")" ? -1 : 0;
  });
  return parts;
}

/** Quotes round a whole argument only hold it together. */
export function argumentText(statement: Statement, tokens: readonly Token[]): string {
  return tokens.length === 1 && tokens[0].kind === "string" ? tokens[0].text.slice(1, -1) : textOf(statement, tokens);
}

export function parseParameters(statement: Statement): Parameter[] {
  return splitArguments(statement.tokens.slice(1))
    .filter((tokens) => tokens.length > 0)
    .map((tokens) => {
      const [name, mark, ...rest] = tokens as (Token | undefined)[];
      if (name?.kind !== "name") fail("expected the name of a parameter", name);
      const qualifier = mark?.text === ":" ? rest[0]?.text : undefined;
      const equals = tokens.findIndex(({ text }) => text === "=");
      const fallback = equals < 0 ? "" : argumentText(statement, tokens.slice(equals + 1));
      return { name: name.text, fallback, required: qualifier === "req", variadic: qualifier === "vararg" };
    });
}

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
    values.set(parameter.name, parameter.fallback);
  }
  return values;
}

/** A statement of a body, with the values in place. `\@` is among them. Vendors' macros need no backslash. */
export function substitute(statement: Statement, values: ReadonlyMap<string, string>): readonly Statement[] {
  const { code, start, end, flavour } = statement;
  const text = code.slice(start, end);
  const pattern = flavour === "vendor" ? /\\(\(\)|@|[\w$]+)|"(?:[^"\\]|\\.)*"|([\w.$]+)/g : /\\(\(\)|@|[\w$]+)/g;
  const replaced = text.replace(pattern, (all, marked?: string, bare?: unknown) =>
    marked === "()" ? "" : (values.get(marked ?? (typeof bare === "string" ? bare : "")) ?? all),
  );
  if (replaced.length > MAX_STATEMENT_LENGTH) abort("the macro's text grows without end");
  return replaced === text ? [statement] : parseLine(` ${replaced}`, flavour).statements;
}
