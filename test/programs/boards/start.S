/* Start-up code for the boards of test/support/board-firmware.ts, which defines the macros. */

#define LOAD(reg, value) lis reg, (value)@h; ori reg, reg, (value)@l
#define SET(address, value) LOAD(%r3, address); LOAD(%r4, value); stw %r4, 0(%r3)
#define SWCR    0x8007EFC4
#define CSBTBAR 0x8007FDF8
#define CSBTOR  0x8007FDFC
#define SRAM    0xFFFFE000

        .section .vectors, "ax"
        .globl  _start
        .org    0x100
_start: b       reset
        .org    0x200
1:      b       1b
        .org    0x500
        b       interrupt

        .text
reset:  SET(SWCR, 0)
#ifdef MOVES_TO
        /* The ROM cannot move while it is being run, so four instructions in the SRAM move it. */
        SET(SRAM, 0x90A60000)           /* stw r5, 0(r6) */
        SET(SRAM + 4, 0x90E60004)       /* stw r7, 4(r6) */
        SET(SRAM + 8, 0x4C00012C)       /* isync */
        SET(SRAM + 12, 0x4E800020)      /* blr */
        LOAD(%r5, MOVES_TO)
        LOAD(%r6, CSBTBAR)
        LOAD(%r7, BOOT_OPTIONS)
        LOAD(%r3, moved)
        mtlr    %r3
        ba      SRAM - 0x100000000
moved:
#else
        SET(CSBTOR, BOOT_OPTIONS)
#endif
        CHIP_SELECTS
        LOAD(%r1, RAM + 0x8000)
        LOAD(%r2, _SDA2_BASE_)
        LOAD(%r13, _SDA_BASE_)
        li      %r0, 0
        stwu    %r0, -16(%r1)
        bl      start
halt:   b       halt

/* Sends the next character of `pending`, and turns the UART's interrupt off after the last. */
interrupt:
#ifdef UART_IRQ
        mtsprg  0, %r3
        mtsprg  1, %r4
        mtsprg  2, %r5
        mfcr    %r5
        lis     %r3, pending@ha
        lwz     %r4, pending@l(%r3)
        addi    %r4, %r4, 1
        stw     %r4, pending@l(%r3)
        lbz     %r4, -1(%r4)
        LOAD(%r3, UART + LANE)
        cmpwi   %r4, 0
        bne     1f
        addi    %r3, %r3, SPACING
1:      stb     %r4, 0(%r3)
        mtcr    %r5
        mfsprg  %r5, 2
        mfsprg  %r4, 1
        mfsprg  %r3, 0
#endif
        rfi

        .section .note.GNU-stack, "", @progbits
