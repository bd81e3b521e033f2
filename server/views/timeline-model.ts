// The data of the Timeline page. A lane says how it is to be drawn, so the page needs no code for a new kind of lane.
import type { Moment } from "../history/moment";

/** A range of chip time, in seconds. */
export interface TimeRange {
  readonly from: number;
  readonly to: number;
}

/** One event, or `count` events that are too close together to draw apart. `text` and `moment` are the first one's. */
export interface Mark {
  readonly from: number;
  to: number;
  count: number;
  readonly text: string;
  /** A word or a number to draw on the mark, if there is room. */
  readonly label?: string;
  /** Where a click on the mark takes the debugger. */
  readonly moment: Moment;
  /** True if the event happened during an instruction. The debugger then stops before that instruction. */
  readonly isInside: boolean;
  /** In a lane of levels, the level after the last of the events. */
  level?: number;
}

/**
 * The kinds of lane, in the order in which they are shown. Marks are drawn by `style`: as points in time, as named
 * bars from start to end, or as the edges of a waveform.
 */
export const LANE_KINDS = {
  task: { group: "Tasks", style: "spans" },
  reset: { group: "Resets and exceptions", style: "instants" },
  exception: { group: "Resets and exceptions", style: "spans" },
  pin: { group: "Pins", style: "levels" },
  register: { group: "Register writes", style: "instants" },
  bus: { group: "Bus cycles", style: "spans" },
  signal: { group: "Bus signals", style: "levels" },
  vector: { group: "Bus signals", style: "spans" },
} as const;

/** The level of a signal that nothing drives. */
export const FLOATING = 2;

/** Whether a kind of lane exists only in short ranges. Such a lane is never kept while the user zooms. */
export const isBusDetail = (kind: Lane["kind"]): boolean => kind === "bus" || kind === "signal" || kind === "vector";

/**
 * One row of the timeline: the running task, the resets, or the events of one exception, register, pin, chip select or
 * bus signal.
 */
export interface Lane {
  /** The kind and the name, with a colon between them. */
  readonly id: string;
  readonly kind: keyof typeof LANE_KINDS;
  readonly name: string;
  /** The LED or button that a pin is wired to. */
  readonly device?: string;
  /** In a lane of levels, the level at the start of the range. */
  readonly level?: number;
  readonly marks: Mark[];
}

/** The arguments of `mpc509/timeline`. */
export interface TimelineQuery {
  /** By default, the latest stretch before the present in which something happened. */
  readonly stretch?: TimeRange;
  /** The ids of lanes to list even if they have no marks, so that rows stay in place while the user zooms in. */
  readonly keptLanes?: readonly string[];
  /** Replays no further, and gives the lanes as they are. */
  readonly isCancelled?: boolean;
  /** The `edition` of an earlier response. If the lanes are still those, the response's `lanes` is empty. */
  readonly knownEdition?: string;
}

/** The lanes between the times `from` and `to`. */
export interface Timeline extends TimeRange {
  /** Changes at a restart. */
  readonly runId: string;
  /** The range of the whole recorded history. */
  readonly history: TimeRange;
  /** The time at which the debugged chip is. */
  readonly now: number;
  /** While the chip runs, replays get very little time, so asking again at once gains nothing. */
  readonly isRunning: boolean;
  /** The time that the replay has reached. Undefined once the lanes are complete. */
  readonly drawnTo?: number;
  /** Where the history ended when the replay began. A running chip has gone beyond that since. */
  readonly recordedTo: number;
  /** How much of the replay is done, from 0 to 1. Undefined once the lanes are complete, and during the search. */
  readonly progress?: number;
  /** While the search for the default stretch goes on, the time that it has got back to. */
  readonly searchedTo?: number;
  /** Bus cycles are listed only for a short range. */
  readonly hasBusCycles: boolean;
  /** The levels of the bus signals are drawn only for a range of a few hundred clocks. */
  readonly hasBusSignals: boolean;
  readonly edition: string;
  readonly lanes: Lane[];
}
