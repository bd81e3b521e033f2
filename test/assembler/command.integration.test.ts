import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { ROOT } from "../../scripts/paths";
import { readProgram } from "../../server/program/program";
import { lineOf, withAdapterProcess } from "../support/client";
import { binutil, compile, GCC, mpc509, needs, QEMU, qemu, scratchFile, tool } from "../support/tools";

const HELLO = join(ROOT, "examples", "hello", "hello.s");
const START = join(ROOT, "workloads", "start.S");

/** Runs `mpc509 asm`, which must succeed silently, and returns the output's path. */
function asm(sources, ...flags) {
  const output = scratchFile("output");
  const { status, stderr } = mpc509(["asm", ...sources, "-o", output, ...flags]);
  assert.deepEqual([stderr, status], ["", 0]);
  return output;
}

function compileToAssembly(source, flags) {
  const path = scratchFile("compiled.s");
  tool(GCC, "-mcpu=505", "-ffreestanding", "-DROUNDS=2", "-S", ...flags.split(" "), source, "-o", path);
  return path;
}

describe("mpc509 asm, given the output of gcc -S,", () => {
  needs(GCC, QEMU, "gdb-multiarch");

  for (const name of ["checksum", "control", "protocol", "sort"]) {
    it(`builds a ${name} workload that prints the same as GCC's build, in the emulator and under QEMU`, () => {
      const source = join(ROOT, "workloads", `${name}.c`);
      for (const flags of [
        "-O0 -g3 -fno-pie",
        "-O2 -g",
        "-Os -fno-pie -fcommon -ffunction-sections",
        "-O3 -fpic -fexceptions",
        "-O1 -fPIC -mbss-plt",
      ]) {
        const expected = qemu(compile(source, ...flags.split(" "), "-DROUNDS=2")).stdout.toString();
        const elf = asm([START, compileToAssembly(source, flags)]);
        assert.deepEqual(
          [mpc509(["run", elf, "--semihosting"]).stdout, qemu(elf).stdout.toString()],
          [expected, expected],
          flags,
        );
      }
    });
  }

  it("reaches small data through r13 and r2", () => {
    const source = scratchFile(
      "small.c",
      "int a = 40; static int b; const int c = 2; int get(const volatile int *p) { return *p; } int main(void) { b += a; return get(&b) + get(&c); }",
    );
    const start = scratchFile(
      "start.s",
      "_start: lis 13, _SDA_BASE_@ha; addi 13, 13, _SDA_BASE_@l; lis 2, _SDA2_BASE_@ha; addi 2, 2, _SDA2_BASE_@l; bl main; li 0, 1; sc; .globl __eabi; __eabi: blr",
    );
    for (const flags of ["-O0 -fno-pie -meabi -msdata=eabi", "-O0 -fno-pie -msdata=sysv"])
      assert.equal(qemu(asm([start, compileToAssembly(source, flags)])).status, 42, flags);
  });

  const gdb = (elf, ...commands) =>
    tool("gdb-multiarch", "-nx", "-batch", ...commands.flatMap((command) => ["-ex", command]), elf);

  it("keeps the compiler's lines and types for GDB", () => {
    const source = join(ROOT, "workloads", "sort.c");
    const describeMain = (elf) => gdb(elf, "info line main", "whatis main", "info address main").replace(/0x\w+/g, "");
    assert.equal(
      describeMain(asm([START, compileToAssembly(source, "-O2 -g -fno-pie")])),
      describeMain(compile(source, "-O2", "-DROUNDS=2")),
    );
  });

  it("writes its own lines and symbols for GDB, in an ELF file that passes readelf's checks", () => {
    const elf = asm([HELLO]);
    const line = lineOf(HELLO, "mfspr");
    assert.match(
      gdb(elf, "info line *print", `break hello.s:${line}`),
      new RegExp(`Line ${lineOf(HELLO, "print:")} of ".*hello.s".*<print>.*\n.*hello.s, line ${line}`),
    );
    assert.doesNotMatch(binutil("readelf", "-aW", "--debug-dump", "--enable-checks", elf), /warning|error|corrupt/i);
  });
});

describe("mpc509 asm --format", () => {
  needs("srec_cat");

  it("writes S-records and Intel HEX that srec_cat reads as the raw image", () => {
    const source = scratchFile("source.s", 'nop; _start: .rept 40; .long .; .endr; .data; .ascii "odd"');
    const build = (format) => asm([source], "--origin", "0xFFF0FFC4", "--format", format);
    for (const [format, kind] of [
      ["srec", "-Motorola"],
      ["hex", "-Intel"],
    ]) {
      const [records, image] = [build(format), scratchFile("image")];
      tool("srec_cat", records, kind, "-offset", "-0xFFF0FFC4", "-o", image, "-binary");
      assert.deepEqual([readFileSync(image), readProgram(records).entry], [readFileSync(build("bin")), 0xfff0ffc8]);
    }
  });
});

describe("mpc509 asm", () => {
  it("keeps local symbols private to their source, and resolves weak and common symbols", () => {
    const one = scratchFile(
      "one.s",
      ".globl _start; .weak f, absent; _start: bl f; lis 4, c@ha; lwz 4, c@l(4); add 3, 3, 4; addi 3, 3, n + absent; li 0, 1; sc; f: li 3, 99; blr; n = 2; .comm c, 4",
    );
    const two = scratchFile("two.s", ".globl f; f: li 3, n; lis 4, c@ha; stw 3, c@l(4); blr; n = 20; .comm c, 8");
    assert.equal(mpc509(["run", asm([one, two]), "--semihosting"]).status, 42);
  });

  it("takes -I and -D", () => {
    const header = scratchFile("found.inc", "B = 2");
    const source = join(ROOT, "test", "programs", "options.S");
    const bytes = readFileSync(
      asm([source], "--format", "bin", "-I", join(header, ".."), "-D", "A=5", "-D", `FILE="${basename(header)}"`),
    );
    assert.deepEqual([...bytes], [5, 2]);
  });

  it("neither overwrites a source nor leaves an output after an error", () => {
    const [source, output] = [scratchFile("source.s", "nop"), scratchFile("output")];
    assert.deepEqual([mpc509(["asm", source, "-o", source]).status, readFileSync(source, "utf8")], [2, "nop"]);
    writeFileSync(source, "nop\n  lwz r3, r4\n  bogus");
    const { status, stderr } = mpc509(["asm", source, "-o", output]);
    assert.deepEqual([status, existsSync(output)], [2, false]);
    assert.match(
      stderr,
      /^\S+source.s:2:11: error: expected an offset and a base.*\n\S+source.s:3:3: error: unknown instruction/,
    );
  });

  it("names the sources when a global symbol is defined twice, or a symbol lacks .globl", () => {
    const messageFor = (other) =>
      mpc509(["asm", scratchFile("a.s", ".globl f; f: b g"), scratchFile("b.s", other), "-o", scratchFile("out")])
        .stderr;
    assert.match(messageFor(".globl f, g\nf: g:"), /b.s:2:.*f is already defined at .*a.s:1/);
    assert.match(
      messageFor("g:"),
      /a.s:1:16: error: undefined symbol g; another source defines it, but without .globl/,
    );
  });
});

describe("an assembly source as the program", () => {
  let client;
  withAdapterProcess((made) => (client = made));

  it("runs whatever its file name is", () => {
    for (const path of [HELLO, scratchFile("hello", readFileSync(HELLO))])
      assert.equal(mpc509(["run", path, "--max-cycles", "1e5"]).stdout, "Hello from the MPC509\n");
  });

  it("stops on its first line, steps by line over a macro, and has its labels as symbols", async () => {
    assert.equal((await client.launchStopped({ program: HELLO })).line, lineOf(HELLO, "_start:"));
    assert.equal((await client.stopAfter("next")).line, lineOf(HELLO, "_start:") + 1);
    await client.breakAt(HELLO, "r4, 0(r5)");
    assert.deepEqual(
      [(await client.stopAfter("continue")).source.path, await client.evaluate("$r3 - greeting,d")],
      [HELLO, "0"],
    );
  });

  it("fails to launch with the line of its error", () =>
    assert.rejects(
      client.request("launch", { program: scratchFile("bad.s", "nop\nli r3") }),
      /bad.s:2:1: error: li takes 2 operands/,
    ));
});
