import type { Machine, Stop } from "../../emulator/machine";
import { type Checkpoint, restore } from "./checkpoints";
import { isBefore, type Moment, momentOf } from "./moment";

/** Something done to the machine from outside. It must do the same each time. */
export type Action<Result = unknown> = (machine: Machine) => Result;

/** Carries out an action, which keeps so many bytes alive. */
export type Apply = <Result>(action: Action<Result>, size?: number) => Result;

export interface Input extends Moment {
  readonly action: Action;
  /** The bytes that it keeps alive. */
  readonly size: number;
}

const REPLAY_SLICE_CYCLES = 100_000;

/** Runs a machine along a recorded run, and gives it each input at its moment. */
export class Replayer {
  /** The index of the next input. */
  protected next = 0;

  constructor(
    readonly machine: Machine,
    protected inputs: Input[],
    /** How far the run has ever got. */
    public end: Moment,
  ) {}

  get now(): Moment {
    return momentOf(this.machine);
  }

  get isPast(): boolean {
    return this.machine.time.position < this.end.position;
  }

  restore(checkpoint: Checkpoint): void {
    restore(this.machine, checkpoint);
    this.next = this.inputs.findLastIndex(({ position }) => position < checkpoint.position) + 1;
    this.arrive();
  }

  /** As `Machine.step`. */
  step(until?: Moment): ReturnType<Machine["step"]> {
    const result = this.machine.step(this.goal(until)?.cycles);
    this.arrive();
    return result;
  }

  /** As `Machine.runSlice`. */
  slice(until?: Moment, cycles = REPLAY_SLICE_CYCLES): Stop {
    const { machine } = this;
    const goal = this.goal(until);
    // What is left at the goal's own cycle takes no time.
    if (goal && (machine.time.cycles >= goal.cycles || (this.isPast && machine.dormant))) {
      this.step(until);
      return machine.halted ?? { kind: "limit" };
    }
    const stop = machine.runSlice(cycles, goal?.cycles);
    this.arrive();
    return stop;
  }

  /** Goes forward to a moment of the recorded run, past any breakpoint. */
  *playTo(moment: Moment, cycles?: number): Generator<void> {
    while (this.isPast && isBefore(this.now, moment)) {
      if (this.slice(moment, cycles).kind === "breakpoint") this.step(moment);
      yield;
    }
  }

  protected arrive(): void {
    const { inputs, machine } = this;
    while (this.next < inputs.length && inputs[this.next].position <= machine.time.position)
      inputs[this.next++].action(machine);
  }

  private goal(until?: Moment): Moment | undefined {
    const recorded = this.inputs.at(this.next) ?? (this.isPast ? this.end : undefined);
    return recorded && until && isBefore(until, recorded) ? until : (recorded ?? until);
  }
}
