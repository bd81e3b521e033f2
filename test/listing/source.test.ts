import assert from "node:assert/strict";
import { mapCode } from "../../server/dump/code/map-code";
import { writeSource } from "../../server/listing/source";
import { parseProgram } from "../../server/program/program";
import { fuzzRandom, rounds } from "../support/fuzz";
import { describeSegments, knowledgeOf, randomProgram } from "../support/listing";

const assemble = (text) => parseProgram("patch.s", Buffer.from(text));
const imageOf = (bytes, address = 0xfff0_0000) => ({ segments: [{ address, bytes }], entry: address });
const sourceOf = (image, facts?, limit?) => writeSource(image, knowledgeOf(image.segments, facts), limit);

describe("the source of a dump", () => {
  it("gives any bytes again, at any alignment, whatever their names and comments", () => {
    const random = fuzzRandom(1);
    for (let round = 0; round < rounds(12); round++) {
      const { image, known } = randomProgram(random, 3000);
      const map = round % 2 ? mapCode(image.segments, { entry: image.entry }) : known.map;
      const again = assemble(writeSource(image, { ...known, map }).text);
      assert.deepEqual(describeSegments(again.segments), describeSegments(image.segments));
      assert.equal(again.entry, image.entry);
    }
  });

  describe("when it is edited", () => {
    // li r3,1; blr; li r3,2; blr
    const image = imageOf(Buffer.from("386000014e800020386000024e800020", "hex"));
    const edit = (from, to) => assemble(sourceOf(image, { names: [[0xfff0_0008, "second"]] }).text.replace(from, to));

    it("changes only the edited word", () => {
      const [{ words }] = describeSegments(edit(/li +r3,1/, "b second").segments);
      assert.deepEqual(words, ["48000008", "4e800020", "38600002", "4e800020"]);
    });

    it("refuses to move what follows, in either direction", () => {
      assert.throws(() => edit(/li +r3,1/, "nop\nnop"), /changed in size.*0xFFF00008/);
      assert.throws(() => edit(/li +r3,1/, ""), /changed in size.*0xFFF00008/);
      assert.throws(() => edit(/li +r3,2/, ""), /changed in size.*0xFFF00010/);
    });
  });

  it("writes instructions as such, unless that would lose a bit", () => {
    // bne +8; the same with an unused BO bit set; cmpdi r3,0
    const { text } = sourceOf(imageOf(Buffer.from("4082000840c200082c230000", "hex")));
    assert.match(text, /^ +bne +\.Lzero\+0xFFF00008 .*\n +\.long +0x40C20008 .*\n +\.long +0x2C230000 /m);
  });

  it("takes one line for a blank area", () => {
    const { text } = sourceOf(imageOf(Buffer.alloc(2 ** 20, 0xff)));
    assert.match(text, /\.space +0x100000,0xFF/);
    assert.ok(text.length < 2000);
  });

  it("ends in plain words when it runs out of statements, and refuses what cannot fit even so", () => {
    const image = imageOf(Buffer.from("38600001".repeat(400), "hex"));
    const { text, warning } = sourceOf(image, {}, 200);
    assert.match(warning, /from 0xFFF0\w+ on, the source has plain words/);
    assert.ok(text.match(/ li | \.long /g).length <= 200);
    assert.deepEqual(describeSegments(assemble(text).segments), describeSegments(image.segments));
    assert.throws(() => sourceOf(image, {}, 40), /too large for one source/);
  });
});
