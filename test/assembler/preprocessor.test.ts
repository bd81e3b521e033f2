import assert from "node:assert/strict";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { findIncluded } from "../../server/assembler/sources";
import { createConfinementCheck } from "../../server/lsp/confinement";
import { assembleText } from "../support/assembly";
import { scratchFile } from "../support/tools";

const bytesOf = (text, options = {}) => [...assembleText(text, { name: "source.S", ...options }).bytes];

function createTree(files) {
  const root = scratchFile("tree");
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  return root;
}

describe("the assembler's notation", () => {
  for (const condition of [
    "$FF == 255",
    "TOP == 240",
    "$A == 10",
    "1 <> 2",
    "!(2<>2)",
    "[1 + 2] * 2 == 6",
    "(0x18000@ha) == 2",
  ])
    it(`works in #if ${condition}`, () =>
      assert.deepEqual(
        bytesOf(`#define A 1\n#define TOP $F0\n#if ${condition}\n.byte 1\n#else\n.byte 2\n#endif`),
        [1],
      ));

  it("keeps a hexadecimal number whose digits are a macro's name", () =>
    assert.deepEqual(bytesOf("#define A 1\n .byte $A, A", { dialect: "diab" }), [10, 1]));
});

describe("a .s file with directives", () => {
  for (const [title, text] of [
    ["has /* in a comment", "#define N 2\n.byte 1 # see dir/*.s\n.byte N\n/* end */"],
    ["has /* in a comment before them", "# see dir/*.s\n#define N 2\n.byte 1, N\n/* end */"],
    ["has /* in a ; comment before them", "; see the dir/*.s\n#if 1\n .byte 1, 2\n#else\n .byte 3\n#endif"],
    ["ends a comment with a backslash", "#define N \\\n 2\n.byte 1 # in c:\\\n.byte N"],
    ["has a comment before one", "#define N 2\n/* a */ #if N\n.byte 1, N\n#else\n.byte 3\n#endif"],
    ["has a symbol named PPC", "#define N 2\n.set PPC, 1\n.byte PPC, N"],
  ])
    it(`keeps every line when it ${title}`, () => assert.deepEqual([...assembleText(text).bytes], [1, 2]));
});

describe("a # line with a space, in a .s file,", () => {
  const cases = [
    ["nests in directives", "#define W\n#ifdef W\n#  ifdef F\n.byte 1\n#  else\n.byte 2\n#  endif\n#endif", [2]],
    ["defines a macro", "#ifndef G\n# define N 3\n#endif\n.byte N", [3]],
    ["is a condition", "#define N 3\n# if N > 4\n.byte 1\n# elif N == 3\n.byte 2\n# endif", [2]],
    ["is prose", "# if the count is zero\n.byte 1\n# else\n.byte 2\n# endif", [1, 2]],
    [
      "is prose among directives",
      "#define N 3\n# if the count is zero\n.byte N\n# else\n# error handling\n.byte 2",
      [3, 2],
    ],
    ["is pseudo-code", "# if r3 == 0\n.byte 1\n# else\n.byte 2\n# endif", [1, 2]],
    ["has no #endif", "#ifndef G\n# if DONE\n.byte 1\n#endif", [1]],
    ["documents a symbol", "# define N 3\n.set N, 3\n.byte N", [3]],
    ["is the only sign of the preprocessor", "# ifdef F\n.byte 1\n# else\n.byte 2\n# endif", [2], /:1: .*as a preproc/],
    [
      "may be prose or a branch",
      "#ifndef G\n# if it is zero\n.byte 1\n# else\n.byte 2\n#endif",
      [1],
      /:4: .*as a preproc/,
    ],
    ["may be a condition", "#define N 3\n# if fast\n.byte 1\n# endif", [1], /:2: .*as a comment/],
    ["may be an include", '# include "a.h"\n.byte 1', [1], /:1: .*as a comment/],
  ];
  for (const [title, text, bytes, warning] of cases)
    it(`is read rightly when it ${title}`, () => {
      const result = assembleText(text);
      assert.deepEqual([...result.bytes], bytes);
      assert.match(result.warnings.join("\n"), warning ?? /^$/);
    });

  it("is a directive in a file that #include reads", () => {
    const header = scratchFile("a.inc", "# define two 1+1\n# if fast\n.byte 1\n# else\n.byte two\n# endif\n");
    assert.deepEqual(bytesOf(`#include "${basename(header)}"`), [2]);
  });
});

describe("the preprocessor", () => {
  it("predefines each dialect's own macro", () => {
    const text = ["__GNUC__", "__MWERKS__", "__DCC__"]
      .map((name, i) => `#ifdef ${name}\n .byte ${i}\n#endif\n`)
      .join("");
    assert.deepEqual(
      ["gnu", "codewarrior", "diab"].map((dialect) => bytesOf(text, { dialect })),
      [[0], [1], [2]],
    );
  });

  it("pastes the empty label prefix", () => {
    const text = "#define P(a,b) a##b\n#define J(a,b) P(a,b)\nJ(__USER_LABEL_PREFIX__,go): b go";
    assert.deepEqual(bytesOf(text), [0x48, 0, 0, 0]);
  });

  it("gives -D one meaning in .s and .S", () => {
    for (const [value, byte] of Object.entries({
      "010": 8,
      "-1": 255,
      "0b11": 3,
      "(1<<4)": 16,
      "'a'": 97,
      "~0x0F": 240,
    }))
      for (const name of ["a.s", "a.S"])
        assert.deepEqual(bytesOf(".byte X", { name, defines: [`X=${value}`] }), [byte]);
    assert.throws(() => bytesOf(".byte X*2", { name: "a.s", defines: ["X=1+2"] }), /undefined symbol X/);
    assert.throws(() => bytesOf("#undef X\n.byte X", { defines: ["X=1"] }), /undefined symbol X/);
    assert.throws(() => bytesOf("nop", { defines: ["=1"] }), /-D =1: #define needs a name/);
  });

  it("searches for <file>, #include_next and #import as GCC does", () => {
    const root = createTree({
      "a/x.h": ".byte 1\n#include_next <x.h>",
      "a/y.h": ".byte 3",
      "b/x.h": ".byte 2\n#if !__has_include_next(<x.h>)\n#include <y.h>\n#endif",
      "b/y.h": ".byte 4",
    });
    const includePaths = [join(root, "a"), join(root, "b")];
    assert.deepEqual(bytesOf("#include <x.h>\n#import <y.h>", { includePaths }), [1, 2, 3]);
  });

  it("finds an include whose letter case differs, but prefers the exact name", () => {
    const root = createTree({ "a/Sub/Part.INC": ".byte 1", "b/other.inc": ".byte 2", "a/OTHER.inc": ".byte 3" });
    const includePaths = [join(root, "a"), join(root, "b")];
    assert.deepEqual(bytesOf('#include "sub\\part.inc"\n.include "SUB/part.inc"', { includePaths }), [1, 1]);
    if (process.platform === "linux") assert.deepEqual(bytesOf('#include "other.inc"', { includePaths }), [2]);
  });

  it("stays inside an untrusted workspace when the letter case differs", () => {
    const root = createTree({ "work/Inside.inc": "", "out/Secret.inc": "" });
    symlinkSync(join(root, "out"), join(root, "work/Link"), "junction");
    const restriction = { allows: createConfinementCheck([join(root, "work")]), reason: "" };
    const find = (name) => findIncluded(name, join(root, "work/a.s"), { restriction }, (path) => path);
    assert.match(find("inside.inc"), /inside\.inc$/i);
    for (const name of ["../OUT/secret.inc", "link/secret.inc", "..\\out\\Secret.inc"])
      assert.equal(find(name), undefined);
  });

  for (const [text, message] of [
    ["#define F(a) a\n.byte F(1\n.byte 2", /:2:.*arguments of F are not closed/],
    ["#define F(a) a\n.byte F(1\n#if 1\n)\n#endif", /:2:.*before the next # directive/],
    ["#define F(a, 1) a", /parameters of F must be names/],
    ["#define F(a) a ##", /## needs something/],
    ["#ifdef\n#endif", /needs the name of a macro/],
    ["#if 1 / 0\n#endif", /division by zero/],
    ["#if 1 2\n#endif", /expected an operator before 2/],
    [".ascii __DATE__", /date and time are not available/],
  ])
    it(`refuses ${JSON.stringify(text)}`, () => assert.throws(() => bytesOf(text), message));
});
