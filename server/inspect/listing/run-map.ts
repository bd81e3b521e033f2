// Maps the code of a chip that has run. The run shows code that static analysis misses, and code that is in no file.
import { type Segment, segmentsContain } from "../../../emulator/core/image";
import type { Machine } from "../../../emulator/machine";
import { codeMapOf } from "../../dump/analysis";
import type { CodeMap } from "../../dump/code/code-map";
import { mapCode } from "../../dump/code/map-code";
import type { Target } from "../../launch/target";
import { PAGE_BYTES, pageOf } from "../../listing/pages";

/** The addresses of instructions that have run, and of those that were called. */
export interface RunEvidence {
  readonly executed: Set<number>;
  readonly called: Set<number>;
}

/** What memory holds in a page of the listing, but for the words that the `excluded` segments have. */
export function readPage(machine: Machine, page: number, excluded: readonly Segment[] = []): Segment[] {
  const bytes = Buffer.alloc(PAGE_BYTES);
  const segments: Segment[] = [];
  let start = 0;
  for (let offset = 0; offset <= PAGE_BYTES; offset += 4) {
    const isWanted = offset < PAGE_BYTES && !segmentsContain(excluded, page + offset);
    const word = isWanted ? machine.peekInstruction(page + offset) : undefined;
    if (word !== undefined) bytes.writeInt32BE(word | 0, offset);
    else {
      if (offset > start) segments.push({ address: page + start, bytes: bytes.subarray(start, offset) });
      start = offset + 4;
    }
  }
  return segments;
}

/** Code that has run outside the programs' files is read from memory, as it is now. */
export function mapRunCode({ machine, images, symbols }: Target, { executed, called }: RunEvidence): CodeMap {
  const maps = images.map((image) => codeMapOf(image, { runsTrial: false }));
  const main = maps.at(0);
  const isComplete = (map: CodeMap): boolean =>
    [...executed].every((address) => map.isCode(address)) &&
    [...called].every((address) => map.functionAt(address)?.address === address);
  if (main && maps.length === 1 && isComplete(main)) return main;

  const inFiles = maps.flatMap(({ segments }) => segments);
  const pages = new Set([...executed, ...called].filter((address) => !segmentsContain(inFiles, address)).map(pageOf));
  const segments = [...inFiles, ...[...pages].flatMap((page) => readPage(machine, page, inFiles))];
  const known = [
    ...maps.flatMap(({ functions }) => functions.filter(({ evidence }) => evidence === "known")),
    ...symbols.byAddress.filter(({ isFunction }) => isFunction),
  ];
  return mapCode(
    segments.sort((a, b) => a.address - b.address),
    {
      entry: images.at(0)?.entry,
      functions: [...known.map(({ address }) => address), ...called],
      executed,
      r2: main?.r2,
      r13: main?.r13,
    },
  );
}
