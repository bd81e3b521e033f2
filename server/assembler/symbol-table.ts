import { fail, type StatementSite } from "./problems";
import { findNamedRegister } from "./register-names";
import type { AsmSymbol, Term } from "./terms";
import type { Token } from "./tokens";

/** Numeric labels and `.L` labels are left out of the output's symbol table, and no other source can define them. */
export const isTemporaryLabel = (name: string): boolean => /^(\d|\.L)/.test(name);

/**
 * One source's symbols. Redefining a name with `.set` makes a new symbol, so that earlier uses keep the earlier value.
 * A numeric label such as `1:` can be defined many times. Its next definition is filed under `1f`, and its latest under
 * `1b`.
 */
export class SymbolTable {
  readonly byName = new Map<string, AsmSymbol>();
  /** Every label in order of definition, including numeric labels that are no longer in `byName`. */
  readonly labels: AsmSymbol[] = [];
  /** True if a symbol has the name of a register, such as `r3`. Cached instruction encodings are then not valid. */
  shadowsRegisters = false;
  /** The labels such as `1$` that are in scope. Their scope ends at the next named label. */
  private readonly dollarLabels: string[] = [];

  /**
   * Returns the symbol that an operand refers to, defined or not. Only a backward reference, `1b`, must exist already.
   */
  lookUp(token: Token): AsmSymbol {
    const { text } = token;
    if (token.kind !== "number" || !text.endsWith("b")) return this.getOrCreate(text);
    return this.byName.get(text) ?? fail(`there is no label ${text.slice(0, -1)}: before this`, token);
  }

  /** Returns the symbol with this name, creating an undefined symbol if there is none. */
  getOrCreate(name: string): AsmSymbol {
    const existing = this.byName.get(name);
    if (existing) return existing;
    const symbol: AsmSymbol = { kind: "symbol", name, binding: "local" };
    this.byName.set(name, symbol);
    this.shadowsRegisters ||= findNamedRegister(name) !== undefined;
    return symbol;
  }

  /** Returns the definition of `name` that was in force on a line, for a name that `.set` has redefined. */
  findAtLine(name: string, file: string, line: number): AsmSymbol | undefined {
    let symbol = this.byName.get(name);
    while (symbol?.previous && symbol.definition?.file === file && symbol.definition.line > line)
      symbol = symbol.previous;
    return symbol;
  }

  isDefined(name: string): boolean {
    return this.byName.get(name)?.value !== undefined;
  }

  /** Whether `name` was defined by an assignment such as `.set`, rather than as a label. */
  isConstant(name: string): boolean {
    const symbol = this.byName.get(name);
    return symbol?.value !== undefined && !symbol.isLabel;
  }

  defineLabel(token: Token, value: Term, site: StatementSite): AsmSymbol {
    const isNumeric = /^\d+$/.test(token.text);
    if (token.kind === "number" && !/^\d+\$?$/.test(token.text))
      fail("a label cannot start with a digit, unless it is a number", token);
    const symbol = this.getOrCreate(isNumeric ? `${token.text}f` : token.text);
    if (symbol.value !== undefined) this.failDuplicate(symbol, token, site);
    if (isNumeric) {
      this.byName.delete(symbol.name);
      this.byName.set(`${token.text}b`, symbol);
    } else if (token.kind === "name") this.dropDollarLabels();
    if (token.text.endsWith("$") && token.kind === "number") this.dollarLabels.push(token.text);
    this.labels.push(Object.assign(symbol, { value, definition: site, isLabel: true }));
    return symbol;
  }

  /** Defines a symbol as `.set` does; or, with `onceOnly`, as `.equiv` does. */
  assign(token: Token, value: Term, site: StatementSite, onceOnly: boolean): void {
    const symbol = this.getOrCreate(token.text);
    if (symbol.value === undefined) {
      symbol.value = value;
      symbol.definition = site;
      return;
    }
    if (symbol.isLabel || onceOnly) this.failDuplicate(symbol, token, site);
    this.byName.set(token.text, { ...symbol, value, definition: site, previous: symbol });
  }

  private dropDollarLabels(): void {
    for (const name of this.dollarLabels.splice(0)) this.byName.delete(name);
  }

  private failDuplicate({ name, definition }: AsmSymbol, token: Token, site: StatementSite): never {
    const where = definition
      ? `, on line ${definition.line + 1}${definition.file === site.file ? "" : ` of ${definition.file}`}`
      : "";
    return fail(`duplicate definition: ${name} is already defined${where}`, token);
  }
}
