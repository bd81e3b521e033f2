// `npm run bench -- [NAME...]`: runs the named benchmarks, or all of them. Each is a function in bench/ that gets a
// temporary folder and prints its results. Most need the PowerPC GCC, and `speed` needs qemu-ppc too.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { benchBreakpoints } from "./bench/breakpoints";
import { benchDebugging } from "./bench/debugging";
import { benchDumps } from "./bench/dumps";
import { benchHistory } from "./bench/history";
import { benchLanguage } from "./bench/language";
import { benchScaling } from "./bench/scaling";
import { benchScripts } from "./bench/scripts";
import { benchFirmware, benchFootprint, benchSpeed } from "./bench/speed";
import { benchTasks } from "./bench/tasks";
import { benchViews } from "./bench/views";

const BENCHMARKS = {
  speed: benchSpeed,
  firmware: benchFirmware,
  tasks: benchTasks,
  footprint: benchFootprint,
  breakpoints: benchBreakpoints,
  views: benchViews,
  debugging: benchDebugging,
  history: benchHistory,
  scaling: benchScaling,
  scripts: benchScripts,
  language: benchLanguage,
  dumps: benchDumps,
};

async function main(names: string[]): Promise<void> {
  for (const [name, bench] of Object.entries(BENCHMARKS)) {
    if (names.length > 0 && !names.includes(name)) continue;
    const folder = mkdtempSync(join(tmpdir(), "mpc509-bench-"));
    try {
      await bench(folder);
    } finally {
      rmSync(folder, { recursive: true });
    }
  }
}

void main(process.argv.slice(2));
