// The costly analyses of a program, each made once: a trial run on a guessed board, and the map of its code.
import { inferBoard, type InferredBoard } from "../board/auto/infer-board";
import { InputError } from "../common/errors";
import type { Program } from "../program/program";
import type { CodeMap } from "./code/code-map";
import { mapCode } from "./code/map-code";

const trials = new WeakMap<Program, InferredBoard | InputError>();
const codeMaps = new WeakMap<Program, { readonly map: CodeMap; readonly key: string }>();

/** The board that trial runs suggest, or the reason that there is none. */
export function trialOf(program: Program): InferredBoard | InputError {
  let result = trials.get(program);
  if (!result) {
    try {
      result = inferBoard(program);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      result = error;
    }
    trials.set(program, result);
  }
  return result;
}

/** Lets `codeMapOf` use a trial that was run on the program together with other images. */
export function rememberTrial(program: Program, trial: InferredBoard): void {
  trials.set(program, trial);
}

/** Maps a program's code, helped by its symbols and a trial run. Without `runsTrial`, only an earlier trial is used. */
export function codeMapOf(program: Program, { runsTrial = true } = {}): CodeMap {
  const result = runsTrial ? trialOf(program) : trials.get(program);
  const trial = result instanceof InputError ? undefined : result?.trial;
  const key = trial ? "run" : "static";
  const cached = codeMaps.get(program);
  if (cached?.key === key) return cached.map;

  // An ELF file's strings and tables are outside its code, and code that is copied to RAM is read at its run address.
  const segments =
    program.elf?.contents().map(({ runAddress, bytes }) => ({ address: runAddress, bytes })) ?? program.segments;
  const inImage = (address: number): number => {
    const copy = program.elf ? undefined : trial?.copies.find(({ to, size }) => address >= to && address < to + size);
    return copy ? address - copy.to + copy.from : address;
  };
  const named = program.symbols.byAddress.filter(({ isFunction }) => isFunction).map(({ address }) => address);
  // A run that ends in a fault may have stopped before start-up code set the small-data pointers, or gone astray.
  const sound = trial?.fault === undefined ? trial : undefined;
  const map = mapCode(segments, {
    entry: program.entry,
    functions: [...named, ...(sound?.called.map(inImage) ?? [])],
    executed: sound?.executed.map(inImage),
    r2: sound?.r2,
    r13: sound?.r13,
  });
  codeMaps.set(program, { map, key });
  return map;
}
