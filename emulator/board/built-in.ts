import { PVR } from "../spec/registers/cpu";
import type { Board } from "./board";

/** The settings that a board has unless it overrides them. */
export const BOARD_DEFAULTS = {
  part: "MPC509L3",
  crystalHz: 4_000_000,
  clockMode: "normal",
  debugMode: false,
  sramSize: 4096,
  fpAssist: "emulate",
  pvr: PVR.reset,
  partNumber: 0,
  maskNumber: 0,
  pllLockClocks: 500,
  init: [],
} as const satisfies Partial<Board>;

/** The default board: boot flash, RAM, a UART, six LEDs and two buttons. */
export const STARTER: Board = {
  ...BOARD_DEFAULTS,
  devices: [
    { name: "boot", type: "flash", select: "CSBOOT", size: 1 << 20, width: 16 },
    { name: "ram", type: "ram", select: "CS2", size: 4 << 20, width: 32 },
    { name: "console", type: "uart16550", select: "CS4", irq: "IRQ3" },
    ...[2, 3, 4, 5, 6, 7].map((n) => ({ type: "led", name: `led${n}`, pin: `PL${n}` }) as const),
    ...[0, 1].map((n) => ({ type: "button", name: `button${n}`, pin: `IRQ${n}` }) as const),
  ],
  init: [
    { register: "CSBAR2", value: 0x0000_0000 },
    { register: "CSOR2", value: 0xb004_4000 }, // 4 MB, acknowledged, no wait states, 32-bit
    ...["CSOR10", "CSOR11"].map((register) => ({ register, value: 0x0000_1800 })), // address pins, to reach 4 MB
    { register: "CSBAR4", value: 0x2000_0000 },
    { register: "CSOR4", value: 0x1285_4000 }, // 4 KB, data only, not cached, acknowledged, 2 wait states
    { register: "PLPAR", value: 0x00 }, // the LEDs' pins are port L
    { register: "DDRL", value: 0x3f }, // and are outputs
    { register: "SWCR", value: 0x00ff_ffff }, // watchdog off
    { register: "SCCR.MF", value: 4 }, // PLL at 8 times the crystal, 32 MHz
    { register: "SCCR.RFD", value: 0 }, // undivided
    { register: "ICTRL", value: 7 }, // not serialised, no show cycles
    { register: "ICCST.CMD", value: 6 }, // invalidate all
    { register: "ICCST.CMD", value: 5 }, // unlock all
    { register: "ICCST.CMD", value: 1 }, // enable
  ],
};

const toInitList = (values: Record<string, number>): Board["init"] =>
  Object.entries(values).map(([register, value]) => ({ register, value }));

/** Motorola's MPC505 evaluation board, with the values that CodeWarrior's start-up code gives it. */
const EVALUATION: Board = {
  ...BOARD_DEFAULTS,
  // Drives only the first group of the reset word, DATA[0:5]. It equals the part's default, but with a 32-bit boot
  // port.
  resetWord: 0xd800_0000,
  devices: [
    {
      name: "boot",
      type: "flash",
      select: "CSBOOT",
      size: 512 << 10,
      width: 32,
      chips: 4,
      deviceId: 0x20, // Am29F010
      oe: ["CS0"],
    },
    { name: "ram1", type: "ram", select: "CS1", size: 256 << 10, width: 32 },
    { name: "ram2", type: "ram", select: "CS2", size: 256 << 10, width: 32 },
    { name: "ram3", type: "ram", select: "CS3", size: 256 << 10, width: 32 },
    { name: "ram4", type: "ram", select: "CS4", size: 128 << 10, width: 32 },
    { name: "io", type: "registers", select: "CS5", size: 4096, acknowledge: 4 },
  ],
  init: toInitList({
    SIUMCR: 0x9200_0000,
    MEMMAP: 0x80c0_4080,
    PCUMCR: 0x6080_0000,
    PICSR: 0x0000_ffff,
    BMCR: 0x0400_0000,
    SWCR: 0x01ff_ffff,
    MSR: 0x3002,
    ICTRL: 3,
    CSBTBAR: 0x0100_0000,
    CSBTOR: 0x8007_c000,
    CSOR0: 0x0000_1000,
    CSBAR1: 0x0000_0000,
    CSOR1: 0x7007_c005,
    CSBAR2: 0x0004_0000,
    CSOR2: 0x7007_c005,
    CSBAR3: 0x0008_0000,
    CSOR3: 0x7007_c005,
    CSBAR4: 0x000c_0000,
    CSOR4: 0x6007_c005,
    CSBAR5: 0x0200_0000,
    CSOR5: 0xb280_4000,
    ...Object.fromEntries([6, 7, 8, 9, 10, 11].map((n) => [`CSOR${n}`, 0x0000_1800])),
    SCCR: 0x0418_0000,
  }),
};

export const BUILT_IN_BOARDS: ReadonlyMap<string, Board> = new Map([
  ["starter", STARTER],
  ["evb", EVALUATION],
]);
