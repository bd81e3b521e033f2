import { type Cause, type Report, settingText } from "../core/causes";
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

/** The asynchronous requests, one bit each. */
export const enum Request {
  NonMaskableBreakpoint = 1,
  MaskableBreakpoint = 2,
  External = 4,
  Decrementer = 8,
}

/** Where a machine check would go, had it not entered debug mode. */
const CHECKSTOP: Exception = { ...EXCEPTIONS.machineCheck, name: "checkstop", flag: ECR.fields.CHSTP };

const { EE, RI, ME, IP, ILE, LE } = MSR.fields;

/** In order of priority, each with the MSR bits that it needs. */
const ASYNCHRONOUS = [
  { request: Request.NonMaskableBreakpoint, needs: 0, exception: EXCEPTIONS.nonMaskableBreakpoint },
  { request: Request.MaskableBreakpoint, needs: RI.mask, exception: EXCEPTIONS.maskableBreakpoint },
  { request: Request.External, needs: EE.mask, exception: EXCEPTIONS.external },
  { request: Request.Decrementer, needs: EE.mask, exception: EXCEPTIONS.decrementer },
];

const REQUESTED: Cause = { kind: "exception", message: "it was requested" };

/** It is taken between two instructions, and caused by neither. */
export const isInterrupt = (exception: Exception): boolean => ASYNCHRONOUS.some((each) => each.exception === exception);

/** Unwinds an instruction that cannot finish. Made once, because collecting a stack is slow. */
export const ABANDONED = new Error("the instruction was abandoned");

export interface TakenException extends Report {
  readonly exception: Exception;
  /** The address of its handler. */
  readonly handler: number;
}

/** Section 3.11: requests, priorities and entry. */
export class ExceptionUnit {
  /** The latest exception, for explanations. It has no bearing on the run. */
  last?: TakenException;
  /** The CPU has stopped until a reset, with `pc` still at the instruction to blame. */
  readonly stuck = new Signal<Cause>();
  /** The CPU has just gone to a vector. */
  readonly taken = new Signal<TakenException>();
  /** A request has been made or withdrawn. */
  readonly requested = new Signal<{ readonly exception: Exception; readonly asserted: boolean }>();
  /** An `rfi` is being run. */
  readonly returning = new Signal();
  readonly frames: ExceptionFrames;
  private readonly requests: Int32Array;

  constructor(private readonly cpu: Cpu) {
    this.requests = cpu.context.state.words("exceptions.requests");
    this.frames = new ExceptionFrames(cpu);
    cpu.context.reset.listen(() => (this.requests[0] &= Request.External));
  }

  /** The external interrupt is a level, and stays until it is withdrawn. Taking any other clears it. */
  request(request: Request, asserted = true): void {
    this.requests[0] = asserted ? this.requests[0] | request : this.requests[0] & ~request;
    const { stalls, debugEnabled, time } = this.cpu.context;
    // 5.3.5.1: the bus monitor ends the cycle, so that a probe always gets control.
    if (asserted && request === Request.NonMaskableBreakpoint && debugEnabled.on) stalls.set(Stall.HungBus, false);
    if (asserted) time.endBurst();
    if (!this.requested.hasListeners) return;
    for (const each of ASYNCHRONOUS)
      if (each.request === request) this.requested.emit({ exception: each.exception, asserted });
  }

  isRequested(request: Request): boolean {
    return (this.requests[0] & request) !== 0;
  }

  /** Takes the most urgent request that the MSR lets in, and says whether there was one. */
  takePending(): boolean {
    if (this.requests[0] === 0) return false;
    const { cpu } = this;
    for (const { request, needs, exception } of ASYNCHRONOUS) {
      if ((this.requests[0] & request) === 0 || (cpu.msr & needs) !== needs) continue;
      const { pc } = cpu;
      if (request !== Request.External) this.requests[0] &= ~request;
      cpu.time.instant();
      this.enter(exception, pc, REQUESTED);
      cpu.flow.afterException(pc);
      return true;
    }
    return false;
  }

  /** 8.4.3: in debug mode an interrupt is reported to the development port, and stays pending. */
  reportPending(): void {
    for (const { request, needs, exception } of ASYNCHRONOUS)
      if (needs === EE.mask && this.requests[0] & request && this.cpu.msr & needs)
        this.cpu.debug.record(exception.flag);
  }

  /** Goes to a vector, or into debug mode. `reason` is the upper half of SRR1. */
  enter(exception: Exception, resumeAt: number, why: Cause | string, reason = 0): void {
    const { cpu } = this;
    const { registers, debugMode } = cpu.context;
    if (debugMode.on) return cpu.debug.record(exception.flag);
    const { msr } = cpu;
    const handler = cpu.vectorBase + exception.vector;
    const cause: Cause = typeof why === "string" ? { kind: "exception", message: why } : why;
    const { kind, message, address, setting } = cause;
    this.last = { kind, message, address, setting, exception, handler, pc: cpu.pc };
    this.frames.begin(handler);
    registers.set(SRR0, resumeAt);
    registers.set(SRR1, reason | (msr & 0xffff));
    const kept = IP.mask | ILE.mask | (exception === EXCEPTIONS.machineCheck ? 0 : ME.mask);
    cpu.setMsr((msr & kept) | (msr & ILE.mask ? LE.mask : 0));
    cpu.core[Core.Pc] = cpu.core[Core.Next] = handler;
    cpu.debug.record(exception.flag);
    this.taken.emit(this.last);
  }

  /** Abandons the present instruction, and takes an exception that points at it. */
  raise(exception: Exception, why: Cause | string, reason = 0): never {
    this.enter(exception, this.cpu.pc, why, reason);
    throw ABANDONED;
  }

  /** Ends an instruction whose transfer failed (Table 8-17), or leaves it to run again when the bus is free. */
  busFault(cause: Cause, reason = 0): never {
    const { cpu } = this;
    const { registers, debugEnabled, resetRequest } = cpu.context;
    if (cause.kind === "bus-wait") return this.stall(Stall.Bus);
    if (cause.kind === "hung-bus") return this.stall(Stall.HungBus, cause);
    if (cpu.msr & ME.mask || cpu.context.debugMode.on) {
      cpu.warn({ ...cause, message: `machine check: ${cause.message}` });
      return this.raise(EXCEPTIONS.machineCheck, cause, reason);
    }
    const why = `${cause.message}, while ${settingText({ field: ME, value: 0 })}`;
    const checkstop: Cause = { ...cause, kind: "checkstop", message: `checkstop: ${why}` };
    if (cpu.debug.catches(CHECKSTOP.flag)) {
      cpu.warn(checkstop);
      return this.raise(CHECKSTOP, checkstop, reason);
    }
    cpu.debug.record(CHECKSTOP.flag);
    if (debugEnabled.on || !registers.field(SIUMCR.fields.CSR)) return this.stall(Stall.Checkstop, checkstop);
    resetRequest.emit({ source: "checkstop", why: `${why} and SIUMCR[CSR] = 1` });
    return this.stall(Stall.Checkstop);
  }

  unimplemented(what: string): never {
    return this.cannotRun(EXCEPTIONS.softwareEmulation, `${what} is not implemented on this chip`);
  }

  fpUnavailable(): never {
    return this.cannotRun(EXCEPTIONS.fpUnavailable, "MSR[FP] = 0");
  }

  /** At a vector this means that there is no handler: blank RAM is an illegal opcode, and erased flash reads as fnmadd. */
  private cannotRun(exception: Exception, message: string): never {
    const { last, cpu } = this;
    if (last?.handler !== cpu.pc) return this.raise(exception, message);
    // An empty vector leads to the next empty vector. Only the first says anything about the firmware.
    if (last.kind !== "no-handler") {
      const taken = `the ${last.exception.name} exception at ${hex(last.pc)} (${last.message})`;
      cpu.warn({ kind: "no-handler", message: `${taken} has no handler: its vector holds no instruction` });
    }
    return this.raise(exception, { kind: "no-handler", message });
  }

  private stall(stall: Stall, cause?: Cause): never {
    this.cpu.time.instant();
    this.cpu.context.stalls.set(stall, true);
    if (cause) this.stuck.emit(cause);
    throw ABANDONED;
  }
}
