/* Routines to call one at a time. */
int counter = 7;
int cleared;
short table[4] = {10, 20, 30, 40};
struct point { int x, y; };

int add(int a, int b) { return a + b; }
double scale(float x, int n) { return x * n; }
long long widen(int a, long long b) { return a * b; }
int ninth(int a, int b, int c, int d, int e, int f, int g, int h, int i) { return a - i; }
struct point make(int x) { return (struct point){x, -x}; }
int bump(int by) { table[2] = by; return counter += by + cleared; }
void shout(char *text) { for (; *text; text++) *text -= 32; }
int factorial(int n) { return n < 2 ? 1 : n * factorial(n - 1); }

unsigned crc(const char *text) {
  unsigned sum = ~0u;
  while (*text) {
    sum ^= (unsigned char)*text++;
    for (int i = 0; i < 8; i++) sum = sum >> 1 ^ (sum & 1 ? 0xEDB88320 : 0);
  }
  return ~sum;
}

int main(void) { return bump(3); }
