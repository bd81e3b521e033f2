import { fail, type StatementSite } from "./problems";
import { findNamedRegister } from "./register-names";
import type { AsmSymbol, Term } from "./terms";
import type { Token } from "./tokens";

/** Numeric labels and those that start with `.L` stay out of the output, and no other file can define them. */
export const isTemporaryLabel = (name: string): boolean => /^(\d|\.L)/.test(name);

/** One source's symbols. A name that is set again becomes a new symbol, so that earlier uses keep the earlier value. */
export class SymbolTable {
  readonly byName = new Map<string, AsmSymbol>();
  /** Every label, numeric ones too. */
  readonly labels: AsmSymbol[] = [];
  /** Labels such as `1$` last from one named label to the next. */
  private readonly dollarLabels: string[] = [];

  /** The symbol that a name stands for now, defined or not. */
  use(token: Token): AsmSymbol {
    const { text } = token;
    if (token.kind !== "number" || !text.endsWith("b")) return this.named(text);
    return this.byName.get(text) ?? fail(`there is no label ${text.slice(0, -1)}: before this`, token);
  }
  /** Some symbol has the name of a register. */
  shadowsRegisters = false;

  named(name: string): AsmSymbol {
    let symbol = this.byName.get(name);
    if (symbol) return symbol;
    this.byName.set(name, (symbol = { kind: "symbol", name, binding: "local" }));
    this.shadowsRegisters ||= findNamedRegister(name) !== undefined;
    return symbol;
  }

  /** The symbol that a name stood for on a line. */
  findAtLine(name: string, file: string, line: number): AsmSymbol | undefined {
    let symbol = this.byName.get(name);
    while (symbol?.previous && symbol.definition?.file === file && symbol.definition.line > line)
      symbol = symbol.previous;
    return symbol;
  }

  isDefined(name: string): boolean {
    return this.byName.get(name)?.value !== undefined;
  }

  /** It has been given a value that is no label's. */
  isConstant(name: string): boolean {
    const symbol = this.byName.get(name);
    return symbol?.value !== undefined && !symbol.isLabel;
  }

  defineLabel(token: Token, value: Term, site: StatementSite): AsmSymbol {
    const isNumeric = /^\d+$/.test(token.text);
    if (token.kind === "number" && !/^\d+\$?$/.test(token.text))
      fail("a label cannot start with a digit, unless it is a number", token);
    const symbol = this.named(isNumeric ? `${token.text}f` : token.text);
    if (symbol.value !== undefined) this.duplicate(symbol, token, site);
    if (isNumeric) {
      this.byName.delete(symbol.name);
      this.byName.set(`${token.text}b`, symbol);
    } else if (token.kind === "name") this.dropDollarLabels();
    if (token.text.endsWith("$") && token.kind === "number") this.dollarLabels.push(token.text);
    this.labels.push(Object.assign(symbol, { value, definition: site, isLabel: true }));
    return symbol;
  }

  assign(token: Token, value: Term, site: StatementSite, onceOnly: boolean): void {
    const symbol = this.named(token.text);
    if (symbol.value === undefined) return void Object.assign(symbol, { value, definition: site });
    if (symbol.isLabel || onceOnly) this.duplicate(symbol, token, site);
    this.byName.set(token.text, { ...symbol, value, definition: site, previous: symbol });
  }

  private dropDollarLabels(): void {
    for (const name of this.dollarLabels.splice(0)) this.byName.delete(name);
  }

  private duplicate({ name, definition }: AsmSymbol, token: Token, site: StatementSite): never {
    const where = definition
      ? `, on line ${definition.line + 1}${definition.file === site.file ? "" : ` of ${definition.file}`}`
      : "";
    return fail(`duplicate definition: ${name} is already defined${where}`, token);
  }
}
