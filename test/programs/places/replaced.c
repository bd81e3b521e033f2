// Overlays that call a function which loads the other overlay for a while. Linked with overlays.ld.
extern unsigned __load_start_pump[], __load_stop_pump[], __load_start_fan[], __load_stop_fan[];

static void load(int is_fan) {
    const unsigned *from = is_fan ? __load_start_fan : __load_start_pump;
    for (volatile unsigned *to = (unsigned *)0x10000; from < (is_fan ? __load_stop_fan : __load_stop_pump); to++) {
        *to = *from++;
        __asm__ volatile("icbi 0,%0; isync" : : "r"(to) : "memory");
    }
}

void borrow(void) {
    load(1);
    load(0); // replaced
}

void other(void) {}

__attribute__((section(".pump"))) int pump(int litres) {
    borrow(); // pump calls
    __asm__ volatile("mtdec %0" : : "r"(litres));
    return litres;
}

// The call is at the same address as pump's, unless FAN_CALLS is no call at all.
__attribute__((section(".fan"))) int fan(int rpm) {
    FAN_CALLS;
    return rpm * rpm + 1;
}

int main(void) {
    load(0);
    pump(42);
    load(1);
    return 0;
}
