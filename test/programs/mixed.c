/* A little of everything that a compiler or libgcc does differently at each optimisation level. */
#include <stdarg.h>
#include "../../workloads/workload.h"

typedef struct { short a : 5; unsigned b : 11; signed char c[23]; long long d; } __attribute__((packed)) Odd;
static volatile long long big = -0x123456789abcdefLL;
static volatile float single = 1.7f;
static int counter;

void *memcpy(void *to, const void *from, __SIZE_TYPE__ size) {
    for (volatile char *t = to, *f = (char *)from; size--;) *t++ = *f++;
    return to;
}

void *memset(void *to, int value, __SIZE_TYPE__ size) {
    for (volatile char *t = to; size--;) *t++ = value;
    return to;
}

static double total(int count, ...) {
    va_list list;
    double sum = 0;
    va_start(list, count);
    while (count--) sum += va_arg(list, double) * va_arg(list, int);
    va_end(list);
    return sum;
}

__attribute__((noinline)) static Odd twist(Odd odd, int n) {
    char scratch[n + 1];
    for (int i = 0; i <= n; i++) scratch[i] = odd.c[i % 23] + i;
    odd.a -= n, odd.b += scratch[n / 2], odd.c[n % 23] = scratch[n], odd.d = odd.d / (n + 2) * 3 ^ big >> n;
    return n ? twist(odd, n - 1) : odd;
}

int main(void) {
    Odd odd = twist((Odd){1, 2, {3}, big}, 40);
    report(odd.a + odd.b + odd.c[5] + (u32)(odd.d % 1000003));
    report((u32)(total(3, 1.5, 2, (double)single, -7, (double)big, 1) / -1e9));
    report((u32)((unsigned long long)(single * 1e15f) >> 20));
    report((u32)((long double)big * single / -1e10L));
    report(__builtin_bswap32(big) + __builtin_clz(odd.b | 1) + __builtin_popcountll(big));
    report(__sync_add_and_fetch(&counter, 5) + __sync_val_compare_and_swap(&counter, 5, 9) + counter);
    return 3;
}
