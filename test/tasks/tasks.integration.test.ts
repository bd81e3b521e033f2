// Tasks as the user sees them. The expected values come from programs/tasks/kernel.c, which says what each task does.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { readProgram } from "../../server/program/program";
import { boot } from "../support/chip";
import { withAdapter } from "../support/client";
import {
  binutil,
  CLI,
  GCC,
  GDB,
  mpc509,
  needs,
  scratchFile,
  seededRandom,
  seeds,
  TASKS,
  tool,
  waitUntil,
} from "../support/tools";
import { buildKernel } from "./programs";

const BY_EXCEPTION = "-O0 COUNT=4 INTERRUPT_STACK";
const BY_CALL = "-O2 COUNT=4 BY_CALL";
const MANY = "-O2 COUNT=100";
const LOCAL_STACKS = ["-O2 COUNT=4 LOCAL", "-O0 COUNT=4 LOCAL BY_CALL"];
const PREEMPTED = ["-O0 COUNT=4 PREEMPT INTERRUPT_STACK", "-O2 COUNT=4 PREEMPT BY_CALL"];
const KERNELS = ["-O2 COUNT=4 FREERTOS", "-O0 COUNT=4 UCOS BY_CALL"];

describe("tasks", () => {
  needs(GCC);
  let client;
  withAdapter((each) => (client = each));

  const launch = (program) => client.launchStopped({ program, semihosting: false, speed: "max" });
  const threads = async () => (await client.request("threads")).threads;
  const names = async () => (await threads()).map(({ name }) => name);
  const framesOf = async ({ id }) => (await client.request("stackTrace", { threadId: id })).stackFrames;
  const rows = async () => (await client.request("mpc509/tree", { name: "tasks" })).rows;
  async function runKernel(options, stop = "all_have_run") {
    await launch(buildKernel(options));
    await client.runTo(stop);
  }
  /** Checks that thread n is worker n, waiting in rest(). */
  async function assertWorkers(count) {
    const [, ...workers] = await threads();
    assert.equal(workers.length, count);
    for (const [i, worker] of workers.entries()) {
      const frames = await framesOf(worker);
      assert.deepEqual(frames.map(({ name }) => name).slice(-3), ["yield", "rest", "worker"]);
      assert.equal(await client.evaluate("twice", frames.at(-2).id), String(14 * (i + 1)));
      assert.equal(await client.evaluate("depth", frames.at(-2).id), String(7 * (i + 1)));
    }
  }

  for (const options of [BY_EXCEPTION, BY_CALL, ...LOCAL_STACKS])
    it(`are threads with stacks and locals, and a reused stack replaces its task (${options})`, async () => {
      await runKernel(options, "created");
      assert.deepEqual(await threads(), [{ id: 1, name: "RCPU" }]);
      assert.deepEqual(await rows(), []);
      await client.runTo("all_have_run");
      assert.deepEqual(await names(), ["RCPU: main", "worker", "worker", "worker", "worker"]);
      await assertWorkers(4);
      const before = await threads();

      await client.runTo("replaced");
      const after = await threads();
      assert.deepEqual(after.slice(0, 4), before.toSpliced(1, 1));
      assert.deepEqual(
        after.slice(4).map(({ name }) => name),
        ["newcomer"],
      );
    });

  it("may be 100, and are there after going back and in a snapshot", async () => {
    await runKernel(MANY);
    const before = await threads();
    await client.runTo("replaced");
    await client.request("setFunctionBreakpoints", { breakpoints: [{ name: "all_have_run" }] });
    await client.stopAfter("reverseContinue");
    await client.stopAfter("stepBack");
    assert.deepEqual(await threads(), before);

    const snapshot = scratchFile("tasks.snapshot");
    await client.repl(`.snapshot ${snapshot}`);
    await client.stopAfter("restart", { arguments: { program: snapshot, stopOnEntry: true } });
    assert.deepEqual(await threads(), before);
    await assertWorkers(100);
  });

  for (const options of [BY_EXCEPTION, BY_CALL])
    it(`have the same frames in a stripped program (${options})`, async () => {
      const program = buildKernel(options);
      const addresses = async () =>
        Promise.all(
          (await threads())
            .slice(1)
            .map(async (thread) => new Set((await framesOf(thread)).map((frame) => frame.instructionPointerReference))),
        );
      await runKernel(options);
      const expected = await addresses();
      const instructionReference = await client.evaluate("$pc");
      const stripped = scratchFile("stripped.elf");
      binutil("strip", "-R", ".eh_frame", "-R", ".eh_frame_hdr", "-o", stripped, program);
      await client.stopAfter("restart", {
        arguments: { program: stripped, semihosting: false, speed: "max", stopOnEntry: true },
      });
      await client.request("setInstructionBreakpoints", { breakpoints: [{ instructionReference }] });
      await client.stopAfter("continue");
      assert.deepEqual(await addresses(), expected);
      const [entry] = /^\w+(?= t worker$)/m.exec(binutil("nm", program));
      assert.equal((await names())[1], `sub_${entry.toUpperCase()}`);
    });

  it("are named after their entry functions in the example", async () => {
    await launch(TASKS);
    await client.runTo("blink");
    assert.deepEqual(await names(), ["RCPU: blink", "main"]);
    assert.equal((await framesOf((await threads())[1])).at(-1).name, "main");
    assert.deepEqual(
      (await rows()).map(({ label }) => label),
      ["main", "blink"],
    );
  });

  it("do not lend their exceptions to the CPU's call stack", async () => {
    await launch(buildKernel(PREEMPTED[1]));
    await client.runTo("newcomer");
    assert.deepEqual(
      (await client.frameNames()).filter((name) => /^<|worker|main/.test(name)),
      [],
    );
  });

  it("show only the registers that are known, and take an edit only where it reaches the task", async () => {
    await runKernel(BY_CALL);
    const worker = (await threads())[2];
    const [top, ...callers] = await framesOf(worker);
    for (const register of ["$r3", "$msr", "$xer", "$MSR.EE"])
      assert.match(await client.evaluate(register, top.id), /optimised out/, register);
    await assert.rejects(client.request("next", { threadId: worker.id }), /worker is not running/);
    await assert.rejects(client.request("stackTrace", { threadId: 999 }), /no thread 999/);

    // The compiler keeps `depth` in a register that the switch routine has saved.
    await client.request("setExpression", { expression: "depth", value: "1234", frameId: callers.at(-2).id });
    await client.request("setBreakpoints", {
      source: callers.at(-2).source,
      breakpoints: [{ line: callers.at(-2).line + 1, condition: "twice == 28" }],
    });
    await client.stopAfter("continue");
    assert.equal(await client.evaluate("depth"), "1234");
  });

  it("have the registers from before the exception, read-only", async () => {
    await runKernel(BY_EXCEPTION);
    const [{ id: frameId }] = await framesOf((await threads())[1]);
    await client.repl("$msr = 0x1000");
    assert.equal(Number(await client.evaluate("$msr", frameId)), 0xb002);
    for (const expression of ["$r31", "$msr", "$pc"])
      await assert.rejects(client.request("setExpression", { expression, value: "4", frameId }), /cannot be written/);
  });

  for (const options of [...KERNELS, "-O2 COUNT=4 UCOS"])
    it(`have their kernel's names, states and priorities (${options})`, async () => {
      const label = (n, state, note = "") => `T${n} (${state}, priority ${n}${note})`;
      const states = ["ready", "blocked", "suspended", "blocked"];
      await runKernel(options, "created");
      const atFirst = await threads();
      for (const [i, state] of states.entries())
        assert.ok(atFirst.some(({ name }) => name === label(i + 1, state, ", has not run")));

      await client.runTo("all_have_run");
      assert.deepEqual(await names(), [
        `RCPU: ${label(0, "running")}`,
        ...states.map((state, i) => label(i + 1, state)),
      ]);
      assert.deepEqual(
        (await threads()).slice(1).map(({ id }) => id),
        atFirst.slice(-4).map(({ id }) => id),
      );
      await assertWorkers(4);
      await client.runTo("deleted");
      assert.deepEqual((await names()).slice(1), states.map((state, i) => label(i + 1, state)).slice(1));
      await client.runTo("recreated");
      assert.equal((await names())[1], label(1, "ready", ", has not run"));
      await client.runTo("replaced");
      assert.equal((await framesOf((await threads())[1])).at(-1).name, "newcomer");
    });

  it("have rows in the Tasks view, and a lane in the timeline", async () => {
    await runKernel(KERNELS[0]);
    const listed = await rows();
    assert.deepEqual(
      listed.map(({ label }) => label),
      ["T0", "T1", "T2", "T3", "T4"],
    );
    const shares = listed.map(({ description }) => parseFloat(description));
    assert.ok(Math.abs(shares.reduce((a, b) => a + b) - 100) < 0.3);
    // Worker n counts to 100 * (n % 4) in each turn.
    assert.ok(shares[4] < shares[1] && shares[1] < shares[2] && shares[2] < shares[3], shares.join());
    const [depth, unused] = ["Stack", "Never used"].map((name) =>
      parseInt(listed[1].children.find(({ label }) => label === name).description),
    );
    assert.equal(depth + unused, 4 * (160 - 4));

    const { lanes } = await waitUntil(async () => {
      const timeline = await client.request("mpc509/timeline", { stretch: { from: 0, to: 0.006 } });
      return timeline.drawnTo === undefined && timeline;
    });
    const { marks } = lanes.find(({ kind }) => kind === "task");
    assert.deepEqual(marks.map(({ label }) => label).slice(0, 4), ["T0", "T1", "T2", "T3"]);
    assert.equal(marks[1].to, marks[2].from);
  });

  for (const options of [BY_EXCEPTION, BY_CALL, ...PREEMPTED])
    it(`are the same in both engines, however the run is sliced (${options})`, () => {
      const image = readProgram(buildKernel(options));
      const cycles = 600_000;
      const runs = ["interpreter", "eager", "jit"].map((engine, i) => {
        const { machine } = boot(image, { engine, semihosting: false });
        const random = seededRandom(seeds(1)[0] + i);
        while (machine.time.cycles < cycles)
          machine.run(Math.min(cycles, machine.time.cycles + 1 + random.below(i === 2 ? cycles : 3000)));
        return machine.debug.tasks;
      });
      assert.deepEqual(runs[1], runs[0]);
      assert.deepEqual(runs[2], runs[0]);
      const entries = runs[0].map(({ entry }) => image.symbols.findByAddress(entry)?.name);
      assert.deepEqual(
        entries.slice(1).map((name) => name.replace("newcomer", "worker")),
        Array(4).fill("worker"),
      );
    });

  for (const options of KERNELS)
    it(`split the profile (${options})`, () => {
      const path = scratchFile("tasks.cpuprofile");
      mpc509(["run", buildKernel(options), "--max-cycles", "100000", "--profile", path]);
      const { nodes, mpc509: statistics } = JSON.parse(readFileSync(path, "utf8"));
      const childrenOf = (node) => node.children.map((id) => nodes[id - 1]);
      const child = (node, name) => childrenOf(node).find(({ callFrame }) => callFrame.functionName === name);
      for (const name of ["T1", "T2", "T3", "T4"])
        assert.ok(child(child(child(child(nodes[0], `(task ${name})`), "worker"), "rest"), "yield"), name);
      assert.ok(child(child(child(nodes[0], "(task T0)"), "_start"), "main"));
      assert.equal(
        nodes.reduce((sum, { hitCount }) => sum + hitCount, 0),
        statistics.cycles,
      );
      assert.deepEqual(statistics.tasks.map(({ name }) => name).sort(), ["T0", "T1", "T2", "T3", "T4"]);
    });

  describe("in GDB", () => {
    needs(GDB);

    it("are threads", async () => {
      const program = buildKernel(KERNELS[0]);
      const server = spawn(process.execPath, [CLI, "gdb", program, "--port", "0"]);
      const exited = once(server, "exit");
      try {
        let said = "";
        for (const stream of [server.stdout, server.stderr]) stream.on("data", (text) => (said += text));
        const [, port] = await waitUntil(() => /:(\d+)\s/.exec(said));
        const commands = [
          `target remote 127.0.0.1:${port}`,
          "break all_have_run",
          "continue",
          "info threads",
          "thread 3",
          "backtrace",
          "stepi",
          "thread 1",
          "stepi",
          "backtrace",
        ];
        const output = tool(GDB, "-nx", "-batch", program, ...commands.flatMap((command) => ["-ex", command]));
        assert.match(output, /T2 \(blocked, priority 2\)/);
        assert.match(output, /rest \(depth=(depth@entry=)?14\).*\n.*worker/);
        assert.match(output, /SIGINT/);
      } finally {
        server.kill();
        await exited;
      }
    });
  });
});
