// A tail call is a jump, so the function that makes it vanishes from the stack. As in GDB, such functions are put back
// by searching the call sites in the debug information for a path from the caller to the function that is running.
import { linkedAddressOf, type Target } from "../../launch/target";
import { type CallSite, callSitesIn } from "../../program/dwarf/call-sites";
import type { Die } from "../../program/dwarf/die";
import { entryPcOf } from "../../program/dwarf/scopes";
import type { PhysicalFrame } from "./physical-frame";

const MAX_SEARCHED_TAIL_CALLS = 200;

/** The definition of the function that a call site names. A call through a pointer names none. */
export function findDirectCallee(target: Target, { callee }: CallSite): Die | undefined {
  const address = callee && (entryPcOf(callee) ?? linkedAddressOf(target, callee));
  if (!callee || address === undefined) return undefined;
  const { overlays, info } = target;
  return overlays.assuming(overlays.ownerOf(callee, address), () => info.functionAt(address));
}

/** The call that a frame is waiting to return from. */
export const findActiveCallSite = (caller: PhysicalFrame): CallSite | undefined =>
  caller.function && callSitesIn(caller.function).find(({ returnAddress }) => returnAddress === caller.pc);

/**
 * Every chain of tail calls that leads from one function to another. Undefined if the list could be incomplete, because
 * the search met a tail call with an unknown target or grew too long.
 */
export function findTailCallChains(target: Target, from: Die, to: Die): CallSite[][] | undefined {
  const chains: CallSite[][] = [];
  let budget = MAX_SEARCHED_TAIL_CALLS;
  /** Returns false to abandon the search. */
  const search = (caller: Die, chain: CallSite[]): boolean =>
    callSitesIn(caller).every((site) => {
      if (!site.isTailCall || chain.includes(site)) return true;
      const callee = findDirectCallee(target, site);
      if (callee !== to) return callee !== undefined && budget-- > 0 && search(callee, [...chain, site]);
      chains.push([...chain, site]);
      return true;
    });
  return search(from, []) ? chains : undefined;
}

/** The tail calls between a caller and the running function, outermost first. Empty unless exactly one chain fits. */
export function findTailCallsBetween(target: Target, caller: PhysicalFrame, running: Die): CallSite[] {
  const site = findActiveCallSite(caller);
  const called = site?.callee && findDirectCallee(target, site);
  const chains = called && called !== running ? findTailCallChains(target, called, running) : undefined;
  return chains?.length === 1 ? chains[0] : [];
}
