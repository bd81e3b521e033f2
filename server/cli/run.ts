// `mpc509 run`: runs firmware at full speed, without the debugger and without recording history.
import { setImmediate } from "node:timers/promises";
import type { Machine, Stop } from "../../emulator/machine";
import { finishAll } from "../common/atomic-file";
import type { LoopbackServer } from "../common/loopback";
import { launch } from "../launch/launch";
import type { LaunchOptions } from "../launch/options";
import { UartPorts } from "../launch/uart-ports";
import { formatReport } from "../launch/warnings";
import { ExternalEvents } from "./external-events";
import { type OutputPaths, type Outputs, startOutputs } from "./outputs";
import { StdinReader } from "./stdin-reader";
import { formatUserMessage, tellUser, tryWriteAll } from "./stdio";

/** `--max-cycles` was reached. timeout(1) uses the same code. */
export const EXIT_LIMIT = 124;
/** The chip can never go on: a checkstop, a hung bus, or a stall that nothing will end. */
export const EXIT_HALTED = 125;
const SLICE_CYCLES = 1_000_000;
/** Slices are shorter while a report slows the chip, because signals are handled only between slices. */
const RECORDING_SLICE_CYCLES = 50_000;

export interface RunOptions extends LaunchOptions, OutputPaths {
  readonly maxCycles?: number;
}

/** The run was ended by a signal, or by an output that cannot be written. */
const INTERRUPTED = { kind: "interrupted" } as const;
type RunEnd = Stop | typeof INTERRUPTED;

/** The value of `stop` in the file that `--stats` writes. */
function stopName(stop: RunEnd): string {
  if (stop.kind === "fault") return stop.report.kind;
  // A yield ends the run only if it coincides with the cycle limit.
  return stop.kind === "yield" ? "limit" : stop.kind;
}

/** For speed, the event loop gets turns only if something outside can affect the run: input, JTAG or a signal. */
async function runToEnd(
  machine: Machine,
  options: RunOptions,
  stdin: StdinReader,
  events: ExternalEvents,
  outputs: Outputs,
  ports: UartPorts,
): Promise<RunEnd> {
  const { jtagPort } = options;
  const limit = machine.time.cycles + (options.maxCycles ?? Infinity);
  for (;;) {
    const stop = machine.runSlice(outputs.isRecording ? RECORDING_SLICE_CYCLES : SLICE_CYCLES, limit);
    await stdin.finishDeferredRead(machine);
    if (stop.kind === "exit" || stop.kind === "fault" || machine.time.cycles >= limit) return stop;
    while (ports.isCongested && events.exitCode === undefined) await events.wait();
    if (!ports.serves(machine.uarts[0])) await stdin.feedUart(machine);
    ports.feed(machine, (action) => action(machine));
    if (events.exitCode !== undefined || outputs.files.some(({ failed }) => failed)) return INTERRUPTED;
    if (machine.dormant) {
      const canWake = jtagPort !== undefined || (stdin.isOpen && machine.wakesOnInput) || ports.canWake(machine);
      if (!canWake) return { kind: "dormant" };
      await events.wait();
    } else if (stdin.isOpen || jtagPort !== undefined || ports.isOpen || events.shouldPoll()) await setImmediate();
  }
}

async function openJtag(port: number, machine: Machine, events: ExternalEvents): Promise<LoopbackServer> {
  const { serveJtag } = await import("../jtag/remote-bitbang");
  const server = await serveJtag(
    port,
    (action) => action(machine),
    () => events.notify(),
  );
  tellUser(`JTAG: remote_bitbang on ${server.address}`);
  return server;
}

/** Returns the exit code. */
export async function run(options: RunOptions): Promise<number> {
  const events = new ExternalEvents();
  const stdin = new StdinReader(!options.semihosting, events);
  // A failed write ends the run as a signal does, so that its files are still written.
  let canWrite = true;
  const write = (descriptor: number, data: Uint8Array | string): void => {
    const exitCode = canWrite ? tryWriteAll(descriptor, data) : undefined;
    if (exitCode === undefined) return;
    canWrite = false;
    events.requestExit(exitCode);
  };
  const ports = new UartPorts(tellUser, () => events.notify());
  const launched = await launch(
    options,
    {
      write,
      transmit: (uart, byte) => ports.transmit(uart, byte),
      read: (length): Uint8Array => stdin.read(length, machine),
      wantsInput: () => {
        stdin.requestInput();
        machine.requestYield();
      },
      log: (device, text) => write(2, `${device}: ${text}\n`),
      warn: (text) => write(2, formatUserMessage(`warning: ${text}`)),
    },
    { persists: true },
  );
  const { machine, symbols, persistence } = launched;
  if (machine.wantsInput) stdin.requestInput();
  const outputs = await startOutputs(launched, options);
  persistence?.checkWritable();
  if (outputs.files.length > 0 || persistence) events.handleSignals();
  const jtag = options.jtagPort === undefined ? undefined : await openJtag(options.jtagPort, machine, events);
  let stop: RunEnd;
  try {
    await ports.open(launched);
    persistence?.start();
    stop = await runToEnd(machine, options, stdin, events, outputs, ports);
  } finally {
    jtag?.close();
    ports.close();
  }
  stdin.close();

  persistence?.stop();
  finishAll([() => persistence?.save(), () => outputs.finish(stopName(stop))]);
  if (events.exitCode !== undefined) return events.exitCode;
  if (stop.kind === "exit") return stop.code;
  const message =
    stop.kind === "dormant"
      ? `the chip is ${machine.stallReason}, and nothing is left that could end that`
      : `stopped at the limit of ${options.maxCycles} cycles`;
  tellUser(formatReport(stop.kind === "fault" ? stop.report : { message, pc: machine.cpu.pc }, symbols));
  if (stop.kind !== "dormant" && machine.board.devices.some(({ type }) => type === "registers")) {
    const { explainWait, findRegisterWait } = await import("../board/auto/register-wait");
    const wait = findRegisterWait(machine, launched.originalOptions);
    if (wait) tellUser(explainWait(wait));
  }
  return stop.kind === "fault" || stop.kind === "dormant" ? EXIT_HALTED : EXIT_LIMIT;
}
