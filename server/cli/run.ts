import { setImmediate } from "node:timers/promises";
import type { Machine, Stop } from "../../emulator/machine";
import { launch } from "../launch/launch";
import type { LaunchOptions } from "../launch/options";
import { reportText } from "../launch/warnings";
import { Activity } from "./external-events";
import { Keyboard } from "./stdin-reader";
import { type OutputPaths, type Outputs, startOutputs } from "./outputs";
import { tellUser, tryWriteAll, userMessage } from "./stdio";

const EXIT_LIMIT = 124;
const EXIT_HALTED = 125;
const SLICE_CYCLES = 1_000_000;
/** Reports slow the chip, and a signal is heard only between slices. */
const SHORT_SLICE_CYCLES = 50_000;

export interface RunOptions extends LaunchOptions, OutputPaths {
  readonly maxCycles?: number;
}

/** By a signal, or by an output that cannot be written. */
const INTERRUPTED = { kind: "interrupted" } as const;
type Ending = Stop | typeof INTERRUPTED;

const stopName = (stop: Ending): string =>
  stop.kind === "fault" ? stop.report.kind : stop.kind === "yield" ? "limit" : stop.kind;

/** Runs to the end. The event loop gets its turns only while something outside can reach the chip. */
async function drive(
  machine: Machine,
  options: RunOptions,
  keyboard: Keyboard,
  activity: Activity,
  outputs: Outputs,
): Promise<Ending> {
  const { jtagPort } = options;
  const limit = machine.time.cycles + (options.maxCycles ?? Infinity);
  for (;;) {
    const stop = machine.runSlice(outputs.isRecording ? SHORT_SLICE_CYCLES : SLICE_CYCLES, limit);
    await keyboard.finishRead(machine);
    if (stop.kind === "exit" || stop.kind === "fault" || machine.time.cycles >= limit) return stop;
    await keyboard.feed(machine);
    if (activity.exitCode !== undefined || outputs.drafts.some(({ failed }) => failed)) return INTERRUPTED;
    if (machine.dormant) {
      if (jtagPort === undefined && !(keyboard.live && machine.wakesOnInput)) return { kind: "dormant" };
      await activity.wait();
    } else if (keyboard.live || jtagPort !== undefined || activity.shouldPoll()) await setImmediate();
  }
}

/** Returns the exit code. */
export async function run(options: RunOptions): Promise<number> {
  const activity = new Activity();
  const keyboard = new Keyboard(!options.semihosting, activity);
  // A failed write ends the run as a signal does, so that its files are still written.
  let canWrite = true;
  const write = (descriptor: number, data: Uint8Array | string): void => {
    const exitCode = canWrite ? tryWriteAll(descriptor, data) : undefined;
    if (exitCode === undefined) return;
    canWrite = false;
    activity.end(exitCode);
  };
  const launched = await launch(options, {
    write,
    read: (length): Uint8Array => keyboard.read(length, machine),
    wantsInput: () => {
      keyboard.want();
      machine.requestYield();
    },
    warn: (text) => write(2, userMessage(`warning: ${text}`)),
  });
  const { machine, symbols } = launched;
  if (machine.wantsInput) keyboard.want();
  const outputs = await startOutputs(launched, options);
  if (outputs.drafts.length > 0) activity.hearSignals();
  const { jtagPort } = options;
  const jtag =
    jtagPort === undefined
      ? undefined
      : await (
          await import("../jtag/remote-bitbang")
        ).serveJtag(
          jtagPort,
          (action) => action(machine),
          () => activity.notify(),
        );
  if (jtag) tellUser(`JTAG: remote_bitbang on ${jtag.address}`);
  const stop = await drive(machine, options, keyboard, activity, outputs);
  jtag?.close();
  keyboard.close();

  outputs.finish(stopName(stop));
  if (activity.exitCode !== undefined) return activity.exitCode;
  if (stop.kind === "exit") return stop.code;
  const message =
    stop.kind === "dormant"
      ? `the chip is ${machine.stallReason}, and nothing is left that could end that`
      : `stopped at the limit of ${options.maxCycles} cycles`;
  tellUser(reportText(stop.kind === "fault" ? stop.report : { message, pc: machine.cpu.pc }, symbols));
  return stop.kind === "fault" || stop.kind === "dormant" ? EXIT_HALTED : EXIT_LIMIT;
}
