import type { Halt } from "../../emulator/machine";
import { decode } from "../../emulator/spec/encoding";
import { SUFFIX_BITS } from "../../emulator/spec/instructions";
import type { History } from "../history/history";
import { flowAt, successors } from "../inspect/stack/control-flow";
import type { Viewpoint } from "../inspect/stack/call-stack";
import type { Target } from "../launch/target";
import type { Entry } from "../program/dwarf/die";
import type { Breakpoints, Hit } from "./breakpoints/breakpoints";
import type { Alarm, ExceptionBreakpoints } from "./breakpoints/exception-breakpoints";
import type { HeldException } from "./held-exception";
import type { Throttle } from "./throttle";

export type Outcome =
  | Extract<Halt, { kind: "exit" }>
  | Alarm
  | Hit
  | { readonly kind: "step"; readonly view?: Viewpoint; readonly returned?: Entry; readonly note?: string }
  /** History goes no further back. */
  | { readonly kind: "start" };

/** A motion in progress. It yields often, so that its driver can answer requests or drop it. */
export type ThreadPlan<Result = Outcome> = Generator<void, Result>;

/** What one instruction did to the flow. */
export type Flow = "onward" | "call" | "return" | "fault";

export const STEP: Outcome = { kind: "step" };

/** After so many rounds, a step takes a loop at full speed. */
const HOT_ROUNDS = 50;

/** The instructions that a step has passed without stopping, and how often. */
export type Trail = Map<number, number>;

/** Moves the chip by an instruction or at full speed. It finds out where instructions go by running them. */
export class RunControl {
  /** Gets a turn whenever the run has got further than ever, and may end the motion. */
  director?: () => Outcome | undefined;

  constructor(
    readonly target: Target,
    private readonly history: History,
    readonly breakpoints: Breakpoints,
    private readonly exceptionBreakpoints: ExceptionBreakpoints,
    private readonly heldException: HeldException,
    private readonly throttle: Throttle,
  ) {}

  /** Runs on. A breakpoint on the first instruction counts. */
  *proceed(): ThreadPlan {
    this.heldException.release();
    const outcome = yield* this.runUntil([], () => false);
    return typeof outcome === "string" ? STEP : outcome;
  }

  *resume(): ThreadPlan {
    const first = yield* this.execute();
    return typeof first === "string" ? yield* this.proceed() : first;
  }

  /** Runs one instruction; and if it makes a call that `skips` wants skipped, the call too. */
  *advance(skips: (call: number) => boolean, trail?: Trail): ThreadPlan<Flow | Outcome> {
    const { cpu } = this.target.machine;
    const [pc, stack] = [cpu.pc, cpu.gpr[1]];
    let flow = yield* this.execute();
    // A deeper call, or another task, comes back to the same address on another stack. Start-up code may have none yet.
    if (flow === "call" && skips(pc))
      flow = yield* this.runUntil([(pc + 4) >>> 0], () => cpu.gpr[1] === stack || stack === 0);
    if (!trail || flow !== "onward") return flow;
    if (cpu.gpr[1] !== stack) trail.clear();
    trail.set(pc, (trail.get(pc) ?? 0) + 1);
    if ((trail.get(cpu.pc) ?? 0) < HOT_ROUNDS) return flow;
    return yield* this.runUntil(this.waysOut(trail), () => cpu.gpr[1] === stack);
  }

  /** Where a loop can leave the instructions that it has repeated, or go somewhere that cannot be foreseen. */
  private waysOut(trail: Trail): number[] {
    const { machine } = this.target;
    const loop = new Set([...trail].flatMap(([address, count]) => (count > 1 ? [address] : [])));
    trail.clear();
    return [...loop].flatMap((address) =>
      flowAt(machine, address).isIndirect ? [address] : successors(machine, address).filter((next) => !loop.has(next)),
    );
  }

  private get interruption(): Outcome | undefined {
    const hit = this.breakpoints.afterAccess();
    const fault = this.exceptionBreakpoints.takePending();
    if (fault?.isException) this.heldException.hold();
    return fault ?? hit ?? (this.history.isPast ? undefined : this.director?.());
  }

  /** Runs the instruction at the PC. Interrupts that come first are run to their end; a reset takes its place. */
  private *execute(): ThreadPlan<Flow | Outcome> {
    const { machine } = this.target;
    const { cpu } = machine;
    if (this.heldException.release()) return "fault";
    const [pc, stack] = [cpu.pc, cpu.gpr[1]];
    for (;;) {
      const word = machine.peekInstruction(pc) ?? 0;
      const before = machine.debug.lastException;
      const result = this.history.step();
      const stop = this.interruption ?? machine.halted;
      if (stop) return stop;
      if (result === "instruction") return flowOf(word, pc, cpu.pc, machine.debug.lastException !== before);
      if (result === "reset") return "fault";
      if (result === "interrupt") {
        const handled = yield* this.runUntil([pc], () => cpu.gpr[1] === stack);
        if (handled !== "onward") return handled;
      }
      yield;
    }
  }

  /** Runs at full speed, until it reaches a goal with `ready` true. A reset ends the wait for one. */
  private *runUntil(goals: readonly number[], ready: () => boolean): ThreadPlan<"onward" | "fault" | Outcome> {
    const { machine } = this.target;
    const { resets } = this.exceptionBreakpoints;
    this.breakpoints.waitAt(goals);
    for (;;) {
      const stop = this.throttle.slice(this.history);
      if (stop.kind === "breakpoint") {
        if (goals.includes(machine.cpu.pc) && ready()) return "onward";
        const hit = this.breakpoints.arrive();
        if (hit) return hit;
        this.history.step();
      }
      const outcome = this.interruption ?? machine.halted;
      if (outcome) return outcome;
      if (goals.length > 0 && this.exceptionBreakpoints.resets !== resets) {
        this.history.step();
        return "fault";
      }
      yield;
    }
  }
}

function flowOf(word: number, from: number, to: number, tookException: boolean): Flow {
  const { mnemonic, suffixes } = decode(word) ?? {};
  if (tookException) return mnemonic === "sc" ? "call" : "fault";
  if (mnemonic === "rfi") return "return";
  // A branch and link to the next instruction only reads the PC.
  if (to === from + 4) return "onward";
  if (suffixes?.includes("l") && word & SUFFIX_BITS.l) return "call";
  return mnemonic === "bclr" ? "return" : "onward";
}
