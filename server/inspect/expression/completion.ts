// Completes the name that the user is typing at the end of an expression.
import { REGISTERS } from "../../../emulator/spec/registers";
import { ignoreInputError } from "../../common/errors";
import { nameIndexOf } from "../../program/dwarf/names";
import { devicePrefixes, namesBelow } from "../values/devices";
import { memberNames } from "../values/value";
import { REGISTER_GROUPS } from "../values/variable-lists";
import { evaluate } from "./evaluate";
import { type EvaluationContext, findThisObject, localNames } from "./lookup";
import { macroNames } from "./macros";
import { dereference } from "./operators";

const MAX_COMPLETIONS = 500;
/** Bounds the search for the word being typed, which takes quadratic time. */
const MAX_WORD_LENGTH = 200;
/** The word being typed. The name of a device has an opening quote if it is not one word. */
const TYPED_WORD = /(?:\$'[^']*|\$?[\w:]*)$/;
/** A `$` and a path at the end of a text, before a last dot. */
const PATH_BEFORE_DOT = /\$((?:[\w.]|'(?:[^'\\]|\\.)*')+)\.$/;

const REGISTER_NAMES = [
  ...Object.values(REGISTER_GROUPS).flat(),
  "sp",
  ...Array.from({ length: 8 }, (_, n) => `cr${n}`),
  ...REGISTERS.map(({ name }) => name),
];

/** What may follow `operand.` or `operand->`: the members of a record, or the fields of a register. */
function memberCandidates(context: EvaluationContext, operand: string): string[] {
  const { target } = context;
  const names = ignoreInputError(() => {
    const value = evaluate({ ...context, mayAssign: false }, operand);
    if (value.register) return value.field ? [] : Object.keys(value.register.fields);
    return memberNames(target, value.type.kind === "record" ? value : dereference(target, value));
  });
  return names ?? [];
}

/** Nearest first: locals, the members of `this`, the frame's unit and macros, all symbols, and registers. */
function identifierCandidates(context: EvaluationContext, typed: string): string[] {
  const { target, frame } = context;
  const thisObject = findThisObject(context);
  const unit = frame?.scopes.at(0)?.ultimateOrigin.unit;
  return [
    ...localNames(context),
    ...(thisObject ? memberNames(target, thisObject) : []),
    ...(unit ? nameIndexOf(unit).keys() : []),
    ...macroNames(context, typed),
    ...target.symbols.byAddress.map(({ name }) => name),
    ...REGISTER_NAMES,
  ].filter((name) => /^[\w:]+$/.test(name));
}

/** The postfix expression at the end of a text: for `1 + list[i]->next`, this is `list[i]->next`. */
function lastOperand(text: string): string {
  let depth = 0;
  for (let index = text.length - 1; index >= 0; index--) {
    const character = text[index];
    if (")]".includes(character)) depth++;
    else if ("([".includes(character)) depth--;
    const isInArrow = text.startsWith("->", index) || text.startsWith("->", index - 1);
    const isInOperand = depth > 0 || /[\w$.:([]/.test(character) || isInArrow;
    if (depth < 0 || !isInOperand) return text.slice(index + 1);
  }
  return text;
}

/** Returns the `words` that could replace the last `length` characters of `text`. Letter case is ignored. */
export function completeExpression(context: EvaluationContext, text: string): { length: number; words: string[] } {
  const typed = TYPED_WORD.exec(text.slice(-MAX_WORD_LENGTH))?.[0] ?? "";
  const before = text.slice(0, text.length - typed.length);
  const memberOperator = /(\.|->)$/.exec(before);
  const { machine } = context.target;
  let candidates: string[];
  if (memberOperator)
    candidates = [
      ...memberCandidates(context, lastOperand(before.slice(0, memberOperator.index))),
      ...namesBelow(machine, PATH_BEFORE_DOT.exec(before.slice(-MAX_WORD_LENGTH))?.[1] ?? ""),
    ];
  else if (typed.startsWith("$"))
    candidates = [
      ...devicePrefixes(machine),
      ...[...REGISTER_NAMES, "cycles", "instructions"].map((name) => `$${name}`),
    ];
  else candidates = identifierCandidates(context, typed);
  const matches = (word: string): boolean => word.toLowerCase().startsWith(typed.toLowerCase());
  const words = new Set(candidates.filter((word) => matches(word) || matches(word.replace("'", ""))));
  return { length: typed.length, words: [...words].slice(0, MAX_COMPLETIONS) };
}
