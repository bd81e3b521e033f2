import type { DebugProtocol } from "@vscode/debugprotocol";
import { hex } from "../../emulator/bits";
import type { CauseKind, Report } from "../../emulator/causes";
import type { Debugger, DebugStop } from "../debugger/debugger";
import type { Locations } from "./locations";

export const THREAD_ID = 1;
const FRAME_ID = 1;

const FAULT_TITLES: Partial<Record<CauseKind, string>> = {
  checkstop: "Checkstop",
  "hung-bus": "Hung bus",
  "no-handler": "Unhandled exception",
};

export function stoppedBody(
  debug: Debugger,
  stop: Exclude<DebugStop, { kind: "exit" }>,
): DebugProtocol.StoppedEvent["body"] {
  const common = { threadId: THREAD_ID, allThreadsStopped: true };
  if (stop.kind === "fault")
    return { ...common, reason: "exception", description: FAULT_TITLES[stop.report.kind], text: stop.report.message };
  if (stop.kind !== "breakpoint") return { ...common, reason: stop.kind };
  const hits = debug.breakpoints.at(debug.target.machine.cpu.pc);
  const reason = hits.every(({ wish }) => "address" in wish) ? "instruction breakpoint" : "breakpoint";
  return { ...common, reason, hitBreakpointIds: hits.map(({ id }) => id) };
}

export function exceptionInfo({ kind, message }: Report): DebugProtocol.ExceptionInfoResponse["body"] {
  return { exceptionId: FAULT_TITLES[kind] ?? kind, description: message, breakMode: "always" };
}

/** The stack has one frame: where the PC is. */
export function stackTrace(
  debug: Debugger,
  locations: Locations,
  args: DebugProtocol.StackTraceArguments,
): DebugProtocol.StackTraceResponse["body"] {
  const { machine, symbols } = debug.target;
  const { pc } = machine.cpu;
  const row = debug.currentLine;
  const frame: DebugProtocol.StackFrame = {
    id: FRAME_ID,
    name: (row ? symbols.holding(pc)?.name : symbols.describe(pc)) ?? hex(pc),
    instructionPointerReference: hex(pc),
    ...(row
      ? { source: locations.source(row.file), line: locations.toClientLine(row.line), column: locations.firstColumn }
      : { line: 0, column: 0 }),
  };
  return { stackFrames: [frame].slice(args.startFrame), totalFrames: 1 };
}
