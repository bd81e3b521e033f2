import { MAX_LINE_LENGTH, parseLine } from "../syntax";
import type { Flavour } from "../tokens";

export const PREPROCESSOR_DIRECTIVES =
  "define undef include if ifdef ifndef elif else endif error warning pragma line".split(" ");
const RARE_DIRECTIVES = ["include_next", "import", "elifdef", "elifndef"];
export const DIRECTIVE = new RegExp(`^\\s*#(\\s*)(${[...PREPROCESSOR_DIRECTIVES, ...RARE_DIRECTIVES].join("|")})\\b`);

/** Matches a literal or a comment, as C sees them. The group is a comment that the line does not close. */
const LITERAL_OR_COMMENT = /"(?:[^"\\]|\\.)*"?|'(?:[^'\\]|\\.)*'?|\/\/.*|\/\*.*?\*\/|(\/\*.*)/gs;

const isDirective = (text: string): boolean => DIRECTIVE.test(text.replace(/\/\*.*?\*\//g, " "));

/** Reads a file's lines as the C preprocessor does: joined after a backslash or across a comment. */
export class LineReader {
  /** The index of the next line to be read. */
  index = 0;
  /** The line on which the text last read starts, which is after any comment that has lines to itself. */
  start = 0;
  /** Whether the text last read is all from the line `start`. */
  isOneLine = true;
  /** The line of a comment that runs to the end of the file. */
  unclosedComment: number | undefined;

  /** With a `flavour`, a `/*` or a final backslash means nothing inside one of that flavour's own line comments. */
  constructor(
    private readonly lines: readonly string[],
    private readonly flavour?: Flavour,
  ) {}

  get isAtEnd(): boolean {
    return this.index >= this.lines.length;
  }

  /** Returns the next line as it is in the file. */
  readRaw(): string {
    this.start = this.index;
    this.isOneLine = true;
    return this.lines[this.index++];
  }

  /** Returns the next logical line, with spaces in place of its block comments. */
  read(): string {
    let text = this.splice(this.readRaw());
    let result = "";
    while (text.includes("/*") && result.length + text.length <= MAX_LINE_LENGTH) {
      const { code, endsInComment } = this.blankComments(text, result);
      if (!endsInComment) return result + code;
      result += code.trimEnd();
      text = this.skipComment();
      if (result === "") this.start = this.index - 1;
      else if (text.trim() !== "") this.isOneLine = false;
    }
    return result + text;
  }

  private splice(first: string): string {
    let text = first;
    // GCC allows white space after the backslash.
    while (text.length <= MAX_LINE_LENGTH && !this.isAtEnd && text.trimEnd().endsWith("\\")) {
      if (this.endsInLineComment(text)) break;
      text = text.trimEnd().slice(0, -1) + this.lines[this.index++];
      this.isOneLine = false;
    }
    return text;
  }

  private endsInLineComment(text: string): boolean {
    if (!this.flavour || isDirective(text)) return false;
    const { code, endsInComment } = parseLine(text, this.flavour);
    return !endsInComment && !code.trimEnd().endsWith("\\");
  }

  private blankComments(text: string, before: string): { code: string; endsInComment: boolean } {
    if (this.flavour) return parseLine(text, isDirective(before || text) ? "directive" : this.flavour);
    let endsInComment = false;
    const code = text.replace(LITERAL_OR_COMMENT, (match, unclosed?: string) => {
      endsInComment = unclosed !== undefined;
      return match.startsWith("/") ? " ".repeat(match.length) : match;
    });
    return { code, endsInComment };
  }

  /** Reads on to the end of the open comment, and returns that line with the comment blanked out. */
  private skipComment(): string {
    const opening = this.index - 1;
    while (!this.isAtEnd) {
      const line = this.lines[this.index++];
      const end = line.indexOf("*/") + 2;
      if (end > 1) return this.splice(" ".repeat(end) + line.slice(end));
    }
    this.unclosedComment = opening;
    return "";
  }
}

/** A file that is being read. */
export interface OpenFile {
  readonly path: string;
  /** The folder in which the search found the file. `#include_next` goes on from there. */
  readonly folder?: string;
  readonly reader: LineReader;
  /** How many `#if` blocks were open at the start of the file. */
  readonly conditionDepth: number;
  /** What `#line` has made of `__FILE__`, and adds to `__LINE__`. */
  quotedName: string;
  lineOffset: number;
}
