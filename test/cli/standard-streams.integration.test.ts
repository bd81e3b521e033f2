import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { openSync, readFileSync } from "node:fs";
import { text } from "node:stream/consumers";
import { folderWith } from "../support/folder";
import { CLI, EXAMPLE } from "../support/tools";

describe("when standard output cannot be written,", () => {
  const folder = folderWith({
    "fw.elf": readFileSync(EXAMPLE),
    "fails.json": { version: 1, program: "fw.elf", steps: [{ expect: "0" }] },
  });

  for (const line of [
    "run fw.elf",
    "test fails.json",
    "disasm fw.elf",
    "export svd",
    "--help",
    "--version",
    "run -h",
  ]) {
    it(`mpc509 ${line} reports a full disk in one line, and exits with 2`, () => {
      const { status, stderr } = folder.shell(`"$@" ${line} > /dev/full`);
      assert.deepEqual([status, stderr], [2, "mpc509: standard output: the disk is full\n"]);
    });

    it(`mpc509 ${line} exits silently with 141 on a closed pipe`, async () => {
      const child = spawn(process.execPath, [CLI, ...line.split(" ")], { cwd: folder.cwd, timeout: 20_000 });
      child.stdout.destroy();
      const [[status], stderr] = await Promise.all([once(child, "exit"), text(child.stderr)]);
      assert.deepEqual([status, stderr], [141, ""]);
    });
  }

  for (const line of ["test fails.json", "test missing.json", "test --bogus", "run fw.elf --max-cycles 1"])
    it(`mpc509 ${line} exits with 2 if standard error is on the full disk too`, () => {
      assert.equal(folder.shell(`"$@" ${line} > /dev/full 2>&1`).status, 2);
    });

  it("the language server exits silently", async () => {
    const stdio = ["pipe", openSync("/dev/full", "w"), "pipe"];
    const child = spawn(process.execPath, [CLI, "lsp", "--stdio"], { stdio, timeout: 20_000 });
    const request = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "initialize", params: { capabilities: {} } });
    child.stdin.write(`Content-Length: ${request.length}\r\n\r\n${request}`);
    const [[, signal], stderr] = await Promise.all([once(child, "exit"), text(child.stderr)]);
    assert.deepEqual([signal, stderr], [null, ""]);
  });

  it("a run still writes its output files", () => {
    folder.shell('"$@" run fw.elf --stats stats > /dev/full');
    assert.equal(JSON.parse(folder.read("stats")).stop, "interrupted");
  });
});
