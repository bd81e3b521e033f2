import assert from "node:assert/strict";
import fc from "fast-check";
import { OPERANDS } from "../../emulator/spec/operands";
import { allForms, MASK_OPERAND, ZERO_OPERAND } from "../../server/assembler/forms";
import { assembleText, assembleTextWithGnu, hexWords } from "../support/assembly";
import { GCC, needs, seededRandom } from "../support/tools";

/** Simplified mnemonics for the MPC509's own SPRs, such as mtictrl, which GNU as lacks. */
const UNKNOWN_TO_GNU = /^m[ft](cmp|count|lctrl|ictrl|ecr|der|bar|dpdr|ic[acd]|fpecr|eie|eid|nri)/;
/** GNU as 2.40 takes a minus only on a simplified mnemonic. */
const GNU_REFUSES = /^bc(lr|ctr)?l?a?-$/;

function operandText(random, form, operand) {
  const value = operand.read(random.pick([0, -1, operand.place(1), random.word(), random.word()]));
  const register = (stem) => random.pick([`${value}`, `${stem}${value}`, `%${stem}${value}`]);
  if (operand === MASK_OPERAND)
    return random.pick(["0xff", "0xffffffff", "0x80000000", "0xff0000ff", "0x00ffff00", "-256", "1"]);
  if (form.name === "lswi" && operand === OPERANDS.NB) return 1 + random.below(4);
  if (operand === ZERO_OPERAND || operand === OPERANDS.L) return "0";
  if (operand === OPERANDS.BO) return random.pick(form.hint ? [4, 12] : [4, 5, 12, 13, 20]);
  if (form.instruction.mnemonic === "mftb" && operand.kind === "spr") return 268 + (value & 1);
  if (operand.kind === "cr-bit")
    return random.pick([value, `4*cr${value >> 2}+${["lt", "gt", "eq", "so"][value & 3]}`]);
  if (operand.kind === "target") return form.suffixes.includes("a") ? value : `.+${value}`;
  if (operand.kind === "spr") return random.pick([1, 8, 9, 22, 158, 272, 560]);
  if (form.name.startsWith("subi") && operand === OPERANDS.SIMM) return -value;
  return (
    { gpr: register("r"), "gpr-or-zero": register("r"), fpr: register("f"), "cr-field": register("cr") }[
      operand.kind
    ] ?? value
  );
}

function tryAssemble(assemble, line) {
  try {
    return assemble(line).toString("hex");
  } catch {
    return "refused";
  }
}

describe("the assembler, compared with GNU as,", () => {
  needs(GCC);

  it("encodes every instruction form identically, with every suffix and hint", () => {
    const random = seededRandom(4);
    const forms = [...allForms().values()]
      .flat()
      .filter(({ name }) => !UNKNOWN_TO_GNU.test(name) && !GNU_REFUSES.test(name));
    const lines = forms.flatMap((form) => {
      const samples = Array.from({ length: 12 }, () => {
        const texts = form.operands.map((operand) => operandText(random, form, operand));
        const joined = texts.map((text, i) =>
          i === 0 ? text : form.operands[i - 1].kind === "displacement" ? `(${text})` : `, ${text}`,
        );
        return `${form.name} ${joined.join("")}`;
      });
      // Random operands can make an invalid form, which both assemblers refuse.
      const valid = samples.filter(
        (line) =>
          !form.instruction.invalidForm ||
          form.name[0] === "b" ||
          tryAssemble((text) => assembleText(text).bytes, line) !== "refused",
      );
      assert.ok(valid.length > 0, form.name);
      return valid;
    });
    const [actual, expected] = [assembleText(lines.join("\n")).bytes, assembleTextWithGnu(lines.join("\n"))];
    assert.ok(forms.length > 1000);
    assert.deepEqual(
      lines.filter((_line, i) => actual.readInt32BE(4 * i) !== expected.readInt32BE(4 * i)).slice(0, 20),
      [],
    );
  });

  it("accepts and refuses the same operands at the ends of their ranges", () => {
    const ends = [-0x8001, -0x8000, 0x7fff, 0x8000, 0xffff, 0x10000, 0xffff8000];
    const lines = ["li r3,", "lis r3,", "ori r3, r3,", "cmplwi r3,", "subi r3, r3,", "subis r3, r3,"].flatMap((start) =>
      ends.map((value) => `${start} ${value}`),
    );
    lines.push(
      "slwi r3, r3, 32",
      "extlwi r3, r3, 32, 0",
      "add r3, r3, 32",
      "lwzu r3, 0(r3)",
      "lmw r3, 0(r4)",
      "rlwinm r3, r3, 0, 0x0f0f",
      "beq .+0x8000",
      "beq .-0x8000",
      "b .+2",
    );
    const differing = lines.filter(
      (line) => tryAssemble((text) => assembleText(text).bytes, line) !== tryAssemble(assembleTextWithGnu, line),
    );
    assert.deepEqual(differing, []);
  });

  it("evaluates random expressions identically", () => {
    const { expression } = fc.letrec((tie) => ({
      expression: fc.oneof(
        { maxDepth: 4 },
        fc.oneof(fc.nat(9), fc.nat(0xffffffff)).map(String),
        fc.tuple(fc.constantFrom("-", "~", "!"), tie("expression")).map(([sign, inner]) => `${sign}(${inner})`),
        fc
          .tuple(
            tie("expression"),
            fc.constantFrom(..."+ - * & | ^ == != <> < > <= >= && ||".split(" ")),
            tie("expression"),
          )
          .map((parts) => parts.join(" ")),
        fc
          .tuple(tie("expression"), fc.constantFrom("/", "%", "<<", ">>"), fc.integer({ min: 1, max: 40 }))
          .map((parts) => parts.join(" ")),
      ),
    }));
    const source = fc
      .sample(expression, { seed: 509, numRuns: 3000 })
      .map((text) => `.quad ${text}\n`)
      .join("");
    assert.deepEqual(hexWords(assembleText(source).bytes), hexWords(assembleTextWithGnu(source)));
  });
});
