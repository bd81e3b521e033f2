import { InputError } from "../common/errors";
import { assembleUnit } from "./assemble-unit";
import { type LinkedImage, Linker } from "./linker";
import { addLineInformation } from "./output/line-information";
import { formatProblem } from "./problems";
import { generateRuntimeSource } from "./runtime";
import { type AssemblerOptions, readFromDisk, type Source, sourceOf } from "./sources";
import type { AssemblyUnit } from "./unit";

const MAX_SHOWN = 20;

export interface Assembled extends LinkedImage {
  readonly warnings: readonly string[];
  readonly hasInstructions: boolean;
}

function unitOf(source: Source, options: AssemblerOptions): AssemblyUnit {
  const work = assembleUnit(source, options, readFromDisk, "build");
  for (;;) {
    const { done, value } = work.next();
    if (done) return value;
  }
}

function stopAtErrors(units: readonly AssemblyUnit[]): void {
  const errors = units.flatMap(({ diagnostics }) =>
    diagnostics.problems.filter(({ severity }) => severity === "error").map(formatProblem),
  );
  const rest = errors.length > MAX_SHOWN ? ["and more errors"] : [];
  if (errors.length > 0) throw new InputError([...errors.slice(0, MAX_SHOWN), ...rest].join("\n"));
}

/** Assembles and links. Errors come as one `InputError`, a line for each, with its file and line. */
export function assemble(
  sources: readonly Source[],
  options: AssemblerOptions & { readonly origin?: number },
): Assembled {
  const units = sources.map((source) => unitOf(source, options));
  stopAtErrors(units);
  units.forEach((unit, i) => addLineInformation(unit, sources[i].path));
  const runtime = generateRuntimeSource(new Linker(units).undefinedNames);
  if (runtime !== "") units.push(unitOf(sourceOf("the built-in routines", runtime), { dialect: "gnu" }));

  let linked: LinkedImage;
  try {
    linked = new Linker(units).link(options.origin);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${sources[0].path}: ${error.message}`) : error;
  }
  stopAtErrors(units);
  const warnings = units.flatMap(({ diagnostics }) => diagnostics.problems.map(formatProblem));
  return { ...linked, warnings, hasInstructions: units.some(({ instructions }) => instructions.length > 0) };
}
