import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { CLI, EXAMPLE, mpc509, PROGRAMS, scratchFile, TASKS } from "../support/tools";

function runAndSave(program, cycles, ...flags) {
  const path = scratchFile("chip.snapshot");
  const { stdout } = mpc509(["run", program, "--max-cycles", String(cycles), "--save-snapshot", path, ...flags], "");
  return { path, stdout };
}

/** Hashes the machine state, which follows three lines: the version, the checksum and the header. */
const stateHash = (path) =>
  createHash("sha1").update(readFileSync(path, "latin1").split("\n").slice(3).join("\n")).digest("hex");

describe("snapshots", () => {
  it("resume to the same state as an uninterrupted run, on the board that they were saved with", () => {
    const board = scratchFile(
      "my.mpc509.json",
      `{ "sramSize": "28K", "crystalHz": 5000000, "devices": [
      { "name": "boot", "type": "flash", "select": "CSBOOT", "size": "1M", "width": 16, "sectors": ["16K", "64K"] },
      { "name": "ram", "type": "ram", "select": "CS2", "size": "4M" }, { "name": "uart", "type": "uart16550", "select": "CS4" },
      { "name": "io", "type": "registers", "select": "CS5", "values": { "0x10": 7 }, "oe": "CS0" } ] }`,
    );
    const whole = runAndSave(EXAMPLE, 2e7, "--board", board);
    const first = runAndSave(EXAMPLE, 5e6, "--board", board);
    const stats = scratchFile("stats.json");
    mpc509(["run", first.path, "--max-cycles=0", "--stats", stats]);
    const second = runAndSave(first.path, 2e7 - JSON.parse(readFileSync(stats, "utf8")).cycles);
    assert.equal(first.stdout + second.stdout, whole.stdout);
    assert.equal(stateHash(second.path), stateHash(whole.path));
  });

  it("of version 1 still open", () => {
    const { stdout, stderr } = mpc509(
      ["run", join(PROGRAMS, "snapshots", "blink.v1.snapshot"), "--max-cycles=1e7"],
      "still echoes",
    );
    assert.equal(stdout, "still echoes");
    assert.doesNotMatch(stderr, /reset|checkstop|exception/);
  });

  it("run without symbols once their program has changed, with a warning", () => {
    const program = scratchFile("firmware.elf", readFileSync(EXAMPLE));
    const { path } = runAndSave(program, 1e5);
    assert.match(mpc509(["run", path, "--max-cycles=10"]).stderr, /^mpc509: stopped .*wait_for_tick/);
    copyFileSync(TASKS, program);
    assert.match(mpc509(["run", path, "--max-cycles=10"]).stderr, /without symbols: .*firmware.elf has changed/);
  });

  it("are rejected when damaged, truncated or of a later version", () => {
    const good = readFileSync(runAndSave(EXAMPLE, 1000).path, "latin1");
    for (const [content, message] of [
      [good.slice(0, -1), /damaged or cut short/],
      [good.slice(0, 17), /damaged or cut short/],
      [good.replace("4000000", "5000000"), /damaged or cut short/],
      [good.replace("snapshot 2", "snapshot 3"), /has version 3, and this release reads up to 2/],
    ]) {
      const path = scratchFile("bad.snapshot", Buffer.from(content, "latin1"));
      const { status, stderr } = mpc509(["run", path]);
      assert.deepEqual([status, stderr.includes(path)], [2, true]);
      assert.match(stderr, message);
    }
  });

  it("leave the earlier file intact when saving fails", () => {
    const path = scratchFile("kept.snapshot");
    writeFileSync(path, "earlier");
    const command = [process.execPath, CLI, "run", EXAMPLE, "--max-cycles=1000", "--save-snapshot", path];
    assert.equal(spawnSync("sh", ["-c", 'ulimit -f 2; exec "$@"', "sh", ...command]).status, 2);
    assert.equal(readFileSync(path, "utf8"), "earlier");
    assert.deepEqual(
      readdirSync(dirname(path)).filter((name) => name.startsWith(basename(path))),
      [basename(path)],
    );
  });
});
