import { CallFrames, type FrameRules } from "./dwarf/call-frames";
import { At, Tag } from "./dwarf/constants";
import type { Entry } from "./dwarf/die";
import { DwarfFile } from "./dwarf/file";
import { type Range, rangesOf } from "./dwarf/lists";
import { entriesNamed, topLevel } from "./dwarf/names";
import { descendants, entryAddress, isFunction, isInlined, scopesIn, variablesIn } from "./dwarf/scopes";
import { typeOf } from "./dwarf/types";
import type { CompilationUnit } from "./dwarf/unit";
import { LineTable, type SourceLine } from "./line-table";
import type { Program } from "./program";
import { rangeAt } from "./binary-search";
import type { RecordType } from "./types";

/** Where to stop for a line or a function. */
export interface Stopover {
  readonly address: number;
  readonly source?: SourceLine;
  /** The inlined call that is meant, where others start at the same address. */
  readonly scope?: Entry;
}

type Body = Range & { readonly entry: Entry };

function* everything(outer: Entry): Generator<Entry> {
  for (const child of outer.children) {
    yield child;
    yield* everything(child);
  }
}

/** What the compilers recorded of one or more programs. */
export class DebugInfo {
  readonly lines: LineTable;
  readonly units: readonly CompilationUnit[];
  private readonly frames: CallFrames[];
  /** The functions at the top of each unit; and all of them, which takes longer to find. */
  private readonly bodies = [new Map<CompilationUnit, Body[]>(), new Map<CompilationUnit, Body[]>()];

  constructor(
    programs: readonly Program[],
    warn: (text: string) => void,
    locator: (program: Program) => (recorded: string) => string = () => (recorded) => recorded,
  ) {
    const described = programs.flatMap((program) => {
      const complain = (text: string): void => warn(`${program.path}: ${text}`);
      return program.elf ? [{ program, file: new DwarfFile(program.elf, locator(program), complain) }] : [];
    });
    this.lines = new LineTable(described);
    this.units = described.flatMap(({ file }) => file.allUnits);
    this.frames = described.map(({ file }) => new CallFrames(file, (range) => this.lines.isLive(range, file)));
  }

  frameRulesAt(pc: number): FrameRules | undefined {
    return this.frames.reduce<FrameRules | undefined>((found, frames) => found ?? frames.rulesAt(pc), undefined);
  }

  functionAt(pc: number): Entry | undefined {
    const unit = this.lines.unitAt(pc);
    if (!unit || unit.isAssembly) return undefined;
    return (rangeAt(this.bodiesIn(unit, false), pc) ?? rangeAt(this.bodiesIn(unit, true), pc))?.entry;
  }

  /** The function at an address, then the blocks and inlined calls, inward. */
  scopesAt(pc: number): Entry[] {
    const outer = this.functionAt(pc);
    return outer ? scopesIn(outer, pc) : [];
  }

  /** What is declared under a name outside any function, in the unit `first` and then in all others. */
  *named(name: string, first?: CompilationUnit): Generator<Entry> {
    if (first) yield* entriesNamed(first, name);
    for (const unit of this.units) if (unit !== first) yield* entriesNamed(unit, name);
  }

  hasCode(entry: Entry): boolean {
    return rangesOf(entry).some((range) => this.lines.isLive(range, entry.unit.file, entry.unit));
  }

  /** A record that its unit only declares may be defined in another. */
  complete(type: RecordType): RecordType {
    const { entry, prefix, suffix } = type;
    if (!entry?.own(At.Declaration)) return type;
    for (const other of this.named(`::${entry.qualifiedName}`, entry.unit)) {
      const whole = other.own(At.ByteSize) && typeOf(other);
      if (whole?.kind === "record") return { ...whole, prefix, suffix };
    }
    return type;
  }

  /** The first address at which a function's arguments are where its variables say. */
  afterPrologue(entry: Entry): number | undefined {
    const start = entryAddress(entry);
    const range = rangesOf(entry).find(({ address }) => address === start);
    const rows = range && !isInlined(entry) ? this.lines.rowsIn(range) : [];
    return (rows.find(({ endsPrologue }) => endsPrologue) ?? rows.at(1))?.address ?? start;
  }

  /** The first line from `line` on that has code: where each block and each inlined copy of it starts. */
  stopoversForLine(file: string, line: number): Stopover[] {
    const blocks = new Set<unknown>();
    const rows = this.lines.rowsFrom(file, line);
    const statement = rows.find(({ isStatement }) => isStatement);
    // GCC marks no statement in some optimised functions. Their own rows are better than a line of the next function.
    const isNear =
      statement &&
      (statement.line === rows[0].line || this.functionAt(statement.address) === this.functionAt(rows[0].address));
    const chosen = rows.filter((row) =>
      isNear || rows[0].line !== line ? row.isStatement && row.line === statement?.line : row.line === line,
    );
    return chosen.flatMap((row): Stopover[] => {
      const scopes = this.scopesAt(row.address);
      // In assembly, each use of a macro counts.
      const block = scopes.findLast((scope) => isFunction(scope) || variablesIn(scope).length > 0) ?? row;
      if (blocks.has(block)) return [];
      blocks.add(block);
      const body = scopes.length > 0 && entryAddress(scopes[0]) === row.address && !isOptimised(scopes[0]);
      const address = (body ? this.afterPrologue(scopes[0]) : undefined) ?? row.address;
      return [{ address, source: address === row.address ? row : this.lines.at(address) }];
    });
  }

  /** Each copy of a function, inlined ones too. */
  stopoversForFunction(name: string): Stopover[] {
    const declared = [...this.named(name)].filter(({ tag }) => tag === Tag.Subprogram);
    const sources = new Set(declared.map(({ source }) => source));
    const bodies = [...new Set(declared.map(({ unit }) => unit))].flatMap((unit) => this.bodiesIn(unit, unit.isCpp));
    return [...new Set(bodies.map(({ entry }) => entry))]
      .flatMap((entry) => [entry, ...descendants(entry)])
      .filter((scope) => isFunction(scope) && sources.has(scope.source))
      .flatMap((scope) => {
        const address = isOptimised(scope) ? entryAddress(scope) : this.afterPrologue(scope);
        return address === undefined ? [] : [{ address, scope, source: this.lines.at(address) }];
      });
  }

  private bodiesIn(unit: CompilationUnit, nested: boolean): Body[] {
    const known = this.bodies[Number(nested)];
    const bodies =
      known.get(unit) ??
      (nested ? [...everything(unit.root)] : topLevel(unit))
        .filter(({ tag }) => tag === Tag.Subprogram)
        .flatMap((entry) => rangesOf(entry).map((range) => ({ ...range, entry })))
        .filter((body) => this.lines.isLive(body, unit.file, unit))
        .sort((a, b) => a.address - b.address);
    known.set(unit, bodies);
    return bodies;
  }
}

/** An optimising GCC tracks variables from a function's first instruction, so there is no prologue to skip. */
function isOptimised({ unit }: Entry): boolean {
  return /^GNU .* -O[^0]/.test(unit.root.string(At.Producer) ?? "");
}
