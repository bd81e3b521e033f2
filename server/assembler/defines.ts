import { abort, fail, type SourceLine } from "./problems";
import { lex, splitAtCommas, type Token } from "./tokens";

export interface Define {
  readonly parameters?: readonly string[];
  readonly variadic?: boolean;
  readonly body: string;
  readonly place?: SourceLine;
}

const PIECES = /"(?:[^"\\]|\\.)*"|'(?:\\.|[^\\])'|\\?\w+|##|\s+|[^]/g;
const LONGEST_LINE = 1 << 16;
const DEEPEST = 200;

const piecesOf = (text: string): string[] => text.match(PIECES) ?? [];

/** The C preprocessor's macros. */
export class DefineTable {
  readonly table = new Map<string, Define>();
  /** How much the present line has been through. */
  private work = 0;

  /** `text` is what follows `#define`. Gives the name. */
  define(text: string, place?: SourceLine): string {
    const [, name, list, body] = (/^\s*([A-Za-z_]\w*)(?:\(([^)]*)\))?(.*)$/s.exec(text) ??
      fail("#define needs a name")) as (string | undefined)[];
    const written = list
      ?.split(",")
      .map((parameter) => parameter.trim())
      .filter(Boolean);
    const parameters = written?.map((parameter) => parameter.replace(/\s*\.\.\.$/, "") || "__VA_ARGS__");
    this.table.set(name ?? "", {
      parameters,
      variadic: written?.at(-1)?.endsWith("..."),
      body: body?.trim() ?? "",
      place,
    });
    return name ?? "";
  }

  /** Whether any of the tokens could hold a macro's name. A dot ends a name in C, but not in assembly. */
  mayExpand(tokens: readonly Token[]): boolean {
    return tokens.some(
      ({ kind, text }) =>
        kind === "name" &&
        (this.table.has(text) || (/[.$]/.test(text) && text.split(/[.$]/).some((part) => this.table.has(part)))),
    );
  }

  /** `onUse` hears of each macro that is expanded. */
  expand(text: string, onUse?: (name: string) => void): string {
    this.work = 0;
    return this.rescan(text, [], onUse);
  }

  private rescan(text: string, busy: readonly string[], onUse?: (name: string) => void): string {
    if ((this.work += text.length + 1) > 16 * LONGEST_LINE || busy.length > DEEPEST)
      abort("the macros on this line grow without end");
    let result = "";
    for (let rest = text; rest !== "";) {
      let match: RegExpExecArray | undefined;
      for (const each of rest.matchAll(PIECES)) {
        const define = busy.includes(each[0]) ? undefined : this.table.get(each[0]);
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
      const call = define.parameters ? this.argumentsOf(name, define, rest) : { values: [], length: 0 };
      rest = rest.slice(call.length);
      const replaced = this.rescan(
        this.substitute(define, call.values, (value) => this.rescan(value, [...busy, ""], onUse)),
        [...busy, name],
        onUse,
      );
      // The last name of a replacement can be a macro whose arguments follow it.
      const tail = /\w+$/.exec(replaced)?.[0] ?? "";
      const carries =
        tail !== name && this.table.get(tail)?.parameters !== undefined && (this.work += rest.length) < LONGEST_LINE;
      result += carries ? replaced.slice(0, -tail.length) : replaced;
      if (carries) rest = tail + rest;
      if (result.length > LONGEST_LINE) abort("the macros on this line grow without end");
    }
    return result;
  }

  private argumentsOf(
    name: string,
    { parameters = [], variadic }: Define,
    text: string,
  ): { values: string[]; length: number } {
    const { tokens } = lex(text, "directive");
    let depth = 0;
    const close = tokens.findIndex((token) => (depth += token.text === "(" ? 1 : token.text === ")" ? -1 : 0) === 0);
    if (close < 0) fail(`the arguments of ${name} are not closed on this line`);
    const values = splitAtCommas(tokens.slice(1, close)).map((part) =>
      part.length > 0 ? text.slice(part[0].start, part[part.length - 1].end) : "",
    );
    if (variadic) values.push(values.splice(parameters.length - 1).join(", "));
    if (values.length !== parameters.length && !(parameters.length === 1 && values.length === 0))
      fail(`${name} takes ${parameters.length} arguments, not ${values.length}`);
    return { values, length: tokens[close].end };
  }

  private substitute(
    { parameters = [], body }: Define,
    values: readonly string[],
    expand: (value: string) => string,
  ): string {
    const pieces = piecesOf(body.replace(/\s*##\s*/g, "##").replace(/#\s+/g, "#"));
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
