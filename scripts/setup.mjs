// Installs the npm dependencies unless they match the lock file already. Plain JavaScript: it runs before anything is
// installed.
import { execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const readLockedPackages = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, "utf8")).packages : {});
const installed = readLockedPackages("node_modules/.package-lock.json");
const isMissing = ([path, { version, optional }]) => path !== "" && !optional && installed[path]?.version !== version;

if (Object.entries(readLockedPackages("package-lock.json")).some(isMissing)) {
  execSync("npm ci --global=false --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error", {
    stdio: "inherit",
  });
}
