// Builds the benchmarks' programs with the cross compiler. Each function writes to `folder`, and returns ELF paths.
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { writeProject } from "../../server/export/project";

const GCC_FLAGS = "-mcpu=505 -ffreestanding -fno-pie -no-pie -nostdlib -static -Wl,--build-id=none".split(" ");
/** Puts a program in the starter board's RAM, at an address where qemu-ppc can load it too. */
export const LINK_IN_RAM = "-Wl,-Ttext-segment=0x20000";
const LARGE_PROGRAM_FUNCTIONS = 660;

export function runGcc(args: readonly string[], cwd?: string): void {
  execFileSync("powerpc-linux-gnu-gcc", [...GCC_FLAGS, ...args], { cwd });
}

/** Builds each C file in workloads/, to repeat its work `rounds` times. */
export function buildWorkloads(folder: string, rounds: number): string[] {
  return readdirSync("workloads")
    .filter((name) => name.endsWith(".c"))
    .map((name) => {
      const program = join(folder, name.replace(/c$/, "elf"));
      const sources = [join("workloads", "start.S"), join("workloads", name)];
      runGcc([LINK_IN_RAM, "-O2", "-g", `-DROUNDS=${rounds}`, ...sources, "-lgcc", "-o", program]);
      return program;
    });
}

/** Each function has constants of its own, so that GCC cannot merge them. They call each other in chains of three. */
function generateFunction(n: number): string {
  return `
__attribute__((noinline)) static u32 step${n}(u32 x) {
    u32 *row = table[${n % 61}];
    for (int i = 0; i < ${2 + (n % 4)}; i++) {
        x = x * ${2 * n + 3} + row[(x >> ${n % 23}) & 15];
        if (x & ${1 << (n % 13)}) row[i] ^= x >> ${1 + (n % 7)};
        else x += bytes[(x >> 9) & 255] << ${n % 11};
    }
    bytes[${n % 256}] = x;
    return ${n % 3 === 0 ? "x" : `step${n - 1}(x)`} ^ ${n * 7919};
}`;
}

/** Builds a program with over 100 KB of hot code, which stresses the JIT and thrashes the chip's 4 KB cache. */
export function buildLargeProgram(folder: string): string {
  const numbers = Array.from({ length: LARGE_PROGRAM_FUNCTIONS }, (_, n) => n);
  const calls = numbers.filter((n) => n % 3 === 2).map((n) => ` x = step${n}(x);`);
  const source = join(folder, "large.c");
  const program = join(folder, "large.elf");
  writeFileSync(
    source,
    `#include "workload.h"\nstatic u32 table[61][16];\nstatic u8 bytes[256];${numbers.map(generateFunction).join("")}
int main(void) {
    u32 x = 1;
    for (u32 round = 0; round < 20000; round++) {${calls.join("")} }
    return report(x);
}`,
  );
  runGcc([LINK_IN_RAM, "-O2", "-Iworkloads", "workloads/start.S", source, "-o", program]);
  return program;
}

/** Builds workloads/firmware/interrupts.c for flash, with the start-up code and linker script of a new C project. */
export function buildFirmware(folder: string, interruptsPerSecond: number, isBusy: boolean): string {
  const project = join(folder, "project");
  mkdirSync(project, { recursive: true });
  writeProject("templates", "c", project);
  const program = join(folder, `firmware-${interruptsPerSecond}-${String(isBusy)}.elf`);
  const flags = ["-O2", "-I.", "-Tlink.ld", `-DTICKS=${interruptsPerSecond}`, ...(isBusy ? ["-DBUSY"] : [])];
  runGcc([...flags, "start.S", resolve("workloads", "firmware", "interrupts.c"), "-o", program], project);
  return program;
}
