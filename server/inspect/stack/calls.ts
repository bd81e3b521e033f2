import { argumentOf, type CallSite, callSitesIn } from "../../program/dwarf/call-sites";
import { At } from "../../program/dwarf/constants";
import type { Entry } from "../../program/dwarf/entry";
import { calculate, type Item, locate } from "../../program/dwarf/expression";
import { entryAddress } from "../../program/dwarf/scopes";
import { linkedAddress, type Target } from "../../launch/target";
import { surroundingsOf } from "../values/variables";
import { type Activation, knownWord } from "./activation";

const MOST_TAIL_CALLS = 200;

/** `caller` is needed for a call through a pointer. */
function calleeOf(target: Target, { callee, entry }: CallSite, caller?: Activation): Entry | undefined {
  let address = callee && (entryAddress(callee) ?? linkedAddress(target, callee));
  const pointer = (entry.own(At.CallTarget) ?? entry.own(At.GnuCallSiteTarget))?.value;
  if (caller && pointer instanceof Uint8Array) {
    const [{ site }] = locate(pointer, surroundingsOf(target, caller), entry.unit);
    if (site.kind === "memory") address = site.address;
    else if (site.kind === "register") address = knownWord(caller.registers[site.number]);
  }
  return address === undefined ? undefined : target.info.functionAt(address);
}

const siteOf = (caller: Activation): CallSite | undefined =>
  caller.function && callSitesIn(caller.function).find(({ returnAddress }) => returnAddress === caller.pc);

/** Every chain of tail calls from one function to another; or nothing, if that cannot be known. */
function chains(target: Target, from: Entry, to: Entry): CallSite[][] | undefined {
  const found: CallSite[][] = [];
  let allowance = MOST_TAIL_CALLS;
  const search = (caller: Entry, chain: CallSite[]): boolean =>
    callSitesIn(caller).every((site) => {
      if (!site.isTail || chain.includes(site)) return true;
      const callee = calleeOf(target, site);
      if (callee === to) found.push([...chain, site]);
      return callee === to || (callee !== undefined && allowance-- > 0 && search(callee, [...chain, site]));
    });
  return search(from, []) ? found : undefined;
}

/** The tail calls that must have come between a caller and the function that now runs, outermost first. */
export function tailCallsBetween(target: Target, caller: Activation, running: Entry): CallSite[] {
  const site = siteOf(caller);
  const called = site?.callee && calleeOf(target, site);
  const found = called && called !== running ? chains(target, called, running) : undefined;
  return found?.length === 1 ? found[0] : [];
}

/** What a function was called with, if its caller can still tell. */
export function entryValue(
  target: Target,
  activation: Activation,
  of: number | Entry,
  depth: number,
): Item | undefined {
  const { caller, function: running } = activation;
  const site = caller && caller.kind !== "interrupted" ? siteOf(caller) : undefined;
  if (!site || !running || calleeOf(target, site, caller) !== running) return undefined;
  // A function that can come round to itself by tail calls may since have had other arguments.
  if (chains(target, running, running)?.length !== 0) return undefined;
  const argument = argumentOf(site, of);
  if (!(argument?.value instanceof Uint8Array)) return undefined;
  return calculate(argument.value, surroundingsOf(target, caller, depth), argument.unit);
}
