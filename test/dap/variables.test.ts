import assert from "node:assert/strict";
import { withAdapter } from "../support/client";
import { STRAY, TASKS } from "../support/tools";

// Expected values follow from the examples' sources.
describe("variables", () => {
  let client;
  withAdapter((started) => (client = started));

  // The third call of record() in the stray example. read_sensor() has returned 500017, 500034 and 500051.
  beforeEach(async () => {
    await client.launchStopped({ program: STRAY });
    for (let call = 0; call < 3; call++) await client.runTo("record");
  });

  it("are grouped into locals, the file's statics, and globals", async () => {
    const names = async (scope) => Object.keys(await client.variablesIn(scope));
    assert.deepEqual(
      [await names("Locals"), await names("Statics"), await names("Globals")],
      [["sample"], ["logger", "next"], ["ticks"]],
    );
  });

  it("show their values and types", async () => {
    const { sample } = await client.variablesIn("Locals");
    const { logger, next } = await client.variablesIn("Statics");
    assert.deepEqual([sample.value, sample.type, next.type], ["500051", "unsigned int", "unsigned int *"]);
    assert.equal(logger.value, "{samples = {500017, 500034, 0, 0, 0, 0, 0, 0}, pause = 1000}");
  });

  it("expand into members and pages of elements, each with an expression that names it", async () => {
    const members = await client.childrenOf((await client.variablesIn("Statics")).logger);
    assert.deepEqual(Object.keys(members), ["samples", "pause"]);
    const { variablesReference, indexedVariables } = members.samples;
    const { variables } = await client.request("variables", {
      variablesReference,
      filter: "indexed",
      start: 1,
      count: 2,
    });
    assert.deepEqual(
      [indexedVariables, ...variables.map(({ name, value }) => `${name} ${value}`)],
      [8, "[1] 500034", "[2] 0"],
    );
    assert.equal(await client.evaluate(variables[0].evaluateName), "500034");
  });

  it("have a memory reference, which for a pointer is its target", async () => {
    const { next } = await client.variablesIn("Statics");
    const { data } = await client.request("readMemory", {
      memoryReference: next.memoryReference,
      offset: -4,
      count: 4,
    });
    assert.equal(Buffer.from(data, "base64").readUInt32BE(), 500034);
  });

  it("can be edited, and the program sees the new value", async () => {
    const [{ variablesReference }] = (await client.request("scopes", { frameId: 1 })).scopes;
    assert.equal(
      (await client.request("setVariable", { variablesReference, name: "sample", value: "6 * 7" })).value,
      "42",
    );
    await client.stopAfter("next");
    assert.equal(await client.evaluate("logger.samples[2]"), "42");
  });

  it("include the return value after a step out", async () => {
    await client.runTo("read_sensor");
    await client.stopAfter("stepOut");
    assert.equal((await client.variablesIn("Locals"))["read_sensor returned"].value, "500068");
  });

  it("toggle to hex one at a time, or all together", async () => {
    await client.request("mpc509/toggleHex", { expression: "logger.pause" });
    await client.assertValues({ "logger.pause": "0x3E8", sample: "500051" });
    await client.request("mpc509/toggleHex");
    await client.assertValues({ "logger.pause": "0x3E8", sample: "0x7A153" });
  });

  it("have references that expire when the chip moves", async () => {
    const { logger } = await client.variablesIn("Statics");
    await client.stopAfter("next");
    await assert.rejects(client.childrenOf(logger), /no variable reference/);
  });
});

describe("expressions", () => {
  let client;
  withAdapter((started) => (client = started));

  // The first interrupt of the tasks example. main() has prepared the second task's frame, which `waiting` points to.
  beforeEach(async () => {
    await client.launchStopped({ program: TASKS });
    await client.runTo("on_interrupt");
  });

  for (const [behaviour, expected] of Object.entries({
    "follow pointers to members and elements": {
      "waiting->srr1,x": "0x8042",
      "(*waiting).r2_to_r31[29]": "0",
      "waiting[0].srr0 == (unsigned)blink": "1",
      "*&waiting->srr1@2,x": "{0x8042, 0x0}",
    },
    "scale pointer arithmetic by the size of the target": {
      "(unsigned *)(waiting + 1) - second_stack": "1020",
      "(char *)&waiting->cr - (char *)waiting": "132",
    },
    "give the sizes of types and variables": {
      "sizeof(struct frame)": "160",
      "sizeof second_stack / sizeof *second_stack": "1024",
      "sizeof(long long) + sizeof(char *)": "12",
    },
    "convert integers as C does": {
      "-1 < 1u": "0",
      "milliseconds - 1": "4294967295",
      "(short)0x18000": "-32768",
      "1LL << 40": "1099511627776",
      "-7 / 2": "-3",
      "-7 % 2": "-1",
    },
    "mix integers and floating point as C does": { "(float)1 / 4 + 7 / 2": "3.25", "(int)-2.75": "-2" },
    "short-circuit, so that the other operand is not read": {
      "0 && *(int *)0x40000000": "0",
      "1 || *(int *)0x40000000": "1",
      "waiting ? 'y' : *(char *)0x40000000": /^121\b/,
    },
    "find a static variable by its file, and name the function at an address": {
      "'main.c'::milliseconds": "0",
      "&feed_watchdog": /<feed_watchdog>$/,
    },
  }))
    it(behaviour, () => client.assertValues(expected));

  it("assign only in the Debug Console", async () => {
    await assert.rejects(client.evaluate("milliseconds = 5"), /unexpected "="/);
    await client.repl("milliseconds = 5");
    await client.repl("milliseconds <<= 2");
    assert.equal(await client.evaluate("milliseconds"), "20");
  });

  it("explain errors, and suggest a similar name", async () => {
    for (const [expression, message] of Object.entries({
      "waiting->ssr0": /struct frame has no member named ssr0; did you mean "srr0"/,
      runing: /did you mean "running"/,
      "put(1)": /cannot call a function/,
      "'\\X41'": /'\\X41'/,
      "(widget *)0": /no type is named widget/,
    }))
      await assert.rejects(client.evaluate(expression), message);
  });

  it("are completed with variables, members and register fields", async () => {
    for (const [text, labels] of Object.entries({
      "1 + runn": ["running"],
      "waiting->sr": ["srr0", "srr1"],
      "$SCCR.RF": ["RFD"],
    })) {
      const { targets } = await client.request("completions", { text, column: text.length + 1 });
      assert.deepEqual(
        targets.map(({ label }) => label),
        labels,
      );
    }
  });

  it("show a char pointer as a string", async () => {
    await client.stopAfter("restart");
    await client.runTo("print");
    await client.assertValues({
      text: /^0x[\dA-F]{8} "Two tasks are running\. Type to see an echo\.\\n"$/,
      "text[1]": "119 'w'",
    });
  });
});
