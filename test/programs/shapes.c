/* Functions in the shapes that make their bounds hard to find once the symbols are gone. Linked with mixed.c. */
#define KEEP __attribute__((noinline, used))

volatile int port;
int log_entries[16];

KEEP __attribute__((noreturn)) void halt(int code) { for (;;) port = code; }
KEEP void fail(const char *why) { while (*why) port = *why++; halt(1); }
KEEP int only_in_table(int x) { return x * 7 + 1; }
KEEP int checked(int x) { if (x < 0) fail("negative input"); if (x > 99) halt(2); return x + port; }
KEEP int after_no_return(int x) { return x ^ port; }
KEEP void empty(void) {}
KEEP int tail_caller(int x);
KEEP int only_tail_called(int x) { return x * port - 3; }
KEEP int tail_caller(int x) { return only_tail_called(x + 2); }
KEEP int unused_leaf(int x, int y) { return x > y ? x - y : y * 3; }
KEEP int recursive(int n) { return n < 2 ? port : recursive(n - 1) * recursive(n - 2); }
KEEP int early_exit(int x) { if (!x) return 0; return checked(x) + checked(x + 1); }
KEEP float scale(float x) { return x > 2.5f ? x * 0.3f : x + 11.0f; }
KEEP long long divide(long long a, long long b) { return a / b + a % b; }

KEEP int search(const int *items, int count, int key) {
    for (int i = 0; i < count; i++) if (items[i] == key) return i;
    return -1;
}

KEEP int leaf_switch(int x, int y) {
    switch (x) {
    case 0: return y + 3;
    case 1: port = y; return 9;
    case 2: return y * port;
    case 3: port = 1; /* falls through */
    case 4: return y ^ port;
    case 5: return y << port;
    case 6: port = 5; port = y; return 2;
    default: return -1;
    }
}

KEEP int switch_in_loop(const char *program) {
    int total = 0;
    while (*program) switch (*program++) {
        case 'a': total += checked(total); break;
        case 'b': total -= port; break;
        case 'c': total = recursive(total); break;
        case 'd': log_entries[total & 15] = port; break;
        case 'e': fail("bad opcode"); break;
        case 'f': total *= 5; break;
        case 'g': return total + 1;
    }
    return total;
}

KEEP int many_registers(int a, int b, int c, int d, int e, int f) {
    int g = checked(a), h = checked(b), i = checked(c), j = checked(d);
    return checked(e) + a * g + b * h + c * i + d * j + e * f;
}

int (*const handlers[])(int) = { only_in_table, after_no_return, tail_caller, early_exit };
KEEP int dispatch(unsigned n, int x) { return n < 4 ? handlers[n](x) : 0; }
KEEP static int callback(int x) { return x - port; }
KEEP int (*get_callback(void))(int) { return callback; }
