import assert from "node:assert/strict";
import manifest from "../../package.json";
import { LAUNCH_SCHEMA } from "../../server/dap/launch-arguments";
import { withClient } from "../support/client";
import { EXAMPLE } from "../support/tools";

describe("the adapter's view of the chip", () => {
  let client;
  withClient((fresh) => (client = fresh));
  beforeEach(() => client.open({ program: EXAMPLE }));

  it("evaluates expressions", async () => {
    for (const [expression, result] of Object.entries({
      $pc: "0xFFF00100",
      $bmcr: "0x04000000",
      "$Sccr.mf": "2 (crystal x 6)",
      "$SRAMMCR.2CY": "0 (1 clock)",
      $cycles: "0",
      $f1: "0",
      "$MSR,d": "64",
      "1 + 2 * 3 << 1 == 14 && !0": "1",
      "255,x": "0xFF",
      "_start + 4": "0xFFF00104",
      "*$pc": "0x48001F00",
      "1.5 * 3": "4.5",
    })) {
      assert.equal(await client.value(expression), result, expression);
    }
  });

  it("explains a bad expression, and lets no watch assign", async () => {
    for (const [expression, message] of Object.entries({
      $BMCRR: /did you mean "\$BMCR"/,
      r3: /the register is \$r3/,
      "1 / 0": /by zero/,
      "(1": /missing/,
      "*0x40000000": /nothing answers/,
      "$r3 = 1": /unexpected "="/,
    })) {
      await assert.rejects(client.value(expression), message);
    }
  });

  it("edits registers and fields, and clears no flag beside a field", async () => {
    const [{ variablesReference }] = (await client.ask("scopes", { frameId: 1 })).scopes;
    await client.ask("setVariable", { variablesReference, name: "r3", value: "-2" });
    await client.ask("setExpression", { expression: "$f2", value: "0.25" });
    await client.value("$RSR.SW = 0", "repl");
    const { variables } = await client.ask("variables", { variablesReference });
    await client.ask("setVariable", {
      variablesReference: variables.find(({ name }) => name === "msr").variablesReference,
      name: "FP",
      value: "1",
    });
    assert.deepEqual(await Promise.all(["$r3", "$f2", "$RSR", "$MSR"].map((name) => client.value(name))), [
      "0xFFFFFFFE",
      "0.25",
      "0x80000000",
      "0x00002040",
    ]);
    await assert.rejects(client.value("$SCCR.MF = 16", "repl"), /does not fit the 4 bits/);
    await assert.rejects(client.value("$PVR = 1", "repl"), /cannot be written/);
  });

  it("runs an instruction that was written into flash", async () => {
    await client.ask("writeMemory", {
      memoryReference: "0xFFF00100",
      data: Buffer.from("3860002a", "hex").toString("base64"),
    }); // li r3, 42
    await client.move("stepIn", { granularity: "instruction" });
    assert.equal(await client.value("$r3,d"), "42");
  });

  it("says how much of a read is unreadable, and writes all or nothing", async () => {
    const end = { memoryReference: "0xFFFFF000", offset: -2 };
    await assert.rejects(client.ask("writeMemory", { ...end, data: "AQIDBA==" }), /nothing was written/);
    assert.deepEqual(await client.ask("readMemory", { ...end, count: 8 }), {
      address: "0xFFFFEFFE",
      data: "AAA=",
      unreadableBytes: 6,
    });
    assert.equal((await client.ask("writeMemory", { ...end, data: "AQIDBA==", allowPartial: true })).bytesWritten, 2);
  });

  it("counts a gap only as far as the next thing that can be read", async () => {
    // Table 5-1: MEMMAP is 0x20 above SIUMCR, with no register between them.
    assert.equal((await client.ask("readMemory", { memoryReference: "0x8007FC00", count: 64 })).unreadableBytes, 28);
  });

  it("disassembles exactly the rows asked for, padded past the ends of memory", async () => {
    const rows = async (memoryReference) =>
      (await client.ask("disassemble", { memoryReference, instructionOffset: -1, instructionCount: 3 })).instructions;
    const [, entry] = await rows("0xFFF00100");
    assert.deepEqual(
      [entry.instruction, entry.instructionBytes, entry.symbol, entry.location.name],
      ["b       0xfff02000 <reset>", "48 00 1f 00", "_start", "start.S"],
    );
    assert.deepEqual(
      (await rows("0x0")).map(({ address }) => address),
      ["-1", "0x00000000", "0x00000004"],
    );
    assert.deepEqual(
      (await rows("0xFFFFFFFC")).map(({ address }) => address),
      ["0xFFFFFFF8", "0xFFFFFFFC", "-1"],
    );
  });

  it("takes the launch arguments that the manifest offers", () => {
    assert.deepEqual(
      Object.keys(manifest.contributes.debuggers[0].configurationAttributes.launch.properties).sort(),
      Object.keys(LAUNCH_SCHEMA.shape).sort(),
    );
  });
});
