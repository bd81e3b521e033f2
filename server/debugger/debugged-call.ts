// The launch argument `call`: a session that starts at a routine's first instruction, and ends at its return.
import { withErrorContext } from "../common/errors";
import { readCallResult } from "../inspect/call/sandbox";
import type { CallOutcome, CallRequest } from "../inspect/routine/attempt";
import { callRoutine, launchForCalls } from "../inspect/routine/call-routine";
import { formatCallReport, formatRegisters } from "../inspect/routine/report";
import type { LaunchObserver } from "../launch/launch";
import type { LaunchOptions, LaunchResult } from "../launch/options";
import { createTarget } from "../launch/target";

export interface DebuggedCall {
  readonly routineAddress: number;
  readonly returnAddress: number;
  /** The report, for a chip that is at `returnAddress`. `isEdited` says that the user has changed the run. */
  describeReturn(isEdited: boolean): string;
}

const ignore = (): void => undefined;

async function rehearse(options: LaunchOptions, request: CallRequest): Promise<CallOutcome> {
  const launched = await launchForCalls(options, { write: ignore, read: () => new Uint8Array(), warn: ignore });
  const target = createTarget(launched, ignore);
  return withErrorContext("launch configuration: call", () => callRoutine(target, launched.origin, request));
}

/** The routine is first run unseen, which finds the memory that it needs and gives the report. */
export async function launchCall(
  options: LaunchOptions,
  request: CallRequest,
  observer: LaunchObserver,
): Promise<LaunchResult & { readonly call: DebuggedCall }> {
  const { report, target, entry, returnAddress } = await rehearse(options, request);
  const launched = await launchForCalls(options, observer, target.machine.board);
  const { machine } = launched;
  machine.restore(entry);
  if (report.message) observer.warn(`when it was tried, ${report.message}`);
  const startCycle = machine.time.cycles;
  function describeReturn(isEdited: boolean): string {
    const result = readCallResult(machine, startCycle);
    if (!isEdited && report.stop === "returned" && result.cycles === report.cycles) return formatCallReport(report);
    const note = "Memory is not reported, because this run was changed from outside.";
    return `${report.routine} returned\n${formatRegisters(result)}\n${result.cycles} cycles, assuming ${report.timing}\n${note}\n`;
  }
  return { ...launched, call: { routineAddress: machine.cpu.pc, returnAddress, describeReturn } };
}
