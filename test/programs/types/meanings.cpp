// Names that hide others, and conversions that C++ makes unasked. The tests' expected values are the initialisers here.
int hidden = 1, mode = 2, outer = 3, own = 4, kept = 5, uncaptured = 6;
typedef char Unit;
Unit unit;
int table[] = {7, 8};
struct { char tag[4], form[5]; } header = {{'R', 'I', 'F', 'F'}, "WAVE"};
char (&tag)[4] = header.tag;
bool flag;

struct First { int first = 10; };
struct Second { int hidden = 20, mode = 22; static int shared; };
int Second::shared = 21;
struct Outer {
  static int outer;
  struct Derived : First, Second { static int hidden; enum { mode = 31 } kind = mode; int own = 32; int run(); };
} whole;
int Outer::outer = 40, Outer::Derived::hidden = 30;
struct Handle { Outer::Derived *object; int own; Outer::Derived *operator->() { return object; } };

int Outer::Derived::run() {
  typedef double Unit;
  static int kept = 50;
  Unit uncaptured = 51;
  int copied = 52;
  Derived derived;
  Second *second = &derived;
  Handle handle = {this, 60};
  auto lambda = [this, copied] {
    return copied + kept + own + hidden + outer + mode + sizeof(Unit); // lambda
  };
  return lambda() + handle->own + second->mode + uncaptured; // method
}

int main() { return Outer::Derived().run(); }
