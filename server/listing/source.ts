// Writes assembly that gives a program's bytes again. The analysis may miss pointers, so nothing is allowed to move:
// pointers stay numbers, and a macro checks the address of every label that anything but a relative branch may reach.
import type { Image, Segment } from "../../emulator/core/image";
import { formatSize, hex } from "../../emulator/util/format";
import { MAX_STATEMENTS } from "../assembler/preprocessor";
import { MAX_SECTIONS, MAX_TOTAL_BYTES } from "../assembler/section-table";
import { MAX_SOURCE_BYTES } from "../assembler/sources";
import { InputError } from "../common/errors";
import type { Knowledge } from "./labels";
import { sectionNameOf, SourceWriter } from "./source-writer";

const HEADER = `# Written by mpc509 disasm --source. To get the same bytes again:
#     mpc509 asm THIS.s -o patched.bin --format bin
# GNU as needs -mregnames, and GNU ld needs each section's address, which is in its name.
#
# Replace instructions one for one; pad with nop, and branch to a blank area for more room.
# The macro "at" makes it an error to move what follows, since pointers here are plain numbers.
# .Lzero+ADDRESS is an address that has no label in its section.
# What is code, where functions start, and the notes are guesses from analysis.

        .macro  at address
        .if     . - .Lzero - \\address
        .ifndef .Lmoved
        .set    .Lmoved, 1
        .error  "an edit before this line has changed in size, which would move what belongs at \\address"
        .endif
        .endif
        .endm
`;
/** Room for the header, and for the user's own patches. */
const SPARE_STATEMENTS = 5000;

/** Assemblers align instructions within a section, and GNU as pads its end, so odd bytes get sections of their own. */
function splitIntoSections(segments: readonly Segment[]): Segment[] {
  const sections = segments
    .flatMap(({ address, bytes }) => {
      const head = Math.min(-address & 3, bytes.length);
      const tail = bytes.length - ((bytes.length - head) % 4);
      return [
        { address, bytes: bytes.subarray(0, head) },
        { address: address + head, bytes: bytes.subarray(head, tail) },
        { address: address + tail, bytes: bytes.subarray(tail) },
      ];
    })
    .filter(({ bytes }) => bytes.length > 0)
    .sort((a, b) => a.address - b.address);
  sections.forEach(({ address }, i) => {
    if (i > 0 && address < sections[i - 1].address + sections[i - 1].bytes.length)
      throw new InputError(`two segments overlap at ${hex(address)}, which a source cannot express`);
  });
  if (sections.length >= MAX_SECTIONS)
    throw new InputError(`it has ${sections.length} separate pieces, and a source can have ${MAX_SECTIONS} at most`);
  return sections;
}

const tooLarge = (limit: string): InputError =>
  new InputError(`it is too large for one source, as the assembler takes ${limit} at most; cut out the part to patch`);

/**
 * If there is more code than the assembler has statements for, the end of the image is written as plain words, with a
 * warning. Throws if even that does not fit.
 */
export function writeSource(
  { segments, entry }: Image,
  known: Knowledge,
  maxStatements = MAX_STATEMENTS - SPARE_STATEMENTS,
): { text: string; warning?: string } {
  const sections = splitIntoSections(segments);
  if (sections.reduce((sum, { bytes }) => sum + bytes.length, 0) > MAX_TOTAL_BYTES)
    throw tooLarge(`${formatSize(MAX_TOTAL_BYTES)} of output`);
  const write = (plainFrom: number, limit: number): SourceWriter => {
    const writer = new SourceWriter(known, entry, plainFrom, limit);
    for (const section of sections) writer.addSection(section);
    return writer;
  };
  let writer = write(Infinity, maxStatements);
  let plainFrom: number | undefined;
  if (writer.overflowAddress !== undefined) {
    const plain = write(0, maxStatements);
    if (plain.overflowAddress !== undefined) throw tooLarge(`${MAX_STATEMENTS} statements`);
    // Each try keeps room for the whole image as plain words. That nearly always fits at once.
    const addresses = writer.statementAddresses;
    for (let count = maxStatements - plain.statementAddresses.length; writer.overflowAddress !== undefined;) {
      plainFrom = count > 0 ? addresses[count] - (addresses[count] % 4) : 0;
      writer = write(plainFrom, maxStatements);
      count -= Math.ceil(maxStatements / 10);
    }
  }
  const starts = sections.map(({ address }) => `--section-start=${sectionNameOf(address)}=${hex(address)}`);
  const entryLine = writer.hasEntryLabel ? "" : `\n        .set    _start, ${hex(entry)}\n`;
  const text = `${HEADER}${entryLine}${writer.lines.join("\n")}\n\n# For GNU ld:\n${starts.map((flag) => `#     ${flag}\n`).join("")}`;
  if (Buffer.byteLength(text) > MAX_SOURCE_BYTES) throw tooLarge(`${formatSize(MAX_SOURCE_BYTES)} of text`);
  if (plainFrom === undefined) return { text };
  const warning = `from ${hex(plainFrom)} on, the source has plain words and no labels, as the assembler takes ${MAX_STATEMENTS} statements at most`;
  return { text, warning };
}
