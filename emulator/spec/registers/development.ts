// The registers of the chip's development support (section 8): hardware watchpoints, breakpoints and debug mode.
// Comparators feed watchpoints, which signal on pins, and which can be enabled to cause breakpoint exceptions. index.ts
// explains how to read a declaration.

import { bit, bits, type FieldSpec, numbered, register, spr } from "../register";

const ALL = -1;

export const INSTRUCTION_COMPARATORS = ["A", "B", "C", "D"].map((letter, i) =>
  register(
    `CMP${letter}`,
    spr(144 + i),
    `Comparator ${letter}: an instruction address`,
    { section: "8.8.2", kept: ALL },
    {
      CMPAD: bits(0, 29, "Instruction address, without its two low bits"),
    },
  ),
);

export const ADDRESS_COMPARATORS = ["E", "F"].map((letter, i) =>
  register(`CMP${letter}`, spr(152 + i), `Comparator ${letter}: a data address`, { section: "8.8.3", kept: ALL }),
);

export const DATA_COMPARATORS = ["G", "H"].map((letter, i) =>
  register(`CMP${letter}`, spr(154 + i), `Comparator ${letter}: a data value`, { section: "8.8.4", kept: ALL }),
);

const compareType = (first: number, letter: string): FieldSpec =>
  bits(first, first + 2, `Comparison that comparator ${letter} makes`, {
    values: ["off", "off", "off", "off", "equal", "less than", "greater than", "not equal"],
  });

/** A two-bit field whose values 0 and 1 both mean "off". */
const watchpointSource = (first: number, description: string, two: string, three: string): FieldSpec =>
  bits(first, first + 1, description, { values: ["off", "off", two, three] });

/** Firmware can only read these bits. A debugger sets them through the development port. */
const FROM_PORT = { access: "read-only" } as const;

export const ICTRL = register(
  "ICTRL",
  spr(158),
  "Instruction watchpoints and serialisation",
  { section: "8.8.5" },
  {
    CTA: compareType(0, "A"),
    CTB: compareType(3, "B"),
    CTC: compareType(6, "C"),
    CTD: compareType(9, "D"),
    IW0: watchpointSource(12, "Comparators that trigger instruction watchpoint 0", "A", "A and B"),
    IW1: watchpointSource(14, "Comparators that trigger instruction watchpoint 1", "B", "A or B"),
    IW2: watchpointSource(16, "Comparators that trigger instruction watchpoint 2", "C", "C and D"),
    IW3: watchpointSource(18, "Comparators that trigger instruction watchpoint 3", "D", "C or D"),
    SIW0EN: bit(20, "Instruction watchpoint 0 causes a breakpoint"),
    SIW1EN: bit(21, "Instruction watchpoint 1 causes a breakpoint"),
    SIW2EN: bit(22, "Instruction watchpoint 2 causes a breakpoint"),
    SIW3EN: bit(23, "Instruction watchpoint 3 causes a breakpoint"),
    DIW0EN: bit(24, "The development port has made instruction watchpoint 0 cause a breakpoint", FROM_PORT),
    DIW1EN: bit(25, "The development port has made instruction watchpoint 1 cause a breakpoint", FROM_PORT),
    DIW2EN: bit(26, "The development port has made instruction watchpoint 2 cause a breakpoint", FROM_PORT),
    DIW3EN: bit(27, "The development port has made instruction watchpoint 3 cause a breakpoint", FROM_PORT),
    IIFM: bit(28, "Ignores the next instruction breakpoint match, then clears itself"),
    ISCT_SER: bits(29, 31, "Whether execution is serialised, and which fetches get a show cycle on the bus", {
      values: [
        "serialised, show all",
        "serialised, show changes of flow",
        "serialised, show indirect changes",
        "serialised, show none",
        "illegal",
        "pipelined, show changes of flow",
        "pipelined, show indirect changes",
        "pipelined, show none",
      ],
    }),
  },
);

const DIRECTION = { values: ["any", "any", "read", "write"] };
const COMPARE_SIZE = { values: ["reserved", "word", "half word", "byte"] };
const SIGNEDNESS = { values: ["unsigned", "signed"] };

export const LCTRL1 = register(
  "LCTRL1",
  spr(156),
  "Load and store comparators",
  { section: "8.8.6" },
  {
    CTE: compareType(0, "E"),
    CTF: compareType(3, "F"),
    CTG: compareType(6, "G"),
    CTH: compareType(9, "H"),
    CRWE: bits(12, 13, "Type of access that comparator E matches", DIRECTION),
    CRWF: bits(14, 15, "Type of access that comparator F matches", DIRECTION),
    CSG: bits(16, 17, "Operand size for comparator G", COMPARE_SIZE),
    CSH: bits(18, 19, "Operand size for comparator H", COMPARE_SIZE),
    SUSG: bit(20, "Whether comparator G is signed", SIGNEDNESS),
    SUSH: bit(21, "Whether comparator H is signed", SIGNEDNESS),
    CGBMSK: bits(22, 25, "Mask of the bytes that comparator G ignores"),
    CHBMSK: bits(26, 29, "Mask of the bytes that comparator H ignores"),
  },
);

export const LCTRL2 = register<string>(
  "LCTRL2",
  spr(157),
  "Load and store watchpoints",
  { section: "8.8.7" },
  {
    ...numbered(0, 1, (n) => {
      const at = 10 * n;
      return {
        [`LW${n}EN`]: bit(at, `Enables data watchpoint ${n}`),
        [`LW${n}IA`]: bits(at + 1, at + 2, `Instruction watchpoint used by data watchpoint ${n}`, {
          values: ["IW0", "IW1", "IW2", "IW3"],
        }),
        [`LW${n}IADC`]: bit(at + 3, `Data watchpoint ${n} requires the match that LW${n}IA selects`),
        [`LW${n}LA`]: bits(at + 4, at + 5, `Address comparators used by data watchpoint ${n}`, {
          values: ["E", "F", "E and F", "E or F"],
        }),
        [`LW${n}LADC`]: bit(at + 6, `Data watchpoint ${n} requires the match that LW${n}LA selects`),
        [`LW${n}LD`]: bits(at + 7, at + 8, `Data comparators used by data watchpoint ${n}`, {
          values: ["G", "H", "G and H", "G or H"],
        }),
        [`LW${n}LDDC`]: bit(at + 9, `Data watchpoint ${n} requires the match that LW${n}LD selects`),
      };
    }),
    BRKNOMSK: bit(20, "Breakpoints are taken even while MSR[RI] is clear"),
    DLW0EN: bit(28, "The development port has made data watchpoint 0 cause a breakpoint", FROM_PORT),
    DLW1EN: bit(29, "The development port has made data watchpoint 1 cause a breakpoint", FROM_PORT),
    SLW0EN: bit(30, "Data watchpoint 0 causes a breakpoint"),
    SLW1EN: bit(31, "Data watchpoint 1 causes a breakpoint"),
  },
);

export const COUNTERS = ["A", "B"].map((letter, n) =>
  register(
    `COUNT${letter}`,
    spr(150 + n),
    `Breakpoint counter ${letter}`,
    { section: `8.8.${8 + n}`, kept: 0xffff_0000 },
    {
      CNTV: bits(0, 15, "Watchpoint matches left before the breakpoint"),
      CNTC: bits(30, 31, "Watchpoint whose matches are counted", {
        values: ["off", `instruction watchpoint ${n}`, `data watchpoint ${n}`],
      }),
    },
  ),
);

/** The bits that ECR and DER share. DER's names end in a further E. */
const EVENTS = {
  CHSTP: bit(2, "Checkstop"),
  MCE: bit(3, "Machine check"),
  DSE: bit(4, "Data storage error"),
  ISE: bit(5, "Instruction storage error"),
  EXTI: bit(6, "External interrupt"),
  ALE: bit(7, "Alignment exception"),
  PRE: bit(8, "Program exception"),
  FPUVE: bit(9, "Floating point unavailable"),
  DECE: bit(10, "Decrementer exception"),
  SYSE: bit(13, "System call"),
  TR: bit(14, "Trace exception"),
  FPASE: bit(15, "Floating-point assist"),
  SEE: bit(17, "Software emulation exception"),
  LBRK: bit(28, "Data breakpoint"),
  IBRK: bit(29, "Instruction breakpoint"),
  EBRK: bit(30, "Maskable external breakpoint"),
  DPI: bit(31, "Non-maskable request from the development port"),
};

export const ECR = register(
  "ECR",
  spr(148),
  "Exception causes recorded since this register was last read",
  { section: "8.8.10", access: "read-only" },
  EVENTS,
);

export const DER = register(
  "DER",
  spr(149),
  "Exceptions that enter debug mode",
  { section: "8.8.11", reset: 0x2002_000f },
  Object.fromEntries(Object.entries(EVENTS).map(([name, event]) => [`${name}E`, event])),
);

export const BAR = register("BAR", spr(159), "Address of the load or store that caused a data breakpoint", {
  section: "8.2.2",
  kept: ALL,
});
export const DPDR = register("DPDR", spr(630), "Data to and from the development port", {
  section: "8.8.1",
  access: "write-only",
});
