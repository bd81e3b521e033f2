import assert from "node:assert/strict";
import { join } from "node:path";
import { withClient } from "../support/client";
import { compile, GCC, GXX, needs, PROGRAMS } from "../support/tools";

const [VALUES, CLASSES] = ["values.c", "classes.cpp"].map((name) => join(PROGRAMS, name));

// The expected values are those that the samples' sources give.
describe("variables and expressions", () => {
  needs(GCC, GXX);
  let client;
  withClient((fresh) => (client = fresh));

  async function stopAt(source, marker, ...flags) {
    await client.open({ program: compile(source, ...flags), semihosting: true });
    await client.breakAt(source, marker);
    return client.move("continue");
  }
  async function expectValues(expected) {
    for (const [expression, result] of Object.entries(expected)) {
      const actual = await client.value(expression);
      if (result instanceof RegExp) assert.match(actual, result, expression);
      else assert.equal(actual, result, expression);
    }
  }

  it("shows each kind of C value", async () => {
    await stopAt(VALUES, "// edit");
    await expectValues({
      status: "{ready = 1, level = -7, count = 99999, colour = BLUE, wide = 78187493530}",
      "first.at": "{x = 1, y = 2}",
      "first.real": "-0.1",
      "first.name": String.raw`"a\"b\n"`,
      "first.name[0]": "97 'a'",
      "first.next": /^0x[\dA-F]{8} <last>$/,
      greeting: /^0x[\dA-F]{8} "héllo"$/,
      grid: "{{1, 2, 3}, {4, 5, -6}}",
      big: /^\{0, 0, .*, …\}$/,
      access: "READ | RUN",
      callback: /<jumps>$/,
      "grid[1],x": "{0x4, 0x5, 0xFFFA}",
      "colour,d": "5 (GREEN)",
    });
    for (const [expression, type] of Object.entries({
      grid: "short int [2][3]",
      callback: "int (* volatile)(int)",
      greeting: "const char *",
      "&grid[0]": "short int (*)[3]",
      copy: "status_t",
    }))
      assert.equal((await client.ask("evaluate", { expression })).type, type);
  });

  it("works expressions out as C does", async () => {
    await stopAt(VALUES, "// edit");
    await expectValues({
      "first.next->at.y * 2 + grid[1][2]": "-22",
      "(*first.next).bits,x": "0x40200000",
      "&grid[1][1] - *grid": "4",
      "*(grid[0] + 2)": "3",
      "sizeof(struct node) + sizeof grid + sizeof(status_t *)": "36",
      "((struct point *)&last)->y": "-8",
      "(unsigned char)-1": String.raw`255 '\377'`,
      "(int16_t)0x18000": "-32768",
      "(enum colour)-2": "BLUE",
      "(float)1 / 4 + 7 / 2": "3.25",
      "-1 < 1u": "0",
      "status.ready - 2 < 0": "1",
      "1LL << 40 | 010": "1099511627784",
      "last.next && last.next->at.x": "0",
      "colour == GREEN ? 'y' : 'n'": "121 'y'",
      "grid[0][1]@3": "{2, 3, 4}",
      "factorial::calls + 'values.c'::grid[0][0]": "1",
    });
    for (const [expression, message] of Object.entries({
      "first.nxet": /struct node has no member named nxet; did you mean "next"/,
      reslut: /did you mean "result"/,
      "use(1)": /cannot call a function/,
      "(widget *)0": /no type is named widget/,
      "first + 1": /is not a number/,
      "*(int *)0x40000000": /nothing answers at 0x40000000/,
      "constructor.constructor": /no symbol is named constructor/,
    }))
      await assert.rejects(client.value(expression), message);
  });

  it("edits a bit field and leaves its neighbours, and the program sees it", async () => {
    await stopAt(VALUES, "// edit");
    const { variablesReference } = (await client.locals()).copy;
    await client.ask("setVariable", { variablesReference, name: "level", value: "-16" });
    await assert.rejects(client.ask("setVariable", { variablesReference, name: "ready", value: "2" }), /the 1 bit of/);
    await client.value("result -= result - 3", "repl");
    await client.value("first.at = last.at", "repl");
    await client.move("next");
    await expectValues({
      copy: "{ready = 1, level = -13, count = 99999, colour = BLUE, wide = 78187493530}",
      "first.at": "{x = 7, y = -8}",
    });
  });

  it("edits a variable of an outer frame, in the register that a callee has saved", async () => {
    await stopAt(VALUES, "// bottom", "-Og");
    await client.breakAt(VALUES);
    await client.ask("setExpression", { expression: "n", value: "50", frameId: 3 });
    for (let i = 0; i < 3; i++) await client.move("stepOut");
    // One factor of 3 * 2 is now 50, and the innermost call gave the number of calls.
    assert.equal((await client.locals())["factorial returned"].value, "300");
  });

  it("gives a floating-point return value", async () => {
    await stopAt(VALUES, "// mix");
    await client.move("stepOut");
    assert.match((await client.locals())["mix returned"].value, /^-\d+\.\d+$/);
    assert.equal((await client.locals())["mix returned"].value, await client.value("$f1"));
  });

  it("pages an array, lists statics and globals, and names a hidden variable", async () => {
    await stopAt(VALUES, "// shadow");
    assert.deepEqual(Object.keys(await client.locals()), ["count", "squares", "sum (line 79)", "sum"]);
    assert.deepEqual(Object.keys(await client.locals("Statics")), ["grid"]);
    await client.value("big[99999] = 8", "repl");
    const { variablesReference, indexedVariables } = (await client.locals("Globals")).big;
    const { variables } = await client.ask("variables", {
      variablesReference,
      filter: "indexed",
      start: 99998,
      count: 9,
    });
    assert.deepEqual(
      [indexedVariables, ...variables.map(({ name, value }) => name + value)],
      [100000, "[99998]0", "[99999]8"],
    );
    assert.equal(await client.value(variables[1].evaluateName), "8");
  });

  it("switches to hex, for all and for one", async () => {
    await stopAt(VALUES, "// edit");
    await client.ask("mpc509/toggleHex", { expression: "last.at" });
    await expectValues({ "last.at": "{x = 0x7, y = 0xFFF8}", "first.at": "{x = 1, y = 2}" });
    await client.ask("mpc509/toggleHex");
    await expectValues({ "first.at": "{x = 0x1, y = 0x2}" });
  });

  it("completes names, members, registers and commands", async () => {
    await stopAt(VALUES, "// edit");
    for (const [text, labels] of Object.entries({
      "1 + res": ["result"],
      "2 * first.next->n": ["name", "next"],
      "last.re": ["real"],
      $swc: ["$SWCR"],
      "$SCCR.M": ["MF"],
      ".": ["reset", "pin"],
    })) {
      const { targets } = await client.ask("completions", { text, column: text.length + 1 });
      assert.deepEqual(
        targets.slice(0, 2).map(({ label }) => label),
        labels,
      );
    }
  });

  for (const flags of ["-gdwarf-5", "-gdwarf-4 -fdebug-types-section"]) {
    it(`knows C++ members, bases and scopes with ${flags}`, async () => {
      const stop = await stopAt(CLASSES, "// method", "-fno-rtti", "-fno-exceptions", ...flags.split(" "));
      assert.equal(stop.name, "io::Uart::read");
      await expectValues({
        "id + uses + opened": "10",
        mode: "io::Mode::Fast",
        "this->name": /"uart"$/,
        "io::Device::made": "1",
        "mode == Mode::Fast": "1",
        "((io::Device *)this)->id": "7",
      });
      assert.equal((await client.ask("evaluate", { expression: "device.id", frameId: 3 })).result, "7");
      const { variables } = await client.ask("variables", (await client.locals()).this);
      assert.deepEqual(
        variables.map(({ name }) => name),
        ["io::Named", "io::Device", "mode"],
      );
      assert.equal(await client.value(variables[1].evaluateName), variables[1].value);
    });
  }
});
