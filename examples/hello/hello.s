# Press the Debug Firmware button above this file: it is assembled and debugged as it is, with no toolchain.
# The starter board has its RAM and UART mapped before the first instruction.

        .equ    UART, 0x20000000
        .equ    PORTL, 0x8007FCA3
        .equ    PICSR, 0x8007FC40

        .macro  set register, value
        lis     \register, (\value)@h
        ori     \register, \register, (\value)@l
        .endm

        .globl  _start
_start: set     r3, greeting
        bl      print

        mfspr   r5, 287                 # hover over 287, or over any mnemonic, to read about it
        lis     r3, PORTL@ha
        li      r4, 0x21
        stb     r4, PORTL@l(r3)         # two LEDs on
        set     r4, 0x400003E8
        stw     r4, PICSR@l(r3)         # the periodic timer counts milliseconds
done:   b       done

# Writes the zero-terminated string at r3 to the UART.
print:  lis     r5, UART@h
1:      lbz     r4, 0(r3)
        cmpwi   r4, 0
        beqlr
        stb     r4, 0(r5)
        addi    r3, r3, 1
        b       1b

        .section .rodata
greeting:
        .asciz  "Hello from the MPC509\n"
