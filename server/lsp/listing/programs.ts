// The programs whose listings are open. Each is read again when its file or its names file has changed.
import { lstatSync, statSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { type Location, Range, type TextDocumentPositionParams } from "vscode-languageserver/node";
import { InputError } from "../../common/errors";
import { codeMapOf } from "../../dump/analysis";
import { openProgram } from "../../launch/open-program";
import { type Knowledge, Labels } from "../../listing/labels";
import { type ListingLine, listPage, type NameSpan } from "../../listing/listing";
import { describeMismatch, type Names, NO_NAMES } from "../../listing/names";
import { readNamesOf } from "../../listing/names-file";
import { addressOfLine, lineOfAddress, namesPathOf, pageOf, pagePath, parsePagePath } from "../../listing/pages";
import type { Program } from "../../program/program";
import { LISTING_SCHEME } from "./protocol";

const MAX_CACHED_PAGES = 8;

export function parsePageUri(uri: string): { program: string; page: number } {
  const prefix = `${LISTING_SCHEME}:`;
  const parsed = uri.startsWith(prefix) && parsePagePath(fileURLToPath(`file:${uri.slice(prefix.length)}`));
  if (!parsed) throw new InputError(`${uri}: it is not a page of a listing`);
  return parsed;
}

/** A program, with one version of its names. */
export class Listing {
  readonly known: Knowledge;
  readonly labels: Labels;
  private readonly pages = new Map<number, readonly ListingLine[]>();

  constructor(
    readonly path: string,
    readonly program: Program,
    readonly names: Names,
    /** The pages that are shown as a debug session made them. */
    readonly livePages = new Map<number, readonly ListingLine[]>(),
  ) {
    this.known = { map: codeMapOf(program), symbols: program.symbols, names };
    this.labels = new Labels(this.known);
  }

  lines(page: number): readonly ListingLine[] {
    const lines = this.livePages.get(page) ?? this.pages.get(page) ?? listPage(this.known, page);
    if (!this.livePages.has(page)) this.pages.set(page, lines);
    if (this.pages.size > MAX_CACHED_PAGES) this.pages.delete([...this.pages.keys()][0]);
    return lines;
  }

  /** The start of an address's line. It needs no page to be written. */
  locationOf(address: number): Location {
    const uri = pathToFileURL(pagePath(this.path, address)).href.replace(/^file/, LISTING_SCHEME);
    const line = lineOfAddress(address) - 1;
    return { uri, range: Range.create(line, 0, line, 0) };
  }
}

export interface Cursor {
  readonly listing: Listing;
  readonly text: string;
  readonly lineAddress: number;
  /** The name under the cursor. */
  readonly span?: NameSpan;
  /** That name's address, or else the line's. */
  readonly address: number;
}

function stampOf(path: string): string {
  try {
    const { ino, size, ctimeMs } = statSync(path);
    return `${ino} ${size} ${ctimeMs}`;
  } catch {
    return "";
  }
}

export class Programs {
  readonly loadAddresses = new Map<string, number>();
  /** Set in an untrusted workspace. */
  isInside?: (path: string) => boolean;
  private readonly entries = new Map<string, { listing: Listing; stamp: string; namesStamp: string }>();
  private queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly warn: (text: string) => void) {}

  get paths(): string[] {
    return [...this.entries.keys()];
  }

  /** Requests take turns, so that several for one program share its analysis. */
  open(path: string): Promise<Listing> {
    const result = this.queue.then(() => this.refresh(path));
    this.queue = result.catch(() => undefined);
    return result;
  }

  /** Undefined in a page's header. */
  async cursorAt({ textDocument, position }: TextDocumentPositionParams): Promise<Cursor | undefined> {
    const { program, page } = parsePageUri(textDocument.uri);
    const lineAddress = addressOfLine(page, position.line + 1);
    if (lineAddress === undefined) return undefined;
    const listing = await this.open(program);
    const { text, spans } = listing.lines(pageOf(lineAddress))[position.line];
    const span = spans.find(({ start, end }) => start <= position.character && position.character <= end);
    return { listing, text, lineAddress, span, address: span?.address ?? lineAddress };
  }

  private checkConfinement(path: string): void {
    if (!this.isInside) return;
    const namesPath = namesPathOf(path);
    if (!this.isInside(path) || (lstatSync(namesPath, { throwIfNoEntry: false }) && !this.isInside(namesPath)))
      throw new InputError(`${path}: an untrusted workspace can list only programs and names that are inside it`);
  }

  private async refresh(path: string): Promise<Listing> {
    this.checkConfinement(path);
    const loadAddress = this.loadAddresses.get(path);
    const [stamp, namesStamp] = [`${stampOf(path)} ${loadAddress}`, stampOf(namesPathOf(path))];
    const entry = this.entries.get(path);
    if (entry?.stamp === stamp) {
      if (entry.namesStamp === namesStamp) return entry.listing;
      entry.namesStamp = namesStamp;
      const { program, names: before, livePages } = entry.listing;
      const names = this.readNamesOr(path, before);
      if (names.loadAddress === before.loadAddress) {
        const mismatch = names.sha256 !== before.sha256 && describeMismatch(names, namesPathOf(path), program.segments);
        if (mismatch) this.warn(mismatch);
        return (entry.listing = new Listing(path, program, names, livePages));
      }
      this.entries.delete(path);
    }
    // A text file is assembled, and may include others.
    const restriction = this.isInside && { allows: this.isInside, reason: "the workspace is not trusted" };
    const options = { program: path, loadAddress, restriction };
    const { program, names, guess, mismatch, notes } = await openProgram(options);
    // A notification shows only its first few words.
    for (const note of notes) if (guess || note === mismatch) this.warn(note.replace(path, basename(path)));
    const listing = new Listing(path, program, names ?? NO_NAMES, entry?.listing.livePages);
    this.entries.set(path, { listing, stamp, namesStamp });
    return listing;
  }

  private readNamesOr(path: string, before: Names): Names {
    try {
      return readNamesOf(path);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.warn(`${error.message}; the listing keeps the earlier names`);
      return before;
    }
  }
}
