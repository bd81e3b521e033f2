#include "chip.h"

/* The registers that the interrupt handler in start.S saves on the interrupted task's stack. */
struct frame {
    unsigned back_chain, callee_lr, r0, r2_to_r31[30];
    unsigned cr, xer, lr, ctr, srr0, srr1, padding;
};

static struct frame *waiting;
static unsigned second_stack[1024] __attribute__((aligned(16)));
static volatile unsigned milliseconds;
static volatile int blinker_is_alive;

static void put(char c) {
    while (!(UART_STATUS & UART_HAS_ROOM)) {}
    UART_DATA = c;
}

static void print(const char *text) {
    while (*text) put(*text++);
}

struct frame *on_interrupt(struct frame *running) {
    while (IRQAND & UART_LEVEL) {
        char c = UART_DATA;
        put(c == '\r' ? '\n' : c);
    }
    if (!(IRQAND & TIMER_LEVEL)) return running;

    *(volatile unsigned short *)&PICSR &= ~(PICSR_PS >> 16); /* clear PS; a full write would restart the count */
    milliseconds++;
    struct frame *next = waiting;
    waiting = running;
    return next;
}

/* The blinker task moves a light along the LEDs. */
static void blink(void) {
    for (;;) {
        PORTL = 0x20 >> (milliseconds / 100 % 6);
        blinker_is_alive = 1;
    }
}

/* The supervisor task feeds the watchdog, but only while the blinker task keeps running. */
static _Noreturn void supervise(void) {
    for (;;) {
        while (!blinker_is_alive) {}
        blinker_is_alive = 0;
        feed_watchdog();
    }
}

int main(void) {
    print(RSR & RSR_SW ? "The watchdog has reset the chip.\n" : "Two tasks are running. Type to see an echo.\n");

    waiting = (struct frame *)&second_stack[1020] - 1;
    waiting->srr0 = (unsigned)blink;
    waiting->srr1 = 0x8042; /* the task's MSR: interrupts on, vectors in flash */
    start_interrupts();
    supervise();
}
