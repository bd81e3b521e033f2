// Works out the assembler's options for a source in a workspace. The editor and F5 both ask here, so that they agree.

import { homedir } from "node:os";
import { basename, isAbsolute, resolve, sep } from "node:path";
import type { AssemblerOptions } from "../assembler/sources";
import { DIALECTS } from "../common/constants";
import { resolvePortablePath } from "../common/files";
import { isInside } from "../common/real-paths";
import type { CompileCommands } from "./compile-commands";
import { resolveFlagPath } from "./compiler-flags";

export interface WorkspaceFolder {
  readonly path: string;
  readonly name: string;
}

interface SourceContext {
  readonly folders: readonly WorkspaceFolder[];
  /** The `mpc509.assembly` settings of the source's folder. They are not validated, so invalid values are ignored. */
  readonly settings: unknown;
  readonly compileCommands?: CompileCommands;
  readonly isTrusted: boolean;
}

/** The innermost workspace folder that holds a path, or else the first one. */
export function folderOf<Folder extends WorkspaceFolder>(folders: readonly Folder[], path: string): Folder | undefined {
  const holders = folders.filter((folder) => isAbsolute(path) && isInside(folder.path, path));
  return holders.sort((a, b) => b.path.length - a.path.length).at(0) ?? folders.at(0);
}

/** Expands those of VS Code's variables that do not depend on the editor's state. Any other stays as it is written. */
function expandVariables(text: string, own: string, { folders, isTrusted }: SourceContext): string {
  const values = new Map([
    ["workspaceFolder", own],
    ["workspaceRoot", own],
    ["workspaceFolderBasename", basename(own)],
    ["pathSeparator", sep],
    ["/", sep],
    ...folders.map(({ name, path }) => [`workspaceFolder:${name}`, path] as const),
  ]);
  return text.replace(/\$\{([^}]*)\}/g, (written, name: string) => {
    if (isTrusted && name.startsWith("env:")) return process.env[name.slice("env:".length)] ?? "";
    return isTrusted && name === "userHome" ? homedir() : (values.get(name) ?? written);
  });
}

const macroName = (define: string): string => define.split(/[=(]/)[0];

/** The settings take precedence over compile_commands.json. `isListed` is true if that has an entry for the source. */
export function optionsForSource(source: string, context: SourceContext): AssemblerOptions & { isListed: boolean } {
  const own = folderOf(context.folders, source)?.path;
  const settings = (context.settings ?? {}) as Record<string, unknown>;
  const stringsIn = (list: unknown): string[] =>
    (Array.isArray(list) ? list : [])
      .filter((item) => typeof item === "string")
      .map((item) => expandVariables(item, own ?? resolve("."), context));
  // `resolvePortablePath` looks at the disk, where the path may be outside the workspace.
  const resolvePath = context.isTrusted ? resolvePortablePath : resolveFlagPath;
  const pathsFrom = (base: string): string[] => stringsIn(settings.includePaths).map((path) => resolvePath(base, path));
  const flags = own !== undefined && isAbsolute(source) ? context.compileCommands?.flagsFor(source, own) : undefined;
  const others = context.folders.map(({ path }) => path).filter((path) => path !== own);
  const includePaths = [
    ...pathsFrom(own ?? "."),
    ...(flags?.includePaths ?? []),
    ...others.flatMap(pathsFrom),
    ...(own === undefined ? [] : [own]),
    ...others,
  ];
  const defines = stringsIn(settings.defines).filter((define) => /^[A-Za-z_]\w*([=(]|$)/.test(define));
  const isNotSet = (macro: string): boolean => !defines.some((define) => macroName(define) === macroName(macro));
  return {
    dialect: DIALECTS.find((each) => each === settings.dialect),
    includePaths: [...new Set(includePaths)],
    defines: [...(flags?.defines?.filter(isNotSet) ?? []), ...defines],
    undefines: flags?.undefines?.filter(isNotSet),
    forcedIncludes: flags?.forcedIncludes,
    isListed: flags?.isListed ?? false,
  };
}
