import { Core, Xer } from "../core-registers";
import type { Cpu, Handler } from "../cpu";
import { narrowToSingle, widenSingle } from "../fpu/single-format";
import { rA, rB, rD, simm } from "./fields";

/** How an instruction forms its address. */
const enum Mode {
  Offset = 0,
  Update = 1,
  Indexed = 2,
  IndexedUpdate = 3,
}

const base = ({ gpr }: Cpu, word: number): number => (rA(word) === 0 ? 0 : gpr[rA(word)]);

function addressOf(cpu: Cpu, word: number, mode: Mode): number {
  return (base(cpu, word) + ((mode & Mode.Indexed) !== 0 ? cpu.gpr[rB(word)] : simm(word))) | 0;
}

function update(cpu: Cpu, word: number, mode: Mode, address: number): void {
  if ((mode & Mode.Update) === 0) return;
  if (rA(word) === 0 || rA(word) === rD(word)) cpu.checkForm(word);
  cpu.gpr[rA(word)] = address;
}

/** The four addressing modes of one load or store. */
function family<Name extends string>(name: Name, make: (mode: Mode) => Handler) {
  return {
    [name]: make(Mode.Offset),
    [`${name}u`]: make(Mode.Update),
    [`${name}x`]: make(Mode.Indexed),
    [`${name}ux`]: make(Mode.IndexedUpdate),
  } as Record<`${Name}${"" | "u" | "x" | "ux"}`, Handler>;
}

/** `unused` is the number of bits above the sign, for a signed load. */
const load =
  (size: number, unused = 0) =>
  (mode: Mode): Handler =>
  (cpu, word) => {
    const address = addressOf(cpu, word, mode);
    const value = cpu.memory.load(word, address, size);
    update(cpu, word, mode, address);
    cpu.gpr[rD(word)] = (value << unused) >> unused;
  };

const store =
  (size: number) =>
  (mode: Mode): Handler =>
  (cpu, word) => {
    const address = addressOf(cpu, word, mode);
    cpu.memory.store(word, address, size, cpu.gpr[rD(word)]);
    update(cpu, word, mode, address);
  };

/** An access that must be aligned. */
const aligned =
  (size: number, move: (cpu: Cpu, word: number, address: number) => void) =>
  (mode: Mode): Handler =>
  (cpu, word) => {
    const address = addressOf(cpu, word, mode);
    cpu.memory.requireAlignment(word, address, size);
    move(cpu, word, address);
    update(cpu, word, mode, address);
  };

const loadSingle = aligned(4, (cpu, word, address) => widenSingle(cpu, rD(word), cpu.memory.load(word, address, 4)));
const storeSingle = aligned(4, (cpu, word, address) =>
  cpu.memory.store(word, address, 4, narrowToSingle(cpu, rD(word))),
);

const loadDouble = aligned(8, ({ memory, fprWords }, word, address) => {
  const high = memory.load(word, memory.halfOfDouble(address, 0), 4);
  fprWords[2 * rD(word)] = memory.load(word, memory.halfOfDouble(address, 1), 4);
  fprWords[2 * rD(word) + 1] = high;
});

const storeDouble = aligned(8, ({ memory, fprWords }, word, address) => {
  memory.store(word, memory.halfOfDouble(address, 0), 4, fprWords[2 * rD(word) + 1]);
  memory.store(word, memory.halfOfDouble(address, 1), 4, fprWords[2 * rD(word)]);
});

function reversed(value: number, size: number): number {
  const all = (value << 24) | ((value & 0xff00) << 8) | ((value >>> 8) & 0xff00) | (value >>> 24);
  return size === 4 ? all : all >>> 16;
}

const loadReversed =
  (size: number): Handler =>
  (cpu, word) =>
    void (cpu.gpr[rD(word)] = reversed(cpu.memory.load(word, addressOf(cpu, word, Mode.Indexed), size), size));

const storeReversed =
  (size: number): Handler =>
  (cpu, word) =>
    cpu.memory.store(word, addressOf(cpu, word, Mode.Indexed), size, reversed(cpu.gpr[rD(word)], size));

/** Moves `length` bytes between memory and the registers from rD on, wrapping from r31 to r0. */
function moveString(cpu: Cpu, word: number, address: number, length: number, loading: boolean): void {
  const { gpr, memory } = cpu;
  memory.requireBigEndian(word, address);
  if (loading) cpu.checkForm(word);
  for (let done = 0; done < length; done += 4) {
    const register = (rD(word) + done / 4) & 31;
    const size = Math.min(4, length - done);
    const parts = size === 3 ? [2, 1] : [size];
    let value = 0;
    let moved = 0;
    for (const part of parts) {
      const at = (address + done + moved) | 0;
      moved += part;
      if (loading) value |= memory.load(word, at, part) << (32 - 8 * moved);
      else memory.store(word, at, part, gpr[register] >> (32 - 8 * moved));
    }
    if (loading) gpr[register] = value;
  }
}

const multiple = (loading: boolean): Handler =>
  aligned(4, (cpu, word, address) => moveString(cpu, word, address, 4 * (32 - rD(word)), loading))(Mode.Offset);

const stringImmediate =
  (loading: boolean): Handler =>
  (cpu, word) =>
    moveString(cpu, word, base(cpu, word), rB(word) || 32, loading);

const stringIndexed =
  (loading: boolean): Handler =>
  (cpu, word) =>
    moveString(cpu, word, addressOf(cpu, word, Mode.Indexed), cpu.core[Core.Xer] & Xer.Bytes, loading);

export const LOADS_AND_STORES = {
  ...family("lbz", load(1)),
  ...family("lhz", load(2)),
  ...family("lha", load(2, 16)),
  ...family("lwz", load(4)),
  ...family("stb", store(1)),
  ...family("sth", store(2)),
  ...family("stw", store(4)),
  ...family("lfs", loadSingle),
  ...family("lfd", loadDouble),
  ...family("stfs", storeSingle),
  ...family("stfd", storeDouble),
  stfiwx: aligned(4, (cpu, word, address) => cpu.memory.store(word, address, 4, cpu.fprWords[2 * rD(word)]))(
    Mode.Indexed,
  ),

  lhbrx: loadReversed(2),
  lwbrx: loadReversed(4),
  sthbrx: storeReversed(2),
  stwbrx: storeReversed(4),

  lmw: multiple(true),
  stmw: multiple(false),
  lswi: stringImmediate(true),
  stswi: stringImmediate(false),
  lswx: stringIndexed(true),
  stswx: stringIndexed(false),

  lwarx: aligned(4, (cpu, word, address) => {
    cpu.gpr[rD(word)] = cpu.memory.load(word, address, 4);
    cpu.core[Core.Reservation] = 1;
  })(Mode.Indexed),
  "stwcx.": aligned(4, (cpu, word, address) => {
    const reserved = cpu.core[Core.Reservation] && Number(!cpu.bus.cancelsReservation(address >>> 0));
    if (reserved) cpu.memory.store(word, address, 4, cpu.gpr[rD(word)]);
    cpu.core[Core.Reservation] = 0;
    cpu.setCrField(0, (reserved << 1) | (cpu.core[Core.Xer] >>> 31));
  })(Mode.Indexed),
} satisfies Record<string, Handler>;
