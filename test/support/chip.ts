import { STARTER } from "../../emulator/board/built-in";
import { Machine } from "../../emulator/machine";
import { start } from "../../emulator/start";
import { namedPlace } from "../../server/debugger/places";
import { readProgram } from "../../server/program/program";
import { assemble } from "./tools";

/** A machine with what tests ask of it. `get` takes the names that follow `$` in the debugger. */
export function boot(image?, { board = {}, mode = "auto", semihosting = true } = {}) {
  const output = [];
  const warnings = [];
  const host = { write: (_descriptor, bytes) => output.push(Buffer.from(bytes)), read: () => new Uint8Array() };
  const machine = new Machine(
    { ...STARTER, ...board },
    { host, semihosting, onWarning: (report) => warnings.push(report) },
  );
  const notes = image ? start(machine, image, mode) : [];
  return {
    machine,
    warnings,
    notes,
    output: () => Buffer.concat(output),
    get: (name) => Number(namedPlace(machine, name).read()),
    set: (name, value) => namedPlace(machine, name).write(BigInt(value)),
    at: (label) => image.symbols.named(label).address,
    word: (address) => machine.space.peekWord(address) >>> 0,
  };
}

const VECTORS = [2, 3, 4, 5, 6, 7, 8, 9, 0xc, 0xd, 0xe, 0x10, 0x1c, 0x1d, 0x1e, 0x1f].map((n) => n << 8);

const MACROS = `
  .macro set register, value
    lis \\register, (\\value)@h
    ori \\register, \\register, (\\value)@l
  .endm
  .macro put address, value
    set r30, \\address
    set r31, \\value
    stw r31, 0(r30)
  .endm
  .macro setspr number, value
    set r31, \\value
    mtspr \\number, r31
  .endm
  .macro setmsr value
    set r31, \\value
    mtmsr r31
  .endm
`;

const snippet = (code, origin?) => readProgram(assemble(`${MACROS}\n${code}\nend: b end`, origin));

/** Runs a snippet from RAM until it ends, halts or reaches a vector. `vector` is undefined unless it did that. */
export function run(code, { prepare = undefined, ...options } = {}) {
  const chip = boot(snippet(code), options);
  prepare?.(chip);
  chip.machine.interpreter.setBreakpoints([
    chip.at("end"),
    ...VECTORS,
    ...VECTORS.map((vector) => 0xfff00000 + vector),
  ]);
  const stop = chip.machine.run(1_000_000);
  if (stop.kind === "limit") throw new Error("the snippet never ended");
  const atVector = stop.kind === "breakpoint" && chip.get("pc") !== chip.at("end");
  return { ...chip, stop, vector: atVector ? chip.get("pc") : undefined, cause: chip.machine.cpu.exceptions.last };
}
