import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { triage } from "../../server/launch/triage";
import { assembleText } from "../support/assembly";
import { scratchFile, seededRandom } from "../support/tools";

/** Functions that call each other by relative branches, so that nothing shows their address. */
const CODE = assembleText(
  "mflr r0\nstwu r1, -16(r1)\nstw r0, 20(r1)\nbl .+20\nlwz r0, 20(r1)\nmtlr r0\naddi r1, r1, 16\nblr\n".repeat(20),
).bytes;

/** Intel HEX records for `bytes`, at an address that is a multiple of 64 KB. */
function intelHex(address, bytes) {
  const record = (type, offset, data) => {
    const fields = [data.length, offset >> 8, offset & 0xff, type, ...data];
    return `:${Buffer.from([...fields, -fields.reduce((sum, each) => sum + each)]).toString("hex")}\n`;
  };
  let text = record(4, 0, [address >>> 24, (address >>> 16) & 0xff]);
  for (let offset = 0; offset < bytes.length; offset += 16)
    text += record(0, offset, bytes.subarray(offset, offset + 16));
  return text + record(1, 0, []);
}

const triageOf = (name, contents) => triage(scratchFile(name, contents), true);

describe("what a file needs before it is debugged", () => {
  it("is an address, until the names file has one", () => {
    const path = scratchFile("rom.bin", CODE);
    assert.equal(triage(path, true).kind, "addressInDoubt");
    writeFileSync(`${path}.mpc509-names.json`, '{ "version": 1, "loadAddress": "0x20000" }');
    assert.deepEqual(triage(path, true), { kind: "ready" });
    writeFileSync(`${path}.mpc509-names.json`, "{");
    assert.match(triage(path, true).reason, /rom\.bin\.mpc509-names\.json/);
  });

  it("is its other half, or its bytes in order", () => {
    const even = CODE.filter((_, i) => i % 2 === 0);
    assert.match(triageOf("even.bin", even).reason, /one half of an EPROM pair: the even bytes$/);
    assert.equal(triageOf("swapped.bin", Buffer.from(CODE).swap16()).kind, "swapped");
    assert.equal(triageOf("reversed.bin", Buffer.from(CODE).swap32()).kind, "swapped");
  });

  it("is a guessed board, only if the default one has no memory for it", () => {
    assert.deepEqual(triageOf("ram.hex", intelHex(0x2_0000, CODE)), { kind: "ready" });
    assert.deepEqual(triageOf("far.hex", intelHex(0x6000_0000, CODE)), { kind: "ready", board: "auto" });
  });

  it("is PowerPC code, whatever its format", () => {
    const random = seededRandom(1);
    const noise = Buffer.from(Array.from({ length: 0x4000 }, () => random.below(256)));
    for (const [name, contents] of Object.entries({ "noise.bin": noise, "noise.hex": intelHex(0, noise) })) {
      const { kind, reason } = triageOf(name, contents);
      assert.equal(kind, "refused");
      assert.match(reason, /no PowerPC code was found/);
      assert.doesNotMatch(reason, /--load-address|noise/);
    }
    assert.deepEqual(triageOf("empty.bin", Buffer.alloc(0)), { kind: "refused", reason: "the file is empty" });
  });
});
