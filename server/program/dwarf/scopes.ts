import type { SourceLine } from "../line-table";
import { At, Tag } from "./constants";
import type { Entry } from "./die";
import { holds, rangesOf } from "./lists";

export const isInlined = ({ tag }: Entry): boolean => tag === Tag.InlinedSubroutine;
export const isFunction = (entry: Entry): boolean => entry.tag === Tag.Subprogram || isInlined(entry);
const isBlock = (entry: Entry): boolean => entry.tag === Tag.LexicalBlock || isInlined(entry);
/** A block with no code of its own lends its variables to the scope round it. */
const isTransparent = (entry: Entry): boolean =>
  entry.tag === Tag.LexicalBlock && !entry.own(At.Ranges) && !entry.own(At.LowPc);
const within = (scope: Entry): Entry[] =>
  scope.children.flatMap((child) => (isTransparent(child) ? within(child) : child));

/** A function, and the blocks and inlined calls in it that hold an address, outermost first. */
export function scopesIn(outer: Entry, pc: number): Entry[] {
  const inner = within(outer).find((child) => isBlock(child) && holds(child, pc));
  return inner ? [outer, ...scopesIn(inner, pc)] : [outer];
}

/** Everything inside a function, but not inside the functions that it defines. */
export function* descendants(scope: Entry): Generator<Entry> {
  for (const child of scope.children) {
    yield child;
    if (isBlock(child)) yield* descendants(child);
  }
}

/** A scope's parameters and variables. Those that only its abstract instance lists are static, or optimised out. */
export function variablesIn(scope: Entry): Entry[] {
  const isVariable = (entry: Entry): boolean =>
    (entry.tag === Tag.Variable || entry.tag === Tag.FormalParameter) && !entry.own(At.Declaration) && !!entry.name;
  const own = within(scope).filter(isVariable);
  const abstract = scope.own(At.AbstractOrigin) && scope.origin;
  const byOrigin = new Map(own.map((entry) => [entry.origin, entry]));
  const inherited = (abstract?.children.filter(isVariable) ?? []).map((entry) => byOrigin.get(entry) ?? entry);
  return [...new Set([...inherited, ...own])];
}

export function entryAddress(scope: Entry): number | undefined {
  const entry = scope.own(At.EntryPc) && scope.location(At.EntryPc);
  return entry !== undefined && holds(scope, entry) ? entry : rangesOf(scope).at(0)?.address;
}

function lineIn(entry: Entry, fileAttribute: At, lineAttribute: At): SourceLine | undefined {
  const number = entry.find(fileAttribute);
  const [file, line] = [number?.unit.lines?.files[Number(number.value)], entry.number(lineAttribute)];
  return file && line ? { file, line } : undefined;
}

export const callLine = (inlined: Entry): SourceLine | undefined => lineIn(inlined, At.CallFile, At.CallLine);
export const declarationLine = (entry: Entry): SourceLine | undefined => lineIn(entry, At.DeclFile, At.DeclLine);
