import assert from "node:assert/strict";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { startServer } from "../support/language";
import { scratchFile } from "../support/tools";

const NOT_TRUSTED = /the workspace is not trusted/;

describe("workspace trust in the language server", () => {
  const outside = scratchFile("outside");
  const secret = join(outside, "secret.inc");
  const upToSecret = `../${basename(outside)}/secret.inc`;
  let server;
  before(() => {
    mkdirSync(join(outside, "deep"), { recursive: true });
    writeFileSync(secret, "PIN = 4711\n");
  });
  afterEach(() => server.stop());

  async function start(settings, initialize?) {
    server = await startServer({ "inc/own.inc": "PIN = 1234\n" }, settings, initialize);
    const links = {
      "file-link.s": secret,
      "folder-link": outside,
      "deep-link": join(outside, "deep"),
      "chained-link": "file-link.s",
      "parent-link": "deep-link/../secret.inc",
      "round-trip": `${outside}/../${basename(server.folder)}/inc/own.inc`,
      loop: "loop",
      "own-link": "inc",
      "inc/up-link": "../inc/own.inc",
    };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, join(server.folder, name));
  }

  /** Opens a source that includes `name` and uses its constant. Returns the diagnostics, and all other answers as JSON. */
  async function answersFor(name, directive = ".include") {
    const file = await server.open(`${directive} "${name}"\n li r3, P‸IN\n`);
    const asked = ["hover", "definition", "completion", "inlayHint", "documentLink"].map((method) =>
      file.request(method),
    );
    return {
      messages: file.diagnostics.map(({ message }) => message).join(),
      all: JSON.stringify(await Promise.all(asked)),
    };
  }

  async function assertHidden(name, directive?) {
    const { messages, all } = await answersFor(name, directive);
    assert.match(messages, NOT_TRUSTED, name);
    assert.doesNotMatch(all, /4711|secret\.inc|file:/, name);
  }

  const ROUTES = [
    secret,
    upToSecret,
    upToSecret.replaceAll("/", "\\\\"),
    "file-link.s",
    "folder-link/secret.inc",
    "chained-link",
    "parent-link",
    "secret.inc",
  ];

  it("is given by default", async () => {
    await start({ includePaths: [outside] });
    for (const name of ROUTES) assert.match((await answersFor(name)).all, /4711/, name);
  });

  describe("when it is withheld", () => {
    it("hides a file outside the workspace from every directive, by every path", async () => {
      await start({ trusted: false, includePaths: [outside] });
      for (const directive of [".include", "#include", ".incbin"])
        for (const name of [...ROUTES, "loop"]) await assertHidden(name, directive);
      assert.deepEqual(
        await server.connection
          .sendRequest("workspace/symbol", { query: "PIN" })
          .then((all) => all.map(({ location }) => location.uri)),
        [server.uriOf("inc/own.inc")],
      );
    });

    it("leaves the workspace's own files, and links among them, readable", async () => {
      await start({ trusted: false });
      for (const name of ["inc/own.inc", "own-link/own.inc", "inc/up-link", join(server.folder, "inc/own.inc")]) {
        const { messages, all } = await answersFor(name);
        assert.equal(messages, "", name);
        assert.match(all, /1234/, name);
      }
    });

    it("does not reveal whether a file or a folder outside exists", async () => {
      await start({ trusted: false });
      const absent = await answersFor("../absent");
      for (const name of [upToSecret, "round-trip"]) {
        const { messages, all } = await answersFor(name);
        assert.deepEqual({ messages: messages.replace(name, "../absent"), all }, absent);
      }
    });

    it("answers nothing about an outside file until the user opens it, and never lets that be included", async () => {
      await start({ trusted: false });
      const textDocument = { uri: pathToFileURL(secret).href };
      assert.equal(await server.connection.sendRequest("textDocument/documentSymbol", { textDocument }), null);
      const opened = await server.open("PIN = 4711\n", upToSecret);
      assert.equal((await opened.request("documentSymbol"))[0].name, "PIN");
      const { messages, all } = await answersFor(upToSecret);
      assert.match(messages, NOT_TRUSTED);
      assert.doesNotMatch(all, /4711/);
    });

    it("cannot be granted by a setting", async () => {
      await start({ trusted: false });
      const settings = { mpc509: { assembly: { trusted: true } } };
      await server.connection.sendNotification("workspace/didChangeConfiguration", { settings });
      await assertHidden(secret);
    });

    it("reads nothing when there is no folder", async () => {
      await start({ trusted: false }, { rootUri: null });
      for (const name of [secret, "inc/own.inc"]) await assertHidden(name);
    });

    it("follows folders as they are added and removed", async () => {
      await start({ trusted: false }, { capabilities: { workspace: { workspaceFolders: true } } });
      const folders = [{ uri: pathToFileURL(outside).href, name: "outside" }];
      const change = (event) => server.connection.sendNotification("workspace/didChangeWorkspaceFolders", { event });
      await change({ added: folders, removed: [] });
      assert.match((await answersFor(secret)).all, /4711/);
      await change({ added: [], removed: folders });
      await assertHidden(secret);
    });
  });
});
