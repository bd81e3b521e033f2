import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../../scripts/code-server";
import { writeProject } from "../../server/export/project";
import { snippet } from "../support/chip";
import { lineOf, withClient } from "../support/client";
import { CLI, EXAMPLE, GCC, needs, scratchFile, TASKS } from "../support/tools";

describe("what the views are told", () => {
  needs(GCC);
  let client;
  withClient((fresh) => (client = fresh));
  const after = async (code) => {
    await client.open({ program: snippet(code).path });
    await client.runTo("end");
  };
  const row = async (name, label) =>
    (await client.ask("mpc509/tree", { name })).rows.find((each) => each.label === label);
  const problems = async (writes?) => {
    const map = await client.ask("mpc509/map", { writes });
    return [...map.problems, ...map.areas.flatMap((area) => area.problems)].join("\n");
  };

  it("decodes values into times and frequencies, and knows the last writer", async () => {
    await client.open({ program: EXAMPLE });
    await client.runTo("show");
    await client.value("$PICSR = 0x400003E8", "repl");
    await client.value("$SWCR = 0x02FFFFFF", "repl");
    const { meanings } = await client.ask("mpc509/registers");
    assert.deepEqual(
      [meanings.SCCR, meanings.PICSR, meanings.SWCR],
      ["32 MHz", "period 1.00 ms", "times out in 0.52 s"],
    );
    const { source } = await client.ask("mpc509/lastWriter", { name: "CSOR2" });
    assert.equal(source.line, lineOf(join(dirname(EXAMPLE), "start.S"), "CSOR2(%r3)"));
  });

  it("maps the whole space without a gap or an overlap", async () => {
    await after("put CSOR2, 0xC0044000; put CSBAR3, 0x1000; put CSOR3, 0x19044000");
    const { areas, pins } = await client.ask("mpc509/map");
    assert.equal(
      areas.reduce((at, { start, size }) => (assert.equal(start, at), at + size), 0),
      2 ** 32,
    );
    assert.deepEqual(
      areas.slice(0, 4).map(({ start, title }) => [start, title]),
      [
        [0, "CS2: ram"],
        [0x1000, "CS2: ram"],
        [0x2000, "CS2: ram"],
        [0x400000, "CS2: mirrors of ram"],
      ],
    );
    assert.match(areas[1].details, /sub-block of CSOR3.*read-only/);
    assert.deepEqual(
      areas[2].markers.map(({ name }) => name),
      ["PC", "SP"],
    );
    assert.equal(pins.length, 13);
  });

  it("flags each kind of problem in a design, and leaves the chip as it was", async () => {
    await after("nop");
    for (const [writes, problem] of [
      [{ CSBAR1: 0x1000, CSOR1: 0x10044000 }, /CS1 and CS2 overlap at 0x00001000/],
      [{ CSBAR4: 0x80000000 }, /register block hides this part of CS4/],
      [{ CSBAR2: 0x1000 }, /not a multiple of its size/],
      [{ "CSOR2.PS": 1 }, /says 16 bits, but "ram" has 32/],
      [{ CSOR4: 0 }, /nothing selects "console"/],
      [{ CSOR2: 0 }, /section .text lies outside any memory/],
      [{ "CSOR11.PCON": 1 }, /CS2 spans 4 MB, but without ADDR11 the address pins reach 1 MB/],
    ]) {
      assert.match(await problems(writes), problem);
      assert.doesNotMatch(await problems(), problem);
    }
  });

  it("says what happens at an address", async () => {
    await after("nop");
    const answers = async (address) => (await client.ask("mpc509/probe", { address })).answers.map(({ text }) => text);
    // 5.5.11: a 16-bit boot port with 7 wait states takes two cycles of 9 clocks.
    const [load, userLoad, store] = await answers(0xfff00000);
    assert.equal(load, "0xFFFFFFFF in 18 clocks");
    assert.match(userLoad + store, /CSBTOR\[SUPV\] = 1.*CSBTOR\[WP\] = 1/);
    assert.match((await answers(0x40000000))[0], /timed out after 256 clocks: no chip select matches/);
  });

  it("says what blocks a pending interrupt, and what the cache holds", async () => {
    await after("put PQPAR, 0xC0000000; put PITQIL, 0x14000000");
    await client.value(".button button0 down", "repl");
    assert.match(
      (await row("interrupts", "IRQ0")).description,
      /^pending, blocked by IRQENABLE\[L5\] = 0 and MSR\[EE\] = 0, level 5/,
    );
    assert.match((await row("board", "button0")).description, /^pressed/);
    assert.match((await row("cache", "Set 0")).description, /^_start$/);
  });

  it("changes nothing in a run", async () => {
    const ends = [];
    for (const looks of [false, true]) {
      await (looks ? client.move("restart") : client.open({ program: TASKS }));
      await client.ask("setFunctionBreakpoints", { breakpoints: [{ name: "on_interrupt", hitCondition: "2000" }] });
      let stopped = false;
      const run = client.move("continue").then(() => (stopped = true));
      while (looks && !stopped) {
        for (const name of ["map", "board", "interrupts", "cache"]) await client.ask("mpc509/tree", { name });
        for (const address of [0x20000000, 0x8007fc40]) await client.ask("mpc509/probe", { address });
        for (const request of ["registers", "status"]) await client.ask(`mpc509/${request}`);
        await client.ask("mpc509/map", { writes: { CSOR2: 0 } });
        await client.ask("readMemory", { memoryReference: "0x20000000", count: 512 });
      }
      await run;
      const memory = await client.ask("readMemory", { memoryReference: "0x0", count: 0x10000 });
      ends.push([
        memory,
        await client.ask("mpc509/registers"),
        await client.ask("mpc509/status"),
        await client.locals("Registers"),
      ]);
    }
    assert.deepEqual(ends[1], ends[0]);
  });

  for (const language of ["assembly", "c"]) {
    it(`has a new ${language} project that builds, and whose button lights the LED`, async () => {
      const folder = scratchFile("project");
      mkdirSync(folder);
      writeFileSync(
        join(folder, "board.mpc509.json"),
        `// mine\n${readFileSync(join(ROOT, "templates", "common", "board.mpc509.json"))}`,
      );
      assert.deepEqual(writeProject(join(ROOT, "templates"), language, folder), ["board.mpc509.json"]);
      assert.match(readFileSync(join(folder, "board.mpc509.json"), "utf8"), /^\/\/ mine/);
      const places = {
        workspaceFolder: folder,
        "command:mpc509.nodePath": process.execPath,
        "command:mpc509.cliPath": CLI,
      };
      const read = (name) =>
        JSON.parse(
          readFileSync(join(folder, ".vscode", name), "utf8").replace(/\$\{(.*?)\}/g, (_, key) => places[key]),
        );
      const [{ command, args }] = read("tasks.json").tasks;
      execFileSync(command, args, { cwd: folder });
      await client.open(read("launch.json").configurations[0]);
      await Promise.all([client.waitForEvent("output"), client.ask("continue")]);
      while (!client.output.includes("\n")) await client.value("1");
      assert.equal(client.output, "Press the button.\n");
      await client.value(`.${(await row("board", "button")).command}`, "repl");
      while (!(await row("board", "led")).description.startsWith("lit"));
      while (!(await row("board", "button")).description.startsWith("released"));
    });
  }
});
