// Writes the bundles, their source maps, the JSON schemas and the third-party notices to dist/. With --watch, rebuilds
// only the bundles, whenever a source changes. scripts/make.ts runs this script when dist/ is out of date.
import { chmodSync, copyFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type BuildOptions, buildSync, context, type Plugin } from "esbuild";
import { z } from "zod";
import { BOARD_SCHEMA } from "../server/board/schema";
import { SCENARIO_SCHEMA } from "../server/scenario/schema";

// Nothing is minified, so that a stack trace names functions and Node never quotes a line of several megabytes.
const COMMON_OPTIONS = {
  bundle: true,
  platform: "node",
  target: "node20",
  // jsonc-parser's main file is a UMD module whose imports a bundler cannot follow.
  mainFields: ["module", "main"],
  external: ["vscode"],
  outdir: "dist",
  // For debuggers and coverage in a checkout. .vscodeignore and .npmignore keep the maps out of the packages.
  sourcemap: true,
  sourcesContent: false,
  metafile: true,
  logLevel: "warning",
} satisfies BuildOptions;

/** The engine of scripted devices, which server/script/quickjs.ts loads from beside the bundles. */
const QUICKJS_WASM = "node_modules/@jitl/quickjs-wasmfile-release-sync/dist/emscripten-module.wasm";

const PAGE_NAMES = readdirSync("extension/webview").filter((name) => name !== "shared");

const BUILDS: BuildOptions[] = [
  { ...COMMON_OPTIONS, entryPoints: { cli: "server/cli/main.ts" }, banner: { js: "#!/usr/bin/env node" } },
  { ...COMMON_OPTIONS, entryPoints: { library: "server/library.ts", extension: "extension/extension.ts" } },
  {
    ...COMMON_OPTIONS,
    platform: "browser",
    target: "es2022",
    // The libraries that several pages use go into shared chunks.
    format: "esm",
    splitting: true,
    loader: { ".ttf": "file" },
    outdir: "dist/webview",
    entryPoints: {
      ...Object.fromEntries(PAGE_NAMES.map((name) => [name, `extension/webview/${name}/main.ts`])),
      shared: "extension/webview/shared/style.css",
      codicon: "@vscode/codicons/dist/codicon.css",
    },
  },
];

/** Joins the licences of the npm packages that the bundled files belong to. */
function formatNotices(bundledFiles: string[]): string {
  const folders = new Set(bundledFiles.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []));
  return [...folders]
    .sort()
    .map((folder) => {
      const licence = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
      if (!licence) throw new Error(`${folder} has no licence file`);
      return `${folder.replace(/.*node_modules\//, "")}\n\n${readFileSync(join(folder, licence), "utf8")}`;
    })
    .join(`\n${"-".repeat(80)}\n\n`);
}

function writeSchemas(): void {
  for (const [name, shape] of Object.entries({ board: BOARD_SCHEMA, scenario: SCENARIO_SCHEMA })) {
    const schema = z.toJSONSchema(shape, { io: "input", target: "draft-7" });
    // The last two keys are VS Code's extensions to JSON Schema.
    const forEditor = { title: `MPC509 ${name}`, ...schema, allowComments: true, allowTrailingCommas: true };
    writeFileSync(`dist/${name}.schema.json`, JSON.stringify(forEditor, undefined, 2));
  }
}

function buildOnce(): void {
  const bundledFiles = BUILDS.flatMap((options) => Object.keys(buildSync(options).metafile?.inputs ?? {}));
  chmodSync("dist/cli.js", 0o755);
  copyFileSync(QUICKJS_WASM, "dist/quickjs.wasm");
  writeFileSync("dist/THIRD-PARTY-NOTICES.txt", formatNotices([...bundledFiles, QUICKJS_WASM]));
  writeSchemas();
}

/** The problem matcher in .vscode/tasks.json reads the lines that this prints. */
async function watch(): Promise<void> {
  let runningBuilds = 0;
  const reporter: Plugin = {
    name: "reporter",
    setup(build) {
      build.onStart(() => {
        if (runningBuilds++ === 0) console.log("[watch] build started");
      });
      build.onEnd(({ errors }) => {
        for (const { location, text } of errors)
          console.log(location ? `${location.file}:${location.line}:${location.column + 1}: error: ${text}` : text);
        if (--runningBuilds === 0) console.log("[watch] build finished");
      });
    },
  };
  const contexts = await Promise.all(
    BUILDS.map((options) => context({ ...options, logLevel: "silent", plugins: [reporter] })),
  );
  await Promise.all(contexts.map((each) => each.watch()));
}

if (process.argv.includes("--watch")) void watch();
else buildOnce();
