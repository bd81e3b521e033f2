// Chooses the name of each address: the user's, else a symbol's, else one made from what the analysis found there.
import { segmentsContain } from "../../emulator/core/image";
import { BY_ADDRESS } from "../../emulator/spec/registers";
import { hexDigits } from "../../emulator/util/format";
import type { CodeMap, FoundString } from "../dump/code/code-map";
import { indexAtOrBelow } from "../program/binary-search";
import type { Symbols } from "../program/symbols";
import { type Names, toOneLine } from "./names";

/** What is known about a program. A listing, a source and an export are all made from this. */
export interface Knowledge {
  readonly map: CodeMap;
  readonly symbols: Symbols;
  readonly names: Pick<Names, "names" | "comments">;
}

export interface Label {
  readonly name: string;
  readonly address: number;
}

export class Labels {
  constructor(private readonly known: Knowledge) {}

  /** The name that the user or a symbol gives to exactly this address. */
  givenName(address: number): string | undefined {
    const symbol = this.known.symbols.findByAddress(address);
    return this.known.names.names.get(address) ?? (symbol?.address === address ? toOneLine(symbol.name) : undefined);
  }

  generatedName(address: number): string {
    const { map } = this.known;
    const found = map.functionAt(address);
    if (found?.address === address) return found.name;
    const digits = hexDigits(address).toUpperCase();
    if (!segmentsContain(map.segments, address)) return BY_ADDRESS.get(address)?.name ?? `var_${digits}`;
    if (address % 4 === 0 && map.isCode(address)) return `loc_${digits}`;
    return `${this.stringAt(address)?.address === address ? "str" : "dat"}_${digits}`;
  }

  /** Every address has a label. */
  at(address: number): Label {
    return { name: this.givenName(address) ?? this.generatedName(address), address };
  }

  /** Like `at`, for an address that is known to be executed, even if it is outside the program. */
  ofCode(address: number): Label {
    const name = this.givenName(address) ?? this.generatedName(address).replace(/^var_/, "loc_");
    return { name, address };
  }

  /** The string that holds an address. Its closing zero counts. */
  stringAt(address: number): FoundString | undefined {
    const { strings } = this.known.map;
    const index = indexAtOrBelow(strings, address);
    return index >= 0 && address <= strings[index].address + strings[index].text.length ? strings[index] : undefined;
  }

  /** The addresses from `start` up to `end` that show their labels: those that are named, referred to or found. */
  shownIn(start: number, end: number): Set<number> {
    const { map, symbols, names } = this.known;
    const shown = new Set(map.referencesTo(start, end - start).map(({ to }) => to));
    const lists: readonly (readonly { address: number }[])[] = [map.functions, map.strings, symbols.byAddress];
    for (const list of lists)
      for (let i = indexAtOrBelow(list, start - 1) + 1; i < list.length && list[i].address < end; i++)
        shown.add(list[i].address);
    for (const address of names.names.keys()) if (address >= start && address < end) shown.add(address);
    return shown;
  }
}
