import assert from "node:assert/strict";
import { run } from "../support/chip";

describe("flow tracking", () => {
  it("gives each kind of instruction its code from Table 8-3", () => {
    const codes = [];
    run("nop; beq 1f; b 1f; 1: bl 2f; isync; mtspr CMPA, r0; mtspr CMPG, r0; trap; 2: beqlr; blr", {
      prepare: ({ machine }) => machine.onFlow(({ vf }) => codes.push(vf.toString(2).padStart(3, "0"))),
    });
    assert.equal(codes.join(" "), "001 010 110 110 010 101 101 101 001 100");
  });

  it("shows the fetches that ISCT_SER asks for, one instruction late (8.1.2)", () => {
    const shown = (isctl) => {
      const chip = run(
        `li r3, ${isctl}; b 0f; .balign 16; go: mtspr ICTRL, r3; nop; bl 1f; b end; 1: blr; 0: li r3, 7; b go`,
      );
      const seen = [];
      chip.set("r3", isctl);
      chip.set("pc", chip.at("go"));
      chip.machine.onBusCycle(({ address, write, cycleType, addressType }) => {
        assert.deepEqual([cycleType, addressType], [0b1010, 0b11]);
        seen.push(`${address - chip.at("go")}${write ? " indirect" : ""}`);
      });
      chip.machine.run(Infinity);
      return seen;
    };
    assert.deepEqual([0, 5, 6, 7].map(shown), [["8", "16", "12 indirect"], ["16", "12 indirect"], ["12 indirect"], []]);
  });
});
