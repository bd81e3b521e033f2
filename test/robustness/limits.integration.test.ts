import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync, truncateSync } from "node:fs";
import { CLI, EXAMPLE, scratchFile } from "../support/tools";

function sparseFile(name, megabytes) {
  const path = scratchFile(name, "");
  truncateSync(path, megabytes * 2 ** 20);
  return path;
}
const asmArguments = (text) => ["asm", scratchFile("source.s", text), "-o", scratchFile("out.elf")];
const boardArguments = (path) => ["run", EXAMPLE, "--board", path];

/** An ELF file with 65,535 sections, which all refer to the same megabyte of the file. */
function elfWithRepeatedSections() {
  const header = Buffer.from(readFileSync(EXAMPLE).subarray(0, 52));
  header.writeUInt32BE(52, 32);
  header.write("0000" + "0028" + "ffff" + "0000", 44, "hex");
  const section = Buffer.from(Uint32Array.of(0, 1, 6, 0, 0, 2 ** 20, 0, 0, 0, 0).buffer).swap32();
  return scratchFile("echoes.elf", Buffer.concat([header, ...Array(0xffff).fill(section)]));
}

describe("with 400 MB of heap and a timeout of a minute, mpc509", () => {
  for (const [what, args, message] of [
    ["an oversized program", () => ["run", sparseFile("huge.bin", 513)], /limit of 512 MB/],
    ["an oversized symbol list", () => ["run", EXAMPLE, "--symbols", sparseFile("huge.txt", 129)], /limit of 128 MB/],
    [
      "an S-record file with too many lines",
      () => ["run", scratchFile("a.s19", `S1050000AABB95${"\n".repeat(3e7)}`)],
      /more lines than/,
    ],
    ["an ELF file whose sections add up to too much", () => ["run", elfWithRepeatedSections()], /limit of 512 MB/],
    ["an oversized board file", () => boardArguments(sparseFile("board.json", 5)), /limit of 4 MB/],
    [
      "a board file that nests too deeply",
      () => boardArguments(scratchFile("board.json", "[".repeat(1e6))),
      /nest more than 100/,
    ],
    [
      "a board with too many devices",
      () =>
        boardArguments(
          scratchFile(
            "board.json",
            JSON.stringify({
              devices: Array.from({ length: 5e4 }, (_, n) => ({ name: `${n}`, type: "led", pin: "PL2" })),
            }),
          ),
        ),
      /too many devices/,
    ],
    [
      "an oversized assembly source",
      () => ["asm", sparseFile("huge.s", 65), "-o", scratchFile("out.elf")],
      /limit of 64 MB/,
    ],
    ["a source with too many statements", () => asmArguments("nop\n".repeat(6e5)), /500000 statements at most/],
    ["a source with too long a line", () => asmArguments("nop;".repeat(2e6)), /100000 characters at most/],
    [
      "a source with too many sections",
      () => asmArguments(Array.from({ length: 2e4 }, (_, n) => `.section s${n}\n`).join("")),
      /10000 sections at most/,
    ],
    ["a .rept with too high a count", () => asmArguments(".rept 1000000000\nnop\n.endr"), /too many statements/],
    ["an expression with too many brackets", () => asmArguments(`.long ${"(".repeat(9e4)}`), /1000 tokens at most/],
    ["a source whose output is too large", () => asmArguments(".space 4000000000"), /64 MB at most/],
  ])
    it(`rejects ${what}`, () => {
      const { status, stderr } = spawnSync(process.execPath, ["--max-old-space-size=400", CLI, ...args()], {
        encoding: "utf8",
        timeout: 60_000,
      });
      assert.equal(status, 2, stderr);
      assert.match(stderr, message);
    });
});
