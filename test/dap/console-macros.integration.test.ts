import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ignoreInputError } from "../../server/common/errors";
import { expandMacros } from "../../server/inspect/expression/macro-expander";
import { tokenize } from "../../server/inspect/expression/tokens";
import { DebugInfo } from "../../server/program/debug-info";
import { macroTableOf } from "../../server/program/dwarf/macros";
import { readProgram } from "../../server/program/program";
import { lineOf, withAdapter } from "../support/client";
import { fuzzRandom, mutateText, rounds } from "../support/fuzz";
import { runGdb } from "../support/gdb-on-qemu";
import { watchRows } from "../support/live-watch";
import { compile, GCC, GDB, needs, PROGRAMS, QEMU, scratchFile, tool } from "../support/tools";

const SOURCE = join(PROGRAMS, "console", "macros.c");
const HEADER = join(PROGRAMS, "console", "macros.h");

function clang(version) {
  const object = scratchFile("macros.o");
  const flags = `--target=powerpc-linux-gnu -fno-pic -gdwarf-${version} -fdebug-macro -DGIVEN=8 -c`;
  tool("clang", ...flags.split(" "), SOURCE, "-o", object);
  return compile(object);
}

const BUILDS = {
  "GCC's DWARF 5": () => compile(SOURCE, "-g3", "-DGIVEN=8"),
  "GCC's DWARF 4": () => compile(SOURCE, "-g3", "-gdwarf-4", "-DGIVEN=8"),
  "GCC's .debug_macinfo": () => compile(SOURCE, "-g3", "-gdwarf-3", "-gstrict-dwarf", "-DGIVEN=8"),
  "Clang's DWARF 5": () => clang(5),
  "Clang's .debug_macinfo": () => clang(4),
};
const built = {};
const build = (name = "GCC's DWARF 5") => (built[name] ??= BUILDS[name]());

describe("macros in expressions", () => {
  needs(GCC, GDB, QEMU, "clang");
  let client;
  withAdapter((started) => (client = started));

  async function stopAt(text, path = SOURCE) {
    await client.breakAt(path, text);
    await client.stopAfter("continue");
  }

  for (const name of Object.keys(BUILDS))
    it(`are as defined at the frame's line, from ${name}`, async () => {
      await client.launchStopped({ program: build(name), semihosting: true });
      await stopAt("// in the header", HEADER);
      await client.assertValues({ STEP: "1", GIVEN: "8" });
      await assert.rejects(client.evaluate("LIMIT"), /no symbol is named LIMIT/);
      assert.equal(await client.evaluate("STEP + LIMIT", 2), "42");
      await stopAt("// first");
      await client.assertValues({ "LIMIT & BIT(3)": "8", "TEXT(a  + 1)": '"a + 1"', n: "7", DEC: "1234" });
      await stopAt("// undefined");
      await assert.rejects(client.evaluate("LIMIT"), /no symbol is named LIMIT/);
      await stopAt("// redefined");
      await client.assertValues({ LIMIT: "50", n: "99", "local.low": "6" });
    });

  it("agree with GDB", async () => {
    const expressions = ["LIMIT", "BIT(STEP)", "JOIN(LI, MIT)", "SUM(1, 2, BIT(4))", "AS(short, 70000)", "(FIRST).low"];
    const marks = ["// first", "// redefined"];
    const prints = expressions.map((each) => `print ${each}`);
    const commands = marks.flatMap((mark) => [`tbreak macros.c:${lineOf(SOURCE, mark)}`, "continue", ...prints]);
    const expected = [...(await runGdb(build(), commands)).matchAll(/^\$\d+ = (.*)$/gm)].map((match) => match[1]);
    const actual = [];
    await client.launchStopped({ program: build(), semihosting: true });
    for (const mark of marks) {
      await stopAt(mark);
      for (const expression of expressions) actual.push(await client.evaluate(expression));
    }
    assert.deepEqual(actual, expected);
  });

  it("work in conditions, change nothing in a hover, and leave the names of rows alone", async () => {
    await client.launchStopped({ program: build(), semihosting: true });
    const breakpoints = [{ line: lineOf(SOURCE, "// redefined"), condition: "i == AS(int, LIMIT) - 47" }];
    await client.request("setBreakpoints", { source: { path: SOURCE }, breakpoints });
    await client.stopAfter("continue");
    for (const expression of ["LAMP_ON", "NEXT"])
      await assert.rejects(client.request("evaluate", { expression, context: "hover" }), /unexpected/);
    await client.assertValues({ i: "3", lamp: "0", "SCCR.MF": await client.evaluate("$SCCR.MF") });
    const locals = await client.variablesIn("Locals");
    const members = await client.childrenOf(locals.local);
    const first = await client.childrenOf(await client.request("evaluate", { expression: "FIRST" }));
    const rows = [locals.n, members.low, first.low];
    assert.deepEqual(await Promise.all(rows.map((row) => client.evaluate(row.evaluateName))), ["7", "5", "1"]);
    const { targets } = await client.request("completions", { text: "1 + LIM", column: 8 });
    assert.deepEqual(targets, [{ label: "LIMIT", start: 5, length: 3 }]);
  });

  it("work in Live Watch if they have one definition", async () => {
    await client.launchStopped({ program: build(), semihosting: true });
    const rows = await watchRows(client, ["BIT(2) + pairs[0].low,b", "LIMIT"]);
    assert.deepEqual(
      rows.map(({ text, error }) => text ?? error),
      ["0b101", "the macro LIMIT has several definitions, so it needs a stack frame"],
    );
  });

  const DEFINITIONS = {
    A: " A + B",
    B: " A * F",
    E: " ",
    F: "(x) [x G]",
    G: "(x, y) F(y) x",
    P: "(x, y) x ## y",
    S: "(x) #x",
    T: "(x) S(x)",
    V: "(x, ...) G(x, (__VA_ARGS__)) [(x, ## __VA_ARGS__)]",
  };

  it("expand as GCC's preprocessor does", () => {
    const { pick } = fuzzRandom(3);
    const forms = [
      "A",
      "B",
      "E",
      "1",
      "F",
      "F(@)",
      "G(@, @)",
      "P(A, )",
      "P(, B)",
      "P(F, )(@)",
      "S(A+ 1)",
      "T(A)",
      "V(@)",
      "V(@, 2, A)",
      "@ @",
    ];
    const generate = (depth) => (depth ? pick(forms).replace(/@/g, () => generate(depth - 1)) : pick(["A", "2", "E"]));
    const lines = Array.from({ length: rounds(150) }, () => `${generate(2)} ;`);
    const defines = Object.entries(DEFINITIONS).map(([name, definition]) => `#define ${name}${definition}\n`);
    const expected = tool(GCC, "-E", "-P", scratchFile("lines.c", defines.join("") + lines.join("\n"))).split(";");
    for (const [i, line] of lines.entries())
      assert.deepEqual(
        expandMacros(line, (name) => DEFINITIONS[name]),
        tokenize(`${expected[i]};`).map(({ text }) => text),
        line,
      );
  });

  it("that grow without bound are refused", () => {
    const doubling = (name) => (/^M\d+$/.test(name) ? ` M${Number(name.slice(1)) + 1} `.repeat(2) : undefined);
    assert.throws(() => expandMacros("M1", doubling), /expand to too much/);
  });

  it("never crash the debugger when they are fuzzed, and damage gives one warning", () => {
    const random = fuzzRandom(11);
    let damaged = 0;
    for (let round = 0; round < rounds(40); round++) {
      const original = build(random.pick(Object.keys(BUILDS)));
      const bytes = readFileSync(original);
      const { elf } = readProgram(original);
      const { offset, size } = elf.section("debug_macro") ?? elf.section("debug_macinfo");
      for (let i = random.below(6); i >= 0; i--)
        bytes[offset + random.below(random.pick([40, size]))] = random.pick([0, 3, 4, 7, 0xff, random.word()]);
      const warnings = [];
      const info = new DebugInfo([readProgram(scratchFile("damaged.elf", bytes))], (text) => warnings.push(text));
      const unit = info.units.find(({ isAssembly }) => !isAssembly);
      const table = macroTableOf(unit);
      assert.equal(warnings.length, table ? 0 : 1);
      if (!table) damaged++;
      const lookup = (name) => {
        const definition = table?.definitionAt(name, { file: SOURCE, line: 18 });
        return definition && mutateText(random, definition, ["#", "##", "...", "SUM"]);
      };
      ignoreInputError(() => expandMacros("SUM(LIMIT, JOIN(1, 2), BIT(TEXT(3)))", lookup));
    }
    assert.ok(damaged > 0);
  });
});
