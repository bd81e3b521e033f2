// `mpc509 call`: runs one routine, and prints what it did.
import { withErrorContext } from "../common/errors";
import type { CallRequest } from "../inspect/routine/attempt";
import { callRoutine, launchForCalls } from "../inspect/routine/call-routine";
import { formatCallReport } from "../inspect/routine/report";
import type { LaunchOptions } from "../launch/options";
import { createTarget } from "../launch/target";
import { EXIT_HALTED, EXIT_LIMIT } from "./run";
import { tellUser, writeAll } from "./stdio";

const EXIT_CODES = { returned: 0, exit: 0, limit: EXIT_LIMIT, fault: EXIT_HALTED };

/** Returns the exit code. */
export async function call(options: LaunchOptions, request: CallRequest, asJson = false): Promise<number> {
  const warn = (text: string): void => tellUser(`warning: ${text}`);
  const launched = await launchForCalls(options, { write: () => undefined, read: () => new Uint8Array(), warn });
  const target = createTarget(launched, warn);
  const { report } = withErrorContext(options.program, () => callRoutine(target, launched.origin, request));
  const output = report.output.replace(/[^\n]$/, "$&\n");
  writeAll(1, asJson ? `${JSON.stringify(report)}\n` : output + formatCallReport(report));
  if (report.message) tellUser(report.message);
  return report.exitCode ?? EXIT_CODES[report.stop];
}
