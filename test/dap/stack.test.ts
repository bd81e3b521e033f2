import assert from "node:assert/strict";
import { lineOf, withAdapter } from "../support/client";
import { assemblyLaunch, BLINK_BOARD, BLINK_MAIN, TASKS_MAIN } from "../support/launch";
import { EXAMPLE, STRAY, TASKS } from "../support/tools";

describe("the call stack", () => {
  let client;
  withAdapter((started) => (client = started));

  it("lists each caller at the line of its call, and ends at main", async () => {
    await client.launchStopped({ program: EXAMPLE });
    await client.runTo("show");
    await client.runTo("print");
    const { stackFrames, totalFrames } = await client.request("stackTrace");
    assert.deepEqual(
      stackFrames.map(({ name, source, line }) => [name, source.path, line]),
      [
        ["print", BLINK_BOARD, lineOf(BLINK_BOARD, "for (; *text")],
        ["show", BLINK_BOARD, lineOf(BLINK_BOARD, "unsigned bit = 0x20")],
        ["main", BLINK_MAIN, lineOf(BLINK_MAIN, "show(pattern)")],
      ],
    );
    assert.equal(totalFrames, 3);
  });

  it("is right at every instruction of a function, prologue and epilogue included", async () => {
    await client.launchStopped({ program: STRAY });
    await client.runTo("*&record");
    let instructions = 0;
    do {
      assert.deepEqual(await client.frameNames(), ["record", "main"]);
      assert.ok(++instructions < 50);
    } while ((await client.stopAfter("stepIn", { granularity: "instruction" })).name === "record");
    assert.ok(instructions > 10);
  });

  it("unwinds assembly that has no call frame information", async () => {
    const caller = (name, callee) => `${name}: stwu r1, -16(r1); mflr r0; stw r0, 20(r1); bl ${callee}
      lwz r0, 20(r1); mtlr r0; addi r1, r1, 16; blr`;
    await client.launchStopped(
      assemblyLaunch(`bl outer; b .; ${caller("outer", "inner")}; ${caller("inner", "leaf")}; leaf: blr`),
    );
    await client.runTo("leaf");
    assert.deepEqual(
      (await client.frameNames()).map((name) => name.replace(/\+.*/, "")),
      ["leaf", "inner", "outer", "_start"],
    );
  });

  it("gives an outer frame the registers that its callee saved", async () => {
    await client.launchStopped({ program: EXAMPLE });
    await client.runTo("main");
    const inMain = [await client.evaluate("$r1"), await client.evaluate("$r31")];
    await client.runTo("show");
    assert.notEqual(await client.evaluate("$r31"), inMain[1]);
    assert.deepEqual([await client.evaluate("$r1", 2), await client.evaluate("$r31", 2)], inMain);
  });

  it("continues through an exception handler into the interrupted code, with its variables", async () => {
    await client.launchStopped({ program: EXAMPLE });
    await client.runTo("decrementer");
    for (let i = 0; i < 4; i++) await client.stopAfter("next");
    const names = await client.frameNames();
    assert.deepEqual([...names.slice(0, 2), names.at(-1)], ["decrementer", "<decrementer exception>", "main"]);
    assert.equal((await client.request("evaluate", { expression: "step", frameId: names.length })).result, "0");
    const page = await client.request("stackTrace", { startFrame: 1, levels: 1 });
    assert.deepEqual([page.stackFrames.map(({ id }) => id), page.totalFrames], [[2], undefined]);
    assert.equal((await client.stopAfter("stepOut")).name, names[2]);
  });

  it("shows the interrupted task under a handler that switches tasks", async () => {
    await client.launchStopped({ program: TASKS });
    await client.breakAt(TASKS_MAIN, "milliseconds++");
    const tasks = new Set();
    for (let i = 0; i < 30; i++) {
      await client.stopAfter("continue");
      const names = await client.frameNames();
      assert.deepEqual(names.slice(0, 3), ["on_interrupt", "interrupt", "<external interrupt>"]);
      tasks.add(names.at(-1));
    }
    assert.equal(tasks.size, 2, [...tasks].join());
  });

  it("rejects a frame id beyond its depth", async () => {
    await client.launchStopped({ program: EXAMPLE });
    await assert.rejects(client.evaluate("1", 9), /no frame 9/);
  });
});
