// Scenarios are firmware tests. A `*.mpc509-test.json` file names a program and lists steps, each of which applies an
// input or expects something, in chip time.
//
// schema.ts defines the file and file.ts reads it. scenario-runner.ts executes the steps, with expectations.ts, both
// for the debugger and for `mpc509 test`. Start with `runScenario` below, which is how `mpc509 test` runs one file;
// junit.ts and mentioned-files.ts serve that command's reports.
import { existsSync } from "node:fs";
import { StringDecoder } from "node:string_decoder";
import { setImmediate } from "node:timers/promises";
import { formatDuration } from "../../emulator/util/format";
import { recordCoverage } from "../analysis/coverage";
import { isUserError } from "../common/errors";
import { launchForCalls, originOf } from "../inspect/routine/call-routine";
import { launch } from "../launch/launch";
import type { LaunchOptions } from "../launch/options";
import { createTarget } from "../launch/target";
import { namesPathOf } from "../listing/pages";
import { onlyCalls } from "./call-step";
import { defaultScenarioName, readScenario } from "./file";
import { ScenarioRunner } from "./scenario-runner";

/** The outcome of one scenario. `mpc509 test --json` prints these keys. */
export interface ScenarioResult {
  readonly path: string;
  readonly name: string;
  /** "failed" means that an expectation was not met, and "error" that the scenario could not be run. */
  readonly status: "passed" | "failed" | "error";
  readonly message?: string;
  /** Set, with the status "error", if the run was cancelled before it had a verdict. */
  readonly cancelled?: boolean;
  /** The line of the step that failed. */
  readonly line?: number;
  /** How long the scenario took in chip time. */
  readonly seconds: number;
  readonly hostSeconds: number;
  /** The last `MAX_OUTPUT_CHARACTERS` of what the firmware printed, mixed with the emulator's warnings. */
  readonly output: string;
}

/** How much chip time a scenario has run for. */
export type ScenarioProgress = Pick<ScenarioResult, "seconds">;

const SLICE_CYCLES = 1_000_000;
/** How often progress is reported and the event loop gets a turn, without which the run could not be cancelled. */
const TURN_MILLISECONDS = 500;
const MAX_OUTPUT_CHARACTERS = 0x1_0000;

interface ScenarioOptions extends Pick<LaunchOptions, "engine"> {
  /** Receives the run's coverage as LCOV. */
  readonly writeCoverage?: (text: string) => void;
  /** Receives the warnings that loading the files gives. They also appear in the result's `output`. */
  readonly onLoadWarning?: (text: string) => void;
  readonly onProgress?: (progress: ScenarioProgress) => void;
  /** Ends the run early. The coverage so far is still written, marked as partial. */
  readonly signal?: AbortSignal;
}

/** Runs a scenario file to its end. A mistake in the user's files is returned as a result, and not thrown. */
export async function runScenario(
  path: string,
  { engine, writeCoverage, onLoadWarning, onProgress, signal }: ScenarioOptions,
): Promise<ScenarioResult> {
  const startTime = performance.now();
  const decoder = new StringDecoder();
  let name = defaultScenarioName(path);
  let output = "";
  let seconds = 0;
  /** Undefined while the files are being loaded. */
  let runner: ScenarioRunner | undefined;

  function appendOutput(text: string): void {
    // Trimming only at twice the limit avoids a copy for each character.
    if (output.length > 2 * MAX_OUTPUT_CHARACTERS) output = output.slice(-MAX_OUTPUT_CHARACTERS);
    output += text;
  }
  const warn = (text: string): void => appendOutput(`warning: ${text}\n`);
  function warnWhileLoading(text: string): void {
    warn(text);
    onLoadWarning?.(text);
  }
  const createResult = (
    outcome: Pick<ScenarioResult, "status" | "message" | "line" | "cancelled">,
  ): ScenarioResult => ({
    path,
    name,
    ...outcome,
    seconds,
    hostSeconds: (performance.now() - startTime) / 1000,
    output: output.slice(-MAX_OUTPUT_CHARACTERS),
  });

  try {
    const scenario = readScenario(path);
    name = scenario.name;
    const launched = await (onlyCalls(scenario) ? launchForCalls : launch)(
      { ...scenario.launch, engine },
      {
        write(_descriptor, bytes) {
          appendOutput(decoder.write(bytes));
          runner?.onOutput(bytes);
        },
        read: (length) => runner?.takeInput(length) ?? new Uint8Array(),
        log: (device, text) => appendOutput(`${device}: ${text}\n`),
        warn: (text) => (runner ? warn(text) : warnWhileLoading(text)),
        onReport: (report) => runner?.onReport(report),
      },
    );
    const target = createTarget(launched, warn);
    const { machine } = target;
    const now = () => ({ cycles: machine.time.cycles, seconds: machine.time.seconds });
    const from = now();
    // LCOV tools fail on a listing's pages, which are not files, so only a dump that is being studied adds those.
    const isStudied =
      launched.images.at(0)?.foundAddress !== undefined || existsSync(namesPathOf(launched.originalOptions.program));
    const isCovered = target.info.lines.files.size > 0 || isStudied;
    const finishCoverage = writeCoverage && isCovered ? recordCoverage(target, writeCoverage) : undefined;
    if (finishCoverage && scenario.steps.some(({ call }) => call))
      warnWhileLoading(`${path}: the coverage leaves out what its "call" steps run`);
    if (finishCoverage && target.info.lines.files.size === 0)
      warnWhileLoading(
        `${path}: its program has no line information, so the coverage is of its listing; the totals are guesses`,
      );
    runner = new ScenarioRunner(scenario, target, (action) => action(machine), {
      origin: originOf(launched),
      print: appendOutput,
    });
    let verdict = runner.advance();
    let nextTurn = performance.now() + TURN_MILLISECONDS;
    while (!verdict && !signal?.aborted) {
      machine.runSlice(SLICE_CYCLES);
      if (performance.now() >= nextTurn) {
        onProgress?.({ seconds: machine.time.seconds - from.seconds });
        await setImmediate();
        nextTurn = performance.now() + TURN_MILLISECONDS;
      }
      verdict = runner.advance();
    }
    seconds = machine.time.seconds - from.seconds;
    const summary = finishCoverage?.(verdict ? undefined : { from, to: now() }) ?? "";
    for (const [, text] of summary.matchAll(/^warning: (.*)/gm)) warnWhileLoading(`${path}: ${text}`);
    if (!verdict) {
      const coverageNote = finishCoverage ? ", so its coverage is partial" : "";
      const message = `cancelled after ${formatDuration(seconds)} of chip time${coverageNote}`;
      return createResult({ status: "error", message, cancelled: true });
    }
    return createResult({ status: verdict.message ? "failed" : "passed", ...verdict });
  } catch (error) {
    if (!isUserError(error)) throw error;
    const message = error.message.startsWith(path) ? error.message : `${path}: ${error.message}`;
    return createResult({ status: "error", message });
  }
}
