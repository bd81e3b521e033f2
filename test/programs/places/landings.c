// Jumps that land where no direct call to setjmp shows it. glue.S has `mark` and `jump`.
int mark(unsigned *);
void jump(unsigned *, int);
int (*volatile marker)(unsigned *) = mark;
unsigned place[20];
void *buffer[5];
volatile int sink;

int callee(void) { return 0; }

__attribute__((noinline)) void leave(void) {
    sink = 1; // leaves
    __builtin_longjmp(buffer, 1);
}

__attribute__((noinline)) void built_in(void) {
    if (__builtin_setjmp(buffer) == 0)
        leave(); // calls leave
    sink = 2;
}

__attribute__((noinline)) void through_pointer(void) {
    if (marker(place) == 0)
        jump(place, 1); // calls jump
    sink = 3;
}

int main(void) {
    built_in();
    through_pointer();
    return 0;
}
