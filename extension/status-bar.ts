import * as vscode from "vscode";
import { durationText } from "../emulator/util/format";
import { frequencyText } from "../server/views/register-meanings";
import type { DebugSessionModel } from "./debug-session-model";
import { Reader } from "./view-fetcher";

const MAX_ERROR_LENGTH = 60;

/** Shows chip time, cycles, the clock, and the speed against a real chip. */
export function showStatus(chip: DebugSessionModel): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("mpc509.time", vscode.StatusBarAlignment.Left);
  Object.assign(item, { name: "MPC509 chip time", command: "mpc509.showMap" });
  const reader = new Reader();
  let earlier: { seconds: number; at: number } | undefined;

  function showError(error: string): void {
    const short = error.length > MAX_ERROR_LENGTH ? `${error.slice(0, MAX_ERROR_LENGTH)}…` : error;
    // The status bar would draw `$(name)` as an icon.
    item.text = `MPC509: ${short.replaceAll("$(", "\\$(")}`;
    item.tooltip = error;
    item.show();
  }

  async function refresh(): Promise<void> {
    const reading = await reader.read(chip.followed ? chip.look("mpc509/status") : Promise.resolve(undefined));
    if (!reading) return;
    if (!reading.content) {
      earlier = undefined;
      return reading.error === undefined ? item.hide() : showError(reading.error);
    }
    const { seconds, cycles, instructions, hertz, standstill } = reading.content;
    const at = performance.now() / 1000;
    const speed = earlier && chip.isRunning ? Math.max(0, seconds - earlier.seconds) / (at - earlier.at) : undefined;
    earlier = chip.isRunning ? { seconds, at } : undefined;
    const parts = [durationText(seconds), `${cycles.toLocaleString("en")} cycles`, frequencyText(hertz)];
    item.text = `$(watch) ${[...parts, ...(speed === undefined ? [] : [`${speed.toFixed(speed < 10 ? 1 : 0)}× real time`])].join(" · ")}`;
    item.tooltip = `${instructions.toLocaleString("en")} instructions${standstill ? `; the chip is ${standstill}` : ""}`;
    item.show();
  }
  return vscode.Disposable.from(
    item,
    chip.onDidChange(() => void refresh()),
  );
}
