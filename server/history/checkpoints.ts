import type { Halt, Machine } from "../../emulator/machine";
import { isBefore, type Moment, momentOf } from "./moment";

const CHUNK_SIZE = 0x4000;
/** With so many, the gap between two is a few hundredths of their age. */
const MOST = 512;
const MAX_SPARE = 256;

/** A part of the state. Checkpoints share those that are alike. */
interface Chunk {
  readonly bytes: Buffer;
  users: number;
}

/** The whole machine, before any input of its moment. */
export interface Checkpoint extends Moment {
  readonly seconds: number;
  readonly halt?: Halt;
  readonly chunks: readonly Chunk[];
}

/** Copies the state, apart from what is as in `earlier`, or as in the chunk before it. */
export function chunksOf({ state }: Machine, earlier: readonly Chunk[], spare: Buffer[] = []): Chunk[] {
  const { bytes } = state;
  const chunks: Chunk[] = [];
  for (let start = 0; start < bytes.length; start += CHUNK_SIZE) {
    const end = Math.min(start + CHUNK_SIZE, bytes.length);
    const isAlike = (chunk?: Chunk): boolean => chunk?.bytes.compare(bytes, start, end) === 0;
    const alike = [earlier.at(chunks.length), chunks.at(-1)].find(isAlike);
    const chunk = alike ?? {
      bytes: (end - start === CHUNK_SIZE ? spare.pop() : undefined) ?? Buffer.allocUnsafeSlow(end - start),
      users: 0,
    };
    if (!alike) chunk.bytes.set(bytes.subarray(start, end));
    chunks.push(chunk);
  }
  return chunks;
}

/** What has changed in the state, as the offset and value of each word. */
export function changesSince({ state }: Machine, chunks: readonly Chunk[]): Int32Array {
  const changes: number[] = [];
  chunks.forEach(({ bytes }, index) => {
    const start = index * CHUNK_SIZE;
    if (bytes.compare(state.bytes, start, start + bytes.length) === 0) return;
    for (let at = 0; at < bytes.length; at += 4) {
      const word = state.read(start + at, 4);
      if (word !== bytes.readInt32BE(at)) changes.push(start + at, word);
    }
  });
  return Int32Array.from(changes);
}

export function restore(machine: Machine, { chunks, halt }: Checkpoint): void {
  chunks.forEach(({ bytes }, index) => machine.state.bytes.set(bytes, index * CHUNK_SIZE));
  machine.adoptState(halt);
}

/** The checkpoints of one run, in order. */
export class Checkpoints {
  readonly all: Checkpoint[] = [];
  bytes = 0;
  /** Fresh memory costs more than the copy into it. */
  private readonly spare: Buffer[] = [];

  /** The last one before a moment. */
  before(moment: Moment): Checkpoint | undefined {
    return this.all.findLast((each) => isBefore(each, moment));
  }

  /** The one to replay from, to get to a moment. */
  nearest({ cycles, position }: Moment): Checkpoint {
    return this.before({ cycles, position: position + 1 }) ?? this.all[0];
  }

  take(machine: Machine): void {
    const now = momentOf(machine);
    const base = this.all.length > 0 ? this.nearest(now) : undefined;
    if (base?.position === now.position) return;
    const chunks = chunksOf(machine, base?.chunks ?? [], this.spare);
    this.count(chunks, 1);
    const checkpoint = { ...now, seconds: machine.time.seconds, halt: machine.halted, chunks };
    this.all.splice(base ? this.all.indexOf(base) + 1 : 0, 0, checkpoint);
  }

  /** Drops those whose loss costs least, seen from a moment; and the oldest only when no other is left. */
  thin(budget: number, from: Moment): void {
    const { all } = this;
    while (all.length > MOST || (this.bytes > budget && all.length > 2)) {
      let [cheapest, least] = [1, Infinity];
      for (let i = 1; i < all.length - 1; i++) {
        const cost = (all[i + 1].position - all[i - 1].position) / (Math.abs(from.position - all[i].position) + 1);
        if (cost < least) [cheapest, least] = [i, cost];
      }
      this.drop(cheapest);
    }
    if (this.bytes > budget && all.length > 1 && !isBefore(from, all[1])) this.drop(0);
  }

  dropAfter(moment: Moment): void {
    while (isBefore(moment, this.all[this.all.length - 1])) this.drop(this.all.length - 1);
  }

  private drop(index: number): void {
    this.count(this.all.splice(index, 1)[0].chunks, -1);
  }

  private count(chunks: readonly Chunk[], change: 1 | -1): void {
    this.bytes += 8 * change * chunks.length;
    for (const chunk of chunks) {
      if (chunk.users === 0 || chunk.users + change === 0) this.bytes += change * chunk.bytes.length;
      chunk.users += change;
      if (chunk.users === 0 && chunk.bytes.length === CHUNK_SIZE && this.spare.length < MAX_SPARE)
        this.spare.push(chunk.bytes);
    }
  }
}
