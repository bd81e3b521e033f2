import assert from "node:assert/strict";
import { assembleText, hexWords } from "../support/assembly";
import { SAMPLES } from "./samples";
import GNU_OUTPUT from "./samples.json";

describe("the assembler gives the bytes recorded from GNU as for", () => {
  for (const { title, source, options } of SAMPLES)
    it(title, () => assert.deepEqual(hexWords(assembleText(source, options).bytes), GNU_OUTPUT[title].split(" ")));
});

describe("the assembler", () => {
  it("does not take a semicolon as a comment when the dialect is set to gnu", () =>
    assert.throws(() => assembleText("nop ; a comment", { dialect: "gnu" }), /unknown instruction or macro "a"/));

  it("places code at the address of .org or of an .abs section", () => {
    const { sections, entry } = assembleText(
      "; reset\n .org 0xFFF00100\n_start: b next\n .section .abs.FFF02000\nnext: blr",
    );
    assert.deepEqual(
      [
        entry,
        sections
          .filter(({ traits }) => traits.allocated)
          .map(({ address }) => address)
          .sort(),
      ],
      [0xfff00100, [0xfff00100, 0xfff02000]],
    );
  });
});
