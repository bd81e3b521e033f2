// Boots a machine for a test, and runs snippets of assembly on it. Needs no outside tool.
import assert from "node:assert/strict";
import { STARTER } from "../../emulator/board/built-in";
import { Machine } from "../../emulator/machine";
import { start } from "../../emulator/start";
import { assemble as assembleSources } from "../../server/assembler/assembler";
import { writeElf } from "../../server/assembler/output/elf-writer";
import { createSource } from "../../server/assembler/sources";
import { findRegisterValue } from "../../server/inspect/values/registers";
import { readScalar, scalarValue, storeValue } from "../../server/inspect/values/value";
import { readProgram } from "../../server/program/program";
import { LONG_LONG } from "../../server/program/types";
import { assemble, scratchFile } from "./tools";

/**
 * Creates a machine on the starter board, starts `image` on it, and returns it with shorthands for tests. `get` and `set`
 * take a register's name as it follows `$` in the debugger, `at` a label, and `word` an address.
 */
export function boot(image?, { board = {}, mode = "auto", semihosting = true, engine = process.env.ENGINE } = {}) {
  const output = [];
  const warnings = [];
  const host = { write: (_descriptor, bytes) => output.push(Buffer.from(bytes)), read: () => new Uint8Array() };
  const machine = new Machine(
    { ...STARTER, ...board },
    { host, semihosting, engine, onWarning: (report) => warnings.push(report) },
  );
  const notes = image ? start(machine, image, mode) : [];
  return {
    machine,
    warnings,
    notes,
    output: () => Buffer.concat(output),
    get: (name) => Number(readScalar(findRegisterValue(machine, name)).value),
    set: (name, value) => storeValue(findRegisterValue(machine, name), scalarValue(BigInt(value), LONG_LONG), name),
    at: (label) => image.symbols.findByName(label).address,
    messages: () => warnings.map(({ message }) => message),
    /** Clears the breakpoints, and runs for `cycles` more cycles. */
    idle(cycles) {
      machine.debug.setBreakpoints([]);
      return machine.run(machine.time.cycles + cycles);
    },
    word: (address) => machine.space.peekWord(address) >>> 0,
  };
}

const VECTORS = [2, 3, 4, 5, 6, 7, 8, 9, 0xc, 0xd, 0xe, 0x10, 0x1c, 0x1d, 0x1e, 0x1f].map((n) => n << 8);

/** Register addresses (tables 5-1 and 6-1) and SPR numbers, copied from the manual and not from the emulator's tables. */
const NAMES =
  `SIUMCR=0x8007fc00 MEMMAP=0x8007fc20 SPECADDR=0x8007fc24 SPECMASK=0x8007fc28 PICSR=0x8007fc40 BMCR=0x8007fc48
  RSR=0x8007fc4c SCCR=0x8007fc50 SCLSR=0x8007fc54 DDRM=0x8007fc60 PMPAR=0x8007fc64 PORTM=0x8007fc68 PAPAR=0x8007fc84
  PORTA=0x8007fc88 DDRI=0x8007fc98 PIPAR=0x8007fc9c PORTI=0x8007fca0 PORTL=0x8007fca3 CSOR7=0x8007fdb4 CSOR6=0x8007fdbc
  CSBAR3=0x8007fdd0 CSOR3=0x8007fdd4 CSOR2=0x8007fddc CSBAR1=0x8007fde0 CSOR1=0x8007fde4 CSBTSBBAR=0x8007fdf0
  CSBTSBOR=0x8007fdf4 CSBTOR=0x8007fdfc SRAMMCR=0x8007f000 PCUMCR=0x8007ef80 IRQENABLE=0x8007efa8 PITQIL=0x8007efac
  SWSR=0x8007efc0 SWCR=0x8007efc4 PQEDGDAT=0x8007efd0 PQPAR=0x8007efd4 ICCST=560 ICADR=561 ICDAT=562 ECR=148 DER=149
  CMPA=144 CMPB=145 COUNTB=151 CMPE=152 CMPF=153 CMPG=154 CMPH=155 LCTRL1=156 LCTRL2=157 ICTRL=158`.replace(
    /\s+/g,
    "\n",
  );

/** `put` stores a constant at an address, and `get` loads from one. All but `set` may overwrite r30 and r31. */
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
  .macro puth address, value
    set r30, \\address
    set r31, \\value
    sth r31, 0(r30)
  .endm
  .macro putb address, value
    set r30, \\address
    set r31, \\value
    stb r31, 0(r30)
  .endm
  .macro get register, address
    set r30, \\address
    lwz \\register, 0(r30)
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

/**
 * Assembles with the built-in assembler, and returns the ELF file's path. With COMPARE_WITH_GNU_AS set, also checks that
 * GNU as and ld give the same bytes; compare-with-gnu.ts sets it for `npm test`.
 */
export function assembleBuiltIn(text, origin = 0x20000) {
  const source = `.globl _start\n_start:\n${text}\n`;
  const linked = assembleSources([createSource(scratchFile("source.s", source), source)], { origin, dialect: "gnu" });
  const elf = scratchFile("program.elf", writeElf(linked));
  // GNU ld starts data sections on a new page, so only a source without them gets the same addresses.
  if (process.env.COMPARE_WITH_GNU_AS && !/(^|[\s;])\.(s?data|s?bss|section)\b/.test(text))
    assertSameImage(elf, assemble(text, origin), origin);
  return elf;
}

function assertSameImage(actualElf, expectedElf, origin) {
  // GNU ld also loads the ELF header, below the origin.
  const loadedBytes = (elf) =>
    readProgram(elf)
      .segments.filter(({ address, bytes }) => address + bytes.length > origin)
      .map(({ address, bytes }) => [
        Math.max(address, origin),
        Buffer.from(bytes.subarray(Math.max(0, origin - address))).toString("hex"),
      ]);
  assert.deepEqual(loadedBytes(actualElf), loadedBytes(expectedElf), "the built-in assembler differs from GNU as");
}

/** A program of `code`, which may use the names and macros above, followed by an endless loop labelled `end`. */
export const snippet = (code, origin?) =>
  readProgram(assembleBuiltIn(`${NAMES}\n${MACROS}\n${code}\nend: b end`, origin));

/** The starter board with more devices, as options for `boot` and `run`. */
export const adding = (...devices) => ({ board: { devices: [...STARTER.devices, ...devices] } });

/** Runs a snippet from RAM until it ends, halts or takes an exception. In the last case `vector` is the address. */
export function run(code, { prepare = undefined, ...options } = {}) {
  const chip = boot(snippet(code), options);
  prepare?.(chip);
  chip.machine.debug.setBreakpoints([chip.at("end"), ...VECTORS, ...VECTORS.map((vector) => 0xfff00000 + vector)]);
  const stop = chip.machine.run(1_000_000);
  if (stop.kind === "limit") throw new Error("the snippet never ended");
  const atVector = stop.kind === "breakpoint" && chip.get("pc") !== chip.at("end");
  return { ...chip, stop, vector: atVector ? chip.get("pc") : undefined, cause: chip.machine.debug.lastException };
}
