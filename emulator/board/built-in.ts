import { PVR } from "../spec/registers/cpu";
import type { Board } from "./board";

/** What a board has unless it says otherwise. */
export const BOARD_DEFAULTS = {
  part: "MPC509L3",
  crystalHz: 4_000_000,
  sramSize: 4096,
  fpAssist: "emulate",
  pvr: PVR.reset,
  partNumber: 0,
  maskNumber: 0,
  pllLockClocks: 500,
  init: [],
} as const satisfies Partial<Board>;

export const STARTER: Board = {
  ...BOARD_DEFAULTS,
  devices: [
    { name: "boot", type: "flash", select: "CSBOOT", size: 1 << 20, width: 16 },
    { name: "ram", type: "ram", select: "CS2", size: 4 << 20, width: 32 },
    { name: "console", type: "uart16550", select: "CS4", irq: "IRQ3" },
  ],
  init: [
    { register: "CSBAR2", value: 0x0000_0000 },
    { register: "CSOR2", value: 0xb004_4000 }, // 4 MB, acknowledged, no wait states, 32-bit
    { register: "CSBAR4", value: 0x2000_0000 },
    { register: "CSOR4", value: 0x1285_4000 }, // 4 KB, data only, not cached, acknowledged, 2 wait states
    { register: "PLPAR", value: 0x00 },
    { register: "DDRL", value: 0x3f },
    { register: "SWCR", value: 0x00ff_ffff },
    { register: "SCCR.MF", value: 4 },
    { register: "SCCR.RFD", value: 0 },
    { register: "ICTRL", value: 7 },
    { register: "ICCST.CMD", value: 6 }, // invalidate all
    { register: "ICCST.CMD", value: 5 }, // unlock all
    { register: "ICCST.CMD", value: 1 }, // enable
  ],
};

export const BUILT_IN_BOARDS: ReadonlyMap<string, Board> = new Map([["starter", STARTER]]);
