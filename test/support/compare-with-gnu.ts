// Loaded by `npm test` for the unit tests. They assemble their snippets with the built-in assembler, and this has each
// snippet compared with GNU as too, so that an assembler bug cannot hide a chip bug. Without GCC, the integration
// tests report the skip.
import { findOnPath } from "../../scripts/paths";

if (findOnPath("powerpc-linux-gnu-gcc")) process.env.COMPARE_WITH_GNU_AS = "1";
