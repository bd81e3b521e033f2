import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { openSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/paths";
import { assemble, CLI, compile, EXAMPLE, GCC, mpc509, needs, QEMU, qemu, scratchFile } from "../support/tools";

function assertLikeQemu(elf, input?) {
  const [ours, theirs] = [mpc509(["run", elf, "--semihosting"], input), qemu(elf, input)];
  assert.notEqual(theirs.stdout.length, 0);
  assert.deepEqual(
    [ours.stdout, ours.stderr, ours.status],
    [theirs.stdout.toString(), theirs.stderr.toString(), theirs.status],
  );
}

describe("mpc509 run, against qemu-ppc", () => {
  needs(GCC, QEMU);

  for (const name of ["checksum", "control", "protocol", "sort"]) {
    for (const level of ["-O0", "-O2", "-Os"]) {
      it(`prints the checksum of ${name} at ${level}`, () =>
        assertLikeQemu(compile(join(ROOT, "workloads", `${name}.c`), level, "-DROUNDS=6")));
    }
  }

  for (const flags of ["-O0", "-O1", "-Og", "-O2", "-O3", "-Os -mmultiple", "-Ofast -funroll-loops"]) {
    it(`runs a mixed C program at ${flags}`, () =>
      assertLikeQemu(compile(join(__dirname, "..", "programs", "mixed.c"), ...flags.split(" "))));
  }

  it("gives semihosted reads and writes the same results and errors as Linux", () => {
    const call = (number, descriptor, buffer, length) =>
      `li r0, ${number}; li r3, ${descriptor}; lis r4, ${buffer}@h; ori r4, r4, ${buffer}@l; ${length}; sc`;
    // Adds CR0[SO], which is set on an error, and the result in r3 to the exit code in r20.
    const addToExitCode = "mfcr r6; rlwinm r6, r6, 4, 31, 31; add r20, r20, r6; add r20, r20, r3";
    const code = [
      call(3, 0, "data", "li r5, 64"),
      call(4, 1, "data", "mr r5, r21"),
      call(4, 2, "data", "li r5, 2"),
      call(4, 99, "data", "li r5, 1"),
      call(4, 1, "0x50000000", "li r5, 1"),
    ];
    assertLikeQemu(
      assemble(
        `li r20, 0; ${code.join(`; mr r21, r3; ${addToExitCode}\n`)}; ${addToExitCode}; mr r3, r20; li r0, 1; sc; .data; data: .space 64`,
      ),
      "hello",
    );
  });
});

describe("mpc509 run", () => {
  it("boots the example from reset, and at --max-cycles exits with 124 and writes --stats", () => {
    const stats = scratchFile("stats.json");
    const { status, stdout, stderr } = mpc509(["run", EXAMPLE, "--max-cycles", "3.2e6", "--stats", stats]);
    assert.deepEqual([status, stdout], [124, "MPC509 is up\n*.....\n"]);
    assert.match(stderr, /^mpc509: stopped at the limit of 3200000 cycles \(pc 0x\w+, wait_for_tick.*\)\n$/);
    const { stop, seconds, cycles, instructions } = JSON.parse(readFileSync(stats, "utf8"));
    assert.deepEqual([stop, seconds.toFixed(2)], ["limit", "0.10"]);
    assert.ok(cycles >= 3.2e6 && instructions > 0 && instructions < cycles);
  });

  it("writes --stats through a link, or to standard output", () => {
    const [link, real] = [scratchFile("link"), scratchFile("real", "")];
    symlinkSync(real, link);
    mpc509(["run", EXAMPLE, "--max-cycles=10", "--stats", link]);
    assert.match(readFileSync(real, "utf8"), /"stop": "limit"/);
    const args = [CLI, "run", EXAMPLE, "--max-cycles=1e4", "--stats", "/dev/stdout"];
    spawnSync(process.execPath, args, { stdio: ["ignore", openSync(real, "w"), "ignore"] });
    assert.match(readFileSync(real, "utf8"), /^MPC509 is up[^]*"stop": "limit"/);
  });

  it("refuses to write --stats over the program", () => {
    const program = scratchFile("copy.elf", readFileSync(EXAMPLE));
    assert.equal(mpc509(["run", program, "--stats", program, "--max-cycles", "1"]).status, 2);
    assert.deepEqual(readFileSync(program), readFileSync(EXAMPLE));
  });

  for (const args of [
    [],
    ["fly"],
    ["run"],
    ["run", EXAMPLE, "--start", "now"],
    ["run", EXAMPLE, "--max-cycles", "-1"],
    ["run", EXAMPLE, "--load-address", "zero"],
  ]) {
    it(`exits with 2 for bad usage: ${args.filter((arg) => arg !== EXAMPLE).join(" ")}`, () => {
      const { status, stdout, stderr } = mpc509(args);
      assert.deepEqual([status, stdout, stderr !== ""], [2, "", true]);
    });
  }

  describe("on firmware that goes wrong", () => {
    needs(GCC);

    it("exits with 125 at a checkstop, and gives the cause", () => {
      const { status, stderr } = mpc509(["run", assemble("lis r3, 0xfff0; stw r3, 0x1000(r3)", 0xfff00100)]);
      assert.deepEqual(
        [status, stderr],
        [
          125,
          "mpc509: checkstop: store to 0xFFF01000 refused: CSBTOR[WP] = 1, while MSR[ME] = 0 (pc 0xFFF00104, _start+0x4)\n",
        ],
      );
    });

    it("warns when an exception vector is erased flash", () => {
      const { stderr } = mpc509(["run", assemble("trap", 0xfff00100), "--max-cycles", "10000"]);
      assert.match(
        stderr,
        /^mpc509: warning: the program exception at 0xFFF00100 .* has no handler.*\nmpc509: stopped.*\n$/,
      );
    });

    it("warns when it starts from reset with nothing at the reset vector", () => {
      const { stderr } = mpc509(["run", assemble("nop", 0xfff02000), "--start", "reset", "--max-cycles", "1"]);
      assert.match(stderr, /nothing at the reset vector, 0xFFF00100/);
    });

    it("warns only once that an exception has no handler", () => {
      const { status, stderr } = mpc509(["run", assemble("li r0, 1; sc"), "--max-cycles", "10000"]);
      assert.equal(status, 124);
      assert.match(
        stderr,
        /^mpc509: warning: the system call exception .* with semihosting off\) has no handler.*\nmpc509: stopped.*\n$/,
      );
    });
  });
});

describe("mpc509 disasm", () => {
  it("lists the example with its symbols", () => {
    assert.match(
      mpc509(["disasm", EXAMPLE]).stdout,
      /fff00100 <_start>:\nfff00100: {2}48001f00 {2}b +0xfff02000 <reset>\n/,
    );
  });
});
