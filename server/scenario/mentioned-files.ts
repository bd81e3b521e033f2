import { statSync } from "node:fs";
import { dirname } from "node:path";
import { InputError } from "../common/errors";
import { identityOf } from "../common/file-identity";
import { decodeText } from "../common/decode-text";
import { pathFrom, readInput } from "../common/files";

/** A string in quotes, or the operand of an include directive. */
const MENTION = /"([^"\n]+)"|'([^'"\n]+)'|\binc(?:lude|bin)[ \t]*<?([^\s"'<>]+)/gi;

function kindOf(path: string): "file" | "folder" | undefined {
  try {
    const status = statSync(path, { throwIfNoEntry: false });
    return status?.isFile() ? "file" : status?.isDirectory() ? "folder" : undefined;
  } catch {
    return undefined;
  }
}

function mentionsIn(path: string): Set<string> {
  try {
    // Binary content, such as an ELF file or a snapshot's state, has a NUL early on.
    const [text] = decodeText(readInput(path)).split("\0", 1);
    return new Set(Array.from(text.matchAll(MENTION), (match) => match.slice(1).join("")));
  } catch (error) {
    if (error instanceof InputError) return new Set();
    throw error;
  }
}

/**
 * Reads, and so records as inputs, the files that a scenario mentions, and the files that those mention in turn. This is
 * for a scenario that was not launched. It knows no format, because the reason may be that a file does not parse.
 */
export function readMentionedFiles(scenario: string): void {
  const seen = new Set<string>();
  // A folder that the scenario mentions may be an include path.
  const folders = new Set(["."]);
  const pending = kindOf(scenario) === "file" ? [scenario] : [];
  for (const file of pending) {
    const identity = identityOf(file);
    if (seen.has(identity)) continue;
    seen.add(identity);
    const bases = [dirname(file), ...folders];
    for (const name of mentionsIn(file))
      for (const path of bases.map((base) => pathFrom(base, name))) {
        const kind = kindOf(path);
        if (kind === "file") pending.push(path);
        else if (kind === "folder" && file === scenario) folders.add(path);
      }
  }
}
