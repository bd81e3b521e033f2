// Loads quickjs-emscripten's WebAssembly build of QuickJS. Its JavaScript loader is not used, because that gives the
// engine the host's clock, time zone and console. The imports below are all that the engine can reach.
//
// The build has minified names, which that loader (emscripten-module.cjs) explains. They change with the package's
// version, as may the layouts in heap-watch.ts: see "Upgrading QuickJS" in docs/architecture.md.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { AllocationError } from "../../emulator/core/state";
import { addFuelMeter, FUEL_EXPORT } from "./fuel";

const EXPORT_NAMES = {
  runConstructors: "t",
  malloc: "u",
  free: "J",
  setMaxStackSize: "C",
  getUndefined: "D",
  newRuntime: "H",
  newContext: "K",
  newFloat64: "V",
  getFloat64: "W",
  newString: "X",
  getString: "Y",
  isJobPending: "ca",
  call: "ja",
  resolveException: "ka",
  evaluate: "ma",
  newFunction: "Aa",
  enableInterruptHandler: "Ca",
  enableModuleLoader: "Ea",
  setStackPointer: "Ka",
  getStackPointer: "Ma",
} as const;
/** Files, the environment, the clock, the time zone and timers. Each does nothing, and returns zero. */
const INERT_IMPORTS = ["d", "e", "f", "g", "h", "j", "k", "l", "n", "o", "p"];
/** A failed assertion, `exit` and `abort`. */
const FATAL_IMPORTS = ["b", "c", "q"];
/** 16 MB. The memory holds static data, the stack and the heap, in that order, and never grows. */
const MEMORY_PAGES = 256;
export const STACK_BYTES = 5 * 2 ** 20;

/** The engine's C functions. A JavaScript value is passed as the address of its 8 bytes. */
type QuickJsFunctions = Record<keyof typeof EXPORT_NAMES, (...args: number[]) => number>;

export interface QuickJsHooks {
  /** Serves a call of a function from `newFunction`. Returns the address of the result, or 0 for undefined. */
  callHost(argumentCount: number, argumentsAddress: number): number;
  shouldInterrupt(): boolean;
  onImport(): never;
  onOutOfMemory(): void;
}

export interface QuickJs {
  readonly api: QuickJsFunctions;
  readonly memory: ArrayBuffer;
  readonly fuel: { value: number };
}

let compiled: WebAssembly.Module | undefined;

function compile(): WebAssembly.Module {
  // The build puts the file beside the bundles. Sources that run unbundled take it from the package.
  const shipped = join(__dirname, "quickjs.wasm");
  const path = existsSync(shipped)
    ? shipped
    : createRequire(__filename).resolve("@jitl/quickjs-wasmfile-release-sync/wasm");
  return new WebAssembly.Module(addFuelMeter(readFileSync(path)));
}

function allocateMemory(): WebAssembly.Memory {
  try {
    return new WebAssembly.Memory({ initial: MEMORY_PAGES, maximum: MEMORY_PAGES });
  } catch (cause) {
    throw new AllocationError("cannot allocate a script's memory: check for a limit such as ulimit -v", { cause });
  }
}

export function instantiateQuickJs(hooks: QuickJsHooks): QuickJs {
  const memory = allocateMemory();
  const abort = (): never => {
    throw new WebAssembly.RuntimeError("aborted");
  };
  const imports = {
    ...Object.fromEntries(INERT_IMPORTS.map((name) => [name, () => 0])),
    ...Object.fromEntries(FATAL_IMPORTS.map((name) => [name, abort])),
    a: memory,
    i: () => hooks.onImport(),
    m: () => hooks.onOutOfMemory(),
    r: () => hooks.shouldInterrupt(),
    s: (_context: number, _this: number, count: number, address: number) => hooks.callHost(count, address),
  };
  const { exports } = new WebAssembly.Instance((compiled ??= compile()), { a: imports });
  const api = Object.fromEntries(Object.entries(EXPORT_NAMES).map(([name, minified]) => [name, exports[minified]]));
  return { api: api as QuickJsFunctions, memory: memory.buffer, fuel: exports[FUEL_EXPORT] as WebAssembly.Global };
}
