// The import rules that docs/architecture.md describes. `npm run check` enforces them.

const EMULATOR_LAYERS = "util spec core board sram siu pcu rcpu engine debug-port".split(" ");
const SERVER_LAYERS =
  "common assembler program script board dump listing export launch history inspect tasks analysis scenario views debugger jtag gdb dap lsp cli".split(
    " ",
  );

const forbid = (name, from, to) => ({ name, severity: "error", from, to });

/** Within `root`, a folder may import only from itself and from the folders listed before it. */
const layers = (root, folders) => [
  ...folders.map((folder, i) =>
    forbid(
      `${root}-${folder}-layer`,
      { path: `^${root}/${folder}/` },
      { path: `^${root}/`, pathNot: `^${root}/(${folders.slice(0, i + 1).join("|")})/` },
    ),
  ),
  forbid(`${root}-folder-is-a-layer`, {}, { path: `^${root}/(?!(${folders.join("|")})/)[^/]+/` }),
];

export default {
  forbidden: [
    forbid("emulator-is-pure", { path: "^emulator" }, { pathNot: "^emulator" }),
    forbid("spec-is-data", { path: "^emulator/spec" }, { pathNot: "^emulator/(spec|util)" }),
    forbid("server-knows-no-editor", { path: "^server" }, { path: "^(extension|vscode$)|@types/vscode" }),
    forbid(
      "debugger-knows-no-protocol",
      { path: "^server/", pathNot: "^server/(dap|lsp)/" },
      { path: "@vscode|vscode-language" },
    ),
    ...layers("emulator", EMULATOR_LAYERS),
    ...layers("server", SERVER_LAYERS),
    forbid("no-runtime-cycle", {}, { circular: true, viaOnly: { dependencyTypesNot: ["type-only"] } }),
    forbid("jit-is-private", { pathNot: "^emulator/engine/" }, { path: "^emulator/engine/jit/" }),
  ],
  options: {
    tsPreCompilationDeps: true,
    doNotFollow: { path: "node_modules" },
    tsConfig: { fileName: "tsconfig.json" },
  },
};
