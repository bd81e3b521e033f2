import { At, Tag } from "./constants";
import type { Attribute, Entry } from "./die";
import { registerIn } from "./expression";
import { descendants } from "./scopes";

/** What an optimising compiler records of a call. */
export interface CallSite {
  readonly entry: Entry;
  readonly returnAddress: number;
  /** Unknown for a call through a pointer. */
  readonly callee?: Entry;
  readonly isTail: boolean;
}

const known = new WeakMap<Entry, CallSite[]>();

export function callSitesIn(caller: Entry): readonly CallSite[] {
  const sites =
    known.get(caller) ??
    [...descendants(caller)]
      .filter(({ tag }) => tag === Tag.CallSite || tag === Tag.GnuCallSite)
      .map((entry) => {
        const link = entry.own(At.CallOrigin) ?? entry.own(At.AbstractOrigin);
        return {
          entry,
          returnAddress:
            entry.location(At.CallReturnPc) ?? entry.location(At.LowPc) ?? (entry.location(At.CallPc) ?? NaN) + 4,
          callee: link?.unit.follow(link),
          isTail: (entry.own(At.CallTailCall) ?? entry.own(At.GnuTailCall)) !== undefined,
        };
      });
  known.set(caller, sites);
  return sites;
}

/** The expression, in the caller's frame, for what a call passed in a register or for a parameter. */
export function argumentOf({ entry }: CallSite, wanted: number | Entry): Attribute | undefined {
  const argument = entry.children.find((child) => {
    if (typeof wanted !== "number") return (child.reference(At.CallParameter) ?? child.origin) === wanted;
    const location = child.own(At.Location)?.value;
    return location instanceof Uint8Array && registerIn(location) === wanted;
  });
  return argument?.own(At.CallValue) ?? argument?.own(At.GnuCallSiteValue);
}
