// Tells PowerPC assembly from the many other languages whose files are named *.inc or *.asm.
import { REGISTERS } from "../../emulator/spec/registers";

const MAX_CHARACTERS = 100_000;
const LABEL = String.raw`^(?:[\w.$]+:)?\s*`;
/** Instructions that no other common processor has, each with enough of its operands to rule out prose. */
const POWERPC_INSTRUCTIONS = [
  String.raw`(?:lis|addis|oris|lwzu?x?|lbzu?x?|lhzu?x?|stwu|[ls]t?mw|rlwinm|rlwimi|cmpwi|cmplwi?|m[tf]spr)\s+[\w%\\]+\s*,`,
  String.raw`m[tf](?:msr|lr|ctr|srr[01])\s+[\w%\\]+$`,
  String.raw`(?:blr|bctrl?|rfi|isync|eieio)$`,
  // Macroassembler AS names its target.
  String.raw`cpu\s+(?:mpc[568]\d\d|ppc\d{3}\w*)$`,
];
const INSTRUCTION = new RegExp(`${LABEL}(?:${POWERPC_INSTRUCTIONS.join("|")})`, "i");
/** A Pascal directive or routine, or the start of PHP. Such a file can be mostly inline assembly. */
const OTHER_LANGUAGE = /^(?:\{\$\w|<\?php|(?:procedure|function)\s+[\w.]+\s*(?:\(.*)?[:;].*;$)/i;
/** The directive with which Macroassembler AS and NASM select a processor. */
const OTHER_CPU = /^cpu\s+(?!mpc|ppc)\w+$/i;
/** `.equ NAME, 1` or `NAME: .equ 1`, with or without the dot and the colon. */
const DEFINITION = /^\.(?:equ|set)\s+(\w+)\s*,|^(\w+):?\s+\.?equ\s/i;
/** The registers that are typical of this chip. Other chips share names such as SCCR, PORTL and DDRL. */
const CHIP_REGISTER_NAMES = new Set(
  REGISTERS.map(({ name }) => name).filter((name) => /^(SIU|CS|PQ|PIC|SW)/.test(name)),
);
const MIN_REGISTER_NAMES = 3;

/** Whether a text has PowerPC instructions, or defines the chip's registers as an assembler's symbols. */
export function looksLikePowerPcAssembly(text: string): boolean {
  const lines = text
    .slice(0, MAX_CHARACTERS)
    .replace(/\/\*[^]*?(?:\*\/|$)/g, "")
    .split("\n")
    .map((line) => line.replace(/(?:#|\/\/).*/, "").trim())
    .filter((line) => line && !line.startsWith(";"));
  // C, Pascal and PHP end most lines in these ways, and may have PowerPC assembly inline.
  if (lines.filter((line) => /[;{}]$/.test(line)).length > lines.length / 4) return false;
  if (lines.some((line) => OTHER_LANGUAGE.test(line))) return false;
  const statements = lines.map((line) => line.split(";", 1)[0].trimEnd());
  // M-CORE, for one, also has an `rfi`.
  if (statements.some((line) => OTHER_CPU.test(line))) return false;
  const definedNames = new Set(statements.flatMap((line) => DEFINITION.exec(line)?.slice(1) ?? []));
  return (
    statements.some((line) => INSTRUCTION.test(line)) ||
    [...definedNames].filter((name) => CHIP_REGISTER_NAMES.has(name)).length >= MIN_REGISTER_NAMES
  );
}

/** Whether an assembly source has an include directive for a file of this name, in any folder and letter case. */
export function includesFile(source: string, fileName: string): boolean {
  const wanted = fileName.toLowerCase();
  return [...source.matchAll(/(?:[.#]|^[ \t]+)include[ \t]+["<]?([^">;\r\n]+)/gim)].some(([directive, path]) => {
    const name = path.trim().split(/[\\/]/).at(-1)?.toLowerCase();
    // Macroassembler AS, whose directive has no dot, adds the extension .inc.
    return name === wanted || (/^\s/.test(directive) && `${name}.inc` === wanted);
  });
}
