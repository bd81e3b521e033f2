import { ConditionStack } from "./conditions";
import { bindArguments, type Macro, substitute } from "./macros";
import { abort, fail, type StatementSite } from "./problems";
import type { AssemblyUnit } from "./unit";

/** A source of statements: a file, a macro call or a repeat block. */
interface Frame {
  readonly sites: Iterator<StatementSite>;
  readonly isMacro: boolean;
  /** How many conditional blocks were open when the frame was pushed. */
  readonly conditionDepth: number;
}

const MAX_NESTING = 100;
/** The total number of statements that macros and repeat blocks may produce. The editor has less time. */
const MAX_EXPANDED = { build: 2_000_000, editor: 300_000 };

export const REPEAT_OPENERS = [".rept", ".rep", ".irp", ".irep", ".irpc", ".irepc"];

/** Yields the statements of a macro's body, each attributed to the line of the `call`. */
function* expandMacro(
  macro: Macro,
  values: ReadonlyMap<string, string>,
  call: StatementSite,
): Generator<StatementSite> {
  const { file, line } = call;
  for (const site of macro.body) {
    const macroLine = { name: macro.name, file: site.file, line: site.line };
    const uncertain = call.uncertain || site.uncertain;
    for (const statement of substitute(site.statement, values))
      yield { statement, file, line, hasExactColumns: false, macro: macroLine, uncertain };
  }
}

/** Supplies the statements to assemble, one at a time, with macro calls and repeat blocks expanded lazily. */
export class Expander {
  readonly conditions = new ConditionStack();
  private readonly frames: Frame[] = [];
  /** The number of macro calls so far, which is the value of `\@`. */
  private macroCalls = 0;
  private statementBudget: number;

  constructor(private readonly unit: AssemblyUnit) {
    this.statementBudget = MAX_EXPANDED[unit.uncertainty.forEditor ? "editor" : "build"];
  }

  /** Makes `sites` the next statements, ahead of the rest of the current frame. */
  push(sites: Iterable<StatementSite>, isMacro = false): void {
    if (this.frames.length > MAX_NESTING)
      abort(`macros and repeats nest more than ${MAX_NESTING} deep; is one calling itself without end?`);
    this.frames.push({ sites: sites[Symbol.iterator](), isMacro, conditionDepth: this.conditions.depth });
  }

  next(): StatementSite | undefined {
    for (let frame = this.frames.at(-1); frame; frame = this.frames.at(-1)) {
      const result = frame.sites.next();
      if (!result.done) return result.value;
      this.frames.pop();
      if (frame.isMacro || this.frames.length === 0)
        for (const opening of this.conditions.unwind(frame.conditionDepth))
          this.unit.attempt(opening, () => fail("this has no .endif"));
    }
    return undefined;
  }

  /**
   * Consumes the body of the block that the current statement opens, up to its `closer`. `openers` start nested blocks.
   */
  collectBody(openers: readonly string[], closer: string): StatementSite[] {
    // Reading on can run `#` directives, which change the unit's current statement.
    const { site: opening } = this.unit;
    const frame = this.frames.at(-1);
    const body: StatementSite[] = [];
    let depth = 1;
    for (let result = frame?.sites.next(); result && !result.done; result = frame?.sites.next()) {
      const { statement } = result.value;
      const name = statement.flavour === "vendor" ? statement.name.replace(/^\.?/, ".") : statement.name;
      if (openers.includes(name)) depth++;
      else if (name === closer) depth--;
      if (depth > 0) {
        body.push(result.value);
        continue;
      }
      // A label in front of the closer belongs to the body.
      const end = statement.operation?.start ?? statement.end;
      if (statement.labels.length > 0)
        body.push({ ...result.value, statement: { ...statement, end, name: "", operation: undefined } });
      this.unit.site = opening;
      return body;
    }
    this.unit.site = opening;
    return fail(`this has no ${closer}`);
  }

  /** Expands `body` `count` times. For `.irp` and `.irpc`, `valuesFor` gives each iteration's parameter value. */
  repeat(
    body: readonly StatementSite[],
    count: number,
    valuesFor?: (iteration: number) => ReadonlyMap<string, string>,
  ): void {
    const { uncertain } = this.unit.site;
    this.chargeBudget(count * body.length);
    this.push(
      (function* () {
        for (let iteration = 0; iteration < count && body.length > 0; iteration++) {
          const values = valuesFor?.(iteration);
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

  /** Expands `macro`, with the arguments of the current statement. */
  call(macro: Macro): void {
    const { site } = this.unit;
    const values = bindArguments(macro, site.statement).set("@", String(this.macroCalls++));
    this.chargeBudget(macro.body.length + 1);
    this.push(expandMacro(macro, values, site), true);
  }

  exitMacro(): void {
    const index = this.frames.findLastIndex(({ isMacro }) => isMacro);
    if (index < 0) fail("this is not inside a macro");
    this.conditions.unwind(this.frames.splice(index)[0].conditionDepth);
  }

  /** Drops all the statements that remain. */
  stop(): void {
    this.frames.length = 0;
  }

  private chargeBudget(statements: number): void {
    this.statementBudget -= statements;
    if (this.statementBudget >= 0) return;
    const { uncertainty } = this.unit;
    // One large expansion that only the editor's lower limit stops may be valid, so its error is hidden.
    if (uncertainty.forEditor && this.statementBudget > MAX_EXPANDED.editor - MAX_EXPANDED.build && statements > 1000) {
      uncertainty.mayLackDefinitions = true;
      uncertainty.markCurrentStatement();
    }
    abort(`macros and repeats give too many statements: the limit is ${MAX_EXPANDED.build}`);
  }
}
