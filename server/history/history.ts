import { Signal } from "../../emulator/core/signal";
import { Machine, type MachineOptions } from "../../emulator/machine";
import { HISTORY_MEGABYTES } from "../common/constants";
import { changesSince, Checkpoints, chunksOf } from "./checkpoints";
import { isBefore, type Moment, momentOf } from "./moment";
import { type Action, Replayer } from "./replayer";

/** Of running, between two checkpoints: about what a step back has to replay. */
const SPACING_MILLISECONDS = 20;
/** On a large board they are further apart, and take this part of the time. */
const MAX_OVERHEAD = 1 / 16;
const INPUT_OVERHEAD = 200;
/** How far before a moment `approach` puts checkpoints. */
const APPROACH_CYCLES = [2 ** 20, 2 ** 14, 2 ** 8];

/** Records a run as checkpoints and inputs, and takes its machine to any moment of it. */
export class History extends Replayer {
  readonly checkpoints = new Checkpoints();
  /** A change in the past has dropped what came after it. */
  readonly forked = new Signal();
  /** Counts the changes to what has been recorded. */
  edition = 0;
  /** How many inputs and edits there have been. */
  changes = 0;
  /** Chip time at `end`. */
  endSeconds = 0;
  /** What semihosted reads were given, by their cycle counts. */
  private readonly reads = new Map<number, Uint8Array>();
  private logBytes = 0;
  private due = 0;
  private lastCost = 0;

  constructor(
    machine: Machine,
    private readonly options: Pick<MachineOptions, "semihosting" | "engine">,
    private readonly megabytes: number = HISTORY_MEGABYTES.usual,
  ) {
    super(machine, [], momentOf(machine));
    this.arrive();
  }

  get start(): Moment & { readonly seconds: number } {
    return this.checkpoints.all[0];
  }

  get bytes(): number {
    return this.checkpoints.bytes + this.logBytes;
  }

  /** For the machine's callbacks: the present instruction has run before. */
  get isRepeat(): boolean {
    return this.machine.time.cycles <= this.end.cycles;
  }

  input<Result>(action: Action<Result>, size = 0): Result {
    this.log(action, size);
    return action(this.machine);
  }

  /** Records whatever a function does to the state. One that changes nothing leaves the future alone. */
  edit<Result>(change: () => Result): Result {
    const before = chunksOf(this.machine, this.checkpoints.nearest(this.now).chunks);
    try {
      return change();
    } finally {
      const words = changesSince(this.machine, before);
      const patch: Action = (machine) => {
        const { halted } = machine;
        for (let i = 0; i < words.length; i += 2) machine.state.write(words[i], 4, words[i + 1]);
        machine.adoptState(halted);
      };
      if (words.length > 0) this.log(patch, words.byteLength);
    }
  }

  /** Serves a semihosted read: from the record, or else from `fresh`. */
  read(fresh: () => Uint8Array): Uint8Array {
    const { cycles } = this.machine.time;
    if (this.isRepeat) return this.reads.get(cycles) ?? new Uint8Array();
    const bytes = Uint8Array.from(fresh());
    if (bytes.length > 0) {
      this.reads.set(cycles, bytes);
      this.logBytes += bytes.length + INPUT_OVERHEAD;
    }
    return bytes;
  }

  /** Makes the present moment the end of the run. */
  fork(): void {
    if (!this.isPast) return;
    this.end = this.now;
    this.endSeconds = this.machine.time.seconds;
    this.checkpoints.dropAfter(this.end);
    this.keep(({ cycles, position }) => cycles <= this.end.cycles && position <= this.end.position);
    this.edition++;
    this.forked.emit();
  }

  *seek(moment: Moment): Generator<void> {
    const checkpoint = this.checkpoints.nearest(moment);
    if (isBefore(moment, this.now) || isBefore(this.now, checkpoint)) this.restore(checkpoint);
    yield* this.playTo(moment);
  }

  /** Puts checkpoints ever closer to a moment, so that a search backward from it starts with short stretches. */
  *approach(moment: Moment): Generator<void> {
    for (const distance of APPROACH_CYCLES) {
      if (moment.cycles - (this.checkpoints.before(moment) ?? moment).cycles <= 4 * distance) continue;
      yield* this.seek({ cycles: moment.cycles - distance, position: 0 });
      this.mark();
    }
  }

  /** A machine that no one watches, for `replica`. */
  spare(): Machine {
    const read = (): Uint8Array => this.reads.get(machine.time.cycles) ?? new Uint8Array();
    const machine = new Machine(this.machine.board, { ...this.options, host: { write: () => undefined, read } });
    return machine;
  }

  /** The run so far, on another machine. It is of no use once `edition` has changed. */
  replica(machine: Machine, from: Moment): Replayer {
    const player = new Replayer(machine, [...this.inputs], this.end);
    player.restore(this.checkpoints.nearest(from));
    return player;
  }

  protected override arrive(): void {
    const { time } = this.machine;
    super.arrive();
    if (time.position >= this.end.position) [this.end, this.endSeconds] = [this.now, time.seconds];
    if (performance.now() >= this.due) this.mark();
  }

  private mark(): void {
    const { checkpoints, now } = this;
    if (this.next > 0 && this.inputs[this.next - 1].position === now.position) return;
    const started = performance.now();
    const oldest = checkpoints.all.at(0);
    checkpoints.take(this.machine);
    checkpoints.thin(this.megabytes * 2 ** 20 - this.logBytes, now);
    const { start } = this;
    if (start !== oldest) this.keep(({ cycles }) => cycles >= start.cycles);
    const ended = performance.now();
    // One slow checkpoint is the host's doing; two are the board's.
    this.due = ended + Math.max(SPACING_MILLISECONDS, Math.min(ended - started, this.lastCost) / MAX_OVERHEAD);
    this.lastCost = ended - started;
  }

  private log(action: Action, size: number): void {
    this.fork();
    this.changes++;
    this.next = this.inputs.push({ ...this.now, action, size: size + INPUT_OVERHEAD });
    this.logBytes += size + INPUT_OVERHEAD;
  }

  private keep(isWanted: (moment: Moment) => boolean): void {
    const { now } = this;
    this.inputs = this.inputs.filter(isWanted);
    this.next = this.inputs.findLastIndex((input) => !isBefore(now, input)) + 1;
    this.logBytes = this.inputs.reduce((sum, { size }) => sum + size, 0);
    for (const [cycles, { length }] of this.reads) {
      if (isWanted({ cycles, position: 0 })) this.logBytes += length + INPUT_OVERHEAD;
      else this.reads.delete(cycles);
    }
  }
}
