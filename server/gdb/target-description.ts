import { REGISTERS } from "../../emulator/spec/registers";

const series = (prefix: string): string[] => Array.from({ length: 32 }, (_, n) => `${prefix}${n}`);

/** GDB knows the first two features by these names, and their registers in this order. */
const STANDARD = {
  "org.gnu.gdb.power.core": [...series("r"), "pc", "msr", "cr", "lr", "ctr", "xer"],
  "org.gnu.gdb.power.fpu": [...series("f"), "fpscr"],
};
const STANDARD_NAMES = Object.values(STANDARD).flat();

const namesOf = (isSpr: boolean): string[] =>
  REGISTERS.filter(({ address }) => (address === undefined) === isSpr)
    .map(({ name }) => name.toLowerCase())
    .filter((name) => !STANDARD_NAMES.includes(name));

const FEATURES = { ...STANDARD, "mpc509.special": namesOf(true), "mpc509.peripheral": namesOf(false) };

/** By their numbers in the protocol. */
export const GDB_REGISTERS = Object.values(FEATURES).flat();
/** The `g` packet holds so many; GDB asks for the others one by one. */
export const GENERAL_COUNT = STANDARD_NAMES.length;

function element(name: string, feature: string): string {
  if (/^f\d+$/.test(name)) return `<reg name="${name}" bitsize="64" type="ieee_double"/>`;
  const group = feature.startsWith("mpc509") ? ` group="${feature.split(".")[1]}" save-restore="no"` : "";
  const type = name === "pc" || name === "lr" ? "code_ptr" : "uint32";
  return `<reg name="${name}" bitsize="32" type="${type}"${name === "fpscr" ? ' group="float"' : group}/>`;
}

export const TARGET_DESCRIPTION = [
  '<?xml version="1.0"?><target version="1.0"><architecture>powerpc:common</architecture>',
  ...Object.entries(FEATURES).map(
    ([feature, names]) =>
      `<feature name="${feature}">${names.map((name) => element(name, feature)).join("")}</feature>`,
  ),
  "</target>",
].join("");
