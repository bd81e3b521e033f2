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
  /** Not a field: shifting right by this much gives its `OVERLAPPED_CLOCKS`. */
  ClocksShift = 10,
}

const enum Size {
  Entries = 4096,
  /** Room for more words than a look-ahead reads. */
  LookAhead = 32,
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
  /** Pairs of a word and its `Decoded` fields. */
  private readonly decoded = new Int32Array(2 * Size.Entries);
  private readonly lookAheads = new Int32Array(Size.LookAhead * Size.Entries);
  private readonly view: DataView;

  constructor(private readonly cpu: Cpu) {
    this.view = cpu.context.state.view;
    const zero = decodeWord(0);
    for (let at = 1; at < this.decoded.length; at += 2) this.decoded[at] = zero;
  }

  /** The `Decoded` fields of `word`, which is at `pc`. */
  decode(word: number, pc: number): number {
    const { decoded } = this;
    const at = (pc >> 1) & (2 * Size.Entries - 2);
    if (decoded[at] !== word) {
      decoded[at] = word;
      decoded[at + 1] = decodeWord(word);
    }
    return decoded[at + 1];
  }

  /** `Pipeline.overlappedIssueClocks` in big-endian mode. `offset` is the instruction's offset in the state. */
  lookAhead(word: number, offset: number): number {
    const { lookAheads, view } = this;
    const start = ((offset >> 2) & (Size.Entries - 1)) * Size.LookAhead;
    if (lookAheads[start + LookAhead.Offset] !== offset || lookAheads[start + LookAhead.Word] !== word)
      return this.fill(start, word, offset);
    for (let at = start + LookAhead.Words, end = lookAheads[start + LookAhead.End]; at < end; at += 2)
      if (view.getInt32(lookAheads[at]) !== lookAheads[at + 1]) return this.fill(start, word, offset);
    return lookAheads[start + LookAhead.Clocks];
  }

  private fill(start: number, word: number, offset: number): number {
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
    return clocks;
  }
}
