// The target description: the XML document that tells GDB which registers the chip has, and so how they are numbered.
import { REGISTERS } from "../../emulator/spec/registers";

const numberedRegisters = (prefix: string): string[] => Array.from({ length: 32 }, (_, n) => `${prefix}${n}`);

/** GDB recognises these two features by name, and knows their registers in this order. */
const STANDARD_FEATURES = {
  "org.gnu.gdb.power.core": [...numberedRegisters("r"), "pc", "msr", "cr", "lr", "ctr", "xer"],
  "org.gnu.gdb.power.fpu": [...numberedRegisters("f"), "fpscr"],
};
const STANDARD_NAMES = Object.values(STANDARD_FEATURES).flat();

/** The names of the other special-purpose registers, or of the memory-mapped registers. */
const extraRegisters = (isSpr: boolean): string[] =>
  REGISTERS.filter(({ address }) => (address === undefined) === isSpr)
    .map(({ name }) => name.toLowerCase())
    .filter((name) => !STANDARD_NAMES.includes(name));

const FEATURES = {
  ...STANDARD_FEATURES,
  "mpc509.special": extraRegisters(true),
  "mpc509.peripheral": extraRegisters(false),
};

/** Register names, indexed by their numbers in the protocol. */
export const GDB_REGISTERS = Object.values(FEATURES).flat();
/** The number of registers in the reply to a `g` packet. GDB reads the others one at a time, with `p`. */
export const G_PACKET_REGISTER_COUNT = STANDARD_NAMES.length;

function formatRegister(name: string, feature: string): string {
  if (/^f\d+$/.test(name)) return `<reg name="${name}" bitsize="64" type="ieee_double"/>`;
  // `save-restore="no"` keeps GDB from writing these registers back after it has called a function in the firmware.
  const group = feature.startsWith("mpc509") ? ` group="${feature.split(".")[1]}" save-restore="no"` : "";
  const type = name === "pc" || name === "lr" ? "code_ptr" : "uint32";
  return `<reg name="${name}" bitsize="32" type="${type}"${name === "fpscr" ? ' group="float"' : group}/>`;
}

export const TARGET_DESCRIPTION = [
  '<?xml version="1.0"?><target version="1.0"><architecture>powerpc:common</architecture>',
  ...Object.entries(FEATURES).map(
    ([feature, names]) =>
      `<feature name="${feature}">${names.map((name) => formatRegister(name, feature)).join("")}</feature>`,
  ),
  "</target>",
].join("");
