// `npm start`: opens examples/ in VS Code with the extension loaded. Uses the desktop editor if `code` is on PATH, and
// otherwise serves one to a browser.
import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { startCodeServer, workbenchUrl } from "./code-server";
import { ROOT } from "./paths";

const EXAMPLES = join(ROOT, "examples");

/** Runs VS Code's `code` command, and returns whether it succeeded. */
function runCode(...args: string[]): boolean {
  // On Windows `code` is a batch file, which only a shell can start.
  const result =
    process.platform === "win32"
      ? spawnSync(`code ${args.map((arg) => `"${arg}"`).join(" ")}`, { shell: true })
      : spawnSync("code", args);
  return result.status === 0;
}

async function start(): Promise<void> {
  if (
    runCode("--version") &&
    runCode("--new-window", `--extensionDevelopmentPath=${ROOT}`, EXAMPLES, join(EXAMPLES, "blink", "main.c"))
  ) {
    console.log("VS Code is opening the example. Press F5 there.");
    return;
  }
  const password = randomBytes(12).toString("hex");
  const { url } = await startCodeServer({ profile: join(ROOT, ".cache", "profile"), installVsix: true, password });
  console.log(`\nOpen      ${workbenchUrl(url, EXAMPLES)}\nPassword  ${password}\n`);
  console.log("Give the editor a few seconds to load, then press F5. Ctrl+C here ends it.");
}

start().catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exit(1);
});
