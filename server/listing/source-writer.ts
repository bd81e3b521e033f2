// Writes the statements of a source, a section at a time. source.ts says what they must keep to.
import type { Segment } from "../../emulator/core/image";
import { SUFFIX_BITS } from "../../emulator/spec/instructions";
import { hex, hexDigits } from "../../emulator/util/format";
import { findSyntax } from "../assembler/disassembler";
import { Annotator, isExactSyntax, type Phrase, plainText, quote } from "./annotations";
import { type Knowledge, Labels } from "./labels";
import { findNameProblem, toOneLine } from "./names";

const INDENT = " ".repeat(8);
const NOTES_COLUMN = 44;
const MIN_FILL_BYTES = 32;
const LINE_BYTES = { words: 16, plainWords: 32, text: 48 };
/** The further names that GNU as takes for registers, in any letter case. */
const GNU_REGISTERS = /^((v|vs|a|dm|gqr|srr|sdr)\d+|dar|dec|dsisr)$/i;

export const sectionNameOf = (address: number): string => `.abs.${hexDigits(address).toUpperCase()}`;

/** Keeps a comment from opening a block comment or joining the next line, if the source is ever preprocessed. */
const toComment = (text: string): string => toOneLine(text).replaceAll("/*", "/ *").replace(/\\$/, "\\.");

/** The section that is being written. */
interface Place {
  readonly start: number;
  readonly end: number;
  readonly data: Buffer;
  readonly annotator: Annotator;
  /** The labels that the section defines. */
  readonly names: ReadonlyMap<number, string>;
}

export class SourceWriter {
  readonly lines: string[] = [];
  readonly statementAddresses: number[] = [];
  /** Where writing stopped, if it reached the limit. */
  overflowAddress?: number;
  private readonly labels: Labels;
  private readonly usedNames = new Set<string>();

  constructor(
    private readonly known: Knowledge,
    private readonly entry: number,
    /** From this address on, there are only words and fills, which take the fewest statements. */
    private readonly plainFrom: number,
    private readonly maxStatements: number,
  ) {
    this.labels = new Labels(known);
  }

  get hasEntryLabel(): boolean {
    return this.usedNames.has("_start");
  }

  addSection({ address: start, bytes }: Segment): void {
    const end = start + bytes.length;
    const detailEnd = Math.max(start, Math.min(end, this.plainFrom));
    const annotator = new Annotator(this.known, this.labels, start, detailEnd);
    const sorted = (addresses: Iterable<number>): number[] =>
      [...new Set(addresses)].filter((at) => at >= start && at < detailEnd).sort((a, b) => a - b);
    // A label within an instruction would turn it into bytes.
    const labelled = sorted(annotator.labelled).filter((at) => at % 4 === 0 || !this.known.map.isCode(at - (at % 4)));
    const names = new Map(labelled.map((at) => [at, this.chooseName(at)]));
    const data = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    const place = { start, end, data, annotator, names };
    this.lines.push("");
    this.add(start, `.section ${sectionNameOf(start)},"ax"`);
    this.add(start, `.set    .Lzero, . - ${hex(start)}`);
    let address = start;
    for (const stop of [...sorted([...labelled, ...this.known.names.comments.keys()]), detailEnd, end]) {
      while (address < stop && this.overflowAddress === undefined) {
        if (names.has(address)) this.addLabel(place, address);
        address += this.addContent(place, address, stop);
      }
    }
    this.add(end, `at      0x${end.toString(16).toUpperCase().padStart(8, "0")}`);
  }

  /** A symbol's name may be one that assemblers refuse, or that a static function in another file has too. */
  private chooseName(address: number): string {
    const isUsable = (name: string): boolean =>
      !findNameProblem(name, address) &&
      !GNU_REGISTERS.test(name) &&
      !this.usedNames.has(name) &&
      (address === this.entry || !/^__?start$/.test(name));
    const name =
      [this.labels.at(address).name, this.labels.generatedName(address)].find(isUsable) ??
      `loc_${hexDigits(address).toUpperCase()}`;
    this.usedNames.add(name);
    return name;
  }

  private addLabel(place: Place, address: number): void {
    const name = place.names.get(address) ?? "";
    if (!this.mayMove(place, address)) {
      this.lines.push("");
      this.add(address, `at      ${hex(address)}`);
    }
    const given = this.labels.givenName(address) ?? name;
    const notes = [
      ...(given === name ? [] : [`named ${given}`]),
      ...place.annotator.describeUsers(address).map(plainText),
    ];
    this.addLine(address, `${name}:`, notes.length > 0 ? `(${notes.join("; ")})` : "");
  }

  /** True for a label within a function that only relative branches of that function reach: those are assembled anew. */
  private mayMove({ start, end, data }: Place, address: number): boolean {
    const { map } = this.known;
    const owner = map.functionAt(address);
    if (!owner || owner.address === address || address === this.entry) return false;
    return map.referencesTo(address, 1).every(({ from }) => {
      if (from < Math.max(start, owner.address) || from + 4 > Math.min(end, owner.end, this.plainFrom)) return false;
      const word = data.readInt32BE(from - start);
      const syntax = map.isCode(from) ? findSyntax(word, from) : undefined;
      return syntax?.target === address && !(word & SUFFIX_BITS.a) && isExactSyntax(syntax, word);
    });
  }

  /** Writes one statement, for bytes that end at or before `stop`. Returns their number. */
  private addContent(place: Place, address: number, stop: number): number {
    const { start, data, annotator } = place;
    const offset = address - start;
    const isPlain = address >= this.plainFrom;
    const emit = (size: number, statement: string, notes: readonly Phrase[] = []): number => {
      const comment = isPlain ? undefined : this.known.names.comments.get(address);
      const parts = [hexDigits(address).toUpperCase(), notes.map(plainText).join("; "), comment && `// ${comment}`];
      this.add(address, statement, parts.filter(Boolean).join("  "));
      return size;
    };
    const isWord = address % 4 === 0 && address + 4 <= stop;
    const found = isPlain ? undefined : this.labels.stringAt(address);
    let run = 1;
    while (isWord && !found && address + run < stop && data[offset + run] === data[offset]) run++;
    run -= run % 4;
    if (run >= MIN_FILL_BYTES) return emit(run, `.space  ${hex(run, 1)},${hex(data[offset], 2)}`);
    if (isWord && !isPlain && this.known.map.isCode(address)) {
      const instruction = this.formatInstruction(place, address, data.readInt32BE(offset));
      if (instruction) return emit(4, instruction.statement, instruction.notes);
    }
    if (found) {
      const size = Math.min(LINE_BYTES.text, stop - address, found.address + found.text.length + 1 - address);
      const text = data.toString("latin1", offset, offset + size);
      return emit(size, text.endsWith("\0") ? `.asciz  ${quote(text.slice(0, -1))}` : `.ascii  ${quote(text)}`);
    }
    if (!isWord) {
      const size = Math.min(4 - (address % 4), stop - address);
      return emit(size, `.byte   ${[...data.subarray(offset, offset + size)].map((byte) => hex(byte, 2)).join(",")}`);
    }
    const target = isPlain ? undefined : annotator.pointerAt(address);
    if (target !== undefined)
      return emit(4, `.long   ${hex(data.readInt32BE(offset))}`, [annotator.describeAddress(target)]);
    const last = Math.min(stop, address + (isPlain ? LINE_BYTES.plainWords : LINE_BYTES.words)) - 4;
    const words = [hex(data.readInt32BE(offset))];
    for (let at = address + 4; at <= last; at += 4) {
      if (!isPlain && (this.known.map.isCode(at) || annotator.pointerAt(at) !== undefined)) break;
      words.push(hex(data.readInt32BE(at - start)));
    }
    return emit(4 * words.length, `.long   ${words.join(",")}`);
  }

  private formatInstruction(
    { annotator, names }: Place,
    address: number,
    word: number,
  ): { statement: string; notes: readonly Phrase[] } | undefined {
    const instruction = annotator.instruction(address, word);
    if (!instruction) return undefined;
    const { text, target, isExact, notes } = instruction;
    const label = target === undefined ? [] : [this.labels.ofCode(target)];
    if (!isExact) return { statement: `.long   ${hex(word)}`, notes: [[text, ...label, ", not in a standard form"]] };
    if (target === undefined) return { statement: text, notes };
    if (word & SUFFIX_BITS.a) return { statement: text + hex(target), notes: [label] };
    const name = names.get(target);
    if (name) return { statement: text + name, notes };
    // A branch may wrap around the address space, but an assembler's arithmetic does not.
    const unwrapped = address + ((target - address) | 0);
    const digits = Math.abs(unwrapped).toString(16).toUpperCase();
    return { statement: `${text}.Lzero${unwrapped < 0 ? "-" : "+"}0x${digits}`, notes: [label] };
  }

  private add(address: number, statement: string, comment = ""): void {
    this.addLine(address, INDENT + statement, comment);
  }

  private addLine(address: number, code: string, comment: string): void {
    this.lines.push(comment === "" ? code : `${code.padEnd(NOTES_COLUMN)} # ${toComment(comment)}`);
    if (this.statementAddresses.push(address) > this.maxStatements) this.overflowAddress ??= address;
  }
}
