import { setFlagsFromString } from "node:v8";

/**
 * WebAssembly features that speed up the JIT's code, each with the last version of V8 that has it off by default.
 * Later versions remove the flag, and print an error on standard error if it is set.
 */
const FEATURES = [
  { flag: "--experimental-wasm-relaxed-simd", lastVersion: [11, 3] },
  { flag: "--experimental-wasm-branch-hinting", lastVersion: [13, 6] },
];

/** Enables relaxed SIMD (for fused multiply-add) and branch hints, where this process's V8 needs a flag for them. */
export function enableWasmFeatures(): void {
  const [major, minor] = process.versions.v8.split(".").map(Number);
  for (const { flag, lastVersion } of FEATURES) {
    const [lastMajor, lastMinor] = lastVersion;
    if (major < lastMajor || (major === lastMajor && minor <= lastMinor)) setFlagsFromString(flag);
  }
}
