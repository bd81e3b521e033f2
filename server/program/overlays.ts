// Overlays are sections that are linked for the same addresses, and that firmware copies there in turn. Symbols and
// debug information give only the shared addresses, so the contents of memory decide which overlay an address means.
import { InputError } from "../common/errors";
import { At } from "./dwarf/constants";
import type { Die } from "./dwarf/die";
import type { LineSequence } from "./dwarf/line-program";
import { type AddressRange, rangesOf } from "./dwarf/lists";
import { topLevelDies } from "./dwarf/names";
import { declarationLine } from "./dwarf/scopes";
import type { CompilationUnit } from "./dwarf/unit";
import type { Elf } from "./elf";
import type { DebugProgram } from "./separate-debug";
import { type ProgramSymbol, Symbols } from "./symbols";

export interface Overlay extends AddressRange {
  /** The section's name. */
  readonly name: string;
  readonly bytes: Uint8Array;
  readonly symbols: Symbols;
  /** The file with the overlay's symbols and debug information. */
  readonly elf: Elf;
}

interface Memory {
  peek(address: number, length: number): Uint8Array;
}

/** A damaged file can put thousands of sections at one address. */
const MAX_OVERLAYS = 1024;

const contains = ({ address, end }: AddressRange, at: number): boolean => at >= address && at < end;
const onlyItem = <Item>(items: readonly Item[]): Item | undefined => (items.length === 1 ? items[0] : undefined);
const functionsOf = ({ symbols }: Overlay): ProgramSymbol[] =>
  symbols.byAddress.filter(({ isFunction, size }) => isFunction && size > 0);

/** An instruction as an overlay has it. Undefined for an address outside the overlay. */
export function overlayWordAt({ address, bytes }: Overlay, at: number): number | undefined {
  const i = at - address;
  if (i < 0 || i + 4 > bytes.length) return undefined;
  return ((bytes[i] << 24) | (bytes[i + 1] << 16) | (bytes[i + 2] << 8) | bytes[i + 3]) >>> 0;
}

/** GCC adds a suffix to the symbol of a clone or of a static local, as in `scale.constprop.0`. */
function isSymbolOf(die: Die, { name }: ProgramSymbol): boolean {
  const linkageName = die.getString(At.LinkageName) ?? die.getString(At.MipsLinkageName);
  return [linkageName, die.qualifiedName].includes(name.split(".")[0]);
}

/** The overlay's symbols at an address, under both their mangled and their plain names. */
const symbolsAt = ({ symbols }: Overlay, at: number): ProgramSymbol[] =>
  [...symbols.all, ...symbols.byAddress].filter(({ address }) => address === at);

/** Code from different programs can take turns too, as when a boot loader and an application both run from RAM. */
function findOverlays(programs: readonly DebugProgram[]): Overlay[] {
  const sections = programs
    .flatMap(({ elf, symbols, sections: known }) =>
      (known ?? elf?.allocatedSections() ?? []).flatMap(({ bytes, ...section }) =>
        elf && bytes ? [{ ...section, end: section.address + section.size, bytes, elf, symbols }] : [],
      ),
    )
    .sort((a, b) => a.address - b.address);
  const overlaid = new Set<(typeof sections)[number]>();
  for (const [i, one] of sections.entries())
    for (let next = i + 1; next < sections.length && sections[next].address < one.end; next++) {
      const other = sections[next];
      if (overlaid.size >= MAX_OVERLAYS || next - i > MAX_OVERLAYS) break;
      const isSameContent = one.address === other.address && Buffer.compare(one.bytes, other.bytes) === 0;
      // Sections that are also loaded to one place do not take turns: one overwrites the other.
      const isStoredApart = one.loadAddress - one.address !== other.loadAddress - other.address;
      if (one.elf === other.elf ? isStoredApart : one.isExecutable && other.isExecutable && !isSameContent)
        overlaid.add(one).add(other);
    }
  return [...overlaid].map((section) => ({
    ...section,
    symbols: new Symbols(section.symbols.all.filter(({ sectionIndex }) => sectionIndex === section.index)),
  }));
}

export class Overlays {
  readonly all: readonly Overlay[];
  private assumed?: Overlay;

  constructor(
    programs: readonly DebugProgram[] = [],
    private peek: Memory["peek"] = () => new Uint8Array(),
  ) {
    this.all = findOverlays(programs);
  }

  /** True if the address belongs to any overlay, whether or not that is in memory. */
  covers(address: number): boolean {
    return this.all.some((overlay) => contains(overlay, address));
  }

  /** The overlays that an address belongs to. */
  at(address: number): Overlay[] {
    return this.all.filter((overlay) => contains(overlay, address));
  }

  /** The overlay that memory holds at an address. Undefined if it holds none of them, or if that cannot be told. */
  residentAt(address: number): Overlay | undefined {
    if (this.assumed && contains(this.assumed, address)) return this.assumed;
    const candidates = this.at(address);
    // An overlay's variables may have changed since it was copied, so failing an exact match its functions decide.
    // Last comes the one function at the address, which a shorter overlay may have left in place.
    const tests = [
      (overlay: Overlay) => [overlay],
      functionsOf,
      (overlay: Overlay) => functionsOf(overlay).filter((each) => contains(each, address)),
    ];
    for (const rangesToCompare of tests) {
      const matches = candidates.filter((overlay) => this.isInMemory(overlay, rangesToCompare(overlay)));
      if (matches.length > 0) return onlyItem(matches);
    }
    return undefined;
  }

  /** Like `residentAt`, for code that is running. It is quicker, since one function is usually enough to tell. */
  runningAt(address: number): Overlay | undefined {
    const matches = this.at(address).filter((overlay) => {
      const symbol = overlay.symbols.findByAddress(address);
      return symbol !== undefined && this.isInMemory(overlay, [symbol]);
    });
    return onlyItem(matches) ?? this.residentAt(address);
  }

  /** Runs `look` with the overlays that `memory` holds. A replay has a memory of its own, from another time. */
  reading<Result>(memory: Memory, look: () => Result): Result {
    const previous = this.peek;
    this.peek = (address, length) => memory.peek(address, length);
    try {
      return look();
    } finally {
      this.peek = previous;
    }
  }

  /** Runs `look` as if `overlay` were in memory. */
  assuming<Result>(overlay: Overlay | undefined, look: () => Result): Result {
    const previous = this.assumed;
    this.assumed = overlay;
    try {
      return look();
    } finally {
      this.assumed = previous;
    }
  }

  /** For an address at which no overlay is in memory, a few words that say so. */
  describeAbsence(address: number): string | undefined {
    if (!this.covers(address) || this.residentAt(address)) return undefined;
    const names = this.at(address).map(({ name }) => name);
    return `no overlay recognised in memory: ${names.join(", ")}`;
  }

  /** Throws if a variable belongs to an overlay that is not in memory, since its address then holds something else. */
  requireResident(variable: Die, address: number): void {
    const owner = this.ownerOf(variable, address);
    // Data changes, so an overlay without code is ruled out only by finding another one in its place.
    const resident = owner && this.residentAt(address);
    if (owner && resident !== owner && (resident || functionsOf(owner).length > 0))
      throw new InputError(`overlay ${owner.name} is not in memory`);
  }

  /** The overlay of a function or a variable at `address`. Undefined if it is in none, or if that cannot be told. */
  ownerOf(die: Die, address: number): Overlay | undefined {
    const candidates = this.all.filter((overlay) => overlay.elf === die.unit.file.elf && contains(overlay, address));
    const named = candidates.filter((overlay) => symbolsAt(overlay, address).some((each) => isSymbolOf(die, each)));
    const end = rangesOf(die).find((range) => range.address === address)?.end;
    const hasSameEnd = (overlay: Overlay): boolean => symbolsAt(overlay, address).some((each) => each.end === end);
    return (
      onlyItem(candidates) ?? onlyItem(named) ?? onlyItem((named.length > 0 ? named : candidates).filter(hasSameEnd))
    );
  }

  /** The overlay that a sequence of the line table describes, judged by the functions in it or else by its size. */
  ownerOfSequence({ address, end, rows }: LineSequence, elf: Elf, unit?: CompilationUnit): Overlay | undefined {
    const candidates = this.all.filter((each) => each.elf === elf && contains(each, address) && end <= each.end);
    if (candidates.length < 2) return candidates.at(0);
    // One unit can have functions in several overlays. Those of this sequence start at the lines that declare them.
    const functions = (unit ? topLevelDies(unit) : []).flatMap((die) =>
      rangesOf(die).flatMap((range) => {
        const row = range.end <= end ? rows.find((each) => each.address === range.address) : undefined;
        const owner = row && this.ownerOf(die, range.address);
        const distance = Math.abs((row?.line ?? 0) - (declarationLine(die)?.line ?? 0));
        return owner && candidates.includes(owner) ? [{ owner, distance }] : [];
      }),
    );
    const nearest = functions.sort((a, b) => a.distance - b.distance).at(0);
    return nearest?.owner ?? onlyItem(candidates.filter((overlay) => overlay.end === end));
  }

  /** True if `overlay`, and no other, has a function with exactly this range. */
  isOnlyOwner(overlay: Overlay, { address, end }: AddressRange): boolean {
    const hasFunction = (each: Overlay): boolean =>
      each.elf === overlay.elf && functionsOf(each).some((symbol) => symbol.address === address && symbol.end === end);
    return contains(overlay, address) && onlyItem(this.all.filter(hasFunction)) === overlay;
  }

  private isInMemory(overlay: Overlay, ranges: readonly AddressRange[]): boolean {
    const isEqual = ({ address, end }: AddressRange): boolean => {
      const expected = overlay.bytes.subarray(address - overlay.address, end - overlay.address);
      return Buffer.compare(this.peek(address, expected.length), expected) === 0;
    };
    return ranges.length > 0 && ranges.every(isEqual);
  }
}

/** A symbol table that names an overlaid address after the overlay that is in memory. */
export class OverlaidSymbols extends Symbols {
  constructor(
    all: readonly ProgramSymbol[],
    private readonly overlays: Overlays,
  ) {
    super(all);
  }

  override findByAddress(address: number): ProgramSymbol | undefined {
    const { overlays } = this;
    return overlays.covers(address)
      ? overlays.residentAt(address)?.symbols.findByAddress(address)
      : super.findByAddress(address);
  }
}
