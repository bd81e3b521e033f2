// Converts LCOV to VS Code's test coverage API.
import * as vscode from "vscode";
import { type FileCounts, parseComments, parseLcov } from "../server/analysis/lcov";
import { parsePagePath } from "../server/listing/pages";
import { pageUri } from "./listing-files";

/** The counts of each line, kept until VS Code asks for them through `loadDetailedCoverage`. */
const detailsByFile = new WeakMap<vscode.FileCoverage, vscode.FileCoverageDetail[]>();

function toCoverageDetails({ lines, functions, branches }: FileCounts): vscode.FileCoverageDetail[] {
  const startOf = (line: number): vscode.Position => new vscode.Position(Math.max(line - 1, 0), 0);
  const branchesOn = (line: number): vscode.BranchCoverage[] =>
    (branches.get(line) ?? []).map(
      (count, i) => new vscode.BranchCoverage(count, undefined, i % 2 ? "falls through" : "branches"),
    );
  return [
    ...[...lines].map(([line, count]) => new vscode.StatementCoverage(count, startOf(line), branchesOn(line))),
    ...[...functions].map(([name, { line, count }]) => new vscode.DeclarationCoverage(name, count, startOf(line))),
  ];
}

/** The name of the test run that shows a debug session's coverage. A report has a comment only if it is partial. */
export const debugRunName = (lcov: string): string =>
  parseComments(lcov).length > 0 ? "Debug run (partial)" : "Debug run";

function uriOf(path: string): vscode.Uri {
  const listed = parsePagePath(path);
  return listed ? pageUri(listed.program, listed.page) : vscode.Uri.file(path);
}

export function addCoverage(run: vscode.TestRun, lcov: string): void {
  for (const comment of parseComments(lcov)) run.appendOutput(`The coverage is ${comment}\r\n`);
  for (const [path, counts] of parseLcov(lcov)) {
    const details = toCoverageDetails(counts);
    const file = vscode.FileCoverage.fromDetails(uriOf(path), details);
    detailsByFile.set(file, details);
    run.addCoverage(file);
  }
}

export const loadDetailedCoverage: vscode.TestRunProfile["loadDetailedCoverage"] = (_run, file) =>
  Promise.resolve(detailsByFile.get(file) ?? []);
