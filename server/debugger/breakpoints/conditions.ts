import { InputError } from "../../common/errors";
import { checkSyntax, evaluate, splitRadix } from "../../inspect/expression/evaluate";
import type { Scope } from "../../inspect/expression/lookup";
import { isTrue } from "../../inspect/expression/operators";
import { safeTextOf } from "../../inspect/values/format";
import { countWhile } from "../../program/binary-search";

/** When a breakpoint that is reached stops the chip. */
export interface Conditions {
  readonly condition?: string;
  /** Counts the times that `condition` held. */
  readonly hitCondition?: string;
  /** Printed in place of a stop, with expressions in braces. */
  readonly logMessage?: string;
}

/** The positions in the run at which a breakpoint was hit, so that a hit keeps its number when it is replayed. */
export class HitCounter {
  private readonly positions: number[] = [];

  /** From 1, or 0 if it has not been counted. */
  numberOf(position: number): number {
    const count = this.countTo(position);
    return this.positions[count - 1] === position ? count : 0;
  }

  /** Says whether it was new. */
  add(position: number): boolean {
    if (this.numberOf(position) > 0) return false;
    this.positions.splice(this.countTo(position), 0, position);
    return true;
  }

  forgetAfter(position: number): void {
    this.positions.length = this.countTo(position);
  }

  private countTo(position: number): number {
    return countWhile(this.positions, (each) => each <= position);
  }
}

function countPasses(hitCondition: string, hits: number): boolean {
  const [, operator = "==", digits] = (/^\s*(==?|[<>]=?|%)?\s*(\d+)\s*$/.exec(hitCondition) ?? []) as (
    string | undefined
  )[];
  if (digits === undefined) throw new InputError("A hit count is a number, alone or after ==, >, >=, <, <= or %.");
  const count = Number(digits);
  if (operator === "%") return hits % count === 0;
  return operator.includes(hits === count ? "=" : hits < count ? "<" : ">");
}

export function checkConditions({ condition, hitCondition }: Conditions, scope: Scope): void {
  if (hitCondition?.trim()) countPasses(hitCondition, 0);
  if (condition?.trim()) checkSyntax(scope, condition);
}

function logText(message: string, scope: Scope): string {
  return message.replace(/\{([^{}]*)\}/g, (_all, text: string) => {
    const { expression, radix } = splitRadix(text);
    try {
      return safeTextOf(scope.target, evaluate(scope, expression), radix);
    } catch (error) {
      if (error instanceof InputError) return `<${error.message}>`;
      throw error;
    }
  });
}

/** Counts a hit unless it is met going backward, and says whether to stop. A condition that cannot be worked out stops, and says why. */
export function judge(
  { condition, hitCondition, logMessage }: Conditions,
  { tally, position, isBackward }: { tally: HitCounter; position: number; isBackward: boolean },
  scope: () => Scope,
  log: (text: string) => void,
): boolean {
  try {
    if (condition?.trim() && !isTrue(evaluate(scope(), condition))) return false;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    log(`The breakpoint's condition, ${condition}, cannot be worked out: ${error.message}\n`);
    return true;
  }
  if (!hitCondition?.trim() && !logMessage) return true;
  const isNew = !isBackward && tally.add(position);
  const number = tally.numberOf(position);
  if (hitCondition?.trim() && !(number > 0 && countPasses(hitCondition, number))) return false;
  if (logMessage && isNew) log(`${logText(logMessage, scope())}\n`);
  return !logMessage;
}
