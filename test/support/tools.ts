import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { name, version } from "../../package.json";
import { findOnPath } from "../../scripts/browser";
import { ROOT } from "../../scripts/code-server";

export const GCC = "powerpc-linux-gnu-gcc";
export const GXX = "powerpc-linux-gnu-g++";
export const GDB = "gdb-multiarch";
export const QEMU = "qemu-ppc";
export const CLI = join(ROOT, "dist", "cli.js");
export const PROGRAMS = join(ROOT, "test", "programs");
export const EXAMPLE = join(ROOT, "examples", "blink", "blink.elf");
export const TASKS = join(ROOT, "examples", "tasks", "tasks.elf");
export const STRAY = join(ROOT, "examples", "stray", "stray.elf");

const APT_PACKAGES = {
  [GCC]: "gcc-powerpc-linux-gnu",
  [GXX]: "g++-powerpc-linux-gnu",
  clang: "clang",
  [QEMU]: "qemu-user",
  srec_cat: "srecord",
  openocd: "openocd",
  [GDB]: "gdb-multiarch",
  chromium: "chromium",
  vcd2fst: "gtkwave",
  genhtml: "lcov",
  git: "git",
  unzip: "unzip",
  wine: "wine wine64",
};
const missed = new Set();
const scratch = mkdtempSync(join(tmpdir(), "mpc509-test-"));
let files = 0;

process.on("exit", () => {
  rmSync(scratch, { recursive: true, force: true });
  if (missed.size > 0)
    console.error(`\n*** TESTS WERE SKIPPED. To run them: apt-get install ${[...missed].join(" ")} ***\n`);
});

/** Skips the enclosing suite, loudly, unless these tools are installed. */
export function needs(...tools) {
  before(function () {
    const absent = tools.filter((tool) => !findOnPath(tool));
    if (absent.length === 0) return;
    for (const tool of absent) missed.add(APT_PACKAGES[tool]);
    console.error(`*** SKIPPED, for want of ${absent.join(" and ")} ***`);
    this.skip();
  });
}

/** A new path, with a file there if contents are given. */
export function scratchFile(name, contents?) {
  const path = join(scratch, `${++files}-${name}`);
  if (contents !== undefined) writeFileSync(path, contents);
  return path;
}

export const tool = (command, ...args) =>
  execFileSync(command, args, { encoding: "utf8", maxBuffer: 2 ** 28, stdio: "pipe" });
export const binutil = (name, ...args) => tool(`powerpc-linux-gnu-${name}`, ...args);

let tarball;

/** The path of the npm package, which is packed once for all tests. */
export function packedTarball() {
  if (!tarball) {
    tool("npm", "pack", "--ignore-scripts", "--pack-destination", scratch, ROOT);
    tarball = join(scratch, `${name}-${version}.tgz`);
  }
  return tarball;
}

function gcc(sources, ...flags) {
  const elf = scratchFile("program.elf");
  tool(
    GCC,
    ..."-mcpu=505 -g -ffreestanding -fno-pie -no-pie -nostdlib -static -Wl,--build-id=none".split(" "),
    ...sources,
    ...flags,
    "-o",
    elf,
  );
  return elf;
}

/** A C program that runs from RAM, here and under QEMU. */
export const compile = (source, ...flags) =>
  gcc([join(ROOT, "workloads", "start.S"), source], "-Wl,-Ttext-segment=0x20000", ...flags, "-lgcc");

export function assemble(text, origin = 0x20000) {
  const source = scratchFile("source.s", `.globl _start\n_start:\n${text}\n`);
  return gcc([source], `-Wl,-Ttext=0x${origin.toString(16)}`, "-Wa,-mregnames,-W");
}

export function qemu(elf, input?) {
  return spawnSync(QEMU, ["-cpu", "mpc509", elf], { input, maxBuffer: 2 ** 28 });
}

export function mpc509(args, input?) {
  return spawnSync(process.execPath, [CLI, ...args], { input, encoding: "utf8", maxBuffer: 2 ** 28, timeout: 100_000 });
}

/** The seeds of a property test, unless SEEDS names others. */
export const seeds = (...usual) => process.env.SEEDS?.split(",").map(Number) ?? usual;

/** The same numbers for the same seed (xorshift). */
export function seededRandom(seed) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  const word = () => ((state ^= state << 13), (state ^= state >>> 17), (state ^= state << 5), state >>> 0);
  const below = (limit) => Math.floor((word() / 2 ** 32) * limit);
  return { word, below, pick: (items) => items[below(items.length)] };
}
