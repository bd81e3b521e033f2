// The text commands of the Debug Console and of GDB's `monitor`. `COMMANDS` is the table, and `runCommand` the entry
// point. The commands that use the recorded history are in history-commands.ts.
import { PIN_INDEX } from "../../../emulator/spec/pinout";
import { RESET_SOURCES, type ResetSource } from "../../../emulator/spec/reset-sources";
import { hex } from "../../../emulator/util/format";
import { createFile } from "../../common/atomic-file";
import { BUTTON_TAP_SECONDS, SPEEDS } from "../../common/constants";
import { InputError } from "../../common/errors";
import { didYouMean } from "../../common/suggest";
import { type EvaluationContext, findValue } from "../../inspect/expression/lookup";
import type { LogicalFrame } from "../../inspect/stack/call-stack";
import { memoryStorage } from "../../inspect/values/storage";
import { readProgram, unlabelledWarnings } from "../../program/program";
import type { Debugger } from "../debugger";
import type { Speed } from "../throttle";
import { CALL_COMMAND } from "./call";
import { type Command, evaluateWord, resolvePath, splitWords } from "./command";
import { HISTORY_COMMANDS } from "./history-commands";
import { INPUT_COMMAND } from "./input";
import { STUB_COMMAND } from "./stub";

const MAX_DUMP_BYTES = 2 ** 29;
const SPEED_FACTORS = { min: 0.001, max: 1000 };
/** An error lists the valid choices if there are no more than this, and otherwise suggests the closest. */
const MAX_LISTED_CHOICES = 8;

/** Returns the one of `words` that `word` matches, ignoring case. */
function parseChoice<Word extends string>(word: string, words: readonly Word[]): Word {
  const found = words.find((each) => each.toLowerCase() === word.toLowerCase());
  if (found) return found;
  throw new InputError(
    words.length > MAX_LISTED_CHOICES
      ? `"${word}" is unknown${didYouMean(word, words)}`
      : `expected ${words.join(", ")}, not "${word}"`,
  );
}

function parseSpeed(word: string): Speed {
  if (word.toLowerCase() === "max") return "max";
  const factor = word.toLowerCase() === "realtime" ? 1 : Number(word);
  const { min, max } = SPEED_FACTORS;
  if (factor >= min && factor <= max) return factor;
  throw new InputError(`expected ${SPEEDS.join(", ")} or a factor from ${min} to ${max}, not "${word}"`);
}

function dumpMemory(backend: Debugger, [name, start, length]: string[]): string {
  const path = resolvePath(backend, name);
  const address = evaluateWord(backend, start);
  const size = evaluateWord(backend, length);
  if (size > MAX_DUMP_BYTES) throw new InputError("a dump can have 512 MB at most");
  const bytes = memoryStorage(backend.target.machine.space, address).read(0, size);
  if (!createFile(path, bytes)) throw new InputError(`${path}: this file exists already`);
  return `wrote ${size} bytes from ${hex(address)} to ${path}`;
}

function loadProgram(backend: Debugger, args: string[]): string {
  const { space } = backend.target.machine;
  const program = readProgram(
    resolvePath(backend, args[0]),
    args.length > 1 ? evaluateWord(backend, args[1]) : undefined,
  );
  const { path, segments } = program;
  for (const { address, bytes } of segments) {
    const writable = space.writableLength(address, bytes.length);
    if (writable < bytes.length)
      throw new InputError(`${path}: no memory is at ${hex(address + writable)}; nothing was written`);
  }
  const size = backend.edit(() => segments.reduce((sum, { address, bytes }) => sum + space.poke(address, bytes), 0));
  const warnings = unlabelledWarnings(program).map((warning) => `warning: ${warning}\n`);
  return `${warnings.join("")}loaded ${size} bytes at ${hex(segments[0].address)}`;
}

export const COMMANDS: Record<string, Command> = {
  reset: {
    parameters: "[SOURCE]",
    summary: `reset the chip, as by: ${Object.keys(RESET_SOURCES).join(", ")}`,
    run(backend, [word = "external"]) {
      const source = parseChoice(word, Object.keys(RESET_SOURCES) as ResetSource[]);
      backend.reset(source);
      return `reset by ${RESET_SOURCES[source].name}`;
    },
  },
  pin: {
    parameters: "NAME [0|1|z]",
    summary: "show a pin's level, or drive it; z lets it go",
    run(backend, args) {
      const name = parseChoice(args[0], [...PIN_INDEX.keys()]);
      if (args.length > 1) {
        const level = ({ 0: 0, 1: 1, z: undefined } as const)[parseChoice(args[1], ["0", "1", "z"])];
        backend.applyInput(({ pins }) => pins.drive(name, level));
      }
      return `${name} = ${backend.target.machine.pins.level(name)}`;
    },
  },
  button: {
    parameters: "NAME [down|up]",
    summary: "tap a button of the board, or hold it down, or let it go",
    run(backend, args) {
      const { board } = backend.target.machine;
      const name = parseChoice(
        args[0],
        board.devices.flatMap((device) => (device.type === "button" ? device.name : [])),
      );
      const action = args.length > 1 ? parseChoice(args[1], ["down", "up"]) : "tap";
      backend.applyInput((machine) => machine.press(name, action === "tap" ? BUTTON_TAP_SECONDS : action === "down"));
      return `${name}: ${action}`;
    },
  },
  input: INPUT_COMMAND,
  stub: STUB_COMMAND,
  send: {
    parameters: "TEXT",
    summary: 'type into the UART; in quotes, "\\r" and the like are understood',
    run(backend, [text]) {
      const bytes = Buffer.from(text);
      backend.queueInput(bytes);
      return `sent ${bytes.length} bytes`;
    },
  },
  dump: { parameters: "FILE ADDRESS LENGTH", summary: "save memory to a new file", run: dumpMemory },
  load: {
    parameters: "FILE [ADDRESS]",
    summary: "put a program file into memory; a raw one needs the address",
    run: loadProgram,
  },
  call: CALL_COMMAND,
  ...HISTORY_COMMANDS,
  speed: {
    parameters: `${SPEEDS.join("|")}|FACTOR`,
    summary: "run as fast as possible, in real time, or at a multiple of it, such as 0.1",
    run(backend, [word]) {
      backend.setSpeed(parseSpeed(word));
      return `speed ${word}`;
    },
  },
  help: { parameters: "", summary: "list the commands", run: (_backend, _args, prefix) => listCommands(prefix) },
};

function listCommands(prefix: string): string {
  const rows = Object.entries(COMMANDS).map(([name, { parameters, summary }]) => ({
    usage: `${prefix}${name} ${parameters}`,
    summary,
  }));
  const width = Math.max(...rows.map(({ usage }) => usage.length));
  return rows.map(({ usage, summary }) => `${usage.padEnd(width)}  ${summary}`).join("\n");
}

/** True for the word `help` without a dot, unless it is the name of something in the program. */
export const isBareHelp = (line: string, scope: EvaluationContext): boolean =>
  /^\s*help\s*$/i.test(line) && !findValue(scope, line.trim());

/**
 * Completes a command line that has no prefix: the command's name, or its first argument. `length` is how many
 * characters a choice replaces.
 */
export function completeCommand(backend: Debugger, line: string): { length: number; words: string[] } {
  const match = /^\s*(\S+)\s+(.*)$/.exec(line);
  if (!match) return { length: line.length, words: Object.keys(COMMANDS) };
  const [, name, typed] = match;
  const command = Object.entries(COMMANDS).find(([each]) => each === name.toLowerCase())?.[1];
  const words = command?.complete?.(backend) ?? [];
  return { length: typed.length, words: words.filter((word) => word.toLowerCase().startsWith(typed.toLowerCase())) };
}

/** Runs a command line such as `pin IRQ0 0`, and returns the text to show to the user. See `Command` for `prefix`. */
export function runCommand(backend: Debugger, line: string, prefix = "", frame?: LogicalFrame): string {
  const [word = "help", ...words] = splitWords(line);
  const name = parseChoice(word, Object.keys(COMMANDS));
  const command = COMMANDS[name];
  const args = command.takesWholeLine && words.length > 0 ? [line.replace(/^\s*\S+/, "").trim()] : words;
  const parameters = command.parameters.split(" ").filter(Boolean);
  const required = parameters.filter((parameter) => !parameter.startsWith("["));
  if (args.length > parameters.length || args.length < required.length)
    throw new InputError(`usage: ${name} ${command.parameters}`);
  return command.run(backend, args, prefix, frame);
}
