import assert from "node:assert/strict";
import { encode, suffixMask } from "../../emulator/spec/encoding";
import { INSTRUCTIONS } from "../../emulator/spec/instructions";
import { OPERANDS } from "../../emulator/spec/operands";
import { disassemble } from "../../server/assembler/disassembler";
import { allForms, MASK, ZERO } from "../../server/assembler/forms";
import { assertLikeGnu, gnu, ours } from "../support/assembly";
import { GCC, needs, seededRandom } from "../support/tools";

/** mt and mf with the name of an SPR that GNU as has no such mnemonic for. */
const OURS_ALONE = /^m[ft](cmp|count|lctrl|ictrl|ecr|der|bar|dpdr|ic[acd]|fpecr|eie|eid|nri)/;
/** GNU as 2.40 takes a minus only on a simplified mnemonic. */
const GNU_REFUSES = /^bc(lr|ctr)?l?a?-$/;

function operandText(random, form, operand) {
  const value = operand.read(random.pick([0, -1, operand.place(1), random.word(), random.word()]));
  const register = (stem) => random.pick([`${value}`, `${stem}${value}`, `%${stem}${value}`]);
  if (operand === MASK)
    return random.pick(["0xff", "0xffffffff", "0x80000000", "0xff0000ff", "0x00ffff00", "-256", "1"]);
  if (form.name === "lswi" && operand === OPERANDS.NB) return 1 + random.below(4);
  if (operand === ZERO || operand === OPERANDS.L) return "0";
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

function accepts(assemble, line) {
  try {
    return assemble(line).toString("hex");
  } catch {
    return "refused";
  }
}

describe("the assembler's instructions, against GNU as", () => {
  needs(GCC);

  it("are the same in every form, with every suffix and hint", () => {
    const random = seededRandom(4);
    const forms = [...allForms().values()]
      .flat()
      .filter(({ name }) => !OURS_ALONE.test(name) && !GNU_REFUSES.test(name));
    const lines = forms.flatMap((form) => {
      const samples = Array.from({ length: 12 }, () => {
        const texts = form.operands.map((operand) => operandText(random, form, operand));
        const joined = texts.map((text, i) =>
          i === 0 ? text : form.operands[i - 1].kind === "displacement" ? `(${text})` : `, ${text}`,
        );
        return `${form.name} ${joined.join("")}`;
      });
      // Chance operands can make an invalid form, which both refuse.
      const valid = samples.filter(
        (line) =>
          !form.instruction.invalidForm ||
          form.name[0] === "b" ||
          accepts((text) => ours(text).bytes, line) !== "refused",
      );
      assert.ok(valid.length > 0, form.name);
      return valid;
    });
    const [mine, theirs] = [ours(lines.join("\n")).bytes, gnu(lines.join("\n"))];
    assert.ok(forms.length > 1000);
    assert.deepEqual(
      lines.filter((_line, i) => mine.readInt32BE(4 * i) !== theirs.readInt32BE(4 * i)).slice(0, 20),
      [],
    );
  });

  it("take and refuse the same values at the ends of their ranges", () => {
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
    const differing = lines.filter((line) => accepts((text) => ours(text).bytes, line) !== accepts(gnu, line));
    assert.deepEqual(differing, []);
  });

  it("take the halves of an address, forward and backward", () =>
    assertLikeGnu(`back: lis r3, data@ha; addi r3, r3, data@l; lis r4, (back+0x8000)@h; ori r4, r4, back@l+0x8000
      lwz r5, data+4@l(r3); lis r6, 0x12348765@ha; li r7, 0x12348765@l; li r8, later; lis r9, later@ha; lwz r3, (8+4)(sp)
      beq+ back; bne- cr1, 1f; bdnz+ 1f; 1: bl back; bcl 20, 31, $+4; later = 0x1234; .data; .space 0x8000; data: .long 0`));

  it("know SPRs by name, in the direction that they are moved", () =>
    assertLikeGnu(
      "mtspr ICTRL, r3; mfspr r4, icCST; mtspr TBL, r3; mftb r3, TBU; mfspr r5, %lr; mtictrl r3; mteie r0; mfecr r3",
      {},
      "mtspr 158, r3; mfspr r4, 560; mttbl r3; mftbu r3; mflr r5; mtspr 158, r3; mtspr 80, r0; mfspr r3, 148",
    ));

  it("let symbols have the names of registers", () =>
    assertLikeGnu(".set r3, 7; .set count, 9; mr r3, count; f1: bl f1; lis 9, r4@ha; fmr 1, 2; r4: .long sp; sp = 5", {
      regnames: false,
    }));
});

describe("the assembler and the disassembler", () => {
  it("make a round trip", () => {
    const random = seededRandom(5);
    const words = Array.from({ length: 30_000 }, () => {
      const instruction = random.pick(INSTRUCTIONS);
      const values = instruction.operands.map((operand) =>
        operand === OPERANDS.L ? 0 : operand.read(random.pick([0, random.word(), random.word()])),
      );
      // The disassembler passes over a later architecture's hint in a spare bit of BO.
      if (instruction.mnemonic === "bc") values[0] = random.pick([0, 1, 2, 4, 5, 8, 10, 12, 13, 16, 17, 18, 20]);
      if (instruction.mnemonic === "bcctr") values[0] |= 4;
      return encode(instruction, values) | (random.word() & suffixMask(instruction));
    });
    const lines = words.map((word) => disassemble(word, 0).replace(/^(b\S*(?<!a[+-]?)\s.*?)(0x\w+)$/, "$1.+$2"));
    const { bytes } = ours(lines.join("\n"));
    assert.deepEqual(lines.filter((_line, i) => bytes.readInt32BE(4 * i) !== words[i]).slice(0, 10), []);
  });
});
