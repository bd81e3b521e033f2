import type { Target } from "../launch/target";
import { argumentOf, type CallSite } from "../program/dwarf/call-sites";
import { At, Dwarf } from "../program/dwarf/constants";
import type { Attribute, Entry } from "../program/dwarf/die";
import { calculate, type Item, locate, type Piece, type Surroundings } from "../program/dwarf/expression";
import { expressionAt } from "../program/dwarf/lists";
import { entryAddress } from "../program/dwarf/scopes";
import { bytesOf, DOUBLE, FLOAT, scalarOf } from "../program/types";
import { knownWord } from "./stack/abi";
import type { Activation } from "./stack/physical-frame";
import { chains, directCallee, siteOf } from "./stack/tail-calls";
import { type Fragment, inCell, inMemory, joined, NOWHERE, OptimisedOut, type Storage, wordIn } from "./values/storage";

/** Frame bases and entry values lead to further expressions; only damage makes many. */
const DEEPEST = 40;

const isFpr = (number: number): boolean => number >= Dwarf.FirstFpr && number < Dwarf.Cr;

export function unknown(): never {
  throw new OptimisedOut();
}

/** The last `bits` of a register. An FPR holds a `float` as a double; old compilers name a pair of GPRs by its first. */
export function inRegister(activation: Activation | undefined, number: number, bits: number, below = 0): Fragment {
  const at = (each: number): Storage => activation?.registers[each] ?? NOWHERE;
  const whole = at(number);
  if (isFpr(number) && bits === 32) {
    const single = inCell(
      () => bytesOf(scalarOf(whole.read(0, 8), DOUBLE), FLOAT),
      whole.write && ((bytes) => whole.write?.(0, bytesOf(scalarOf(bytes, FLOAT), DOUBLE))),
    );
    return { storage: single, start: 0, bits };
  }
  const width = isFpr(number) ? 64 : 32;
  if (bits <= width) return { storage: whole, start: width - bits - below, bits };
  return {
    storage: joined([whole, at(number + 1)].map((storage) => ({ storage, start: 0, bits: width }))),
    start: 0,
    bits,
  };
}

export function piecesOf(
  attribute: Attribute | undefined,
  surroundings: Surroundings,
  activation?: Activation,
): Piece[] {
  const isEntry = activation?.function !== undefined && entryAddress(activation.function) === activation.lookup;
  const expression = attribute && expressionAt(attribute, activation?.lookup ?? -1, isEntry);
  return expression ? locate(expression, surroundings, attribute.unit) : unknown();
}

/** Without an activation, only static things can be found. */
export function surroundingsOf(target: Target, activation?: Activation, depth = 0): Surroundings {
  if (depth > DEEPEST) unknown();
  return {
    register: (number, type) =>
      scalarOf(joined([inRegister(activation, number, 8 * type.size)]).read(0, type.size), type),
    memory: (address, size) => inMemory(target.machine.space, address).read(0, size),
    cfa: () => activation?.cfa ?? unknown(),
    entryValue: (of) =>
      (activation && of !== undefined ? entryValue(target, activation, of, depth + 1) : undefined) ?? unknown(),
    frameBase() {
      const inner = surroundingsOf(target, activation, depth + 1);
      const [{ site }] = piecesOf(activation?.function?.find(At.FrameBase), inner, activation);
      if (site.kind === "register") return wordIn(activation?.registers[site.number] ?? NOWHERE);
      return site.kind === "memory" ? site.address : unknown();
    },
  };
}

/** The function that a call site calls. A call through a pointer is resolved with the caller's registers. */
function calleeOf(target: Target, call: CallSite, caller: Activation): Entry | undefined {
  const pointer = (call.entry.own(At.CallTarget) ?? call.entry.own(At.GnuCallSiteTarget))?.value;
  if (!(pointer instanceof Uint8Array)) return directCallee(target, call);
  const [{ site }] = locate(pointer, surroundingsOf(target, caller), call.entry.unit);
  if (site.kind !== "memory" && site.kind !== "register") return directCallee(target, call);
  const address = site.kind === "memory" ? site.address : knownWord(caller.registers[site.number]);
  return address === undefined ? undefined : target.info.functionAt(address);
}

/** What a function was called with, if its caller can still tell. */
function entryValue(target: Target, activation: Activation, of: number | Entry, depth: number): Item | undefined {
  const { caller, function: running } = activation;
  const site = caller && caller.kind !== "interrupted" ? siteOf(caller) : undefined;
  if (!caller || !site || !running || calleeOf(target, site, caller) !== running) return undefined;
  // A function that can come round to itself by tail calls may since have had other arguments.
  if (chains(target, running, running)?.length !== 0) return undefined;
  const argument = argumentOf(site, of);
  if (!(argument?.value instanceof Uint8Array)) return undefined;
  return calculate(argument.value, surroundingsOf(target, caller, depth), argument.unit);
}
