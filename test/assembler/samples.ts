// Sources for which the built-in assembler must give the same bytes as GNU as. samples.json records what GNU as gave, so
// that the unit tests need no cross toolchain. After changing a sample, record it again:
//
//     RECORD=1 npx mocha test/assembler/samples.integration.test.ts
import { basename } from "node:path";
import { scratchFile } from "../support/tools";

const DIRECTIVES = {
  numbers: String.raw`.byte 1, -1, 'a, 'b', '\n, 0b101, 017, 0x7F; .short 1, -2; .word 3; .hword 4; .long 5, 0xdeadbeef, 10UL; .int -1; .quad 0x123456789abcdef0, -2; .2byte 1; .4byte 2; .8byte 3`,
  strings: String.raw`.ascii "a;b#c", "/* no */"; .asciz "\t\"\\\101\x42\0", "two" "parts"; .string "é"`,
  floats: ".float 1, -0.1, 1e-45, 3.4e38, 0f1.5, inf; .double 0.1, -1e300, 2.5e-310, .5, nan",
  padding:
    ".byte 1; .balign 4; nop; .p2align 4; nop; .align 6; .byte 1; .balign 8, 0xaa; .byte 2; .balign 16, 0, 3; .balign 2; .balignw 8, 0x1234; .space 3; .skip 2, 7; .zero 1; .fill 2, 2, 0x1234; .fill 1, 8, -1; .fill 3",
  ".org": "nop; .org 0x10; a: nop; .org a + 0x10, 0xff; nop; . = . + 8; nop; . = 0x40; .long . - a",
  sections:
    ".data; .long 1; .text; nop; .section .rodata; .long 2; .previous; blr; .pushsection .data; .long 3; .popsection; .text 2; .long 5; .text 1; .long 4; .text; .long x, y, z; .lcomm x, 3; .lcomm y, 4, 16; .comm z, 8, 4",
  symbols:
    ".set a, 1; .long a, c; .set a, a + 1; .long a; b = a * 2; .equ c, b + d; .equiv d, 7; .long b, c, end - start; start: .space 5; end:",
  "local labels": "1: b 1f; b 1b; 1: b 1b; 2: .long 1b - 2b, 2f - .; 2: .Lx: b .Lx; 10: b 10b",
  "sizes that depend on later labels":
    ".uleb128 b - a, 127, 128; .sleb128 -64, -65, 64; a: .space 200; .space size; b: size = 3",
  structures: ".struct 8; first: .space 4; second: .space 2; third: .text; .long first, second, third",
  macros: String.raw`
    .macro load reg, value=5, rest:vararg
      li \reg, \value
      .ifnb \rest
        load \rest
      .endif
    .endm
    .macro label stem:req suffix
    \stem\()_\suffix: .long \@, \stem\()_\suffix
    loop\@: b loop\@
      .exitm
      .long 0xbad
    .endm
    load r3; load r4, 1 + 2, r5, 6; LOAD r6 7; load value=8, reg=%r7; load r8, "1 + 1"
    label one, a; label two b
    .purgem load
    .macro load; .macro inner x; .long \x; .endm; .endm
    load; inner 9
    .macro count n; .if \n; .byte \n; count (\n - 1); .endif; .endm; count 4`,
  repeats: String.raw`.rept 2; .rept 3; .byte 1; .endr; .byte 2; .endr; .rept 0; .long 0xbad; .endr
    .irp n, 3, 4, 5; li r\n, \n; .endr; .irpc c, 123; .byte \c; .endr; i = 0; .rept 5; .byte i; i = i + 1; .endr`,
  conditions: `.if 0; .if 1; .byte 0xba; .else; .byte 0xd; .endif; .elseif 2 > 1; .byte 1; .else
 garbage here; .endif
    x = 1; .ifdef x; .byte 2; .endif; .ifndef y; .byte 3; .endif; .ifeq 0; .byte 4; .endif; .iflt -1; .byte 5; .endif
    .ifc a,a; .byte 6; .endif; .ifnes "a", "b"; .byte 7; .endif; .ifge -1; .byte 8; .endif; .end; .byte 9`,
  comments: 'nop # one; two\n/* three\n four */ nop /* five */; blr\n# 12 "six"\n# if this is prose\n',
};

const PREPROCESSED = String.raw`
#define BASE 0x8007
#define REG(n) (BASE << 16 | (n))   // a comment
#define LOAD(r, v) lis r, (v)@h; \
                   ori r, r, (v)@l
#define GLUE(a, b) a ## b
#define TEXT(x) #x
#define LIST(...) .long __VA_ARGS__
#define ALIAS LOAD
#define self self
#if defined(BASE) && BASE > 0x8000 && !defined NOTHING
  LOAD(r3, REG(0xFC00)); ALIAS(GLUE(r, 4), 1)
#elif 1
  .long 0xbad
#endif
#ifdef __ASSEMBLER__
# if 1 ? 2 | 1 == 1 : 1 / 0
self: LIST(1, 2, self)
# else
#error no
# endif
#endif
#undef BASE
#ifndef BASE
  .asciz TEXT(BASE), "BASE"
#endif
`;

const VENDOR_SYNTAX = `; Start-up code
* and an old comment
BASE    equ     $8007FC00       ; the SIU
SIZE:   .equ    1 << 4 + 1
MASK    .set    0x0F
        .export start
set32:  .macro  reg, value
        LIS     reg, value@H    ; it's the upper half
        ORI     reg, reg, value@L
        .endm
start   set32   R3, BASE
again
        ADDI    R4, R3, SIZE    ; add the size
        lis     r5, %hiadj(BASE)
        lwz     r5, %lo(BASE)(r5)
        MTSPR   SRR0, R4
        FMR     fp1, fp2
        BDNZ    again
        dc.l    MASK
`;

function sourceWithIncludes() {
  const guarded = scratchFile("guarded.inc", ".ifndef SEEN\nSEEN = 1\n.macro five\n.long 5\n.endm\n.endif\n");
  const header = basename(scratchFile("header.h", "#pragma once\n#define SIX 6\n.long 7\n"));
  const blob = scratchFile("blob.bin", "0123456789");
  return `.include "${guarded}"\n.include "${guarded}"\n#include "${header}"\n#include "${header}"\nfive; .long SIX; .incbin "${blob}", 2, 5; .incbin "${blob}"\n`;
}

const PLAIN_TEXT = `${DIRECTIVES.macros}\n.balign 4\nnop # größer\n${PREPROCESSED}`;
const ENCODINGS = {
  "CRLF line endings": PLAIN_TEXT.replaceAll("\n", "\r\n"),
  "CR line endings": PLAIN_TEXT.replaceAll("\n", "\r"),
  "a byte order mark": `\ufeff${PLAIN_TEXT}`,
  "UTF-16 encoding": Buffer.from(`\ufeff${PLAIN_TEXT}`, "utf16le"),
  "Latin-1 comments": Buffer.from(PLAIN_TEXT, "latin1"),
  "tabs and a final Ctrl-Z": `${PLAIN_TEXT.replace(/^ +/gm, "\t")}\x1a`,
};

/** A capital S in the file's name turns on the C preprocessor. */
const PREPROCESS = { name: "source.S" };

interface Sample {
  readonly title: string;
  readonly source: string | Buffer;
  /** For `assembleText` and `assembleTextWithGnu`. */
  readonly options?: object;
  /** An equivalent source for GNU as, where that assembler cannot read `source`. */
  readonly gnuSource?: string;
}

export const SAMPLES: Sample[] = [
  ...Object.entries(DIRECTIVES).map(([title, text]) => ({ title, source: `${text}\n` })),
  { title: "the C preprocessor's directives", source: PREPROCESSED, options: PREPROCESS },
  {
    title: "included sources and binary files, with include guards",
    source: sourceWithIncludes(),
    options: PREPROCESS,
  },
  ...Object.entries(ENCODINGS).map(([what, source]) => ({
    title: `a source with ${what}`,
    source,
    options: PREPROCESS,
    gnuSource: PLAIN_TEXT,
  })),
  { title: "a Latin-1 string", source: Buffer.from('.ascii "größer"\n', "latin1") },
  {
    title: "CodeWarrior and Diab syntax, detected without a setting",
    source: VENDOR_SYNTAX,
    gnuSource:
      "lis 3, 0x8007; ori 3, 3, 0xfc00; 1: addi 4, 3, 32; lis 5, 0x8008; lwz 5, -0x400(5); mtsrr0 4; fmr 1, 2; bdnz 1b; .long 15\n",
  },
  ...["set up the stack", "done", "add one", "r3 = 5", "it's 100% (more or less)"].map((comment) => ({
    title: `the vendor-style comment "; ${comment}"`,
    source: `li r3, 5 ; ${comment}\nblr ; nop\n`,
    gnuSource: "li 3, 5; blr\n",
  })),
  {
    title: "a source whose dialect is set to codewarrior",
    source: "nop ; blr\n.byte 1\n.align 8\n",
    options: { dialect: "codewarrior" },
    gnuSource: "nop; .byte 1; .balign 8\n",
  },
  {
    title: "@h, @ha and @l of earlier and later labels",
    source: `back: lis r3, data@ha; addi r3, r3, data@l; lis r4, (back+0x8000)@h; ori r4, r4, back@l+0x8000
      lwz r5, data+4@l(r3); lis r6, 0x12348765@ha; li r7, 0x12348765@l; li r8, later; lis r9, later@ha; lwz r3, (8+4)(sp)
      beq+ back; bne- cr1, 1f; bdnz+ 1f; 1: bl back; bcl 20, 31, $+4; later = 0x1234; .data; .space 0x8000; data: .long 0`,
  },
  {
    title: "SPR names, whose number may depend on the direction of the move",
    source:
      "mtspr ICTRL, r3; mfspr r4, icCST; mtspr TBL, r3; mftb r3, TBU; mfspr r5, %lr; mtictrl r3; mteie r0; mfecr r3",
    gnuSource: "mtspr 158, r3; mfspr r4, 560; mttbl r3; mftbu r3; mflr r5; mtspr 158, r3; mtspr 80, r0; mfspr r3, 148",
  },
  {
    title: "symbols that have the names of registers",
    source: ".set r3, 7; .set count, 9; mr r3, count; f1: bl f1; lis 9, r4@ha; fmr 1, 2; r4: .long sp; sp = 5",
    options: { regnames: false },
  },
];
