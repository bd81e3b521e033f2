// Code maps that are written by hand, and random images, for the tests of listings and sources.
import { encode } from "../../emulator/spec/encoding";
import { INSTRUCTIONS } from "../../emulator/spec/instructions";
import { branchTarget } from "../../emulator/rcpu/instructions/branch";
import { Symbols } from "../../server/program/symbols";

/** By default every word counts as code. `names` and `comments` are lists of pairs. */
export function knowledgeOf(
  segments,
  { references = [], functions = [], names = [], comments = [], symbols = [], ...rest } = {},
) {
  const map = {
    segments,
    functions,
    strings: [],
    isCode: (at) => segments.some(({ address, bytes }) => at >= address && at + 4 <= address + bytes.length),
    functionAt: (at) => functions.find(({ address, end }) => at >= address && at < end),
    referencesTo: (at, size = 1) => references.filter(({ to }) => to >= at && to < at + size),
    referencesFrom: (at, end = at + 4) => references.filter(({ from }) => from >= at && from < end),
    ...rest,
  };
  return { map, symbols: new Symbols(symbols), names: { names: new Map(names), comments: new Map(comments) } };
}

const HOSTILE_TEXTS = [
  ...["r3", "R3", "sp", "dec", "LR", "v0", "eq", "cr1", "SCCR", "at", "add", "_start", "__start", "twin", "twin", "."],
  ...[".Lzero", "1", "a b", "a\n.long 1", "x; nop", "/* open", "end\\", '"', "é\u2028", "if 1", "loc_00000000", "diab"],
];

/** Mostly a valid instruction, often with equal or small fields, and sometimes with a stray bit. */
function randomInstruction({ word, below, pick }) {
  if (below(6) === 0)
    return pick([0x4000_0000 | (below(1024) << 16) | ((below(64) - 32) & 0xffff), 0x4800_0000 | below(64)]);
  const instruction = pick(INSTRUCTIONS);
  const usual = word();
  const fields = instruction.operands.map(({ read }) =>
    read(pick([word(), word(), usual, 0, -1, word() & word() & word()])),
  );
  return encode(instruction, fields) ^ pick([0, 0, 0, 1, 2, 0x400, 1 << below(32)]);
}

function randomBytes(random, length) {
  const { word, below, pick } = random;
  const bytes = Buffer.alloc(length + 400);
  for (let at = 0; at < length;) {
    const kind = below(40);
    if (kind === 0) at += bytes.write(pick(HOSTILE_TEXTS).repeat(3) + "some text\t1\0", at) & ~3;
    else if (kind === 1) bytes.fill(pick([0, 0xff, 0x60]), at, (at += 4 * below(40)));
    else at = bytes.writeInt32BE((kind < 8 ? word() : randomInstruction(random)) | 0, at);
  }
  return bytes;
}

/** Segments at any alignment, some of them at the ends of the address space, with what might be known about them. */
export function randomProgram(random, maxLength) {
  const { below, pick } = random;
  const segments = [0, 0x10_0000, 0x7fff_ff00, 0xfff0_0000, 2 ** 32]
    .filter((_, i) => i === 3 || below(2))
    .map((base) => {
      const length = 1 + below(pick([8, maxLength, maxLength]));
      const address = base === 2 ** 32 ? base - length : base + pick([0, 0, 1, 2, 3]);
      return { address, bytes: randomBytes(random, length + 4).subarray(address % 4, (address % 4) + length) };
    });
  const somewhere = () => {
    const { address, bytes } = pick(segments);
    return address + below(bytes.length);
  };
  const aligned = (at) => at - (at % 4);
  const references = segments.flatMap(({ address, bytes }) =>
    [...bytes.keys()]
      .filter((i) => (address + i) % 4 === 0 && i + 4 <= bytes.length)
      .map((i) => ({ from: address + i, to: branchTarget(bytes.readInt32BE(i), address + i), kind: "jump" }))
      .filter(({ to }) => to !== undefined),
  );
  const facts = {
    references,
    symbols: HOSTILE_TEXTS.map((name) => {
      const address = pick([somewhere(), pick(references)?.to ?? 0]);
      return { name, address, size: 0, end: address + 1, isFunction: false, isGlobal: true };
    }),
    comments: HOSTILE_TEXTS.map((text) => [pick([somewhere(), aligned(somewhere())]), text]),
  };
  return { image: { segments, entry: aligned(somewhere()) }, known: knowledgeOf(segments, facts) };
}

/** Joins the segments that touch, and gives each as text. */
export function describeSegments(segments) {
  const joined = [];
  for (const { address, bytes } of segments.toSorted((a, b) => a.address - b.address)) {
    const last = joined.at(-1);
    const digits = Buffer.from(bytes).toString("hex");
    if (last && last.address + last.digits.length / 2 === address) last.digits += digits;
    else joined.push({ address, digits });
  }
  return joined.map(({ address, digits }) => ({ address, words: digits.match(/.{1,8}/g) }));
}
