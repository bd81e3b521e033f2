import { mkdirSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { createFile } from "../common/atomic-file";
import { fileError } from "../common/errors";
import { exportAssembly, exportC } from "./definitions";

/** Writes a new project's files into a folder. Gives the names of those that were there already, and are left alone. */
export function writeProject(templates: string, language: "assembly" | "c", folder: string): string[] {
  const copies = ["common", language].flatMap((part) =>
    readdirSync(join(templates, part), { recursive: true, encoding: "utf8" })
      .filter((name) => statSync(join(templates, part, name)).isFile())
      .map((name) => [name, readFileSync(join(templates, part, name), "utf8")]),
  );
  const definitions = [["mpc509.inc", exportAssembly()], ...(language === "c" ? [["mpc509.h", exportC()]] : [])];
  return [...copies, ...definitions].flatMap(([name, text]) => {
    const path = join(folder, name);
    try {
      mkdirSync(dirname(path), { recursive: true });
    } catch (error) {
      throw fileError(dirname(path), error);
    }
    return createFile(path, text) ? [] : [name];
  });
}
