import { StringDecoder } from "node:string_decoder";
import { setImmediate } from "node:timers/promises";
import { recordCoverage } from "../analysis/coverage";
import { isUserError } from "../common/errors";
import { launch } from "../launch/launch";
import type { LaunchOptions } from "../launch/options";
import { targetOf } from "../launch/target";
import { nameFromPath, readScenario } from "./file";
import { ScenarioRunner } from "./scenario-runner";

export interface Result {
  readonly path: string;
  readonly name: string;
  /** At `error`, it could not be run. */
  readonly status: "passed" | "failed" | "error";
  readonly message?: string;
  readonly line?: number;
  /** Of chip time. */
  readonly seconds: number;
  readonly hostSeconds: number;
  /** The end of what the firmware printed, with the emulator's warnings. */
  readonly output: string;
}

const SLICE_CYCLES = 1_000_000;
const SLICES_A_TURN = 10;
const KEPT_OUTPUT = 0x1_0000;

interface ScenarioOptions extends Pick<LaunchOptions, "engine"> {
  /** Is given the run's LCOV. */
  readonly writeCoverage?: (text: string) => void;
  /** Hears the warnings about the files that are loaded. They are in the result's `output` too. */
  readonly onLoadWarning?: (text: string) => void;
}

export async function runScenario(
  path: string,
  { engine, writeCoverage, onLoadWarning }: ScenarioOptions,
): Promise<Result> {
  const started = performance.now();
  const decoder = new StringDecoder();
  let [name, output, seconds] = [nameFromPath(path), "", 0];
  let director: ScenarioRunner | undefined;
  const print = (text: string): void =>
    void (output = (output.length > 2 * KEPT_OUTPUT ? output.slice(-KEPT_OUTPUT) : output) + text);
  const warn = (text: string): void => print(`warning: ${text}\n`);
  const result = (verdict: Pick<Result, "status" | "message" | "line">): Result => ({
    ...{ path, name, ...verdict, seconds },
    hostSeconds: (performance.now() - started) / 1000,
    output: output.slice(-KEPT_OUTPUT),
  });
  try {
    const scenario = readScenario(path);
    name = scenario.name;
    const launched = await launch(
      { ...scenario.launch, engine },
      {
        write(_descriptor, bytes) {
          print(decoder.write(bytes));
          director?.hearOutput(bytes);
        },
        read: (length) => director?.read(length) ?? new Uint8Array(),
        warn(text) {
          warn(text);
          if (!director) onLoadWarning?.(text);
        },
        onReport: (report) => director?.hear(report),
      },
    );
    const target = targetOf(launched, warn);
    const { machine } = target;
    const first = machine.time.seconds;
    const endCoverage =
      writeCoverage && target.info.lines.files.size > 0 ? recordCoverage(target, writeCoverage) : undefined;
    director = new ScenarioRunner(scenario, target, (action) => action(machine));
    let verdict = director.attend();
    for (let slices = 1; !verdict; verdict = director.attend()) {
      machine.runSlice(SLICE_CYCLES);
      if (slices++ % SLICES_A_TURN === 0) await setImmediate();
    }
    seconds = machine.time.seconds - first;
    endCoverage?.();
    return result({ status: verdict.message ? "failed" : "passed", ...verdict });
  } catch (error) {
    if (!isUserError(error)) throw error;
    return result({
      status: "error",
      message: error.message.startsWith(path) ? error.message : `${path}: ${error.message}`,
    });
  }
}
