import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/paths";
import { assembleTextWithGnu } from "../support/assembly";
import { inChildProcess, withServer } from "../support/language";
import { GCC, needs, tool } from "../support/tools";
import { acceptCompletion, DIAGNOSTICS, format, programFromSnippets, REGISTER_COMPLETIONS } from "./cases";

describe("mpc509 lsp, with the GNU tools,", () => {
  needs(GCC);

  let server;
  withServer((made) => (server = made), {}, {}, {}, inChildProcess);

  for (const [text, label, word] of REGISTER_COMPLETIONS)
    it(`completes ${label} in ${JSON.stringify(text)} so that GNU as assembles the result`, async () => {
      const completed = await acceptCompletion(await server.open(text), label);
      assert.equal(assembleTextWithGnu(completed, { regnames: false }).toString("hex"), word);
    });

  it("offers only quick fixes that GNU as assembles", () => {
    for (const [, , , fixed] of DIAGNOSTICS) if (fixed) assert.ok(assembleTextWithGnu(`${fixed}\n`).length > 0, fixed);
  });

  it("reports nothing in GCC's output", async () => {
    for (const flags of [
      "-O0 -g3",
      "-O2 -g -fno-pie",
      "-Os -mmultiple -fpic -mregnames -fverbose-asm",
      "-O3 -fno-pie -meabi -msdata=eabi",
    ]) {
      const text = tool(
        GCC,
        "-mcpu=505",
        "-ffreestanding",
        "-S",
        "-o-",
        ...flags.split(" "),
        join(ROOT, "test", "programs", "mixed.c"),
      );
      assert.deepEqual((await server.open(text)).diagnostics, [], flags);
    }
  });

  it("formats a source without changing its bytes, and is idempotent", async () => {
    const compiled = tool(
      GCC,
      "-mcpu=505",
      "-O2",
      "-fno-pie",
      "-fverbose-asm",
      "-DROUNDS=2",
      "-S",
      "-o-",
      join(ROOT, "workloads", "sort.c"),
    ).replace(/^.*GNU-stack.*/m, "");
    const tricky =
      '.macro m a b\nx\\a: .long \\b\n\\b\\()y: nop\n.endm\nhost_write: m 1 host_write\n/* a\n b */ nop /* c */ ; nop\n .ascii "a  ,b"  ; .balign 4\nbeq+ .\n';
    for (const text of [compiled + tricky, readFileSync(join(ROOT, "examples", "hello", "hello.s"), "utf8")]) {
      const once = await format(await server.open(text));
      assert.deepEqual(
        [assembleTextWithGnu(once), await format(await server.open(once))],
        [assembleTextWithGnu(text), once],
      );
    }
  });
});

describe("the editor's code snippets", () => {
  needs(GCC);

  it("assemble with GNU as", () => assert.ok(assembleTextWithGnu(programFromSnippets()).length > 0));
});
