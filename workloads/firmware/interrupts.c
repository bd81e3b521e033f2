/*
 * The `firmware` benchmark. Runs from 16-bit flash at 32 MHz, with the start-up code of templates/c. The periodic timer
 * interrupts it TICKS times a second. Between interrupts it runs an FIR filter if BUSY is defined, or else idles.
 */
#include "mpc509.h"

static volatile unsigned ticks, result;
static short samples[64];
static const short taps[16] = {3, -7, 12, -20, 33, -58, 112, 437, 437, 112, -58, 33, -20, 12, -7, 3};

void on_interrupt(void) {
    *(volatile unsigned short *)&PICSR &= ~1;
    samples[ticks & 63] = ticks * 2654435761u >> 20;
    ticks++;
}

int main(void) {
    __asm__ volatile("mtspr 158, %0; mtspr 560, %1; mtspr 560, %2; mtspr 560, %3; mtspr 81, %0"
                     :: "r"(7), "r"(0x0C000000), "r"(0x0A000000), "r"(0x02000000));
    SCCR = 0x00200003;
    while (!(SCLSR & 2)) {}
    SCCR = 0x00200000;
    IRQENABLE = 0x80000000;
    PICSR = 0x60000000 | 1000000 / TICKS;
    __asm__ volatile("mtspr 80, 0");
    for (;;) {
#ifdef BUSY
        for (int i = 0; i < 48; i++) {
            int sum = 0;
            for (int tap = 0; tap < 16; tap++) sum += samples[i + tap] * taps[tap];
            result = result * 31 + (sum > 0 ? sum >> 10 : -sum >> 9);
        }
#else
        for (unsigned seen = ticks; seen == ticks;) {}
        result++;
#endif
    }
}
