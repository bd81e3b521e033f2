import assert from "node:assert/strict";
import { join } from "node:path";
import { withAdapter } from "../support/client";
import { compile, GCC, GXX, needs, PROGRAMS, scratchFile, tool } from "../support/tools";

const [STORAGE, OBJECTS, MEANINGS] = ["storage.c", "objects.cpp", "meanings.cpp"].map((name) =>
  join(PROGRAMS, "types", name),
);

const programs = new Map();
function compileOnce(source, flags) {
  const key = `${source} ${flags}`;
  if (!programs.has(key)) programs.set(key, compile(source, ...flags.split(" ")));
  return programs.get(key);
}

describe("types and locations", () => {
  needs(GCC, GXX, "clang");
  let client;
  withAdapter((started) => (client = started));

  async function stopAt(program, source, marker) {
    await client.launchStopped({ program, semihosting: true });
    await client.breakAt(source, marker);
    await client.stopAfter("continue");
  }
  const refuses = (expression, message) => assert.rejects(client.evaluate(expression), message, expression);

  for (const flags of ["-O0", "-O1 -gdwarf-2 -msvr4-struct-return", "-Og -flto -DLTO"]) {
    describe(`in C, built with ${flags}`, () => {
      beforeEach(() => stopAt(compileOnce(STORAGE, flags), STORAGE, "// rows"));

      it("reads and edits a little-endian struct and a global register variable", async () => {
        await client.assertValues({
          "header.length": "18",
          "header.low": "5",
          "header.wide": "300",
          "header.negative": "-1000",
          "header.flag + 0": "1",
          "header.samples": "{258, -3}",
          "header.gain": "1.5",
          "header.stamp,x": "0x102030405060708",
          "header.mode": "BUSY",
          "*header.link": "42",
          "header.phase": "{real = 1, imaginary = 2}",
          pinned: "77",
        });
        assert.equal((await client.variablesIn("Globals")).pinned.value, "77");
        const edits = {
          length: "0x1234",
          wide: "257",
          negative: "-2",
          "samples[1]": "513",
          gain: "-2.5",
          mode: "IDLE",
        };
        for (const [member, value] of Object.entries(edits)) await client.repl(`header.${member} = ${value}`);
        await client.repl("pinned = 9");
        const [{ body }] = await Promise.all([client.waitForEvent("exited"), client.request("continue")]);
        assert.equal(body.exitCode, 127);
      });

      it("steps a pointer to variable-length rows by a whole row", () =>
        client.assertValues({
          "rows[1][2]": "6",
          "*(rows + 1)": "{4, 5, 6}",
          "sizeof *rows": "12",
          "corner::columns": "3",
        }));

      it("shows a returned struct, and refuses what has no known place", async () => {
        const expected = {
          make_three: /^\{a = 1 .*, b = 2 .*, c = 3 .*\}$/,
          make_six: /^\{a = 4, b = 5, c = 6\}$/,
          make_large: /^\{a = 7, b = 8, c = 9\}$/,
          make_complex: /does not say where this is returned/,
        };
        for (const [name, value] of Object.entries(expected)) {
          await client.runTo(name);
          await client.stopAfter("stepOut");
          assert.match((await client.variablesIn("Locals"))[`${name} returned`].value, value);
        }
      });
    });
  }

  it("shows vectors and complex numbers, and refuses a value or a size that cannot be known", async () => {
    await stopAt(compileOnce(STORAGE, "-O0"), STORAGE, "// rows");
    await client.assertValues({
      lanes: "{1, 2, 3, -4}",
      gaussian: "{real = 3, imaginary = -4}",
      rotation: "{real = 0.5, imaginary = 2}",
      "sizeof price": "4",
      "sizeof(sized)": "12",
      "sizeof &sized": "4",
    });
    await refuses("price", /encoding 0x0F, which is not supported/);
    await refuses("per_thread", /DW_OP_form_tls_address/);
    await refuses("sizeof label", /label has no type/);
    await refuses("sizeof unsized", /size of char \[\] is not known/);
    for (const expression of ["sizeof *handle", "handle + 1", "handle[1]"])
      await refuses(expression, /size of struct opaque is not known/);
  });

  it("does not look for names in a C variable that is called this", async () => {
    const text = `int count = 1; struct list { int count; } list = {2};
      int total(struct list *this) {
        return count + this->count; // sum
      }
      int main(void) { return total(&list); }`;
    const source = scratchFile("this.c", text);
    await stopAt(compile(source), source, "// sum");
    await client.assertValues({ count: "1", "this->count": "2" });
  });

  const CPP_BUILDS = {
    GCC: (source) => compile(source, "-fno-rtti", "-fno-exceptions"),
    Clang(source) {
      const object = scratchFile("objects.o");
      const flags = "--target=powerpc-linux-gnu -mcpu=603e -fno-addrsig -fno-pie -fno-rtti -fno-exceptions -g -c";
      tool("clang", ...flags.split(" "), source, "-o", object);
      return compile(object);
    },
  };
  for (const [compiler, build] of Object.entries(CPP_BUILDS)) {
    it(`casts, finds the dynamic type and follows C++'s scopes, with ${compiler}`, async () => {
      await stopAt(build(OBJECTS), OBJECTS, "// objects");
      await client.assertValues({
        "sizeof(Port)": "20",
        "((Port *)sink)->baud": "9600",
        "((const Serial *)sink)->in": "1",
        "((Port &)*sink).baud": "9600",
        "((const Sink *)&port)->clash": "20",
        "(Port *)none": "0x00000000",
        "((Both *)diamond)->both": "7",
        "((Right *)diamond)->right": "6",
        "((Device *)&both)->irq": "4",
        "both.irq": "4",
        "device->depth": "64",
        "reference.depth": "16",
        field: "&Port::baud",
        no_field: "nullptr",
        method: /^\{__pfn = 0x\w+ <Derived::read>, __delta = 0\}$/,
      });
      await refuses("port.clash", /cast to Source or Sink/);
      await refuses("(Shared *)plain", /Plain is a virtual or repeated base of Shared/);
      await refuses(
        "overloaded",
        /several functions are named overloaded: write '_Z10overloaded.' or '_Z10overloaded.'/,
      );

      const locals = await client.variablesIn("Locals");
      const wholeObjects = { device: "[io::Uart<64>]", reference: "[io::Uart<16>]", diamond: "[Both]" };
      for (const [name, row] of Object.entries(wholeObjects)) {
        const whole = (await client.childrenOf(locals[name]))[row];
        assert.equal(await client.evaluate(whole.evaluateName), whole.value);
        const base = Object.values(await client.childrenOf(whole))[0];
        assert.ok(!(row in (await client.childrenOf(base))), "a base class does not lead back to the whole object");
      }
      assert.ok(Object.keys(await client.childrenOf(locals.exact)).every((name) => !name.startsWith("[")));

      await client.breakAt(OBJECTS, "// scopes");
      await client.stopAfter("continue");
      await client.assertValues({ level: "300", "::level": "100", limit: "400", depth: "201", "alias::depth": "301" });
    });

    it(`gives names and operators the compiler's meaning, in a method and a lambda, with ${compiler}`, async () => {
      await stopAt(build(MEANINGS), MEANINGS, "// method");
      const inBoth = { hidden: "30", "this->hidden": "30", "mode + 0": "31", outer: "40", own: "32", kept: "50" };
      await client.assertValues({
        ...inBoth,
        "derived.shared": "21",
        "second == &derived": "1",
        "&derived != second": "0",
        "(own ? 1 : 2.0) / 2": "0.5",
        "(own ? -1 : sizeof own) > 0": "1",
        "own ? own : 1 / 0": "32",
        "1[table]": "8",
        'tag == "RIFF"': "1",
        'tag == "RIF"': "0",
        'tag == "RIFFWAVE"': "0",
        "handle.own": "60",
      });
      await refuses("handle->own", /operator-> of Handle is not called/);
      await client.repl("own ? 0 : (table[1] = 9)");
      await client.repl("second = this");
      await client.request("setExpression", { expression: "flag", value: "2" });
      await client.assertValues({ "table[1]": "8", "second->hidden": "20", "flag + 0": "1" });

      await client.breakAt(MEANINGS, "// lambda");
      await client.stopAfter("continue");
      await client.assertValues({ ...inBoth, copied: "52", "sizeof(Unit)": "8" });
      await refuses("uncaptured", /belongs to the enclosing function/);
    });
  }
});
