import assert from "node:assert/strict";
import { symlinkSync, writeFileSync } from "node:fs";
import { PassThrough } from "node:stream";
import { pathToFileURL } from "node:url";
import { createMessageConnection } from "vscode-languageserver/node";
import { splitArguments } from "../../server/listing/call-arguments";
import { serveListings } from "../../server/lsp/listing/server";
import { folderWith } from "../support/folder";

const NAMES = "my rom#1.bin.mpc509-names.json";
const dump = Buffer.alloc(0x1_0020);
// 0x20000: bl 0x30000; b .
dump.write("4801000148000000", 0, "hex");
// 0x30000: lis r4,0x8008; lwz r3,-0x3b8(r4), which is BMCR; lis r5,0x40; stw r3,8(r5); mflr r0; blr
dump.write("3c8080088064fc483ca00040906500087c0802a64e800020", 0x1_0000, "hex");

/** A page has three lines of header, and then one for each word. */
const lineOf = (address) => 3 + (address & 0xffff) / 4;
const addressOf = ({ uri, range }) => parseInt(uri.slice(-12), 16) + 4 * (range.start.line - 3);

async function start({ trusted = true, files = {} } = {}) {
  const folder = folderWith({ "my rom#1.bin": dump, [NAMES]: { version: 1, loadAddress: "0x20000" }, ...files });
  const program = folder.path("my rom#1.bin");
  const [toServer, fromServer] = [new PassThrough(), new PassThrough()];
  serveListings(toServer, fromServer);
  const connection = createMessageConnection(fromServer, toServer);
  const warnings = [];
  connection.onNotification("window/showMessage", ({ message }) => void warnings.push(message));
  connection.listen();
  const send = (method, parameters) => connection.sendRequest(method, parameters);
  const workspaceFolders = [{ name: "folder", uri: pathToFileURL(folder.cwd).href }];
  await send("initialize", { capabilities: {}, workspaceFolders, initializationOptions: { trusted } });
  const uriOf = (address, path = program) =>
    pathToFileURL(`${path}/000${address >> 16}0000.lst`).href.replace("file://", "mpc509-listing:");
  const line = async (address, path?) =>
    (await send("mpc509/page", { uri: uriOf(address, path) })).split("\n")[lineOf(address)];
  async function at(method, address, text) {
    const position = { line: lineOf(address), character: (await line(address)).indexOf(text) + 1 };
    assert.ok(position.character > 0, `${text} is not in ${await line(address)}`);
    return send(method, { textDocument: { uri: uriOf(address) }, position, context: { includeDeclaration: false } });
  }
  return { folder, program, warnings, send, uriOf, line, at };
}

describe("the listing's language server", () => {
  let server;
  before(async () => (server = await start()));

  it("goes to a definition in another page", async () => {
    assert.equal(addressOf(await server.at("textDocument/definition", 0x20000, "sub_00030000")), 0x30000);
  });

  it("finds who calls a function, and who touches a register or RAM", async () => {
    const users = async (address, text) => (await server.at("textDocument/references", address, text)).map(addressOf);
    assert.deepEqual(await users(0x30000, "sub_00030000"), [0x20000]);
    assert.deepEqual(await users(0x30004, "BMCR"), [0x30004]);
    assert.deepEqual(await users(0x3000c, "var_00400008"), [0x3000c]);
  });

  it("follows calls both ways", async () => {
    const [item] = await server.at("textDocument/prepareCallHierarchy", 0x30008, "lis");
    const [{ from }] = await server.send("callHierarchy/incomingCalls", { item });
    assert.equal(addressOf(from), 0x20000);
    const calls = await server.send("callHierarchy/outgoingCalls", { item: from });
    assert.deepEqual(
      calls.map(({ to }) => addressOf(to)),
      [0x30000],
    );
  });

  it("has an outline, symbols, and lenses for functions and pages", async () => {
    const textDocument = { uri: server.uriOf(0x30000) };
    const [{ name, range }] = await server.send("textDocument/documentSymbol", { textDocument });
    assert.deepEqual([name, range.start.line, range.end.line], ["sub_00030000", 3, 8]);
    const symbols = await server.send("workspace/symbol", { query: "SUB3" });
    assert.deepEqual(
      symbols.map(({ location }) => addressOf(location)),
      [0x30000],
    );
    const lenses = await server.send("textDocument/codeLens", { textDocument });
    const previous = "Previous page: 0x00020000";
    assert.deepEqual(
      lenses.map(({ command }) => command.title),
      [previous, previous, "Run", "Debug"],
    );
  });

  it("describes instructions and registers, and names the operands that have values", async () => {
    const hover = async (address, text) => (await server.at("textDocument/hover", address, text)).contents.value;
    assert.match(await hover(0x30004, "lwz"), /Encoding `0x8064FC48`: opcode 32/);
    assert.match(await hover(0x30004, "BMCR"), /1 read.*Bus monitor control/s);
    assert.match(await hover(0x30010, "mflr"), /\*\*LR\*\*/);
    assert.deepEqual((await server.at("mpc509/operands", 0x3000c, "r5")).operands, [
      { kind: "register", name: "r5" },
      { kind: "memory", base: 5, offset: 8, mnemonic: "stw" },
    ]);
  });

  it("saves names and comments, shows them as text in every page, and exports them", async () => {
    const { send, program, line, folder, at } = await start();
    await send("mpc509/setName", { program, address: 0x30000, text: "poll" });
    await send("mpc509/setComment", { program, address: 0x30000, text: "```\n[a](b)" });
    assert.match(await line(0x20000), /bl +poll/);
    assert.deepEqual(JSON.parse(folder.read(NAMES)).names, [{ address: "0x00030000", name: "poll" }]);
    assert.equal((await at("textDocument/hover", 0x20000, "poll")).contents.value.split("```").length, 3);
    assert.equal(await send("mpc509/export", { program, format: "ghidra-symbols" }), "poll 0x00030000 f\n");
    assert.match(await send("mpc509/export", { program, format: "source" }), /^poll:/m);
    await assert.rejects(send("mpc509/setName", { program, address: 0x20000, text: "poll" }), /already the name/);
  });

  it("follows edits by hand, and reports a damaged file once without overwriting it", async () => {
    const { send, program, line, folder, warnings } = await start();
    await line(0x20000);
    const names = [{ address: "0x30000", name: "mine" }];
    writeFileSync(folder.path(NAMES), JSON.stringify({ version: 1, loadAddress: "0x20000", names }));
    assert.match(await line(0x20000), /bl +mine/);
    writeFileSync(folder.path(NAMES), "<<<<<<< HEAD");
    assert.match(await line(0x20000), /bl +mine/);
    await assert.rejects(send("mpc509/setName", { program, address: 0x30000, text: "other" }), /merge conflict/);
    assert.equal(folder.read(NAMES), "<<<<<<< HEAD");
    assert.equal(warnings.length, 1);
  });

  it("reads nothing outside an untrusted workspace", async () => {
    const outside = folderWith({ "code.inc": "li r3,77\nblr\n" }).path("code.inc");
    const source = `.include ${JSON.stringify(outside)}\n`;
    const { line, folder, send } = await start({ trusted: false, files: { "a.s": source } });
    assert.match(await line(0x20000), /bl /);
    symlinkSync(server.program, folder.path("link.bin"));
    for (const path of [server.program, folder.path("link.bin")])
      await assert.rejects(line(0x20000, path), /untrusted/);
    await assert.rejects(send("mpc509/start", { program: folder.path("a.s") }), /cannot find the included file/);
    await server.send("mpc509/start", { program: folder.path("a.s") });
  });
});

describe("a routine's arguments", () => {
  it("are split at commas outside brackets and quotes", () => {
    assert.deepEqual(splitArguments(` -1, "a,\\"(", ',', f(1, 2)`), ["-1", `"a,\\"("`, "','", "f(1, 2)"]);
    assert.deepEqual(splitArguments(" "), []);
  });
});
