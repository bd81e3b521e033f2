import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs, { chmodSync, linkSync, lstatSync, mkdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { text } from "node:stream/consumers";
import { ROOT } from "../../scripts/paths";
import { folderWith } from "../support/folder";
import { CLI, EXAMPLE } from "../support/tools";

const STEPS = [{ after: "1us" }];
const FLASH = { name: "flash", type: "flash", select: "CSBOOT", size: "1M", width: 16, image: "dump.bin" };
const LAUNCH = { program: "main.s", includePaths: ["inc"], board: "board.json", loadAddress: "0xFFF00100" };
const FILES = {
  "fw.elf": readFileSync(EXAMPLE),
  "main.s": '.include "defs.inc"\nb .\n.incbin "table.bin"\n',
  "inc/defs.inc": ".equ ONE, 1\n",
  "table.bin": "DATA",
  "dump.bin": "DUMP",
  "names.txt": "fff00100 T begin\n",
  "board.json": { devices: [FLASH] },
  "elf.json": { version: 1, program: "fw.elf", steps: STEPS },
  "source.json": { version: 1, ...LAUNCH, steps: STEPS },
  "cut.json": JSON.stringify(LAUNCH).slice(0, -1),
  "misspelt.json": { version: 1, program: "fw.elf", stpes: STEPS },
  "unbuilt.json": { version: 1, ...LAUNCH, program: "missing.elf", steps: STEPS },
};
const RUN = "run fw.elf --max-cycles 1e4";
const RUN_SOURCE = "run main.s -I inc --board board.json --load-address 0xFFF00100 --max-cycles 10";

/** Starts `mpc509`, and returns once the firmware has printed something. */
async function startUntilOutput({ cwd }, line) {
  const child = spawn(process.execPath, [CLI, ...line.split(" ")], { cwd, timeout: 20_000, killSignal: "SIGKILL" });
  const ended = Promise.all([once(child, "exit"), text(child.stderr)]);
  await once(child.stdout, "data");
  return { child, ended: ended.then(([[status], stderr]) => ({ status, stderr })) };
}

describe("output files", () => {
  let folder;
  beforeEach(() => (folder = folderWith(FILES)));

  describe("never overwrite an input", () => {
    function assertRefused(line, input) {
      const [content, names] = [folder.read(input), folder.names()];
      const { status, stderr } = folder.mpc509(line);
      assert.match(stderr, /^mpc509: .*would overwrite an input file\n$/);
      assert.deepEqual([status, folder.read(input), folder.names()], [2, content, names]);
    }

    for (const line of [
      `${RUN_SOURCE} --save-snapshot dump.bin`,
      `${RUN_SOURCE} --stats inc/defs.inc`,
      `${RUN_SOURCE} --trace table.bin`,
      `${RUN_SOURCE} --vcd board.json`,
      `${RUN} --symbols names.txt --profile names.txt`,
      "asm main.s -I inc -o table.bin",
      "asm main.s -I inc -o inc/defs.inc",
      "test elf.json --junit fw.elf",
      "test elf.json --junit elf.json",
      "test elf.json source.json --coverage dump.bin",
      "test elf.json source.json --shard 2/2 --junit fw.elf",
      "test elf.json source.json --shard 1/2 --junit dump.bin",
      "test elf.json source.json --shard 1/2 --junit inc/defs.inc",
      "test misspelt.json --junit fw.elf",
      "test cut.json --junit inc/defs.inc",
      "test unbuilt.json --junit dump.bin",
    ])
      it(`in: mpc509 ${line}`, () => assertRefused(line, line.split(" ").at(-1)));

    it("through a link or another spelling of its path", () => {
      symlinkSync("fw.elf", folder.path("soft"));
      linkSync(folder.path("fw.elf"), folder.path("hard"));
      mkdirSync(folder.path("inc/deep"));
      symlinkSync("inc/deep", folder.path("down"));
      for (const name of ["./fw.elf", "soft", "hard", "down/../../fw.elf"])
        assertRefused(`${RUN} --stats ${name}`, "fw.elf");
    });

    it("that a snapshot was launched from, even after the snapshot's program has changed", () => {
      folder.mpc509(`${RUN} --symbols names.txt --save-snapshot saved`);
      fs.writeFileSync(folder.path("fw.elf"), "rebuilt");
      const { status, stderr } = folder.mpc509("run saved --max-cycles 10 --stats names.txt");
      assert.match(stderr, /would overwrite an input file/);
      assert.deepEqual([status, folder.read("names.txt")], [2, FILES["names.txt"]]);
    });

    it("of a later scenario, and the refusal comes before any scenario runs", () => {
      assert.equal(folder.mpc509("test elf.json source.json --junit main.s").stdout, "");
    });

    it("that becomes linked to the output path during the run", async () => {
      const { child, ended } = await startUntilOutput(folder, "run fw.elf --stats out");
      linkSync(folder.path("fw.elf"), folder.path("out"));
      child.kill("SIGINT");
      assert.match((await ended).stderr, /out: --stats would overwrite an input file/);
    });

    it("that is standard input", () => {
      assert.equal(folder.shell(`"$@" ${RUN} --stats names.txt < names.txt`).status, 2);
      assert.equal(folder.read("names.txt"), FILES["names.txt"]);
    });
  });

  describe("never overwrite each other", () => {
    for (const line of [
      "test elf.json --junit out --coverage ./out",
      `${RUN} --trace out --stats dangling`,
      `${RUN} --trace inc/out --save-snapshot linked/out`,
    ])
      it(`in: mpc509 ${line}`, () => {
        symlinkSync("out", folder.path("dangling"));
        symlinkSync("inc", folder.path("linked"));
        const { status, stdout, stderr } = folder.mpc509(line);
        assert.match(stderr, /both --\S+ and --\S+ would write it/);
        assert.deepEqual([status, stdout], [2, ""]);
      });

    it("or the file that standard output is redirected to", () => {
      assert.match(folder.shell(`"$@" ${RUN} --stats log > log`).stderr, /the file that is standard output/);
    });

    it("but may share a device, or standard output", () => {
      assert.equal(folder.mpc509(`${RUN} --trace /dev/null --stats /dev/null`, "ignore").status, 124);
      assert.equal(folder.shell('"$@" test elf.json --junit /dev/stdout --coverage /dev/stdout > log').status, 0);
      assert.match(folder.read("log"), /^passed .*\n<\?xml[^]*<\/testsuites>\n[^]*end_of_record\n1 of 1 passed\n$/);
    });
  });

  it("overwrite an earlier report, even if a scenario is invalid or in another shard", () => {
    fs.writeFileSync(folder.path("out"), "earlier");
    folder.mpc509("test cut.json elf.json --shard 1/2 --junit out");
    assert.match(folder.read("out"), /tests="1" failures="0" errors="1"/);
  });

  it("keep the permissions of the file that they overwrite", () => {
    for (const [line, mode] of [
      [`${RUN} --stats out`, 0o600],
      ["test elf.json --junit out", 0o666],
      ["asm main.s -I inc -o out", 0o640],
    ]) {
      fs.writeFileSync(folder.path("out"), "");
      chmodSync(folder.path("out"), mode);
      folder.mpc509(line);
      const status = statSync(folder.path("out"));
      assert.deepEqual([status.mode & 0o777, status.size > 0], [mode, true]);
    }
  });

  it("are written through a link to a file that does not exist yet", () => {
    symlinkSync("inc/new", folder.path("out"));
    folder.mpc509(`${RUN} --stats out`);
    assert.ok(lstatSync(folder.path("out")).isSymbolicLink());
    assert.equal(JSON.parse(folder.read("inc/new")).stop, "limit");
  });

  it("are not blocked by a temporary file left by an earlier process with the same id", () => {
    folder.shell(`touch out.$$.tmp; exec "$@" ${RUN} --stats out`);
    assert.equal(JSON.parse(folder.read("out")).stop, "limit");
  });

  it("are kept under the temporary name if the rename fails, and the other outputs are still written", async () => {
    const { child, ended } = await startUntilOutput(folder, "run fw.elf --coverage out --stats stats");
    mkdirSync(folder.path("out"));
    child.kill("SIGINT");
    const { status, stderr } = await ended;
    const [, kept] = /^mpc509: out: .*; the finished file is kept as (.*)$/m.exec(stderr);
    assert.match(readFileSync(kept, "utf8"), /FNDA:1,main/);
    assert.deepEqual([status, JSON.parse(folder.read("stats")).stop], [2, "interrupted"]);
  });

  it("end the run when one cannot be written, and the other outputs are still written", () => {
    const { status, stderr } = folder.mpc509("run fw.elf --trace /dev/full --stats stats");
    assert.deepEqual([status, stderr], [2, "mpc509: /dev/full: the disk is full\n"]);
    assert.equal(JSON.parse(folder.read("stats")).stop, "interrupted");
    assert.equal(folder.mpc509("test elf.json --junit /dev/full --coverage out").status, 2);
    assert.match(folder.read("out"), /end_of_record/);
  });

  it("are not left half written when a write fails", () => {
    const script = `require("tsx/cjs"); require("./server/common/atomic-file").createFile(process.argv[1], Buffer.alloc(2 ** 24))`;
    const { stderr } = folder.shell(`cd "${ROOT}"; ulimit -f 4096; "$1" -e '${script}' "${folder.path("out")}"`);
    assert.match(stderr, /out: the file is larger than the system allows/);
    assert.ok(!folder.names().includes("out"));
  });

  for (const [signal, code] of [
    ["SIGINT", 130],
    ["SIGTERM", 143],
  ])
    it(`include --stats after ${signal}`, async () => {
      const { child, ended } = await startUntilOutput(folder, "run fw.elf --stats stats");
      child.kill(signal);
      assert.deepEqual([(await ended).status, JSON.parse(folder.read("stats")).stop], [code, "interrupted"]);
    });

  describe("of firmware that waits in a semihosted read", () => {
    // Prints a byte, reads up to 4, and exits with the first of them.
    const ECHO = `li 0,4; li 3,1; li 4,0x4000; li 5,1; sc
      li 0,3; li 3,0; li 5,4; sc
      lbz 3,0(4); li 0,1; sc`;
    beforeEach(() => fs.writeFileSync(folder.path("read.s"), ECHO));

    it("are written after Ctrl-C, and the snapshot repeats the read", async () => {
      const { child, ended } = await startUntilOutput(
        folder,
        "run read.s --semihosting --stats stats --save-snapshot saved",
      );
      child.kill("SIGINT");
      assert.deepEqual([(await ended).status, JSON.parse(folder.read("stats")).stop], [130, "interrupted"]);
      assert.equal(folder.shell('printf A | "$@" run saved').status, 65);
    });

    it("are the same whether the input comes from a pipe or a file", async () => {
      const { child, ended } = await startUntilOutput(folder, "run read.s --semihosting --stats piped");
      child.stdin.write("DATA");
      assert.equal((await ended).status, "D".charCodeAt(0));
      folder.shell('"$@" run read.s --semihosting --stats filed < table.bin');
      assert.equal(folder.read("piped"), folder.read("filed"));
    });
  });
});
