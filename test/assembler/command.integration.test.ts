import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { XMLParser, XMLValidator } from "fast-xml-parser";
import { ROOT } from "../../scripts/code-server";
import { readProgram } from "../../server/program/program";
import { assertLikeGnu, gnu, ours } from "../support/assembly";
import { lineOf, withClient } from "../support/client";
import { mutationRandom, rounds } from "../support/fuzz";
import { binutil, compile, GCC, mpc509, needs, QEMU, qemu, scratchFile, tool } from "../support/tools";

const HELLO = join(ROOT, "examples", "hello", "hello.s");
const START = join(ROOT, "workloads", "start.S");

function asm(sources, ...flags) {
  const output = scratchFile("output");
  const { status, stderr } = mpc509(["asm", ...sources, "-o", output, ...flags]);
  assert.deepEqual([stderr, status], ["", 0]);
  return output;
}

function compiled(source, flags) {
  const path = scratchFile("compiled.s");
  tool(GCC, "-mcpu=505", "-ffreestanding", "-DROUNDS=1", "-S", ...flags.split(" "), source, "-o", path);
  return path;
}

describe("mpc509 asm, on what gcc -S writes", () => {
  needs(GCC, QEMU, "gdb-multiarch");

  for (const name of ["checksum", "control", "protocol", "sort"]) {
    it(`gives a ${name} that runs as GCC's own, here and under QEMU`, () => {
      const source = join(ROOT, "workloads", `${name}.c`);
      for (const flags of [
        "-O0 -g3 -fno-pie",
        "-O2 -g",
        "-Os -fno-pie -fcommon -ffunction-sections",
        "-O3 -fpic -fexceptions",
        "-O1 -fPIC -mbss-plt",
      ]) {
        const expected = qemu(compile(source, ...flags.split(" "), "-DROUNDS=1")).stdout.toString();
        const elf = asm([START, compiled(source, flags)]);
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
      assert.equal(qemu(asm([start, compiled(source, flags)])).status, 42, flags);
  });

  const gdb = (elf, ...commands) =>
    tool("gdb-multiarch", "-nx", "-batch", ...commands.flatMap((command) => ["-ex", command]), elf);

  it("keeps the compiler's lines and types for GDB", () => {
    const source = join(ROOT, "workloads", "sort.c");
    const ask = (elf) => gdb(elf, "info line main", "whatis main", "info address main").replace(/0x\w+/g, "");
    assert.equal(ask(asm([START, compiled(source, "-O2 -g -fno-pie")])), ask(compile(source, "-O2", "-DROUNDS=1")));
  });

  it("writes its own lines and symbols for GDB, in an ELF file that readelf finds sound", () => {
    const elf = asm([HELLO]);
    const line = lineOf(HELLO, "mfspr");
    assert.match(
      gdb(elf, "info line *print", `break hello.s:${line}`),
      new RegExp(`Line ${lineOf(HELLO, "print:")} of ".*hello.s".*<print>.*\n.*hello.s, line ${line}`),
    );
    assert.doesNotMatch(binutil("readelf", "-aW", "--debug-dump", "--enable-checks", elf), /warning|error|corrupt/i);
  });
});

describe("mpc509 asm", () => {
  needs(GCC, "srec_cat");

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

  it("keeps each source's local symbols to itself, and settles weak and common ones", () => {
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

  it("says which sources define a global symbol twice, or keep one to themselves", () => {
    const messageFor = (other) =>
      mpc509(["asm", scratchFile("a.s", ".globl f; f: b g"), scratchFile("b.s", other), "-o", scratchFile("out")])
        .stderr;
    assert.match(messageFor(".globl f, g\nf: g:"), /b.s:2:.*f is already defined at .*a.s:1/);
    assert.match(messageFor("g:"), /a.s:1:16: error: undefined symbol g; another source has it, but no .globl/);
  });
});

describe("the assembler's errors", () => {
  const cycle = scratchFile("cycle.s");
  writeFileSync(cycle, `\n.include "${basename(cycle)}"`);

  for (const [text, message, name] of [
    ["nop\nadd r3, r4", /:2:1: error: add takes 3 operands, not 2: add rD, rA, rB/],
    ["li r3, 0x8000", /:1:8: error: 0x8000 is out of range: SIMM of li goes from -32768 to 32767/],
    ["beq far; .space 0x8000; far:", /:1:5: error: out of reach: the target is 32772 bytes away/],
    ["a: nop\na: nop", /:2:1: error: duplicate definition: a is already defined, on line 1/],
    ["fsqrt f1, f2", /:1:1: error: the MPC509 traps on fsqrt/],
    ["add f1, r2, r3", /f1 is a floating-point register, but add needs a general register here/],
    ["addi r3, r3, r4", /r4 is a register, but this needs a number/],
    ["start: b strat", /undefined symbol strat; did you mean "start"/],
    ["b 1f", /there is no label 1: after this/],
    [".byte 1; nop", /not on a word boundary/],
    [".long 1 / 0", /division by zero/],
    ["a = b; b = a; .long a", /is defined in terms of itself/],
    ['.ascii "open', /the string is not closed/],
    ["\n.if 1", /:2:1: error: this has no .endif/],
    ["\n.macro m", /:2:1: error: this has no .endm/],
    [".macro m\n li r3, 1 << 20\n.endm\n m", /:4: error: .*\(in the macro m, line 2\)/],
    [".macro m\n m; m\n.endm\n m", /:4: error: macros and repeats nest more than 100 deep/],
    [".macro m x\n m \\x\\x\\x\n.endm\n m a", /:4: error: the macro's text grows without end/],
    ["\n.rept 1000000000\nnop\n.endr", /:2:1: error: macros and repeats give too many statements/],
    [".rept 100000\n.rept 100000\n.rept 100000\n.endr\n.endr\n.endr", /:2:1: error: macros and repeats give too many/],
    ["\n.space 0x7fffffffffff", /:2:1: error: this is too large/],
    [".fill 1 << 40, 8", /:1:1: error: this is too large/],
    [".org 0xFFF00100", /:1:6: error: .*give the address with --origin/],
    [`.include "${basename(cycle)}"`, /cycle.s:2:1: error: the includes go round in a cycle: .*cycle.s > .*cycle.s/],
    [`#include "${basename(cycle)}"`, /cycle.s:2:1: error: the includes go round/, "source.S"],
    ['.incbin "/dev/zero"', /cannot find the file/],
    [
      `${Array.from({ length: 40 }, (_, i) => `#define A${i} A${i + 1} A${i + 1}\n`).join("")}A0`,
      /:41:1: error: the macros on this line grow without end/,
      "source.S",
    ],
    ["a: .space 1 - (b - a); b:", /never settles/],
  ]) {
    it(`say: ${message.source}`, () => assert.throws(() => ours(text, { name }), message));
  }

  it("are all that comes of a source under mutation", () => {
    const random = mutationRandom(6);
    const pieces = (
      readFileSync(HELLO, "utf8") + readFileSync(join(ROOT, "examples", "tasks", "start.S"), "utf8")
    ).match(/\w+|[^]/g);
    const extras = [
      ".macro ",
      ".endm",
      ".rept ",
      ".endr",
      ".if ",
      ".else",
      ".org ",
      ".comm ",
      ".section ",
      ".loc ",
      ".struct ",
      "#define ",
      "#if ",
      "\n#",
      "\\",
      '"',
      "'",
      "(",
      "@",
      "=",
      ";",
    ];
    for (let round = 0; round < rounds(400); round++) {
      const text = pieces
        .map((piece) =>
          random.below(round % 2 ? 30 : 300) ? piece : random.pick([random.pick(pieces), random.pick(extras), ""]),
        )
        .join("");
      try {
        ours(text, { name: "source.S" });
      } catch (error) {
        assert.match(error.message, /^\S+source.S(:\d+:|: )/, error.stack);
      }
    }
  });
});

describe("an assembly source as the program", () => {
  let client;
  withClient((made) => (client = made));

  it("runs, under any name", () => {
    for (const path of [HELLO, scratchFile("hello", readFileSync(HELLO))])
      assert.equal(mpc509(["run", path, "--max-cycles", "1e5"]).stdout, "Hello from the MPC509\n");
  });

  it("stops on its first line, steps by line over a macro, and has its labels as symbols", async () => {
    assert.equal((await client.open({ program: HELLO })).line, lineOf(HELLO, "_start:"));
    assert.equal((await client.move("next")).line, lineOf(HELLO, "_start:") + 1);
    await client.breakAt(HELLO, "r4, 0(r5)");
    assert.deepEqual(
      [(await client.move("continue")).source.path, await client.value("$r3 - greeting,d")],
      [HELLO, "0"],
    );
  });

  it("fails to launch with the line of its error", () =>
    assert.rejects(
      client.ask("launch", { program: scratchFile("bad.s", "nop\nli r3") }),
      /bad.s:2:1: error: li takes 2 operands/,
    ));
});

describe("mpc509 export", () => {
  needs(GCC);
  const exported = (format) => mpc509(["export", format]).stdout;

  it("writes big-endian SVD with the manual's addresses, fields and reset values", () => {
    const text = exported("svd");
    assert.equal(XMLValidator.validate(text), true);
    const { device } = new XMLParser().parse(text);
    const siu = device.peripherals.peripheral.find(({ name }) => name === "SIU");
    const { addressOffset, resetValue, fields } = siu.registers.register.find(({ name }) => name === "SCCR");
    const { bitOffset, bitWidth } = fields.field.find(({ name }) => name === "MF");
    assert.deepEqual(
      [device.cpu.endian, siu.baseAddress + addressOffset, resetValue, bitOffset, bitWidth],
      ["big", 0x8007fc50, 0x04100003, 19, 4],
    );
    assert.deepEqual(text.match(/<name>(?![A-Za-z_]\w*<).*/g), null);
  });

  it("writes a C header that GCC takes", () => {
    const checks =
      "SWCR_ADDRESS == 0x8007EFC4 && SPR_ICTRL == 158 && SCCR_MF_MASK == 0x00780000 && sizeof PORTL == 1 && SPR_TBL_WRITE == 284";
    const source = scratchFile(
      "check.c",
      `${exported("c")}\n_Static_assert(${checks}, "");\nvoid f(void) { BMCR |= BMCR_BME_MASK; }`,
    );
    assert.match(tool(GCC, "-Wall", "-Wextra", "-Werror", "-O2", "-S", "-o-", source), /0x8007/);
  });

  it("writes an include that both assemblers take", () => {
    const text = `${exported("asm")}\nlis 3, SCCR@ha; lwz 4, SCCR@l(3); andi. 4, 4, SCCR_RFD_MASK; mtspr ICTRL, 4\n`;
    assertLikeGnu(text, { regnames: false });
    assert.equal(gnu(text).toString("hex"), "3c6080088083fc507084000f7c9e23a6");
  });
});
