import assert from "node:assert/strict";
import { once } from "node:events";
import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { DebugClient } from "@vscode/debugadapter-testsupport";
import { createMessageConnection } from "vscode-languageserver/node";
import { ROOT } from "../../scripts/paths";
import { lineOf } from "../support/client";
import { mpc509, needs, packedTarball, scratchFile, tool } from "../support/tools";
import { nativePlatform, winePlatform } from "./platforms";

const ROUNDS = 500_000;
const PRODUCTS = join(__dirname, "products.s");

const SOURCES = {
  "main.s": `.include "answer.inc"\n.globl _start\n_start:\n  li r3, ANSWER\n  li r0, 1\n  sc\n`,
  "headers/answer.inc": ".equ ANSWER, 42\r\n",
  // Copies standard input to standard output through semihosting.
  "cat.s": `1: li r0, 3; li r3, 0; lis r4, 4; li r5, 4096; sc
    mr. r5, r3; beq 2f
    li r0, 4; li r3, 1; lis r4, 4; sc; b 1b
    2: li r0, 1; sc`,
  // Echoes the UART, up to a full stop.
  "echo.s": `lis r5, 0x2000
    1: lbz r4, 5(r5); andi. r4, r4, 1; beq 1b
    lbz r4, 0(r5); stb r4, 0(r5); cmpwi r4, '.'; bne 1b
    li r0, 1; li r3, 0; sc`,
};

/** What products.s computes, in exact integers. */
function sumOfRoundingErrors() {
  let sum = 0n;
  for (let a = 2n ** 30n + 1n; a <= 2n ** 30n + BigInt(ROUNDS); a++) sum += a * a - BigInt(Number(a * a));
  return Number(sum);
}

describe("one build, installed from its tarball,", function () {
  this.timeout(300_000);
  const project = scratchFile("project");
  let interpreterStats;

  before(() => {
    mkdirSync(project);
    tool("npm", "install", "--offline", "--no-audit", "--prefix", project, packedTarball());
    cpSync(join(ROOT, "examples"), join(project, "examples"), { recursive: true });
    cpSync(PRODUCTS, join(project, "products.s"));
    for (const [name, text] of Object.entries(SOURCES)) {
      mkdirSync(dirname(join(project, name)), { recursive: true });
      writeFileSync(join(project, name), text);
    }
    const stats = scratchFile("stats.json");
    mpc509(["run", PRODUCTS, `-DROUNDS=${ROUNDS}`, "--semihosting", "--engine=interpreter", "--stats", stats]);
    interpreterStats = JSON.parse(readFileSync(stats, "utf8"));
  });

  for (const version of ["20.19.0", "22.24.0", "24.24.0"])
    describe(`on Node ${version}`, () => itWorksOn(() => nativePlatform(version)));

  describe("on Windows' Node under Wine", () => {
    needs("wine");
    itWorksOn(() => winePlatform("20.20.2"));
  });

  function itWorksOn(openPlatform) {
    let platform;
    before(() => {
      platform = openPlatform();
      cpSync(project, platform.folder, { recursive: true, dereference: true });
    });
    after(() => platform?.close());

    const hostPath = (name) => join(platform.folder, name);
    const start = (...args) => platform.spawn([platform.path("node_modules/mpc509/dist/cli.js"), ...args]);

    /** Runs `mpc509` until it exits. */
    async function command(args, input = "") {
      const { stdin, stdout, exited } = await start(...args);
      stdin.end(input);
      return { stdout: await buffer(stdout), ...(await exited) };
    }

    /** Returns the standard output of a command, which must succeed with nothing on standard error. */
    async function outputOf(args, input?) {
      const { status, stdout, stderr } = await command(args, input);
      assert.deepEqual({ status, stderr }, { status: 0, stderr: "" });
      return stdout;
    }

    it("assembles floating-point code, and the JIT gives the exact result with the interpreter's cycle count", async () => {
      await outputOf(["asm", "products.s", `-DROUNDS=${ROUNDS}`, "-o", platform.path("products.elf")]);
      const output = await outputOf(["run", platform.path("products.elf"), "--semihosting", "--stats", "stats.json"]);
      assert.equal(output.readDoubleBE(), sumOfRoundingErrors());
      const stats = JSON.parse(readFileSync(hostPath("stats.json"), "utf8"));
      assert.deepEqual({ ...stats, compiledInstructions: 0 }, interpreterStats);
      assert.ok(stats.compiledInstructions > 0.9 * stats.instructions, JSON.stringify(stats));
    });

    it("passes every byte through standard input and output", async () => {
      const bytes = Buffer.from(Array.from({ length: 100_000 }, (_, i) => i));
      assert.deepEqual(await outputOf(["run", "cat.s", "--semihosting"], bytes), bytes);
      assert.equal(String(await outputOf(["run", "echo.s", "--semihosting"], "one\r\ntwo.")), "one\r\ntwo.");
    });

    it("runs the scenarios of a folder, and replaces their report", async () => {
      writeFileSync(hostPath("junit.xml"), "an earlier report");
      const output = await outputOf(["test", platform.path("examples"), "--junit", "junit.xml"]);
      assert.match(String(output), /^3 of 3 passed$/m);
      assert.equal(readFileSync(hostPath("junit.xml"), "utf8").match(/<testcase /g).length, 3);
      assert.deepEqual(
        readdirSync(platform.folder).filter((name) => name.includes("junit")),
        ["junit.xml"],
      );
    });

    it("leaves no file when it writes to the null device", async () => {
      const before = readdirSync(platform.folder);
      await outputOf(["asm", "cat.s", "-o", platform.nullDevice]);
      assert.deepEqual(readdirSync(platform.folder), before);
    });

    it("refuses to overwrite an input under another spelling of its path", async () => {
      const args = ["asm", platform.path("main.s"), "-I", "headers", "-o", platform.editorPath("headers/answer.inc")];
      const { status, stderr } = await command(args);
      assert.match(stderr, /^mpc509: .*answer\.inc: .*overwrite.*\n$/);
      assert.equal(status, 2);
      assert.equal(readFileSync(hostPath("headers/answer.inc"), "utf8"), SOURCES["headers/answer.inc"]);
    });

    it("debugs C to a conditional breakpoint, and shows the stack and a variable", async () => {
      const { stdin, stdout, exited } = await start("dap");
      const client = new DebugClient("", "", "mpc509");
      client.connect(stdout, stdin);
      const request = async (name, args = {}) => (await client.send(name, { threadId: 1, ...args })).body;
      const source = "examples/blink/main.c";
      const line = lineOf(hostPath(source), "show(pattern)");

      await client.initializeRequest();
      await request("launch", { program: platform.path("examples/blink/blink.elf") });
      const { breakpoints } = await request("setBreakpoints", {
        source: { path: platform.editorPath(source) },
        breakpoints: [{ line, condition: "step == 2" }],
      });
      assert.equal(breakpoints[0].verified, true);
      const [[stop]] = await Promise.all([once(client, "stopped"), request("configurationDone")]);
      assert.equal(stop.body.reason, "breakpoint");
      const [frame] = (await request("stackTrace")).stackFrames;
      assert.deepEqual([frame.name, frame.source.path, frame.line], ["main", platform.editorPath(source), line]);
      const { scopes } = await request("scopes", { frameId: frame.id });
      const { variables } = await request(
        "variables",
        scopes.find(({ name }) => name === "Locals"),
      );
      assert.equal(variables.find(({ name }) => name === "step").value, "2");
      await request("disconnect");
      assert.deepEqual(await exited, { status: 0, stderr: "" });
    });

    it("runs the language server, with diagnostics, hovers and unsaved edits to an include", async () => {
      const { stdin, stdout, exited } = await start("lsp", "--stdio");
      const connection = createMessageConnection(stdout, stdin);
      connection.listen();
      const [main, header] = ["main.s", "headers/answer.inc"].map(platform.editorUri);
      const open = (uri, text) =>
        connection.sendNotification("textDocument/didOpen", {
          textDocument: { uri, languageId: "ppc-asm", version: 1, text },
        });
      const askAboutAnswer = (method) =>
        connection.sendRequest(`textDocument/${method}`, {
          textDocument: { uri: main },
          position: { line: 3, character: 11 },
        });

      await connection.sendRequest("initialize", {
        rootUri: platform.editorUri(""),
        capabilities: {},
        initializationOptions: { includePaths: [platform.path("headers")] },
      });
      await connection.sendNotification("initialized", {});
      const published = new Promise((resolve) => connection.onNotification("textDocument/publishDiagnostics", resolve));
      await open(main, `${SOURCES["main.s"]}  frobnicate r1\n`);
      const { uri, diagnostics } = await published;
      assert.deepEqual([uri, diagnostics.map(({ range }) => range.start.line)], [main, [6]]);
      assert.match((await askAboutAnswer("hover")).contents.value, /\b42\b/);

      await open(header, "\n.equ ANSWER, 43\n");
      assert.match((await askAboutAnswer("hover")).contents.value, /\b43\b/);
      const definitions = await askAboutAnswer("definition");
      assert.deepEqual(
        definitions.map(({ uri, range }) => [uri, range.start.line]),
        [[header, 1]],
      );

      await connection.sendRequest("shutdown");
      await connection.sendNotification("exit");
      assert.deepEqual(await exited, { status: 0, stderr: "" });
      connection.dispose();
    });
  }
});
