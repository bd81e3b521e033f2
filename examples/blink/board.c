#include "board.h"

static volatile unsigned ticks_seen;
volatile unsigned ticks; /* start.S counts these */

/* Called by start.S: gives variables their first values. */
void set_up_memory(void) {
    extern unsigned data_in_flash[], data_start[], data_end[], bss_end[];
    unsigned *from = data_in_flash, *to = data_start;
    while (to < data_end) *to++ = *from++;
    while (to < bss_end) *to++ = 0;
}

/* The order is the manual's (5.6.5.1): stay divided until the PLL has locked. */
void set_clock_to_32_mhz(void) {
    SCCR = SCCR_DCE | SCCR_MF(4) | SCCR_RFD(1);
    while (!(SCLSR & SCLSR_SPLS)) {}
    SCCR = SCCR_DCE | SCCR_MF(4) | SCCR_RFD(0);
}

void start_ticking(void) {
    __asm__ volatile("mtdec %0" : : "r"(100000));
    __asm__ volatile("mtspr 80, 0"); /* EIE: interrupts on */
}

void wait_for_tick(void) {
    while (ticks == ticks_seen) {}
    ticks_seen = ticks;
}

void print(const char *text) {
    for (; *text; text++) {
        while (!(UART_LSR & UART_LSR_THRE)) {}
        UART_THR = *text;
    }
}

void show(unsigned char pattern) {
    for (unsigned bit = 0x20; bit; bit >>= 1) print(pattern & bit ? "*" : ".");
    print("\n");
}
