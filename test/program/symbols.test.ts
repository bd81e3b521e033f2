import assert from "node:assert/strict";
import { parseSymbolList } from "../../server/program/symbol-list";

describe("symbols", () => {
  it("are read from CodeWarrior and Diab linker maps, and from assignments", () => {
    const text = `.text section layout
  00000000 000054 fff02000  4 main \tmain.o
  00000054 000010 fff02054 00000254  4 idle \tmain.o
    tick                 fff02100 00000020
vectors = 0xFFF00000;`;
    assert.deepEqual(
      parseSymbolList(Buffer.from(text)).map(({ name, address, size }) => [name, address, size]),
      [
        ["main", 0xfff02000, 0x54],
        ["idle", 0xfff02054, 16],
        ["tick", 0xfff02100, 32],
        ["vectors", 0xfff00000, 0],
      ],
    );
    assert.throws(() => parseSymbolList(Buffer.from("nothing here")), /no line in it gives a symbol/);
  });
});
