import { RSR } from "./registers/siu";

/** The six causes of a reset (5.8.1), each with its flag in the reset status register and its name in messages. */
export const RESET_SOURCES = {
  external: { flag: RSR.fields.RESET, name: "the RESET pin" },
  oscillator: { flag: RSR.fields.LOO, name: "loss of the oscillator" },
  lock: { flag: RSR.fields.LOL, name: "loss of PLL lock" },
  watchdog: { flag: RSR.fields.SW, name: "the watchdog" },
  checkstop: { flag: RSR.fields.CR, name: "a checkstop" },
  jtag: { flag: RSR.fields.JTAG, name: "JTAG" },
};

export type ResetSource = keyof typeof RESET_SOURCES;
