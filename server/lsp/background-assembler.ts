import { setImmediate, setTimeout } from "node:timers/promises";
import { assembleUnit } from "../assembler/assemble-unit";
import type { Source } from "../assembler/sources";
import type { AssemblyUnit } from "../assembler/unit";
import type { Workspace } from "./workspace";

/** The delay before assembling. A burst of keystrokes then costs one assembly, and completion is answered first. */
const DEBOUNCE_MILLISECONDS = 15;
const TIME_SLICE_MILLISECONDS = 3;

interface DocumentState {
  /** The assembly started most recently. It resolves to undefined if it fails, or a later edit supersedes it. */
  latest: Promise<AssemblyUnit | undefined>;
  /** The result of the last assembly that ran to its end. */
  finished?: AssemblyUnit;
  /** Counts restarts, so that an assembly in progress can tell that it has been superseded. */
  generation: number;
}

/** Returns `source`, then the files that include it, then those that include them, and so on. */
function includersOf(source: Source, graph: ReadonlyMap<Source, readonly Source[]>): Source[] {
  const found = new Set([source]);
  for (const each of found) for (const [other, included] of graph) if (included.includes(each)) found.add(other);
  return [...found];
}

/** Reassembles each open document as it changes, in time slices short enough for requests to be answered in between. */
export class BackgroundAssembler {
  private readonly byPath = new Map<string, DocumentState>();

  constructor(
    private readonly workspace: Workspace,
    private readonly onResult: (path: string, unit: AssemblyUnit) => void,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  /** Reassembles a file, and the open documents that include it. */
  fileChanged(path: string): void {
    this.restart(path);
    const identity = this.workspace.identityOf(path);
    const includesFile = ({ preprocessor }: AssemblyUnit): boolean =>
      [...preprocessor.files.keys()].some((file) => this.workspace.identityOf(file) === identity);
    for (const [other, { finished }] of this.byPath)
      if (other !== path && finished && includesFile(finished)) this.restart(other);
  }

  restartAll(): void {
    for (const path of this.byPath.keys()) this.restart(path);
  }

  /** Other documents may include the closed file, and must now see the version on disk. */
  fileClosed(path: string): void {
    this.byPath.delete(path);
    this.restartAll();
  }

  /** Waits for the assembly of the document's present text, even if the text changes meanwhile. */
  async currentUnit(path: string): Promise<AssemblyUnit | undefined> {
    for (;;) {
      const awaited = this.byPath.get(path)?.latest;
      const unit = await awaited;
      if (this.byPath.get(path)?.latest === awaited) return unit;
    }
  }

  /** Returns the last finished assembly, which may be a few edits behind. Waits only if there is none yet. */
  async recentUnit(path: string): Promise<AssemblyUnit | undefined> {
    return this.byPath.get(path)?.finished ?? this.currentUnit(path);
  }

  private restart(path: string): void {
    const state = this.byPath.get(path) ?? { latest: Promise.resolve(undefined), generation: 0 };
    this.byPath.set(path, state);
    const generation = ++state.generation;
    const isCurrent = (): boolean => this.byPath.get(path) === state && state.generation === generation;
    state.latest = this.assemble(path, isCurrent)
      .then((unit) => {
        if (unit && isCurrent()) {
          state.finished = unit;
          this.onResult(path, unit);
        }
        return unit;
      })
      .catch((error: unknown) => {
        this.onFailure(error);
        return undefined;
      });
  }

  private async assemble(path: string, isCurrent: () => boolean): Promise<AssemblyUnit | undefined> {
    const { workspace } = this;
    await setTimeout(DEBOUNCE_MILLISECONDS);
    if (!isCurrent()) return undefined;
    // Not every client watches files, so a change is also looked for here.
    if (workspace.reloadCompileCommands()) {
      this.restartAll();
      return undefined;
    }
    const graph = await workspace.includeGraph();
    const source = workspace.read(path);
    const text = workspace.readAsSpelt(path);
    if (!source || !text) return undefined;
    // A file is a fragment if another includes it, unless the two include each other.
    const isIncluded = [...graph].some(
      ([other, included]) => other !== source && included.includes(source) && !graph.get(source)?.includes(other),
    );
    const mode = isIncluded || /\.(inc|h)$/i.test(path) ? "fragment" : "editor";
    // A fragment is built with the flags of a source that includes it.
    const listed = includersOf(source, graph).find((each) => workspace.settingsFor(each.path).isListed);
    const settings = workspace.settingsFor(listed && listed !== source ? listed.path : path);
    const forcedIncludes = settings.forcedIncludes?.filter((name) => workspace.read(name) !== source);
    const task = assembleUnit(text, { ...settings, forcedIncludes }, workspace.readAsSpelt, mode);
    while (isCurrent()) {
      const deadline = performance.now() + TIME_SLICE_MILLISECONDS;
      while (performance.now() < deadline) {
        const { done, value } = task.next();
        if (done) return value;
      }
      await setImmediate();
    }
    return undefined;
  }
}
