import { PIN_INDEX } from "../../../emulator/spec/pinout";
import { RESET_SOURCES, type ResetSource } from "../../../emulator/spec/reset-sources";
import { hex } from "../../../emulator/util/format";
import { createFile } from "../../common/atomic-file";
import { SPEEDS, TAP_SECONDS } from "../../common/constants";
import { InputError } from "../../common/errors";
import { suggestion } from "../../common/suggest";
import { inMemory } from "../../inspect/values/storage";
import { readProgram, warningsOf } from "../../program/program";
import type { Debugger } from "../debugger";
import { type Command, numberOf, pathOf } from "./command";
import { HISTORY_COMMANDS } from "./history-commands";

const ESCAPES: Partial<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };
const LARGEST_DUMP = 2 ** 29;

function choice<Word extends string>(word: string, words: readonly Word[]): Word {
  const found = words.find((each) => each.toLowerCase() === word.toLowerCase());
  if (found) return found;
  throw new InputError(
    words.length > 8 ? `"${word}" is unknown${suggestion(word, words)}` : `expected ${words.join(", ")}, not "${word}"`,
  );
}

function dump(debug: Debugger, [name, start, length]: string[]): string {
  const [path, address, size] = [pathOf(debug, name), numberOf(debug, start), numberOf(debug, length)];
  if (size > LARGEST_DUMP) throw new InputError("a dump can have 512 MB at most");
  const bytes = inMemory(debug.target.machine.space, address).read(0, size);
  if (!createFile(path, bytes)) throw new InputError(`${path}: this file exists already`);
  return `wrote ${size} bytes from ${hex(address)} to ${path}`;
}

function load(debug: Debugger, args: string[]): string {
  const { space } = debug.target.machine;
  const program = readProgram(pathOf(debug, args[0]), args.length > 1 ? numberOf(debug, args[1]) : undefined);
  const { path, segments } = program;
  for (const { address, bytes } of segments) {
    const room = space.writableLength(address, bytes.length);
    if (room < bytes.length)
      throw new InputError(`${path}: no memory is at ${hex(address + room)}; nothing was written`);
  }
  const size = debug.edit(() => segments.reduce((sum, { address, bytes }) => sum + space.poke(address, bytes), 0));
  const warnings = warningsOf(program).map((warning) => `warning: ${warning}\n`);
  return `${warnings.join("")}loaded ${size} bytes at ${hex(segments[0].address)}`;
}

export const COMMANDS: Record<string, Command> = {
  reset: {
    parameters: "[SOURCE]",
    summary: `reset the chip, as by: ${Object.keys(RESET_SOURCES).join(", ")}`,
    run(debug, [word = "external"]) {
      const source = choice(word, Object.keys(RESET_SOURCES) as ResetSource[]);
      debug.reset(source);
      return `reset by ${RESET_SOURCES[source].name}`;
    },
  },
  pin: {
    parameters: "NAME [0|1|z]",
    summary: "show a pin's level, or drive it; z lets it go",
    run(debug, args) {
      const name = choice(args[0], [...PIN_INDEX.keys()]);
      if (args.length > 1) {
        const level = ({ 0: 0, 1: 1, z: undefined } as const)[choice(args[1], ["0", "1", "z"])];
        debug.input(({ pins }) => pins.drive(name, level));
      }
      return `${name} = ${debug.target.machine.pins.level(name)}`;
    },
  },
  button: {
    parameters: "NAME [down|up]",
    summary: "tap a button of the board, or hold it down, or let it go",
    run(debug, args) {
      const { board } = debug.target.machine;
      const name = choice(
        args[0],
        board.devices.flatMap((device) => (device.type === "button" ? device.name : [])),
      );
      const action = args.length > 1 ? choice(args[1], ["down", "up"]) : "tap";
      debug.input((machine) => machine.press(name, action === "tap" ? TAP_SECONDS : action === "down"));
      return `${name}: ${action}`;
    },
  },
  send: {
    parameters: "TEXT",
    summary: 'type into the UART; in quotes, "\\r" and the like are understood',
    run(debug, [text]) {
      const bytes = Buffer.from(text);
      debug.type(bytes);
      return `sent ${bytes.length} bytes`;
    },
  },
  dump: { parameters: "FILE ADDRESS LENGTH", summary: "save memory to a new file", run: dump },
  load: {
    parameters: "FILE [ADDRESS]",
    summary: "put a program file into memory; a raw one needs the address",
    run: load,
  },
  ...HISTORY_COMMANDS,
  speed: {
    parameters: SPEEDS.join("|"),
    summary: "run in step with the clock, or as fast as possible",
    run(debug, [word]) {
      debug.throttle.realTime = choice(word, SPEEDS) === "realtime";
      return `speed ${word}`;
    },
  },
  help: {
    parameters: "",
    summary: "list the commands",
    run: () =>
      Object.entries(COMMANDS)
        .map(([name, { parameters, summary }]) => `${name} ${parameters}`.padEnd(26) + summary)
        .join("\n"),
  },
};

/** Runs a line such as `pin IRQ0 0`, and gives its answer. An argument with spaces goes in double quotes. */
export function runCommand(debug: Debugger, line: string): string {
  const [word = "help", ...args] = [...line.matchAll(/"((?:[^"\\]|\\.)*)"|\S+/g)].map(
    (match) => match.at(1)?.replace(/\\(.)/g, (_all, letter: string) => ESCAPES[letter] ?? letter) ?? match[0],
  );
  const name = choice(word, Object.keys(COMMANDS));
  const { parameters } = COMMANDS[name];
  const all = parameters.split(" ").filter(Boolean);
  if (args.length > all.length || args.length < all.filter((each) => !each.startsWith("[")).length)
    throw new InputError(`usage: ${name} ${parameters}`);
  return COMMANDS[name].run(debug, args);
}
