import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type BuildOptions, buildSync } from "esbuild";
import { z } from "zod";
import { BOARD_SCHEMA } from "../server/board/schema";
import { SCENARIO_SCHEMA } from "../server/scenario/schema";

function bundle(entry: string, options: BuildOptions): string[] {
  const { metafile } = buildSync({
    entryPoints: [entry],
    bundle: true,
    platform: "node",
    target: "node20",
    // jsonc-parser's main file is a UMD module whose imports a bundler cannot follow.
    mainFields: ["module", "main"],
    external: ["vscode"],
    metafile: true,
    logLevel: "warning",
    ...options,
  });
  return Object.keys(metafile?.inputs ?? {});
}

/** The licences of the packages that went into the bundles. */
function notices(inputs: string[]): string {
  const folders = new Set(inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []));
  return [...folders]
    .sort()
    .map((folder) => {
      const licence = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
      if (!licence) throw new Error(`${folder} has no licence file`);
      return `${folder.replace(/.*node_modules\//, "")}\n\n${readFileSync(join(folder, licence), "utf8")}`;
    })
    .join(`\n${"-".repeat(80)}\n\n`);
}

rmSync("dist", { recursive: true, force: true });

// Nothing is minified, so that a stack trace names functions and Node never quotes a line of several megabytes.
const inputs = [
  ...bundle("server/cli/main.ts", { outfile: "dist/cli.js", banner: { js: "#!/usr/bin/env node" } }),
  ...bundle("server/library.ts", { outfile: "dist/library.js" }),
  ...bundle("extension/extension.ts", { outfile: "dist/extension.js" }),
  ...bundle("extension/webview/main.ts", { outfile: "dist/webview.js" }),
];
chmodSync("dist/cli.js", 0o755);
writeFileSync("dist/THIRD-PARTY-NOTICES.txt", notices(inputs));

for (const [name, shape] of Object.entries({ board: BOARD_SCHEMA, scenario: SCENARIO_SCHEMA })) {
  const schema = z.toJSONSchema(shape, { io: "input", target: "draft-7" });
  // The last two keys are VS Code's own.
  const forEditor = { title: `MPC509 ${name}`, ...schema, allowComments: true, allowTrailingCommas: true };
  writeFileSync(`dist/${name}.schema.json`, JSON.stringify(forEditor, undefined, 2));
}
