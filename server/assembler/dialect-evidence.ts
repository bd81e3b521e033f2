// Collects the clues to a source's dialect, for dialect.ts to weigh. The main clue is `;`, which starts a comment for
// the vendors' assemblers, but a second statement for GNU as.

import { allForms } from "./forms";
import type { Dialect, Source } from "./sources";
import { parseLine, type Statement } from "./syntax";

export type Vendor = Exclude<Dialect, "gnu">;

export interface Clue {
  readonly line: number;
  /** What the line has, such as "a ; comment". */
  readonly what: string;
}

/** Text after a `;` that GNU as may assemble, and that the other assemblers ignore. */
interface ContestedText {
  readonly line: number;
  readonly start: number;
  readonly end: number;
  /** True for a valid statement in the style of `a; b`, which a comment seldom has. */
  readonly isGnuStyle: boolean;
}

export interface Evidence {
  /** The weight of the syntax that GNU as refuses. */
  vendorWeight: number;
  /** The weight of the statements that follow a `;`. */
  statementWeight: number;
  /** The forms that are typical of GNU as, though a vendor's assembler may have some of them. */
  readonly gnuForms: Set<string>;
  /** True if the source has something that is legal for GNU as, but typical of a vendor. */
  hasVendorHabit: boolean;
  /** The first clue of each kind. A vendor's entry is for syntax that is that vendor's own. */
  readonly clues: Partial<Record<Dialect | "vendor", Clue>>;
  /** The vendors that comments name. */
  readonly mentioned: Set<Vendor>;
  readonly contested: ContestedText[];
}

const WEAK = 1;
export const STRONG = 2;
/** With this much vendor syntax, a line that starts with `;` is a comment, and need not be parsed. */
const OVERWHELMING = 50;

/** Forms that GNU as refuses. Each pattern is for a line's code up to its first `;`. */
const VENDOR_FORMS: readonly [RegExp, what: string, Vendor?][] = [
  [/^\s+cpu\s+(mpc|ppc|rs6)\w+\s*$/i, "a cpu directive", "asl"],
  [/^\s+listing\s+(on|off)\s*$/i, "a listing directive", "asl"],
  [/^\s*@[\w.$]+:/, "a label that starts with @", "codewarrior"],
  [/^\s*\.section\s+[^,]+,\s*(text|code|data|rodata|bss)\w*\s*$/i, "a section type", "codewarrior"],
  [/^\s*\.section\s+[^,]+(,\s*\d\w*\s*){3}$/i, "a section's flags as numbers", "codewarrior"],
  [/^\s*\.function\s+"/i, ".function", "codewarrior"],
  [/^\s*\.equ\s+\w+\s+\w[^,]*$/i, ".equ without a comma", "codewarrior"],
  [/^\s*\.?psect\s*$/i, "psect", "diab"],
  [/^\s*\.alignn\s/i, ".alignn", "diab"],
  [/^\s*\.set\s+(no)?reorder\s*$/i, ".set with an option", "diab"],
  [/^\s*\.section\s+[^,]+,\s*\d+\s*(,\s*[a-z]+\s*)?$/i, "a section's alignment"],
  [/^\s*\.align\s+(32|64|128|256|512|1024|2048|4096|0x[248]0+|0x10{2,})\s*$/i, "an alignment in bytes"],
  [
    /^\s*[a-z_][\w.$]*(:\s*\.?equ\s+[^,]*$|\s+\.?equ\s+[^\s,=]|\s+\.macro\b|\s+\.set\s)/i,
    "a name before its directive",
  ],
  [/^\s+x(def|ref)\s+\w/i, "a directive without a dot"],
  [/^([\w.$]+:)?\s*b[a-z]*\s+\*\s*([+-]\s*\w+\s*)?$/i, "* for the current address"],
];
const GNU_FORM = /\.(?:cfi_|p2align|balign|pushsection|previous|gnu_attribute|section\s+[^,]+,\s*")|\\(?=[a-z_])/i;
/** A quick test that spares most lines all the others. */
const MAY_HAVE_CLUE =
  /[;*\\]|equ|include|warrior|metrowerks|diab|\.(?:macro|se[tc]|align|[bp]2?align|p[sur]|cfi_|gnu_|func)|^\s*(?:@|cpu|listing|psect|x[dr]ef)/i;
const DEFINED_NAME = /(?:\.macro|#\s*define)\s+([\w.$]+)|([\w.$]+):\s*\.macro/gi;

/** What the text after a `;` looks like. `unknown` could be the call of a macro, a misspelt instruction, or prose. */
function classify(statement: Statement, isMacro: (name: string) => boolean): "statement" | "unknown" | "prose" {
  const { name, operands, tokens, operation } = statement;
  if (!operation || isMacro(name) || [operation, ...tokens].some(({ kind }) => kind === "parameter"))
    return "statement";
  const isWord = (i: number): boolean => tokens[i].kind === "name" || tokens[i].kind === "number";
  const isAssignment = operation.text === "=";
  const hasAdjacentWords = tokens.some((_token, i) => i > (isAssignment ? 1 : 0) && isWord(i) && isWord(i - 1));
  // `; r3 = count` is a typical comment.
  if (isAssignment) return hasAdjacentWords || /^(r|f|cr)\d+$/i.test(tokens[0].text) ? "prose" : "statement";
  if (/^\.\w/.test(name)) return "statement";
  if (hasAdjacentWords || operation.kind !== "name") return "prose";
  const forms = allForms().get(name);
  if (forms?.some(({ operandCount }) => operandCount === operands.length)) return "statement";
  // `; li r4` may be an instruction that lacks an operand, but `; add one` is prose.
  if (forms) return tokens.some(({ kind, text }) => kind === "number" || /^r\d+$/i.test(text)) ? "unknown" : "prose";
  return operands.length !== 1 || tokens[0].text === "(" ? "unknown" : "prose";
}

class EvidenceCollector {
  readonly evidence: Evidence = {
    vendorWeight: 0,
    statementWeight: 0,
    gnuForms: new Set(),
    hasVendorHabit: false,
    clues: {},
    mentioned: new Set(),
    contested: [],
  };
  private macros?: Set<string>;
  private hasIncludes = false;
  private macroWithParameters?: number;

  constructor(private readonly lines: readonly string[]) {
    let inComment = false;
    for (let line = 0; line < lines.length; line++) {
      const text = lines[line];
      if (!MAY_HAVE_CLUE.test(text)) continue;
      if (/codewarrior|metrowerks/i.test(text)) this.evidence.mentioned.add("codewarrior");
      if (/\bdiab\b/i.test(text)) this.evidence.mentioned.add("diab");
      const startsInComment: boolean = inComment;
      const isSemicolonLine = !inComment && /^\s*;/.test(text);
      if (isSemicolonLine && this.evidence.vendorWeight >= OVERWHELMING) {
        this.evidence.vendorWeight += WEAK;
        continue;
      }
      const weightBefore = this.evidence.vendorWeight;
      const { code, endsInComment, statements } = parseLine(text, "gnu", startsInComment);
      this.hasIncludes ||= /^\s*[.#]\s*include/i.test(text);
      // The lines that continue a `#define` say nothing: there `;` separates statements in every dialect.
      if (!lines[line - 1]?.endsWith("\\")) this.examine(line, code, statements);
      // A `/*` in a `;` comment opens nothing.
      const isInVendorComment = this.evidence.vendorWeight > weightBefore && text.indexOf(";") < text.indexOf("/*");
      inComment = endsInComment && !(isInVendorComment && code.includes(";"));
    }
    // GNU as accepts `name: .macro a, b` too, but needs a backslash before each use of a parameter.
    if (this.macroWithParameters !== undefined && !this.evidence.gnuForms.has("\\"))
      this.addVendorClue(this.macroWithParameters, "a macro whose parameters have no backslash", STRONG);
  }

  private addVendorClue(line: number, what: string, weight: number, vendor?: Vendor): void {
    const { evidence } = this;
    evidence.vendorWeight += weight;
    evidence.clues.vendor ??= { line, what };
    if (vendor) evidence.clues[vendor] ??= { line, what };
  }

  private examine(line: number, code: string, statements: readonly Statement[]): void {
    const { evidence } = this;
    const blanked = code.replace(/"(?:[^"\\]|\\.)*"|'(?:\\.|;)'?/g, '""');
    const [first] = blanked.split(";", 1);
    const form = VENDOR_FORMS.find(([pattern]) => pattern.test(first));
    if (form && !this.isMacro(statements.at(0)?.name ?? "")) this.addVendorClue(line, form[1], STRONG, form[2]);
    const gnuForm = GNU_FORM.exec(first)?.[0];
    if (gnuForm) evidence.gnuForms.add(gnuForm.split(/\s/, 1)[0]);
    evidence.hasVendorHabit ||= /:\s*\.macro\b/i.test(first);
    if (/:\s*\.macro\s+\w/i.test(first)) this.macroWithParameters ??= line;
    if (blanked.includes(";")) this.examineSemicolons(line, code, statements, first);
  }

  /** `before` is the code before the line's first `;`. A `;` that nothing follows means the same in every dialect. */
  private examineSemicolons(line: number, code: string, statements: readonly Statement[], before: string): void {
    const { evidence } = this;
    const hasCodeBefore = before.trim() !== "";
    const after = statements.slice(hasCodeBefore ? 1 : 0);
    if (after.length === 0) return;
    const kinds = after.map((statement) => classify(statement, (name) => this.isMacro(name)));
    if (kinds.includes("prose")) return this.addVendorClue(line, "a ; comment", STRONG);
    const isValid = !kinds.includes("unknown");
    // `; Note:` parses as a label, but is more likely a comment.
    const isGnuStyle = isValid && /\S$/.test(before) && after.some(({ operation }) => operation);
    evidence.contested.push({ line, start: after[0].start, end: code.trimEnd().length, isGnuStyle });
    if (!hasCodeBefore) this.addVendorClue(line, "a ; comment", WEAK);
    else if (isValid) {
      evidence.statementWeight += isGnuStyle ? STRONG : WEAK;
      evidence.clues.gnu ??= { line, what: "a statement after ;" };
    } else if (!this.hasIncludes || allForms().has(after[0].name)) {
      // The word is not a macro from an included file.
      const isOneWord = after.every(({ tokens }) => tokens.length === 0);
      this.addVendorClue(line, "a ; comment", isOneWord && /\s$/.test(before) ? STRONG : WEAK);
    }
  }

  private isMacro(name: string): boolean {
    this.macros ??= new Set(
      [...this.lines.join("\n").matchAll(DEFINED_NAME)].map((match) => (match.at(1) ?? match[2]).toLowerCase()),
    );
    return this.macros.has(name);
  }
}

const cache = new WeakMap<Source, Evidence>();

export function collectEvidence(source: Source): Readonly<Evidence> {
  let evidence = cache.get(source);
  if (!evidence) cache.set(source, (evidence = new EvidenceCollector(source.lines).evidence));
  return evidence;
}
