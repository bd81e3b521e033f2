import * as vscode from "vscode";
import { formatDuration } from "../emulator/util/format";
import { formatFrequency } from "../server/views/register-meanings";
import type { DebugSessionModel } from "./debug-session-model";
import { ViewFetcher } from "./view-fetcher";

const MAX_ERROR_LENGTH = 60;

/** Creates the item that shows chip time, cycles, the clock frequency, and the speed relative to a real chip. */
export function createStatusBarItem(model: DebugSessionModel): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("mpc509.time", vscode.StatusBarAlignment.Left);
  item.name = "MPC509 chip time";
  item.command = "mpc509.showMap";
  const fetcher = new ViewFetcher();
  /** The times at the previous refresh, if the chip was running. The speed is measured from here. */
  let lastSample: { chipSeconds: number; hostSeconds: number } | undefined;

  function displayError(error: string): void {
    const truncated = error.length > MAX_ERROR_LENGTH ? `${error.slice(0, MAX_ERROR_LENGTH)}…` : error;
    // The status bar would draw `$(name)` as an icon.
    item.text = `MPC509: ${truncated.replaceAll("$(", "\\$(")}`;
    item.tooltip = error;
    item.show();
  }

  async function refresh(): Promise<void> {
    const request = model.currentSession ? model.query("mpc509/status") : Promise.resolve(undefined);
    const result = await fetcher.fetch(request);
    if (!result) return;
    if (!result.content) {
      lastSample = undefined;
      if (result.error === undefined) item.hide();
      else displayError(result.error);
      return;
    }
    const { seconds: chipSeconds, cycles, instructions, hertz, standstill: stallReason } = result.content;
    const hostSeconds = performance.now() / 1000;
    const parts = [formatDuration(chipSeconds), `${cycles.toLocaleString("en")} cycles`, formatFrequency(hertz)];
    if (lastSample && model.isRunning) {
      // Chip time goes backward in reverse execution and at a restart.
      const speed = Math.max(0, chipSeconds - lastSample.chipSeconds) / (hostSeconds - lastSample.hostSeconds);
      parts.push(`${speed.toFixed(speed < 10 ? 1 : 0)}× real time`);
    }
    lastSample = model.isRunning ? { chipSeconds, hostSeconds } : undefined;
    item.text = `$(watch) ${parts.join(" · ")}`;
    const stall = stallReason ? `; the chip is ${stallReason}` : "";
    item.tooltip = `${instructions.toLocaleString("en")} instructions${stall}`;
    item.show();
  }

  return vscode.Disposable.from(
    item,
    model.onDidChange(() => void refresh()),
  );
}
