import { Expansion } from "./cpp/expansion";
import { isName, joinPieces } from "./cpp/pieces";
import { fail, type SourceLine } from "./problems";
import type { Token } from "./tokens";

/** A `#define`. */
export interface Define {
  /** Undefined for an object-like macro, which takes no argument list. */
  readonly parameters?: readonly string[];
  readonly variadic?: boolean;
  readonly body: string;
  /** Gives the replacement of a macro such as `__LINE__`, which has no fixed body. */
  readonly compute?: () => string;
  /** Undefined for a macro that is built in or comes from the options. */
  readonly place?: SourceLine;
}

const PARAMETER_LIST = /^\s*(?:(?:[A-Za-z_]\w*\s*,\s*)*(?:[A-Za-z_]\w*(?:\s*\.\.\.)?|\.\.\.)\s*)?$/;

/** The C preprocessor's macros. cpp/expansion.ts expands them. */
export class DefineTable {
  readonly table = new Map<string, Define>();
  /** What `#pragma push_macro` has saved, by name. */
  private readonly saved = new Map<string, (Define | undefined)[]>();

  /** Adds a macro. `text` is what follows `#define`. */
  define(text: string, place?: SourceLine): void {
    const match = /^\s*(\w+)(?:\(([^)]*)\))?(.*)$/s.exec(text);
    const [, name = "", parameterList, rest = ""] = (match ?? []) as (string | undefined)[];
    if (!isName(name) || name === "defined") fail("#define needs a name");
    if (parameterList === undefined ? rest.startsWith("(") : !PARAMETER_LIST.test(parameterList))
      fail(`the parameters of ${name} must be names, between parentheses and separated by commas`);
    const declared = parameterList
      ?.split(",")
      .map((parameter) => parameter.trim())
      .filter(Boolean);
    const parameters = declared?.map((parameter) => parameter.replace(/\s*\.\.\.$/, "") || "__VA_ARGS__");
    if (parameters && new Set(parameters).size < parameters.length) fail(`two parameters of ${name} have one name`);
    const body = rest.trim();
    if (body.startsWith("##") || body.endsWith("##")) fail("## needs something to join on each side");
    this.table.set(name, { parameters, variadic: declared?.at(-1)?.endsWith("..."), body, place });
  }

  /** Expands every macro in `text`, and calls `onUse` with the name of each. */
  expand(text: string, onUse?: (name: string) => void): string {
    return joinPieces(new Expansion(this, onUse).expandLine(text)).trim();
  }

  push(name: string): void {
    const stack = this.saved.get(name) ?? [];
    stack.push(this.table.get(name));
    this.saved.set(name, stack);
  }

  pop(name: string): void {
    const stack = this.saved.get(name);
    if (!stack?.length) return;
    const define = stack.pop();
    if (define) this.table.set(name, define);
    else this.table.delete(name);
  }

  /** A quick test of whether a line may use a macro. C sees names inside `a.b` and `\a`, and pairs up apostrophes. */
  mayExpand(tokens: readonly Token[]): boolean {
    return tokens.some(({ kind, text }) =>
      kind === "name" || kind === "parameter"
        ? this.table.has(text) || (/\W/.test(text) && text.split(/\W/).some((part) => this.table.has(part)))
        : kind === "character",
    );
  }
}
