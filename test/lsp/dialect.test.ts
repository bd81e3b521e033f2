import assert from "node:assert/strict";
import { withServer } from "../support/language";

describe("a dialect's own directives", () => {
  let server;
  withServer((made) => (server = made));

  for (const [text, label, summary] of [
    [" ps‸ect\n", "psect", /code section/],
    [" .ali‸gnn 8\n", ".alignn", /multiple/],
    [" cpu mpc505\n bigen‸dian on\n", "bigendian", /byte order/],
  ])
    it(`have a hover and completion, as ${label} does`, async () => {
      const file = await server.open(text);
      assert.match((await file.request("hover")).contents.value, summary);
      assert.ok((await file.request("completion")).items.some((item) => item.label === label));
    });
});

describe("the request mpc509/dialect", () => {
  let server;
  withServer((made) => (server = made));
  const ask = (name) => server.connection.sendRequest("mpc509/dialect", { textDocument: { uri: server.uriOf(name) } });

  it("says what was detected and why, and then what is set", async () => {
    const file = await server.open(" nop\n; wait a while\n .align 4\n", "doubt.s");
    assert.match(file.diagnostics[0].message, /mpc509\.assembly\.dialect/);
    const detected = { dialect: "diab", isSet: false, reason: "line 2 has a ; comment", rivals: ["codewarrior"] };
    assert.deepEqual(await ask("doubt.s"), detected);
    const fresh = server.nextDiagnostics("doubt.s");
    await server.connection.sendNotification("workspace/didChangeConfiguration", {
      settings: { mpc509: { assembly: { dialect: "codewarrior" } } },
    });
    assert.deepEqual(await fresh, []);
    assert.deepEqual(await ask("doubt.s"), { dialect: "codewarrior", isSet: true, rivals: [] });
  });
});
