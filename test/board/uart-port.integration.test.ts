import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { get } from "node:http";
import { connect } from "node:net";
import { connect as connectTls } from "node:tls";
import { STARTER } from "../../emulator/board/built-in";
import { boardAsJson } from "../../server/board/board-file";
import { classifyStream } from "../../server/common/http-detection";
import { SerialPort } from "../../server/common/serial-port";
import { Debugger } from "../../server/debugger/debugger";
import { readScenario } from "../../server/scenario/file";
import { assembleBuiltIn, snippet } from "../support/chip";
import { CLI, scratchFile, waitUntil } from "../support/tools";

const ALL_BYTES = Buffer.from(Array.from({ length: 1024 }, (_, i) => (i + 0x16) & 0xff));
const portIn = (text) => Number([...text.matchAll(/127\.0\.0\.1:(\d+)/g)].at(-1)[1]);

/** Sends ">" and then echoes `length` bytes, on the UART that CS4 selects. Then exits. */
const echo = (length) =>
  assembleBuiltIn(`
    lis r9, 0x2000; li r3, 0x3e; stb r3, 0(r9); li r4, ${length}; mtctr r4
    1: lbz r3, 5(r9); andi. r3, r3, 1; beq 1b
    lbz r3, 0(r9); stb r3, 0(r9); bdnz 1b
    li r0, 1; li r3, 0; sc`);

/** The starter board, with its UART as the second one, and able to wake the chip. */
function boardWithPort(tcpPort, firstPort?) {
  const { devices, ...rest } = boardAsJson(STARTER);
  const first = { name: "first", type: "uart16550", select: "CS5", tcpPort: firstPort };
  const others = devices.map((spec) => (spec.type === "uart16550" ? { ...spec, tcpPort, irq: "IRQ0" } : spec));
  return scratchFile("board.mpc509.json", JSON.stringify({ ...rest, devices: [first, ...others] }));
}

describe("a UART on a TCP port", () => {
  let cleanUps = [];
  afterEach(() => {
    for (const cleanUp of cleanUps) cleanUp();
    cleanUps = [];
  });

  function openClient(port) {
    const socket = connect(port, "127.0.0.1");
    const client = { socket, text: "" };
    socket.on("data", (bytes) => (client.text += bytes.toString("latin1"))).on("error", () => undefined);
    cleanUps.push(() => socket.destroy());
    return client;
  }

  async function openPort() {
    const port = new SerialPort(() => undefined);
    await port.listen(0, "test");
    cleanUps.push(() => port.close());
    return { port, number: portIn(port.address) };
  }

  async function runWithClient(program) {
    const args = [CLI, "run", program, "--semihosting", "--board", boardWithPort(0)];
    const child = spawn(process.execPath, args, { stdio: ["ignore", "ignore", "pipe"] });
    cleanUps.push(() => child.kill());
    const exit = once(child, "exit");
    const client = openClient(portIn(String(await once(child.stderr, "data"))));
    return { client, exit };
  }

  async function debug(options) {
    const session = { log: "" };
    const backend = new Debugger({ stopped() {}, output: (_, text) => (session.log += text) }, undefined);
    cleanUps.push(() => backend.close());
    await backend.load({ semihosting: true, ...options });
    return Object.assign(session, { backend });
  }

  it("carries every byte value under run, with what was sent before the client came", async () => {
    const { client, exit } = await runWithClient(echo(ALL_BYTES.length));
    client.socket.end(ALL_BYTES);
    await once(client.socket, "close");
    assert.deepEqual([client.text, (await exit)[0]], [`>${ALL_BYTES.toString("latin1")}`, 0]);
  });

  it("wakes a sleeping chip under run", async () => {
    const sleeper = snippet(`putb 0x20000001, 1; putb 0x20000000, 63; put SCCR, 0x14200300
      lis r9, 0x2000; lbz r3, 0(r9); li r0, 1; sc`);
    const { client, exit } = await runWithClient(sleeper.path);
    await waitUntil(() => client.text === "?");
    client.socket.write("*");
    assert.deepEqual(await exit, [42, null]);
  });

  it("replays its input, sends nothing twice, and keeps its client across a restart", async () => {
    const { backend, log } = await debug({ program: echo(3), board: boardWithPort(0) });
    const client = openClient(portIn(log));
    client.socket.write("abc");
    backend.startProgram();
    await waitUntil(() => !backend.running && client.text === ">abc");
    const { history, target } = backend.debuggee;
    const atEnd = Buffer.from(target.machine.snapshot().bytes);
    Array.from(history.seek(history.start));
    Array.from(history.seek(history.end));
    assert.ok(atEnd.equals(target.machine.snapshot().bytes));
    await backend.load(backend.options);
    backend.startProgram();
    client.socket.write("def");
    await waitUntil(() => client.text.endsWith("def"));
    assert.equal(client.text, ">abc>def");
  });

  it("opens no port for a scenario or a snapshot", async () => {
    const options = { program: echo(1), board: boardWithPort(0) };
    const path = scratchFile("echo.scenario.json", JSON.stringify({ ...options, steps: [{ send: "a" }] }));
    const scenario = readScenario(path);
    assert.equal((await debug({ ...options, scenario })).backend.uartPorts.isOpen, false);
    const { backend } = await debug(options);
    const program = scratchFile("port.snapshot");
    backend.debuggee.saveSnapshot(program);
    assert.equal((await debug({ program })).backend.uartPorts.isOpen, false);
  });

  it("names the board file and the UART when the port is in use", async () => {
    const { number } = await openPort();
    const message = new RegExp(`board.mpc509.json: UART "console" port ${number}: another program is using it`);
    await assert.rejects(debug({ program: echo(1), board: boardWithPort(number, 0) }), message);
  });

  it("leaves the JTAG port as it was when a restart finds the UART's port in use", async () => {
    const { number } = await openPort();
    const open = new Set();
    const serveJtag = async (port) => (open.add(port), { address: "", close: () => open.delete(port) });
    const backend = new Debugger({ stopped: () => undefined, output: () => undefined }, serveJtag);
    cleanUps.push(() => backend.close());
    const program = echo(1);
    await backend.load({ program, jtagPort: 1 });
    await assert.rejects(
      backend.load({ program, jtagPort: 2, board: boardWithPort(number) }),
      /another program is using it/,
    );
    assert.deepEqual([...open], [1]);
  });

  it("keeps HTTP and TLS from the firmware, and keeps the firmware's greeting for a real client", async () => {
    const { port, number } = await openPort();
    port.send(0x3e);
    await once(get({ host: "127.0.0.1", port: number, path: "/reboot", agent: false }), "error");
    await once(connectTls(number, "127.0.0.1"), "error");
    const client = openClient(number);
    await waitUntil(() => client.text === ">");
    // A browser may connect well before it sends its request.
    client.socket.write("POST / HTTP/1.1\r\n\r\nreboot\r");
    await once(client.socket, "close");
    assert.equal(port.take(100).length, 0);
  });

  it("takes binary data and commands that only resemble the web's", () => {
    for (const start of ["\x16\x16\x02", ` ${"\0".repeat(300)}`, "h", "GET 5\r", "GET /a\r", "\x16\x03abcd"])
      assert.equal(classifyStream(start), "other");
    assert.deepEqual(["PO", "GET /a", `GET /${"a".repeat(300)}`].map(classifyStream), ["ambiguous", "suspect", "web"]);
  });

  it("serves one client at a time, and the next once that has gone", async () => {
    const { port, number } = await openPort();
    let input = "";
    const sendAs = (client, text) => {
      client.socket.write(text);
      return waitUntil(() => (input += Buffer.from(port.take(9))).endsWith(text));
    };
    const first = openClient(number);
    await sendAs(first, "1");
    await once(openClient(number).socket.end("2"), "close");
    await once(first.socket.end(), "finish");
    await sendAs(openClient(number), "3");
    assert.equal(input, "13");
  });

  it("holds back a fast sender in either direction, and loses nothing", async () => {
    const { port, number } = await openPort();
    const client = openClient(number);
    client.socket.write(Buffer.alloc(2 ** 20, 1));
    let taken = 0;
    await waitUntil(() => {
      const { length } = port.take(2 ** 20);
      assert.ok(length <= 2 ** 18);
      return (taken += length) === 2 ** 20;
    });
    let sent = 0;
    for (; !port.isCongested; sent++) port.send(2);
    await waitUntil(() => client.text.length === sent && !port.isCongested);
  });
});
