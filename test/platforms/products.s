# For each a from 2^30 + 1 to 2^30 + ROUNDS, adds up the rounding error of a * a, which only a multiply-add that is
# really fused can find. Writes the sum as a big-endian double.

        .globl  _start
_start: mfmsr   r3
        ori     r3, r3, 0x2000          # MSR[FP]
        mtmsr   r3
        lis     r4, sum@ha
        addi    r4, r4, sum@l
        lfd     f1, 0(r4)
        lfd     f2, 8(r4)
        lfd     f3, 16(r4)
        lis     r3, ROUNDS@h
        ori     r3, r3, ROUNDS@l
        mtctr   r3
1:      fadd    f2, f2, f3
        fmul    f4, f2, f2
        fmsub   f4, f2, f2, f4
        fadd    f1, f1, f4
        bdnz    1b
        stfd    f1, 0(r4)
        li      r0, 4                   # write(1, &sum, 8)
        li      r3, 1
        li      r5, 8
        sc
        li      r0, 1                   # exit(0)
        li      r3, 0
        sc

        .data
        .balign 8
sum:    .double 0, 1073741824, 1
