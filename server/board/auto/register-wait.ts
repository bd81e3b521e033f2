// Finds out whether firmware is waiting for a `registers` stub, and which value would end the wait. It works on any
// board, by trying values on a copy of the machine.
import { offsetIn } from "../../../emulator/board/device";
import { memoryPieceName } from "../../../emulator/board/memory";
import { Machine, type Snapshot } from "../../../emulator/machine";
import { MSR } from "../../../emulator/spec/registers/cpu";
import { hex } from "../../../emulator/util/format";

export interface RegisterWait {
  /** The instruction that reads the register. */
  readonly pc: number;
  readonly address: number;
  /** The size of the read, in bytes. */
  readonly size: number;
  readonly device: string;
  /** The offset in the device of the word that holds the register: the key of a `values` entry. */
  readonly offset: number;
  /** False if the loop counts as it waits, so that it may give up in the end. */
  readonly isEndless: boolean;
  /** Undefined if no value that was tried ends the wait. */
  readonly remedy?: {
    /** The bits that the loop tests, and a value that ends it, both as the firmware reads them. */
    readonly mask: number;
    readonly value: number;
    /** The whole word with that value in it, for the `values` entry. */
    readonly word: number;
  };
}

/** A load that the loop repeats. */
interface Poll extends Pick<RegisterWait, "pc" | "address" | "size"> {
  count: number;
}

const WATCH_CYCLES = 40_000;
const MIN_POLLS = 8;
const MAX_POLLS_TRIED = 3;
/** A longer loop is firmware at work, which happens to read an input each time round. */
const MAX_LOOP_INSTRUCTIONS = 200;
/** How far a run that has left the loop is followed, to prefer the way on to an error exit. */
const FOLLOW_CYCLES = 3000;
/** Fewer new instructions than this, with the polling going on, are just another test in the same loop. */
const MIN_PROGRESS = 8;
/** The cycles that the search for one register's value may take, apart from following the values that work. */
const SEARCH_CYCLES = 400_000;

/** A copy of a machine, with interrupts off, that can be run again and again from the same moment. */
class Experiment {
  readonly copy: Machine;
  /** The loop's instructions, by address. */
  readonly loop = new Map<number, number>();
  readonly polls = new Map<string, Poll>();
  isEndless = true;
  private readonly moment: Snapshot;
  private hasOutput = false;

  constructor(machine: Machine, semihosting?: boolean) {
    const host = { write: () => void (this.hasOutput = true), read: () => new Uint8Array() };
    this.copy = new Machine(machine.board, { engine: "interpreter", semihosting, host });
    this.moment = machine.snapshot();
    this.rewind();
  }

  rewind(): void {
    const { copy } = this;
    copy.restore(this.moment);
    copy.cpu.setMsr(copy.cpu.msr & ~MSR.fields.EE.mask);
  }

  /** Records the loop that the firmware is in. Returns false if it is making progress. */
  watch(): boolean {
    const { copy, loop, polls } = this;
    const stubs = copy.board.devices.filter(({ type }) => type === "registers").map(({ name }) => name);
    const spans = copy.debug.decoder.externalMap.spans().filter(({ device }) => stubs.includes(device?.wiring.name ?? ""));
    const states = new Set<number>();
    // Watchpoints are looked up page by page, so a bus listener is the cheaper way to watch a large region.
    const stopBus = copy.onBusCycle(({ address, write, addressType, show }) => {
      if (write || show || addressType & 1) return;
      if (!spans.some(({ start, size }) => address >= start && address < start + size)) return;
      const pc = copy.cpu.pc >>> 0;
      const size = loadSize(copy.peekInstruction(pc) ?? 0);
      // A word takes two cycles on a 16-bit port.
      if (address % size !== 0) return;
      const key = `${pc} ${address}`;
      const poll = polls.get(key) ?? { pc, address, size, count: 0 };
      poll.count++;
      polls.set(key, poll);
    });
    const stopTrace = copy.onInstruction(({ address, word }) => {
      loop.set(address >>> 0, word);
      states.add(copy.cpu.gpr.reduce((hash, value) => (Math.imul(hash, 31) + value) | 0, address ^ copy.peek("CTR")));
    });
    const { kind } = this.run(WATCH_CYCLES);
    stopBus();
    stopTrace();
    // The first time round may differ from the rest.
    this.isEndless = states.size <= 3 * loop.size;
    return kind === "limit" && !this.hasOutput && loop.size <= MAX_LOOP_INSTRUCTIONS;
  }

  /** Runs on, and returns how many instructions outside the loop were reached, or 0 if the wait goes on. */
  progress({ pc }: Poll, cycles: number): number {
    const reached = new Set<number>();
    let isPolling = false;
    const stopTrace = this.copy.onInstruction(({ address }) => {
      if (!this.loop.has(address >>> 0)) reached.add(address);
      if (address >>> 0 === pc) isPolling = true;
    });
    this.run(cycles);
    if (reached.size > 0) {
      this.run(FOLLOW_CYCLES);
      isPolling = false;
      this.run(cycles);
    }
    stopTrace();
    if (reached.size > 0) this.rewind();
    return reached.size >= MIN_PROGRESS || !isPolling ? reached.size : 0;
  }

  private run(cycles: number) {
    return this.copy.run(this.copy.time.cycles + cycles);
  }
}

/** The bytes that a load instruction reads: 1 for `lbz`, 2 for `lhz`, `lha` and `lhbrx`, and otherwise 4. */
function loadSize(word: number): number {
  const opcode = word >>> 26;
  const extended = opcode === 31 ? (word >>> 1) & 0x3ff : 0;
  if ([34, 35].includes(opcode) || [87, 119].includes(extended)) return 1;
  return [40, 41, 42, 43].includes(opcode) || [279, 311, 343, 375, 790].includes(extended) ? 2 : 4;
}

/** Values for a test of several bits at once: the loop's constants and registers, then each value of each byte. */
function* wideCandidates({ copy, loop }: Experiment, current: number, size: number): Generator<number> {
  const immediates = [...loop.values()].map((word) => word & 0xffff);
  yield* [0, -1, ...copy.cpu.gpr, ...immediates, ...immediates.map((half) => half << 16)];
  for (const high of immediates.slice(0, 12)) for (const low of immediates.slice(0, 12)) yield (high << 16) | low;
  for (let shift = 0; shift < 8 * size; shift += 8)
    for (let byte = 0; byte < 256; byte++) yield (current & ~(0xff << shift)) | (byte << shift);
}

function examine(experiment: Experiment, poll: Poll): RegisterWait | undefined {
  const { copy, isEndless } = experiment;
  const { pc, address, size, count } = poll;
  const device = copy.debug.decoder.externalMap.deviceAt(address);
  const bytes = device && copy.state.pieces().get(memoryPieceName(device.wiring.name));
  if (!device || !bytes) return undefined;
  experiment.rewind();
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const offset = offsetIn(device, address) & ~3;
  const original = view.getUint32(offset);
  const shift = 8 * (4 - size - (address % 4));
  const all = -1 >>> (32 - 8 * size);
  const current = ((original >>> shift) & all) >>> 0;
  const wordWith = (value: number): number => ((original & ~(all << shift)) | ((value & all) << shift)) >>> 0;
  const cycles = Math.ceil((3 * WATCH_CYCLES) / count);
  const tryValue = (value: number): number => {
    view.setUint32(offset, wordWith(value));
    return experiment.progress(poll, cycles);
  };
  // A loop that counts may just have given up, so each success is repeated from the start, where `progress` has left us.
  const score = (value: number): number => (isEndless ? tryValue(value) : tryValue(value) && tryValue(value));
  const wait = { pc, address, size, device: device.wiring.name, offset, isEndless };
  const withRemedy = (bits: number[], value: number): RegisterWait => {
    const mask = bits.reduce((sum, bit) => sum + bit, 0);
    return { ...wait, remedy: { mask, value: (value & all) >>> 0, word: wordWith(value) } };
  };

  const bits = Array.from({ length: 8 * size }, (_, n) => 2 ** n);
  const flips = bits.map((bit) => ({ bit, score: score(current ^ bit) })).filter((flip) => flip.score > 0);
  const best = [...flips].sort((a, b) => b.score - a.score).at(0);
  if (best) return withRemedy(flips.map(({ bit }) => bit), current ^ best.bit);

  const candidates = new Set([...wideCandidates(experiment, current, size)].map((value) => value & all));
  const found = [...candidates].slice(0, SEARCH_CYCLES / cycles).find((value) => score(value) > 0);
  if (found === undefined) return wait;
  const needed = bits.filter((bit) => score(found ^ bit) === 0);
  const plainest = needed.reduce((value, bit) => (value & ~bit) | (found & bit), current);
  return withRemedy(needed, score(plainest) > 0 ? plainest : found);
}

/** Examines a machine without changing it. Returns undefined unless its firmware is polling a `registers` stub. */
export function findRegisterWait(machine: Machine, { semihosting = false } = {}): RegisterWait | undefined {
  if (machine.halted || !machine.board.devices.some(({ type }) => type === "registers")) return undefined;
  const experiment = new Experiment(machine, semihosting);
  if (!experiment.watch()) return undefined;
  const polls = [...experiment.polls.values()].filter(({ count }) => count >= MIN_POLLS);
  let unsolved: RegisterWait | undefined;
  for (const poll of polls.sort((a, b) => b.count - a.count).slice(0, MAX_POLLS_TRIED)) {
    const wait = examine(experiment, poll);
    if (wait?.remedy) return wait;
    unsolved ??= wait;
  }
  // A loop that counts, and that no value ends, is a delay or real work.
  return unsolved?.isEndless ? unsolved : undefined;
}

/** What the firmware waits for, as a clause: "the firmware waits for bits 0x80 of the byte at …". */
export function describeWait({ pc, address, size, device, isEndless, remedy }: RegisterWait): string {
  const register = `the ${{ 1: "byte", 2: "half word" }[size] ?? "word"} at ${hex(address)} in "${device}"`;
  const loop = `the loop at ${hex(pc)}`;
  if (!remedy) return `${loop} keeps reading ${register}, and no value that was tried ends it`;
  const limit = isEndless ? "" : ", perhaps with a time-out";
  return `${loop} waits for the bits ${hex(remedy.mask, 2 * size)} of ${register}${limit}; ${hex(remedy.value, 2 * size)} ends the wait`;
}

/** The wait, and the line of a board file that would end it. */
export function explainWait(wait: RegisterWait): string {
  const { remedy, offset, device } = wait;
  const advice = remedy && `. As a guess, give "${device}" "values": { "${hex(offset, 1)}": "${hex(remedy.word)}" }`;
  return describeWait(wait) + (advice ?? "");
}
