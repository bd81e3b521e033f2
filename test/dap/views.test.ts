import assert from "node:assert/strict";
import manifest from "../../package.json";
import { TREE_NAMES } from "../../server/views/requests";
import { lineOf, withAdapter } from "../support/client";
import { BLINK_START, snippetLaunch } from "../support/launch";
import { EXAMPLE, TASKS } from "../support/tools";

describe("the adapter, for the views,", () => {
  let client;
  withAdapter((started) => (client = started));
  const runSnippet = async (code) => {
    await client.launchStopped(snippetLaunch(code));
    await client.runTo("end");
  };
  const findRow = async (name, label) =>
    (await client.request("mpc509/tree", { name })).rows.find((each) => each.label === label);
  const mapProblems = async (writes?) => {
    const map = await client.request("mpc509/map", { writes });
    return [...map.problems, ...map.areas.flatMap((area) => area.problems)].join("\n");
  };

  it("decodes registers into times and frequencies, and finds a register's last writer", async () => {
    await client.launchStopped({ program: EXAMPLE });
    await client.runTo("show");
    await client.repl("$PICSR = 0x400003E8");
    await client.repl("$SWCR = 0x02FFFFFF");
    const { meanings } = await client.request("mpc509/registers");
    assert.deepEqual(
      [meanings.SCCR, meanings.PICSR, meanings.SWCR],
      ["32 MHz", "period 1.00 ms", "times out in 0.52 s"],
    );
    const { source } = await client.request("mpc509/lastWriter", { name: "CSOR2" });
    assert.equal(source.line, lineOf(BLINK_START, "CSOR2(%r3)"));
  });

  it("maps the whole address space without a gap or an overlap", async () => {
    await runSnippet("put CSOR2, 0xC0044000; put CSBAR3, 0x1000; put CSOR3, 0x19044000");
    const { areas, pins } = await client.request("mpc509/map");
    let end = 0;
    for (const { start, size } of areas) {
      assert.equal(start, end);
      end += size;
    }
    assert.equal(end, 2 ** 32);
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

  it("flags each kind of problem in a preview of the memory map, without changing the chip", async () => {
    await runSnippet("nop");
    for (const [writes, problem] of [
      [{ CSBAR1: 0x1000, CSOR1: 0x10044000 }, /CS1 and CS2 overlap at 0x00001000/],
      [{ CSBAR4: 0x80000000 }, /register block hides all of CS4/],
      [{ CSBAR2: 0x1000 }, /not a multiple of its size/],
      [{ "CSOR2.PS": 1 }, /says 16 bits, but "ram" has 32/],
      [{ "CSOR4.PCON": 3 }, /nothing selects "console": CS4 has a region, but its pin's function is ADDR4/],
      [{ CSBAR1: 0x10000000, CSOR1: 0x10044000 }, /no device is wired to CS1/],
      [{ CSBAR4: 0xffff8000 }, /SRAM's 32 KB block hides all of CS4/],
      [{ CSOR2: 0 }, /section .text lies outside any memory/],
      [{ "CSOR11.PCON": 1 }, /CS2 spans 4 MB, but without ADDR11 the address pins reach 1 MB/],
    ]) {
      assert.match(await mapProblems(writes), problem);
      assert.doesNotMatch(await mapProblems(), problem);
    }
  });

  it("probes an address, and gives the result of each kind of access", async () => {
    await runSnippet("nop");
    const probe = async (address) =>
      (await client.request("mpc509/probe", { address })).answers.map(({ text }) => text);
    // 5.5.11: a 16-bit boot port with 7 wait states takes two cycles of 9 clocks, each followed by a dead clock.
    const [load, userLoad, store] = await probe(0xfff00000);
    assert.equal(load, "0xFFFFFFFF in 20 clocks");
    assert.match(userLoad + store, /CSBTOR\[SUPV\] = 1.*CSBTOR\[WP\] = 1/);
    assert.match((await probe(0x40000000))[0], /timed out after 256 clocks: no chip select matches/);
  });

  it("says what blocks a pending interrupt, and what the cache holds", async () => {
    await runSnippet("put PQPAR, 0xC0000000; put PITQIL, 0x14000000");
    await client.repl(".button button0 down");
    const { description, children } = await findRow("interrupts", "IRQ0");
    assert.equal(description, "pending, blocked, level 5");
    assert.deepEqual(
      children.map(({ label }) => label),
      ["blocked by IRQENABLE[L5] = 0", "blocked by MSR[EE] = 0", "while low, button0"],
    );
    assert.match((await findRow("board", "button0")).description, /^pressed/);
    assert.match((await findRow("cache", "Set 0")).description, /^_start$/);
  });

  it("shows the LEDs that the firmware has lit", async () => {
    await client.launchStopped({ program: EXAMPLE });
    await client.runTo("show");
    // PORTL is 0x20, which is PL2.
    assert.match((await findRow("board", "led2")).description, /^lit/);
    assert.match((await findRow("board", "led3")).description, /^dark/);
  });

  it("shows which interrupt sources are enabled, and their levels", async () => {
    await client.launchStopped({ program: TASKS });
    await client.runTo("supervise");
    assert.match((await findRow("interrupts", "Periodic timer")).description, /^enabled, level 0/);
    assert.match((await findRow("interrupts", "IRQ3")).description, /^enabled, level 6/);
  });

  it("reports the clock frequency and the chip time", async () => {
    await client.launchStopped({ program: EXAMPLE });
    await client.runTo("decrementer");
    const { hertz, seconds } = await client.request("mpc509/status");
    assert.deepEqual([hertz, seconds.toFixed(1)], [32e6, "0.1"]);
  });

  it("answers every request during a run without changing its result", async () => {
    const finalStates = [];
    for (const isPolling of [false, true]) {
      await (isPolling ? client.stopAfter("restart") : client.launchStopped({ program: TASKS }));
      await client.request("setFunctionBreakpoints", { breakpoints: [{ name: "on_interrupt", hitCondition: "2000" }] });
      let stopped = false;
      const run = client.stopAfter("continue").then(() => (stopped = true));
      while (isPolling && !stopped) {
        for (const name of ["map", "board", "interrupts", "cache"]) await client.request("mpc509/tree", { name });
        for (const address of [0x20000000, 0x8007fc40]) await client.request("mpc509/probe", { address });
        for (const request of ["registers", "status"]) await client.request(`mpc509/${request}`);
        for (const writes of [undefined, { CSOR2: 0 }]) await client.request("mpc509/map", { writes });
        await client.request("mpc509/board", { pinGroup: "Chip selects", averagesLeds: true });
        await client.request("readMemory", { memoryReference: "0x20000000", count: 512 });
      }
      await run;
      const memory = await client.request("readMemory", { memoryReference: "0x0", count: 0x10000 });
      finalStates.push([
        memory,
        await client.request("mpc509/registers"),
        await client.request("mpc509/status"),
        await client.variablesIn("Registers"),
      ]);
    }
    assert.deepEqual(finalStates[1], finalStates[0]);
  });
});

describe("the manifest", () => {
  it("declares a view for the registers and for each tree", () => {
    const declared = manifest.contributes.views.mpc509.map(({ id }) => id);
    assert.deepEqual(
      declared.sort(),
      ["registers", "registerBits", "project", ...TREE_NAMES].map((name) => `mpc509.${name}`).sort(),
    );
  });
});
