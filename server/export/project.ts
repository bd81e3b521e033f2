import { mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { createFile } from "../common/atomic-file";
import { fileError } from "../common/errors";
import { exportAssembly, exportC } from "./definitions";

interface ProjectFile {
  /** Relative to the project's folder. */
  readonly name: string;
  readonly text: string;
}

function readTemplate(folder: string): ProjectFile[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => statSync(join(folder, name)).isFile())
    .map((name) => ({ name, text: readFileSync(join(folder, name), "utf8") }));
}

/**
 * Writes a new project: the common template, the language's template, and the register definitions. It overwrites
 * nothing, and returns the names of the files that it skipped because they already exist.
 */
export function writeProject(templatesFolder: string, language: "assembly" | "c", projectFolder: string): string[] {
  const files = [
    ...readTemplate(join(templatesFolder, "common")),
    ...readTemplate(join(templatesFolder, language)),
    // A C project needs this too, for its start-up code.
    { name: "mpc509.inc", text: exportAssembly() },
    ...(language === "c" ? [{ name: "mpc509.h", text: exportC() }] : []),
  ];
  const skipped: string[] = [];
  for (const { name, text } of files) {
    const path = join(projectFolder, name);
    try {
      mkdirSync(dirname(path), { recursive: true });
    } catch (error) {
      throw fileError(dirname(path), error);
    }
    if (!createFile(path, text)) skipped.push(name);
  }
  return skipped;
}
