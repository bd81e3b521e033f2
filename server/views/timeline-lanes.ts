import type { Machine } from "../../emulator/machine";
import { PIN_INDEX, PINS } from "../../emulator/spec/pinout";
import { MODULES } from "../../emulator/spec/registers";
import { hex } from "../../emulator/util/format";
import { currentMoment } from "../history/moment";
import type { Replayer } from "../history/replayer";
import type { Target } from "../launch/target";
import { type Lane, LANE_KINDS, type Mark, type TimeRange } from "./timeline-model";
import { fitsBusSignals, LEAD_IN_CLOCKS, SignalCollector } from "./timeline-signals";
import { collectTurns } from "./timeline-tasks";

type MarkText = Pick<Mark, "text" | "label">;

/** Events that are closer together than the range divided by this are merged into one mark. */
const MAX_MARKS_PER_LANE = 1000;
/** The marks of handlers that never return are ended beyond this depth. */
const MAX_NESTED_HANDLERS = 1000;
const MIN_RECURRING_MARKS = 4;
const MAX_SECONDS_WITH_BUS_CYCLES = 0.005;
const SLICE_CYCLES = 10_000;
/** A machine runs many times slower while its bus has a listener. */
const SLICE_CYCLES_WITH_BUS = 250;
/** These registers get no lane, because every exception handler writes them. */
export const HIDDEN_REGISTERS = new Set(
  [MODULES.CPU.State, MODULES.CPU.Exceptions, MODULES.CPU["Floating point"]].flat(),
);
const PIN_LABELS = new Map(PINS.map(({ name, aliases }) => [name, [name, ...aliases].join("/")]));
const KIND_ORDER = Object.keys(LANE_KINDS);

export const hasBusCycles = ({ from, to }: TimeRange): boolean => to - from <= MAX_SECONDS_WITH_BUS_CYCLES;

function describeBusAccess(addressType: number, isWrite: boolean): string {
  // Table 5-6: AT1, the low bit, is set for an instruction fetch.
  if (addressType & 1) return "fetch";
  return isWrite ? "write" : "read";
}

/** The name of the LED or button on each pin that has one, by the pin's label. */
function mapPinDevices({ board }: Machine): Map<string | undefined, string> {
  const labelOf = (pin: string): string | undefined => PIN_LABELS.get(PINS[PIN_INDEX.get(pin) ?? -1]?.name);
  return new Map(board.devices.flatMap((device) => ("pin" in device ? [[labelOf(device.pin), device.name]] : [])));
}

/** Collects the lanes of one range by replaying it, a slice at a time. */
export class LaneCollector {
  /** By the lane's id. */
  private readonly marks = new Map<string, Mark[]>();
  /** Each pin's level at the start of the range, by its label. */
  private readonly startLevels = new Map<string, number>();
  private readonly startSeconds: number;
  private signals?: SignalCollector;
  /** The time that the replay has reached. */
  drawnTo: number;

  constructor(
    /** Positioned at or before the start of the range. */
    private readonly replayer: Replayer,
    /** The debugged chip, for its symbols. */
    private readonly target: Target,
    private readonly range: TimeRange,
  ) {
    this.drawnTo = this.startSeconds = replayer.machine.time.seconds;
  }

  get hasBusSignals(): boolean {
    return this.signals?.fits ?? false;
  }

  /** The share of the replay that is done, in a history that ends at `endSeconds`. */
  progress(endSeconds: number): number {
    const total = Math.min(this.range.to, endSeconds) - this.startSeconds;
    return total > 0 ? Math.min((this.drawnTo - this.startSeconds) / total, 1) : 0;
  }

  /** Each `next()` replays one slice. `return()` abandons the replay and removes the listeners. */
  *collect(): Generator<void> {
    const { range } = this;
    const { machine } = this.replayer;
    const sliceCycles = hasBusCycles(range) ? SLICE_CYCLES_WITH_BUS : SLICE_CYCLES;
    // Exceptions are followed from before the range, since a handler that starts there may reach into it.
    const cleanups = this.listenToExceptions(machine);
    try {
      yield* this.replayUntil(() => range.from - LEAD_IN_CLOCKS / machine.time.hertz, SLICE_CYCLES);
      if (hasBusCycles(range) && fitsBusSignals(range, machine.time.hertz)) {
        const signals = (this.signals = new SignalCollector(machine, range));
        cleanups.push(() => signals.stop());
      }
      // A bus cycle that starts before the range may reach into it.
      if (hasBusCycles(range)) cleanups.push(this.listenToBus(machine));
      yield* this.replayUntil(() => range.from, sliceCycles);
      cleanups.push(this.listenToTasks(machine), this.listenToRegisters(machine), this.listenToPins(machine));
      yield* this.replayUntil(() => range.to, sliceCycles);
    } finally {
      machine.yieldAt = Infinity;
      for (const cleanup of cleanups) cleanup();
    }
  }

  /** Copies the lanes that have marks in the range, and those in `keptIds`, in display order. */
  lanes(keptIds: readonly string[] = []): Lane[] {
    const { range, drawnTo } = this;
    const devices = mapPinDevices(this.replayer.machine);
    const lanes = [...new Set([...this.marks.keys(), ...keptIds])].flatMap((id): Lane | [] => {
      const kind = KIND_ORDER.find((each) => id.startsWith(`${each}:`)) as Lane["kind"] | undefined;
      const marks = (this.marks.get(id) ?? [])
        .map((mark) => ({ ...mark, to: Math.max(mark.from, Math.min(mark.to, range.to, drawnTo)) }))
        .filter(({ to }) => to >= range.from);
      if (!kind || kind === "signal" || kind === "vector" || (marks.length === 0 && !keptIds.includes(id))) return [];
      const name = id.slice(kind.length + 1);
      const pinDetails = kind === "pin" ? { device: devices.get(name), level: this.startLevels.get(name) } : {};
      return { id, kind, name, ...pinDetails, marks };
    });
    // Kept lanes keep their order. Among the others, those that only start-up code touches come last.
    const rankOf = ({ id, device, marks }: Lane): number =>
      keptIds.includes(id)
        ? keptIds.indexOf(id)
        : keptIds.length + Number(!device) + Number(!device && marks.length < MIN_RECURRING_MARKS);
    lanes.sort(
      (a, b) =>
        KIND_ORDER.indexOf(a.kind) - KIND_ORDER.indexOf(b.kind) ||
        rankOf(a) - rankOf(b) ||
        (a.device ?? a.name).localeCompare(b.device ?? b.name, "en", { numeric: true }),
    );
    return [...lanes, ...(this.signals?.lanes() ?? [])];
  }

  /** Stops early at the end of the history. `seconds` is asked before each slice. */
  private *replayUntil(seconds: () => number, sliceCycles: number): Generator<void> {
    const { replayer } = this;
    const { machine } = replayer;
    while (replayer.isReplaying) {
      const crystalClocks = Math.ceil(seconds() * machine.time.crystalHz);
      if (machine.time.crystalClocks >= crystalClocks) return;
      machine.yieldAt = crystalClocks;
      replayer.runSlice(undefined, sliceCycles);
      this.drawnTo = machine.time.seconds;
      yield;
    }
  }

  /** Adds an event to its lane, and returns its mark. `describe` is not called if the event joins the last mark. */
  private addEvent(
    kind: Lane["kind"],
    name: string,
    describe: () => MarkText,
    from = this.replayer.machine.time.seconds,
  ): Mark {
    const { range, replayer } = this;
    const id = `${kind}:${name}`;
    const marks = this.marks.get(id) ?? [];
    this.marks.set(id, marks);
    // Drop the marks from the part of the replay that leads up to the range.
    if (marks.length > 0 && marks[0].to < range.from) marks.length = 0;
    const last = marks.at(-1);
    if (last && from - last.from < (range.to - range.from) / MAX_MARKS_PER_LANE) {
      last.to = from;
      last.count++;
      return last;
    }
    const isInside = kind === "register" || kind === "bus";
    const mark = { from, to: from, count: 1, ...describe(), moment: currentMoment(replayer.machine), isInside };
    marks.push(mark);
    return mark;
  }

  private describeAddress(address: number): string {
    const { overlays, symbols } = this.target;
    return overlays.reading(this.replayer.machine.space, () => symbols.describe(address)) ?? hex(address);
  }

  /** An exception's mark lasts until its `rfi`, a reset, or the end of the replay. Returns the cleanup functions. */
  private listenToExceptions({ debug, time }: Machine): (() => void)[] {
    const activeHandlers: Mark[] = [];
    const endMark = (mark?: Mark): void => {
      if (mark) mark.to = time.seconds;
    };
    return [
      () => activeHandlers.forEach(endMark),
      debug.onException(({ exception, message, pc }) => {
        const mark = this.addEvent("exception", exception.name, () => {
          const place = this.describeAddress(pc);
          return { text: `at ${place}: ${message}`, label: `at ${place}` };
        });
        mark.to = Infinity;
        activeHandlers.push(mark);
        if (activeHandlers.length > MAX_NESTED_HANDLERS) endMark(activeHandlers.shift());
      }),
      debug.onExceptionReturn(() => endMark(activeHandlers.pop())),
      debug.onReset(() => activeHandlers.splice(0).forEach(endMark)),
      debug.onResetRequest(({ source, why }) =>
        this.addEvent("reset", "reset", () => ({ text: `${source}: ${why}`, label: source })),
      ),
    ];
  }

  private listenToTasks(machine: Machine): () => void {
    const marks: Mark[] = [];
    this.marks.set("task:running task", marks);
    return collectTurns({ ...this.target, machine }, marks, (this.range.to - this.range.from) / MAX_MARKS_PER_LANE);
  }

  private listenToRegisters({ registers, cpu }: Machine): () => void {
    return registers.writes.listen(({ register, value }) => {
      if (HIDDEN_REGISTERS.has(register)) return;
      this.addEvent("register", register.name, () => {
        const label = hex(value, register.width / 4);
        return { text: `${label} from ${this.describeAddress(cpu.pc)}`, label };
      });
    });
  }

  private listenToPins({ pins }: Machine): () => void {
    for (const [pin, label] of PIN_LABELS) this.startLevels.set(label, pins.level(pin));
    return pins.changes.listen(({ pin, level }) => {
      const mark = this.addEvent("pin", PIN_LABELS.get(pin) ?? pin, () => ({ text: level ? "rises" : "falls" }));
      mark.level = level;
    });
  }

  private listenToBus(machine: Machine): () => void {
    const { time } = machine;
    return machine.onBusCycle(({ start, pins, address, write, addressType, beats, clocks, end, show }) => {
      const describe = (): MarkText => {
        const outcome = [...beats.map(({ data }) => hex(data)), end].join(" ");
        const label = `${describeBusAccess(addressType, write)} ${hex(address)}`;
        return { text: `${label}: ${outcome} in ${clocks} clocks`, label };
      };
      const laneName = show ? "show cycles" : (pins.find((pin) => pin.startsWith("CS")) ?? "no chip select");
      const from = time.seconds + (start - time.cycles) / time.hertz;
      const to = from + clocks / time.hertz;
      if (to >= this.range.from) this.addEvent("bus", laneName, describe, from).to = to;
    });
  }
}
