import { bit, bits, type FieldSpec, numbered, register, spr } from "../register";

const ALL = -1;

export const INSTRUCTION_COMPARATORS = ["A", "B", "C", "D"].map((letter, i) =>
  register(
    `CMP${letter}`,
    spr(144 + i),
    `Comparator ${letter}`,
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
  bits(first, first + 2, `Test of comparator ${letter}`, {
    values: ["off", "off", "off", "off", "equal", "less than", "greater than", "not equal"],
  });

const offOr = (first: number, description: string, two: string, three: string): FieldSpec =>
  bits(first, first + 1, description, { values: ["off", "off", two, three] });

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
    IW0: offOr(12, "Source of instruction watchpoint 0", "A", "A and B"),
    IW1: offOr(14, "Source of instruction watchpoint 1", "B", "A or B"),
    IW2: offOr(16, "Source of instruction watchpoint 2", "C", "C and D"),
    IW3: offOr(18, "Source of instruction watchpoint 3", "D", "C or D"),
    SIW0EN: bit(20, "Instruction watchpoint 0 breaks"),
    SIW1EN: bit(21, "Instruction watchpoint 1 breaks"),
    SIW2EN: bit(22, "Instruction watchpoint 2 breaks"),
    SIW3EN: bit(23, "Instruction watchpoint 3 breaks"),
    DIW0EN: bit(24, "The development port makes instruction watchpoint 0 break", FROM_PORT),
    DIW1EN: bit(25, "The development port makes instruction watchpoint 1 break", FROM_PORT),
    DIW2EN: bit(26, "The development port makes instruction watchpoint 2 break", FROM_PORT),
    DIW3EN: bit(27, "The development port makes instruction watchpoint 3 break", FROM_PORT),
    IIFM: bit(28, "Lets the next instruction breakpoint pass, then clears"),
    ISCT_SER: bits(29, 31, "Serialisation, and which fetches show on the bus", {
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
    CRWE: bits(12, 13, "Accesses that E matches", DIRECTION),
    CRWF: bits(14, 15, "Accesses that F matches", DIRECTION),
    CSG: bits(16, 17, "Size that G compares", COMPARE_SIZE),
    CSH: bits(18, 19, "Size that H compares", COMPARE_SIZE),
    SUSG: bit(20, "How G reads numbers", SIGNEDNESS),
    SUSH: bit(21, "How H reads numbers", SIGNEDNESS),
    CGBMSK: bits(22, 25, "Bytes that G leaves out"),
    CHBMSK: bits(26, 29, "Bytes that H leaves out"),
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
        [`LW${n}EN`]: bit(at, `Turns data watchpoint ${n} on`),
        [`LW${n}IA`]: bits(at + 1, at + 2, "Instruction condition", { values: ["IW0", "IW1", "IW2", "IW3"] }),
        [`LW${n}IADC`]: bit(at + 3, "The instruction condition counts"),
        [`LW${n}LA`]: bits(at + 4, at + 5, "Address condition", { values: ["E", "F", "E and F", "E or F"] }),
        [`LW${n}LADC`]: bit(at + 6, "The address condition counts"),
        [`LW${n}LD`]: bits(at + 7, at + 8, "Data condition", { values: ["G", "H", "G and H", "G or H"] }),
        [`LW${n}LDDC`]: bit(at + 9, "The data condition counts"),
      };
    }),
    BRKNOMSK: bit(20, "Breakpoints are taken even while MSR[RI] is clear"),
    DLW0EN: bit(28, "The development port makes data watchpoint 0 break", FROM_PORT),
    DLW1EN: bit(29, "The development port makes data watchpoint 1 break", FROM_PORT),
    SLW0EN: bit(30, "Data watchpoint 0 breaks"),
    SLW1EN: bit(31, "Data watchpoint 1 breaks"),
  },
);

export const COUNTERS = ["A", "B"].map((letter, n) =>
  register(
    `COUNT${letter}`,
    spr(150 + n),
    `Breakpoint counter ${letter}`,
    { section: `8.8.${8 + n}`, kept: 0xffff_0000 },
    {
      CNTV: bits(0, 15, "Matches left before the breakpoint"),
      CNTC: bits(30, 31, "What it counts", { values: ["off", `instruction watchpoint ${n}`, `data watchpoint ${n}`] }),
    },
  ),
);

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
  "Exceptions since the last read",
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

export const BAR = register("BAR", spr(159), "Address behind a data breakpoint", { section: "8.2.2", kept: ALL });
export const DPDR = register("DPDR", spr(630), "Data to and from the development port", {
  section: "8.8.1",
  access: "write-only",
});
