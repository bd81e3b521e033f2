import assert from "node:assert/strict";
import { InputError } from "../../server/common/errors";
import { describeMismatch, NO_NAMES, withComment, withName } from "../../server/listing/names";
import { formatNames, parseNames, readNamesFile, readNamesOf, updateNamesOf } from "../../server/listing/names-file";
import { folderWith } from "../support/folder";
import { fuzzRandom, mutateText, rounds } from "../support/fuzz";
import { scratchFile } from "../support/tools";

const FILE = "rom.bin.mpc509-names.json";
const segments = [{ address: 0, bytes: Buffer.from("abc") }];
// The digest of "abc" is the first example in FIPS 180.
const SAVED = `{
  "version": 1,
  "loadAddress": "0xFFF00000",
  "sha256": "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
  "names": [
    { "address": "0x00000010", "name": "count" },
    { "address": "0xFFF00100", "name": "boot" }
  ],
  "comments": [
    { "address": "0xFFF00104", "comment": "say \\"hi\\"" }
  ]
}
`;

describe("the names file", () => {
  it("is written sorted, one entry to a line, and read back", () => {
    const { path, read } = folderWith({});
    const update = (change) => updateNamesOf(path("rom.bin"), segments, change);
    update((names) => withName({ ...names, loadAddress: 0xfff0_0000 }, 0xfff0_0100, "boot"));
    update((names) => withName(withName(names, 4, "gone"), 0x10, " count "));
    const names = update((old) => withComment(withName(old, 4, ""), 0xfff0_0104, 'say\n"hi"'));
    assert.equal(read(FILE), SAVED);
    assert.deepEqual(readNamesOf(path("rom.bin")), names);
    assert.deepEqual(parseNames(SAVED.replaceAll("\n", "\r\n")), names);
  });

  it("notices another dump", () => {
    assert.equal(describeMismatch(parseNames(SAVED), FILE, segments), undefined);
    assert.match(
      describeMismatch(parseNames(SAVED), FILE, [{ address: 0, bytes: Buffer.from("abd") }]),
      /another dump/,
    );
  });

  it("refuses names that expressions or assembly cannot use", () => {
    for (const name of ["r3", "SP", "pc", "SCCR", "int", "1st", "a b", "é", "sub_00000008", "x".repeat(201)])
      assert.throws(() => withName(NO_NAMES, 4, name), InputError, name);
    assert.throws(() => withName(parseNames(SAVED), 4, "boot"), /already the name of 0xFFF00100/);
    assert.throws(() => withName(NO_NAMES, 4, "main", () => 8), /already the name of 0x00000008/);
  });

  for (const [text, message] of [
    [SAVED.replace('"version": 1', '"version": 2'), /line 2: version: .*a later one/],
    [SAVED.slice(0, 200), /not valid JSON/],
    [SAVED.replace('  "names"', '<<<<<<< ours\n  "names"'), /line 5: a merge conflict/],
    [SAVED.replace("0x00000010", "0xFFF00100"), /line 7: 0xFFF00100 is already named count/],
    [SAVED.replace('"comments"', '"names": [], "comments"'), /"names" is given twice/],
    [`// mine\n${SAVED}`, /line 1: saving would lose this comment/],
  ])
    it(`stays as it is after the error ${message}`, () => {
      const { path, read } = folderWith({ [FILE]: text });
      assert.throws(() => updateNamesOf(path("rom.bin"), segments, (names) => names), message);
      assert.equal(read(FILE), text);
    });

  it("is refused in a legacy code page, whose comments would be garbled", () => {
    const text = '{ "comments": [{ "address": 0, "comment": "\xcf\xf3\xf1\xea" }] }';
    const path = scratchFile("cp1251.json", Buffer.from(text, "latin1"));
    assert.throws(() => readNamesFile(path), /cp1251.json: the file is not UTF-8/);
  });

  it("is either refused or kept whole, however it is damaged", () => {
    const random = fuzzRandom(4);
    for (let round = 0; round < rounds(200); round++) {
      let names;
      try {
        names = parseNames(mutateText(random, SAVED));
      } catch (error) {
        assert.ok(error instanceof InputError, error);
        continue;
      }
      assert.deepEqual(parseNames(formatNames(names)), names);
    }
  });
});
