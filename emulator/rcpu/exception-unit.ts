import { type Cause, formatSetting, type Report } from "../core/causes";
import { Signal } from "../core/signal";
import { Stall } from "../core/stalls";
import { type Exception, EXCEPTIONS } from "../spec/exceptions";
import { MSR, SRR0, SRR1 } from "../spec/registers/cpu";
import { ECR } from "../spec/registers/development";
import { SIUMCR } from "../spec/registers/siu";
import { hex } from "../util/format";
import { Core } from "./core-registers";
import type { Cpu } from "./cpu";
import { ExceptionFrames } from "./exception-frames";

/** The sources of asynchronous exceptions, one bit each. */
export const enum InterruptRequest {
  NonMaskableBreakpoint = 1,
  MaskableBreakpoint = 2,
  External = 4,
  Decrementer = 8,
}

/** A checkstop that enters debug mode (8.4.6). It uses the machine check's vector, but its own flag in ECR. */
const CHECKSTOP: Exception = { ...EXCEPTIONS.machineCheck, name: "checkstop", flag: ECR.fields.CHSTP };

const { EE, RI, ME, IP, ILE, LE } = MSR.fields;

/** In order of priority, each with the MSR bits that must be set for it to be taken. */
const INTERRUPTS = [
  { request: InterruptRequest.NonMaskableBreakpoint, enableMask: 0, exception: EXCEPTIONS.nonMaskableBreakpoint },
  { request: InterruptRequest.MaskableBreakpoint, enableMask: RI.mask, exception: EXCEPTIONS.maskableBreakpoint },
  { request: InterruptRequest.External, enableMask: EE.mask, exception: EXCEPTIONS.external },
  { request: InterruptRequest.Decrementer, enableMask: EE.mask, exception: EXCEPTIONS.decrementer },
];

/** The clocks to discard unfinished instructions and save the state, before the handler is fetched. Assumed. */
export const ENTRY_CLOCKS = 4;

const REQUESTED: Cause = { kind: "exception", message: "it was requested" };

/** True for an asynchronous exception: one that is taken between two instructions, and caused by neither. */
export const isInterrupt = (exception: Exception): boolean => INTERRUPTS.some((each) => each.exception === exception);

/** Thrown to unwind an instruction that cannot finish. It is created once, because capturing a stack trace is slow. */
export const INSTRUCTION_ABORTED = new Error("the instruction was aborted");

export interface TakenException extends Report {
  readonly exception: Exception;
  /** The address of its handler. */
  readonly handler: number;
}

/** Section 3.11: interrupt requests, their priorities, and the entry into every exception. */
export class ExceptionUnit {
  /** The latest exception, for diagnostics. Each exception is a new object. It is not part of the state. */
  last?: TakenException;
  /** Fires when a checkstop or a hung bus cycle stops the CPU. The PC is still at the instruction that caused it. */
  readonly halted = new Signal<Cause>();
  /** Fires once the CPU is at an exception's vector. */
  readonly taken = new Signal<TakenException>();
  /** Fires when an interrupt request is made or withdrawn. */
  readonly requested = new Signal<{ readonly exception: Exception; readonly asserted: boolean }>();
  /** Fires during each `rfi`. */
  readonly returning = new Signal();
  readonly frames: ExceptionFrames;
  private readonly requests: Int32Array;

  constructor(private readonly cpu: Cpu) {
    this.requests = cpu.context.state.words("exceptions.requests");
    this.frames = new ExceptionFrames(cpu);
    cpu.context.reset.listen(() => (this.requests[0] &= InterruptRequest.External));
  }

  /** The external interrupt is level-sensitive, and stays until it is withdrawn. Any other is cleared when taken. */
  request(request: InterruptRequest, asserted = true): void {
    this.requests[0] = asserted ? this.requests[0] | request : this.requests[0] & ~request;
    const { stalls, debugEnabled, time } = this.cpu.context;
    // 5.3.5.1: the bus monitor ends a hung bus cycle, so that a debug probe always gets control.
    if (asserted && request === InterruptRequest.NonMaskableBreakpoint && debugEnabled.asserted)
      stalls.set(Stall.HungBus, false);
    if (asserted) time.endBurst();
    if (!this.requested.hasListeners) return;
    for (const each of INTERRUPTS)
      if (each.request === request) this.requested.emit({ exception: each.exception, asserted });
  }

  isRequested(request: InterruptRequest): boolean {
    return (this.requests[0] & request) !== 0;
  }

  /** Takes the pending interrupt with the highest priority that MSR enables. Returns whether there was one. */
  takePending(): boolean {
    if (this.requests[0] === 0) return false;
    const { cpu } = this;
    for (const { request, enableMask, exception } of INTERRUPTS) {
      if ((this.requests[0] & request) === 0 || (cpu.msr & enableMask) !== enableMask) continue;
      const { pc } = cpu;
      if (request !== InterruptRequest.External) this.requests[0] &= ~request;
      cpu.time.countUntimedStep();
      this.enter(exception, pc, REQUESTED);
      cpu.flow.afterException(pc);
      // The entry takes time, in which events may have fallen due.
      cpu.context.scheduler.fireDue();
      return true;
    }
    return false;
  }

  /** 8.4.3: in debug mode an interrupt is reported to the development port, and stays pending. */
  reportPending(): void {
    for (const { request, enableMask, exception } of INTERRUPTS)
      if (enableMask === EE.mask && this.requests[0] & request && this.cpu.msr & enableMask)
        this.cpu.debug.recordEvent(exception.flag);
  }

  /**
   * Enters an exception's handler, or debug mode if DER selects that. `resumeAt` goes to SRR0, and `reason` to the
   * upper half of SRR1. In debug mode, the exception is only reported to the development port.
   */
  enter(exception: Exception, resumeAt: number, why: Cause | string, reason = 0): void {
    const { cpu } = this;
    const { registers, debugMode } = cpu.context;
    if (debugMode.asserted) return cpu.debug.recordEvent(exception.flag);
    const { msr } = cpu;
    const handler = cpu.vectorBase + exception.vector;
    const cause: Cause = typeof why === "string" ? { kind: "exception", message: why } : why;
    const { kind, message, address, setting } = cause;
    this.last = { kind, message, address, setting, exception, handler, pc: cpu.pc };
    this.frames.recordEntry(handler);
    cpu.tasks.onException();
    cpu.time.budget -= ENTRY_CLOCKS;
    registers.set(SRR0, resumeAt);
    registers.set(SRR1, reason | (msr & 0xffff));
    const kept = IP.mask | ILE.mask | (exception === EXCEPTIONS.machineCheck ? 0 : ME.mask);
    cpu.setMsr((msr & kept) | (msr & ILE.mask ? LE.mask : 0));
    cpu.core[Core.Pc] = cpu.core[Core.NextPc] = handler;
    cpu.debug.recordEvent(exception.flag);
    this.taken.emit(this.last);
  }

  /** Aborts the current instruction, and takes an exception with SRR0 pointing at the instruction. */
  raise(exception: Exception, why: Cause | string, reason = 0): never {
    this.enter(exception, this.cpu.pc, why, reason);
    throw INSTRUCTION_ABORTED;
  }

  /**
   * Aborts an instruction whose transfer failed, with a machine check, debug mode or a checkstop (Table 8-17). If the
   * bus is only unavailable, the CPU stalls and runs the instruction again later.
   */
  handleBusFault(cause: Cause, reason = 0): never {
    const { cpu } = this;
    const { registers, debugEnabled, resetRequest } = cpu.context;
    if (cause.kind === "bus-wait") return this.stall(Stall.Bus);
    if (cause.kind === "hung-bus") return this.stall(Stall.HungBus, cause);
    if (cpu.msr & ME.mask || cpu.context.debugMode.asserted) {
      cpu.warn({ ...cause, message: `machine check: ${cause.message}` });
      return this.raise(EXCEPTIONS.machineCheck, cause, reason);
    }
    const why = `${cause.message}, while ${formatSetting({ field: ME, value: 0 })}`;
    const checkstop: Cause = { ...cause, kind: "checkstop", message: `checkstop: ${why}` };
    if (cpu.debug.wouldEnterOn(CHECKSTOP.flag)) {
      cpu.warn(checkstop);
      return this.raise(CHECKSTOP, checkstop, reason);
    }
    cpu.debug.recordEvent(CHECKSTOP.flag);
    if (debugEnabled.asserted || !registers.field(SIUMCR.fields.CSR)) return this.stall(Stall.Checkstop, checkstop);
    resetRequest.emit({ source: "checkstop", why: `${why} and SIUMCR[CSR] = 1` });
    return this.stall(Stall.Checkstop);
  }

  raiseUnimplemented(what: string): never {
    return this.raiseCannotExecute(EXCEPTIONS.softwareEmulation, `${what} is not implemented on this chip`);
  }

  raiseFpUnavailable(): never {
    return this.raiseCannotExecute(EXCEPTIONS.fpUnavailable, "MSR[FP] = 0");
  }

  /**
   * Raises an exception for an instruction that cannot execute. At a vector, that means that the firmware has no
   * handler there: blank RAM is an illegal opcode, and erased flash decodes as fnmadd.
   */
  private raiseCannotExecute(exception: Exception, message: string): never {
    const { last, cpu } = this;
    if (last?.handler !== cpu.pc) return this.raise(exception, message);
    // One empty vector leads to another. Only the first is worth a warning.
    if (last.kind !== "no-handler") {
      const taken = `the ${last.exception.name} exception at ${hex(last.pc)} (${last.message})`;
      cpu.warn({ kind: "no-handler", message: `${taken} has no handler: its vector holds no instruction` });
    }
    return this.raise(exception, { kind: "no-handler", message });
  }

  private stall(stall: Stall, cause?: Cause): never {
    this.cpu.time.countUntimedStep();
    this.cpu.context.stalls.set(stall, true);
    if (cause) this.halted.emit(cause);
    throw INSTRUCTION_ABORTED;
  }
}
