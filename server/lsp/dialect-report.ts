// Tells the editor which dialect a source is read in, for its status bar.

import { weighDialect } from "../assembler/dialect";
import { findRivals } from "../assembler/dialect-doubts";
import type { Dialect, Source } from "../assembler/sources";
import type { AssemblyUnit } from "../assembler/unit";

/** Its parameters are `{ textDocument: { uri } }`. */
export const DIALECT_REQUEST = "mpc509/dialect";

export interface DialectReport {
  readonly dialect: Dialect;
  /** True if the setting gave the dialect, and false if it was detected. */
  readonly isSet: boolean;
  /** What speaks for a detected dialect, such as "line 3 has a ; comment". */
  readonly reason?: string;
  /** The other dialects that the source could be in. */
  readonly rivals: readonly Dialect[];
}

/** Reports the dialect that the assembler used, so that the status bar cannot disagree with a build. */
export function describeDialect(source: Source, unit: AssemblyUnit): DialectReport {
  const { dialect: setting = "auto" } = unit.options;
  if (setting !== "auto") return { dialect: setting, isSet: true, rivals: [] };
  const own = weighDialect(source);
  const dialect = unit.preprocessor.files.get(source.path)?.dialect ?? own.dialect;
  const ownReason = own.clue && `line ${own.clue.line + 1} has ${own.clue.what}`;
  const reason = dialect === own.dialect ? ownReason : "the file that includes it is in this dialect";
  return { dialect, isSet: false, reason, rivals: findRivals(unit, source.path) };
}
