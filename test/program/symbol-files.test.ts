import assert from "node:assert/strict";
import { InputError } from "../../server/common/errors";
import { parseSymbolList } from "../../server/program/symbol-list";
import { Symbols } from "../../server/program/symbols";
import { fuzzRandom, mutateText, rounds } from "../support/fuzz";

/** One program, as each tool lists it: `start` and `pump` are functions, and `level` is a variable. */
const FILES = {
  "an old GNU ld map": `Discarded input sections

 .text.unused   0x00000000       0x20 main.o

Linker script and memory map

.text           0x00010000       0x58
 .text          0x00010000       0x38 start.o
                0x00010000                start
 .text.startup.pump
                0x00010038       0x20 main.o
 .rodata.str1.4
                0x00010058        0x8 main.o
.sdata          0x00200000        0x4 load address 0x00010060
 .sdata.level   0x00200000        0x4 main.o
                0x00208000                PROVIDE (_SDA_BASE_, 0x8000)`,
  "a CodeWarrior map": `.text section layout
  Starting        Virtual  File
  address  Size   address  offset
  ---------------------------------
  00000000 000058 00010000 00000100  1 .text \tmain.o
  UNUSED   000018 ........ ........    unused main.o
  00000000 000038 00010000 00000100  4 start \tmain.o
  00000038 000020 00010038 00000138  4 pump__Fv \tmain.o

.sdata section layout
  00000000 000004 00200000 00000160  4 level \tmain.o

Memory map:
                 extab 00010058 00000008 00000158 00010058 00010058          5

Linker generated symbols:
               _SDA_BASE_ 00208000`,
  "a Diab map": `code           \t\t00010000\t00000058
\t\t.text           00010000\t00000058 main.o
\t\t\t  start 00010000\t00000038
\t\t\t   pump 00010038\t00000020

.sdata          \t\t00010058\t00000004
\t\t.sdata          00200000\t00000004 main.o
\t\t\t  level 00200000\t00000004

Link editor command file symbols
                     _SDA_BASE_ 00208000`,
  "a Green Hills map": `Module Summary

00010000+000058  .text            main.o

Global Symbols (sorted alphabetically)

                  00208000+000000 _SDA_BASE_
 .sdata           00200000+000004 level
 .text            00010038+000020 pump..C.3A.5Cmain.
 .text            00010000+000038 start`,
  "Ghidra's Symbol Table": `"Name","Location","Type","Namespace","Source","Reference Count"
"start","00010000","Function","Global","User Defined","1"
"pump","ram:00010038","Function","Global","User Defined","1"
"LAB_00010040","00010040","Instruction Label","Global","Default","1"
"on_error","00010044","Instruction Label","switchD_0001003c","User Defined","1"
"param_1","f1:8","Parameter","pump","Default","0"
"puts","External[ ? ]","External Function","<EXTERNAL>","Imported","0"
"level","00200000","Data Label","Global","User Defined","2"
"_SDA_BASE_","00208000","Data Label","Global","User Defined","0"`,
  "Ghidra's Symbol Table after a spreadsheet": `Symbols
Location;Source;Name;Symbol Type
10000;"a ""quoted""; cell";start;Function
10038;;pump;Function
;;;
200000;;level;Data Label
208000;;_SDA_BASE_;Data Label`,
  "an IDC file": `#include <idc.idc>
static Bytes_0(void) {
\tMakeName\t(0X10000,\t"start");
\tset_name\t(0X10038,\t"pump");
\tset_cmt\t(0X10038,\t"was; MakeName(0X10044, \\"old\\")",\t0);
\t// set_name(0X10048, "older");
\tMakeNameEx(0X10040, "again", SN_LOCAL);
\tset_name\t(0X200000,\t"level"); set_name(2129920, "_SDA_BASE_");
\tMakeFunction    (0X10000,0X10038);
\tadd_func    (0X10038,0X10058);
}`,
  "an IDA map": ` Start         Length     Name                   Class
 0001:00010000 000000058H ROM                    CODE
 0002:00200000 000010000H RAM                    DATA

  Address         Publics by Value

 0001:00010000       start
 0001:00010038       pump
 0001:00010040       loc_10040
 0002:00000000       level
 0002:00008000       _SDA_BASE_`,
};

const read = (text, warn = assert.fail) => new Symbols(parseSymbolList(Buffer.from(text), warn));

describe("symbol files", () => {
  for (const [format, text] of Object.entries(FILES))
    it(`${format} gives each symbol, and nothing else`, () => {
      const symbols = read(text);
      assert.deepEqual(
        symbols.byAddress.map(({ name, address, isFunction }) => [name, address, isFunction]),
        [
          ["start", 0x10000, true],
          ["pump", 0x10038, true],
          ["level", 0x200000, false],
        ],
      );
      assert.deepEqual([symbols.findByName("_SDA_BASE_").address, symbols.all.length], [0x208000, 4]);
    });

  it("do not name one object file's code after a symbol in the one before", () => {
    const symbols = read(" .text 0x00010000 0x8 a.o\n 0x00010000 first\n .text 0x00010008 0x8 b.o");
    assert.deepEqual([symbols.describe(0x10004), symbols.describe(0x10008)], ["first+0x4", undefined]);
  });

  it("take sizes and namespaces from Ghidra, and refuse an address that a spreadsheet has rewritten", () => {
    const headings = '"Name","Location","Namespace","Function Size"\n';
    const symbols = read(`${headings}"get<a\\,b>","000100e4","io","16"`);
    assert.deepEqual([symbols.describe(0x100f0), symbols.describe(0x100f4)], ["io::get<a,b>+0xc", undefined]);
    assert.throws(() => read(`${headings}get,1.00E+06,io,16`), /line 2: 1.00E\+06 is not a hex address/);
  });

  it("report a cell that runs over a line, and names in an unknown code page", () => {
    assert.throws(() => read('Name,Location\n"two\nlines",00010000'), /line 2: a quoted cell does not end/);
    const warnings = [];
    parseSymbolList(Buffer.from("Name,Location\nz\xe4hler,00010000", "latin1"), (text) => warnings.push(text));
    assert.match(warnings.join(), /not UTF-8, so names such as zähler/);
  });

  it("name IDA's unnamed functions as IDA does", () => {
    assert.equal(read("add_func(0XFFF001A0,0XFFF001B0);").describe(0xfff001a4), "sub_FFF001A0+0x4");
  });

  it("say when an IDA map does not give its segments' addresses", () => {
    const map = "Address Publics by Value\n0001:00000100 reset\n";
    const warnings = [];
    assert.equal(read(map, (text) => warnings.push(text)).findByName("reset").address, 0x100);
    assert.match(warnings.join(), /0 is assumed/);
    assert.throws(() => read(`${map}0002:00000000 level`), /does not say where its segments start/);
    assert.equal(read(map.replace("00000100", "FFF00100")).findByName("reset").address, 0xfff00100);
  });

  it("give sound symbols or a clear error, however they are damaged", () => {
    const random = fuzzRandom(17);
    const extras = ['"', "\\", "\n", "__Q9", "__F", "@LOCAL@", "f".repeat(40), " ".repeat(200)];
    for (let round = 0; round < rounds(2000); round++) {
      const text = mutateText(random, random.pick(Object.values(FILES)), extras);
      try {
        for (const { name, address, size, end } of read(text, String).all)
          assert.ok(name && address === address >>> 0 && size >= 0 && end >= address && end < Infinity, text);
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    }
  });
});
