import { hex } from "../bits";
import { Page, pageClocks, permission } from "../siu/page-table";
import { instructionIndex } from "../spec/encoding";
import { EXCEPTIONS } from "../spec/exceptions";
import { INSTRUCTIONS, type Mnemonic } from "../spec/instructions";
import { ICCST } from "../spec/registers/cache";
import { MSR } from "../spec/registers/cpu";
import { ICTRL } from "../spec/registers/development";
import { Core, type Cpu, type Handler } from "./cpu";
import { ABANDONED } from "./exception-unit";
import { ARITHMETIC } from "./instructions/arithmetic";
import { BRANCHES } from "./instructions/branch";
import { CONDITION } from "./instructions/condition";
import { FLOATING_POINT } from "./instructions/floating-point";
import { LOADS_AND_STORES } from "./instructions/load-store";
import { LOGICAL } from "./instructions/logical";
import { refusePrivileged, SYSTEM } from "./instructions/system";

const { FP, SE, BE } = MSR.fields;
const SERIALISED_CLOCKS = 3;
const NO_PAGE = -1;

const SEMANTICS: Record<Mnemonic, Handler> = {
  ...ARITHMETIC,
  ...LOGICAL,
  ...CONDITION,
  ...BRANCHES,
  ...LOADS_AND_STORES,
  ...FLOATING_POINT,
  ...SYSTEM,
};

const unimplemented: Handler = (cpu, word) => cpu.exceptions.unimplemented(`instruction ${hex(word)}`);
const fpUnavailable: Handler = (cpu) => cpu.exceptions.fpUnavailable();

/** One table for each setting of MSR[PR] and MSR[FP], so that no handler has to check them. */
const DISPATCH = [false, true].map((user) =>
  [false, true].map((hasFpu) => [
    ...INSTRUCTIONS.map(({ mnemonic, floating, privileged }): Handler => {
      if (floating && !hasFpu) return fpUnavailable;
      return privileged && user ? (cpu) => refusePrivileged(cpu, mnemonic) : SEMANTICS[mnemonic];
    }),
    unimplemented,
  ]),
);

const CYCLES = Uint8Array.from([...INSTRUCTIONS.map((instruction) => instruction.cycles), 1]);

/** Runs instructions one by one. */
export class Interpreter {
  /** The debugger's breakpoints: no part of the chip, nor of its state. */
  private breakpoints: ReadonlySet<number> = new Set();
  private breakpointPages: ReadonlySet<number> = new Set();
  private readonly retired: Float64Array;

  constructor(private readonly cpu: Cpu) {
    this.retired = cpu.context.state.doubles(1);
  }

  get instructions(): number {
    return this.retired[0];
  }

  setBreakpoints(addresses: Iterable<number>): void {
    this.breakpoints = new Set(addresses);
    this.breakpointPages = new Set([...this.breakpoints].map((address) => address >>> 12));
  }

  get atBreakpoint(): boolean {
    return this.breakpoints.has(this.cpu.pc);
  }

  /**
   * Runs at least one instruction, then goes on until the cycles are spent, the CPU's mode changes, an exception is
   * taken or a breakpoint is next.
   */
  run(cycles: number): void {
    const { cpu } = this;
    const watched = cpu.comparators.active;
    cpu.memory.prepare(watched);
    try {
      if (watched || cpu.msr & (SE.mask | BE.mask)) this.runObserved(watched);
      else this.burst(cycles);
    } catch (error) {
      if (error !== ABANDONED) throw error;
    } finally {
      cpu.time.endBurst();
    }
  }

  private burst(cycles: number): void {
    const { cpu, breakpoints, breakpointPages } = this;
    const { core, time, memory } = cpu;
    const { view, pageTable } = cpu.context.state;
    const handlers = this.handlers();
    const { cached, serialisation } = this.fetchMode();
    const fetchBit = memory.littleEndian ? 0 : permission("fetch", cpu.user);
    const anyBreakpoints = breakpoints.size > 0;

    let page = NO_PAGE;
    let entry = 0;
    let overhead = 0;
    let hasBreakpoints = false;
    let count = 0;
    let pc = core[Core.Pc];
    time.grant(cycles);
    try {
      do {
        if (pc >>> 12 !== page) {
          page = pc >>> 12;
          entry = pageTable[page];
          hasBreakpoints = anyBreakpoints && breakpointPages.has(page);
          overhead = serialisation;
          if ((entry & fetchBit) === 0) page = NO_PAGE;
          else if (!cached || (entry & Page.Uncached) !== 0) overhead += pageClocks(entry, 4);
        }
        if (hasBreakpoints && count > 0 && breakpoints.has(pc >>> 0)) break;
        const word = page === NO_PAGE ? memory.fetch(pc, cached) : view.getInt32((entry & Page.Offset) | (pc & 0xfff));
        const index = instructionIndex(word);
        time.budget -= CYCLES[index] + overhead;
        core[Core.Next] = pc + 4;
        handlers[index](cpu, word);
        core[Core.Pc] = pc = core[Core.Next];
        count++;
      } while (time.budget > 0);
    } finally {
      this.retired[0] += count;
    }
  }

  /** One instruction under the trace bits or the chip's own comparators. */
  private runObserved(watched: boolean): void {
    const { cpu } = this;
    const { exceptions, comparators, msr, pc, recoverable } = cpu;
    const { cached, serialisation } = this.fetchMode();
    const word = cpu.memory.fetch(pc, cached);
    const index = instructionIndex(word);
    cpu.time.budget -= CYCLES[index] + serialisation;
    if (watched && comparators.beforeInstruction(pc, recoverable)) {
      exceptions.raise(EXCEPTIONS.instructionBreakpoint, "a comparator matched its address");
    }
    const before = exceptions.last;
    cpu.core[Core.Next] = pc + 4;
    this.handlers()[index](cpu, word);
    this.retired[0]++;

    const next = cpu.core[Core.Next];
    const { mnemonic } = INSTRUCTIONS[index];
    const traced = (msr & SE.mask && mnemonic !== "rfi") || (msr & BE.mask && mnemonic in BRANCHES);
    if (exceptions.last !== before) return;
    if (watched && comparators.afterInstruction(recoverable)) {
      exceptions.enter(EXCEPTIONS.dataBreakpoint, next, "a comparator matched its access");
    } else if (traced) exceptions.enter(EXCEPTIONS.trace, next, msr & SE.mask ? "MSR[SE] = 1" : "MSR[BE] = 1");
    else cpu.pc = next;
  }

  private handlers(): Handler[] {
    return DISPATCH[Number(this.cpu.user)][this.cpu.msr & FP.mask ? 1 : 0];
  }

  private fetchMode(): { cached: boolean; serialisation: number } {
    const { registers } = this.cpu.context;
    // 8.8.5: only the values 5 to 7 let the pipeline overlap instructions.
    const serialisation = registers.field(ICTRL.fields.ISCT_SER) < 5 ? SERIALISED_CLOCKS : 0;
    return { cached: registers.field(ICCST.fields.IEN) === 1, serialisation };
  }
}
