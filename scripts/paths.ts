// Where the scripts and the tests find the project's files and outside programs.
import { existsSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { name, version } from "../package.json";

export const ROOT = resolve(__dirname, "..");
export const VSIX = join(ROOT, `${name}-${version}.vsix`);

export function findOnPath(command: string): string | undefined {
  return (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, command))
    .find(existsSync);
}
