// The lexer. It works on one line at a time, and accepts any text.

/** A range of columns in a line, counted from 0. `end` is exclusive. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Token extends Span {
  /** A `parameter` is a reference such as `\count` in a macro body that has not been expanded yet. */
  readonly kind: "name" | "number" | "string" | "character" | "parameter" | "punctuation";
  readonly text: string;
}

export interface LexedLine {
  readonly tokens: readonly Token[];
  /** The line with each comment replaced by spaces, so that columns are unchanged. */
  readonly code: string;
  readonly comments: readonly Span[];
  readonly endsInComment: boolean;
}

/**
 * The lexical rules for a line. C and C++ comments work in all three.
 * - `gnu`: `#` starts a comment, and `;` separates statements.
 * - `vendor` (Diab, CodeWarrior, Macroassembler AS): `#` and `;` start a comment, and so does `*` in column 0.
 * - `directive`: a preprocessor directive, in which neither `#` nor `;` starts a comment.
 */
export type Flavour = "gnu" | "vendor" | "directive";

export const NAME_PATTERN = /[A-Za-z_.$\u0080-\uffff][\w.$\u0080-\uffff]*/;

/** Tried in order. The last pattern matches any character. */
const PATTERNS: readonly [Token["kind"], RegExp][] = [
  ["name", new RegExp(NAME_PATTERN.source, "y")],
  ["number", /\d[\w.$]*/y],
  ["string", /"(?:[^"\\]|\\.)*"?/y],
  ["character", /'(?:\\\d{1,3}|\\x[\da-f]{1,2}|\\.|[^\\])'?/iy],
  ["parameter", /\\(?:[\w$]+|@|\(\))/y],
  ["punctuation", /<<|>>|<=|>=|==|!=|<>|&&|\|\||##|[^]/y],
];

/** Space, control characters, the no-break space and the byte order mark. */
const isBlank = (code: number): boolean => code <= 32 || code === 0xa0 || code === 0xfeff;

function startsLineComment(text: string, at: number, flavour: Flavour): boolean {
  const char = text[at];
  if (char === "/") return text[at + 1] === "/";
  if (flavour === "directive") return false;
  return char === "#" || (flavour === "vendor" && (char === ";" || (char === "*" && at === 0)));
}

const LOCAL_LABEL = /@[\w.$]+/y;

/** The length of the CodeWarrior local label, such as `@again`, at a column; or 0, as for the `@ha` of `name@ha`. */
export function localLabelLength(text: string, at: number): number {
  LOCAL_LABEL.lastIndex = at;
  const label = /[\w.$)\]\\]/.test(text.charAt(at - 1)) ? "" : (LOCAL_LABEL.exec(text)?.[0] ?? "");
  return /^@(l|ha?|sda\w+|got|plt|local)$/i.test(label) && text[at + label.length] !== ":" ? 0 : label.length;
}

export function lex(text: string, flavour: Flavour, startsInComment = false): LexedLine {
  const tokens: Token[] = [];
  const comments: Span[] = [];
  let inComment = startsInComment;
  for (let at = 0; at < text.length;) {
    if (inComment || (text[at] === "/" && text[at + 1] === "*")) {
      const close = text.indexOf("*/", inComment ? at : at + 2);
      inComment = close < 0;
      const end = inComment ? text.length : close + 2;
      comments.push({ start: at, end });
      at = end;
    } else if (isBlank(text.charCodeAt(at))) at++;
    else if (startsLineComment(text, at, flavour)) {
      comments.push({ start: at, end: text.length });
      at = text.length;
    } else if (flavour === "vendor" && text[at] === "@" && localLabelLength(text, at) > 0) {
      const end = at + localLabelLength(text, at);
      tokens.push({ kind: "name", text: text.slice(at, end), start: at, end });
      at = end;
    } else {
      for (const [kind, pattern] of PATTERNS) {
        pattern.lastIndex = at;
        if (!pattern.test(text)) continue;
        tokens.push({ kind, text: text.slice(at, pattern.lastIndex), start: at, end: pattern.lastIndex });
        at = pattern.lastIndex;
        break;
      }
    }
  }
  let code = "";
  for (const { start, end } of comments) code += text.slice(code.length, start) + " ".repeat(end - start);
  // `slice` drops the spare capacity that `push` leaves in an array, which adds up in a large source.
  return { tokens: tokens.slice(), comments, code: code + text.slice(code.length), endsInComment: inComment };
}

export function spanOf(tokens: readonly Span[]): Span | undefined {
  return tokens.length > 0 ? { start: tokens[0].start, end: tokens[tokens.length - 1].end } : undefined;
}

/** How a token changes the depth of nested parentheses. */
export function nestingChange({ text }: Token): number {
  if (text === "(") return 1;
  return text === ")" ? -1 : 0;
}

/** Splits at the commas that are outside parentheses. */
export function splitAtCommas(tokens: readonly Token[]): Token[][] {
  const parts: Token[][] = tokens.length > 0 ? [[]] : [];
  let depth = 0;
  for (const token of tokens) {
    depth += nestingChange(token);
    if (token.text === "," && depth <= 0) parts.push([]);
    else parts[parts.length - 1].push(token);
  }
  return parts.map((part) => part.slice());
}

const ESCAPES: Partial<Record<string, number>> = { b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };

/** Returns the bytes of a string or character literal, with escapes decoded. `encoding` is that of its source file. */
export function decodeLiteral({ kind, text }: Token, encoding: "utf8" | "latin1" = "utf8"): Uint8Array {
  const body = kind === "string" ? text.slice(1, -1) : text.slice(1).replace(/(?<=.)'$/, "");
  const parts = [...body.matchAll(/\\(?:([0-7]{1,3})|x([\da-f]+)|(.))|[^\\]+/gi)].map((match) => {
    const [whole, octal, hex, other] = match as (string | undefined)[];
    if (octal) return Uint8Array.of(parseInt(octal, 8));
    if (hex) return Uint8Array.of(parseInt(hex.slice(-2), 16));
    const escape = ESCAPES[other ?? ""];
    return escape ? Uint8Array.of(escape) : Buffer.from(other ?? whole ?? "", encoding);
  });
  return Buffer.concat(parts);
}
