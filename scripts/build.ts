import { spawnSync } from "node:child_process";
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

/** These are large, and most runs need none of them, so each is a file of its own beside the command. */
const APART = { zod: "./zod.js", "vscode-languageserver/node": "./language-server.js" };

const COMMAND: BuildOptions = {
  alias: APART,
  external: Object.values(APART),
  legalComments: "none",
  // The loader gives the command no way to import.
  supported: { "dynamic-import": false },
};

const inputs = [
  ...Object.entries(APART).flatMap(([name, file]) => bundle(name, { outfile: join("dist", file), minify: true })),
  ...bundle("server/cli/main.ts", { ...COMMAND, outfile: "dist/command.js", minifyWhitespace: true }),
  // The same without the servers, for `mpc509 run`, which has to start fastest. It starts no process either.
  ...bundle("server/cli/main.ts", {
    ...COMMAND,
    outfile: "dist/run.js",
    minify: true,
    alias: { ...APART, "node:child_process": "node:events" },
    external: [...Object.values(APART), "../dap/session", "../lsp/server", "./gdb", "./test"],
  }),
  ...bundle("server/cli/loader.ts", { outfile: "dist/cli.js", banner: { js: "#!/usr/bin/env node" } }),
  ...bundle("server/library.ts", { outfile: "dist/library.js" }),
  ...bundle("extension/extension.ts", { outfile: "dist/extension.js", minify: true }),
  ...bundle("extension/webview/main.ts", { outfile: "dist/webview.js" }),
];
rmSync("dist/run.cache", { force: true });
// Each trial adds what it runs to the cache. None may get to compiling, which changes V8's flags and so voids the cache.
for (const trial of ["--max-cycles=1e5 --engine=interpreter", "--max-cycles=100 --start=entry --semihosting"])
  spawnSync(process.execPath, ["dist/cli.js", "run", "examples/blink/blink.elf", ...trial.split(" ")], {
    env: { ...process.env, MPC509_WRITE_CODE_CACHE: "1" },
  });
chmodSync("dist/cli.js", 0o755);
writeFileSync("dist/THIRD-PARTY-NOTICES.txt", notices(inputs));

for (const [name, shape] of Object.entries({ board: BOARD_SCHEMA, scenario: SCENARIO_SCHEMA })) {
  const schema = z.toJSONSchema(shape, { io: "input", target: "draft-7" });
  // The last two keys are VS Code's own.
  const forEditor = { title: `MPC509 ${name}`, ...schema, allowComments: true, allowTrailingCommas: true };
  writeFileSync(`dist/${name}.schema.json`, JSON.stringify(forEditor, undefined, 2));
}
