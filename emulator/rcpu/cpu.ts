// The RCPU, the chip's PowerPC core (sections 3, 4 and 8 of the manual). `Cpu` holds the registers and the units:
//
// - instructions/ has a handler for each instruction, by family, and fpu/ has the floating-point arithmetic.
// - fetch-unit.ts fetches through the instruction cache (cache.ts), and load-store-unit.ts accesses data.
// - pipeline.ts works out the clocks that each instruction takes.
// - exception-unit.ts enters exceptions, and debug/ has the on-chip development support.
// - tasks/ follows task switches, for the debugger.
//
// The loop that runs instructions is in engine/interpreter.ts.
import type { Board } from "../board/board";
import type { Cause } from "../core/causes";
import type { Context } from "../core/context";
import type { Time } from "../core/time";
import type { Bus } from "../siu/bus";
import type { Ports } from "../siu/ports";
import { decode } from "../spec/encoding";
import { RESET_VECTOR } from "../spec/exceptions";
import type { Register } from "../spec/register";
import { ICCST } from "../spec/registers/cache";
import { CR, CTR, EID, EIE, FPSCR, LR, MSR, NRI, XER } from "../spec/registers/cpu";
import { ICTRL, LCTRL2 } from "../spec/registers/development";
import { hex } from "../util/format";
import { Cache } from "./cache";
import { attachCacheControl } from "./cache-control";
import { Core, CORE_LAYOUT, Xer } from "./core-registers";
import { Comparators } from "./debug/comparators";
import { DebugMode } from "./debug/debug-mode";
import { FlowTracker } from "./debug/flow-tracker";
import { ExceptionUnit } from "./exception-unit";
import { FetchUnit } from "./fetch-unit";
import { withSummaryBits } from "./fpu/fpscr";
import { LoadStoreUnit } from "./load-store-unit";
import { Mode } from "./mode";
import { Pipeline } from "./pipeline";
import { TaskTracker } from "./tasks/task-tracker";

/** Executes one instruction. The caller has charged its base cycles, and set `Core.NextPc` to the next word. */
export type InstructionHandler = (cpu: Cpu, word: number) => void;

/** Offers an `sc` to the host, for semihosting. Returns true if the host served it, so that no exception is taken. */
export type SystemCallHook = () => boolean;

const { EE, RI, PR, FE0, FE1, IP, ME } = MSR.fields;

export class Cpu {
  readonly gpr: Int32Array;
  readonly fpr: Float64Array;
  /** The FPRs as words: the low half of FPR n is at 2n. Copying through this view preserves the bits of a NaN. */
  readonly fprWords: Int32Array;
  /** Indexed by `Core`. */
  readonly core: Int32Array;
  /** One element: the number of instructions completed. */
  readonly retired: Float64Array;
  readonly time: Time;
  readonly comparators: Comparators;
  readonly debug: DebugMode;
  readonly flow: FlowTracker;
  readonly cache: Cache;
  readonly fetcher: FetchUnit;
  readonly exceptions: ExceptionUnit;
  readonly tasks: TaskTracker;
  readonly mode: Mode;
  readonly pipeline: Pipeline;
  readonly memory: LoadStoreUnit;
  systemCallHook?: SystemCallHook;

  constructor(
    readonly context: Context,
    readonly bus: Bus,
    ports: Ports,
    /** Whether to take the floating-point assist exception where the real chip does: see `checkAssist`. */
    readonly fpAssist: Board["fpAssist"],
  ) {
    const { state, registers, time } = context;
    this.time = time;
    this.gpr = state.gpr;
    this.fpr = state.doubles("cpu.fpr", 32);
    this.fprWords = new Int32Array(this.fpr.buffer, this.fpr.byteOffset, 64);
    this.core = state.words("cpu", CORE_LAYOUT);
    this.retired = state.doubles("cpu.instructionCount");
    this.comparators = new Comparators(context, ports);
    this.debug = new DebugMode(context);
    this.flow = new FlowTracker(context);
    this.cache = new Cache(context);
    this.fetcher = new FetchUnit(this);
    this.exceptions = new ExceptionUnit(this);
    this.tasks = new TaskTracker(this);
    this.mode = new Mode(this);
    this.pipeline = new Pipeline(this);
    this.memory = new LoadStoreUnit(this);

    // These registers live in `core` for speed. The register file reads and writes them there.
    const mirror = (register: Register, slot: Core, adjust = (value: number): number => value): void => {
      this.core[slot] = registers.stored(register);
      registers.attach(register, {
        liveValue: () => this.core[slot],
        afterWrite: (value) => (this.core[slot] = adjust(value)),
      });
    };
    mirror(CR, Core.Cr);
    mirror(XER, Core.Xer);
    mirror(LR, Core.Lr);
    mirror(CTR, Core.Ctr);
    mirror(MSR, Core.Msr);
    mirror(FPSCR, Core.Fpscr, withSummaryBits);

    // Writing any value to one of these three SPRs sets MSR[EE] and MSR[RI] to fixed values.
    const attachMsrCommand = (register: Register, bits: number): void =>
      registers.attach(register, { afterWrite: () => this.setMsr((this.msr & ~(EE.mask | RI.mask)) | bits) });
    attachMsrCommand(EIE, EE.mask | RI.mask);
    attachMsrCommand(EID, RI.mask);
    attachMsrCommand(NRI, 0);

    attachCacheControl(this);
    context.reset.listen(() => {
      // MSR takes its reset value, except that ME is unchanged.
      this.setMsr((registers.stored(MSR) & ~ME.mask) | (this.msr & ME.mask));
      this.core[Core.Reservation] = 0;
      this.pc = this.vectorBase + RESET_VECTOR;
    });
    // `Mode` caches these registers for a burst, so a write must end the burst.
    for (const register of [MSR, ICTRL, LCTRL2, ICCST])
      registers.attach(register, { afterWrite: () => time.endBurst() });
  }

  get pc(): number {
    return this.core[Core.Pc] >>> 0;
  }

  set pc(address: number) {
    this.core[Core.Pc] = address & ~3;
  }

  get msr(): number {
    return this.core[Core.Msr];
  }

  get user(): boolean {
    return (this.msr & PR.mask) !== 0;
  }

  get recoverable(): boolean {
    return (this.msr & RI.mask) !== 0;
  }

  /** True unless MSR[FE0] and MSR[FE1] select "ignore exceptions" mode. */
  get takesFpExceptions(): boolean {
    return (this.msr & (FE0.mask | FE1.mask)) !== 0;
  }

  get vectorBase(): number {
    return this.msr & IP.mask ? 0xfff0_0000 : 0;
  }

  setMsr(value: number): void {
    this.core[Core.Msr] = value & MSR.masks["read-write"];
    this.time.endBurst();
  }

  setCrField(field: number, bits: number): void {
    const shift = 28 - 4 * field;
    this.core[Core.Cr] = (this.core[Core.Cr] & ~(15 << shift)) | (bits << shift);
  }

  /** Sets a CR field by comparing two numbers, with a copy of XER[SO]. */
  compare(field: number, a: number, b: number): void {
    this.setCrField(field, (a < b ? 8 : a > b ? 4 : 2) | (this.core[Core.Xer] >>> 31));
  }

  /** Writes a GPR, and CR0 too if the instruction has its Rc bit set. */
  setResult(word: number, register: number, value: number): void {
    this.gpr[register] = value;
    if ((word & 1) !== 0) this.compare(0, value | 0, 0);
  }

  get carry(): number {
    return (this.core[Core.Xer] >>> 29) & 1;
  }

  setCarry(carry: boolean): void {
    this.core[Core.Xer] = carry ? this.core[Core.Xer] | Xer.Ca : this.core[Core.Xer] & ~Xer.Ca;
  }

  /** Warns if the instruction is an invalid form, whose result the architecture leaves undefined. */
  warnIfInvalidForm(word: number): void {
    const instruction = decode(word);
    const why = instruction?.invalidForm?.(word);
    if (!instruction || !why) return;
    const message = `${instruction.mnemonic} (${hex(word)}) is an invalid form: ${why}; the real chip may differ`;
    this.warn({ kind: "invalid-form", message });
  }

  warn(cause: Cause): void {
    this.context.warn(cause);
  }
}
