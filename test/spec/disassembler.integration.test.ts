import assert from "node:assert/strict";
import { encode, suffixMask } from "../../emulator/spec/encoding";
import { INSTRUCTIONS } from "../../emulator/spec/instructions";
import { OPERANDS } from "../../emulator/spec/operands";
import { simplifiedMnemonics } from "../../emulator/spec/simplified-mnemonics";
import { disassemble } from "../../server/assembler/disassembler";
import { readProgram } from "../../server/program/program";
import { assemble, binutil, GCC, needs, scratchFile, seededRandom } from "../support/tools";

const ORIGIN = 0x10000000;
const normalise = (text) =>
  text
    .replace(/\s+#.*/, "")
    .replace(/\s+/g, " ")
    .trim();

function objdump(words, dialect) {
  const bytes = Buffer.alloc(4 * words.length);
  words.forEach((word, i) => bytes.writeInt32BE(word | 0, 4 * i));
  const listing = binutil(
    "objdump",
    "-Dz",
    "-EB",
    "-bbinary",
    "-mpowerpc:common",
    `-M${dialect}`,
    `--adjust-vma=${ORIGIN}`,
    scratchFile("words.bin", bytes),
  );
  return [...listing.matchAll(/^ *[\da-f]+:\t[^\t]*\t(.*)$/gm)].map((match) => normalise(match[1]));
}

/** Names that objdump has for SPRs of other PowerPCs. */
const FOREIGN_SPR = /^m[ft](rtc[ul]|sdr1|ear|asr|[id]bat[ul]|vrsave)\b/;
/** 32-bit PowerPC instructions that the MPC509 lacks (Table 3-18). */
const NOT_ON_THIS_CHIP =
  /^(fsqrt|fsel|fres|frsqrte|dcb|tlb|m[ft]sr|ec[io]wx|lwsync|ptesync|m[ft]ocrf|attn|lwarx .*,1$)/;

function assertAgrees(words) {
  const listing = objdump(words, "ppc");
  assert.equal(listing.length, words.length);
  const differences = words.flatMap((word, i) => {
    const ours = normalise(disassemble(word | 0, ORIGIN + 4 * i));
    // objdump also spells out the prediction that a branch has by default; we mark only one that the y bit reverses.
    // A plain bc shows that bit in its BO operand.
    const theirs = listing[i].replace(word & 0x200000 ? /^(bc\w*)[+-]/ : /^(b\w*)[+-]/, "$1");
    if (ours === theirs || (FOREIGN_SPR.test(theirs) && /^m[ft]spr/.test(ours))) return [];
    if (ours.startsWith(".long") && NOT_ON_THIS_CHIP.test(theirs)) return [];
    return [`${(word >>> 0).toString(16)}: "${ours}", but objdump says "${theirs}"`];
  });
  assert.deepEqual(
    [...new Map(differences.map((line) => [/says "(\S+)/.exec(line)[1] + /"(\S+)/.exec(line)[1], line])).values()],
    [],
  );
}

describe("the instruction table, compared with GNU binutils,", () => {
  needs(GCC);
  const random = seededRandom(7);

  it("disassembles every form of every instruction as objdump does", () => {
    const value = (operand) => operand.read(random.pick([0, -1, operand.place(1), random.word(), random.word()]));
    assertAgrees(
      INSTRUCTIONS.flatMap((instruction) =>
        Array.from(
          { length: 300 },
          () => encode(instruction, instruction.operands.map(value)) | (random.word() & suffixMask(instruction)),
        ),
      ),
    );
  });

  it("agrees on every branch condition, SPR, trap condition and rotate mask", () => {
    const all = (count, make) => Array.from({ length: count }, (_, n) => make(n));
    assertAgrees([
      ...[0x40000010, 0x4000fff0, 0x40000013, 0x4c000020, 0x4c000421, 0x7c000008, 0x0c000005].flatMap((word) =>
        all(1024, (n) => word | (n << 16)),
      ),
      ...[0x7c6002a6, 0x7c6003a6, 0x7c6002e6].flatMap((word) => all(1024, (n) => word | (n << 11))),
      ...all(32768, (n) => 0x54830000 | (n << 1)),
    ]);
  });

  it("knows no opcode that objdump does not, and lacks only what the chip lacks", () => {
    assertAgrees(
      Array.from({ length: 64 * 2048 }, (_, n) => ((n >> 11) << 26) | (n & 2047)).filter((word) => word >>> 26 !== 17),
    );
  });

  it("expands every simplified mnemonic as GNU as does", () => {
    const cases = simplifiedMnemonics().flatMap(({ name, base, operands, expand }) =>
      Array.from({ length: 4 }, () => {
        const values = operands.map((operand) => {
          if (operand === OPERANDS.n) return 1 + random.below(8);
          return operand === OPERANDS.b ? 9 + random.below(8) : operand.read(random.word());
        });
        const texts = values.map((value, i) => (operands[i].kind === "target" ? `.+${value}` : value));
        const text = name === "la" ? `${texts[0]},${texts[1]}(${texts[2]})` : texts.join(",");
        return {
          source: `${name} ${text}`,
          word: encode(
            INSTRUCTIONS.find(({ mnemonic }) => mnemonic === base),
            expand(...values),
          ),
        };
      }),
    );
    const bytes = Buffer.from(readProgram(assemble(cases.map(({ source }) => source).join("\n"))).code[0].bytes);
    cases.forEach(({ source, word }, i) => assert.equal(bytes.readInt32BE(4 * i), word, source));
  });
});
