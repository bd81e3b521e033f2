import { isInterrupt } from "../../emulator/rcpu/exception-unit";
import { branchTarget } from "../../emulator/rcpu/instructions/branch";
import { hex, hexDigits } from "../../emulator/util/format";
import { disassemble } from "../assembler/disassembler";
import { describePartial } from "./partial";
import type { Recorder } from "./recorder";

const MAX_CACHED_INSTRUCTIONS = 100_000;

const formatCycle = (cycle: number): string => String(cycle).padStart(12);

/**
 * Writes a line for each instruction: the cycle at which it began, its address, word, symbol and disassembly, and the
 * GPRs that it changed. Exceptions and resets get lines of their own.
 */
export const recordTrace: Recorder = ({ machine, symbols, overlays }, write) => {
  const { cpu, debug, time } = machine;
  const previousGprs = cpu.gpr.slice();
  /** By address. An entry holds its word, because the code at an address can change. */
  const textCache = new Map<number, { word: number; text: string }>();
  /** An exception is reported before the instruction that caused it, so its line waits here to be written after. */
  let pendingLines = "";

  const formatEvent = (text: string): string => `${formatCycle(time.cycles)}  -- ${text}\n`;

  function formatInstruction(address: number, word: number): string {
    const cached = textCache.get(address);
    if (cached?.word === word) return cached.text;
    const [label, disassembly] = overlays.reading(machine.space, () => [
      (symbols.describe(address) ?? "").replace(/\s/g, " "),
      disassemble(word, address, symbols).replace(/\s+/g, " "),
    ]);
    const text = `${hexDigits(address)}  ${hexDigits(word)}  ${label.padEnd(24)} ${disassembly}`;
    // The names of an overlay's addresses change with the overlay.
    if (overlays.covers(address) || overlays.covers(branchTarget(word, address) ?? address)) return text;
    if (textCache.size > MAX_CACHED_INSTRUCTIONS) textCache.clear();
    textCache.set(address, { word, text });
    return text;
  }

  debug.onException(({ exception, message }) => {
    if (isInterrupt(exception)) write(formatEvent(exception.name));
    else pendingLines += formatEvent(`${exception.name}: ${message}`);
  });
  debug.onResetStart(() => write(formatEvent("reset")));
  machine.onInstruction(({ address, word, clocks }) => {
    let changes = "";
    for (let n = 0; n < previousGprs.length; n++) {
      if (previousGprs[n] === cpu.gpr[n]) continue;
      previousGprs[n] = cpu.gpr[n];
      changes += ` r${n}=${hex(cpu.gpr[n])}`;
    }
    const instruction = formatInstruction(address, word);
    const text = changes ? `${instruction.padEnd(76)} ;${changes}` : instruction;
    write(`${formatCycle(time.cycles - clocks)}  ${text}\n${pendingLines}`);
    pendingLines = "";
  });
  return (partial) => {
    if (partial) write(formatEvent(`partial: ${describePartial(partial)}`));
    return undefined;
  };
};
