import { statSync } from "node:fs";
import { dirname } from "node:path";
import { decodeText } from "../common/decode-text";
import { InputError } from "../common/errors";
import { identityOfPath } from "../common/file-identity";
import { readInput, resolvePortablePath } from "../common/files";

/** Anything that may be a path: a quoted string, or the operand of an `include` or `incbin` directive. */
const POSSIBLE_PATH = /"([^"\n]+)"|'([^'"\n]+)'|\binc(?:lude|bin)[ \t]*<?([^\s"'<>]+)/gi;

function pathKind(path: string): "file" | "folder" | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isFile()) return "file";
    return stats?.isDirectory() ? "folder" : undefined;
  } catch {
    // Most quoted strings are not paths, and some are not even valid as one.
    return undefined;
  }
}

function findPossiblePaths(path: string): Set<string> {
  try {
    // Stop at the first NUL, which comes early in binary content such as an ELF file or a snapshot's state.
    const [text] = decodeText(readInput(path)).split("\0", 1);
    // Only one of the three groups matches.
    return new Set(Array.from(text.matchAll(POSSIBLE_PATH), (match) => match.slice(1).join("")));
  } catch (error) {
    if (error instanceof InputError) return new Set();
    throw error;
  }
}

/**
 * Keeps `--junit` and `--coverage` from overwriting the files of a scenario that was not launched, because it is in
 * another shard or has an error. Reading a file records it as an input, which no output may replace. So this reads each
 * file that the scenario mentions, and each that those mention in turn. It scans for paths instead of parsing, since
 * the error may be that a file does not parse.
 */
export function readMentionedFiles(scenarioPath: string): void {
  const seen = new Set<string>();
  // A folder that the scenario mentions may be an include path.
  const searchFolders = new Set(["."]);
  const pending = pathKind(scenarioPath) === "file" ? [scenarioPath] : [];
  // The loop also visits the files that it appends.
  for (const file of pending) {
    const identity = identityOfPath(file);
    if (seen.has(identity)) continue;
    seen.add(identity);
    const bases = [dirname(file), ...searchFolders];
    for (const name of findPossiblePaths(file))
      for (const path of bases.map((base) => resolvePortablePath(base, name))) {
        const kind = pathKind(path);
        if (kind === "file") pending.push(path);
        else if (kind === "folder" && file === scenarioPath) searchFolders.add(path);
      }
  }
}
