import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { CLI, scratchFile } from "./tools";

/** Creates a temporary folder with these files, in which `mpc509` can be run. A plain object is written as JSON. */
export function folderWith(files) {
  const cwd = scratchFile("folder");
  const path = (name) => join(cwd, name);
  mkdirSync(cwd);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content.constructor === Object ? JSON.stringify(content) : content);
  }
  const options = { cwd, encoding: "utf8", timeout: 100_000 };
  return {
    cwd,
    path,
    read: (name) => readFileSync(path(name), "utf8"),
    names: () => readdirSync(cwd).sort(),
    mpc509: (line, stdio?) => spawnSync(process.execPath, [CLI, ...line.split(" ")], { ...options, stdio }),
    /** Runs a shell script in the folder. In the script, "$@" is the `mpc509` command. */
    shell: (script) => spawnSync("sh", ["-c", script, "sh", process.execPath, CLI], options),
  };
}
