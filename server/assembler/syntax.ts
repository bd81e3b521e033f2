import { type Flavour, lex, type LexedLine, type Span, splitAtCommas, type Token } from "./tokens";

export interface Statement extends Span {
  /** Its whole line, without comments. */
  readonly code: string;
  readonly flavour: Flavour;
  readonly labels: readonly Token[];
  /** The mnemonic, directive or macro, as it is written. */
  readonly operation?: Token;
  /** In lower case. Other spellings of an assignment or a macro's head come out as `.set` and `.macro`. */
  readonly name: string;
  /** What follows the operation. A name that stood before it comes first. */
  readonly tokens: readonly Token[];
  readonly operands: readonly (readonly Token[])[];
}

export interface Line extends LexedLine {
  readonly statements: readonly Statement[];
}

/** What can follow the name that it defines, as CodeWarrior and Diab write it. */
const AFTER_NAME: Partial<Record<string, string>> = { equ: ".set", set: ".set", equal: ".set", macro: ".macro" };
/** A longer one counts as empty here, and is an error to the assembler. */
export const LONGEST_LINE = 100_000;
const REMEMBERED_LINES = 200_000;

function parseStatement(all: readonly Token[], code: string, flavour: Flavour): Statement {
  const labels: Token[] = [];
  let at = 0;
  while (all[at + 1]?.text === ":" && all[at].kind !== "punctuation") {
    labels.push(all[at]);
    at += all.at(at + 2)?.text === ":" ? 3 : 2;
  }
  let operation = all.at(at);
  let tokens = all.slice(at + 1);
  let name = operation?.text.toLowerCase() ?? "";
  const next = tokens.at(0);
  const naming = (token?: Token): string | undefined =>
    flavour === "vendor" && token && Object.hasOwn(AFTER_NAME, token.text.toLowerCase().replace(/^\./, ""))
      ? AFTER_NAME[token.text.toLowerCase().replace(/^\./, "")]
      : undefined;

  let subject: Token | undefined;
  if (
    operation &&
    next &&
    (next.text === "=" || (naming(next) && !name.startsWith(".") && tokens.at(1)?.text !== ","))
  ) {
    [subject, operation, tokens, name] = [operation, next, tokens.slice(1), naming(next) ?? ".set"];
  } else if (
    labels.length > 0 &&
    naming(operation) &&
    (naming(operation) === ".macro" || splitAtCommas(tokens).length < 2)
  ) {
    [subject, name] = [labels.pop(), naming(operation) ?? name];
  } else if (
    operation &&
    next?.start === operation.end &&
    name[0] === "b" &&
    /^[+-](\s|;|$)/.test(code.slice(next.start, next.end + 1))
  ) {
    operation = { ...operation, text: operation.text + next.text, end: next.end };
    [tokens, name] = [tokens.slice(1), name + next.text];
  }
  const operands = splitAtCommas(tokens);
  return {
    start: all[0].start,
    end: all[all.length - 1].end,
    code,
    flavour,
    labels,
    operation,
    name,
    tokens: subject ? [subject, ...tokens] : tokens,
    operands: subject ? [[subject], ...operands] : operands,
  };
}

function parse(text: string, flavour: Flavour, startsInComment: boolean): Line {
  const { tokens, code, comments, endsInComment } = lex(text, flavour, startsInComment);
  const statements: Statement[] = [];
  for (let from = 0, at = 0; at <= tokens.length; at++) {
    if (at < tokens.length && tokens[at].text !== ";") continue;
    if (at > from) statements.push(parseStatement(tokens.slice(from, at), code, flavour));
    from = at + 1;
  }
  return { tokens, code, comments, endsInComment, statements };
}

const remembered = {
  gnu: new Map<string, Line>(),
  vendor: new Map<string, Line>(),
  directive: new Map<string, Line>(),
};

/** It takes any text. A line's meaning depends on nothing else, so an edited file costs only its new lines. */
export function parseLine(text: string, flavour: Flavour, startsInComment = false): Line {
  if (text.length > LONGEST_LINE) return parse("", flavour, startsInComment);
  if (startsInComment) return parse(text, flavour, true);
  const known = remembered[flavour];
  let line = known.get(text);
  if (!line) {
    if (known.size >= REMEMBERED_LINES) known.clear();
    known.set(text, (line = parse(text, flavour, false)));
  }
  return line;
}

/** The text of some of a statement's tokens. */
export function textOf({ code }: Statement, tokens: readonly Span[]): string {
  return tokens.length > 0 ? code.slice(tokens[0].start, tokens[tokens.length - 1].end) : "";
}

/** For Diab, a name in the first column is a label even with no colon, unless it is an operation. */
export function splitBareLabel(statement: Statement, isOperation: (statement: Statement) => boolean): Statement {
  const { flavour, operation, code } = statement;
  if (flavour !== "vendor" || operation?.start !== 0 || operation.kind !== "name" || isOperation(statement))
    return statement;
  const rest = parseLine(" ".repeat(operation.end) + code.slice(operation.end), flavour).statements.at(0);
  if (rest && !isOperation(rest)) return statement;
  const nothing = { ...statement, operation: undefined, name: "" };
  return { ...(rest ?? nothing), start: 0, code, labels: [operation] };
}
