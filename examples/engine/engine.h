/* The engine controller shares blink's start-up code, clock and 100 ms tick. */
#include "../blink/board.h"

#define CSBAR3 REGISTER32(0x8007FDD0)
#define CSOR3 REGISTER32(0x8007FDD4)
#define CSBAR5 REGISTER32(0x8007FDC0)
#define CSOR5 REGISTER32(0x8007FDC4)
#define CSOR_PERIPHERAL 0x12854000 /* 4 KB, data only, 2 wait states */

/* adc.js */
#define ADC_BASE 0x30000000
#define ADC_CONTROL REGISTER32(ADC_BASE)
#define ADC_START 0x1
#define ADC_BUSY 0x2
#define ADC_RESULT REGISTER32(ADC_BASE + 4)
#define ADC_FULL_SCALE 1023

/* injector.js */
#define INJECTOR_BASE 0x40000000
#define INJECTOR_PULSE REGISTER32(INJECTOR_BASE)

/* crank.js. TOOTH is IRQ2's edge flag in PQEDGDAT. */
#define TOOTH 0x20000000
#define TEETH_PER_TURN 35

/* Bits of port L. */
#define RUNNING_LED 0x20
#define LIMITER_LED 0x10

/* The time base counts at a quarter of the 4 MHz crystal. */
static inline unsigned microseconds(void) {
    unsigned now;
    __asm__ volatile("mftb %0" : "=r"(now));
    return now;
}
