// Runs the suite in desktop VS Code, which @vscode/test-electron downloads.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { runTests } from "@vscode/test-electron";
import { ROOT } from "../../scripts/paths";
import { scratchFile } from "../support/tools";
import { buildSuite } from "./build-suite";

const workspace = scratchFile("examples");
cpSync(join(ROOT, "examples"), workspace, { recursive: true });
runTests({
  extensionDevelopmentPath: ROOT,
  extensionTestsPath: buildSuite(),
  cachePath: join(ROOT, ".cache", "desktop"),
  launchArgs: [workspace, "--disable-extensions", `--user-data-dir=${scratchFile("profile")}`],
}).catch((error) => {
  console.error(error.message);
  process.exit(1);
});
