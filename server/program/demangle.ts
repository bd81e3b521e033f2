import { demangleCfront } from "./demangle-cfront";

/** True for a symbol that is mangled as GCC 3 and later, and Clang, do it. */
export const isItaniumName = (symbol: string): boolean => symbol.startsWith("_Z");

/**
 * A partial demangler for the Itanium C++ ABI: `_ZN2io4Uart4sendEc` gives `io::Uart::send`, without the parameters. A
 * symbol that is not mangled, or that is beyond this subset (an operator, for example), is returned unchanged. Older
 * compilers' names are passed on to demangle-cfront.ts.
 */
export function demangle(symbol: string): string {
  // L marks internal linkage. N starts a nested name, which ends at E; r, V and K are its qualifiers. St is `std::`.
  const start = /^_ZL?(?<nested>N[rVK]*)?(?<std>St)?/.exec(symbol);
  if (!start) return demangleCfront(symbol) ?? symbol;
  const parts = start.groups?.std ? ["std"] : [];
  let rest = symbol.slice(start[0].length);
  do {
    // An identifier is prefixed with its length. C1, D2 and the like are the constructor and destructor of a class.
    const lengthPrefix = /^L?(\d+)/.exec(rest);
    if (lengthPrefix) {
      const end = lengthPrefix[0].length + Number(lengthPrefix[1]);
      parts.push(rest.slice(lengthPrefix[0].length, end));
      rest = rest.slice(end);
    } else if (parts.length > 0 && /^[CD]\d/.test(rest)) {
      parts.push((rest.startsWith("D") ? "~" : "") + parts[parts.length - 1]);
      rest = rest.slice(2);
    } else return symbol;
  } while (start.groups?.nested && !rest.startsWith("E"));
  // A piece that GCC has split off a function keeps its suffix, as in C, so that it is not taken for the function.
  const piece = /\.(cold|part)\b.*/.exec(rest)?.[0] ?? "";
  return parts.join("::").replace(/_GLOBAL__N_\w+/g, "(anonymous namespace)") + piece;
}
