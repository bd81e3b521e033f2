/* A small engine controller. Once in each turn
   of the crank, it measures the speed, reads
   the throttle, and injects fuel to match. */
#include "engine.h"

#define RPM_LIMIT 6500

/* Plot these in Live Watch. */
unsigned rpm;
unsigned throttle; /* 0 to 1023 */
unsigned fuel;     /* microseconds */

static unsigned read_throttle(void) {
    ADC_CONTROL = ADC_START;
    while (ADC_CONTROL & ADC_BUSY) {}
    return ADC_RESULT;
}

static void inject(void) {
    int too_fast = rpm > RPM_LIMIT;
    throttle = read_throttle();
    /* From 1 ms at idle to 8 ms at full load. */
    unsigned load = 7000 * throttle / ADC_FULL_SCALE;
    fuel = too_fast ? 0 : 1000 + load;
    INJECTOR_PULSE = fuel;
    PORTL = RUNNING_LED | (too_fast ? LIMITER_LED : 0);
}

/* The missing tooth shows as a long period. */
static void on_tooth(unsigned now) {
    static unsigned last_tooth, last_period;
    static unsigned last_gap, teeth;
    unsigned period = now - last_tooth;
    teeth++;
    if (period > last_period + last_period / 2) {
        /* A sudden slowing looks like a gap
           too, so trust only a whole turn. */
        if (teeth == TEETH_PER_TURN) {
            unsigned turn = now - last_gap;
            rpm = (60000000 + turn / 2) / turn;
            inject();
        }
        last_gap = now;
        teeth = 0;
    }
    last_tooth = now;
    last_period = period;
}

/* Returns 0 if the engine has stopped. */
static int wait_for_tooth(void) {
    unsigned start = ticks;
    while (!(PQEDGDAT & TOOTH))
        if (ticks - start >= 2) return 0;
    PQEDGDAT &= ~TOOTH;
    return 1;
}

static void set_up_board(void) {
    CSBAR3 = ADC_BASE;
    CSOR3 = CSOR_PERIPHERAL;
    CSBAR5 = INJECTOR_BASE;
    CSOR5 = CSOR_PERIPHERAL;
    /* Port L drives the LEDs. */
    PLPAR = 0x00;
    DDRL = RUNNING_LED | LIMITER_LED;
    /* IRQ2 detects falling edges. */
    PQPAR = 0x00100000;
}

int main(void) {
    set_clock_to_32_mhz();
    set_up_board();
    start_ticking();
    for (;;) {
        if (wait_for_tooth()) {
            on_tooth(microseconds());
        } else {
            rpm = fuel = 0;
            PORTL = 0;
        }
    }
}
