import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { StreamMessageReader } from "vscode-languageserver/node";
import { fuzzRandom, mutateJson, mutateText, rounds } from "../support/fuzz";
import { connectToStub, framePacket, monitorPayload } from "../support/gdb";
import { CLI, EXAMPLE, scratchFile, TASKS } from "../support/tools";

/**
 * Starts a DAP or LSP server as a child process; both protocols frame their messages alike. `idOf` returns the id of the
 * request that a message answers.
 */
function startServer(args, idOf) {
  const child = spawn(process.execPath, [CLI, ...args]);
  const waiting = new Map();
  let errors = "";
  child.stderr.on("data", (text) => (errors += text));
  new StreamMessageReader(child.stdout).listen((message) => {
    if (message.body?.category === "console") errors += message.body.output;
    waiting.get(idOf(message))?.(message);
  });
  const ended = once(child, "exit");
  const died = ended.then(([code]) => ({ died: `with ${code}: ${errors}` }));
  const send = (text) => child.stdin.write(`Content-Length: ${Buffer.byteLength(text)}\r\n\r\n${text}`);
  async function request(id, message) {
    send(JSON.stringify(message));
    const answer = await Promise.race([new Promise((resolve) => waiting.set(id, resolve)), died]);
    assert.equal(answer.died, undefined, JSON.stringify(message));
    return answer;
  }
  function end() {
    child.stdin.end();
    return ended;
  }
  return { send, request, end, errors: () => errors };
}

describe("under fuzzing,", () => {
  it("the debug adapter answers malformed requests in any order, and can still debug", async () => {
    const random = fuzzRandom(1);
    const source = { path: join(dirname(TASKS), "main.c") };
    const conditions = { condition: "milliseconds > 1", hitCondition: "% 2" };
    const requests = Object.entries({
      initialize: { linesStartAt1: true, pathFormat: "path" },
      launch: { program: TASKS, stopOnEntry: true, sourceMap: { a: "b" } },
      restart: { arguments: { program: EXAMPLE } },
      configurationDone: {},
      setBreakpoints: {
        source,
        breakpoints: [
          { line: 31, ...conditions },
          { line: 15, logMessage: "{c}" },
        ],
      },
      setFunctionBreakpoints: { breakpoints: [{ name: "put", ...conditions }] },
      setInstructionBreakpoints: { breakpoints: [{ instructionReference: "0xFFF00500", offset: 4 }] },
      setDataBreakpoints: { breakpoints: [{ dataId: "0x3004/4", accessType: "write" }] },
      dataBreakpointInfo: { name: "waiting", frameId: 1, bytes: 4 },
      setExceptionBreakpoints: { filters: ["external", "warning"] },
      ...Object.fromEntries(
        "continue pause next stepIn stepOut stepBack reverseContinue"
          .split(" ")
          .map((name) => [name, { granularity: "line", targetId: 0 }]),
      ),
      ...Object.fromEntries(
        "threads exceptionInfo stepInTargets source attach mpc509/registers mpc509/status"
          .split(" ")
          .map((name) => [name, {}]),
      ),
      gotoTargets: { source, line: 31 },
      goto: { targetId: 0x3ffc0041 },
      stackTrace: { startFrame: 0, levels: 5 },
      scopes: { frameId: 1 },
      variables: { variablesReference: 1, start: 0, count: 5, format: { hex: true } },
      evaluate: { expression: "*waiting", frameId: 1, context: "repl" },
      completions: { text: "waiting->", column: 10, frameId: 1 },
      setVariable: { variablesReference: 1, name: "r3", value: "5" },
      setExpression: { expression: "milliseconds", value: "5" },
      readMemory: { memoryReference: "0x2000", offset: 0, count: 16 },
      writeMemory: { memoryReference: "0x2000", data: "AAAA" },
      disassemble: { memoryReference: "0xFFF00100", instructionOffset: -1, instructionCount: 4 },
      "mpc509/watchRegisters": { watches: [{ name: "PICSR", access: "write" }] },
      "mpc509/toggleHex": { expression: "a" },
      "mpc509/input": { text: "a" },
      "mpc509/lastWriter": { name: "SCCR" },
      "mpc509/tree": { name: "map" },
      "mpc509/map": { writes: { CSOR1: 4 } },
      "mpc509/board": { pinGroup: "Interrupts", averagesLeds: true },
      "mpc509/button": { name: "button0", isDown: true },
      "mpc509/deviceInput": { id: "adc.throttle", value: 1 },
      "mpc509/probe": { address: 4096 },
      "mpc509/timeline": { stretch: { from: 0, to: 0.001 } },
      "mpc509/goTo": { moment: { cycles: 1000, position: 0 } },
      "mpc509/goToWrite": { expression: "$PICSR" },
    }).concat(
      [".goto 100", ".reset lock", ".pin RESET 0", ".pin RESET z", ".who $r3", ".history"].map((expression) => [
        "evaluate",
        { expression, context: "repl" },
      ]),
    );
    for (let session = 0; session < rounds(4); session++) {
      const adapter = startServer(["dap"], (message) => message.request_seq);
      let seq = 0;
      const request = (command, args) => adapter.request(++seq, { seq, type: "request", command, arguments: args });
      for (let round = 0; round < 400; round++) {
        const [command, args] = random.pick(requests);
        const fuzzedArgs = random.below(2) ? args : mutateJson(random, args);
        if (round % 50 === 0)
          adapter.send(random.pick(["{", "null", "[]", "7", '{"type":"response"}', '{"type":"request"}']));
        const { message = "" } = await request(command, fuzzedArgs);
        assert.doesNotMatch(message, /request failed/, `${message}: ${JSON.stringify(fuzzedArgs)}`);
      }
      await request("launch", { program: EXAMPLE, stopOnEntry: true });
      assert.match((await request("evaluate", { expression: "*0xFFF00100" })).body.result, /0x48001F00/);
      assert.deepEqual(await adapter.end(), [0, null]);
      assert.doesNotMatch(adapter.errors(), /\n\s+at |debugger failed/);
    }
  });

  it("the language server answers malformed requests in any order, and can still show a hover", async () => {
    const random = fuzzRandom(2);
    const text = readFileSync(join(dirname(TASKS), "start.S"), "utf8");
    const uri = pathToFileURL(scratchFile("start.S")).href;
    const position = () => ({ line: random.below(50), character: random.below(30) });
    const range = () => ({ start: position(), end: position() });
    const methods =
      "completion signatureHelp hover codeAction inlayHint semanticTokens/full definition references prepareRename rename documentSymbol foldingRange documentLink formatting rangeFormatting".split(
        " ",
      );
    const server = startServer(["lsp", "--stdio"], (message) => message.method === undefined && message.id);
    let id = 0;
    const request = (method, params) => server.request(++id, { jsonrpc: "2.0", id, method, params });
    const notify = (method, params) => server.send(JSON.stringify({ jsonrpc: "2.0", method, params }));
    const didOpenParams = (content) => ({ textDocument: { uri, languageId: "ppc-asm", version: 1, text: content } });

    assert.equal((await request("textDocument/hover", {})).error.code, -32002);
    await request("initialize", { capabilities: {}, rootUri: null });
    assert.equal((await request("initialize", { capabilities: {} })).error.code, -32600);
    for (let round = 0; round < rounds(1000); round++) {
      const isValid = random.below(3) > 0;
      const maybeMutate = (params) => (isValid ? params : mutateJson(random, params));
      if (round % 4 === 0) {
        const [method, params] = random.pick([
          ["textDocument/didOpen", didOpenParams(mutateText(random, text))],
          ["textDocument/didOpen", didOpenParams(text)],
          [
            "textDocument/didChange",
            { textDocument: { uri, version: round }, contentChanges: [{ range: range(), text: ".macro a\n" }] },
          ],
          ["textDocument/didClose", { textDocument: { uri } }],
          [
            "workspace/didChangeConfiguration",
            { settings: { mpc509: { assembly: { dialect: "diab", includePaths: ["a"], defines: ["A=1"] } } } },
          ],
        ]);
        notify(method, maybeMutate(params));
      }
      if (round % 50 === 0) server.send(random.pick(["{", "null", "[]", '{"id":0}']));
      const params = {
        textDocument: { uri },
        position: position(),
        range: range(),
        newName: "a",
        context: { diagnostics: [] },
        options: { tabSize: 8 },
      };
      const { error } = await request(`textDocument/${random.pick(methods)}`, maybeMutate(params));
      assert.notEqual(error?.code, -32603, error?.message);
    }
    notify("textDocument/didOpen", didOpenParams("mflr r0"));
    const { result } = await request("textDocument/hover", {
      textDocument: { uri },
      position: { line: 0, character: 1 },
    });
    assert.match(result.contents.value, /mfspr/);
    await request("shutdown");
    assert.equal((await request("textDocument/hover", {})).error.code, -32600);
    assert.deepEqual([await server.end(), server.errors()], [[0, null], ""]);
  });

  it("the GDB stub answers malformed packets, and still answers valid ones", async () => {
    const random = fuzzRandom(3);
    const gdb = await connectToStub({ program: TASKS });
    const originals =
      "g G00000001 p40 P3=00000005 m2000,10 M2000,2:abcd X2000,2:a}] Z0,fff00500,4 z0,fff00500,4 Z2,3004,4 z2,3004,4 c s bc bs vCont;s:1 C05 ? qSupported qXfer:features:read:target.xml:0,ff Hg1"
        .split(" ")
        .concat(["reset", "who $r1", "goto 5", "pin IRQ0 0"].map(monitorPayload));
    for (let round = 0; round < rounds(2000); round++) {
      const text = random.pick(originals);
      const packet = random.pick([
        framePacket(text),
        framePacket(mutateText(random, text, ["ffffffffffffffffff"])),
        mutateText(random, framePacket(text)),
        "\x03",
        "-",
      ]);
      gdb.sendRaw(packet);
      if (round % 10 === 0) await setImmediate();
    }
    // "#00" ends any unfinished packet, and Ctrl-C stops the chip.
    gdb.sendRaw(`#00\x03${framePacket("qC")}`);
    gdb.close();
    assert.match(gdb.received, /\$QC1#c5$/);
  });
});
