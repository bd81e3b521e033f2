import { plainName } from "./demangle";
import { lastAtOrBelow } from "./binary-search";

export interface ProgramSymbol {
  readonly name: string;
  readonly address: number;
  readonly size: number;
  /** The end of what it can name: its own, or for a bare label its section's. A constant names nothing. */
  readonly reach: number;
  readonly isFunction: boolean;
  readonly isGlobal: boolean;
}

/** Of several names for one address, the highest rank is shown. */
const rank = (symbol: ProgramSymbol): number =>
  4 * Number(symbol.isFunction) + 2 * Number(symbol.size > 0) + Number(symbol.isGlobal);

export class Symbols {
  /** Those that name memory, by address. */
  readonly placed: readonly ProgramSymbol[];
  private readonly byName: ReadonlyMap<string, ProgramSymbol>;

  constructor(readonly all: readonly ProgramSymbol[] = []) {
    const symbols = all.map((symbol) =>
      symbol.name.startsWith("_Z") ? { ...symbol, name: plainName(symbol.name) } : symbol,
    );
    this.placed = symbols
      .filter(({ address, reach }) => reach > address)
      .sort((a, b) => a.address - b.address || rank(a) - rank(b));
    this.byName = new Map(
      [...symbols, ...all.filter(({ name }) => name.startsWith("_Z"))]
        .sort((a, b) => Number(a.isGlobal) - Number(b.isGlobal))
        .map((symbol) => [symbol.name, symbol]),
    );
  }

  named(name: string): ProgramSymbol | undefined {
    return this.byName.get(name);
  }

  holding(address: number): ProgramSymbol | undefined {
    const index = lastAtOrBelow(this.placed, address);
    return index >= 0 && address < this.placed[index].reach ? this.placed[index] : undefined;
  }

  /** `main` or `main+0x1c`. */
  describe(address: number): string | undefined {
    const symbol = this.holding(address);
    if (!symbol) return undefined;
    return address === symbol.address ? symbol.name : `${symbol.name}+0x${(address - symbol.address).toString(16)}`;
  }
}
