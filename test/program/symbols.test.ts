import assert from "node:assert/strict";
import { demangle } from "../../server/program/demangle";
import { parseSymbolList } from "../../server/program/symbol-list";
import { Symbols } from "../../server/program/symbols";

describe("symbols", () => {
  it("are read from CodeWarrior and Diab linker maps, and from assignments", () => {
    const text = `.text section layout
  00000000 000054 fff02000  4 main \tmain.o
  00000054 000010 fff02054 00000254  4 idle \tmain.o
    tick                 fff02100 00000020
vectors = 0xFFF00000;`;
    assert.deepEqual(
      parseSymbolList(Buffer.from(text)).map(({ name, address, size }) => [name, address, size]),
      [
        ["main", 0xfff02000, 0x54],
        ["idle", 0xfff02054, 16],
        ["tick", 0xfff02100, 32],
        ["vectors", 0xfff00000, 0],
      ],
    );
    assert.throws(() => parseSymbolList(Buffer.from("nothing here")), /no line in it gives a symbol/);
  });

  it("are data in a map's custom section if its name, its output section or their alignment says so", () => {
    const text = `.text 0x00001000 0x10
 .text.read_table 0x00001000 0x8 a.o
   0x00001000 read_table
 .cal_code 0x00001008 0x8 a.o
   0x00001008 calibrate
.cal_sec 0x00002000 0x8
 .cal_sec 0x00002000 0x8 a.o
   0x00002000 gain
.data 0x00003000 0x8 load address 0x00002008
 .mine 0x00003000 0x8 a.o
   0x00003000 count
.boot 0x00004000 0x8
 .boot 0x00004000 0x8 a.o
   0x00004000 reset
   0x00004005 flag`;
    assert.deepEqual(
      Object.fromEntries(parseSymbolList(Buffer.from(text)).map(({ name, isFunction }) => [name, isFunction])),
      { read_table: true, calibrate: true, gain: false, count: false, reset: true, flag: false },
    );
  });

  it("are demangled by cfront's rules, as CodeWarrior, Diab and GCC 2 write them", () => {
    const expected = {
      scale__Fi: "scale",
      poll__FRCQ22io6DevicePFPv_vUl: "poll",
      send__Q22io4UartFc: "io::Uart::send",
      read__4UartCFv: "Uart::read",
      read__C4Uarti: "Uart::read",
      __ct__4UartFi: "Uart::Uart",
      __dt__4UartFv: "Uart::~Uart",
      "__ct__8Queue<i>Fv": "Queue<i>::Queue",
      __as__4UartFRC4Uart: "Uart::operator=",
      __nw__FUl: "operator new",
      __4UartPCc: "Uart::Uart",
      "_._7filebuf": "filebuf::~filebuf",
      _$_Q22io4Uart: "io::Uart::~Uart",
      count__4Uart: "Uart::count",
      two__parts___Fv: "two__parts_",
      "@LOCAL@tick__Fv@count@3": "tick::count",
    };
    assert.deepEqual(Object.keys(expected).map(demangle), Object.values(expected));
    const inC = ["__start", "log__Flush", "task__1ms", "delay__3sec", "table__F", "a__9Short", "__FileWrite", "__1ms"];
    assert.deepEqual(inC.map(demangle), inC);
  });

  it("do not take the cold part of a C++ function for the function", () => {
    const symbols = new Symbols(parseSymbolList(Buffer.from("00001000 t _ZL4pumpi\n00002000 t _ZL4pumpi.cold")));
    assert.deepEqual([symbols.findByName("pump").address, symbols.describe(0x2004)], [0x1000, "pump.cold+0x4"]);
  });

  it("keep a C function's name from a C++ overload", () => {
    const symbols = new Symbols(parseSymbolList(Buffer.from("00001000 scale\n00002000 scale__Fd")));
    assert.deepEqual(
      ["scale", "scale__Fd"].map((name) => symbols.findByName(name).address),
      [0x1000, 0x2000],
    );
  });
});
