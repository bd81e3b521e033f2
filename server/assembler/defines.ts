import { abort, fail, type SourceLine } from "./problems";
import { lex, nestingChange, splitAtCommas, type Token } from "./tokens";

/** A `#define`. */
export interface Define {
  /** Undefined for an object-like macro, which takes no argument list. */
  readonly parameters?: readonly string[];
  readonly variadic?: boolean;
  readonly body: string;
  /** Undefined for a macro that is predefined or comes from the options. */
  readonly place?: SourceLine;
}

/**
 * Matches a string, a character, a word, `##`, white space or any one character. A word includes a backslash before it,
 * so that a `.macro` parameter such as `\count` is never expanded.
 */
const PREPROCESSING_TOKENS = /"(?:[^"\\]|\\.)*"|'(?:\\.|[^\\])'|\\?\w+|##|\s+|[^]/g;
const MAX_EXPANDED_LENGTH = 1 << 16;
const MAX_NESTING = 200;

const splitIntoPieces = (text: string): string[] => text.match(PREPROCESSING_TOKENS) ?? [];

/** The C preprocessor's macros, and their expansion. */
export class DefineTable {
  readonly table = new Map<string, Define>();
  /** A measure of the work done on the current line, to stop an expansion that grows exponentially. */
  private charactersScanned = 0;

  /** Adds a macro. `text` is what follows `#define`. */
  define(text: string, place?: SourceLine): void {
    const match = /^\s*([A-Za-z_]\w*)(?:\(([^)]*)\))?(.*)$/s.exec(text) ?? fail("#define needs a name");
    const [, name = "", parameterList, body = ""] = match as (string | undefined)[];
    const declared = parameterList
      ?.split(",")
      .map((parameter) => parameter.trim())
      .filter(Boolean);
    const parameters = declared?.map((parameter) => parameter.replace(/\s*\.\.\.$/, "") || "__VA_ARGS__");
    this.table.set(name, { parameters, variadic: declared?.at(-1)?.endsWith("..."), body: body.trim(), place });
  }

  /** A quick test of whether a line needs `expand`. To C, an assembly name such as `a.b` is two names. */
  mayExpand(tokens: readonly Token[]): boolean {
    return tokens.some(
      ({ kind, text }) =>
        kind === "name" &&
        (this.table.has(text) || (/[.$]/.test(text) && text.split(/[.$]/).some((part) => this.table.has(part)))),
    );
  }

  /** Expands every macro in `text`, and calls `onUse` with the name of each. */
  expand(text: string, onUse?: (name: string) => void): string {
    this.charactersScanned = 0;
    return this.rescan(text, [], onUse);
  }

  /** `expanding` lists the macros whose replacements are being scanned. As in C, those are not expanded again. */
  private rescan(text: string, expanding: readonly string[], onUse?: (name: string) => void): string {
    if ((this.charactersScanned += text.length + 1) > 16 * MAX_EXPANDED_LENGTH || expanding.length > MAX_NESTING)
      abort("the macros on this line grow without end");
    let result = "";
    for (let rest = text; rest !== "";) {
      let match: RegExpExecArray | undefined;
      for (const each of rest.matchAll(PREPROCESSING_TOKENS)) {
        const define = expanding.includes(each[0]) ? undefined : this.table.get(each[0]);
        if (!define || (define.parameters && !/^\s*\(/.test(rest.slice(each.index + each[0].length)))) continue;
        match = each;
        break;
      }
      const define = match && this.table.get(match[0]);
      if (!match || !define) return result + rest;
      const [name] = match;
      onUse?.(name);
      result += rest.slice(0, match.index);
      rest = rest.slice(match.index + name.length);
      const call = define.parameters ? this.parseArguments(name, define, rest) : { values: [], length: 0 };
      rest = rest.slice(call.length);
      // The empty name makes an argument's expansion count towards the nesting limit, without blocking any macro.
      const replaced = this.rescan(
        this.substitute(define, call.values, (value) => this.rescan(value, [...expanding, ""], onUse)),
        [...expanding, name],
        onUse,
      );
      // A replacement can end in the name of a function-like macro whose arguments follow in `rest`.
      const tail = /\w+$/.exec(replaced)?.[0] ?? "";
      const rescansTail =
        tail !== name &&
        this.table.get(tail)?.parameters !== undefined &&
        (this.charactersScanned += rest.length) < MAX_EXPANDED_LENGTH;
      result += rescansTail ? replaced.slice(0, -tail.length) : replaced;
      if (rescansTail) rest = tail + rest;
      if (result.length > MAX_EXPANDED_LENGTH) abort("the macros on this line grow without end");
    }
    return result;
  }

  /** Parses the argument list at the start of `text`. `length` is the number of characters that the list takes. */
  private parseArguments(
    name: string,
    { parameters = [], variadic }: Define,
    text: string,
  ): { values: string[]; length: number } {
    const { tokens } = lex(text, "directive");
    let depth = 0;
    const close = tokens.findIndex((token) => (depth += nestingChange(token)) === 0);
    if (close < 0) fail(`the arguments of ${name} are not closed on this line`);
    const values = splitAtCommas(tokens.slice(1, close)).map((part) =>
      part.length > 0 ? text.slice(part[0].start, part[part.length - 1].end) : "",
    );
    if (variadic) values.push(values.splice(parameters.length - 1).join(", "));
    if (values.length !== parameters.length && !(parameters.length === 1 && values.length === 0))
      fail(`${name} takes ${parameters.length} arguments, not ${values.length}`);
    return { values, length: tokens[close].end };
  }

  /** Puts the arguments into a macro's body, applying `#` and `##`. Other arguments go through `expand` first. */
  private substitute(
    { parameters = [], body }: Define,
    values: readonly string[],
    expand: (value: string) => string,
  ): string {
    const pieces = splitIntoPieces(body.replace(/\s*##\s*/g, "##").replace(/#\s+/g, "#"));
    return pieces
      .map((piece, i) => {
        if (piece === "##" || (piece === "#" && parameters.includes(pieces[i + 1]))) return "";
        if (!parameters.includes(piece)) return piece;
        const value = values.at(parameters.indexOf(piece)) ?? "";
        if (pieces[i - 1] === "#") return JSON.stringify(value);
        return pieces[i - 1] === "##" || pieces[i + 1] === "##" ? value : expand(value);
      })
      .join("");
  }
}
