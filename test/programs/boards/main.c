/* Firmware for the boards of test/support/board-firmware.ts, which defines the macros. */

#define REGISTER(type, address) (*(volatile type *)(address))
#ifdef UART_WORDS
#define UART_REGISTER(n) REGISTER(unsigned, UART + 4 * (n))
#else
#define UART_REGISTER(n) REGISTER(unsigned char, UART + SPACING * (n) + LANE)
#endif
#define PQPAR REGISTER(unsigned, 0x8007EFD4)

extern unsigned data_load[], data_start[], data_end[], bss_end[];
unsigned seed = 7;
const char *volatile pending;
static unsigned squares[300];

static void put(char c) {
  while (!(UART_REGISTER(5) & 0x20)) {}
  UART_REGISTER(0) = c;
}

static void print(const char *text) {
  while (*text) put(*text++);
}

static void print_number(unsigned n) {
  if (n >= 10) print_number(n / 10);
  put('0' + n % 10);
}

#ifdef RUNS_FROM_RAM
__attribute__((section(".ramtext"), longcall))
#endif
__attribute__((noinline)) unsigned sum_of_squares(unsigned count) {
  unsigned sum = seed;
  for (unsigned i = 0; i < count; i++) squares[i] = i * i;
  for (unsigned i = 0; i < count; i++) sum += ((volatile unsigned *)squares)[i];
  return sum;
}

#ifdef SIZES_RAM
/* The RAM ends where its first mirror begins. */
static unsigned ram_size(void) {
  unsigned size = 0x10000;
  for (REGISTER(unsigned, RAM + 0x7FFC) = 0; size < SIZES_RAM; size *= 2) {
    REGISTER(unsigned, RAM + size + 0x7FFC) = size;
    if (REGISTER(unsigned, RAM + 0x7FFC) == size) break;
  }
  return size;
}
#endif

void start(void) {
  volatile unsigned *to = data_start;
  for (unsigned *from = data_load; to < data_end;) *to++ = *from++;
  while (to < bss_end) *to++ = 0;

  UART_REGISTER(3) = 0x80;
  UART_REGISTER(0) = 1;
  UART_REGISTER(1) = 0;
  UART_REGISTER(3) = 0x03;
  print(NAME "\n");
#ifdef READY
  while (!(READY)) {}
  print("ready\n");
#endif
#ifdef SIZES_RAM
  print(ram_size() >= 0x80000 ? "enough RAM\n" : "too little RAM\n");
#endif
  print_number(sum_of_squares(300));
  print("\n");
#ifdef UART_IRQ
  pending = "by interrupt\n";
  PQPAR = 0x80000000u >> (4 * UART_IRQ);
  UART_REGISTER(1) = 0x02;
  __asm__ volatile("mtspr 80, 0"); /* EIE */
#endif
}
