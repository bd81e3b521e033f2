// The listing of a chip that is being debugged: its pages as memory has them now, with the functions that the run has
// found and the user's names. Listing lines are kept out of the line table, so that a step from real source still
// passes over code without lines. run-map.ts maps the code, and frame-values.ts lists a frame's variables.
import { createHash } from "node:crypto";
import { resolve } from "node:path";
import { decode } from "../../../emulator/spec/encoding";
import type { CodeMap } from "../../dump/code/code-map";
import type { Target } from "../../launch/target";
import type { Knowledge } from "../../listing/labels";
import { type ListingLine, listPage } from "../../listing/listing";
import { type Names, namesToSymbols } from "../../listing/names";
import { readNamesOf } from "../../listing/names-file";
import { lineOfAddress, namesPathOf, pageOf, pagePath, parsePagePath } from "../../listing/pages";
import type { SourceLine } from "../../program/line-table";
import { OverlaidSymbols } from "../../program/overlays";
import type { Program } from "../../program/program";
import { type ProgramSymbol, Symbols } from "../../program/symbols";
import type { CallStack, LogicalFrame } from "../stack/call-stack";
import { controlFlowAt, reachableFrom } from "../stack/control-flow";
import { mapRunCode, readPage, type RunEvidence } from "./run-map";

/** How far a function is followed from a possible entry, in search of the PC. */
const MAX_PATH_WORDS = 1000;

class LiveListing {
  private readonly evidence: RunEvidence = { executed: new Set(), called: new Set() };
  /** The sources of symbols, without the one that the launch made of found functions and the user's names. */
  private readonly ownSources: readonly Program[];
  private readonly foundFunctions: ProgramSymbol[];
  private cachedMap?: CodeMap;
  private cachedNames?: Names;
  /** The digest of the memory of each page that has been listed. It is empty if the map or the names have changed. */
  private readonly listedPages = new Map<number, string>();

  constructor(private readonly target: Target) {
    const isMadeUp = ({ path }: Program): boolean => resolve(path) === namesPathOf(target.programPath);
    this.ownSources = target.symbolSources.filter((source) => !isMadeUp(source));
    this.foundFunctions = target.symbolSources
      .filter(isMadeUp)
      .flatMap(({ symbols }) => symbols.all.filter(({ isGlobal }) => !isGlobal));
  }

  get map(): CodeMap {
    return (this.cachedMap ??= mapRunCode(this.target, this.evidence));
  }

  get knowledge(): Knowledge {
    return { map: this.map, symbols: this.target.symbols, names: this.names };
  }

  private get names(): Names {
    return (this.cachedNames ??= readNamesOf(this.target.programPath));
  }

  /** Undefined where there is no memory, and so nothing to show. */
  lineAt(address: number): SourceLine | undefined {
    const { machine, programPath } = this.target;
    if (machine.peekInstruction(address - (address % 4)) === undefined) return undefined;
    return { file: pagePath(programPath, address), line: lineOfAddress(address) };
  }

  /** The line for a frame without source. There is none if its overlay may have been replaced by other code. */
  lineOfFrame({ kind, source, physicalFrame }: LogicalFrame): SourceLine | undefined {
    // At a breakpoint in the listing, the frame already has that line.
    const hasSource = source !== undefined && !parsePagePath(source.file);
    return hasSource || kind === "exception" || physicalFrame.overlay?.note
      ? undefined
      : this.lineAt(physicalFrame.lookupPc);
  }

  list(page: number): ListingLine[] {
    const lines = listPage(this.knowledge, page, (address) => this.target.machine.peekInstruction(address));
    this.listedPages.set(page, this.digestOf(page));
    return lines;
  }

  /** The pages that have changed since they were listed. Each is returned once. */
  takeStalePages(): number[] {
    const stale = [...this.listedPages].filter(([page, digest]) => digest !== this.digestOf(page));
    for (const [page] of stale) this.listedPages.delete(page);
    return stale.map(([page]) => page);
  }

  /** If the file cannot be read, this throws and the old names stay. */
  reloadNames(): void {
    this.cachedNames = readNamesOf(this.target.programPath);
    this.replaceSymbols();
  }

  /** Notes that there is code where the frames without source are. */
  noteCode(frames: readonly LogicalFrame[]): void {
    const { machine } = this.target;
    for (const frame of frames) {
      const { lookupPc } = frame.physicalFrame;
      const address = lookupPc - (lookupPc % 4);
      if (!this.lineOfFrame(frame) || !decode(machine.peekInstruction(address) ?? 0)) continue;
      if (!this.evidence.executed.has(address) && this.cachedMap?.isCode(address) === false) this.forgetMap();
      this.evidence.executed.add(address);
    }
  }

  /** Makes a function of the code that the innermost frame is in, if it has no symbol. Returns true if it did. */
  findFunction(stack: CallStack): boolean {
    const { symbols, machine } = this.target;
    const { pc } = machine.cpu;
    const isNamed =
      symbols.findByAddress(pc)?.isFunction === true ||
      this.ownSources.some((source) => source.symbols.findByAddress(pc));
    if (isNamed || !this.lineOfFrame(stack.top) || !decode(machine.peekInstruction(pc) ?? 0)) return false;
    const entry = this.findEntry(stack.slice(1, 2).at(0));
    if (entry === undefined || this.evidence.called.has(entry) || symbols.findByAddress(entry)?.isFunction)
      return false;
    this.evidence.called.add(entry);
    this.forgetMap();
    for (const { name, address, end } of this.map.functions.filter((each) => each.address === entry))
      this.foundFunctions.push({ name, address, end, size: end - address, isFunction: true, isGlobal: false });
    this.replaceSymbols();
    return true;
  }

  /** Where the innermost frame's caller went. A call through CTR shows that only until the callee makes another. */
  private findEntry(caller: LogicalFrame | undefined): number | undefined {
    const { machine } = this.target;
    const { pc } = machine.cpu;
    if (caller?.kind !== "call" && caller?.kind !== "inlined") return undefined;
    const call = controlFlowAt(machine, caller.physicalFrame.pc - 4);
    if (!call.isCall || !call.isIndirect) return call.isCall ? call.target : undefined;
    const entry = machine.peek("CTR");
    const isFresh = machine.peek("LR") === caller.physicalFrame.pc;
    const isThroughCtr = decode(machine.peekInstruction(caller.physicalFrame.pc - 4) ?? 0)?.mnemonic === "bcctr";
    const isPlausible = entry % 4 === 0 && entry <= pc && pageOf(entry) === pageOf(pc);
    // A callee that counts a loop in CTR has overwritten the address, and then no path leads from it.
    return isFresh && isThroughCtr && isPlausible && reachableFrom(machine, entry, MAX_PATH_WORDS).has(pc)
      ? entry
      : undefined;
  }

  private forgetMap(): void {
    this.cachedMap = undefined;
    this.markPagesStale();
  }

  private markPagesStale(): void {
    for (const page of this.listedPages.keys()) this.listedPages.set(page, "");
  }

  private replaceSymbols(): void {
    const { target, foundFunctions, ownSources } = this;
    const tables = [new Symbols(foundFunctions), ...ownSources.map(({ symbols }) => symbols)];
    const named = namesToSymbols(this.names, (address) =>
      tables.map((table) => table.findByAddress(address)).find((symbol) => symbol?.isFunction),
    );
    const symbols = new Symbols([...foundFunctions, ...named]);
    const path = namesPathOf(target.programPath);
    target.symbolSources = [...ownSources, { path, segments: [], code: [], entry: 0, symbols }];
    const all = target.symbolSources.flatMap((source) => source.symbols.all);
    target.symbols = target.overlays.all.length > 0 ? new OverlaidSymbols(all, target.overlays) : new Symbols(all);
    this.markPagesStale();
  }

  private digestOf(page: number): string {
    const hash = createHash("sha1");
    for (const { address, bytes } of readPage(this.target.machine, page)) hash.update(`${address}`).update(bytes);
    return hash.digest("hex");
  }
}

const listings = new WeakMap<Target, LiveListing>();

export function listingOf(target: Target): LiveListing {
  const listing = listings.get(target) ?? new LiveListing(target);
  listings.set(target, listing);
  return listing;
}
