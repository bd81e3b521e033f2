// Record and replay, which reverse execution, the timeline and the debugger's reports are built on.
//
// The emulator is deterministic, so a run follows from its first state and its inputs. `History` logs every input and
// takes periodic checkpoints (checkpoints.ts). To reach any `Moment` (moment.ts), it restores an earlier checkpoint and
// replays from there (replayer.ts). Read `Replayer` first: `History` extends it with recording.
import { Signal } from "../../emulator/core/signal";
import { Machine, type MachineOptions } from "../../emulator/machine";
import { HISTORY_MEGABYTES } from "../common/constants";
import { captureChunks, Checkpoints, diffState } from "./checkpoints";
import { currentMoment, isBefore, type Moment, type TimedMoment } from "./moment";
import { type InputAction, Replayer } from "./replayer";

/** Host time between checkpoints, and so roughly the time that a reverse step spends replaying. */
const CHECKPOINT_INTERVAL_MILLISECONDS = 20;
/** The largest share of host time for taking checkpoints. On a board with much memory, this lengthens the interval. */
const MAX_CHECKPOINT_OVERHEAD = 1 / 16;
/** An estimate of the memory that a log entry takes, apart from its data. */
const LOG_ENTRY_BYTES = 200;
/** How many cycles before its moment `addCheckpointsBefore` takes each checkpoint. */
const EXTRA_CHECKPOINT_DISTANCES = [2 ** 20, 2 ** 14, 2 ** 8];

/** Records a run as checkpoints and an input log, and moves the machine to any moment of the recording. */
export class History extends Replayer {
  readonly checkpoints = new Checkpoints();
  /** Emitted when an input or edit in the past has discarded the rest of the recording. */
  readonly forked = new Signal();
  /** Emitted with its message when a new input or edit has made a device fail. */
  readonly deviceFailed = new Signal<string>();
  /** Incremented when the recording is cut short, which invalidates replays on other machines. */
  revision = 0;
  /** The number of inputs and edits logged so far, including those since discarded. */
  changeCount = 0;
  /** Chip time at `end`. */
  endSeconds = 0;
  /** The bytes that each semihosted read returned, by the cycle count of the call. Empty results are left out. */
  private readonly reads = new Map<number, Uint8Array>();
  /** The memory that `inputs` and `reads` take. */
  private logBytes = 0;
  /** The value of `performance.now()` at which the next checkpoint is due. */
  private checkpointDue = 0;
  private lastCheckpointMilliseconds = 0;
  /** The latest log entry that sets a named input, and the values that it sets in turn. */
  private lastSetting?: { readonly id: string; readonly values: number[]; readonly action: InputAction };

  constructor(
    machine: Machine,
    /** The options that `machine` was made with, for making others like it. */
    private readonly machineOptions: Pick<MachineOptions, "semihosting" | "engine">,
    private readonly maxMegabytes: number = HISTORY_MEGABYTES.default,
  ) {
    super(machine, [], currentMoment(machine));
    this.afterMove();
  }

  /** The earliest moment that can still be reached. */
  get start(): TimedMoment {
    return this.checkpoints.all[0];
  }

  /** The memory that the recording takes. */
  get bytes(): number {
    return this.checkpoints.bytes + this.logBytes;
  }

  /** True while an input or an edit is applied for the first time, and not in a replay. */
  isApplyingNewInput = false;

  /** True if the instruction in progress has run before. For callbacks that the machine makes mid-instruction. */
  get isReplayedInstruction(): boolean {
    return this.machine.time.cycles <= this.end.cycles;
  }

  /** Logs `action` and runs it. `size` is the number of bytes that its closure retains. */
  recordInput<Result>(action: InputAction<Result>, size = 0): Result {
    this.appendToLog(action, size);
    return this.applyNewInput(() => action(this.machine));
  }

  /**
   * Sets a device's named input, and logs it if that is a change. Changes of one input at one moment, as from a slider
   * that is dragged while the chip is stopped, share a log entry. A replay still makes each of them, because the device
   * has reacted to each.
   */
  recordNamedInput(id: string, value: number): void {
    if (this.machine.deviceValues.get(id) === value) return;
    const values = [value];
    const action: InputAction = ({ deviceValues }) => values.forEach((each) => deviceValues.set(id, each));
    this.recordInput(action, Float64Array.BYTES_PER_ELEMENT);
    const { lastSetting, inputs } = this;
    const previous = inputs.at(-2);
    if (lastSetting?.id === id && previous?.action === lastSetting.action && previous.position === this.now.position) {
      lastSetting.values.push(value);
      inputs.splice(-2, 2, { ...previous, size: previous.size + Float64Array.BYTES_PER_ELEMENT });
      this.nextInput = inputs.length;
      this.logBytes -= LOG_ENTRY_BYTES;
    } else this.lastSetting = { id, values, action };
  }

  /**
   * Runs `change`, and logs the words of state that it altered, even if it throws. If it alters nothing, as with most
   * expressions typed in the console, nothing is logged and the recording is not forked. A device's failure,
   * which a write to one of its registers can cause, is logged too.
   */
  recordEdit<Result>(change: () => Result): Result {
    const before = captureChunks(this.machine, this.checkpoints.startingPointFor(this.now).chunks);
    const hadFailed = Boolean(this.machine.deviceFailure);
    try {
      return this.applyNewInput(change);
    } finally {
      const failure = hadFailed ? undefined : this.machine.deviceFailure;
      const diff = diffState(this.machine, before);
      const patch: InputAction = (machine) => {
        const { halted } = machine;
        for (let i = 0; i < diff.length; i += 2) machine.state.write(diff[i], 4, diff[i + 1]);
        machine.afterRestore(failure ?? halted);
      };
      if (diff.length > 0 || failure) this.appendToLog(patch, diff.byteLength);
    }
  }

  /** Serves a semihosted read: from the log during a replay, and otherwise from `readLive`, whose result is logged. */
  serveRead(readLive: () => Uint8Array): Uint8Array {
    const { cycles } = this.machine.time;
    if (this.isReplayedInstruction) return this.reads.get(cycles) ?? new Uint8Array();
    const bytes = Uint8Array.from(readLive());
    if (bytes.length > 0) {
      this.reads.set(cycles, bytes);
      this.logBytes += bytes.length + LOG_ENTRY_BYTES;
    }
    return bytes;
  }

  /** Discards the recording after the current moment, so that the run can take a different course from here. */
  fork(): void {
    if (!this.isReplaying) return;
    this.end = this.now;
    this.endSeconds = this.machine.time.seconds;
    this.checkpoints.dropAfter(this.end);
    this.filterLog(({ cycles, position }) => cycles <= this.end.cycles && position <= this.end.position);
    this.revision++;
    this.forked.emit();
  }

  /** Moves the machine to `moment`, backward or forward. Yields after each slice of the replay. */
  *seek(moment: Moment): Generator<void> {
    const checkpoint = this.checkpoints.startingPointFor(moment);
    if (isBefore(moment, this.now) || isBefore(this.now, checkpoint)) this.restore(checkpoint);
    yield* this.replayTo(moment);
  }

  /**
   * Takes checkpoints ever closer to `moment`, so that a backward search from there begins with short replays. This
   * moves the machine.
   */
  *addCheckpointsBefore(moment: Moment): Generator<void> {
    for (const distance of EXTRA_CHECKPOINT_DISTANCES) {
      const gap = moment.cycles - (this.checkpoints.before(moment) ?? moment).cycles;
      if (gap <= 4 * distance) continue;
      yield* this.seek({ cycles: moment.cycles - distance, position: 0 });
      this.takeCheckpoint();
    }
  }

  /** Creates a second machine to replay on. Its output is discarded, and its semihosted reads come from the log. */
  createReplayMachine(): Machine {
    const read = (): Uint8Array => this.reads.get(machine.time.cycles) ?? new Uint8Array();
    const host = { write: () => undefined, read };
    const machine = new Machine(this.machine.board, { ...this.machineOptions, host });
    return machine;
  }

  /**
   * Creates a replayer of the run so far on a machine from `createReplayMachine`, positioned at the last checkpoint
   * that is not after `from`. The replayer is invalid once `revision` has changed.
   */
  createReplayer(machine: Machine, from: Moment): Replayer {
    const replayer = new Replayer(machine, [...this.inputs], this.end);
    replayer.restore(this.checkpoints.startingPointFor(from));
    return replayer;
  }

  /** Also extends the recording, and takes a checkpoint if one is due. */
  protected override afterMove(): void {
    const { time } = this.machine;
    super.afterMove();
    if (time.position >= this.end.position) {
      this.end = this.now;
      this.endSeconds = time.seconds;
    }
    if (performance.now() >= this.checkpointDue) this.takeCheckpoint();
  }

  private takeCheckpoint(): void {
    const { checkpoints, now } = this;
    // A checkpoint must precede the inputs of its moment, or restoring it would apply them twice.
    if (this.nextInput > 0 && this.inputs[this.nextInput - 1].position === now.position) return;
    const started = performance.now();
    const oldStart = checkpoints.all.at(0);
    checkpoints.take(this.machine);
    checkpoints.thin(this.maxMegabytes * 2 ** 20 - this.logBytes, now);
    const { start } = this;
    if (start !== oldStart) this.filterLog(({ cycles }) => cycles >= start.cycles);
    const ended = performance.now();
    // Uses the faster of the last two timings, to ignore host jitter.
    const cost = Math.min(ended - started, this.lastCheckpointMilliseconds);
    this.checkpointDue = ended + Math.max(CHECKPOINT_INTERVAL_MILLISECONDS, cost / MAX_CHECKPOINT_OVERHEAD);
    this.lastCheckpointMilliseconds = ended - started;
  }

  private applyNewInput<Result>(apply: () => Result): Result {
    const wasApplying = this.isApplyingNewInput;
    const hadFailed = Boolean(this.machine.deviceFailure);
    this.isApplyingNewInput = true;
    try {
      return apply();
    } finally {
      this.isApplyingNewInput = wasApplying;
      const failure = this.machine.deviceFailure;
      if (failure && !hadFailed && !wasApplying) this.deviceFailed.emit(failure.report.message);
    }
  }

  private appendToLog(action: InputAction, size: number): void {
    this.fork();
    this.changeCount++;
    this.inputs.push({ ...this.now, action, size: size + LOG_ENTRY_BYTES });
    this.nextInput = this.inputs.length;
    this.logBytes += size + LOG_ENTRY_BYTES;
  }

  /** Drops the logged inputs and reads whose moments fail `shouldKeep`. */
  private filterLog(shouldKeep: (moment: Moment) => boolean): void {
    const { now } = this;
    this.inputs = this.inputs.filter(shouldKeep);
    this.nextInput = this.inputs.findLastIndex((input) => !isBefore(now, input)) + 1;
    this.logBytes = this.inputs.reduce((sum, { size }) => sum + size, 0);
    for (const [cycles, { length }] of this.reads) {
      if (shouldKeep({ cycles, position: 0 })) this.logBytes += length + LOG_ENTRY_BYTES;
      else this.reads.delete(cycles);
    }
  }
}
