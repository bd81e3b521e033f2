/* The reset vector, and an interrupt handler that switches tasks by switching stacks. */

#define SRAM_TOP 0xFFFFF000
#define FRAME 160 /* sizeof(struct frame) in main.c */

        .file   "start.S"
        .section .vectors, "ax"
        .globl  _start
        .org    0x100
_start: lis     %r1, (SRAM_TOP - 16)@h  /* the on-chip SRAM is the only RAM so far */
        ori     %r1, %r1, (SRAM_TOP - 16)@l
        bl      set_up_chip
        lis     %r1, (stack_top - 16)@h
        ori     %r1, %r1, (stack_top - 16)@l
        b       main

        .org    0x500
interrupt:
        stwu    %r1, -FRAME(%r1)
        stw     %r0, 8(%r1)
        stmw    %r2, 12(%r1)
        mfcr    %r26
        mfxer   %r27
        mflr    %r28
        mfctr   %r29
        mfsrr0  %r30
        mfsrr1  %r31
        stmw    %r26, 132(%r1)

        mr      %r3, %r1
        bl      on_interrupt            /* returns the saved frame of the task to resume */
        mr      %r1, %r3

        lmw     %r26, 132(%r1)
        mtcr    %r26
        mtxer   %r27
        mtlr    %r28
        mtctr   %r29
        mtsrr0  %r30
        mtsrr1  %r31
        lwz     %r0, 8(%r1)
        lmw     %r2, 12(%r1)
        addi    %r1, %r1, FRAME
        rfi

        .section .note.GNU-stack, "", @progbits
