import assert from "node:assert/strict";
import { join } from "node:path";
import { lineOf, withAdapterProcess } from "../support/client";
import { compile, GCC, needs, PROGRAMS, scratchFile } from "../support/tools";

const SOURCE = `
volatile int sink;
__attribute__((noinline)) int factorial(int n) {
    if (n < 2) return 1;
    int below = factorial(n - 1);
    sink = below;
    return n * below;
}
int main(void) {
    sink = 1;
    for (int i = 0; i < 100000; i++) sink += i;
    sink = factorial(4);
    sink = factorial(3) + factorial(2);
    sink = 7;
    for (;;) {}
}`;

describe("reverse debugging in compiled C", () => {
  needs(GCC);
  let client;
  withAdapterProcess((started) => (client = started));
  const lineAndCycle = async (stop) => [stop.line, await client.evaluate("$cycles")];

  for (const level of ["-O0", "-Og"])
    it(`steps back through the same lines and cycles as it stepped forward, over calls, loops and recursion (${level})`, async () => {
      const source = scratchFile("back.c", SOURCE);
      await client.launchStopped({ program: compile(source, level) });
      for (const [from, steps] of [
        ["sink = 1", 4],
        ["if (n < 2)", 3],
      ]) {
        await client.breakAt(source, from);
        const forwardStops = [await lineAndCycle(await client.stopAfter("continue"))];
        await client.breakAt(source);
        for (let i = 0; i < steps; i++) forwardStops.push(await lineAndCycle(await client.stopAfter("next")));
        for (const expected of forwardStops.slice(0, -1).reverse())
          assert.deepEqual(await lineAndCycle(await client.stopAfter("stepBack")), expected);
      }
      let stop;
      for (let i = 0; i < 2 && stop?.name !== "main"; i++) stop = await client.stopAfter("stepBack");
      assert.deepEqual([stop.name, stop.line], ["main", lineOf(source, "factorial(4)")]);
    });

  it("steps back through the same lines and cycles over inlined calls", async () => {
    await client.launchStopped({ program: compile(join(PROGRAMS, "values.c"), "-O2") });
    const forwardStops = [await lineAndCycle(await client.runTo("main"))];
    for (let i = 0; i < 6; i++) forwardStops.push(await lineAndCycle(await client.stopAfter("next")));
    for (const expected of forwardStops.slice(0, -1).reverse())
      assert.deepEqual(await lineAndCycle(await client.stopAfter("stepBack")), expected);
  });

  it("stops at a breakpoint inside a call that it steps back over", async () => {
    const source = scratchFile("back.c", SOURCE);
    await client.launchStopped({ program: compile(source) });
    await client.breakAt(source, "sink = 7");
    await client.stopAfter("continue");
    await client.breakAt(source, "sink = below");
    assert.deepEqual([(await client.stopAfter("stepBack")).reason, await client.evaluate("n")], ["breakpoint", "2"]);
  });
});
