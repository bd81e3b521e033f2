// Loaded by `npm test` for the unit tests. They assemble their snippets with the built-in assembler, and this has each
// snippet compared with GNU as too, so that an assembler bug cannot hide a chip bug. Without GCC, the integration
// tests report the skip. Mocha loads this file before tsx, so it can import only Node's own modules.
import { spawnSync } from "node:child_process";

if (!spawnSync("powerpc-linux-gnu-gcc", ["--version"]).error) process.env.COMPARE_WITH_GNU_AS = "1";
