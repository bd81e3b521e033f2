import assert from "node:assert/strict";
import { withAdapter } from "../support/client";
import { folderWith } from "../support/folder";

describe("the debugger's output files", () => {
  const FILES = {
    "main.s": '.include "defs.inc"\nb .\n',
    "defs.inc": ".equ ONE, 1\n",
    "dump.bin": "DUMP",
    "patch.bin": "DATA",
    "board.json": { devices: [{ name: "rom", type: "rom", select: "CSBOOT", size: "1M", image: "dump.bin" }] },
  };
  let client, folder;
  withAdapter((started) => (client = started));
  beforeEach(async () => {
    folder = folderWith(FILES);
    await client.launchStopped({ program: "main.s", board: "board.json", loadAddress: "0xFFF00100", cwd: folder.cwd });
  });

  it("never overwrite an include, a device image or a file that .load has read", async () => {
    await client.repl(".load patch.bin 0xFFF01000");
    for (const name of ["defs.inc", "dump.bin", "patch.bin"]) {
      for (const kind of ["snapshot", "trace"])
        await assert.rejects(client.repl(`.${kind} ${name}`), /would overwrite an input file/);
      assert.equal(folder.read(name), FILES[name]);
    }
  });

  it("may overwrite a file that the same session wrote", async () => {
    await client.repl(".snapshot out");
    await client.repl(".snapshot out");
    for (let round = 0; round < 2; round++) {
      const [{ body }] = await Promise.all([client.waitForEvent("mpc509/exported"), client.repl(".vcd out")]);
      assert.equal(body.error, undefined);
    }
    assert.match(folder.read("out"), /\$enddefinitions/);
    assert.deepEqual(folder.names(), [...Object.keys(FILES), "out"].sort());
  });
});
