import assert from "node:assert/strict";
import { withAdapter } from "../support/client";
import { compile, GCC, GXX, needs, scratchFile, tool } from "../support/tools";

describe("the rules of C and C++ in expressions", () => {
  needs(GCC, GXX);
  let client;
  withAdapter((started) => (client = started));
  async function runToMain(name, text, debugFlag = "-g") {
    const object = scratchFile("rules.o");
    tool(GCC, "-mcpu=505", "-fno-pie", "-fno-exceptions", "-w", debugFlag, "-c", scratchFile(name, text), "-o", object);
    await client.launchStopped({ program: compile(object), semihosting: true });
    await client.runTo("main");
  }

  for (const name of ["sizes.c", "sizes.cpp"]) {
    it(`give the compiler's sizes in ${name}`, async () => {
      const operands = ["'a'", "1==1", "!s", "s && s", "+'a'", "(1<2)+1", "1?'a':'b'", "1?'a':1", "1?s:s", "1?1==1:2"];
      const sizes = operands.map((operand) => `sizeof(${operand})`);
      await runToMain(name, `short s; unsigned sizes[] = {${sizes.join()}};\nint main(void) { return 0; }`);
      for (const [i, size] of sizes.entries())
        assert.equal(await client.evaluate(size, 1), await client.evaluate(`sizes[${i}]`, 1), size);
    });
  }

  for (const flag of ["-gstabs", "-gstabs+"]) {
    it(`refuse to pass a class by value with ${flag}`, async () => {
      const text = `struct Box { int n; Box() = default; Box(const Box &other) : n(other.n + 1) {} } box;
        int take(Box copy) { return copy.n; }
        int look(const Box &same) { return same.n + 7; }
        int both(const Box &same, Box copy) { return copy.n; }
        int main() { return take(box); }`;
      await runToMain("copy.cpp", text, flag);
      // Plain stabs have no references, and describe each of these parameters as a pointer.
      const refusal = flag === "-gstabs" ? /cannot be passed as a Box \*/ : /stabs may omit its copy constructor/;
      for (const call of ["take(box)", "both(box, box)"]) await assert.rejects(client.repl(call), refusal);
      assert.match(JSON.stringify(await client.repl(flag === "-gstabs" ? "look(&box)" : "look(box)")), /"7\b/);
    });
  }
});
