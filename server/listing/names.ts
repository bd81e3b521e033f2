// The names and comments that a user has given to a program's addresses, and the rules for them.
import { createHash } from "node:crypto";
import type { Segment } from "../../emulator/core/image";
import { findRegister } from "../../emulator/spec/registers";
import { hex } from "../../emulator/util/format";
import { findNamedRegister } from "../assembler/register-names";
import { InputError } from "../common/errors";
import type { ProgramSymbol } from "../program/symbols";

export interface Names {
  /** Where the user has said that a raw dump goes. */
  readonly loadAddress?: number;
  /** The `digestOf` the program for which the file was first saved. */
  readonly sha256?: string;
  readonly names: ReadonlyMap<number, string>;
  readonly comments: ReadonlyMap<number, string>;
}

export const NO_NAMES: Names = { names: new Map(), comments: new Map() };

const MAX_NAME_LENGTH = 200;
const MAX_COMMENT_LENGTH = 1000;
const KEYWORDS = new Set(
  `_Bool alignof _Alignof bool char class const double enum false float int long nullptr short signed sizeof struct this
  true typeof union unsigned void volatile`.split(/\s+/),
);
const CPU_REGISTERS = /^(pc|lr|ctr|cr|xer|msr|fpscr)$/i;
const GENERATED_NAME = /^(?:sub|loc|str|dat|var)_([\dA-Fa-f]{8})$/;

/** Says why a name cannot stand for an address both in an expression and in assembly, or returns undefined. */
export function findNameProblem(name: string, address: number): string | undefined {
  if (name.length > MAX_NAME_LENGTH) return `a name can have ${MAX_NAME_LENGTH} characters at most`;
  if (!/^[A-Za-z_]\w*$/.test(name))
    return `${JSON.stringify(name)} is not a name: use the letters A to Z, digits and _, and do not start with a digit`;
  if (findNamedRegister(name) || CPU_REGISTERS.test(name) || findRegister(name)?.register.name === name)
    return `${name} is the name of a register`;
  if (KEYWORDS.has(name)) return `${name} is a keyword in expressions`;
  const digits = GENERATED_NAME.exec(name)?.[1];
  return digits && parseInt(digits, 16) !== address ? `${name} is kept for the address 0x${digits}` : undefined;
}

/** Replaces line breaks, and the characters that control a terminal or the direction of text, with spaces. */
export const toOneLine = (text: string): string =>
  text.replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\ufffe\uffff]+/gu, " ").trim();

function withEntry(map: ReadonlyMap<number, string>, address: number, text: string): Map<number, string> {
  const copy = new Map(map);
  if (text === "") copy.delete(address);
  else copy.set(address, text);
  return copy;
}

/** An empty name removes the entry. `findOwner` gives the address of a name from elsewhere, such as a symbol's. */
export function withName(
  names: Names,
  address: number,
  text: string,
  findOwner?: (name: string) => number | undefined,
): Names {
  const name = text.trim();
  if (name !== "") {
    const problem = findNameProblem(name, address);
    if (problem) throw new InputError(problem);
    const owner = [...names.names].find(([, each]) => each === name)?.[0] ?? findOwner?.(name) ?? address;
    if (owner !== address) throw new InputError(`${name} is already the name of ${hex(owner)}`);
  }
  return { ...names, names: withEntry(names.names, address, name) };
}

/** An empty comment removes the entry. */
export function withComment(names: Names, address: number, text: string): Names {
  if (text.length > MAX_COMMENT_LENGTH)
    throw new InputError(`a comment can have ${MAX_COMMENT_LENGTH} characters at most`);
  return { ...names, comments: withEntry(names.comments, address, toOneLine(text)) };
}

/** Identifies a program by its bytes alone, so that the same dump in another format or at another address matches. */
export function digestOf(segments: readonly Segment[]): string {
  const hash = createHash("sha256");
  for (const { bytes } of segments.toSorted((a, b) => a.address - b.address)) hash.update(bytes);
  return hash.digest("hex");
}

/** A warning if the names were saved for other bytes. It is no error, since they still suit a patched dump. */
export function describeMismatch(names: Names, path: string, segments: readonly Segment[]): string | undefined {
  if (names.sha256 === undefined || names.sha256 === digestOf(segments)) return undefined;
  return `${path}: it was saved for another dump, or this one has changed, so its names may be in the wrong places; if they are right, delete its sha256 line`;
}

/** `functionAt` finds the function around an address. A name that starts no function covers only its own address. */
export function namesToSymbols(
  { names }: Names,
  functionAt?: (address: number) => { readonly address: number; readonly end: number } | undefined,
): ProgramSymbol[] {
  return [...names].map(([address, name]) => {
    const found = functionAt?.(address);
    const isFunction = found?.address === address;
    // A label within a function reaches to its end, or the addresses after the label would have no name at all.
    const end = found?.end ?? address + 1;
    return { name, address, size: isFunction ? end - address : 0, end, isFunction, isGlobal: true };
  });
}
