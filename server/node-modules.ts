import { createRequire } from "node:module";
import type * as V8 from "node:v8";
import type * as Zlib from "node:zlib";

interface Modules {
  v8: typeof V8;
  zlib: typeof Zlib;
}

/** Loads a part of Node when it is needed. These bring its streams along, which takes a tenth of the time to start. */
export const nodeModule = <Name extends keyof Modules>(name: Name): Modules[Name] =>
  createRequire(process.execPath)(`node:${name}`) as Modules[Name];
