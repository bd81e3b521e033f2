int host_write(int fd, const void *buffer, unsigned length);
volatile int sink;

static inline __attribute__((always_inline)) void mark(int value) {
    sink = value; // inlined
}

int unused(int n) {
    return n * sink; // discarded
}

__attribute__((noinline)) int depth(int n) {
    if (n == 0) return 0; // base
    int below = depth(n - 1); // recurse
    return below + 1; // unwind
}

int main(void) {
    mark(1); // first
    // no code
    sink = depth(3); // call
    mark(2); // second
    host_write(1, "h\xc3", 2);
    host_write(1, "\xa9\n", 2);
    return 7;
}
