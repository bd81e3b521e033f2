// Loads and stores. These handlers work out addresses and register values, and `LoadStoreUnit` makes the accesses.
import { Core, Xer } from "../core-registers";
import type { Cpu, InstructionHandler } from "../cpu";
import { narrowToSingle, widenSingle } from "../fpu/single-format";
import { rA, rB, rD, simm } from "./fields";

/** How an instruction forms its address. The values are combinations of the bits `Update` and `Indexed`. */
const enum Addressing {
  Offset = 0,
  Update = 1,
  Indexed = 2,
  IndexedUpdate = 3,
}

/** The manual's (rA|0). */
const baseAddress = ({ gpr }: Cpu, word: number): number => (rA(word) === 0 ? 0 : gpr[rA(word)]);

function effectiveAddress(cpu: Cpu, word: number, mode: Addressing): number {
  return (baseAddress(cpu, word) + ((mode & Addressing.Indexed) !== 0 ? cpu.gpr[rB(word)] : simm(word))) | 0;
}

function updateBase(cpu: Cpu, word: number, mode: Addressing, address: number): void {
  if ((mode & Addressing.Update) === 0) return;
  if (rA(word) === 0 || rA(word) === rD(word)) cpu.warnIfInvalidForm(word);
  cpu.gpr[rA(word)] = address;
}

/** The handlers for a mnemonic and for its forms with `u`, `x` and `ux`. */
function allAddressingModes<Name extends string>(name: Name, make: (mode: Addressing) => InstructionHandler) {
  return {
    [name]: make(Addressing.Offset),
    [`${name}u`]: make(Addressing.Update),
    [`${name}x`]: make(Addressing.Indexed),
    [`${name}ux`]: make(Addressing.IndexedUpdate),
  } as Record<`${Name}${"" | "u" | "x" | "ux"}`, InstructionHandler>;
}

/** For a sign-extending load, `signShift` is the number of bits above the loaded value. */
const load =
  (size: number, signShift = 0) =>
  (mode: Addressing): InstructionHandler =>
  (cpu, word) => {
    const address = effectiveAddress(cpu, word, mode);
    const value = cpu.memory.load(word, address, size);
    updateBase(cpu, word, mode, address);
    cpu.gpr[rD(word)] = (value << signShift) >> signShift;
  };

const store =
  (size: number) =>
  (mode: Addressing): InstructionHandler =>
  (cpu, word) => {
    const address = effectiveAddress(cpu, word, mode);
    cpu.memory.store(word, address, size, cpu.gpr[rD(word)]);
    updateBase(cpu, word, mode, address);
  };

/** A load or store that raises an alignment exception for a misaligned address. */
const alignedAccess =
  (size: number, move: (cpu: Cpu, word: number, address: number) => void) =>
  (mode: Addressing): InstructionHandler =>
  (cpu, word) => {
    const address = effectiveAddress(cpu, word, mode);
    cpu.memory.requireAlignment(word, address, size);
    move(cpu, word, address);
    updateBase(cpu, word, mode, address);
  };

const loadSingle = alignedAccess(4, (cpu, word, address) =>
  widenSingle(cpu, rD(word), cpu.memory.load(word, address, 4)),
);
const storeSingle = alignedAccess(4, (cpu, word, address) =>
  cpu.memory.store(word, address, 4, narrowToSingle(cpu, rD(word))),
);

const loadDouble = alignedAccess(8, ({ memory, fprWords }, word, address) => {
  const high = memory.load(word, memory.halfOfDouble(address, 0), 4);
  fprWords[2 * rD(word)] = memory.load(word, memory.halfOfDouble(address, 1), 4);
  fprWords[2 * rD(word) + 1] = high;
});

const storeDouble = alignedAccess(8, ({ memory, fprWords }, word, address) => {
  memory.store(word, memory.halfOfDouble(address, 0), 4, fprWords[2 * rD(word) + 1]);
  memory.store(word, memory.halfOfDouble(address, 1), 4, fprWords[2 * rD(word)]);
});

function reverseBytes(value: number, size: number): number {
  const all = (value << 24) | ((value & 0xff00) << 8) | ((value >>> 8) & 0xff00) | (value >>> 24);
  return size === 4 ? all : all >>> 16;
}

const loadReversed =
  (size: number): InstructionHandler =>
  (cpu, word) => {
    cpu.gpr[rD(word)] = reverseBytes(
      cpu.memory.load(word, effectiveAddress(cpu, word, Addressing.Indexed), size),
      size,
    );
  };

const storeReversed =
  (size: number): InstructionHandler =>
  (cpu, word) =>
    cpu.memory.store(
      word,
      effectiveAddress(cpu, word, Addressing.Indexed),
      size,
      reverseBytes(cpu.gpr[rD(word)], size),
    );

/** Moves `length` bytes between memory and the registers from rD on, wrapping from r31 to r0. */
function moveString(cpu: Cpu, word: number, address: number, length: number, isLoad: boolean): void {
  const { gpr, memory } = cpu;
  memory.requireBigEndian(word, address);
  if (isLoad) cpu.warnIfInvalidForm(word);
  for (let done = 0; done < length; done += 4) {
    const register = (rD(word) + done / 4) & 31;
    const size = Math.min(4, length - done);
    const parts = size === 3 ? [2, 1] : [size];
    let value = 0;
    let moved = 0;
    for (const part of parts) {
      const at = (address + done + moved) | 0;
      moved += part;
      if (isLoad) value |= memory.load(word, at, part) << (32 - 8 * moved);
      else memory.store(word, at, part, gpr[register] >> (32 - 8 * moved));
    }
    if (isLoad) gpr[register] = value;
  }
}

const moveMultiple = (isLoad: boolean): InstructionHandler =>
  alignedAccess(4, (cpu, word, address) => moveString(cpu, word, address, 4 * (32 - rD(word)), isLoad))(
    Addressing.Offset,
  );

const stringImmediate =
  (isLoad: boolean): InstructionHandler =>
  (cpu, word) =>
    // NB = 0 means 32 bytes.
    moveString(cpu, word, baseAddress(cpu, word), rB(word) || 32, isLoad);

const stringIndexed =
  (isLoad: boolean): InstructionHandler =>
  (cpu, word) =>
    moveString(cpu, word, effectiveAddress(cpu, word, Addressing.Indexed), cpu.core[Core.Xer] & Xer.ByteCount, isLoad);

export const LOADS_AND_STORES = {
  ...allAddressingModes("lbz", load(1)),
  ...allAddressingModes("lhz", load(2)),
  ...allAddressingModes("lha", load(2, 16)),
  ...allAddressingModes("lwz", load(4)),
  ...allAddressingModes("stb", store(1)),
  ...allAddressingModes("sth", store(2)),
  ...allAddressingModes("stw", store(4)),
  ...allAddressingModes("lfs", loadSingle),
  ...allAddressingModes("lfd", loadDouble),
  ...allAddressingModes("stfs", storeSingle),
  ...allAddressingModes("stfd", storeDouble),
  stfiwx: alignedAccess(4, (cpu, word, address) => cpu.memory.store(word, address, 4, cpu.fprWords[2 * rD(word)]))(
    Addressing.Indexed,
  ),

  lhbrx: loadReversed(2),
  lwbrx: loadReversed(4),
  sthbrx: storeReversed(2),
  stwbrx: storeReversed(4),

  lmw: moveMultiple(true),
  stmw: moveMultiple(false),
  lswi: stringImmediate(true),
  stswi: stringImmediate(false),
  lswx: stringIndexed(true),
  stswx: stringIndexed(false),

  lwarx: alignedAccess(4, (cpu, word, address) => {
    cpu.gpr[rD(word)] = cpu.memory.load(word, address, 4);
    cpu.core[Core.Reservation] = 1;
  })(Addressing.Indexed),
  "stwcx.": alignedAccess(4, (cpu, word, address) => {
    const reserved = cpu.core[Core.Reservation] && Number(!cpu.bus.cancelsReservation(address >>> 0));
    if (reserved) cpu.memory.store(word, address, 4, cpu.gpr[rD(word)]);
    // The reservation can also be lost while the store waits for the bus.
    const stored = reserved & cpu.core[Core.Reservation];
    cpu.core[Core.Reservation] = 0;
    cpu.setCrField(0, (stored << 1) | (cpu.core[Core.Xer] >>> 31));
  })(Addressing.Indexed),
} satisfies Record<string, InstructionHandler>;
