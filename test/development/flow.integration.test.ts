import assert from "node:assert/strict";
import { join } from "node:path";
import { readProgram } from "../../server/program/program";
import { boot } from "../support/chip";
import { binutil, compile, GCC, needs, PROGRAMS } from "../support/tools";

describe("flow tracking", () => {
  needs(GCC);

  it("lets a tool reconstruct a compiled program's path from VF, the marked addresses and objdump's listing", () => {
    const elf = compile(join(PROGRAMS, "mixed.c"), "-O2");
    const listing = binutil("objdump", "-d", elf).matchAll(/^ +(\w+):\t.*\tb\S* +(?:\S+,)?([\da-f]+) </gm);
    const targets = new Map([...listing].map(([, from, to]) => [parseInt(from, 16), parseInt(to, 16)]));
    const [traced, stepped] = [boot(readProgram(elf)), boot(readProgram(elf))];
    const [codes, marked] = [[], []];
    traced.set("ICTRL", 6);
    traced.machine.onFlow(({ vf }) => codes.push(vf));
    traced.machine.onBusCycle(({ address, addressType, show, write, cycleType }) => {
      if (addressType & 1 && (show ? write : cycleType === 1)) marked.push(address);
    });
    traced.machine.run(20_000);

    let pc = marked.shift();
    assert.ok(codes.length > 5000 && codes.includes(0b101));
    for (const vf of codes) {
      assert.equal(pc, stepped.get("pc"));
      stepped.machine.step();
      pc = vf === 0b110 ? targets.get(pc) : vf === 0b101 || vf === 0b100 ? marked.shift() : pc + 4;
    }
  });
});
