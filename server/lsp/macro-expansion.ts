// Expands single statements for navigation. Unlike the assembler it evaluates nothing, so it covers the calls in every
// branch of a conditional, and files that do not assemble.

import { DefineTable } from "../assembler/defines";
import { bindArguments, type Macro, parseParameters, substitute } from "../assembler/macros";
import { AssemblyError, type StatementSite } from "../assembler/problems";
import { parseLine, type Statement } from "../assembler/syntax";
import type { FileIndex } from "./file-index";

const MAX_DEPTH = 8;
const MAX_STATEMENTS_PER_CALL = 2000;

export interface Expansion {
  readonly statements: Statement[];
  /** The words that the bodies of the macros spell out. A name that is neither here nor in the call was pasted. */
  readonly bodyWords: Set<string>;
}

/** Runs `action`, and ignores an error in the source, which the diagnostics report. */
function ignoringErrors(action: () => void): void {
  try {
    action();
  } catch (error) {
    if (!(error instanceof AssemblyError)) throw error;
  }
}

/** The `#define`s and `.macro`s of some files. If a name has several definitions, the last counts. */
export class MacroSet {
  private readonly defines = new DefineTable();
  private readonly macros = new Map<string, Macro>();

  constructor(files: readonly FileIndex[]) {
    // GCC predefines this, and portable sources paste it in front of each global name.
    this.defines.define("__USER_LABEL_PREFIX__");
    for (const file of files) {
      for (const { defines, line, start } of file.occurrences) {
        if (defines === "define") ignoringErrors(() => this.addDefine(file, line, start));
        else if (defines === "macro") ignoringErrors(() => this.addMacro(file, line));
      }
    }
  }

  has(name: string): boolean {
    return this.defines.table.has(name) || this.macros.has(name.toLowerCase());
  }

  /** The names of the function-like `#define`s, which can also be called inside an operand. */
  get functionNames(): Set<string> {
    return new Set([...this.defines.table].flatMap(([name, { parameters }]) => (parameters ? name : [])));
  }

  expand(call: Statement): Expansion {
    const expansion: Expansion = { statements: [], bodyWords: new Set() };
    const noteBody = (text = ""): void => text.match(/[\w.$]+/g)?.forEach((word) => expansion.bodyWords.add(word));
    let budget = MAX_STATEMENTS_PER_CALL;
    const visit = ({ code, start, end, flavour }: Statement, depth: number): void => {
      const text = this.defines.expand(code.slice(start, end), (name) => noteBody(this.defines.table.get(name)?.body));
      for (const statement of parseLine(` ${text}`, text.includes(";") ? "gnu" : flavour).statements) {
        expansion.statements.push(statement);
        const macro = this.macros.get(statement.name);
        if (!macro || depth >= MAX_DEPTH) continue;
        const values = bindArguments(macro, statement);
        for (const { defaultValue } of macro.parameters) noteBody(defaultValue);
        for (const { statement: body } of macro.body) {
          if (--budget < 0) return;
          noteBody(body.code);
          for (const each of substitute(body, values)) ignoringErrors(() => visit(each, depth + 1));
        }
      }
    };
    ignoringErrors(() => visit(call, 0));
    return expansion;
  }

  private addDefine({ source: { lines } }: FileIndex, line: number, start: number): void {
    let text = lines[line].slice(start);
    for (let next = line + 1; text.endsWith("\\") && next < lines.length; next++)
      text = text.slice(0, -1) + lines[next];
    this.defines.define(parseLine(text, "directive").code);
  }

  private addMacro({ lines, source }: FileIndex, first: number): void {
    const sites: StatementSite[] = [];
    for (let line = first, depth = 0; line < lines.length; line++) {
      for (const statement of lines[line].statements) {
        if (statement.name === ".macro") depth++;
        if (depth === 0) continue;
        sites.push({ statement, file: source.path, line, hasExactColumns: true, uncertain: false });
        if (!/^\.?endm$/.test(statement.name) || --depth > 0) continue;
        const [definition, ...body] = sites;
        const name = definition.statement.tokens.at(0)?.text ?? "";
        const parameters = parseParameters(definition.statement);
        this.macros.set(name.toLowerCase(), { name, parameters, body, definition });
        return;
      }
    }
  }
}
