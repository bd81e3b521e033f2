// Chooses the stretch of time that the Timeline opens on: the latest one in which something happened.
//
// Recent history is replayed first. If the chip has been idle all that time, replaying further back could take as long
// as the run did. So the search then replays only the intervals across which the checkpoints' activity hash changes.
import type { Machine } from "../../emulator/machine";
import { hashActivity } from "../history/activity";
import type { History } from "../history/history";
import { isBefore, type TimedMoment } from "../history/moment";
import { HIDDEN_REGISTERS } from "./timeline-lanes";
import type { TimeRange } from "./timeline-model";

/** A history up to this long is shown whole. It is also the length of a stretch without events. */
const DEFAULT_SECONDS = 0.05;
const MIN_SECONDS = 1e-5;
/** The margin at either side of the events, as a share of their duration. */
const MARGIN = 0.05;
/** A stretch shows this many instants at which pins changed; failing that, exceptions; failing that, any events. */
const WANTED_EDGES = 16;
const WANTED_EXCEPTIONS = 12;
const WANTED_EVENTS = 48;
/** Fewer edges or exceptions than this do not set the scale. */
const MIN_TO_SET_SCALE = 4;
const SLICE_CYCLES = 20_000;
/** How many checkpoints back each replay of recent history starts. */
const RECENT_DEPTHS = [1, 4, 16, 64, 256];
/** After a replay with more slices or events than this, a longer one is not worth the wait. */
const MAX_RECENT_SLICES = 2000;
const MAX_RECENT_EVENTS = 50_000;
/** A replay is given up after this many slices without an event, once the chip looks as it will at the end. */
const MAX_QUIET_SLICES = 3000;

/** The decrementer raises this pin when it passes zero, even in an idle chip, so its edge is no sign of activity. */
const WAKE_UP_PIN = "PDWU";

export interface Stretch extends TimeRange {
  /** True if pin changes kept coming up to the present, so that a later stretch of the same length will suit too. */
  readonly isSteady?: boolean;
}

/** What one replay has found. The lists have the latest distinct times, oldest first. */
interface Findings {
  readonly edges: number[];
  readonly exceptions: number[];
  readonly events: number[];
  eventCount: number;
  sliceCount: number;
}

function pushLatest(times: number[], time: number, limit: number): void {
  if (times.at(-1) !== time && times.push(time) > limit) times.shift();
}

const durationOf = (times: readonly number[]): number => times[times.length - 1] - times[0];

/** Adds margins to a range, without going back beyond the start of the history. */
function withMargins(history: History, from: number, to: number): TimeRange {
  const duration = Math.max(to - from, MIN_SECONDS);
  const start = Math.max(to - duration * (1 + MARGIN), history.start.seconds);
  return { from: start, to: Math.max(to, start + duration) + duration * MARGIN };
}

/** The stretch to show without a search. */
export function stretchBefore(history: History, now: number): TimeRange {
  const { start, endSeconds } = history;
  const to = Math.max(now, Math.min(endSeconds, start.seconds + DEFAULT_SECONDS));
  return withMargins(history, Math.max(to - DEFAULT_SECONDS, start.seconds), to);
}

/** Pins are preferred, since a timer's interrupts would otherwise hide the slower signals that they produce. */
function frameFindings(history: History, { edges, exceptions, events }: Findings, now: number): Stretch {
  const lastEvent = events[events.length - 1];
  const setsScale = (times: number[]): boolean =>
    times.length >= MIN_TO_SET_SCALE && lastEvent - times[times.length - 1] <= durationOf(times);
  const first = Math.min(events[0], ([edges, exceptions].find(setsScale) ?? events)[0]);
  const reachesPresent = now - lastEvent <= Math.max(lastEvent - first, MIN_SECONDS);
  return {
    ...withMargins(history, first, reachesPresent ? now : lastEvent),
    isSteady: reachesPresent && edges.length === WANTED_EDGES && setsScale(edges),
  };
}

/** Replays from the checkpoint at `from` to `to`, where the activity hash is `endHash`, and notes when events occur. */
function* findEvents(
  history: History,
  machine: Machine,
  { from, to, endHash }: { from: TimedMoment; to: TimedMoment; endHash: number },
): Generator<void, Findings> {
  const replayer = history.createReplayer(machine, from);
  const findings: Findings = { edges: [], exceptions: [], events: [], eventCount: 0, sliceCount: 0 };
  let quietSlices = 0;
  const onEvent = (): void => {
    pushLatest(findings.events, machine.time.seconds, WANTED_EVENTS);
    findings.eventCount++;
    quietSlices = 0;
  };
  const cleanups = [
    machine.debug.onException(() => {
      pushLatest(findings.exceptions, machine.time.seconds, WANTED_EXCEPTIONS);
      onEvent();
    }),
    machine.debug.onResetRequest(onEvent),
    machine.debug.onTaskSwitch(onEvent),
    machine.registers.writes.listen(({ register }) => HIDDEN_REGISTERS.has(register) || onEvent()),
    machine.pins.changes.listen(({ pin }) => {
      if (pin === WAKE_UP_PIN) return;
      pushLatest(findings.edges, machine.time.seconds, WANTED_EDGES);
      onEvent();
    }),
  ];
  try {
    const slices = replayer.replayTo(to, SLICE_CYCLES);
    while (!slices.next().done) {
      findings.sliceCount++;
      if (++quietSlices % MAX_QUIET_SLICES === 0 && hashActivity(machine) === endHash) break;
      yield;
    }
  } finally {
    for (const cleanup of cleanups) cleanup();
  }
  return findings;
}

/** Searches back from `now` by replaying on `machine`. `onProgress` gets the time that the search has got back to. */
export function* findStretch(
  history: History,
  machine: Machine,
  now: TimedMoment,
  onProgress: (seconds: number) => void,
): Generator<void, Stretch> {
  if (history.endSeconds - history.start.seconds <= DEFAULT_SECONDS) return stretchBefore(history, now.seconds);
  // Only the checkpoints' moments and hashes are used, so it does no harm if some are dropped during the search.
  const checkpoints = history.checkpoints.all.filter((checkpoint) => isBefore(checkpoint, now));
  const nowHash = hashActivity(history.machine);
  let best: Findings | undefined;

  for (const depth of RECENT_DEPTHS) {
    const from = checkpoints.at(-Math.min(depth, checkpoints.length));
    if (!from) break;
    const findings = yield* findEvents(history, machine, { from, to: now, endHash: nowHash });
    onProgress(from.seconds);
    if (findings.eventCount > (best?.eventCount ?? 0)) best = findings;
    const isCostly = findings.sliceCount > MAX_RECENT_SLICES || findings.eventCount > MAX_RECENT_EVENTS;
    if (isCostly || findings.edges.length === WANTED_EDGES || depth >= checkpoints.length) break;
  }

  // A few events may be only the tail of an activity that began before the replay did, which would make a poor picture.
  const isComplete = (best?.events.length ?? 0) === WANTED_EVENTS || best?.edges.length === WANTED_EDGES;
  const ends = [...checkpoints.slice(1), { ...now, activity: nowHash }];
  for (let i = checkpoints.length - 1; !isComplete && i >= 0; i--) {
    const to = ends[i];
    if (checkpoints[i].activity === to.activity) continue;
    onProgress(to.seconds);
    const from = checkpoints[Math.max(i - RECENT_DEPTHS[1], 0)];
    const findings = yield* findEvents(history, machine, { from, to, endHash: to.activity });
    if (findings.eventCount > (best?.eventCount ?? 0)) best = findings;
    if (best) break;
  }
  return best ? frameFindings(history, best, now.seconds) : stretchBefore(history, now.seconds);
}
