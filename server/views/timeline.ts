import type { Machine } from "../../emulator/machine";
import { PINS } from "../../emulator/spec/pinout";
import { MODULES } from "../../emulator/spec/registers";
import { hex } from "../../emulator/util/format";
import type { History } from "../history/history";
import { type Moment, momentOf } from "../history/moment";
import type { Replayer } from "../history/replayer";
import type { Symbols } from "../program/symbols";

/** In seconds of chip time. */
export interface Stretch {
  readonly from: number;
  readonly to: number;
}

/** Something that happened; or several things that are too close to tell apart, of which this is the first. */
export interface Mark {
  readonly from: number;
  to: number;
  count: number;
  readonly text: string;
  readonly moment: Moment;
  /** It happened in the middle of an instruction. */
  readonly isInside: boolean;
  /** For a pin, after the last of them. */
  level?: number;
}

export interface Lane {
  readonly kind: (typeof KINDS)[number];
  readonly name: string;
  readonly marks: Mark[];
}

export interface Timeline extends Stretch {
  readonly history: Stretch;
  readonly now: number;
  /** How far the lanes have been filled in, while that goes on. */
  readonly drawnTo?: number;
  /** Only a short stretch has them. */
  readonly hasBusCycles: boolean;
  readonly lanes: Lane[];
}

const KINDS = ["reset", "exception", "register", "pin", "bus"] as const;
const COLUMNS = 1000;
const USUAL_SECONDS = 0.05;
const LONGEST_WITH_BUS_CYCLES = 0.005;
const TURN_MILLISECONDS = 25;
/** Every handler writes these. */
const UNSHOWN = new Set([MODULES.CPU.State, MODULES.CPU.Exceptions, MODULES.CPU["Floating point"]].flat());
const PIN_LABELS = new Map(PINS.map(({ name, aliases }) => [name, [name, ...aliases].join("/")]));

/** Fills in the lanes of one stretch, by replaying it. */
class Drawing {
  readonly lanes = new Map<string, Lane>();
  readonly work: Generator<void>;
  isDone = false;

  constructor(
    private readonly player: Replayer,
    private readonly symbols: Symbols,
    readonly stretch: Stretch,
  ) {
    this.work = this.draw();
  }

  get hasBusCycles(): boolean {
    return this.stretch.to - this.stretch.from <= LONGEST_WITH_BUS_CYCLES;
  }

  private *draw(): Generator<void> {
    const { machine } = this.player;
    const stops = this.listenToExceptions(machine);
    try {
      yield* this.playUntil(this.stretch.from);
      stops.push(...this.listenToAccesses(machine));
      yield* this.playUntil(this.stretch.to);
      this.isDone = true;
    } finally {
      for (const stop of stops) stop();
    }
  }

  private *playUntil(seconds: number): Generator<void> {
    const { player } = this;
    const { machine } = player;
    const clocks = Math.ceil(seconds * machine.time.crystalHz);
    for (; player.isPast && machine.time.crystalClocks < clocks; yield) {
      machine.yieldAt = clocks;
      player.slice(undefined, 10_000);
    }
  }

  /** The text is worked out only if it will be shown. */
  private add(kind: Lane["kind"], name: string, text: () => string, from = this.player.machine.time.seconds): Mark {
    const { stretch, lanes, player } = this;
    const lane = lanes.get(kind + name) ?? { kind, name, marks: [] };
    lanes.set(kind + name, lane);
    if (lane.marks.length > 0 && lane.marks[0].to < stretch.from) lane.marks.length = 0;
    const last = lane.marks.at(-1);
    if (last && from - last.from < (stretch.to - stretch.from) / COLUMNS)
      return Object.assign(last, { to: from, count: last.count + 1 });
    const isInside = kind === "register" || kind === "bus";
    const mark = { from, to: from, count: 1, text: text(), moment: momentOf(player.machine), isInside };
    lane.marks.push(mark);
    return mark;
  }

  private place(address: number): string {
    return this.symbols.describe(address) ?? hex(address);
  }

  private listenToExceptions({ debug, time }: Machine): (() => void)[] {
    const open: Mark[] = [];
    const close = (mark?: Mark): void => {
      if (mark) mark.to = time.seconds;
    };
    return [
      () => open.forEach(close),
      debug.onException(({ exception, message, pc }) => {
        const mark = this.add("exception", exception.name, () => `at ${this.place(pc)}: ${message}`);
        mark.to = Infinity;
        if (open.push(mark) > COLUMNS) close(open.shift());
      }),
      debug.onExceptionReturn(() => close(open.pop())),
      debug.onReset(() => open.splice(0).forEach(close)),
      debug.onResetRequest(({ source, why }) => this.add("reset", "reset", () => `${source}: ${why}`)),
    ];
  }

  private listenToAccesses(machine: Machine): (() => void)[] {
    const { registers, pins, cpu, time } = machine;
    const stops = [
      registers.writes.listen(({ register, value }) => {
        if (UNSHOWN.has(register)) return;
        this.add("register", register.name, () => `${hex(value, register.width / 4)} from ${this.place(cpu.pc)}`);
      }),
      pins.changes.listen(({ pin, level }) => {
        this.add("pin", PIN_LABELS.get(pin) ?? pin, () => (level ? "rises" : "falls")).level = level;
      }),
    ];
    if (!this.hasBusCycles) return stops;
    const stopBus = machine.onBusCycle(({ pins: asserted, address, write, addressType, beats, clocks, end, show }) => {
      const text = (): string =>
        `${addressType & 1 ? "fetch" : write ? "write" : "read"} ${hex(address)}: ${[...beats.map(({ data }) => hex(data)), end].join(" ")} in ${clocks} clocks`;
      const name = show ? "show cycles" : (asserted.find((pin) => pin.startsWith("CS")) ?? "no chip select");
      this.add("bus", name, text, time.seconds - clocks / time.hertz).to = time.seconds;
    });
    return [...stops, stopBus];
  }
}

/** Answers for one run. Each answer takes a short turn, so a long stretch is asked for again until it is whole. */
export class Timelines {
  private spare?: Machine;
  private latest?: { drawing: Drawing; edition: number; end: number };

  constructor(
    private readonly history: History,
    private readonly symbols: Symbols,
  ) {}

  /** By default, what led up to the present moment; or while the chip runs, what was shown last. */
  show(wanted: Stretch | undefined, isRunning: boolean): Timeline {
    const { history } = this;
    const now = history.machine.time.seconds;
    const whole = { from: history.start.seconds, to: history.endSeconds };
    const span = Math.max(Math.min(USUAL_SECONDS, now - whole.from), 1e-5);
    const usual = { from: Math.max(now - span, whole.from), to: Math.max(now, whole.from + span) + span / 20 };
    const drawing = this.drawingOf(
      wanted ?? (isRunning ? this.latest?.drawing.stretch : undefined) ?? usual,
      isRunning,
    );
    for (const deadline = performance.now() + TURN_MILLISECONDS; !drawing.isDone && performance.now() < deadline;)
      drawing.work.next();
    const { stretch, hasBusCycles, isDone } = drawing;
    const lanes = [...drawing.lanes.values()]
      .map((lane) => ({
        ...lane,
        marks: lane.marks
          .filter(({ to }) => to >= stretch.from)
          .map((mark) => ({ ...mark, to: Math.min(mark.to, stretch.to) })),
      }))
      .filter(({ marks }) => marks.length > 0)
      .sort(
        (a, b) =>
          KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) || a.name.localeCompare(b.name, "en", { numeric: true }),
      );
    return {
      ...stretch,
      history: whole,
      now,
      hasBusCycles,
      lanes,
      drawnTo: isDone ? undefined : this.spare?.time.seconds,
    };
  }

  private drawingOf({ from, to }: Stretch, isRunning: boolean): Drawing {
    const { history, latest } = this;
    const isSame = latest?.drawing.stretch.from === from && latest.drawing.stretch.to === to;
    const hasGrown = !isRunning && latest && latest.end < Math.min(to, history.endSeconds);
    if (isSame && latest.edition === history.edition && !hasGrown) return latest.drawing;
    latest?.drawing.work.return(undefined);
    const checkpoint = history.checkpoints.all.findLast(({ seconds }) => seconds < from) ?? history.start;
    const drawing = new Drawing(history.replica((this.spare ??= history.spare()), checkpoint), this.symbols, {
      from,
      to,
    });
    this.latest = { drawing, edition: history.edition, end: history.endSeconds };
    return drawing;
  }
}
