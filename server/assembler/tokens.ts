/** The columns of a piece of a line. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Token extends Span {
  /** A parameter is a macro's, such as `\count`; it is found only in a body that has not been expanded. */
  readonly kind: "name" | "number" | "string" | "character" | "parameter" | "punctuation";
  readonly text: string;
}

export interface LexedLine {
  readonly tokens: readonly Token[];
  /** The line with its comments blanked out, column for column. */
  readonly code: string;
  readonly comments: readonly Span[];
  readonly endsInComment: boolean;
}

/** What `#` and `;` mean: in a preprocessor's directive neither starts a comment. */
export type Flavour = "gnu" | "vendor" | "directive";

export const NAME_PATTERN = /[A-Za-z_.$\u0080-\uffff][\w.$\u0080-\uffff]*/;

const PATTERNS: readonly [Token["kind"], RegExp][] = [
  ["name", new RegExp(NAME_PATTERN.source, "y")],
  ["number", /\d[\w.$]*/y],
  ["string", /"(?:[^"\\]|\\.)*"?/y],
  ["character", /'(?:\\\d{1,3}|\\x[\da-f]{1,2}|\\.|[^\\])'?/iy],
  ["parameter", /\\(?:[\w$]+|@|\(\))/y],
  ["punctuation", /<<|>>|<=|>=|==|!=|<>|&&|\|\||##|[^]/y],
];

const isBlank = (code: number): boolean => code <= 32 || code === 0xa0 || code === 0xfeff;

function startsLineComment(text: string, at: number, flavour: Flavour): boolean {
  const char = text[at];
  if (char === "/") return text[at + 1] === "/";
  if (flavour === "directive") return false;
  return char === "#" || (flavour === "vendor" && (char === ";" || (char === "*" && at === 0)));
}

export function lex(text: string, flavour: Flavour, startsInComment = false): LexedLine {
  const tokens: Token[] = [];
  const comments: Span[] = [];
  let inComment = startsInComment;
  for (let at = 0; at < text.length;) {
    if (inComment || (text[at] === "/" && text[at + 1] === "*")) {
      const close = text.indexOf("*/", inComment ? at : at + 2);
      inComment = close < 0;
      comments.push({ start: at, end: (at = inComment ? text.length : close + 2) });
    } else if (isBlank(text.charCodeAt(at))) at++;
    else if (startsLineComment(text, at, flavour)) comments.push({ start: at, end: (at = text.length) });
    else {
      for (const [kind, pattern] of PATTERNS) {
        pattern.lastIndex = at;
        if (!pattern.test(text)) continue;
        tokens.push({ kind, text: text.slice(at, pattern.lastIndex), start: at, end: (at = pattern.lastIndex) });
        break;
      }
    }
  }
  let code = "";
  for (const { start, end } of comments) code += text.slice(code.length, start) + " ".repeat(end - start);
  // A copy drops the spare room of an array that has grown, which adds up in a large source.
  return { tokens: tokens.slice(), comments, code: code + text.slice(code.length), endsInComment: inComment };
}

export function spanOf(tokens: readonly Span[]): Span | undefined {
  return tokens.length > 0 ? { start: tokens[0].start, end: tokens[tokens.length - 1].end } : undefined;
}

/** Splits at the commas that no bracket holds. */
export function splitAtCommas(tokens: readonly Token[]): Token[][] {
  const parts: Token[][] = tokens.length > 0 ? [[]] : [];
  let depth = 0;
  for (const token of tokens) {
    depth += token.text === "(" ? 1 : token.text === ")" ? -1 : 0;
    if (token.text === "," && depth <= 0) parts.push([]);
    else parts[parts.length - 1].push(token);
  }
  return parts.map((part) => part.slice());
}

const ESCAPES: Partial<Record<string, number>> = { b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };

/** The bytes of a string or character token. `encoding` is that of the file that it came from. */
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
