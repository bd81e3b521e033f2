import type { Halt } from "../../emulator/machine";
import { decode } from "../../emulator/spec/encoding";
import { SUFFIX_BITS } from "../../emulator/spec/instructions";
import type { History } from "../history/history";
import type { StopView } from "../inspect/stack/call-stack";
import { controlFlowAt, successors } from "../inspect/stack/control-flow";
import type { Target } from "../launch/target";
import type { Die } from "../program/dwarf/die";
import type { Breakpoints, BreakpointStop } from "./breakpoints/breakpoints";
import type { ExceptionBreakpoints, FaultStop } from "./breakpoints/exception-breakpoints";
import type { HeldException } from "./held-exception";
import { findLanding, findLandingSites, type LandingSite } from "./landing-sites";
import type { Throttle } from "./throttle";

/** A plan has done what it set out to do. */
interface StepStop {
  readonly kind: "step";
  readonly view?: StopView;
  /** After a step out: the function that returned, so that its return value can be shown. */
  readonly returnedFrom?: Die;
  /** A sentence for the console, without its full stop. */
  readonly note?: string;
}

/** Why a thread plan ended. "historyStart" means that reverse execution reached the start of the recording. */
export type PlanStop =
  Extract<Halt, { kind: "exit" }> | FaultStop | BreakpointStop | StepStop | { readonly kind: "historyStart" };

/**
 * An operation that moves the chip, such as a continue or a step, or a part of one (the term is LLDB's). It is a
 * generator that yields often, so that the `Debugger` can serve requests meanwhile, and can pause by discarding it.
 */
export type ThreadPlan<Result = PlanStop> = Generator<void, Result>;

/**
 * What an instruction did to the flow of control. "next" is anything that stays in the frame, including a plain
 * branch. "exception" is a reset, or any exception that the instruction caused except `sc`, which is a call. A call
 * that is stepped over may end in a `longjmp` or a C++ catch: "landing" in the same frame, or "unwind" in an outer one.
 */
export type ControlFlow = "next" | "call" | "return" | "exception" | "landing" | "unwind";

/** Tells a stop, which must end the whole plan, from the control flow of a step that completed. */
export const isStop = (result: ControlFlow | PlanStop): result is PlanStop => typeof result !== "string";

export const STEP_DONE: PlanStop = { kind: "step" };
const CALL_ENDED: PlanStop = { kind: "exit", code: 0 };

/** After single-stepping this many iterations of a loop, a step runs the rest of the loop at full speed. */
const HOT_LOOP_ITERATIONS = 50;

/** How often a step has run each instruction, by address. Used to detect loops. */
export type VisitCounts = Map<number, number>;

/**
 * The primitives of forward execution: one instruction, or full speed. Calls and returns are detected by running an
 * instruction and looking at the result, not by predicting it.
 */
export class RunControl {
  /** Called after each step or slice at the end of the recording, never in a replay. A stop ends the plan. */
  pollScenario?: () => PlanStop | undefined;
  /** If the session debugs one call: where the routine returns to. The chip stops there, and can go no further. */
  callEnd?: { readonly address: number; readonly stops: boolean; report(): void };
  /** The landing sites that a step last found, so that a loop of calls does not unwind the stack for each. */
  private readonly landingSites = new WeakMap<VisitCounts, { sp: number; sites: LandingSite[] }>();

  constructor(
    readonly target: Target,
    private readonly history: History,
    readonly breakpoints: Breakpoints,
    private readonly exceptionBreakpoints: ExceptionBreakpoints,
    private readonly heldException: HeldException,
    private readonly throttle: Throttle,
  ) {}

  /** Runs until something stops the chip. A breakpoint at the current PC stops it at once. */
  *run(): ThreadPlan {
    this.heldException.release();
    const result = yield* this.runUntil([], () => false);
    return isStop(result) ? result : STEP_DONE;
  }

  /** Continues from a stop: like `run`, but first steps over any breakpoint at the current PC. */
  *resume(): ThreadPlan {
    const result = yield* this.executeInstruction();
    return isStop(result) ? result : yield* this.run();
  }

  /**
   * Runs one instruction. If that is a call, `shouldStepOver` is asked, with the PC at the callee, whether to run until
   * the call returns. Given `visits`, this also detects a hot loop, and runs to its exit at full speed.
   */
  *step(shouldStepOver: (callAddress: number) => boolean, visits?: VisitCounts): ThreadPlan<ControlFlow | PlanStop> {
    const { cpu } = this.target.machine;
    const { pc } = cpu;
    const sp = cpu.gpr[1];
    // The stack is unwound before the call, since the callee may be code that cannot be unwound.
    const sites = controlFlowAt(this.target.machine, pc).isCall ? this.getLandingSites(visits) : [];
    let result = yield* this.executeInstruction();
    // A recursive call or another task reaches the return address with a different stack pointer. Start-up code may
    // have no stack yet, and set one up in the callee.
    if (result === "call" && shouldStepOver(pc))
      result = yield* this.runUntilOrLanding([(pc + 4) >>> 0], () => cpu.gpr[1] === sp || sp === 0, sites);
    if (!visits || result !== "next") return result;
    if (cpu.gpr[1] !== sp) visits.clear();
    visits.set(pc, (visits.get(pc) ?? 0) + 1);
    if ((visits.get(cpu.pc) ?? 0) < HOT_LOOP_ITERATIONS) return result;
    const exits = this.findLoopExits(visits);
    // A `setjmp` in the loop itself returns to its site in the ordinary way.
    const outsideLoop = this.getLandingSites(visits).filter((site) => !site.isInTopFrame || !visits.has(site.address));
    visits.clear();
    return yield* this.runUntilOrLanding(exits, () => cpu.gpr[1] === sp, outsideLoop);
  }

  private getLandingSites(visits?: VisitCounts): LandingSite[] {
    const sp = this.target.machine.cpu.gpr[1];
    const cached = visits && this.landingSites.get(visits);
    const sites = cached?.sp === sp ? cached.sites : findLandingSites(this.target);
    if (visits) this.landingSites.set(visits, { sp, sites });
    return sites;
  }

  /** Like `runUntil`, but also ends where a `longjmp` or a C++ exception lands. */
  private *runUntilOrLanding(
    addresses: readonly number[],
    isDone: () => boolean,
    sites: readonly LandingSite[],
  ): ThreadPlan<ControlFlow | PlanStop> {
    const { cpu } = this.target.machine;
    const hasArrived = (): boolean => addresses.includes(cpu.pc) && isDone();
    const findSite = (): LandingSite | undefined => findLanding(this.target, sites);
    const all = [...new Set([...addresses, ...sites.map(({ address }) => address)])];
    const result = yield* this.runUntil(all, () => hasArrived() || findSite() !== undefined);
    if (result !== "next" || hasArrived()) return result;
    return findSite()?.isInTopFrame ? "landing" : "unwind";
  }

  /**
   * Takes the instructions visited more than once as a loop, and returns their successors outside it. An indirect
   * branch has no known successors, so it counts as an exit itself.
   */
  private findLoopExits(visits: VisitCounts): number[] {
    const { machine } = this.target;
    const loop = new Set([...visits].flatMap(([address, count]) => (count > 1 ? [address] : [])));
    return [...loop].flatMap((address) =>
      controlFlowAt(machine, address).isIndirect
        ? [address]
        : successors(machine, address).filter((next) => !loop.has(next)),
    );
  }

  /** Returns the stop that the last step or slice caused: an exception breakpoint, a watchpoint or a scenario's end. */
  private takePendingStop(): PlanStop | undefined {
    const watchpointStop = this.breakpoints.checkWatchpoints();
    const fault = this.exceptionBreakpoints.takePending();
    if (fault?.isException) this.heldException.hold();
    return (
      fault ?? watchpointStop ?? this.stopAtCallEnd() ?? (this.history.isReplaying ? undefined : this.pollScenario?.())
    );
  }

  private stopAtCallEnd(): PlanStop | undefined {
    if (this.target.machine.cpu.pc !== this.callEnd?.address) return undefined;
    this.callEnd.report();
    return this.callEnd.stops ? STEP_DONE : CALL_ENDED;
  }

  /**
   * Runs the instruction at the PC. An interrupt that comes first is run until its handler returns. A reset, or the
   * release of a held exception, takes the place of the instruction.
   */
  private *executeInstruction(): ThreadPlan<ControlFlow | PlanStop> {
    const { machine } = this.target;
    const { cpu } = machine;
    if (this.heldException.release()) return "exception";
    const { pc } = cpu;
    if (pc === this.callEnd?.address) return CALL_ENDED;
    const sp = cpu.gpr[1];
    for (;;) {
      const word = machine.peekInstruction(pc) ?? 0;
      const previousException = machine.debug.lastException;
      const result = this.history.step();
      const stop = this.takePendingStop() ?? machine.halted;
      if (stop) return stop;
      if (result === "instruction")
        return classifyFlow(word, pc, cpu.pc, machine.debug.lastException !== previousException);
      if (result === "reset") return "exception";
      if (result === "interrupt") {
        const handlerResult = yield* this.runUntil([pc], () => cpu.gpr[1] === sp);
        if (handlerResult !== "next") return handlerResult;
      }
      yield;
    }
  }

  /**
   * Runs at full speed until the PC is at one of `addresses` and `isDone` holds, and then returns "next". After a reset
   * the addresses may never be reached, so a reset ends the wait with "exception".
   */
  private *runUntil(addresses: readonly number[], isDone: () => boolean): ThreadPlan<"next" | "exception" | PlanStop> {
    const { machine } = this.target;
    const { resetCount } = this.exceptionBreakpoints;
    this.breakpoints.setInternalBreakpoints(this.callEnd ? [...addresses, this.callEnd.address] : addresses);
    for (;;) {
      if (this.throttle.runSlice(this.history).kind === "breakpoint" && machine.cpu.pc !== this.callEnd?.address) {
        if (addresses.includes(machine.cpu.pc) && isDone()) return "next";
        const hit = this.breakpoints.checkPc();
        if (hit) return hit;
        this.history.step();
      }
      const stop = this.takePendingStop() ?? machine.halted;
      if (stop) return stop;
      if (addresses.length > 0 && this.exceptionBreakpoints.resetCount !== resetCount) {
        // So far the reset is only requested. This step begins it.
        this.history.step();
        return "exception";
      }
      yield;
    }
  }
}

/** Classifies the instruction `word`, which has just moved the PC from `oldPc` to `newPc`. */
function classifyFlow(word: number, oldPc: number, newPc: number, tookException: boolean): ControlFlow {
  const { mnemonic, suffixes } = decode(word) ?? {};
  if (tookException) return mnemonic === "sc" ? "call" : "exception";
  if (mnemonic === "rfi") return "return";
  // This includes a branch and link to the next instruction, which is a way to read the PC and not a call.
  if (newPc === oldPc + 4) return "next";
  if (suffixes?.includes("l") && word & SUFFIX_BITS.l) return "call";
  return mnemonic === "bclr" ? "return" : "next";
}
