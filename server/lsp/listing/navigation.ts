// Finds one's way in a listing: references, the call hierarchy, symbols, links and the CodeLens on each function.
import {
  type CallHierarchyIncomingCall,
  type CallHierarchyItem,
  type CallHierarchyOutgoingCall,
  type CodeLens,
  type DocumentSymbol,
  type Location,
  Range,
  type SymbolInformation,
  SymbolKind,
} from "vscode-languageserver/node";
import { segmentsContain } from "../../../emulator/core/image";
import { BY_ADDRESS } from "../../../emulator/spec/registers";
import { hex } from "../../../emulator/util/format";
import type { Reference } from "../../dump/code/code-map";
import { lineOfAddress, PAGE_BYTES, pageOf, pagesOf } from "../../listing/pages";
import type { Cursor, Listing } from "./programs";
import type { Routine } from "./protocol";

const MAX_WORKSPACE_SYMBOLS = 1000;

/** A use of any byte of a register, a variable of known size or a line's word counts. */
export function findReferences({ listing, address, span }: Cursor, withDeclaration: boolean): Location[] {
  const { map, symbols } = listing.known;
  const symbol = symbols.findByAddress(address);
  const variableSize = symbol?.address === address && !symbol.isFunction ? symbol.size : 0;
  const size = span ? variableSize || (BY_ADDRESS.get(address)?.width ?? 8) / 8 : 4;
  const users = map.referencesTo(address, size).map(({ from }) => from);
  const declaration = withDeclaration && segmentsContain(map.segments, address) ? [address] : [];
  return [...new Set([...declaration, ...users])].map((at) => listing.locationOf(at));
}

const startsFunction = ({ known }: Listing, address: number): boolean =>
  known.map.functionAt(address)?.address === address;

/** The item of the function around an address, or of the address alone. */
export function callItemAt(listing: Listing, at: number): CallHierarchyItem {
  const address = listing.known.map.functionAt(at)?.address ?? at;
  const { uri, range } = listing.locationOf(address);
  const { name } = listing.labels.ofCode(address);
  return { name, kind: SymbolKind.Function, detail: hex(address), uri, range, selectionRange: range, data: address };
}

/** A jump to the start of another function is a tail call. */
const isCall = (listing: Listing, { from, to, kind }: Reference): boolean =>
  kind === "call" ||
  (kind === "jump" && startsFunction(listing, to) && listing.known.map.functionAt(from)?.address !== to);

/** Groups calls by the function at one end. Ranges are in the caller's first page, so those in a later one are left out. */
function groupCalls(listing: Listing, references: Reference[], end: "from" | "to"): [CallHierarchyItem, Range[]][] {
  const groups = new Map<unknown, [CallHierarchyItem, Range[]]>();
  for (const call of references.filter((reference) => isCall(listing, reference))) {
    const item = callItemAt(listing, call[end]);
    const group = groups.get(item.data) ?? [item, []];
    groups.set(item.data, group);
    const { uri, range } = listing.locationOf(call.from);
    if (uri === callItemAt(listing, call.from).uri) group[1].push(range);
  }
  return [...groups.values()];
}

export function incomingCalls(listing: Listing, address: number): CallHierarchyIncomingCall[] {
  const { map } = listing.known;
  const references = map.referencesTo(address, (map.functionAt(address)?.end ?? address + 1) - address);
  return groupCalls(listing, references, "from").map(([from, fromRanges]) => ({ from, fromRanges }));
}

export function outgoingCalls(listing: Listing, address: number): CallHierarchyOutgoingCall[] {
  const { map } = listing.known;
  const references = map.referencesFrom(address, map.functionAt(address)?.end);
  return groupCalls(listing, references, "to").map(([to, fromRanges]) => ({ to, fromRanges }));
}

/** The functions, and whatever else has been given a name, in order. */
function namedAddresses({ known: { map, symbols, names } }: Listing): number[] {
  const addresses = [...map.functions, ...symbols.byAddress].map(({ address }) => address);
  return [...new Set([...addresses, ...names.names.keys()])].sort((a, b) => a - b);
}

function kindOf(listing: Listing, address: number): SymbolKind {
  if (startsFunction(listing, address)) return SymbolKind.Function;
  return listing.known.map.isCode(address) ? SymbolKind.Key : SymbolKind.Variable;
}

export function outline(listing: Listing, page: number): DocumentSymbol[] {
  return namedAddresses(listing)
    .filter((address) => pageOf(address) === page)
    .map((address) => {
      const found = listing.known.map.functionAt(address);
      const last = found?.address === address ? Math.min(found.end, page + PAGE_BYTES) - 1 : address;
      const selectionRange = listing.locationOf(address).range;
      const lastLine = lineOfAddress(last) - 1;
      const end = { line: lastLine, character: listing.lines(page)[lastLine].text.length };
      const name = listing.labels.at(address).name || hex(address);
      const range = { start: selectionRange.start, end };
      return { name, detail: hex(address), kind: kindOf(listing, address), range, selectionRange };
    });
}

/** A name matches if it has the query's characters in order. */
export function findSymbols(listing: Listing, query: string): SymbolInformation[] {
  const wanted = query.toLowerCase();
  const matches = (name: string): boolean => {
    let found = 0;
    for (const character of name.toLowerCase()) if (character === wanted[found]) found++;
    return found === wanted.length;
  };
  return namedAddresses(listing)
    .map((address) => listing.labels.at(address))
    .filter(({ name }) => name !== "" && matches(name))
    .sort((a, b) => a.name.length - b.name.length)
    .slice(0, MAX_WORKSPACE_SYMBOLS)
    .map(({ name, address }) => ({ name, kind: kindOf(listing, address), location: listing.locationOf(address) }));
}

/** The pages of the program before and after a page. */
function neighbours(listing: Listing, page: number): { title: string; address: number }[] {
  const pages = pagesOf(listing.known.map.segments);
  const [previous, next] = [pages.findLast((each) => each < page), pages.find((each) => each > page)];
  return [
    ...(previous === undefined ? [] : [{ title: `Previous page: ${hex(previous)}`, address: previous }]),
    ...(next === undefined ? [] : [{ title: `Next page: ${hex(next)}`, address: next }]),
  ];
}

export function codeLenses(listing: Listing, page: number): CodeLens[] {
  const lens = (line: number, title: string, command: string, routine: Routine): CodeLens => ({
    range: Range.create(line, 0, line, 0),
    command: { title, command, arguments: [routine] },
  });
  const routineAt = (address: number): Routine => ({ program: listing.path, ...listing.labels.at(address) });
  const pageLinks = [0, listing.lines(page).length].flatMap((line) =>
    neighbours(listing, page).map(({ title, address }) => lens(line, title, "mpc509.turnPage", routineAt(address))),
  );
  const calls = listing.known.map.functions
    .filter(({ address }) => pageOf(address) === page)
    .flatMap(({ address }) => [
      lens(lineOfAddress(address) - 1, "Run", "mpc509.runRoutine", routineAt(address)),
      lens(lineOfAddress(address) - 1, "Debug", "mpc509.debugRoutine", routineAt(address)),
    ]);
  return [...pageLinks, ...calls];
}
