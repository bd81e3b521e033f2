// Conditional breakpoints, hit counts and logpoints.
import { InputError } from "../../common/errors";
import { checkSyntax, evaluate, splitRadix } from "../../inspect/expression/evaluate";
import type { EvaluationContext } from "../../inspect/expression/lookup";
import { isTrue } from "../../inspect/expression/operators";
import { formatValueOrError } from "../../inspect/values/format";
import { partitionPoint } from "../../program/binary-search";

/** The options that decide whether a breakpoint stops the chip when it is reached. The names are DAP's. */
export interface Conditions {
  /** An expression that must be true. */
  readonly condition?: string;
  /** A test of the hit count, such as `5`, `>= 5` or `% 5`. Only hits at which `condition` was true are counted. */
  readonly hitCondition?: string;
  /** Makes this a logpoint, which prints the message and does not stop. Expressions in braces are evaluated. */
  readonly logMessage?: string;
}

/** A breakpoint's hit count. It stores the `Moment.position` of each hit, so that a replayed hit keeps its number. */
export class HitCounter {
  /** In ascending order. */
  private readonly positions: number[] = [];

  /** The number of the hit at `position`, counted from 1, or 0 if none is recorded there. */
  hitNumberAt(position: number): number {
    const count = this.countUpTo(position);
    return this.positions[count - 1] === position ? count : 0;
  }

  /** Records a hit. Returns false if it was already recorded. */
  add(position: number): boolean {
    if (this.hitNumberAt(position) > 0) return false;
    this.positions.splice(this.countUpTo(position), 0, position);
    return true;
  }

  dropAfter(position: number): void {
    this.positions.length = this.countUpTo(position);
  }

  private countUpTo(position: number): number {
    return partitionPoint(this.positions, (each) => each <= position);
  }
}

function meetsHitCondition(hitCondition: string, hitNumber: number): boolean {
  const match = /^\s*(==?|[<>]=?|%)?\s*(\d+)\s*$/.exec(hitCondition);
  if (!match) throw new InputError("A hit count is a number, alone or after ==, >, >=, <, <= or %.");
  const operator = match.at(1) ?? "==";
  const operand = Number(match[2]);
  if (operator === "%") return hitNumber % operand === 0;
  if (hitNumber === operand) return operator.includes("=");
  return operator.includes(hitNumber < operand ? "<" : ">");
}

/** Throws an `InputError` if the condition or the hit condition has a syntax error. */
export function validateConditions({ condition, hitCondition }: Conditions, scope: EvaluationContext): void {
  if (hitCondition?.trim()) meetsHitCondition(hitCondition, 0);
  if (condition?.trim()) checkSyntax(scope, condition);
}

function formatLogMessage(message: string, scope: EvaluationContext): string {
  return message.replace(/\{([^{}]*)\}/g, (_all, text: string) => {
    const { expression, radix } = splitRadix(text);
    try {
      return formatValueOrError(scope.target, evaluate(scope, expression), radix);
    } catch (error) {
      if (error instanceof InputError) return `<${error.message}>`;
      throw error;
    }
  });
}

/**
 * Evaluates a breakpoint's condition, counts the hit and prints a logpoint's message. Returns whether to stop.
 *
 * A condition that cannot be evaluated stops the chip, and the reason is logged. A hit that is replayed, or is found in
 * reverse execution, is neither counted nor printed.
 */
export function processHit(
  { condition, hitCondition, logMessage }: Conditions,
  { counter, position, isReverse }: { counter: HitCounter; position: number; isReverse: boolean },
  getScope: () => EvaluationContext,
  log: (text: string) => void,
): boolean {
  try {
    if (condition?.trim() && !isTrue(evaluate(getScope(), condition))) return false;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    log(`The breakpoint's condition, ${condition}, cannot be evaluated: ${error.message}\n`);
    return true;
  }
  if (!hitCondition?.trim() && !logMessage) return true;
  const isNewHit = !isReverse && counter.add(position);
  const hitNumber = counter.hitNumberAt(position);
  if (hitCondition?.trim() && !(hitNumber > 0 && meetsHitCondition(hitCondition, hitNumber))) return false;
  if (logMessage && isNewHit) log(`${formatLogMessage(logMessage, getScope())}\n`);
  return !logMessage;
}
