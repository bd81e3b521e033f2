import { InputError } from "../../common/errors";
import { parseWord } from "../../common/parse-word";
import { evaluate } from "../../inspect/expression/evaluate";
import type { Scope } from "../../inspect/expression/lookup";
import { dereference } from "../../inspect/expression/operators";
import type { Value } from "../../inspect/values/value";
import { HitCounter } from "../breakpoints/conditions";
import { isPlainNumber, type Watch, watchId, watchOn } from "../breakpoints/resolve";
import type { Outcome, ThreadPlan } from "../run-control";
import type { Rewinder } from "./rewinder";

function watchFor(datum: Value, scope: Scope): Watch | undefined {
  try {
    return watchOn(datum, scope);
  } catch (error) {
    if (error instanceof InputError && datum.storage.write) return undefined;
    throw error;
  }
}

/** Goes to the instruction that last wrote something, or for a CPU register, that last changed it. */
export function lastWrite(rewinder: Rewinder, scope: Scope, name: string): ThreadPlan {
  const given = evaluate(scope, name);
  const datum = isPlainNumber(given) || parseWord(name) !== undefined ? dereference(scope.target, given) : given;
  const watch = watchFor(datum, scope);
  const look = (): string => datum.storage.read(0, datum.type.size).join();
  if (!watch) look();
  const origin = rewinder.history.now;
  const said = (note: string): Outcome => ({ kind: "step", note });

  return (function* () {
    const wish = watch && ({ kind: "data", id: watchId(watch), access: "write" } as const);
    const access =
      wish &&
      (yield* rewinder.search(origin, { only: [{ id: 0, wish, watch, tally: new HitCounter(), stopovers: [] }] }));
    const at = wish
      ? access && (yield* rewinder.lastInstruction(access.at))
      : yield* rewinder.lastInstruction(origin, look);
    yield* rewinder.seek(at ?? origin);
    return said(at ? `This instruction is the last to write ${name}` : `No instruction in the history writes ${name}`);
  })();
}
