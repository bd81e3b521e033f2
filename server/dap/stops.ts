import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import type { CauseKind } from "../../emulator/core/causes";
import { fieldName } from "../../emulator/spec/register";
import { hex } from "../../emulator/util/format";
import { InputError } from "../common/errors";
import type { Alarm } from "../debugger/breakpoints/exception-breakpoints";
import type { Debugger, DebugStop } from "../debugger/debugger";
import type { Frame } from "../inspect/stack/call-stack";
import type { Locations } from "./client-format";

export const THREAD_ID = 1;

const FAULT_TITLES: Partial<Record<CauseKind, string>> = {
  checkstop: "Checkstop",
  "hung-bus": "Hung bus",
  "no-handler": "Unhandled exception",
};

const titleOf = ({ title, report }: Alarm): string => title ?? FAULT_TITLES[report.kind] ?? report.kind;

export function stoppedBody(stop: Exclude<DebugStop, { kind: "exit" }>): Dap.StoppedEvent["body"] {
  const common = { threadId: THREAD_ID, allThreadsStopped: true };
  if (stop.kind === "fault")
    return { ...common, reason: "exception", description: titleOf(stop), text: stop.report.message };
  if (stop.kind === "start") return { ...common, reason: "entry", description: "Paused at the start of history" };
  if (stop.kind !== "breakpoint") return { ...common, reason: stop.kind };
  const kinds = stop.breakpoints.map(({ wish }) => wish.kind);
  const reason = kinds[0] !== "data" && kinds.includes("line") ? "breakpoint" : `${kinds[0]} breakpoint`;
  return { ...common, reason, description: stop.access, hitBreakpointIds: stop.breakpoints.map(({ id }) => id) };
}

export function exceptionInfo({ stop }: Debugger): Dap.ExceptionInfoResponse["body"] {
  if (stop?.kind !== "fault") throw new InputError("The chip has not stopped for a fault.");
  const { message, setting } = stop.report;
  const field = setting?.field;
  const background = field && `\n${fieldName(field)}: ${field.description} (manual section ${field.register.section})`;
  return { exceptionId: titleOf(stop), description: message + (background ?? ""), breakMode: "always" };
}

/** A frame's id is its depth, counted from 1. */
export function frameWith(debug: Debugger, id?: number): Frame | undefined {
  if (id === undefined || id < 1 || debug.running) return undefined;
  const frame = debug.stack.slice(id - 1, id).at(0);
  if (!frame) throw new InputError(`There is no frame ${id}.`);
  return frame;
}

export function stackTrace(
  debug: Debugger,
  locations: Locations,
  { startFrame = 0, levels }: Dap.StackTraceArguments,
): Dap.StackTraceResponse["body"] {
  // One more than is asked for tells the client whether to offer more.
  const frames = debug.stack.slice(0, levels ? startFrame + levels + 1 : undefined);
  const stackFrames = frames
    .slice(startFrame, levels ? startFrame + levels : undefined)
    .map(({ kind, name, activation, source }, i): Dap.StackFrame => {
      const id = startFrame + i + 1;
      if (kind === "exception") return { id, name, line: 0, column: 0, presentationHint: "label" };
      return {
        id,
        name,
        instructionPointerReference: hex(activation.pc),
        presentationHint: kind === "tail" ? "subtle" : undefined,
        ...(source
          ? {
              source: locations.source(source.file),
              line: locations.toClientLine(source.line),
              column: locations.firstColumn,
            }
          : { line: 0, column: 0 }),
      };
    });
  return { stackFrames, totalFrames: levels && frames.length > startFrame + levels ? undefined : frames.length };
}
