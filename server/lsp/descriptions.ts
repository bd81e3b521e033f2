// Descriptions of instructions, registers and numbers, mostly in Markdown, for hovers, completion and inlay hints.

import { BOARD_DEFAULTS } from "../../emulator/board/built-in";
import { type Instruction, Unit } from "../../emulator/spec/instructions";
import { divideStall, issueClocks, overlappedClocks, type ReadCode } from "../../emulator/spec/overlap";
import { OPERANDS } from "../../emulator/spec/operands";
import { RESET_WORDS } from "../../emulator/spec/parts";
import { type Register, resetValue } from "../../emulator/spec/register";
import { bitMask } from "../../emulator/util/bits";
import { hex } from "../../emulator/util/format";
import { disassemble } from "../assembler/disassembler";
import { type Form, operandNames } from "../assembler/forms";

/** An SPR is privileged if this bit of its number is set. */
const SUPERVISOR_SPR_BIT = 0x10;
const SUFFIX_TEXTS = {
  o: "sets XER[OV]",
  ".": "sets CR0",
  l: "puts the return address in LR",
  a: "the target is an absolute address",
};

/** Backticks are replaced, so that text from the user's source cannot close the block and inject Markdown. */
export const codeBlock = (text: string): string => `\`\`\`ppc-asm\n${text.replaceAll("`", "'")}\n\`\`\``;
const escapeMarkdown = (text: string): string => text.replace(/[\\`*_|<>[\]~&]/g, "\\$&");

export const formatSignature = (form: Form): string => `${form.name} ${operandNames(form).join(", ")}`.trim();

/** An instruction's latency, as docs/fidelity.md gives it. */
function describeClocks({ mnemonic, cycles, operands }: Instruction): string {
  if (mnemonic === "b") return "2 clocks";
  if (operands.includes(OPERANDS.BO)) return "1 clock, 2 if taken";
  if (mnemonic.startsWith("div")) return "3 to 11 clocks";
  return `${cycles} clock${cycles === 1 ? "" : "s"}${/^(l|st)/.test(mnemonic) ? " + bus" : ""}`;
}

/** What has to wait for an instruction of each unit. */
const STALL_TEXTS: Partial<Record<Unit, string>> = {
  [Unit.Load]: "stalls the next instruction if that uses the result",
  [Unit.Multiply]: "stalls a divide, or a use of the result",
  [Unit.Divide]: "stalls a multiply, a divide, or a use of the result",
  [Unit.Float]: "stalls floating-point work, or a use of the result",
  [Unit.Serialising]: "waits for earlier instructions",
};

/** The clocks of the instruction at `address`, given those that follow it, with the stall that it causes. */
export function describeClocksInPlace(instruction: Instruction, address: number, read: ReadCode): string {
  const { unit, cycles, mnemonic } = instruction;
  const word = read(address);
  if (unit === Unit.Divide) {
    const overlapped = overlappedClocks(word, address, read);
    return `${1 + divideStall(2 ** 31, overlapped)} to ${1 + divideStall(1, overlapped)} clocks`;
  }
  const clocks = issueClocks(word, address, read);
  if (unit === Unit.Load || unit === Unit.Store) return clocks === 0 ? "bus" : `bus + ${clocks} stall`;
  const canStall = unit === Unit.Multiply || unit === Unit.Float || mnemonic === "mtspr";
  if (canStall && clocks > 1) return `1 clock + ${clocks - 1} stall${clocks === 2 ? "" : "s"}`;
  return canStall && cycles > 1 ? `1 clock, ${cycles - 1} overlapped` : describeClocks(instruction);
}

function describePrivilege({ mnemonic, operands, privileged }: Instruction, word?: number): string {
  const spr = word !== undefined && operands.includes(OPERANDS.SPR) ? OPERANDS.SPR.read(word) : undefined;
  if (privileged || (spr ?? 0) & SUPERVISOR_SPR_BIT) return "supervisor only (privileged)";
  return spr === undefined && /^m[ft]spr$/.test(mnemonic) ? "most SPRs are privileged" : "user or supervisor";
}

/** `word` is the encoding of the instruction in the source, if all its operands are known. */
export function describeInstruction(form: Form, word?: number): string {
  const { instruction, simplified, suffixes, hint } = form;
  const { mnemonic, summary, opcode, opcodeMask, operands, floating } = instruction;
  const extras = instruction.suffixes
    .filter((suffix) => suffixes.includes(suffix))
    .map((suffix) => (suffix === "." && floating ? "sets CR1" : SUFFIX_TEXTS[suffix]));
  if (hint) extras.push(`predicted ${hint === "+" ? "taken" : "not taken"}`);
  const parts = [codeBlock(formatSignature(form)), escapeMarkdown([summary, ...extras].join("; "))];
  if (simplified) {
    const base = word === undefined ? mnemonic + suffixes : disassemble(word, 0, undefined, true).replace(/\s+/g, " ");
    parts.push(`Short for \`${base}\``);
  }
  if (word !== undefined && operands.includes(OPERANDS.ME)) {
    const [first, last] = [OPERANDS.MB.read(word), OPERANDS.ME.read(word)];
    parts.push(`Mask \`${hex(bitMask(first, last))}\`: bits ${first} to ${last}`);
  }
  // There is an extended opcode if the mask has bits below the six of the primary opcode.
  const extended = opcodeMask << 6 === 0 ? "" : `, extended ${(opcode >> 1) & 0x3ff}`;
  const facts = [
    `${word === undefined ? "Opcode" : `Encoding \`${hex(word)}\`: opcode`} ${opcode >>> 26}${extended}`,
    describeClocks(instruction),
    describePrivilege(instruction, word),
  ];
  const stalls = STALL_TEXTS[instruction.unit];
  if (stalls) parts.push(`Pipeline: ${stalls}`);
  return [...parts, [...facts, ...(floating ? ["needs MSR\\[FP\\]"] : [])].join(" · ")].join("\n\n");
}

function describeLocation({ address, readSpr, writeSpr }: Register): string {
  if (address !== undefined) return hex(address);
  return readSpr !== undefined && writeSpr !== undefined && readSpr !== writeSpr
    ? `SPR ${readSpr} to read, ${writeSpr} to write`
    : `SPR ${readSpr ?? writeSpr}`;
}

export function describeRegister(register: Register): string {
  const { name, description, section, access, width, kept } = register;
  const reset =
    kept === -1 ? "kept by reset" : `reset ${hex(resetValue(register, RESET_WORDS[BOARD_DEFAULTS.part]), width / 4)}`;
  const rows = Object.values(register.fields).map(
    (field) =>
      `| ${field.first === field.last ? field.first : `${field.first}:${field.last}`} | ${escapeMarkdown(field.name)} | ${escapeMarkdown(field.description)} |`,
  );
  const table = rows.length > 0 ? [["| Bits | Field | Meaning |", "| --- | --- | --- |", ...rows].join("\n")] : [];
  return [
    `**${name}**: ${escapeMarkdown(description)}`,
    [describeLocation(register), access, reset, `manual ${section}`].join(" · "),
    ...table,
  ].join("\n\n");
}

export function describeNumber(value: bigint): string {
  const isWord = value >= -(1n << 31n) && value < 1n << 32n;
  return `${value} = 0x${BigInt.asUintN(isWord ? 32 : 64, value)
    .toString(16)
    .toUpperCase()}`;
}
