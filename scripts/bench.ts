// Runs each workload under qemu-ppc and under `mpc509 run`, as whole processes, and prints their speeds.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const ROUNDS = process.argv.at(2) ?? "1000";
const REPEATS = 3;

function timed(command: string, args: string[]): { seconds: number; output: string } {
  const runs = Array.from({ length: REPEATS }, () => {
    const started = performance.now();
    const output = execFileSync(command, args, { encoding: "utf8" });
    return { seconds: (performance.now() - started) / 1000, output };
  });
  return runs.sort((a, b) => a.seconds - b.seconds)[REPEATS >> 1];
}

const folder = mkdtempSync(join(tmpdir(), "mpc509-bench-"));
try {
  execFileSync("bash", ["workloads/build", folder, ROUNDS], { stdio: "inherit" });
  const rows = readdirSync(folder).map((name) => {
    const [program, stats] = [join(folder, name), join(folder, "stats.json")];
    const theirs = timed("qemu-ppc", ["-cpu", "mpc509", program]);
    const ours = timed(process.execPath, ["dist/cli.js", "run", program, "--semihosting", "--stats", stats]);
    if (ours.output !== theirs.output) throw new Error(`${name}: the checksum differs from QEMU's`);
    const { instructions } = JSON.parse(readFileSync(stats, "utf8")) as { instructions: number };
    const mips = ({ seconds }: { seconds: number }): number => Math.round(instructions / seconds / 1e6);
    return { name, instructions, MIPS: mips(ours), "qemu-ppc MIPS": mips(theirs) };
  });
  console.table(rows);
} finally {
  rmSync(folder, { recursive: true });
}
