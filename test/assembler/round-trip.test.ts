import assert from "node:assert/strict";
import { encode, suffixMask } from "../../emulator/spec/encoding";
import { INSTRUCTIONS } from "../../emulator/spec/instructions";
import { OPERANDS } from "../../emulator/spec/operands";
import { disassemble } from "../../server/assembler/disassembler";
import { assembleText } from "../support/assembly";
import { seededRandom } from "../support/tools";

describe("the assembler and the disassembler", () => {
  it("turn random instruction words into text and back", () => {
    const random = seededRandom(5);
    const words = Array.from({ length: 30_000 }, () => {
      const instruction = random.pick(INSTRUCTIONS);
      const values = instruction.operands.map((operand) =>
        operand === OPERANDS.L ? 0 : operand.read(random.pick([0, random.word(), random.word()])),
      );
      // The disassembler ignores a later architecture's hint in a spare bit of BO.
      if (instruction.mnemonic === "bc") values[0] = random.pick([0, 1, 2, 4, 5, 8, 10, 12, 13, 16, 17, 18, 20]);
      if (instruction.mnemonic === "bcctr") values[0] |= 4;
      return encode(instruction, values) | (random.word() & suffixMask(instruction));
    });
    const lines = words.map((word) => disassemble(word, 0).replace(/^(b\S*(?<!a[+-]?)\s.*?)(0x\w+)$/, "$1.+$2"));
    const { bytes } = assembleText(lines.join("\n"));
    assert.deepEqual(lines.filter((_line, i) => bytes.readInt32BE(4 * i) !== words[i]).slice(0, 10), []);
  });
});
