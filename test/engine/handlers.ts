import { snippet } from "../support/chip";

/** Adds handlers to `code`. The PIT's counts ticks in RAM, the SRAM and r20; the others skip the faulting instruction. */
export const withHandlers = (period, code) =>
  snippet(
    `b begin
    .irp vector, 0x200, 0x600, 0x700, 0x1000
    .org \\vector; mtsprg 0, r3; mfsrr0 r3; addi r3, r3, 4; mtsrr0 r3; mfsprg r3, 0; rfi
    .if \\vector == 0x200
    .org 0x500; mtsprg 0, r3; mtsprg 1, r4; mfxer r3; mtsprg 2, r3; mfsrr0 r21; mfsrr1 r22
    set r3, PICSR; lhz r4, 0(r3); andi. r19, r4, 0xfffe; sth r19, 0(r3)
    addic r20, r20, 1; stw r20, 0x7000(0); stw r20, -0x2000(0)
    mtsrr0 r21; mtsrr1 r22; mfsprg r3, 2; mtxer r3; mfsprg r4, 1; mfsprg r3, 0; rfi
    .endif
    .endr
    begin: lis r1, 8; put IRQENABLE, 0x80000000; put PICSR, 0x60000000 + ${period}; setmsr 0xB002
    ${code}`,
    0,
  );
