import assert from "node:assert/strict";
import { XMLParser, XMLValidator } from "fast-xml-parser";
import { assembleText, assembleTextWithGnu } from "../support/assembly";
import { GCC, mpc509, needs, scratchFile, tool } from "../support/tools";

describe("mpc509 export", () => {
  const exported = (format) => mpc509(["export", format]).stdout;

  it("writes big-endian SVD with the manual's addresses, fields and reset values", () => {
    const text = exported("svd");
    assert.equal(XMLValidator.validate(text), true);
    const { device } = new XMLParser().parse(text);
    const siu = device.peripherals.peripheral.find(({ name }) => name === "SIU");
    const { addressOffset, resetValue, fields } = siu.registers.register.find(({ name }) => name === "SCCR");
    const { bitOffset, bitWidth } = fields.field.find(({ name }) => name === "MF");
    assert.deepEqual(
      [device.cpu.endian, siu.baseAddress + addressOffset, resetValue, bitOffset, bitWidth],
      ["big", 0x8007fc50, 0x04100003, 19, 4],
    );
    assert.deepEqual(text.match(/<name>(?![A-Za-z_]\w*<).*/g), null);
  });

  describe("for the GNU tools", () => {
    needs(GCC);

    it("writes a C header that GCC compiles without warnings", () => {
      const checks =
        "SWCR_ADDRESS == 0x8007EFC4 && SPR_ICTRL == 158 && SCCR_MF_MASK == 0x00780000 && sizeof PORTL == 1 && SPR_TBL_WRITE == 284";
      const source = scratchFile(
        "check.c",
        `${exported("c")}\n_Static_assert(${checks}, "");\nvoid f(void) { BMCR |= BMCR_BME_MASK; }`,
      );
      assert.match(tool(GCC, "-Wall", "-Wextra", "-Werror", "-O2", "-S", "-o-", source), /0x8007/);
    });

    it("writes an include file that GNU as and the built-in assembler accept", () => {
      const text = `${exported("asm")}\nlis 3, SCCR@ha; lwz 4, SCCR@l(3); andi. 4, 4, SCCR_RFD_MASK; mtspr ICTRL, 4\n`;
      assert.deepEqual(assembleText(text).bytes, assembleTextWithGnu(text, { regnames: false }));
      assert.equal(assembleTextWithGnu(text).toString("hex"), "3c6080088083fc507084000f7c9e23a6");
    });
  });
});
