import assert from "node:assert/strict";
import { withServer } from "../support/language";

let server;
const outlineOf = async (file) => (await file.request("documentSymbol")).map(({ name }) => name);
const linesOf = (locations) => locations.map(({ uri, range }) => `${uri.split("/").at(-1)}:${range.start.line}`).sort();

describe("labels that macros make", () => {
  withServer(
    (made) => (server = made),
    {
      "defs.h":
        "#define MAKE(n) \\\n .globl n; /* exported */ \\\nn:\n#define CAT(a, b) a ## b\n#define C(n) CAT(c_, n)\n",
      "defs.inc": ".macro open name\n\\name:\n.endm\n.macro both name\n open \\name\n\\name\\()_end:\n.endm\n",
      "caller.s": " bl shared\n",
    },
    {},
    { capabilities: { textDocument: { documentSymbol: { hierarchicalDocumentSymbolSupport: true } } } },
  );

  for (const [text, names] of [
    ["#define R(n) .globl n; n:\n#define SYM(n) n\nR(alpha)\n blr\nSYM(beta):\n b beta", ["R", "SYM", "alpha", "beta"]],
    ['#include "defs.h"\nMAKE(one)\n blr\nC(two): blr', ["one", "c_two"]],
    ['.include "defs.inc"\n open one\n both two', ["one", "two", "two_end"]],
    ["#define M(n) \\\nn:\n.macro m n\n\\n:\n.endm\n.macro again\n again\n.endm\n again", ["M", "m", "again"]],
    [
      "#include <no.h>\nFUNC_BEGIN(one)\n blr\nFUNC_END(one)\nGOT_ENTRY(x)\nPROC_REF(y)\nSAVE(r3)\nGLOBAL(two)\nS (two):",
      ["one", "two"],
    ],
  ]) {
    it(`are in the outline of ${JSON.stringify(text)}`, async () =>
      assert.deepEqual(await outlineOf(await server.open(text)), names));
  }

  it("have a definition and references across files, and can be renamed", async () => {
    const file = await server.open('#include "defs.h"\nMAKE(shared)\n b sh‸ared', "owner.S");
    assert.deepEqual(linesOf(await file.request("definition")), ["owner.S:1"]);
    const references = await file.request("references", { context: { includeDeclaration: false } });
    assert.deepEqual(linesOf(references), ["caller.s:0", "owner.S:2"]);
    const { changes } = await file.request("rename", { newName: "next" });
    assert.equal(file.apply(changes[server.uriOf("owner.S")]), '#include "defs.h"\nMAKE(next)\n b next');
    assert.equal(changes[server.uriOf("caller.s")].length, 1);
  });

  it("follow an edit of the header", async () => {
    const header = await server.open("#define LIVE(n) nop\n", "live.h");
    const file = await server.open('#include "live.h"\nLIVE(x)', "live.S");
    assert.deepEqual(await outlineOf(file), []);
    await header.change([{ text: "#define LIVE(n) n:\n" }]);
    assert.deepEqual(await outlineOf(file), ["x"]);
  });

  for (const [what, text, reason] of [
    ["is pasted together", '.include "defs.inc"\n both f\n b f_e‸nd', /without spelling it out/],
    ["is pasted into another", '.include "defs.inc"\n both g\n b ‸g', /makes the name g_end/],
    ["a macro's call refers to by pasting", '#include "defs.h"\nc_‸h: bl C(h)', /without spelling it out/],
    ["is guessed", "#include <no.h>\nENTRY(k)\n b ‸k", /definition was not found/],
  ]) {
    it(`have a definition, but refuse Rename, for a name that ${what}`, async () => {
      const file = await server.open(text);
      assert.deepEqual(
        (await file.request("definition")).map(({ range }) => range.start.line),
        [1],
      );
      await assert.rejects(file.request("rename", { newName: "other" }), reason);
    });
  }
});
