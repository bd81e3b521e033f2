import assert from "node:assert/strict";
import { withAdapterProcess } from "../support/client";
import { folderWith } from "../support/folder";

/** `b .` at 0x2000. */
const DATA = "S10720004800000090\n";
const WARNING = /warning: \S*cut\.s19: the file may be cut short/;

describe("incomplete programs", () => {
  let client;
  const folder = folderWith({
    "cut.s19": DATA,
    "loop.s": "b .\n",
    "empty.s": "",
    "comments.s": "# nothing\n/* yet */\n",
    "symbols.s": ".globl ONE\n.equ ONE, 1\n",
    "board.json": { devices: [{ name: "rom", type: "rom", select: "CSBOOT", size: "1M", image: "cut.s19" }] },
    "cut.json": { version: 1, program: "cut.s19", steps: [{ after: "1us" }] },
  });

  for (const [line, code] of [
    ["run cut.s19 --max-cycles 10", 124],
    ["run loop.s --image cut.s19 --max-cycles 10", 124],
    ["run loop.s --board board.json --load-address 0xFFF00100 --max-cycles 10", 124],
    ["disasm cut.s19", 0],
    ["test cut.json", 0],
  ])
    it(`${line} warns, and continues`, () => {
      const { status, stderr } = folder.mpc509(line);
      assert.match(stderr, WARNING);
      assert.equal(status, code);
    });

  for (const line of [
    "asm empty.s -o out",
    "asm comments.s -o out",
    "asm symbols.s --format bin -o out",
    "run empty.s",
    "run comments.s",
  ])
    it(`${line} is refused`, () => {
      const { status, stderr } = folder.mpc509(line);
      assert.match(stderr, /^mpc509: \w+\.s: the file (is empty|holds no code or data)/);
      assert.deepEqual([status, folder.names().includes("out")], [2, false]);
    });

  it("asm writes a symbols-only ELF file with a warning, and links an empty source with others", () => {
    const { status, stderr } = folder.mpc509("asm symbols.s -o symbols.elf");
    assert.match(stderr, /^symbols\.s: warning: .*no code or data/);
    assert.deepEqual([status, folder.mpc509("asm empty.s loop.s -o loop.elf").status], [0, 0]);
  });

  describe("in the debugger", () => {
    withAdapterProcess((each) => (client = each));

    it("S-records with no terminator give a warning at the launch and in .load", async () => {
      await client.launchStopped({ program: folder.path("cut.s19"), cwd: folder.cwd });
      assert.match(client.output, WARNING);
      assert.match(await client.repl(".load cut.s19"), WARNING);
    });

    it("a source with only comments is refused", async () => {
      await assert.rejects(client.request("launch", { program: folder.path("comments.s") }), /no code or data/);
    });
  });
});
