import assert from "node:assert/strict";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { markdownToText } from "../../server/lsp/plain-text";
import { startServer } from "../support/language";
import { scratchFile } from "../support/tools";

describe("the language server's protocol", () => {
  let server;
  afterEach(() => server?.stop());
  const start = async (files = {}, capabilities?, settings = {}) =>
    (server = await startServer(files, settings, capabilities && { capabilities }));
  const tell = (method, parameters) => server.connection.sendNotification(`workspace/${method}`, parameters);
  const hoverText = async (file) => (await file.request("hover")).contents.value;
  const database = (command) => JSON.stringify([{ directory: "..", file: "m.S", command }]);

  it("sends only the plain forms to a client that announces nothing", async () => {
    await start({}, {});
    const file = await server.open("K = 1\na: ad‸di r3, r3, K\n addx r1, r2, r3\n");
    const { contents } = await file.request("hover");
    assert.equal(contents.kind, "plaintext");
    assert.match(contents.value, /^addi rD/);
    assert.equal((await file.request("documentSymbol"))[1].location.range.start.line, 1);
    assert.deepEqual(await file.request("codeAction"), []);
    const position = { line: 1, character: 9 };
    assert.equal((await file.request("signatureHelp", { position })).signatures[0].parameters[0].label, "rD");
    const { items } = await (await server.open(" mtspr ‸")).request("completion");
    assert.ok(items.length > 0);
    for (const { labelDetails, documentation, kind } of items)
      assert.ok(!labelDetails && typeof documentation !== "object" && kind <= 18);
  });

  it("turns Markdown into text", () => {
    assert.equal(
      markdownToText("```x\na ** b\n```\n**A\\_B**: `c\\_`\n| a | b\\|c |\n| --- | --- |"),
      "a ** b\nA_B: c\\_\na\tb|c",
    );
  });

  it("carries a quick fix in a command, with the document's version, if the client takes no literals", async () => {
    await start({}, { workspace: { applyEdit: true, workspaceEdit: { documentChanges: true } } });
    const file = await server.open(" addx r1, r2, r3\n", "m.s");
    assert.deepEqual(await file.request("codeAction", { context: { only: ["refactor"] } }), []);
    await server.connection.sendRequest("workspace/executeCommand", (await file.request("codeAction"))[0]);
    const [{ textDocument, edits }] = server.received[0].parameters.edit.documentChanges;
    assert.deepEqual(textDocument, { uri: server.uriOf("m.s"), version: 1 });
    assert.match(file.apply(edits), /^ add[^x]? r1/);
  });

  it("registers watchers, and asks for the settings of each folder that is added", async () => {
    const workspace = { configuration: true, didChangeWatchedFiles: { dynamicRegistration: true } };
    await start({}, { workspace });
    const other = scratchFile("other");
    mkdirSync(other);
    const uri = pathToFileURL(other).href;
    server.answers["workspace/configuration"] = ({ items }) =>
      items.map(({ scopeUri }) => ({ defines: [scopeUri === uri ? "N=222" : "N=111"] }));
    await tell("didChangeWorkspaceFolders", { event: { added: [{ uri, name: "other" }], removed: [] } });
    const own = await server.open(" li r3, ‸N\n");
    const added = await server.open(" li r3, ‸N\n", join("..", other.split(/[\\/]/).at(-1), "m.s"));
    assert.match(await hoverText(own), /111/);
    assert.match(await hoverText(added), /222/);
    assert.match(JSON.stringify(server.received), /didChangeWatchedFiles.*compile_commands/);
  });

  it("renames through a link, once in each file, however the request spells its URI", async () => {
    await start({ "inc/r.inc": ".equ LIMIT, 5\n", "a.s": '.include "inc/r.inc"\n li r3, LIMIT\n' });
    symlinkSync("inc", join(server.folder, "link"));
    const file = await server.open('.include "link/r.inc"\n li r3, LI‸MIT\n', "b.s");
    const textDocument = { uri: server.uriOf("b.s").replace(/b\.s$/, "%62.s") };
    const edited = async () =>
      Object.keys((await file.request("rename", { textDocument, newName: "TOP" })).changes).sort();
    assert.deepEqual(await edited(), ["a.s", "b.s", "inc/r.inc"].map(server.uriOf));
    await server.open(".equ LIMIT, 77\n", "link/r.inc");
    assert.deepEqual(await edited(), ["a.s", "b.s", "link/r.inc"].map(server.uriOf));
    assert.match(await hoverText(await server.open('.include "inc/r.inc"\n li r3, LI‸MIT\n')), /77/);
  });

  it("expands ${workspaceFolder}", async () => {
    await start({ "inc/r.inc": "\n" }, undefined, { includePaths: ["${workspaceFolder}/inc"] });
    assert.deepEqual((await server.open('.include "r.inc"\n')).diagnostics, []);
  });

  it("follows compile_commands.json as it changes, and reports damage once", async () => {
    const name = "build/compile_commands.json";
    await start({ [name]: database("gcc -Iinc -DA=100 -include f.h m.S"), "inc/r.h": "\n", "f.h": "#define B 23\n" });
    const file = await server.open('#include "r.h"\n.equ ‸SUM, A + B\n', "m.S");
    assert.deepEqual(file.diagnostics, []);
    assert.match(await hoverText(file), /123/);
    const rewrite = async (text) => {
      writeFileSync(join(server.folder, name), text);
      const published = server.nextDiagnostics("m.S");
      await tell("didChangeWatchedFiles", { changes: [{ uri: server.uriOf(name), type: 2 }] });
      await published;
    };
    await rewrite(database("gcc -Iinc -DA=400 -DB=56 m.S"));
    assert.match(await hoverText(file), /456/);
    await rewrite("[{");
    await rewrite("[{ ");
    assert.equal(server.shown.length, 1);
    assert.match(server.shown[0], /compile_commands\.json: line 1: not valid JSON/);
  });

  it("reads nothing outside an untrusted workspace for compile_commands.json", async () => {
    const outside = scratchFile("flags");
    mkdirSync(outside);
    writeFileSync(join(outside, "flags"), "-DPIN=4711");
    writeFileSync(join(outside, "pin.h"), "#define PIN 4711\n");
    writeFileSync(join(outside, "compile_commands.json"), "damaged");
    const command = `gcc '@${outside}/flags' -include '${outside}/pin.h' m.S`;
    await start({ "build/compile_commands.json": database(command) }, undefined, { trusted: false });
    symlinkSync(outside, join(server.folder, "out"));
    const file = await server.open(".equ ‸COPY, PIN\n", "m.S");
    assert.doesNotMatch(JSON.stringify([await file.request("hover"), server.shown]), /4711|JSON/);
    assert.match(file.diagnostics[0].message, /not trusted/);
  });

  it("applies -U and -include from compile_commands.json", async () => {
    const header = "#ifdef __GNUC__\n#define N 11\n#else\n#define N 22\n#endif\n";
    await start({ "build/compile_commands.json": database("gcc -DA -UA -U__GNUC__ -include f.h m.S"), "f.h": header });
    const file = await server.open(".equ ‸COPY, N\n#ifndef A\n lwz r3\n#endif\n", "m.S");
    assert.match(await hoverText(file), /22/);
    assert.deepEqual(
      file.diagnostics.map(({ range }) => range.start.line),
      [2],
    );
  });

  it("says where a header of the same name is, if no include path can lead to it", async () => {
    await start({ "hal/include/x.h": "\n" });
    const [action] = await (await server.open("#include <cyg/hal/x.h>\n", "hal/src/m.S")).request("codeAction");
    assert.match(action.title, /there is hal\/include\/x\.h/);
    await server.connection.sendRequest("workspace/executeCommand", action.command);
    assert.match(server.shown[0], /cyg\/hal\/x\.h.*includePaths/);
  });

  it("offers each folder that has a missing header, nearest first", async () => {
    await start({ "arm/asm/r.h": "\n", "ppc/include/asm/r.h": "\n", "other/r.h": "\n" });
    const file = await server.open("#include <asm/r.h>\n", "ppc/m.S");
    const commands = (await file.request("codeAction")).map(({ command }) => command);
    assert.deepEqual(
      commands.map((command) => command.arguments[1]),
      ["ppc/include", "arm"],
    );
    const published = server.nextDiagnostics("ppc/m.S");
    await server.connection.sendRequest("workspace/executeCommand", commands[0]);
    assert.deepEqual(await published, []);
  });
});
