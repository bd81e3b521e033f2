import assert from "node:assert/strict";
import { InterruptRequest } from "../../emulator/rcpu/exception-unit";
import { run } from "../support/chip";

const USER = "setmsr 0x7002";
const TIMER_INTERRUPT = "put 0x8007efa8, 0x80000000; put 0x8007fc40, 0x60000001";
const WAIT = "li r3, 200; mtctr r3; 1: bdnz 1b";

/** The built-in assembler refuses instructions that the MPC509 lacks, so those are given as GNU as encodes them. */
const UNIMPLEMENTED = {
  "an all-zero word": ".long 0",
  "fsel f1,f1,f1,f1": ".long 0xfc21086e",
  "fres f1,f1": ".long 0xec200830",
  "dcbz 0,r3": ".long 0x7c001fec",
  "dcbf 0,r3": ".long 0x7c0018ac",
  "tlbie r3": ".long 0x7c001a64",
  "mfsr r3,0": ".long 0x7c6004a6",
  "eciwx r3,0,r3": ".long 0x7c601a6c",
  "a read of the write-only EIE": "mfspr r3,80",
  "a read of TBL's write-only SPR": "mfspr r3,284",
  "a write to TBL's read-only SPR": "mtspr 268,r3",
  "a write to an unimplemented SPR": "mtspr 3,r3",
};

/** Each case is [code, vector, expected SRR1, other expected registers]. SRR0 must point at the label `here`. */
const CASES = {
  "a load that nothing acknowledges": [
    "lis r3, 0x4000; here: lwz r4, 8(r3)",
    0x200,
    0x3002,
    { DAR: 0x40000008, DSISR: 0x83, MSR: 0, "ECR.MCE": 1 },
  ],
  "a fetch that nothing acknowledges": [".set here, 0x1000000; ba here", 0x200, 0x40003002],
  "a periodic interrupt": [`${TIMER_INTERRUPT}; ${WAIT}; setmsr 0xb002; here: nop`, 0x500, 0xb002, { MSR: 0x1000 }],
  "a misaligned lfd": ["li r3, 0x4002; here: lfd f2, 0(r3)", 0x600, 0x3002, { DAR: 0x4002, DSISR: 0x2443 }],
  "a misaligned stmw": ["li r3, 0x4001; here: stmw r30, 0(r3)", 0x600, 0x3002, { DSISR: 0x5fc3 }],
  "a misaligned lwarx": ["li r3, 0x4002; here: lwarx r5, 0, r3", 0x600, 0x3002, { DSISR: 0xa0 }],
  "a misaligned stwcx.": ["li r3, 0x4002; here: stwcx. r5, 0, r3", 0x600, 0x3002, { DSISR: 0x108a0 }],
  "mfmsr in user mode": [`${USER}; here: mfmsr r3`, 0x700, 0x47002, { MSR: 0x1000 }],
  "rfi in user mode": [`${USER}; here: rfi`, 0x700, 0x47002],
  "a supervisor SPR in user mode": [`${USER}; here: mfsrr0 r3`, 0x700, 0x47002],
  "an unimplemented supervisor SPR in user mode": [`${USER}; here: mfspr r3, 1008`, 0x700, 0x47002],
  "a signed trap": ["li r3, -1; here: twlti r3, 0", 0x700, 0x23002],
  "an unsigned trap": ["li r3, -1; li r4, 1; here: twlgt r3, r4", 0x700, 0x23002],
  "FEX unmasked by an FPSCR move": ["setmsr 0x3802; mtfsb1 5; here: mtfsb1 27", 0x700, 0x103802],
  "FEX unmasked by mtmsr": ["mtfsb1 5; mtfsb1 27; li r3, 0x3102; here: mtmsr r3", 0x700, 0x103102],
  "FEX unmasked by rfi": ["mtfsb1 5; mtfsb1 27; setspr 27, 0x3802; here: rfi", 0x700, 0x103802],
  "fmr with the FPU off": ["setmsr 0x1002; here: fmr f1, f2", 0x800, 0x1002],
  "a misaligned lfs with the FPU off": ["setmsr 0x1002; here: lfs f1, 1(0)", 0x800, 0x1002],
  "the decrementer": ["setspr 22, 5; setmsr 0xb002; here: b here", 0x900, 0xb002],
  "a decrementer that software makes negative": [
    "setspr 22, 1000; setspr 22, -5; mtspr 80, r0; here: nop",
    0x900,
    0xb002,
  ],
  "an sc that is not a semihosting call": ["li r0, 2; sc; here: nop", 0xc00, 0x3002],
  "a single step": ["setmsr 0x3402; nop; here: nop", 0xd00, 0x3402],
  "a branch trace": ["setmsr 0x3202; nop; b here; nop; here: nop", 0xd00, 0x3202],
  "a single step of the instruction after an rfi, but not of the rfi": [
    "setspr 26, 1f; setspr 27, 0x3402; setmsr 0x3402; rfi; 1: nop; here: nop",
    0xd00,
    0x3402,
  ],
  "a single-stepped sc, without a trace exception": ["li r0, 2; setmsr 0x3402; sc; here: nop", 0xc00, 0x3402],
  "an enabled invalid operation": [
    "mtfsb1 24; setmsr 0x3802; here: fdiv f1, f2, f2",
    0xe00,
    0x3802,
    { FPSCR: 0xe0200080, f1: 0 },
  ],
  "fsqrt, even with the FPU off": ["setmsr 0x1002; here: .long 0xfc20102c", 0x1000, 0x1002],
  ...Object.fromEntries(Object.entries(UNIMPLEMENTED).map(([name, code]) => [name, [`here: ${code}`, 0x1000, 0x3002]])),
  "a data breakpoint": [
    "setspr 152, 0x4000; setspr 156, 0x80000000; setspr 157, 0x82000002; li r3, 7; stw r3, 0x4004(0); stw r3, 0x4000(0); here: nop",
    0x1c00,
    0x3002,
    { BAR: 0x4000 },
  ],
  "a data breakpoint on a value": [
    "setspr 154, 9; setspr 156, 0x02004000; setspr 157, 0x80400002; li r3, 8; stw r3, 0x4000(0); li r3, 9; stw r3, 0x4000(0); here: nop",
    0x1c00,
    0x3002,
  ],
  "an instruction breakpoint, before an illegal opcode": [
    "setspr 144, here; setspr 158, 0x80080807; nop; here: .long 0",
    0x1d00,
    0x3002,
  ],
  "an instruction breakpoint on the third pass": [
    "setspr 144, here; setspr 150, 0x30001; setspr 158, 0x80080007; here: addi r5, r5, 1; b here",
    0x1d00,
    0x3002,
    { r5: 2 },
  ],
  "an external interrupt, before the decrementer": [
    `setspr 22, 0; ${TIMER_INTERRUPT}; ${WAIT}; setmsr 0xb002; here: nop`,
    0x500,
    0xb002,
  ],
  "an sc with MSR[IP] set": ["setmsr 0x3042; sc; here: nop", 0xfff00c00, 0x3042, { MSR: 0x1040 }],
  "an sc with MSR[ILE] set": ["setmsr 0x13002; sc; here: nop", 0xc00, 0x3002, { "MSR.LE": 1 }],
};

describe("the exception unit", () => {
  for (const [name, [code, vector, srr1, others = {}]] of Object.entries(CASES)) {
    it(`takes 0x${vector.toString(16)} for ${name}`, () => {
      const chip = run(code);
      assert.equal(chip.vector, vector);
      for (const [register, value] of Object.entries({ SRR0: chip.at("here"), SRR1: srr1, ...others }))
        assert.equal(chip.get(register), value, register);
    });
  }

  it("takes asynchronous requests in order of priority", () => {
    const { machine, get, set } = run("");
    for (const request of [
      InterruptRequest.Decrementer,
      InterruptRequest.MaskableBreakpoint,
      InterruptRequest.NonMaskableBreakpoint,
    ])
      machine.cpu.exceptions.request(request);
    const taken = (msr) => {
      set("MSR", msr);
      return machine.step() === "interrupt" && get("pc");
    };
    assert.deepEqual(
      [taken(0), taken(0), taken(0x8002), taken(2), taken(0x8002)],
      [0x1f00, false, 0x1e00, false, 0x900],
    );
  });

  it("masks hardware breakpoints while MSR[RI] is clear", () => {
    assert.equal(run("setspr 144, 1f; mtspr 82, r0; setspr 158, 0x80080807; 1: nop").vector, undefined);
  });

  it("checkstops on a bus error while MSR[ME] is clear, as Table 8-17 says", () => {
    const chip = run("setmsr 0; lis r3, 0x4000; here: stw r3, 0(r3)");
    assert.equal(chip.stop.report.kind, "checkstop");
    assert.equal(chip.stop.report.pc, chip.at("here"));
    assert.equal(chip.get("ECR"), 0x20000000);
    assert.equal(chip.machine.run(Infinity), chip.stop);
  });

  it("leaves the registers of a faulting load alone", () => {
    const chip = run("lis r3, 0x4000; li r4, 7; lwzu r4, 8(r3)");
    assert.deepEqual([chip.get("r3"), chip.get("r4")], [0x40000000, 7]);
  });

  it("sets EE and RI as Table 3-15 says", () => {
    const chip = run("mtspr 80, r0; mfmsr r3; mtspr 81, r0; mfmsr r4; mtspr 82, r0; mfmsr r5");
    assert.deepEqual(["r3", "r4", "r5"].map(chip.get), [0xb002, 0x3002, 0x3000]);
  });

  it("clears ECR when firmware reads it, and not when the debugger does", () => {
    const chip = run("");
    chip.machine.cpu.exceptions.request(InterruptRequest.NonMaskableBreakpoint);
    chip.machine.step();
    assert.deepEqual([chip.get("ECR"), chip.get("ECR")], [1, 1]);
    chip.machine.space.poke(0x1f00, Buffer.from("7c7422a6", "hex")); // mfspr r3, 148
    chip.machine.step();
    assert.deepEqual([chip.get("r3"), chip.get("ECR")], [1, 0]);
  });
});
