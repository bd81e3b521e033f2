import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Debugger } from "../../server/debugger/debugger";
import { stepLine } from "../../server/debugger/stepping";
import { childrenOf } from "../../server/inspect/values/children";
import { globalsOf, localsOf } from "../../server/inspect/values/variable-lists";
import { safeTextOf } from "../../server/inspect/values/format";
import { plainName } from "../../server/program/demangle";
import { readProgram } from "../../server/program/program";
import { parseSymbolList } from "../../server/program/symbol-list";
import { withClient } from "../support/client";
import { mutationRandom, rounds } from "../support/fuzz";
import { binutil, compile, GCC, needs, PROGRAMS, scratchFile, tool } from "../support/tools";

const VALUES = join(PROGRAMS, "values.c");

describe("damaged DWARF", () => {
  needs(GCC);

  it("never ends a run, under mutation", async () => {
    const random = mutationRandom(7);
    const builds = [
      compile(VALUES, "-O2", "-gdwarf-5"),
      compile(VALUES, "-Og", "-gdwarf-2", "-fno-asynchronous-unwind-tables"),
    ];
    for (let round = 0; round < rounds(100); round++) {
      const original = random.pick(builds);
      const bytes = readFileSync(original);
      const { elf } = readProgram(original);
      const names = "info info info abbrev line str loc loclists ranges rnglists frame aranges".split(" ");
      const { offset, size } = random.pick(names.flatMap((name) => elf.section(`debug_${name}`) ?? []));
      for (let i = random.below(12); i >= 0; i--)
        bytes[offset + random.below(size)] = random.pick([0, 0xff, random.word()]);

      let stopped;
      const debug = new Debugger({ stopped: (stop) => stopped(stop), output: () => undefined });
      const move = (choose) => new Promise((resolve) => ((stopped = resolve), debug.move(choose)));
      await debug.load({ program: scratchFile("damaged.elf", bytes), semihosting: true });
      const { target } = debug;
      const look = (row, depth = 0) => {
        assert.equal(typeof safeTextOf(target, row.datum), "string");
        const rows = depth < 2 ? childrenOf(target, row) : undefined;
        for (let i = 0; i < Math.min(rows?.count ?? 0, 3); i++) look(rows.at(i), depth + 1);
      };
      debug.breakpoints.set("", [
        { kind: "function", name: "use" },
        { kind: "line", path: VALUES, line: 65 },
      ]);
      for (
        let i = 0;
        (await move((runner, stack) => (i++ % 4 ? runner.resume() : stepLine(runner, stack, true)))).kind !== "exit";
      )
        for (const frame of debug.stack.slice()) localsOf(target, frame).forEach((row) => look(row));
      const globals = globalsOf(target);
      for (let i = 0; i < globals.count; i++) look(globals.at(i));
    }
  });

  describe("in one unit", () => {
    let client;
    withClient((fresh) => (client = fresh));

    for (const [what, at] of Object.entries({ length: 1, version: 5, "first entry": 12 })) {
      it(`costs only that unit, when it is the ${what}`, async () => {
        const other = scratchFile("other.c", "int other(void) { return 1; }");
        const elf = compile(other, VALUES);
        const bytes = readFileSync(elf);
        const units = [...binutil("readelf", "-wi", elf).matchAll(/Compilation Unit @ offset (\w+)/g)];
        bytes[readProgram(elf).elf.section("debug_info").offset + Number(units[1][1]) + at] = 0x7f;
        await client.open({ program: scratchFile("damaged.elf", bytes) });
        await client.runTo("factorial");
        assert.equal(await client.value("n"), "3");
        // A length that is too long loses nothing: the index of addresses says where the next unit starts.
        assert.match(
          client.output,
          what === "length" ? /^$/ : /damaged.elf: some debug information for .* is left out/,
        );
      });
    }
  });
});

describe("symbols", () => {
  needs(GCC);

  it("have the C++ names that c++filt gives", () => {
    const mangled = [
      "_Z4pollRKN2io6DeviceEi",
      "_ZNK2io4Uart4readEi",
      "_ZN2io4UartC1Ei",
      "_ZN2io4UartD2Ev",
      "_ZL5count",
      "_ZN12_GLOBAL__N_15scaleEi",
      "main",
    ];
    assert.deepEqual(
      mangled.map(plainName),
      tool("powerpc-linux-gnu-c++filt", "-p", ...mangled)
        .trim()
        .split("\n"),
    );
  });

  it("come from the maps of CodeWarrior and Diab, and from assignments", () => {
    const text = `.text section layout
  00000000 000054 fff02000  4 main \tmain.o
  00000054 000010 fff02054 00000254  4 idle \tmain.o
    tick                 fff02100 00000020
vectors = 0xFFF00000;`;
    assert.deepEqual(
      parseSymbolList(Buffer.from(text)).map(({ name, address, size }) => [name, address, size]),
      [
        ["main", 0xfff02000, 0x54],
        ["idle", 0xfff02054, 16],
        ["tick", 0xfff02100, 32],
        ["vectors", 0xfff00000, 0],
      ],
    );
    assert.throws(() => parseSymbolList(Buffer.from("nothing here")), /no line in it gives a symbol/);
  });
});
