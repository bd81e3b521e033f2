// Call site DIEs (DWARF 5, section 3.4), which optimising compilers emit so that a debugger can recover tail calls and
// the values that parameters had on entry. GCC's earlier DW_TAG_GNU_call_site says the same with other attributes.
import { At, Tag } from "./constants";
import type { Attribute, Die } from "./die";
import { registerNamedBy } from "./expression";
import { descendants } from "./scopes";

export interface CallSite {
  readonly die: Die;
  /** The address after the call instruction, or NaN if the DIE gives none. */
  readonly returnAddress: number;
  /** Undefined for a call through a pointer. */
  readonly callee?: Die;
  readonly isTailCall: boolean;
}

function readCallSite(die: Die): CallSite {
  const calleeLink = die.ownAttribute(At.CallOrigin) ?? die.ownAttribute(At.AbstractOrigin);
  return {
    die,
    returnAddress:
      die.getAddress(At.CallReturnPc) ?? die.getAddress(At.LowPc) ?? (die.getAddress(At.CallPc) ?? NaN) + 4,
    callee: calleeLink?.unit.resolveReference(calleeLink),
    isTailCall: (die.ownAttribute(At.CallTailCall) ?? die.ownAttribute(At.GnuTailCall)) !== undefined,
  };
}

const callSiteCache = new WeakMap<Die, CallSite[]>();

export function callSitesIn(caller: Die): readonly CallSite[] {
  const sites =
    callSiteCache.get(caller) ??
    [...descendants(caller)].filter(({ tag }) => tag === Tag.CallSite || tag === Tag.GnuCallSite).map(readCallSite);
  callSiteCache.set(caller, sites);
  return sites;
}

/**
 * The expression for the value that a call passed as `parameter`, which is a register number or a parameter's DIE.
 * The expression must be evaluated in the caller's frame.
 */
export function findArgumentValue({ die }: CallSite, parameter: number | Die): Attribute | undefined {
  const argument = die.children.find((child) => {
    if (typeof parameter !== "number") return (child.getReference(At.CallParameter) ?? child.origin) === parameter;
    const location = child.ownAttribute(At.Location)?.value;
    return location instanceof Uint8Array && registerNamedBy(location) === parameter;
  });
  return argument?.ownAttribute(At.CallValue) ?? argument?.ownAttribute(At.GnuCallSiteValue);
}
