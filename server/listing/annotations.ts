// What a listing and a source say about one word: its instruction, and notes that name what it reaches.
import { segmentsContain } from "../../emulator/core/image";
import { registersAt } from "../../emulator/siu/register-block";
import { unusedOptionBits } from "../../emulator/spec/invalid-forms";
import { OPERANDS } from "../../emulator/spec/operands";
import { hex } from "../../emulator/util/format";
import { formatHexOperand, isRefusedByAssembler } from "../assembler/annotated-disassembler";
import { findSyntax, formatInstruction, type InstructionSyntax } from "../assembler/disassembler";
import { describeRegisterAccess } from "../assembler/register-access";
import { ALL_UNKNOWN, applyInstruction, fallsThrough, type RegisterValues } from "../assembler/register-values";
import type { Reference } from "../dump/code/code-map";
import type { Knowledge, Label, Labels } from "./labels";

/** Text in which the names keep their addresses. */
export type Phrase = readonly (string | Label)[];

export interface DescribedInstruction {
  /** Without a direct branch's destination, which belongs at the end. */
  readonly text: string;
  readonly target?: number;
  /** False if assemblers refuse the text, or make another word of it. */
  readonly isExact: boolean;
  readonly notes: Phrase[];
}

interface DecodedWord {
  readonly syntax?: InstructionSyntax;
  readonly text: string;
  readonly isExact: boolean;
  readonly goesOn: boolean;
}

const MAX_CALLERS_SHOWN = 3;
const MAX_QUOTED_LENGTH = 40;
const ESCAPES: Partial<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t", '"': '\\"', "\\": "\\\\" };

/** Quotes text that has one character for each byte, as assemblers read it. */
export const quote = (text: string): string =>
  `"${text.replace(/[^ -~]|["\\]/g, (c) => ESCAPES[c] ?? `\\${c.charCodeAt(0).toString(8).padStart(3, "0")}`)}"`;

export const plainText = (phrase: Phrase): string =>
  phrase.map((piece) => (typeof piece === "string" ? piece : piece.name)).join("");

export const joinPhrases = (phrases: readonly Phrase[], separator: string): Phrase =>
  phrases.flatMap((phrase, i) => (i === 0 ? phrase : [separator, ...phrase]));

/** Whether assemblers make the same word of an instruction's text. A branch's text leaves out its unused option bits. */
export const isExactSyntax = (syntax: InstructionSyntax | undefined, word: number): boolean =>
  syntax !== undefined &&
  !(syntax.instruction.mnemonic === "bc" && (word & unusedOptionBits(word)) !== 0) &&
  // L asks for a 64-bit comparison.
  !(syntax.instruction.operands.includes(OPERANDS.L) && OPERANDS.L.read(word) !== 0) &&
  !isRefusedByAssembler(syntax, word);

function formatWithoutTarget(syntax: InstructionSyntax, word: number, isAddress: boolean): string {
  // A placeholder keeps the padding before the destination from being trimmed.
  return formatInstruction(syntax, word, (operand) =>
    operand.kind === "target" ? "?" : formatHexOperand(syntax, operand, word, isAddress),
  ).replace("?", "");
}

/** Describes the words from `start` up to `end`, which must be asked for in order. */
export class Annotator {
  /** The addresses whose labels are shown. Execution may enter at any of them, so constants are forgotten there. */
  readonly labelled: ReadonlySet<number>;
  private readonly references = new Map<number, Reference>();
  /** Code repeats its words, and choosing a mnemonic is the slowest step. */
  private readonly decoded = new Map<number, DecodedWord>();
  private readonly atEntry: RegisterValues;
  private values: RegisterValues;
  /** The instructions that `values` has yet to follow. Few lines need the values, so that is put off until one does. */
  private readonly pendingWords: number[] = [];
  private nextAddress?: number;

  constructor(
    private readonly known: Knowledge,
    private readonly labels: Labels,
    start: number,
    end: number,
  ) {
    const { r2, r13 } = known.map;
    this.labelled = labels.shownIn(start, end);
    for (const reference of known.map.referencesFrom(start, end)) this.references.set(reference.from, reference);
    this.values = this.atEntry = ALL_UNKNOWN.with(2, r2 && r2 | 0).with(13, r13 && r13 | 0);
  }

  /** Returns undefined if the word is no instruction. Unless `isAnalysed`, the code map does not speak of this word. */
  instruction(address: number, word: number, isAnalysed = true): DescribedInstruction | undefined {
    const { syntax, text, isExact, goesOn } = this.decode(word, address);
    if (!syntax) return undefined;
    if (!isAnalysed || address !== this.nextAddress || this.labelled.has(address)) {
      this.values = this.atEntry;
      this.pendingWords.length = 0;
    }
    const reference = isAnalysed ? this.references.get(address) : undefined;
    const notes = syntax.target === undefined ? this.describeEffect(syntax, word, reference) : [];
    this.pendingWords.push(word);
    this.nextAddress = goesOn ? address + 4 : undefined;
    const hasAddress = reference !== undefined && syntax.target === undefined;
    return { text: hasAddress ? formatWithoutTarget(syntax, word, true) : text, target: syntax.target, isExact, notes };
  }

  /** What a word of data points to, if the analysis found that it does. */
  pointerAt(address: number): number | undefined {
    return this.references.get(address)?.to;
  }

  /** An address's name, and the start of its text if it has any. */
  describeAddress(address: number): Phrase {
    const symbol = this.known.symbols.findByAddress(address);
    const isMember = symbol && !symbol.isFunction && symbol.size > 0 && !this.labels.givenName(address);
    if (isMember) return [this.labels.at(symbol.address), `+${hex(address - symbol.address, 1)}`];
    const text = this.quoteStringAt(address);
    return text ? [this.labels.at(address), ` ${text}`] : [this.labels.at(address)];
  }

  quoteStringAt(address: number): string | undefined {
    const found = this.labels.stringAt(address);
    const text = found?.text.slice(address - found.address);
    if (text === undefined) return undefined;
    return quote(text.slice(0, MAX_QUOTED_LENGTH)) + (text.length > MAX_QUOTED_LENGTH ? "..." : "");
  }

  /** Says who calls a function, or who uses data. A label within a function needs no such note. */
  describeUsers(address: number): Phrase[] {
    const { map } = this.known;
    const found = map.functionAt(address);
    if (found && found.address !== address) return [];
    const references = map.referencesTo(address, 1);
    const calls = references.filter(({ kind }) => kind === "call");
    const users = new Set(
      (calls.length > 0 ? calls : references).map(({ from }) => map.functionAt(from)?.address ?? from),
    );
    if (users.size === 0)
      return found?.evidence === "gap" || found?.evidence === "prologue" ? [["no caller found"]] : [];
    const shown = [...users].slice(0, MAX_CALLERS_SHOWN).map((user) => [this.labels.at(user)]);
    const more = users.size > shown.length ? [` and ${users.size - shown.length} more`] : [];
    return [[calls.length > 0 ? "called by " : "used by ", ...joinPhrases(shown, ", "), ...more]];
  }

  /** Outside the analysed segments, as in code that has been copied to RAM, any word may be an instruction. */
  isCode(address: number): boolean {
    const { map } = this.known;
    return map.isCode(address) || !segmentsContain(map.segments, address);
  }

  private describeEffect(
    { instruction, name, sprName }: InstructionSyntax,
    word: number,
    reference?: Reference,
  ): Phrase[] {
    const { mnemonic } = instruction;
    const isAccess = reference?.kind === "read" || reference?.kind === "write";
    if (isAccess || mnemonic === "mtspr" || mnemonic === "mfspr" || mnemonic === "mtmsr") {
      const mayUseRegister = !isAccess || registersAt(reference.to - (reference.to % 4), 4, 0).length > 0;
      const accesses = mayUseRegister
        ? describeRegisterAccess(instruction, word, this.currentValues(), () => !sprName)
        : [];
      if (accesses.length > 0)
        return accesses.map(({ register, text }) =>
          register.address === undefined
            ? [text]
            : [{ name: register.name, address: register.address }, text.slice(register.name.length)],
        );
    }
    // The cases of a `switch` are named in its table.
    if (!reference || name === "bctr") return [];
    const { map } = this.known;
    const { to } = reference;
    // A constant outside the program may be a mask or a count, unless something accesses it.
    const isNumber =
      reference.kind === "address" &&
      !this.labels.givenName(to) &&
      this.labels.generatedName(to).startsWith("var_") &&
      map.referencesTo(to, 1).every(({ kind }) => kind === "address");
    return [isNumber ? [{ name: hex(to), address: to }] : this.describeAddress(to)];
  }

  private currentValues(): RegisterValues {
    for (const word of this.pendingWords.splice(0)) this.values = applyInstruction(word, this.values, this.atEntry);
    return this.values;
  }

  private decode(word: number, address: number): DecodedWord {
    const cached = this.decoded.get(word);
    if (cached) return cached;
    const syntax = findSyntax(word, address);
    const decoded = {
      syntax,
      text: syntax ? formatWithoutTarget(syntax, word, false) : "",
      isExact: isExactSyntax(syntax, word),
      goesOn: syntax !== undefined && fallsThrough(syntax.instruction, word),
    };
    if (syntax?.target === undefined) this.decoded.set(word, decoded);
    return decoded;
  }
}
