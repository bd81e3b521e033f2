// Guesses a board from its firmware. Start here: `inferBoard` takes a plan from first-plans.ts, runs the firmware on it
// with probes in place of the unknown devices (trial.ts, probe.ts), corrects it (refine.ts, recognise.ts,
// register-wait.ts), and starts again until nothing changes. observe.ts then records a run on the finished board, and
// board-text.ts writes that board as a file.
import type { Board } from "../../../emulator/board/board";
import { type Image, segmentsContain } from "../../../emulator/core/image";
import { RESET_VECTOR } from "../../../emulator/spec/exceptions";
import { PlacementError } from "../../../emulator/start";
import { formatSize, hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import { BOOT_ADDRESS, planForApplication, planForCopiedRom, planFromVector, plansForMovedRom } from "./first-plans";
import { describePlan, type Guess } from "./guesses";
import { type Observations, observe } from "./observe";
import { boardOf, contains, MAX_REGION_BYTES, nameOf, type Plan } from "./plan";
import { dropSilentUarts, fillIdleChipSelects, findBusErrorRemedy, refine } from "./refine";
import { describeWait, findRegisterWait, type RegisterWait } from "./register-wait";
import { hasEnded, MeteredRun, runTrial, type Trial, type TrialInputs } from "./trial";

interface InferOptions {
  /** The user's choice of start mode, if any. */
  readonly start?: "auto" | "reset" | "entry";
  readonly semihosting?: boolean;
}

export interface InferredBoard {
  readonly board: Board;
  /** How to start the image on the board. The mode `auto` would miss a ROM that is linked away from the reset vector. */
  readonly start: "reset" | "entry";
  readonly guesses: readonly Guess[];
  /** What a run on the board showed. */
  readonly trial: Observations;
  /** The waits that a guessed value ends. */
  readonly endedWaits: readonly RegisterWait[];
  /** The wait that the firmware is left in, if any. */
  readonly wait?: RegisterWait;
}

const TRIAL_CYCLES = 60_000_000;
/** Most ROMs that move themselves do so at once. `planAfterRemap` catches the others. */
const MOVE_CYCLES = 200_000;
// Amounts of work, in the units of trial.ts: for all the trials, for the last run, and for examining one wait.
const SEARCH_BUDGET = 8_000_000;
const OBSERVATION_BUDGET = 3_000_000;
const WAIT_COST = 600_000;
/** The most memory that an image may need, well within what a machine can have. */
const MAX_IMAGE_MEMORY = 4 * MAX_REGION_BYTES;
const POLLING_READS = 3000;
const ROM_ALIGNMENT = 0x1000;
const MAX_IMAGE_PARTS = 32;

interface Outcome {
  readonly cycles: number;
  readonly endedWaits: readonly RegisterWait[];
  readonly wait?: RegisterWait;
  /** True if the budget ran out while the plan was still changing. */
  readonly isCutShort?: boolean;
}

const tryPlan = (plan: Plan, inputs: TrialInputs, cycles: number): Trial =>
  runTrial(plan, inputs, cycles, (run) => findBusErrorRemedy(plan, run) !== undefined);

/** Whether the firmware, started from reset, sets up chip selects and arrives at the addresses that it is linked for. */
function bootsAsMovedRom(plan: Plan, inputs: TrialInputs): boolean {
  const { run, reachesImage } = runTrial(plan, inputs, MOVE_CYCLES, () => false);
  return run.setsChipSelects && reachesImage;
}

/** A program for RAM at 0 covers a reset vector too, but writes to its own memory with no chip select set up. */
function writesToItself(plan: Plan, inputs: TrialInputs): boolean {
  const { run } = runTrial(plan, inputs, MOVE_CYCLES, ({ busError }) => busError !== undefined);
  return !run.setsChipSelects && run.busError?.setting?.field.name === "WP";
}

function checkFits(plan: Plan): Plan {
  const sizes = plan.slots.filter(({ holdsImage }) => holdsImage).map(({ size }) => size);
  const total = sizes.reduce((sum, size) => sum + size, 0);
  if (sizes.length > MAX_IMAGE_PARTS || total > MAX_IMAGE_MEMORY || sizes.some((size) => size > MAX_REGION_BYTES))
    throw new InputError(
      `no board can be guessed: the image would need ${formatSize(total)} of memory; give a board file`,
    );
  return plan;
}

function choosePlan(inputs: TrialInputs, mode: InferOptions["start"]): Plan {
  const { image } = inputs;
  if (mode === "entry") return checkFits(planForApplication(image));
  const direct = planFromVector(image);
  if (direct) {
    checkFits(direct);
    if (mode === "reset" || direct.part === "MPC509L3" || !writesToItself(direct, inputs)) return direct;
    return checkFits(planForApplication(image));
  }
  const moved = plansForMovedRom(image).map(checkFits);
  const plan = moved.find((each) => bootsAsMovedRom(each, inputs)) ?? (mode === "reset" ? moved.at(0) : undefined);
  return plan ?? checkFits(planForApplication(image));
}

/** Runs the plan's real board to where a trial found the firmware polling, and examines it there. */
function examineWait(plan: Plan, inputs: TrialInputs, cycles: number): RegisterWait | undefined {
  const run = new MeteredRun(boardOf(plan), plan.start, inputs);
  for (let stop = run.advance(cycles); stop && !hasEnded(stop);) stop = run.advance(cycles);
  inputs.budget.left -= WAIT_COST;
  return findRegisterWait(run.machine, inputs);
}

/** Corrects the plan in place, until the firmware has nothing more to tell or the budget is spent. */
function settle(plan: Plan, inputs: TrialInputs): Outcome {
  const endedWaits: RegisterWait[] = [];
  while (inputs.budget.left > 0) {
    const trial = tryPlan(plan, inputs, TRIAL_CYCLES);
    const { cycles } = trial.run.machine.time;
    if (refine(plan, trial)) continue;
    const wait = trial.isPolling ? examineWait(plan, inputs, cycles) : undefined;
    const slot = plan.slots.find((each) => nameOf(each) === wait?.device);
    // Firmware that waits for a bit to change back needs more than a fixed value.
    const undoesGuess = endedWaits.some(
      ({ address, remedy }) => address === wait?.address && (remedy?.mask ?? 0) & (wait.remedy?.mask ?? 0),
    );
    if (wait?.remedy && slot && !undoesGuess) {
      slot.values.set(wait.offset, wait.remedy.word);
      endedWaits.push(wait);
    } else if (trial.isPolling && !wait && inputs.budget.left > WAIT_COST) {
      // The reads were a delay, or real work, so the next trial goes further.
      inputs.pollingReads *= 16;
    } else if (wait || inputs.budget.left <= 0 || !dropSilentUarts(plan, trial.run)) {
      fillIdleChipSelects(plan, trial.run);
      return { cycles, endedWaits, wait };
    }
  }
  return { cycles: TRIAL_CYCLES, endedWaits, isCutShort: true };
}

const newInputs = (image: Image, { semihosting }: InferOptions): TrialInputs => ({
  image,
  semihosting,
  budget: { left: SEARCH_BUDGET },
  pollingReads: POLLING_READS,
});

function observeBoard(board: Board, start: Plan["start"], inputs: TrialInputs, cycles: number): Observations {
  const budget = { left: Infinity };
  const run = new MeteredRun(board, start, { ...inputs, budget });
  budget.left = OBSERVATION_BUDGET;
  return observe(run, inputs.image, cycles, budget);
}

function inferFromPlan(plan: Plan, inputs: TrialInputs): InferredBoard {
  const { image } = inputs;
  const { cycles, endedWaits, wait, isCutShort } = settle(plan, inputs);
  const board = boardOf(plan);
  // One more cycle lets the run reach the fault, if any, that ended the trial.
  const trial = observeBoard(board, plan.start, inputs, cycles + 1);

  const guesses = describePlan(plan, image.entry, trial);
  for (const each of endedWaits)
    guesses.push({ device: each.device, text: `${describeWait(each)}, so it always reads so` });
  if (wait) {
    const why = wait.remedy ? ", but an earlier wait needs another value, so it takes a scripted device" : "";
    guesses.push({ device: wait.device, text: describeWait(wait) + why });
  }
  if (trial.fault) guesses.push({ text: `this board is not enough, since its trial ended in a fault: ${trial.fault}` });
  if (trial.reset) guesses.push({ text: `this board may not be enough, since its trial had a ${trial.reset}` });
  if (isCutShort) guesses.push({ text: "devices may be missing, because the trials reached their limit" });
  return { board, start: plan.start, guesses, trial, endedWaits, wait };
}

const pinsAt = (address: number, { trial }: InferredBoard): string[] =>
  trial.regions.filter((region) => contains(region, address)).map(({ pin }) => pin);

/** Firmware that maps a chip select over its own address may be a boot ROM that copies or moves itself there. */
function planAfterRemap(image: Image, first: InferredBoard): Plan | undefined {
  const pins = pinsAt(image.entry, first);
  if (pins.some((pin) => pin !== "CSBOOT")) return planForCopiedRom(image);
  const hasMovedBootRegion = pins.length > 0 && first.start === "entry" && image.entry < BOOT_ADDRESS.MPC509L3;
  return hasMovedBootRegion ? plansForMovedRom(image).at(0) : undefined;
}

function infer(image: Image, options: InferOptions): InferredBoard {
  const inputs = newInputs(image, options);
  const first = inferFromPlan(choosePlan(inputs, options.start), inputs);
  if (options.start === "entry") return first;
  // A raw ROM that was given its address has its first word as its entry, where a vector table has no code.
  const vector = image.entry + RESET_VECTOR;
  const isStuck = first.start === "entry" && !first.trial.executed.includes(image.entry);
  if (isStuck && image.entry % ROM_ALIGNMENT === 0 && segmentsContain(image.segments, vector)) {
    const booted = infer({ ...image, entry: vector }, options);
    return booted.start === "reset" ? booted : first;
  }
  const plan = planAfterRemap(image, first);
  if (!plan) return first;
  const second = inferFromPlan(plan, newInputs(image, options));
  const isCopied = !pinsAt(image.entry, second).includes("CSBOOT");
  const isConfirmed =
    isCopied === (plan.slots[0].staysAt !== undefined) &&
    second.trial.fault === undefined &&
    second.trial.executed.some((address) => segmentsContain(image.segments, address));
  return isConfirmed ? second : first;
}

/** Turns the loader's complaint into an input error. It takes segments that overlap for a memory that is too small. */
function withPlacementErrors<Result>({ segments }: Image, context: string, run: () => Result): Result {
  try {
    return run();
  } catch (error) {
    if (!(error instanceof PlacementError)) throw error;
    const sorted = segments.filter(({ bytes }) => bytes.length > 0).sort((a, b) => a.address - b.address);
    const overlap = sorted.find(({ address }, i) => i > 0 && segmentsContain([sorted[i - 1]], address));
    const reason = overlap ? `two parts of the image overlap at ${hex(overlap.address)}` : error.message;
    throw new InputError(`${context}: ${reason}`);
  }
}

/** The same image always gives the same board. Throws an `InputError` if no board could hold the image. */
export function inferBoard(image: Image, options: InferOptions = {}): InferredBoard {
  return withPlacementErrors(image, "no board can be guessed", () => infer(image, options));
}

/** Makes a trial run on a board that is known. */
export function tryBoard(board: Board, start: Plan["start"], image: Image, options: InferOptions): InferredBoard {
  const trial = withPlacementErrors(image, "it does not fit the board", () =>
    observeBoard(board, start, newInputs(image, options), TRIAL_CYCLES),
  );
  const guesses = trial.fault ? [{ text: `the trial on the given board ended in a fault: ${trial.fault}` }] : [];
  return { board, start, guesses, trial, endedWaits: [] };
}
