import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { openSync, readFileSync } from "node:fs";
import { STARTER } from "../../emulator/board/built-in";
import { snippet } from "../support/chip";
import { CLI, mpc509, scratchFile, TASKS } from "../support/tools";

const [DATA, IER, LSR] = [0, 1, 5].map((offset) => 0x20000000 + offset);
const read = (register, address) => `set r30, ${address}; lbz ${register}, 0(r30)`;

describe("the UART under mpc509 run", () => {
  it("leaves input that firmware has not read to a semihosted read", () => {
    const program = snippet(`1: ${read("r3", LSR)}; andi. r3, r3, 1; beq 1b
      li r0, 3; li r3, 0; li r4, 0x4000; li r5, 99; sc; mr r5, r3; li r0, 4; li r3, 1; sc; li r0, 1; sc`);
    assert.equal(mpc509(["run", program.path, "--semihosting"], "for both").stdout, "for both");
  });

  it("wakes a sleeping chip when it is wired to IRQ0", async () => {
    const devices = STARTER.devices.slice(0, 3).map((device) => ({ ...device, irq: device.irq && "IRQ0" }));
    const board = scratchFile("board.mpc509.json", JSON.stringify({ devices, init: STARTER.init }));
    const program = snippet(
      `putb ${IER}, 1; putb ${DATA}, 63; put SCCR, 0x14200300; ${read("r3", DATA)}; li r0, 1; sc`,
    );
    const child = spawn(process.execPath, [CLI, "run", program.path, "--semihosting", "--board", board]);
    await once(child.stdout, "data");
    child.stdin.write("*");
    assert.deepEqual(await once(child, "exit"), [42, null]);
  });
});

describe("the tasks example", () => {
  const BANNER = "Two tasks are running. Type to see an echo.\n";
  const text = Array.from({ length: 100 }, (_, i) => `line ${i}\n`).join("");

  it("echoes all of its input from a pipe or a file, with identical statistics and no warning", () => {
    const results = [{ input: text }, { stdio: [openSync(scratchFile("input.txt", text), "r"), "pipe", "pipe"] }].map(
      (options) => {
        const stats = scratchFile("stats.json");
        const { stdout, stderr } = spawnSync(
          process.execPath,
          [CLI, "run", TASKS, "--max-cycles", "3e6", "--stats", stats],
          options,
        );
        assert.equal(stdout.toString(), BANNER + text);
        assert.match(stderr.toString(), /^mpc509: stopped at the limit[^\n]*\n$/);
        return readFileSync(stats, "utf8");
      },
    );
    assert.equal(results[0], results[1]);
  });

  it("echoes what is typed while it runs", async () => {
    const child = spawn(process.execPath, [CLI, "run", TASKS], { timeout: 100_000 });
    let output = "";
    for await (const chunk of child.stdout) {
      output += chunk;
      if (output === BANNER) child.stdin.write("late\r");
      if (output.endsWith("late\n")) child.kill();
    }
    assert.equal(output, `${BANNER}late\n`);
  });
});
