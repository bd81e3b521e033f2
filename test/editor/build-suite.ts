import { join } from "node:path";
import { buildSync } from "esbuild";
import { ROOT } from "../../scripts/paths";

/** Bundles suite/index.ts, since the extension host cannot run TypeScript. Returns the path of the bundle. */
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
