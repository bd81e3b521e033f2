// Converts the assembler's problems to the protocol's diagnostics and quick fixes.

import { type CodeAction, type Diagnostic, DiagnosticSeverity, type Range } from "vscode-languageserver-types";
import type { Problem } from "../assembler/problems";
import type { AssemblyUnit } from "../assembler/unit";
import { rangeOf } from "./file-index";
import { findTypos } from "./typos";

const SEVERITIES = {
  error: DiagnosticSeverity.Error,
  warning: DiagnosticSeverity.Warning,
  note: DiagnosticSeverity.Information,
};

const problemsIn = (unit: AssemblyUnit, path: string): Problem[] => [
  ...unit.diagnostics.problems.filter(({ file }) => file === path),
  ...findTypos(unit, path),
];

function toDiagnostic(unit: AssemblyUnit, { file, line, span, severity, message }: Problem): Diagnostic {
  const text = unit.preprocessor.files.get(file)?.source.lines[line] ?? "";
  const wholeLine = { start: text.length - text.trimStart().length, end: text.trimEnd().length };
  return { range: rangeOf(line, span ?? wholeLine), severity: SEVERITIES[severity], message, source: "mpc509" };
}

/**
 * Returns the problems in the file at `path` itself. A problem in an included file is shown when that file is opened.
 */
export function diagnostics(unit: AssemblyUnit, path: string): Diagnostic[] {
  return problemsIn(unit, path).map((problem) => toDiagnostic(unit, problem));
}

export function quickFixes(unit: AssemblyUnit, path: string, uri: string, { start, end }: Range): CodeAction[] {
  return problemsIn(unit, path).flatMap((problem) => {
    const { line, fix } = problem;
    if (!fix || line < start.line || line > end.line) return [];
    const edit = { changes: { [uri]: [{ range: rangeOf(line, fix), newText: fix.text }] } };
    return [
      { title: fix.title, kind: "quickfix", isPreferred: true, diagnostics: [toDiagnostic(unit, problem)], edit },
    ];
  });
}
