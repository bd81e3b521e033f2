import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { openSync, readFileSync } from "node:fs";
import { text } from "node:stream/consumers";
import { folderWith } from "../support/folder";
import { CLI, EXAMPLE } from "../support/tools";

describe("standard streams that cannot be written", () => {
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
    it(`${line}: a full disk gives one line and exit code 2`, () => {
      const { status, stderr } = folder.shell(`"$@" ${line} > /dev/full`);
      assert.deepEqual([status, stderr], [2, "mpc509: standard output: the disk is full\n"]);
    });

    it(`${line}: a closed pipe gives exit code 141 in silence`, async () => {
      const child = spawn(process.execPath, [CLI, ...line.split(" ")], { cwd: folder.cwd, timeout: 20_000 });
      child.stdout.destroy();
      const [[status], stderr] = await Promise.all([once(child, "exit"), text(child.stderr)]);
      assert.deepEqual([status, stderr], [141, ""]);
    });
  }

  for (const line of ["test fails.json", "test missing.json", "test --bogus", "run fw.elf --max-cycles 1"])
    it(`${line}: a full disk under both gives exit code 2`, () => {
      assert.equal(folder.shell(`"$@" ${line} > /dev/full 2>&1`).status, 2);
    });

  it("end the language server in silence", async () => {
    const stdio = ["pipe", openSync("/dev/full", "w"), "pipe"];
    const child = spawn(process.execPath, [CLI, "lsp", "--stdio"], { stdio, timeout: 20_000 });
    const request = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "initialize", params: { capabilities: {} } });
    child.stdin.write(`Content-Length: ${request.length}\r\n\r\n${request}`);
    const [[, signal], stderr] = await Promise.all([once(child, "exit"), text(child.stderr)]);
    assert.deepEqual([signal, stderr], [null, ""]);
  });

  it("do not keep a run from writing its files", () => {
    folder.shell('"$@" run fw.elf --stats stats > /dev/full');
    assert.equal(JSON.parse(folder.read("stats")).stop, "interrupted");
  });
});
