import assert from "node:assert/strict";
import { assembleUnit } from "../../server/assembler/assemble-unit";
import { assemble } from "../../server/assembler/assembler";
import { DIRECTIVES } from "../../server/assembler/directives";
import { createSource } from "../../server/assembler/sources";
import { assembleText, assembleTextWithGnu, hexWords } from "../support/assembly";
import { GCC, needs } from "../support/tools";

/** The names in the directive tables of GNU as 2.40 for powerpc-linux-gnu, without the `.cfi_` family. */
const GNU_DIRECTIVES = `2byte 4byte 8byte abiversion abort align altmacro ascii asciz attach_to_group balign balignl
  balignw bss byte comm common common.s data dc dc.a dc.b dc.d dc.l dc.s dc.w dc.x dcb dcb.b dcb.d dcb.l dcb.s dcb.w
  dcb.x debug double ds ds.b ds.d ds.l ds.p ds.s ds.w ds.x eject else elsec elseif end endc endfunc endif endm endr equ
  equiv eqv err error exitm extern fail file fill float format func global globl gnu_attribute hidden hword ident if ifb
  ifc ifdef ifeq ifeqs ifge ifgt ifle iflt ifnb ifnc ifndef ifne ifnes ifnotdef incbin include int internal irep irepc
  irp irpc lcomm lflags line linefile linkonce list llen llong loc loc_mark_labels local localentry long lsym machine
  macro mexit mri name noaltmacro noformat nolist nop nopage nops octa offset org p2align p2alignl p2alignw page plen
  popsection previous print protected psize purgem pushsection quad rdata reloc rep rept rodata rva sbttl sect sect.s
  section section.s set short single size skip sleb128 space spc stabd stabn stabs string string16 string32 string64
  string8 struct subsection symver tc text title tls_common ttl type uleb128 version vtable_entry vtable_inherit warning
  weak weakref word xcom xdef xref xstabs zero`.split(/\s+/);

const SAME_BYTES = {
  "repeats and conditions": String.raw`.rep 3; nop; .endr; .rept 2; .rep 2; .byte 1; .endr; .endr
    .irep a,1,2; .byte \a; .endr; .irepc a,34; .byte \a; .endr; .if 0; .byte 1; .elsec; .byte 2; .endc
    .ifeqs "a","\141"; .byte 3; .endif; .ifc "a",a; .byte 4; .endif`,
  data: `.dc 1; .dc.a 2; .dc.s 1.5; .dc.d 2; .dcb 2,3; .dcb.b 2,1; .dcb.l 1,-2; .dcb.s 2,1.5; .dcb.d 1,2; .dcb.w 2
    .ds 1,7; .ds.w 1,0x102; .ds.l 1,0x1020304; .ds.s 1,5; .ds.d 1,6; .ds.x 1,1; .ds.p 1
    .octa 0x0102030405060708090a0b0c0d0e0f10, -2, 0xffffffffffffffff, 1+2
    .string8 "a"; .string16 "ab" "c", "d"; .string32 "e"; .string64 "f"; .byte 1; .tc a[TC],5,6`,
  layout: `.nop; .nop 9; .byte 1,2; .p2alignw 3,0x1234; .long 1; .p2alignl 4,0x11223344; .byte 1; .align; .byte 2,3,4
    .pushsection .text,1; .long 2; .popsection; .long 3, a; .rdata; a: .long 4`,
  "a DWARF 1 line table, which is not loaded": "nop; .section .line; .long 1",
  symbols: `.weakref a,b; .weakref c,d; .long a,c; b: nop; .lsym e,5; .long e
    .eqv here,.; .long here,here; n=1; .eqv next,n+1; n=5; .long next; n=7; .long next
    .long p,q; .lcomm p,9; .local q; .comm q,4`,
  "small commons": "lwz 3,flag@sda21(0); .long flag,big; .comm flag,4,4; .common big,9",
  modifiers: `go: bl go@local24pc; bl go+8@pltrel24; li 3,x@sectoff; li 3,x@sectoff@l; lis 3,x+0x8000@sectoff@ha
    lis 3,x+0x8000@SECTOFF@h; addi 3,4,s@sda21@l; addi 3,4,s@relsda; nop; .data; .long go@fixup; x: .long x@sectoff
    .section .sdata,"aw"; .long 0; s: .long 1`,
};

const REFUSED: [string, RegExp][] = [
  ["addis 3,2,x@tprel@ha", /thread-local/],
  ["add 3,3,x@tls", /thread-local/],
  ["bl __tls_get_addr(x@tlsgd)@plt", /thread-local/],
  ["lis 3,x@plt@ha", /dynamic linking/],
  ["li 3,x@sdarel@l", /VLE/],
  ["lwz 3,x@sdai16(13)", /pointers in small data/],
  [".long x@naddr", /0 - symbol/],
  ["beq x@brtaken", /\+ or -/],
  ["x: .long x@local", /only for a branch/],
  [".reloc 0,R_PPC_ADDR32,x", /no object files/],
  [".altmacro", /parameters as/],
  [".octa ~0", /plain number/],
];

function editorErrors(text) {
  const task = assembleUnit(createSource("source.s", text), {}, () => undefined, "editor");
  for (;;) {
    const { done, value } = task.next();
    if (done) return value.diagnostics.problems.filter(({ severity }) => severity === "error");
  }
}

describe("the directives and modifiers of GNU as", () => {
  needs(GCC);

  it("knows every directive", () => {
    assert.deepEqual(
      GNU_DIRECTIVES.filter((name) => !DIRECTIVES.has(`.${name}`)),
      [],
    );
  });

  for (const [title, text] of Object.entries(SAME_BYTES))
    it(`gives GNU's bytes for ${title}`, () => {
      assert.deepEqual(
        hexWords(assembleText(text, { dialect: "gnu" }).bytes),
        hexWords(assembleTextWithGnu(`${text}\n`)),
      );
      assert.deepEqual(editorErrors(text), []);
    });

  for (const [text, reason] of REFUSED)
    it(`refuses ${text} in a build, but not in the editor`, () => {
      assert.throws(() => assembleText(text), reason);
      assert.deepEqual(editorErrors(text), []);
    });

  it("counts @sda2rel from 32 KB into .sdata2", () => {
    const { bytes } = assembleText('addi 3,2,z@sda2rel\n.section .sdata2,"a"\n.long 0,0\nz: .long 0');
    assert.equal(bytes.readInt16BE(2), 8 - 0x8000);
  });

  it("gives a symbol one entry in the global offset table", () => {
    const text = "lwz 3,x@got(30); x: addis 3,30,x@got@ha; lwz 3,x@got@l(3); lis 3,x@got@h\n";
    assert.deepEqual(hexWords(assembleText(text).bytes), hexWords(assembleTextWithGnu(text)));
  });

  it("gives a common symbol the strictest alignment of its declarations", () => {
    const sources = [createSource("a.s", "nop\n.comm c,4,64"), createSource("b.s", ".comm c,8,4")];
    assert.equal(assemble(sources, { origin: 0 }).symbols.find(({ name }) => name === "c").value, 64);
  });

  it("reports mistakes", () => {
    assert.throws(() => assembleText("li 3,x@l@h"), /@l@h is not a known modifier/);
    assert.throws(() => assembleText(".byte 1\n.balignw 8,1"), /7 bytes of padding/);
    assert.throws(() => assembleText(".eqv a,a+1\n.long a"), /in terms of itself/);
    assert.throws(() => assembleText("a = a@sectoff\n.long a"), /in terms of itself/);
    assert.throws(() => assembleText(".eqv a,1\na = 2"), /already defined/);
    assert.throws(() => assembleText(".fail 499"), /\.fail 499/);
    assert.match(assembleText("nop\n.fail 500").warnings[0], /\.fail 500/);
  });

  it("takes a rare directive's name without its dot for a label", () => {
    assert.deepEqual(hexWords(assembleText("page nop\n b page", { dialect: "diab" }).bytes), ["60000000", "4bfffffc"]);
  });

  it("assumes in the editor that an unknown origin is aligned", () => {
    assert.deepEqual(editorErrors('a: nop\n.ascii "x"\n. = RESET\nb a'), []);
  });
});
