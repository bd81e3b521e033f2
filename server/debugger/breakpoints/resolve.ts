// Resolves code breakpoints to locations. Each function returns at least one location, or throws an `InputError` that
// tells the user why there is none.
import { win32 } from "node:path";
import { InputError } from "../../common/errors";
import { didYouMean } from "../../common/suggest";
import { evaluate } from "../../inspect/expression/evaluate";
import { findValue } from "../../inspect/expression/lookup";
import { readScalar, type Value } from "../../inspect/values/value";
import { canonicalPath } from "../../launch/source-paths";
import { readSourceText } from "../../launch/stale-sources";
import type { Target } from "../../launch/target";
import { parsePagePath } from "../../listing/pages";
import type { BreakpointLocation } from "../../program/debug-info";
import { declarationLine, entryPcOf, sourceFunctionOf } from "../../program/dwarf/scopes";
import { describeListingDoubt, resolveListingLine } from "./listing-lines";
import { warnOfMergedCopies } from "./merged-copies";
import { choosePasses, mayMissPasses } from "./passes";

const COMMENT_OR_LITERAL = /\/\*[^]*?\*\/|\/\/.*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'/g;

const DROPPED_CODE_MESSAGES = {
  discarded: "The linker has discarded this line's code, because nothing uses it.",
  overlaid: "This line's code is in an overlay, but the debug information does not tell which.",
};

/** True if no statement or block starts or ends from line `first` up to line `end`, as in a comment on a function. */
function isPreamble(file: string, first: number, end: number): boolean {
  const code = readSourceText(file)?.replace(COMMENT_OR_LITERAL, (text) => text.replace(/[^\n]/g, ""));
  return (
    code !== undefined &&
    !/[;{}]/.test(
      code
        .split("\n")
        .slice(first - 1, end - 1)
        .join(""),
    )
  );
}

/** Throws if a breakpoint on `line`, which has no code, would move to a location in another function. */
function checkMove({ info, overlays }: Target, line: number, { address, source, overlay }: BreakpointLocation): void {
  if (!source || source.line === line) return;
  const dropped = info.lines.findDroppedCode({ file: source.file, line });
  overlays.assuming(overlay, () => {
    const outer = info.functionAt(address);
    const owner = outer && (sourceFunctionOf(outer, source) ?? outer);
    const start = owner && (declarationLine(owner) ?? info.lines.rowAt(entryPcOf(owner) ?? address));
    const isAbove = start?.file === source.file && line < start.line;
    // A function's first line resolves to the line after its prologue, and may also have a copy that was discarded.
    const hasLiveCode = (): boolean => info.lines.rowsFromLine(source.file, line).at(0)?.line === line;
    if (dropped && (isAbove || !owner) && !hasLiveCode()) throw new InputError(DROPPED_CODE_MESSAGES[dropped]);
    if (!isAbove || isPreamble(source.file, line, start.line)) return;
    throw new InputError(
      "This line has no code: it is outside any function, or the compiler has left it out. " +
        `The next code is in ${owner?.qualifiedName ?? "another function"}.`,
    );
  });
}

export function resolveLine(target: Target, path: string, line: number): BreakpointLocation[] {
  const listed = resolveListingLine(target, path, line);
  if (listed) return listed;
  const { info } = target;
  const { files } = info.lines;
  const name = win32.basename(path).toLowerCase();
  const sameName = [...files].filter((file) => win32.basename(file).toLowerCase() === name);
  const sameFile = sameName.filter((file) => canonicalPath(file) === canonicalPath(path));
  if (files.size === 0) throw new InputError("The program has no line information. Build it with -g.");
  if (sameName.length === 0) throw new InputError("The program has no code from this file.");
  if (sameFile.length === 0)
    throw new InputError(
      `The program was built from ${sameName[0]}. If that is this file, add sourceMap to launch.json.`,
    );
  for (const file of sameFile) target.staleSources.check(file);
  // Units may know the file by different paths. Only those with the nearest line count.
  const nextLines = sameFile.map((file) => info.lines.rowsFromLine(file, line).at(0)?.line ?? Infinity);
  const locations = sameFile
    .filter((_, i) => nextLines[i] === Math.min(...nextLines))
    .flatMap((file) => info.locationsForLine(file, line, (outer, rows) => choosePasses(target, outer, rows)));
  if (locations.length === 0) {
    const dropped = sameFile.map((file) => info.lines.findDroppedCode({ file, line })).find(Boolean);
    throw new InputError(dropped ? DROPPED_CODE_MESSAGES[dropped] : "There is no code at or after this line.");
  }
  checkMove(target, line, locations[0]);
  return locations;
}

/** Why a breakpoint on `requestedLine`, which has resolved to `locations`, may not stop as the user expects. */
export function describeDoubts(
  target: Target,
  requestedLine: number,
  locations: readonly BreakpointLocation[],
): string | undefined {
  const { file = "", line } = locations[0].source ?? {};
  if (parsePagePath(file) && !target.info.lines.files.has(file))
    return describeListingDoubt(target, locations[0].address);
  const sentences = [
    line !== requestedLine && `Line ${requestedLine} has no code to stop at; moved to line ${line}.`,
    target.staleSources.check(file),
    mayMissPasses(target, locations) &&
      "If this line was unrolled, some passes will not stop: the compiler has not marked them.",
    warnOfMergedCopies(target, locations),
  ];
  return sentences.filter(Boolean).join(" ") || undefined;
}

export function resolveAddress(address: number | undefined): BreakpointLocation[] {
  if (address === undefined || address % 4 !== 0)
    throw new InputError("An instruction's address is a 32-bit multiple of 4.");
  return [{ address }];
}

/** `text` is a function, a label, or an expression for an address, which may start with `*` as in GDB. */
export function resolveFunction(target: Target, text: string): BreakpointLocation[] {
  // A parameter list, as in `Timer::read(int) const`, is ignored.
  const name = text.trim().replace(/(?<=\w)\s*\(.*\)( const)?$/, "");
  const locations = target.info.locationsForFunction(name);
  if (locations.length > 0) return locations;
  if (/^[a-z_][\w:]*$/i.test(name) && !findValue({ target }, name)) {
    const names = target.symbols.byAddress.map((symbol) => symbol.name);
    throw new InputError(`no symbol is named ${name}${didYouMean(name, names)}`);
  }
  // A function `bar` that the program lacks must not be taken for the register BAR.
  const scope = { target, needsRegisterPrefix: !name.startsWith("*") };
  const address = target.symbols.findByName(name)?.address ?? toAddress(evaluate(scope, name.replace(/^\*/, "")));
  const overlay = target.overlays.all.find(({ symbols }) => symbols.findByName(name)?.address === address);
  const source = target.overlays.assuming(overlay, () => target.info.lines.rowAt(address));
  return resolveAddress(address).map((location) => ({ ...location, overlay, source }));
}

const toAddress = (value: Value): number => Number(readScalar(value).value) >>> 0;
