# Runs first after every reset: maps the board's RAM and UART, and sets up the LED and the button.

        .macro  put address, value
        lis     %r3, (\address)@ha
        lis     %r4, (\value)@h
        ori     %r4, %r4, (\value)@l
        stw     %r4, (\address)@l(%r3)
        .endm

        .equ    UART, 0x20000000

        put     SWCR, 0                 # watchdog off
        put     CSBAR2, 0
        put     CSOR2, 0x90044000       # RAM: 1 MB, 32 bits, no wait states
        put     CSBAR4, UART
        put     CSOR4, 0x12854000       # UART: 4 KB, data only, 2 wait states
        put     PQPAR, 0x90000000       # a falling edge on IRQ0 interrupts the CPU
        lis     %r3, PORTL@ha
        li      %r4, 0
        stb     %r4, PLPAR@l(%r3)       # port L is general-purpose I/O,
        li      %r4, 1
        stb     %r4, DDRL@l(%r3)        # and PL7 is an output
