import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { dirname, join } from "node:path";
import { DebugClient } from "@vscode/debugadapter-testsupport";
import { CLI, EXAMPLE, scratchFile } from "../support/tools";

const SCENARIO = join(dirname(EXAMPLE), "blink.mpc509-test.json");

describe("with too little virtual address space,", () => {
  // V8 reserves 8 to 10 GB for each machine's memory.
  const [NO_MACHINE_GB, ONE_MACHINE_GB] = [4, 14];
  const ALLOCATION_ERROR = /^cannot allocate the emulator's memory .*ulimit -v$/;

  /** Writes a shell script that runs `mpc509` under `ulimit -v`, and returns its path. */
  const limitedScript = (gigabytes, ...args) =>
    scratchFile(
      "limited.sh",
      `ulimit -v ${gigabytes * 2 ** 20}; exec ${[process.execPath, CLI, ...args].map((arg) => `'${arg}'`).join(" ")}`,
    );
  const runLimited = (args, env = process.env) =>
    spawnSync("sh", [limitedScript(NO_MACHINE_GB, ...args)], { encoding: "utf8", env, timeout: 100_000 });

  let client;
  async function startAdapter(gigabytes) {
    client = new DebugClient("sh", limitedScript(gigabytes, "dap"), "mpc509");
    client.defaultTimeout = 20_000;
    await client.start();
    await client.initializeRequest();
  }
  afterEach(async () => {
    await client?.stop();
    client = undefined;
  });

  for (const args of [
    ["run", EXAMPLE, "--max-cycles", "100"],
    ["gdb", EXAMPLE, "--port", "0"],
  ])
    it(`mpc509 ${args[0]} explains the failure in one line, and exits with 2`, () => {
      const { status, stderr } = runLimited(args);
      assert.match(stderr, /^mpc509: cannot allocate the emulator's memory [^\n]*\n$/);
      assert.equal(status, 2);
    });

  it("mpc509 test reports that the scenario could not be run", () => {
    const { status, stdout, stderr } = runLimited(["test", SCENARIO, "--json"]);
    const result = JSON.parse(stdout);
    assert.match(result.message.replace(`${SCENARIO}: `, ""), ALLOCATION_ERROR);
    assert.deepEqual([result.status, status, stderr], ["error", 2, ""]);
  });

  it("firmware still runs if Node's WebAssembly guard regions are disabled", () => {
    const env = { ...process.env, NODE_OPTIONS: "--disable-wasm-trap-handler" };
    assert.match(runLimited(["test", SCENARIO], env).stdout, /1 of 1 passed/);
  });

  it("the debug adapter rejects the launch", async () => {
    await startAdapter(NO_MACHINE_GB);
    await assert.rejects(client.launchRequest({ program: EXAMPLE }), { message: ALLOCATION_ERROR });
  });

  it("views and reports that need a second machine fail, and the debug session continues", async () => {
    await startAdapter(ONE_MACHINE_GB);
    await client.launchRequest({ program: EXAMPLE, stopOnEntry: true });
    await Promise.all([client.waitForEvent("stopped"), client.configurationDoneRequest()]);
    await Promise.all([client.waitForEvent("stopped"), client.stepInRequest({ threadId: 1 })]);
    await assert.rejects(client.customRequest("mpc509/probe", { address: 0 }), { message: ALLOCATION_ERROR });
    await assert.rejects(client.customRequest("mpc509/timeline", {}), { message: ALLOCATION_ERROR });
    const [exported] = await Promise.all([
      client.waitForEvent("mpc509/exported"),
      client.evaluateRequest({ expression: `.profile ${scratchFile("run.cpuprofile")}`, context: "repl" }),
    ]);
    assert.match(exported.body.error, ALLOCATION_ERROR);
    assert.match((await client.evaluateRequest({ expression: "6 * 7" })).body.result, /^42\b/);
  });
});

describe("an internal error", () => {
  /** Runs `mpc509` with a preloaded script that injects an error, and checks the report. Standard input is empty. */
  function assertReportsInternalError(script, args) {
    const preload = scratchFile("fault.js", script);
    const { status, stderr } = spawnSync(process.execPath, ["--require", preload, CLI, ...args], {
      encoding: "utf8",
      timeout: 100_000,
    });
    assert.match(stderr, /^mpc509: internal error \(version [\d.]+\): (TypeError: )?injected\n( +at .{1,300}\n){0,3}$/);
    assert.equal(status, 70);
  }

  for (const args of [
    ["run", EXAMPLE],
    ["test", SCENARIO],
    ["gdb", EXAMPLE, "--port", "0"],
  ])
    it(`during mpc509 ${args[0]} is reported in a few lines, with exit code 70`, () =>
      assertReportsInternalError(
        `WebAssembly.Memory = class { get buffer() { throw new TypeError("injected\\n" + "x".repeat(1e5)); } };`,
        args,
      ));

  for (const [kind, script] of Object.entries({
    "an uncaught exception": `process.nextTick(() => { throw new TypeError("injected"); });`,
    "an unhandled rejection": `Promise.reject("injected");`,
  }))
    for (const server of ["dap", "lsp"])
      it(`that is ${kind} ends mpc509 ${server} in the same way`, () => assertReportsInternalError(script, [server]));
});
