import assert from "node:assert/strict";
import { Fpscr } from "../../emulator/rcpu/fpu/fpscr";
import { INSTRUCTIONS } from "../../emulator/spec/instructions";
import { BY_ADDRESS, BY_READ_SPR, BY_WRITE_SPR } from "../../emulator/spec/registers";
import { FPSCR } from "../../emulator/spec/registers/cpu";
import { boot } from "../support/chip";

const words = (text) => text.trim().split(/\s+/);

describe("the chip's description, compared with the manual,", () => {
  it("has the instructions of Table 3-18, and no others", () => {
    const listed = words(`
      add addc adde addi addic addic. addis addme addze and andc andi. andis. b bc bcctr bclr cmp cmpi cmpl cmpli cntlzw
      crand crandc creqv crnand crnor cror crorc crxor divw divwu eieio eqv extsb extsh fabs fadd fadds fcmpo fcmpu fctiw
      fctiwz fdiv fdivs fmadd fmadds fmr fmsub fmsubs fmul fmuls fnabs fneg fnmadd fnmadds fnmsub fnmsubs frsp fsub fsubs
      icbi isync lbz lbzu lbzux lbzx lfd lfdu lfdux lfdx lfs lfsu lfsux lfsx lha lhau lhaux lhax lhbrx lhz lhzu lhzux lhzx
      lmw lswi lswx lwarx lwbrx lwz lwzu lwzux lwzx mcrf mcrfs mcrxr mfcr mffs mfmsr mfspr mftb mtcrf mtfsb0 mtfsb1 mtfsf
      mtfsfi mtmsr mtspr mulhw mulhwu mulli mullw nand neg nor or orc ori oris rfi rlwimi rlwinm rlwnm sc slw sraw srawi
      srw stb stbu stbux stbx stfd stfdu stfdux stfdx stfiwx stfs stfsu stfsux stfsx sth sthbrx sthu sthux sthx stmw stswi
      stswx stw stwbrx stwcx. stwu stwux stwx subf subfc subfe subfic subfme subfze sync tw twi xor xori xoris`);
    assert.deepEqual(INSTRUCTIONS.map(({ mnemonic }) => mnemonic).sort(), listed.sort());
  });

  it("has the SPRs of Figure 3-3", () => {
    const both =
      words(`1:XER 8:LR 9:CTR 18:DSISR 19:DAR 22:DEC 26:SRR0 27:SRR1 144:CMPA 145:CMPB 146:CMPC 147:CMPD 148:ECR
      149:DER 150:COUNTA 151:COUNTB 152:CMPE 153:CMPF 154:CMPG 155:CMPH 156:LCTRL1 157:LCTRL2 158:ICTRL 159:BAR 272:SPRG0
      273:SPRG1 274:SPRG2 275:SPRG3 287:PVR 560:ICCST 561:ICADR 562:ICDAT 630:DPDR 1022:FPECR`);
    const listing = (table) => [...table].map(([number, { name }]) => `${number}:${name}`).sort();
    assert.deepEqual(listing(BY_READ_SPR), [...both, "268:TBL", "269:TBU"].sort());
    assert.deepEqual(listing(BY_WRITE_SPR), [...both, ...words("80:EIE 81:EID 82:NRI 284:TBL 285:TBU")].sort());
  });

  it("has the registers of Tables 5-1 and 6-1 and section 7.3", () => {
    const listed =
      words(`fc00:SIUMCR fc20:MEMMAP fc24:SPECADDR fc28:SPECMASK fc40:PICSR fc44:PIT fc48:BMCR fc4c:RSR fc50:SCCR
      fc54:SCLSR fc60:DDRM fc64:PMPAR fc68:PORTM fc84:PAPAR fc85:PBPAR fc88:PORTA fc89:PORTB fc98:DDRI fc99:DDRJ fc9a:DDRK
      fc9b:DDRL fc9c:PIPAR fc9d:PJPAR fc9e:PKPAR fc9f:PLPAR fca0:PORTI fca1:PORTJ fca2:PORTK fca3:PORTL fd94:CSOR11 fd9c:CSOR10
      fda4:CSOR9 fdac:CSOR8 fdb4:CSOR7 fdbc:CSOR6 fdc0:CSBAR5 fdc4:CSOR5 fdc8:CSBAR4 fdcc:CSOR4 fdd0:CSBAR3 fdd4:CSOR3
      fdd8:CSBAR2 fddc:CSOR2 fde0:CSBAR1 fde4:CSOR1 fdec:CSOR0 fdf0:CSBTSBBAR fdf4:CSBTSBOR fdf8:CSBTBAR fdfc:CSBTOR
      ef80:PCUMCR efa0:IRQPEND efa4:IRQAND efa8:IRQENABLE efac:PITQIL efc0:SWSR efc4:SWCR efc8:SWR efd0:PQEDGDAT efd4:PQPAR
      f000:SRAMMCR`);
    assert.deepEqual(
      [...BY_ADDRESS].map(([address, { name }]) => `${(address - 0x80070000).toString(16)}:${name}`).sort(),
      listed.sort(),
    );
  });

  const BOTH_PARTS = {
    BMCR: 0x04000000,
    SCCR: 0x04100003,
    PCUMCR: 0x60800000,
    SWCR: 0x02ffffff,
    DER: 0x2002000f,
    RSR: 0x80000000,
    CSOR0: 0x1000,
    CSOR1: 0,
    PAPAR: 0xff,
    PBPAR: 0xff,
    PJPAR: 0x7f,
    PLPAR: 0x3f,
    PMPAR: 0x3f000000,
    ICTRL: 0,
    SIUMCR: 0,
  };
  for (const [part, values] of Object.entries({
    MPC509L3: {
      pc: 0xfff00100,
      MSR: 0x40,
      CSBTBAR: 0xfff00000,
      CSBTOR: 0x9507a001,
      MEMMAP: 0x80c04080,
      "SCLSR.SPLS": 0,
    },
    MPC509L: { pc: 0x100, MSR: 0, CSBTBAR: 0, CSBTOR: 0x95054001, MEMMAP: 0x80c04040, "SCLSR.SPLS": 1 },
  })) {
    it(`resets the ${part} as Table 5-49 says`, () => {
      const chip = boot(undefined, { board: { part } });
      for (const [name, value] of Object.entries({ ...BOTH_PARTS, ...values }))
        assert.equal(chip.get(name), value, name);
    });
  }

  it("gives the FPU the same FPSCR bits as the register table", () => {
    for (const { name, mask } of Object.values(FPSCR.fields)) assert.equal(Fpscr[name], mask, name);
  });
});
