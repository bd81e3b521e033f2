// A small `make`: rebuilds dist/ or the VSIX only when an input or an output has changed since the last build. The npm
// scripts run it as `tsx scripts/make.ts TARGET...`, and the tests call `make` so that they never meet a stale build.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { sleep } from "../server/common/sleep";
import { ROOT, VSIX } from "./paths";

/** Holds the lock, and for each target a stamp: the fingerprint of its inputs and outputs after its last build. */
const STAMPS = join(ROOT, "dist", ".stamps");
const LOCK = join(STAMPS, "lock");
const LOCK_TIMEOUT_MS = 600_000;
const LOCK_POLL_MS = 50;

type Target = "bundles" | "types" | "vsix";

interface Rule {
  readonly prerequisite?: Target;
  /** Files and folders, relative to the root. */
  readonly inputs: readonly string[];
  /** These are deleted before a build. */
  readonly outputs: readonly string[];
  /** Arguments for Node. */
  readonly command: string;
}

const SOURCES = ["emulator", "server", "package.json", "package-lock.json", "tsconfig.json", "scripts/make.ts"];
const BUNDLES = [
  ...["cli", "library", "extension"].flatMap((bundle) => [`dist/${bundle}.js`, `dist/${bundle}.js.map`]),
  "dist/webview",
  "dist/board.schema.json",
  "dist/scenario.schema.json",
  "dist/quickjs.wasm",
  "dist/THIRD-PARTY-NOTICES.txt",
];

const RULES: Record<Target, Rule> = {
  bundles: {
    inputs: [...SOURCES, "extension", "scripts/build.ts"],
    outputs: BUNDLES,
    command: "--require tsx/cjs scripts/build.ts",
  },
  types: {
    inputs: [...SOURCES, "tsconfig.library.json"],
    outputs: ["dist/types"],
    command: "node_modules/typescript/bin/tsc -p tsconfig.library.json",
  },
  vsix: {
    prerequisite: "bundles",
    inputs: [...SOURCES, ...BUNDLES, "media", "templates", "syntaxes", "docs", "README.md", "LICENSE", ".vscodeignore"],
    outputs: [VSIX],
    command:
      "node_modules/@vscode/vsce/vsce package --no-dependencies --allow-missing-repository --no-rewrite-relative-links",
  },
};

function listFiles(path: string): string[] {
  const status = statSync(path, { throwIfNoEntry: false });
  if (!status?.isDirectory()) return status ? [path] : [];
  return readdirSync(path, { recursive: true, encoding: "utf8" })
    .map((entry) => join(path, entry))
    .filter((entry) => statSync(entry, { throwIfNoEntry: false })?.isFile())
    .sort();
}

/** Hashes names and contents. Unlike modification times, these survive a checkout and never miss a quick edit. */
function fingerprint(paths: readonly string[]): string {
  const hash = createHash("sha1");
  for (const file of paths.flatMap((path) => listFiles(resolve(ROOT, path))))
    hash.update(`\0${file}\0`).update(readFileSync(file));
  return hash.digest("hex");
}

function isUpToDate(target: Target): boolean {
  const { inputs, outputs } = RULES[target];
  const stamp = join(STAMPS, target);
  return existsSync(stamp) && readFileSync(stamp, "utf8") === fingerprint(inputs) + fingerprint(outputs);
}

function build(target: Target): void {
  const { inputs, outputs, command } = RULES[target];
  // Taken first, so that an edit during the build leaves the target out of date.
  const inputsFingerprint = fingerprint(inputs);
  for (const output of outputs) rmSync(resolve(ROOT, output), { recursive: true, force: true });
  // The tool's output goes to standard error, because `npm pack` and test reporters own standard output.
  execFileSync(process.execPath, command.split(" "), { cwd: ROOT, stdio: ["ignore", 2, 2] });
  writeFileSync(join(STAMPS, target), inputsFingerprint + fingerprint(outputs));
}

const errorCode = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

/** True if the process whose id is in the lock file has ended without removing the file. */
function isLockAbandoned(): boolean {
  try {
    // The file is empty for an instant after its creation. Signal 0 only tests that the process exists.
    const owner = Number(readFileSync(LOCK, "utf8"));
    if (owner > 0) process.kill(owner, 0);
    return false;
  } catch (error) {
    return errorCode(error) === "ESRCH";
  }
}

/** Blocks until no other process is building. Mocha's parallel workers all ask for the same target at once. */
function acquireLock(): void {
  mkdirSync(STAMPS, { recursive: true });
  const deadline = Date.now() + LOCK_TIMEOUT_MS;
  while (Date.now() < deadline) {
    try {
      return writeFileSync(LOCK, String(process.pid), { flag: "wx" });
    } catch (error) {
      if (errorCode(error) !== "EEXIST") throw error;
    }
    if (isLockAbandoned()) rmSync(LOCK, { force: true });
    else sleep(LOCK_POLL_MS);
  }
  throw new Error(`Timed out waiting for another build. If none is running, delete ${LOCK}.`);
}

/** Runs `action` while no other process is building or installing. */
export function withBuildLock(action: () => void): void {
  acquireLock();
  try {
    action();
  } finally {
    rmSync(LOCK, { force: true });
  }
}

/** Brings a target up to date. Several processes may call this at once. */
export function make(target: Target): void {
  const { prerequisite } = RULES[target];
  if (prerequisite) make(prerequisite);
  if (isUpToDate(target)) return;
  withBuildLock(() => {
    if (!isUpToDate(target)) build(target);
  });
}

if (require.main === module) {
  for (const target of process.argv.slice(2)) {
    if (!(target in RULES)) throw new Error(`The targets are ${Object.keys(RULES).join(", ")}; not ${target}.`);
    make(target as Target);
  }
}
