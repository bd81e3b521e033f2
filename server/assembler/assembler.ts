// The built-in assembler and linker, for GNU, Diab and CodeWarrior syntax. Start at `assemble` below, then read
// assemble-unit.ts, the main loop. A source goes through these stages:
// - tokens.ts and syntax.ts parse each line into statements. dialect.ts detects the syntax.
// - preprocessor.ts and cpp/ apply `#` directives and includes, and expander.ts expands `.macro` and `.rept`.
// - encoder.ts and directives/ run each statement against an `AssemblyUnit` (unit.ts), using evaluate.ts and emit.ts.
// - memory-layout.ts places the units' sections, linker.ts applies their fixups, and output/ writes the file.
// The language server runs the same stages up to linking. disassembler.ts stands alone.

import { InputError } from "../common/errors";
import { assembleUnit } from "./assemble-unit";
import { type LinkedImage, Linker } from "./linker";
import { addLineInformation } from "./output/line-information";
import { formatProblem } from "./problems";
import { generateRuntimeSource } from "./runtime";
import { type AssemblerOptions, createSource, readFromDisk, type Source } from "./sources";
import type { AssemblyUnit } from "./unit";

const MAX_ERRORS_SHOWN = 20;

export interface AssemblyResult extends LinkedImage {
  readonly warnings: readonly string[];
  readonly hasInstructions: boolean;
}

function assembleToCompletion(source: Source, options: AssemblerOptions): AssemblyUnit {
  const task = assembleUnit(source, options, readFromDisk, "build");
  for (;;) {
    const { done, value } = task.next();
    if (done) return value;
  }
}

function throwIfErrors(units: readonly AssemblyUnit[]): void {
  const errors = units.flatMap(({ diagnostics }) =>
    diagnostics.problems.filter(({ severity }) => severity === "error").map(formatProblem),
  );
  const overflowNote = errors.length > MAX_ERRORS_SHOWN ? ["and more errors"] : [];
  if (errors.length > 0) throw new InputError([...errors.slice(0, MAX_ERRORS_SHOWN), ...overflowNote].join("\n"));
}

/** Assembles and links. Throws one `InputError` for all errors, with a line of text for each. */
export function assemble(
  sources: readonly Source[],
  options: AssemblerOptions & { readonly origin?: number },
): AssemblyResult {
  const units = sources.map((source) => assembleToCompletion(source, options));
  throwIfErrors(units);
  units.forEach((unit, i) => addLineInformation(unit, sources[i].path));
  // GCC's output may call library routines that no source defines. Those are generated as one more unit.
  const runtime = generateRuntimeSource(new Linker(units).undefinedNames);
  if (runtime !== "")
    units.push(assembleToCompletion(createSource("the built-in routines", runtime), { dialect: "gnu" }));

  let linked: LinkedImage;
  try {
    linked = new Linker(units).link(options.origin);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${sources[0].path}: ${error.message}`) : error;
  }
  throwIfErrors(units);
  const warnings = units.flatMap(({ diagnostics }) => diagnostics.problems.map(formatProblem));
  return { ...linked, warnings, hasInstructions: units.some(({ instructions }) => instructions.length > 0) };
}
