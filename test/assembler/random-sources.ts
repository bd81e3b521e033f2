// Random sources that use the preprocessor and the directives. Nearly all are valid, and none needs a linker.

import { seededRandom } from "../support/tools";

/** Returns a source, and the header that it includes as `headerName`. */
export function randomSource(seed, headerName) {
  const { below, pick } = seededRandom(seed);
  const some = (max, make) => Array.from({ length: 1 + below(max) }, make);
  const either = (...makers) => pick(makers)();
  const gap = () => pick(["", "", " ", "  ", "\t", "/**/", " /* it's */ "]);
  const hash = () => pick(["#", "#", "# ", "  #\t", "/* c */ #", "#/**/"]);
  const constant = () => pick(["K0", "K1", "K2", "OPTION"]);
  let names = 0;

  /** Any balanced text. It is only ever stringized, which shows every token and space of its expansion. */
  function soup(depth, words = []) {
    const inner = () => (depth > 0 && below(6) > 0 ? soup(depth - 1, words) : "");
    const item = () =>
      either(
        () => pick(["A", "B", "EMPTY", "K0", "w", "__COUNTER__", ...words, ...words]),
        () => pick(["A", "B", "VAR", ...words]),
        () => pick(["1", "0xE+A", "1.A", "+", "-", ".", "<", "=", "@", "$", '"A \\" \\\\"', "'A'", "'\"'"]),
        () => `${pick(["ONE", "VAR"])}${gap()}(${inner()})`,
        () => `${pick(["TWO", "VAR"])}(${inner()},${gap()}${inner()})`,
        () => `(${inner()})`,
      );
    return some(3, () => item() + pick([" ", " ", gap()]))
      .join("")
      .trim();
  }

  function soupDefinition() {
    const body = (words, ...extra) =>
      some(3, () =>
        either(
          () => soup(1, words),
          () => `${pick([...words, "O", "w"])}${gap()}##${gap()}${pick([...words, "NE", "1", "+"])}`,
          () => pick([...words, ...words.map((word) => `#${gap()}${word}`), ...extra, "w"]),
        ),
      ).join(pick([" ", " \\\n ", "+"]));
    const [head, text] = either(
      () => [pick(["A", "B"]), body([])],
      () => ["ONE(x)", body(["x"])],
      () => ["TWO(x, y)", body(["x", "y"])],
      () => ["VAR(x, ...)", body(["x", "__VA_ARGS__"], "(w , ## __VA_ARGS__)", "__VA_OPT__(x w)")],
      () => ["VAR(rest...)", body(["rest"], "(w,##rest)")],
    );
    return `#undef ${/\w+/.exec(head)[0]}\n${hash()}define ${head} ${text}`;
  }

  function condition(depth) {
    const inner = () => condition(depth - 1);
    if (depth === 0)
      return either(
        () => pick(["0", "1", "2", "-1", "1u", "010", "0b11", "63", "64", "0xffffffff", "0x8000000000000000", "-7L"]),
        () => pick([constant(), "UNKNOWN", "'a'", "'\\377'", "'ab'", "__GNUC__", "__BYTE_ORDER__", "HAS_A"]),
        () =>
          pick([
            `defined ${pick(["A", "K1", "NO"])}`,
            "defined(ONE)",
            `__has_include("${pick([headerName, "no.h"])}")`,
          ]),
      );
    return either(
      () => `${inner()} ${pick("+ - * << >> < > <= >= == != & | ^ && ||".split(" "))} ${inner()}`,
      () => `(${inner()} ${pick(["-", "<<", ">>", "<", ">"])} ${inner()})`,
      () => `(${inner()}) ${pick(["/", "%"])} ${pick(["3", "-2", "5u"])}`,
      () => `${pick(["-", "~", "!"])}(${inner()})`,
      () => `(${inner()} ? ${inner()} : ${inner()})`,
    );
  }

  function value(depth = 2) {
    const inner = () => value(depth - 1);
    if (depth === 0) return pick([below(100), "0x1F", "017", "0b101", constant(), "total", "'a'", "__SIZEOF_INT__"]);
    return either(
      inner,
      () => `${inner()}${gap()}${pick(["+", "-", "&", "|", "^"])} ${inner()}`,
      () => `(${inner()} ${pick(["* 3", "/ 3", "% 5", "<< 2", "== 1", "< 9", "&& 1", "|| 0"])})`,
      () => `${pick(["-", "~", "!"])}(${inner()})`,
      () => `SUM(${inner()},${pick([" ", "\n ", "/* , \n */"])}${inner()})`,
      () => `JOIN(K,${below(3)})`,
      () => `APPLY(SUM)(${inner()}, 1)`,
    );
  }
  const small = () => `((${value(1)}) & 3)`;

  function data() {
    return either(
      () => `${pick([".long", ".int", ".4byte", ".quad"])} ${some(3, () => value()).join(", ")}`,
      () => `${pick([".byte", ".short", ".2byte"])} (${value()}) & 0x7f`,
      () =>
        `${pick([".ascii", ".asciz", ".string"])} "${some(4, () => pick(["K0", "\\n", "\\101", "/*", "//", "#", ";", "'", "\\x41 "])).join("")}"`,
      () => `${pick([".space", ".skip"])} 1 + ${small()}${pick(["", ", 0x55"])}`,
      () => `.fill ${small()}, ${pick([1, 2, 4, 8])}, ${below(200)}`,
      () => `${pick([".balign 4", ".p2align 3", ".align 2", ".balign 8"])}, ${pick(["0xAA", "1", "0x11, 3"])}`,
      () => `${pick([".float", ".double"])} ${pick(["1.5", "-0.1", "1e+10", "3"])}`,
      () => `.balign 4, 1; li 3, ${small()}; LOAD(4, (${value()}) & 0xfffff)`,
      () => pick([`.set total, ${small()}`, "total = total + 1", ".long __LINE__, __INCLUDE_LEVEL__"]),
      // GNU as 2.40 gives `.sleb128 ~64 & 0xfff` a wrong sign, so these operands are plain.
      () => pick([`.uleb128 ${below(99999)}`, `.sleb128 ${below(99999) - 50000}`]),
      () =>
        `.quad ${value(1)} ${pick([">> 3", "<< 33", "! 5", "/ -2", "% -3", "<> 2", ">= 2", "+ 1 == 2", "* 2 | 1"])}`,
      () => `.fill 2, ${pick([3, 4, 5, 8])}, ${pick(["-2", "0x11223344", "0x1122334455"])}`,
      () => `.balign 4, 2; ${pick([".balignw 8, 0x1234", ".balignl 16, 0x12345678", ".p2align 4", ".align 3,,4"])}`,
      () =>
        pick([".zero 3", ".org . + 3, 9", ".short 0x12348765@ha, -2@l", ".byte 'K, K0, 'x", ".byte '\\n', '#', ';'"]),
      () => "1: .byte 2f - 1b, 7\n2:",
      () => `.ascii SHOW(${soup(2)})`,
    );
  }

  /** Inside a block of the assembler's, `#` directives run once, whereas the statements may run any number of times. */
  function block(depth, isHeader = false) {
    const inner = () => block(depth - 1, isHeader);
    const comment = () => pick(["", "", "", " // K0's", " # it's /* open", " /* a\n#error b\n */", " # a /* b\n */"]);
    const simple = [
      () => ` ${data()}${comment()}`,
      () => ` .ascii SHOW(${soup(2)})`,
      () => ` .ascii ${pick(["SHOW", "QUOTE"])}${pick(["", "\n"])}(${soup(1)})`,
      soupDefinition,
      () => ((name) => `#undef ${name}\n#define ${name} ${pick([below(9), "(1 + 2)", "2 + 3", "-4"])}`)(constant()),
      () =>
        pick([
          ".lo\\\nng 5",
          ".byte 1, \\ \n 2",
          ".byte 3, /* a\n b */ 4",
          "# just prose",
          "// a \\\n.byte 9",
          "#line 700",
          "#",
        ]),
      () => `#pragma push_macro("K0")\n#undef K0\n#define K0 77\n.long K0\n#pragma pop_macro("K0")`,
      () => (isHeader ? "" : `#include ${pick([`"${headerName}"`, `<${headerName}>`, "HEADER"])}`),
    ];
    const nested = [
      () =>
        `${hash()}if ${condition(2)}\n${inner()}\n${hash()}elif ${condition(1)}\n${inner()}\n${hash()}else\n${inner()}\n#endif`,
      () => `#if (${condition(3)}) ${pick(["< 0", "& 1", "> 5"])}\n.byte 1\n#else\n.byte 2\n#endif`,
      () =>
        `#${pick(["ifdef", "ifndef"])} ${pick(["A", "ONE", "NO"])}\n${inner()}\n#elifdef B\n${inner()}\n#endif // done`,
      () => `#if 0\n don't /* \n#if (\n#else\n#endif\n#endif`,
      () =>
        `${pick([".if", ".ifeq", ".ifgt", ".ifle"])} ${value()}\n${inner()}\n.elseif ${small()}\n${inner()}\n.else\n${inner()}\n.endif`,
      () => `${pick([".ifdef total", ".ifndef nothing", ".ifc K0,1", ".ifb EMPTY", ".ifnb K1"])}\n${inner()}\n.endif`,
      () => {
        const name = `list${names++}`;
        const items = some(3, () => pick(["1", "K0", "-2", "(3 + 4)", "5+6", "7 + 8", '"9"'])).join(
          pick([",", ", ", " , "]),
        );
        return `.macro ${name} head:req, tail:vararg
          .long \\head\\()+1
          .ifb \\tail
          .exitm
          .endif
          ${name} \\tail
          .endm
          ${name} ${items}
          .purgem ${name}`;
      },
      () => `.rept ${small()}\n${inner()}\n.endr`,
      () =>
        ((name) => `${pick([`.irp ${name}, 1, K1, 3`, `.irpc ${name}, 123`])}\n.long \\${name}\n${inner()}\n.endr`)(
          `each${names++}`,
        ),
      () => {
        const name = `macro${names++}`;
        const call = `${name} ${pick(["1", "K0, 2", "second=5, first=6", "(1 + 2), 4"])}`;
        return `.macro ${name} first, second=9\n.long \\first, \\second\n ${data()}\n.endm\n${call}\n.purgem ${name}`;
      },
    ];
    return some(3, () => either(...simple, ...(depth > 0 ? nested : []))).join("\n");
  }

  const prelude = `#define K0 1
#define K1 2
#define K2 (K0 + K1)
#define EMPTY
#define HAS_A defined(A)
#define HEADER "${headerName}"
#define QUOTE(...) #__VA_ARGS__
#define SHOW(...) QUOTE(__VA_ARGS__)
#define SUM(a, b) ((a) + (b))
#define JOIN(a, b) a ## b
#define APPLY(f) f
#define LOAD(r, v) lis r, (v)@h; \\
  ori r, r, (v)@l
.set total, 0`;
  return {
    header: `${pick(["", "#pragma once"])}\n${block(1, true)}\n`,
    source: [prelude, ...some(6, soupDefinition), ...some(5, () => block(2)), ".balign 8, 1\n"].join("\n"),
  };
}
