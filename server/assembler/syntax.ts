// Parses a line into statements: labels, an operation and operands. Any text parses; errors are found later.

import { type Flavour, lex, type LexedLine, type Span, splitAtCommas, type Token } from "./tokens";

export interface Statement extends Span {
  /** The text of the whole line, with comments blanked out. Spans index into it. */
  readonly code: string;
  readonly flavour: Flavour;
  readonly labels: readonly Token[];
  /** The mnemonic, directive or macro name, as written. Undefined if the statement has only labels. */
  readonly operation?: Token;
  /**
   * The operation in lower case. Forms such as `x = 1`, `x equ 1` and `x: macro` are normalised to `.set` or `.macro`.
   */
  readonly name: string;
  /** The tokens after the operation. In forms such as `x = 1`, the name being defined is put first. */
  readonly tokens: readonly Token[];
  /** `tokens`, split at commas. */
  readonly operands: readonly (readonly Token[])[];
}

export interface Line extends LexedLine {
  readonly statements: readonly Statement[];
}

/** The directives that the vendors' assemblers write after the name being defined, with their GNU equivalents. */
const INFIX_DIRECTIVES: Partial<Record<string, string>> = {
  equ: ".set",
  set: ".set",
  equal: ".set",
  reg: ".set",
  macro: ".macro",
};
/** `parseLine` treats a longer line as empty, and the preprocessor reports it as an error. */
export const MAX_LINE_LENGTH = 100_000;
const MAX_CACHED_LINES = 200_000;

function findInfixDirective(token: Token | undefined, flavour: Flavour): string | undefined {
  if (flavour !== "vendor" || !token) return undefined;
  const word = token.text.toLowerCase().replace(/^\./, "");
  return Object.hasOwn(INFIX_DIRECTIVES, word) ? INFIX_DIRECTIVES[word] : undefined;
}

/** Whether the first of `tokens` is a directive, rather than an operand with the same name, as in `mflr reg`. */
function isInfix(directive: string, tokens: readonly Token[]): boolean {
  const next = tokens.at(1);
  if (tokens[0].text.toLowerCase() === "reg")
    return tokens.length === 2 && next?.kind === "name" && next.start > tokens[0].end;
  return next ? next.text !== "," : directive === ".macro";
}

/** In vendor syntax, a `*` where a value must stand is the location counter. Replaces each with a `.` token. */
function replaceLocationStars(tokens: Token[]): void {
  tokens.forEach((token, i) => {
    const followsValue = i > 0 && (tokens[i - 1].kind !== "punctuation" || ")]".includes(tokens[i - 1].text));
    if (token.text === "*" && !followsValue) tokens[i] = { ...token, kind: "name", text: "." };
  });
}

function parseStatement(all: readonly Token[], code: string, flavour: Flavour): Statement {
  const labels: Token[] = [];
  let at = 0;
  // A label ends in `:` or `::`.
  while (all[at + 1]?.text === ":" && all[at].kind !== "punctuation") {
    labels.push(all[at]);
    at += all.at(at + 2)?.text === ":" ? 3 : 2;
  }
  let operation = all.at(at);
  let tokens = all.slice(at + 1);
  let name = operation?.text.toLowerCase() ?? "";
  const next = tokens.at(0);
  const afterName = findInfixDirective(next, flavour);
  // GNU as, too, takes a label before `.macro` for the macro's name.
  const afterLabel =
    labels.length === 0 ? undefined : name === ".macro" ? name : findInfixDirective(operation, flavour);

  let definedName: Token | undefined;
  if (
    operation &&
    next &&
    (next.text === "=" ||
      (next.text === "==" && !name.startsWith(".")) ||
      (afterName && !name.startsWith(".") && isInfix(afterName, tokens)))
  ) {
    // `x = 1`, `x equ 1` or `x macro a, b`.
    definedName = operation;
    operation = next;
    tokens = tokens.slice(1);
    name = afterName ?? (next.text === "==" ? ".eqv" : ".set");
  } else if (afterLabel && (afterLabel === ".macro" || splitAtCommas(tokens).length < 2)) {
    // `x: equ 1` or `x: macro a, b`, but not `label: .equ x, 1`.
    definedName = labels.pop();
    name = afterLabel;
  } else if (
    operation &&
    next?.start === operation.end &&
    name[0] === "b" &&
    /^[+-](\s|;|$)/.test(code.slice(next.start, next.end + 1))
  ) {
    // A branch prediction hint, as in `beq+`, is part of the mnemonic.
    operation = { ...operation, text: operation.text + next.text, end: next.end };
    tokens = tokens.slice(1);
    name += next.text;
  } else if (name === ".equ" && flavour === "vendor" && tokens.length > 1 && splitAtCommas(tokens).length === 1) {
    // `.equ x 1`.
    definedName = tokens.shift();
    name = ".set";
  }
  if (flavour === "vendor") replaceLocationStars(tokens);
  const operands = splitAtCommas(tokens);
  return {
    start: all[0].start,
    end: all[all.length - 1].end,
    code,
    flavour,
    labels,
    operation,
    name,
    tokens: definedName ? [definedName, ...tokens] : tokens,
    operands: definedName ? [[definedName], ...operands] : operands,
  };
}

function parseUncached(text: string, flavour: Flavour, startsInComment: boolean): Line {
  const { tokens, code, comments, endsInComment } = lex(text, flavour, startsInComment);
  const statements: Statement[] = [];
  for (let from = 0, at = 0; at <= tokens.length; at++) {
    if (at < tokens.length && tokens[at].text !== ";") continue;
    if (at > from) statements.push(parseStatement(tokens.slice(from, at), code, flavour));
    from = at + 1;
  }
  return { tokens, code, comments, endsInComment, statements };
}

const lineCaches = {
  gnu: new Map<string, Line>(),
  vendor: new Map<string, Line>(),
  directive: new Map<string, Line>(),
};

/** Parses one line. Results are cached by text, so that reassembling an edited file parses only its changed lines. */
export function parseLine(text: string, flavour: Flavour, startsInComment = false): Line {
  if (text.length > MAX_LINE_LENGTH) return parseUncached("", flavour, startsInComment);
  if (startsInComment) return parseUncached(text, flavour, true);
  const cache = lineCaches[flavour];
  let line = cache.get(text);
  if (!line) {
    if (cache.size >= MAX_CACHED_LINES) cache.clear();
    cache.set(text, (line = parseUncached(text, flavour, false)));
  }
  return line;
}

/** Returns the source text from the first of `tokens` to the last. */
export function textOf({ code }: Statement, tokens: readonly Span[]): string {
  return tokens.length > 0 ? code.slice(tokens[0].start, tokens[tokens.length - 1].end) : "";
}

/**
 * Applies Diab's rule that a name in column 0 is a label even without a colon, unless the name is an operation. Returns
 * the statement with that label split off, or unchanged if the rule does not apply.
 */
export function splitBareLabel(statement: Statement, isOperation: (statement: Statement) => boolean): Statement {
  const { flavour, operation, code } = statement;
  if (flavour !== "vendor" || operation?.start !== 0 || operation.kind !== "name" || isOperation(statement))
    return statement;
  const rest = parseLine(" ".repeat(operation.end) + code.slice(operation.end), flavour).statements.at(0);
  if (rest && !isOperation(rest)) return statement;
  const labelOnly = { ...statement, operation: undefined, name: "" };
  return { ...(rest ?? labelOnly), start: 0, code, labels: [operation] };
}
