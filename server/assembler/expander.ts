import { ConditionStack } from "./conditions";
import { bindArguments, type Macro, substitute } from "./macros";
import { abort, fail, type StatementSite } from "./problems";
import type { AssemblyUnit } from "./unit";

interface Frame {
  readonly sites: Iterator<StatementSite>;
  readonly isMacro: boolean;
  /** How many conditions were open as it began. */
  readonly depth: number;
}

const DEEPEST = 100;
/** Statements that macros and repeats may give in all; in the editor, where time is short, fewer. */
const MAX_EXPANDED = { strict: 2_000_000, lenient: 300_000 };

export const REPEAT_OPENERS = [".rept", ".irp", ".irpc"];

/** The stream of statements, with macros and repeats expanded into it. */
export class Expander {
  readonly conditions = new ConditionStack();
  private readonly frames: Frame[] = [];
  private calls = 0;
  private allowance: number;

  constructor(private readonly unit: AssemblyUnit) {
    this.allowance = MAX_EXPANDED[unit.uncertainty.forEditor ? "lenient" : "strict"];
  }

  push(sites: Iterable<StatementSite>, isMacro = false): void {
    if (this.frames.length > DEEPEST)
      abort(`macros and repeats nest more than ${DEEPEST} deep; is one calling itself without end?`);
    this.frames.push({ sites: sites[Symbol.iterator](), isMacro, depth: this.conditions.depth });
  }

  next(): StatementSite | undefined {
    for (let frame = this.frames.at(-1); frame; frame = this.frames.at(-1)) {
      const result = frame.sites.next();
      if (!result.done) return result.value;
      this.frames.pop();
      if (frame.isMacro || this.frames.length === 0)
        for (const opening of this.conditions.unwind(frame.depth))
          this.unit.attempt(opening, () => fail("this has no .endif"));
    }
    return undefined;
  }

  /** Takes the statements up to the one that closes the present block. */
  collectBody(openers: readonly string[], closer: string): StatementSite[] {
    const { site: opening } = this.unit;
    const frame = this.frames.at(-1);
    const body: StatementSite[] = [];
    for (let depth = 1, result = frame?.sites.next(); result && !result.done; result = frame?.sites.next()) {
      const { statement } = result.value;
      const name = statement.flavour === "vendor" ? statement.name.replace(/^\.?/, ".") : statement.name;
      depth += openers.includes(name) ? 1 : name === closer ? -1 : 0;
      if (depth > 0) body.push(result.value);
      else {
        const end = statement.operation?.start ?? statement.end;
        if (statement.labels.length > 0)
          body.push({ ...result.value, statement: { ...statement, end, name: "", operation: undefined } });
        this.unit.site = opening;
        return body;
      }
    }
    this.unit.site = opening;
    return fail(`this has no ${closer}`);
  }

  /** Each round has its own values for the body's parameters, or none. */
  repeat(
    body: readonly StatementSite[],
    count: number,
    valuesFor?: (round: number) => ReadonlyMap<string, string>,
  ): void {
    const { uncertain } = this.unit.site;
    this.spend(count * body.length);
    this.push(
      (function* () {
        for (let round = 0; round < count && body.length > 0; round++) {
          const values = valuesFor?.(round);
          for (const site of body) {
            for (const statement of values ? substitute(site.statement, values) : [site.statement])
              yield {
                ...site,
                statement,
                hasExactColumns: site.hasExactColumns && statement === site.statement,
                uncertain: uncertain || site.uncertain,
              };
          }
        }
      })(),
    );
  }

  call(macro: Macro): void {
    const { file, line, statement: call, uncertain } = this.unit.site;
    const values = bindArguments(macro, call).set("@", String(this.calls++));
    this.spend(macro.body.length + 1);
    this.push(
      (function* () {
        for (const site of macro.body) {
          const within = { name: macro.name, file: site.file, line: site.line };
          for (const statement of substitute(site.statement, values))
            yield {
              statement,
              file,
              line,
              hasExactColumns: false,
              macro: within,
              uncertain: uncertain || site.uncertain,
            };
        }
      })(),
      true,
    );
  }

  exitMacro(): void {
    const index = this.frames.findLastIndex(({ isMacro }) => isMacro);
    if (index < 0) fail("this is not inside a macro");
    this.conditions.unwind(this.frames.splice(index)[0].depth);
  }

  stop(): void {
    this.frames.length = 0;
  }

  private spend(statements: number): void {
    this.allowance -= statements;
    if (this.allowance >= 0) return;
    const { uncertainty } = this.unit;
    // What only the editor's lower limit stops is no error.
    if (uncertainty.forEditor && this.allowance > MAX_EXPANDED.lenient - MAX_EXPANDED.strict && statements > 1000) {
      uncertainty.mayLackDefinitions = true;
      uncertainty.markCurrentStatement();
    }
    abort(`macros and repeats give too many statements: the limit is ${MAX_EXPANDED.strict}`);
  }
}
