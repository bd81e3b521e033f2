import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { ROOT } from "../../scripts/paths";
import { assembleText } from "../support/assembly";
import { fuzzRandom, rounds } from "../support/fuzz";
import { scratchFile } from "../support/tools";

const HELLO = join(ROOT, "examples", "hello", "hello.s");

describe("the assembler's errors", () => {
  const cycle = scratchFile("cycle.s");
  writeFileSync(cycle, `\n.include "${basename(cycle)}"`);

  for (const [text, message, name] of [
    ["nop\nadd r3, r4", /:2:1: error: add takes 3 operands, not 2: add rD, rA, rB/],
    ["li r3, 0x8000", /:1:8: error: 0x8000 is out of range: SIMM of li goes from -32768 to 32767/],
    ["beq far; .space 0x8000; far:", /:1:5: error: out of reach: the target is 32772 bytes away/],
    ["a: nop\na: nop", /:2:1: error: duplicate definition: a is already defined, on line 1/],
    ["fsqrt f1, f2", /:1:1: error: the MPC509 traps on fsqrt/],
    ["add f1, r2, r3", /f1 is a floating-point register, but add needs a general register here/],
    ["addi r3, r3, r4", /r4 is a register, but this needs a number/],
    ["start: b strat", /undefined symbol strat; did you mean "start"/],
    ["b 1f", /there is no label 1: after this/],
    [".byte 1; nop", /not on a word boundary/],
    [".long 1 / 0", /division by zero/],
    ["a = b; b = a; .long a", /is defined in terms of itself/],
    ['.ascii "open', /the string is not closed/],
    ["\n.if 1", /:2:1: error: this has no .endif/],
    ["\n.macro m", /:2:1: error: this has no .endm/],
    [".macro m\n li r3, 1 << 20\n.endm\n m", /:4: error: .*\(in the macro m, line 2\)/],
    [".macro m\n m; m\n.endm\n m", /:4: error: macros and repeats nest more than 100 deep/],
    [".macro m x\n m \\x\\x\\x\n.endm\n m a", /:4: error: the macro's text grows without end/],
    ["\n.rept 1000000000\nnop\n.endr", /:2:1: error: macros and repeats give too many statements/],
    ["\n.space 0x7fffffffffff", /:2:1: error: this is too large/],
    [".fill 1 << 40, 8", /:1:1: error: this is too large/],
    [".org 0xFFF00100", /:1:6: error: .*give the address with --origin/],
    [`.include "${basename(cycle)}"`, /cycle.s:2:1: error: the includes form a cycle: .*cycle.s > .*cycle.s/],
    [`#include "${basename(cycle)}"`, /cycle.s:2:1: error: the includes form a cycle/, "source.S"],
    ['.incbin "/dev/zero"', /cannot find the file/],
    [
      `${Array.from({ length: 40 }, (_, i) => `#define A${i} A${i + 1} A${i + 1}\n`).join("")}A0`,
      /:41:1: error: the macros on this line grow without end/,
      "source.S",
    ],
    ["a: .space 1 - (b - a); b:", /does not converge/],
  ]) {
    it(`say: ${message.source}`, () => assert.throws(() => assembleText(text, { name }), message));
  }

  it("name the file for any fuzzed source, and are never crashes", () => {
    const random = fuzzRandom(6);
    const pieces = (
      readFileSync(HELLO, "utf8") + readFileSync(join(ROOT, "examples", "tasks", "start.S"), "utf8")
    ).match(/\w+|[^]/g);
    const extras = [
      ".macro ",
      ".endm",
      ".rept ",
      ".endr",
      ".if ",
      ".else",
      ".org ",
      ".comm ",
      ".section ",
      ".loc ",
      ".struct ",
      "#define ",
      "#if ",
      "\n#",
      "\\",
      '"',
      "'",
      "(",
      "@",
      "=",
      ";",
    ];
    for (let round = 0; round < rounds(400); round++) {
      const text = pieces
        .map((piece) =>
          random.below(round % 2 ? 30 : 300) ? piece : random.pick([random.pick(pieces), random.pick(extras), ""]),
        )
        .join("");
      try {
        assembleText(text, { name: "source.S" });
      } catch (error) {
        assert.match(error.message, /^\S+source.S(:\d+:|: )/, error.stack);
      }
    }
  });
});
