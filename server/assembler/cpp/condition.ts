import type { ConditionResult } from "../conditions";
import { fail } from "../problems";
import type { AssemblyUnit } from "../unit";
import { Expansion } from "./expansion";
import { evaluateIfExpression } from "./if-expression";
import { isName, joinPieces, type Piece } from "./pieces";

const INCLUDE_TESTS = ["__has_include", "__has_include_next"];

/** Evaluates the expression of an `#if` or `#elif`. */
export function evaluateCondition({ preprocessor, uncertainty }: AssemblyUnit, text: string): ConditionResult {
  const { defines, undefinedNames } = preprocessor;
  const isDefined = (name: string): boolean => defines.table.has(name) || INCLUDE_TESTS.includes(name);
  let uncertain = false;
  const noteUse = (name: string): void => {
    const buildMayDefine = !isDefined(name) && !undefinedNames.has(name) && name !== "__cplusplus";
    uncertain ||= buildMayDefine || uncertainty.names.has(name);
  };
  const next = new Expansion(defines, noteUse, true).scan(text);

  function readDefined(): boolean {
    const first = next(false)?.text;
    const name = (first === "(" ? next(false)?.text : first) ?? "";
    if (!isName(name) || (first === "(" && next(false)?.text !== ")")) fail("this needs the name of a macro");
    noteUse(name);
    return isDefined(name);
  }

  function readIncludeTest(operator: string): boolean {
    const usage = `${operator} needs a "file" in parentheses`;
    if (next(true)?.text !== "(") fail(usage);
    const operand: Piece[] = [];
    for (let piece; (piece = next(operand.length === 0) ?? fail(usage)).text !== ")";) operand.push(piece);
    const isFound = preprocessor.hasHeader(joinPieces(operand).trim(), operator.endsWith("next"));
    // The real build may have more include paths.
    uncertain ||= !isFound;
    return isFound;
  }

  const pieces: string[] = [];
  for (let piece; (piece = next(true));) {
    if (piece.text === "defined") pieces.push(readDefined() ? "1" : "0");
    else if (INCLUDE_TESTS.includes(piece.text)) pieces.push(readIncludeTest(piece.text) ? "1" : "0");
    else if (piece.text === ">" && pieces.at(-1) === "<") pieces[pieces.length - 1] = "!=";
    else pieces.push(piece.text);
  }
  pieces.filter(isName).forEach(noteUse);
  // A call that was not expanded may be of a function-like macro that only the real build defines.
  const hasUnknownCall = pieces.some((piece, i) => isName(piece) && pieces.at(i + 1) === "(");
  if (uncertainty.forEditor && hasUnknownCall) return { isTrue: false, uncertain: true };
  return { isTrue: evaluateIfExpression(pieces), uncertain };
}
