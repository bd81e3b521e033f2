import { linkedAddress, type Target } from "../../launch/target";
import { type CallSite, callSitesIn } from "../../program/dwarf/call-sites";
import type { Entry } from "../../program/dwarf/die";
import { entryAddress } from "../../program/dwarf/scopes";
import type { Activation } from "./physical-frame";

const MAX_TAIL_CALLS = 200;

/** The function that a call site names. A call through a pointer names none. */
export function directCallee(target: Target, { callee }: CallSite): Entry | undefined {
  const address = callee && (entryAddress(callee) ?? linkedAddress(target, callee));
  return address === undefined ? undefined : target.info.functionAt(address);
}

export const siteOf = (caller: Activation): CallSite | undefined =>
  caller.function && callSitesIn(caller.function).find(({ returnAddress }) => returnAddress === caller.pc);

/** Every chain of tail calls from one function to another; or nothing, if that cannot be known. */
export function chains(target: Target, from: Entry, to: Entry): CallSite[][] | undefined {
  const found: CallSite[][] = [];
  let allowance = MAX_TAIL_CALLS;
  const search = (caller: Entry, chain: CallSite[]): boolean =>
    callSitesIn(caller).every((site) => {
      if (!site.isTail || chain.includes(site)) return true;
      const callee = directCallee(target, site);
      if (callee === to) found.push([...chain, site]);
      return callee === to || (callee !== undefined && allowance-- > 0 && search(callee, [...chain, site]));
    });
  return search(from, []) ? found : undefined;
}

/** The tail calls that must have come between a caller and the function that now runs, outermost first. */
export function tailCallsBetween(target: Target, caller: Activation, running: Entry): CallSite[] {
  const site = siteOf(caller);
  const called = site?.callee && directCallee(target, site);
  const found = called && called !== running ? chains(target, called, running) : undefined;
  return found?.length === 1 ? found[0] : [];
}
