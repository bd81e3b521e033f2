// Describes a stop to the client: the `stopped` event, and the `exceptionInfo` and `stackTrace` requests.
import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import type { CauseKind } from "../../emulator/core/causes";
import { fieldName } from "../../emulator/spec/register";
import { hex } from "../../emulator/util/format";
import { InputError } from "../common/errors";
import type { FaultStop } from "../debugger/breakpoints/exception-breakpoints";
import type { Debugger, DebugStop } from "../debugger/debugger";
import { findThread, listThreads } from "../debugger/threads";
import { listingOf } from "../inspect/listing/live-listing";
import type { LogicalFrame } from "../inspect/stack/call-stack";
import { CPU_THREAD_ID } from "../tasks/task-list";
import type { ClientFormat } from "./client-format";

/** The thread of every stop: the CPU. Each suspended task is another thread. */
export const THREAD_ID = CPU_THREAD_ID;

/** A frame's id is its depth, counted from 1, plus this times its thread's place in the list of threads. */
const FRAME_IDS_PER_THREAD = 100_000;

const FAULT_TITLES: Partial<Record<CauseKind, string>> = {
  checkstop: "Checkstop",
  device: "Device failed",
  "hung-bus": "Hung bus",
  "no-handler": "Unhandled exception",
};

const titleOf = ({ title, report }: FaultStop): string => title ?? FAULT_TITLES[report.kind] ?? report.kind;

export function stoppedEventBody(stop: Exclude<DebugStop, { kind: "exit" }>): Dap.StoppedEvent["body"] {
  const common = { threadId: THREAD_ID, allThreadsStopped: true };
  if (stop.kind === "fault")
    return { ...common, reason: "exception", description: titleOf(stop), text: stop.report.message };
  if (stop.kind === "historyStart")
    return { ...common, reason: "entry", description: "Paused at the start of history" };
  if (stop.kind !== "breakpoint") return { ...common, reason: stop.kind, text: stop.note };
  const kinds = stop.breakpoints.map(({ request }) => request.kind);
  // DAP's reasons are "breakpoint" for a line, and "data breakpoint", "function breakpoint" and so on for the others.
  const reason = kinds[0] !== "data" && kinds.includes("line") ? "breakpoint" : `${kinds[0]} breakpoint`;
  return { ...common, reason, description: stop.access, hitBreakpointIds: stop.breakpoints.map(({ id }) => id) };
}

export function exceptionInfo({ stop }: Debugger): Dap.ExceptionInfoResponse["body"] {
  if (stop?.kind !== "fault") throw new InputError("The chip has not stopped for a fault.");
  const { message, setting } = stop.report;
  const field = setting?.field;
  const fieldHelp = field && `\n${fieldName(field)}: ${field.description} (manual section ${field.register.section})`;
  return { exceptionId: titleOf(stop), description: message + (fieldHelp ?? ""), breakMode: "always" };
}

export function threads(backend: Debugger): Dap.ThreadsResponse["body"] {
  return { threads: listThreads(backend).map(({ id, label }) => ({ id, name: label })) };
}

/** Returns undefined without an id, or while the chip runs. */
export function findFrame(backend: Debugger, id?: number): LogicalFrame | undefined {
  if (id === undefined || id < 1 || backend.running) return undefined;
  const [place, depth] = [Math.floor(id / FRAME_IDS_PER_THREAD), id % FRAME_IDS_PER_THREAD];
  const stack = place === 0 ? backend.stack : listThreads(backend).at(place)?.getStack();
  const frame = stack?.slice(depth - 1, depth).at(0);
  if (!frame) throw new InputError(`There is no frame ${id}.`);
  return frame;
}

/**
 * A frame without source is shown in the listing. A debugged call returns to an address that has no code, so the stop
 * there shows the start of the routine.
 */
function placeFrame({ target, debuggee }: Debugger, frame: LogicalFrame, isTop: boolean): LogicalFrame {
  const listing = listingOf(target);
  const { call } = debuggee.launched;
  if (frame.physicalFrame.pc !== call?.returnAddress)
    return { ...frame, source: frame.source ?? listing.lineOfFrame(frame) };
  if (!isTop) return frame;
  const address = call.routineAddress;
  const name = `<returned from ${target.symbols.describe(address) ?? hex(address)}>`;
  return { ...frame, name, source: target.info.lines.rowAt(address) ?? listing.lineAt(address) };
}

export function stackTrace(
  backend: Debugger,
  clientFormat: ClientFormat,
  { threadId, startFrame = 0, levels }: Dap.StackTraceArguments,
): Dap.StackTraceResponse["body"] {
  const thread = findThread(backend, threadId);
  const firstId = thread ? listThreads(backend).findIndex(({ id }) => id === threadId) * FRAME_IDS_PER_THREAD + 1 : 1;
  const stack = thread ? thread.getStack() : backend.stack;
  if (!stack) return { stackFrames: [], totalFrames: 0 };
  // Unwinds one frame more than was asked for, to learn whether the stack goes on. If so, `totalFrames` is left out.
  const frames = stack.slice(0, levels ? startFrame + levels + 1 : undefined);
  listingOf(backend.target).noteCode(frames);
  const stackFrames = frames
    .slice(startFrame, levels ? startFrame + levels : undefined)
    .map((frame) => placeFrame(backend, frame, frame === frames[0]))
    .map(({ kind, name, physicalFrame, source }, i): Dap.StackFrame => {
      const id = firstId + startFrame + i;
      if (kind === "exception") return { id, name, line: 0, column: 0, presentationHint: "label" };
      return {
        id,
        name,
        instructionPointerReference: hex(physicalFrame.pc),
        presentationHint: kind === "tail" ? "subtle" : undefined,
        ...(source
          ? {
              source: clientFormat.toClientSource(source.file),
              line: clientFormat.toClientLine(source.line),
              column: clientFormat.firstColumn,
            }
          : { line: 0, column: 0 }),
      };
    });
  return { stackFrames, totalFrames: levels && frames.length > startFrame + levels ? undefined : frames.length };
}
