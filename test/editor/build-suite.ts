import { join } from "node:path";
import { buildSync } from "esbuild";
import { ROOT } from "../../scripts/code-server";

/** The extension host runs no TypeScript. Returns the path of the suite as JavaScript. */
export function buildSuite() {
  const outfile = join(ROOT, ".cache", "editor-suite.js");
  buildSync({
    entryPoints: [join(__dirname, "suite", "index.ts")],
    outfile,
    bundle: true,
    platform: "node",
    packages: "external",
  });
  return outfile;
}
