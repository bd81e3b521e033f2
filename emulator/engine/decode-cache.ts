// What the interpreter has worked out about the instruction at an address. An entry records the words that it came
// from, and is compared with them at each use, so nothing ever has to invalidate it.
import type { Cpu } from "../rcpu/cpu";
import { loadsStackPointer } from "../rcpu/tasks/switch-code";
import { instructionIndex } from "../spec/encoding";
import { LOOKS_AHEAD, OVERLAPPED_CLOCKS } from "../spec/overlap";

/** The fields of a decoded instruction. */
export const enum Decoded {
  /** Its `instructionIndex`. */
  Index = 0xff,
  LoadsStackPointer = 0x100,
  /** Its clocks depend on the instructions after it. */
  LooksAhead = 0x200,
  /** The look-ahead read just the next word, as it does for most loads. */
  NeedsOnlyNext = 0x400,
  /** Not a field: shifting right by this much gives its `OVERLAPPED_CLOCKS`. */
  ClocksShift = 11,
}

const enum Size {
  Entries = 4096,
  /** Room for more words than a look-ahead reads. */
  LookAhead = 32,
}

export const enum Entry {
  Word,
  Decoded,
  /** With `Decoded.NeedsOnlyNext`: the word that followed, and the clocks that it gave. */
  NextWord,
  Clocks,
  Size,
  AddressMask = 0x3ffc,
}

/** The words of a cached look-ahead. From `Words` on come the offset in the state and the value of each word read. */
const enum LookAhead {
  Offset,
  Word,
  Clocks,
  End,
  Words,
}

function decodeWord(word: number): number {
  const index = instructionIndex(word);
  const clocks = OVERLAPPED_CLOCKS[index];
  const timing = clocks === LOOKS_AHEAD ? Decoded.LooksAhead : clocks << Decoded.ClocksShift;
  return index | timing | (loadsStackPointer(word) ? Decoded.LoadsStackPointer : 0);
}

export class DecodeCache {
  /** An `Entry` for each address, at `pc & Entry.AddressMask`. The interpreter's loop reads them directly, for speed. */
  readonly entries = new Int32Array(Entry.Size * Size.Entries);
  private readonly lookAheads = new Int32Array(Size.LookAhead * Size.Entries);
  private readonly view: DataView;

  constructor(private readonly cpu: Cpu) {
    this.view = cpu.context.state.view;
    const zero = decodeWord(0);
    for (let at = Entry.Decoded; at < this.entries.length; at += Entry.Size) this.entries[at] = zero;
  }

  /** Replaces the entry that starts at `at` with one for `word`. */
  decode(at: number, word: number): void {
    this.entries[at + Entry.Word] = word;
    this.entries[at + Entry.Decoded] = decodeWord(word);
  }

  /** `Pipeline.overlappedIssueClocks` in big-endian mode. `offset` is the instruction's offset in the state. */
  lookAhead(entry: number, word: number, offset: number): number {
    const { lookAheads, view } = this;
    const start = ((offset >> 2) & (Size.Entries - 1)) * Size.LookAhead;
    if (lookAheads[start + LookAhead.Offset] !== offset || lookAheads[start + LookAhead.Word] !== word)
      return this.fill(entry, start, word, offset);
    for (let at = start + LookAhead.Words, end = lookAheads[start + LookAhead.End]; at < end; at += 2)
      if (view.getInt32(lookAheads[at]) !== lookAheads[at + 1]) return this.fill(entry, start, word, offset);
    return lookAheads[start + LookAhead.Clocks];
  }

  private fill(entry: number, start: number, word: number, offset: number): number {
    const { lookAheads } = this;
    const { pipeline } = this.cpu;
    let end = start + LookAhead.Words;
    pipeline.onRead = (at, value) => {
      lookAheads[end++] = at;
      lookAheads[end++] = value;
    };
    // The look-ahead needs only the position in the page and `Page.Offset`, and `offset` holds both.
    const clocks = pipeline.overlappedIssueClocks(word, offset, offset);
    pipeline.onRead = undefined;
    lookAheads.set([offset, word, clocks, end], start);
    const first = start + LookAhead.Words;
    if (end === first + 2) {
      this.entries[entry + Entry.Decoded] |= Decoded.NeedsOnlyNext;
      this.entries.set([lookAheads[first + 1], clocks], entry + Entry.NextWord);
    }
    return clocks;
  }
}
