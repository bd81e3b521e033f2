import type { SiteHolder } from "./problems";
import { findNamedRegister, findRegisterAddress } from "./register-names";
import type { SectionTable } from "./section-table";
import type { SymbolTable } from "./symbol-table";
import type { Statement } from "./syntax";
import type { Token } from "./tokens";

/**
 * Why a source is being assembled:
 * - `build`: to make a program. Every problem is reported.
 * - `editor`: for the language server, which may not know the real build's defines and include paths.
 * - `fragment`: as `editor`, for a file that other files include, and that may therefore use any of their names.
 */
export type AssemblyMode = "build" | "editor" | "fragment";

/**
 * Tracks what the editor cannot know about the real build, so that correct code is never underlined. For example, the
 * build may pass `-DFAST`, so a macro defined under `.ifdef FAST` may exist although this pass skipped its definition.
 * A statement that depends on such a thing is "uncertain", and its errors and warnings are hidden in the editor.
 */
export class Uncertainty {
  readonly forEditor: boolean;
  /** The symbols, macros and `#define`s that the real build may define differently. */
  readonly names = new Set<string>();
  /** True if part of the source was not seen, such as a missing include. Any unknown name may then be valid. */
  mayLackDefinitions: boolean;

  constructor(
    mode: AssemblyMode,
    private readonly current: SiteHolder,
    private readonly symbols: SymbolTable,
    private readonly sections: SectionTable,
  ) {
    this.forEditor = mode !== "build";
    this.mayLackDefinitions = mode === "fragment";
  }

  markCurrentStatement(): void {
    // Copied, because the site may belong to the body of a macro or a repeat block that is expanded again.
    this.current.site = { ...this.current.site, uncertain: true };
  }

  /** Notes that the real build may emit a different number of bytes at this point of the current section. */
  markSectionSize(): void {
    this.sections.current.sizeUncertain = true;
  }

  /** Marks the names that `statement` defines, for a statement that the real build may or may not assemble. */
  markDefinitions({ labels, name, tokens }: Statement): void {
    this.sections.current.sizeUncertain = this.forEditor;
    // The numeric label `1:` is referred to as `1f` and `1b`.
    for (const { kind, text } of labels) this.names.add(kind === "number" ? `${text}f` : text).add(`${text}b`);
    if (/^\.(set|equ|equiv|eqv|macro)$/.test(name) && tokens.length > 0) this.names.add(tokens[0].text);
    if (name === ".include") this.mayLackDefinitions = true;
  }

  hasUncertainName(tokens: readonly Token[]): boolean {
    return tokens.some(({ text }) => this.names.has(text));
  }

  /** Whether the current statement's errors and warnings are to be hidden, because the real build may not have them. */
  hidesProblems(): boolean {
    if (!this.forEditor) return false;
    const { statement, uncertain } = this.current.site;
    const { labels, operation, tokens } = statement;
    return (
      uncertain ||
      this.hasUncertainName([...labels, ...(operation ? [operation] : []), ...tokens]) ||
      (this.mayLackDefinitions && this.hasUnknownName(tokens))
    );
  }

  /**
   * Whether the tokens use a name that an unseen file may define, directly or through a constant. That includes a name
   * such as `SIUMCR`: a header may define it as an offset, in place of the built-in address.
   */
  private hasUnknownName(tokens: readonly Token[]): boolean {
    const namesIn = (list: readonly Token[]): string[] =>
      list.flatMap(({ kind, text }) => (kind === "name" ? text : []));
    const written = namesIn(tokens);
    if (written.some((name) => !this.symbols.isDefined(name) && !findNamedRegister(name))) return true;
    const names = new Set(written);
    for (const name of names) {
      const { definition, isLabel } = this.symbols.byName.get(name) ?? {};
      if (!definition && findRegisterAddress(name) !== undefined) return true;
      if (definition && !isLabel) for (const each of namesIn(definition.statement.tokens)) names.add(each);
    }
    return false;
  }
}
