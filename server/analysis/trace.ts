import { isInterrupt } from "../../emulator/rcpu/exception-unit";
import { hex, hexDigits } from "../../emulator/util/format";
import { disassemble } from "../assembler/disassembler";
import type { Recorder } from "./recorder";

const MAX_KNOWN = 100_000;

/** A line for each instruction: the cycle at which it began, its address, word and text, and the GPRs that it changed. */
export const recordTrace: Recorder = ({ machine, symbols }, write) => {
  const { cpu, debug, time } = machine;
  const before = cpu.gpr.slice();
  const known = new Map<number, { word: number; text: string }>();
  let caused = "";
  const event = (text: string): string => `${String(time.cycles).padStart(12)}  -- ${text}\n`;

  debug.onException(({ exception, message }) => {
    if (isInterrupt(exception)) write(event(exception.name));
    else caused += event(`${exception.name}: ${message}`);
  });
  debug.onResetStart(() => write(event("reset")));
  machine.onInstruction(({ address, word, clocks }) => {
    let text = known.get(address)?.word === word ? known.get(address)?.text : undefined;
    if (text === undefined) {
      const label = (symbols.describe(address) ?? "").replace(/\s/g, " ");
      text = `${hexDigits(address)}  ${hexDigits(word)}  ${label.padEnd(24)} ${disassemble(word, address, symbols).replace(/\s+/g, " ")}`;
      if (known.size > MAX_KNOWN) known.clear();
      known.set(address, { word, text });
    }
    let changes = "";
    for (let n = 0; n < before.length; n++)
      if (before[n] !== cpu.gpr[n]) changes += ` r${n}=${hex((before[n] = cpu.gpr[n]))}`;
    write(
      `${String(time.cycles - clocks).padStart(12)}  ${changes ? `${text.padEnd(76)} ;${changes}` : text}\n${caused}`,
    );
    caused = "";
  });
  return () => undefined;
};
