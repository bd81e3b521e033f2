# The firmware inside the snapshots of this folder. It goes through four phases, and each prints a result that depends on
# the state in the middle of that phase. A snapshot was saved at each label that starts with "in_".
	.macro set register, value
	lis \register, (\value)@h
	ori \register, \register, (\value)@l
	.endm
	.macro flash offset, code
	li r4, \code
	sth r4, 2 * \offset(r21)
	.endm
	.macro unlock
	flash 0x555, 0xAA
	flash 0x2AA, 0x55
	.endm

	.org 0x900
decrementer:
	mtsprg 0, r3
	mfcr r3
	mtsprg 1, r3
	addi r25, r25, 1
in_interrupt:
	mulli r26, r25, 0x111
	mfsprg r3, 1
	mtcr r3
	li r3, 200
	mtdec r3
	mfsprg r3, 0
	rfi

	.org 0x2000
	.globl _start
_start:	lis r20, 0x2000			# console
	lis r21, 0x1000			# data flash
	lis r22, 0x3000			# second UART
	lis r23, 0x4000			# plain registers
	set r24, 0x80070000
	ori r4, r24, 0xFC40		# PICSR: run the PIT
	set r3, 0x4000F000
	stw r3, 0(r4)
	ori r4, r24, 0xFCA3		# PORTL: light the lamp
	li r3, 0x20
	stb r3, 0(r4)
	ori r4, r24, 0xEFC0		# SWSR: half of a watchdog service
	li r3, 0x556C
	sth r3, 0(r4)
	set r3, 0x12345678
	stw r3, 4(r23)
	mttbu r3
	li r3, 2			# the second UART pulls IRQ3 low, since its transmitter is empty
	stb r3, 1(r22)
	li r3, 0x83			# console: 38,400 baud, with FIFOs
	stb r3, 3(r20)
	li r3, 3
	stb r3, 0(r20)
	stb r3, 3(r20)
	li r3, 0xC1
	stb r3, 2(r20)

# Prints 00000555 after five decrementer interrupts.
	li r25, 0
	li r3, 200
	mtdec r3
	set r3, 0xB002
	mtmsr r3
1:	cmpwi r25, 5
	blt 1b
	li r3, 0x3002
	mtmsr r3
	mr r3, r26
	bl print

# Prints the bits of 1 / 3 rounded upward, times two ten times; then those of a signalling NaN that waited in f5.
	set r3, constants
	lfd f1, 0(r3)
	lfd f2, 8(r3)
	lfd f5, 16(r3)
	mtfsfi 7, 2
	li r4, 10
	mtctr r4
in_floating_point:
	fdiv f3, f1, f2
1:	fadd f3, f3, f3
	bdnz 1b
	stfd f3, 24(r3)
	stfd f5, 32(r3)
	mr r27, r3
	.irp offset, 24, 28, 32, 36
	lwz r3, \offset(r27)
	bl print
	.endr

# Programs a word in each of sectors 1, 2 and 40, erases sectors 1 and 40, and prints the three words.
	addi r27, r21, 0x1000
	addi r28, r21, 0x2000
	addis r29, r21, 3
	addi r29, r29, -0x8000
	.irp sector, r27, r28, r29
	unlock
	flash 0x555, 0xA0
	li r4, 0x1234
	sth r4, 0(\sector)
	mr r3, \sector
	bl wait_for_flash
	.endr
	unlock
	flash 0x555, 0x80
	unlock
	li r4, 0x30
	sth r4, 0(r27)
	sth r4, 0(r29)
1:	lhz r4, 0(r29)
	andi. r4, r4, 8			# DQ3: the erase has begun
	beq 1b
in_erase:
	mr r3, r29
	bl wait_for_flash
	.irp sector, r27, r28, r29
	lhz r3, 0(\sector)
	bl print
	.endr

# Lets the receive FIFO fill, then echoes a line, prints the plain register and exits.
	lis r3, 2
	mtctr r3
1:	bdnz 1b
in_uart_input:
2:	lbz r4, 5(r20)
	andi. r4, r4, 1
	beq 2b
	lbz r5, 0(r20)
	bl put
	cmpwi r5, '\n'
	bne 2b
	lwz r3, 4(r23)
	bl print
	li r0, 1
	li r3, 0
	sc

# Waits until two reads at r3 agree.
wait_for_flash:
	lhz r4, 0(r3)
	lhz r5, 0(r3)
	cmpw r4, r5
	bne wait_for_flash
	blr

# Prints r3 in hex, on a line of its own.
print:	mflr r7
	li r6, 8
1:	rotlwi r3, r3, 4
	andi. r5, r3, 15
	cmpwi r5, 10
	blt 2f
	addi r5, r5, 'A' - '0' - 10
2:	addi r5, r5, '0'
	bl put
	addic. r6, r6, -1
	bne 1b
	li r5, '\n'
	mtlr r7

# Sends r5.
put:	lbz r4, 5(r20)
	andi. r4, r4, 0x20
	beq put
	stb r5, 0(r20)
	blr

	.balign 8
constants:
	.double 1, 3
	.long 0x7FF00000, 0x0BADF00D
	.space 16
