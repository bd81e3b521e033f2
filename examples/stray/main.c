/* A data logger with a bug: after a while the watchdog resets it. docs/reverse-debugging.md shows how to find the cause. */
#include "../blink/board.h"

#define RSR REGISTER32(0x8007FC4C)
#define RSR_SW 0x10000000
#define SWCR REGISTER32(0x8007EFC4)
#define SWSR (*(volatile unsigned short *)0x8007EFC0)
#define SAMPLES 8

static struct {
    unsigned samples[SAMPLES];
    unsigned pause;
} logger = {.pause = 1000};

static unsigned *next = logger.samples;

static void feed_watchdog(void) {
    SWSR = 0x556C;
    SWSR = 0xAA39;
}

static unsigned read_sensor(void) {
    static unsigned level = 500000;
    return level += 17;
}

static void record(unsigned sample) {
    *next++ = sample;
    if (next > logger.samples + SAMPLES) next = logger.samples;
}

static void rest(void) {
    for (unsigned i = 0; i < logger.pause; i++) {}
}

int main(void) {
    set_clock_to_32_mhz();
    print(RSR & RSR_SW ? "The watchdog has reset the chip.\n" : "Logging.\n");
    SWCR = 0x02000000 | 320000; /* watchdog on, with a timeout of 10 ms */
    for (;;) {
        feed_watchdog();
        record(read_sensor());
        rest();
    }
}
