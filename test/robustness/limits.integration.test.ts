import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync, truncateSync } from "node:fs";
import { CLI, EXAMPLE, scratchFile } from "../support/tools";

function sparse(name, megabytes) {
  const path = scratchFile(name, "");
  truncateSync(path, megabytes * 2 ** 20);
  return path;
}
const source = (text) => ["asm", scratchFile("source.s", text), "-o", scratchFile("out.elf")];
const board = (path) => ["run", EXAMPLE, "--board", path];

/** Thousands of sections, which are all the same megabyte of the file. */
function elfOfEchoes() {
  const header = Buffer.from(readFileSync(EXAMPLE).subarray(0, 52));
  header.writeUInt32BE(52, 32);
  header.write("0000" + "0028" + "ffff" + "0000", 44, "hex");
  const section = Buffer.from(Uint32Array.of(0, 1, 6, 0, 0, 2 ** 20, 0, 0, 0, 0).buffer).swap32();
  return scratchFile("echoes.elf", Buffer.concat([header, ...Array(0xffff).fill(section)]));
}

describe("past a limit, with 400 MB of heap and a minute", () => {
  for (const [what, args, message] of [
    ["a program", () => ["run", sparse("huge.bin", 513)], /limit of 512 MB/],
    ["a symbol list", () => ["run", EXAMPLE, "--symbols", sparse("huge.txt", 129)], /limit of 128 MB/],
    [
      "a file of line ends",
      () => ["run", scratchFile("a.s19", `S1050000AABB95${"\n".repeat(3e7)}`)],
      /more lines than/,
    ],
    ["an ELF file's sections", () => ["run", elfOfEchoes()], /limit of 512 MB/],
    ["a board file", () => board(sparse("board.json", 5)), /limit of 4 MB/],
    ["its nesting", () => board(scratchFile("board.json", "[".repeat(1e6))), /nest more than 100/],
    [
      "its devices",
      () =>
        board(
          scratchFile(
            "board.json",
            JSON.stringify({
              devices: Array.from({ length: 5e4 }, (_, n) => ({ name: `${n}`, type: "led", pin: "PL2" })),
            }),
          ),
        ),
      /too many devices/,
    ],
    ["a source", () => ["asm", sparse("huge.s", 65), "-o", scratchFile("out.elf")], /limit of 64 MB/],
    ["its statements", () => source("nop\n".repeat(6e5)), /500000 statements at most/],
    ["its line", () => source("nop;".repeat(2e6)), /100000 characters at most/],
    [
      "its sections",
      () => source(Array.from({ length: 2e4 }, (_, n) => `.section s${n}\n`).join("")),
      /10000 sections at most/,
    ],
    ["its repeats", () => source(".rept 1000000000\nnop\n.endr"), /too many statements/],
    ["its brackets", () => source(`.long ${"(".repeat(9e4)}`), /1000 parts at most/],
    ["its output", () => source(".space 4000000000"), /64 MB at most/],
  ])
    it(`${what} is refused`, () => {
      const { status, stderr } = spawnSync(process.execPath, ["--max-old-space-size=400", CLI, ...args()], {
        encoding: "utf8",
        timeout: 60_000,
      });
      assert.equal(status, 2, stderr);
      assert.match(stderr, message);
    });
});
