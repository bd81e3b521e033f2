// Writes a page of the listing: for each word its label, address, value, instruction or data, and notes.
import type { Segment } from "../../emulator/core/image";
import { hex, hexDigits } from "../../emulator/util/format";
import { Annotator, joinPhrases, type Phrase, quote } from "./annotations";
import { type Knowledge, Labels } from "./labels";
import { toOneLine } from "./names";
import { PAGE_BYTES } from "./pages";

/** Returns undefined where there is no memory. */
export type WordReader = (address: number) => number | undefined;

/** A name in a line. Columns count UTF-16 code units from 0, and `end` is exclusive. */
export interface NameSpan {
  readonly start: number;
  readonly end: number;
  readonly address: number;
  /** True where the name labels this line, and false where it is used. */
  readonly isDefinition: boolean;
}

export interface ListingLine {
  readonly text: string;
  readonly spans: readonly NameSpan[];
}

const ADDRESS_COLUMN = 20;
const NOTES_COLUMN = 68;
const BLANK_LINE: ListingLine = { text: "", spans: [] };

const SPACES = Array.from({ length: NOTES_COLUMN + 1 }, (_, count) => " ".repeat(count));
const BYTE_DIGITS = Array.from({ length: 256 }, (_, byte) => hexDigits(byte, 2).toUpperCase());

/** Several times as fast as `hexDigits`, and a page needs it twice for each line. */
const wordDigits = (word: number): string =>
  BYTE_DIGITS[word >>> 24] +
  BYTE_DIGITS[(word >> 16) & 0xff] +
  BYTE_DIGITS[(word >> 8) & 0xff] +
  BYTE_DIGITS[word & 0xff];

function byteAt(segments: readonly Segment[], at: number): number | undefined {
  const segment = segments.find(({ address, bytes }) => at >= address && at < address + bytes.length);
  return segment?.bytes[at - segment.address];
}

function wordReaderOf(segments: readonly Segment[]): WordReader {
  return (at) => {
    const segment = segments.find(({ address, bytes }) => at >= address && at + 4 <= address + bytes.length);
    if (!segment) return undefined;
    const { bytes } = segment;
    const i = at - segment.address;
    return (bytes[i] << 24) | (bytes[i + 1] << 16) | (bytes[i + 2] << 8) | bytes[i + 3];
  };
}

/** Joins its parts once. Appending to a string would leave a tree of pieces, which slows the garbage collector. */
class LineBuilder {
  private readonly parts: string[] = [];
  private length = 0;
  private spans = BLANK_LINE.spans;

  addText(text: string): void {
    this.parts.push(text);
    this.length += text.length;
  }

  add(phrase: Phrase, isDefinition = false): void {
    for (const piece of phrase) {
      const start = this.length;
      this.addText(typeof piece === "string" ? piece : piece.name);
      if (typeof piece !== "string")
        this.spans = [...this.spans, { start, end: this.length, address: piece.address, isDefinition }];
    }
  }

  /** Leaves at least one space. */
  moveTo(column: number): void {
    this.addText(SPACES[Math.max(1, column - this.length)]);
  }

  finish(): ListingLine {
    return { text: this.parts.join(""), spans: this.spans };
  }
}

interface Content {
  readonly digits: string;
  readonly body: Phrase;
  readonly notes: readonly Phrase[];
}

class PageWriter {
  private readonly labels: Labels;
  private readonly annotator: Annotator;
  private readonly readAnalysed: WordReader;
  /** The words that have a label or a comment on any of their bytes. */
  private readonly marked = new Set<number>();

  constructor(
    private readonly known: Knowledge,
    page: number,
    private readonly segments: readonly Segment[],
    private readonly readWord?: WordReader,
  ) {
    this.labels = new Labels(known);
    this.annotator = new Annotator(known, this.labels, page, page + PAGE_BYTES);
    this.readAnalysed = wordReaderOf(segments);
    for (const address of [...this.annotator.labelled, ...known.names.comments.keys()])
      this.marked.add(address - (address % 4));
  }

  line(address: number): ListingLine {
    const analysed = this.readAnalysed(address);
    const word = this.readWord ? this.readWord(address) : analysed;
    const content =
      word === undefined ? this.describeBytes(address) : this.describeWord(address, word | 0, (word | 0) === analysed);
    const marks = this.marked.has(address) ? [address, address + 1, address + 2, address + 3] : [];
    if (!content && marks.length === 0) return BLANK_LINE;

    const line = new LineBuilder();
    const labelled = marks.filter((at) => this.annotator.labelled.has(at));
    if (labelled[0] === address) line.add([this.labels.at(address), ":"], true);
    line.moveTo(ADDRESS_COLUMN);
    line.addText(wordDigits(address));
    if (content) {
      line.addText(`  ${content.digits}  `);
      line.add(content.body);
    }
    let separator = "# ";
    const addNote = (note: Phrase, isDefinition = false): void => {
      if (separator === "# ") line.moveTo(NOTES_COLUMN);
      line.add([separator, ...note], isDefinition);
      separator = "; ";
    };
    for (const at of labelled) {
      if (at !== address) addNote([this.labels.at(at), ` is at +${at - address}`], true);
      for (const note of this.annotator.describeUsers(at)) addNote(note);
    }
    if (content?.notes.length) addNote(joinPhrases(content.notes, "; "));
    for (const comment of marks.flatMap((at) => this.known.names.comments.get(at) ?? [])) {
      line.moveTo(NOTES_COLUMN);
      line.addText(`// ${toOneLine(comment)}`);
    }
    return line.finish();
  }

  private describeWord(address: number, word: number, isAnalysed: boolean): Content {
    const { annotator, labels } = this;
    const digits = wordDigits(word);
    const instruction = annotator.isCode(address) ? annotator.instruction(address, word, isAnalysed) : undefined;
    if (instruction) {
      const { text, target, isExact, notes } = instruction;
      const body = target === undefined ? [text] : [text, labels.ofCode(target)];
      return { digits, body, notes: isExact ? notes : [...notes, ["not a standard form"]] };
    }
    const target = isAnalysed ? annotator.pointerAt(address) : undefined;
    if (target === word >>> 0) {
      const text = annotator.quoteStringAt(target);
      return { digits, body: [".long   ", labels.at(target)], notes: text ? [[text]] : [] };
    }
    // GCC's jump tables hold each case's distance from the table.
    if (target !== undefined)
      return { digits, body: [".long   ", labels.at(target), "-", labels.at((target - word) >>> 0)], notes: [] };
    if (!isAnalysed || !(labels.stringAt(address) ?? labels.stringAt(address + 3)))
      return { digits, body: [`.long   0x${digits}`], notes: [] };
    const starts = [0, 1, 2, 3].map((i) => address + i).filter((at) => labels.stringAt(at)?.address === at);
    const notes = starts.map((at) => [annotator.quoteStringAt(at) ?? ""]);
    return { digits, body: [`.ascii  ${quote(Buffer.from(digits, "hex").toString("latin1"))}`], notes };
  }

  /** For a word of which a segment holds only a part. */
  private describeBytes(address: number): Content | undefined {
    if (this.segments.length === 0) return undefined;
    const bytes = [0, 1, 2, 3].map((i) => byteAt(this.segments, address + i));
    const present = bytes.filter((byte) => byte !== undefined);
    if (present.length === 0) return undefined;
    const digits = bytes.map((byte) => (byte === undefined ? ".." : BYTE_DIGITS[byte])).join("");
    return { digits, body: [`.byte   ${present.map((byte) => hex(byte, 2)).join(",")}`], notes: [] };
  }
}

/**
 * Returns the lines of the page that starts at `page`; pages.ts says which line holds which address. The words are those
 * of the code map's segments, unless `readWord` supplies others, such as a running chip's.
 */
export function listPage(known: Knowledge, page: number, readWord?: WordReader): ListingLine[] {
  const end = page + PAGE_BYTES;
  const segments = known.map.segments.filter(({ address, bytes }) => address < end && address + bytes.length > page);
  const writer = new PageWriter(known, page, segments, readWord);
  const lines = [
    `# ${hex(page)} to ${hex(end - 1)}, one line for each word. Your own comments follow //.`,
    "# What is code, where functions start, and the notes after # are guesses from analysis.",
    "",
  ].map((text): ListingLine => ({ text, spans: [] }));
  for (let address = page; address < end; address += 4) lines.push(writer.line(address));
  return lines;
}

export const pageText = (lines: readonly ListingLine[]): string => `${lines.map(({ text }) => text).join("\n")}\n`;
