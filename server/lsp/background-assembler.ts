import { setImmediate, setTimeout } from "node:timers/promises";
import { assembleUnit } from "../assembler/assemble-unit";
import type { AssemblyUnit } from "../assembler/unit";
import { pathKey, type Workspace } from "./workspace";

/** Lets a burst of keys pass, and the completion that follows one go first. */
const QUIET_MILLISECONDS = 15;
const TURN_MILLISECONDS = 3;

interface Analysis {
  /** It has no unit if a later edit overtook it. */
  latest: Promise<AssemblyUnit | undefined>;
  finished?: AssemblyUnit;
  serial: number;
}

/** Keeps each open document assembled, in turns short enough for requests to get in between. */
export class BackgroundAssembler {
  private readonly byPath = new Map<string, Analysis>();

  constructor(
    private readonly workspace: Workspace,
    private readonly onResult: (path: string, unit: AssemblyUnit) => void,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  /** Starts afresh on a file, and on those that include it. */
  changed(path: string): void {
    this.restart(path);
    const isIncludedIn = ({ preprocessor }: AssemblyUnit): boolean =>
      [...preprocessor.files.keys()].some((file) => pathKey(file) === pathKey(path));
    for (const [other, { finished }] of this.byPath)
      if (other !== path && finished && isIncludedIn(finished)) this.restart(other);
  }

  restartAll(): void {
    for (const path of this.byPath.keys()) this.restart(path);
  }

  closed(path: string): void {
    this.byPath.delete(path);
    this.restartAll();
  }

  /** Of the text as it is now. */
  async current(path: string): Promise<AssemblyUnit | undefined> {
    for (;;) {
      const awaited = this.byPath.get(path)?.latest;
      const unit = await awaited;
      if (this.byPath.get(path)?.latest === awaited) return unit;
    }
  }

  /** It may be an edit or two behind, but is there at once. */
  async recent(path: string): Promise<AssemblyUnit | undefined> {
    return this.byPath.get(path)?.finished ?? this.current(path);
  }

  private restart(path: string): void {
    const analysis = this.byPath.get(path) ?? { latest: Promise.resolve(undefined), serial: 0 };
    this.byPath.set(path, analysis);
    const serial = ++analysis.serial;
    const isWanted = (): boolean => this.byPath.get(path) === analysis && analysis.serial === serial;
    analysis.latest = this.analyse(path, isWanted)
      .then((unit) => {
        if (unit && isWanted()) this.onResult(path, (analysis.finished = unit));
        return unit;
      })
      .catch((error: unknown) => {
        this.onFailure(error);
        return undefined;
      });
  }

  private async analyse(path: string, isWanted: () => boolean): Promise<AssemblyUnit | undefined> {
    const { workspace } = this;
    await setTimeout(QUIET_MILLISECONDS);
    if (!isWanted()) return undefined;
    const graph = await workspace.includeGraph();
    const source = workspace.read(path);
    if (!source) return undefined;
    const isIncluded = [...graph].some(
      ([other, included]) => other !== source && included.includes(source) && !graph.get(source)?.includes(other),
    );
    const work = assembleUnit(
      source,
      workspace.settings,
      workspace.read,
      isIncluded || /\.(inc|h)$/i.test(path) ? "fragment" : "editor",
    );
    for (; isWanted(); await setImmediate()) {
      for (const deadline = performance.now() + TURN_MILLISECONDS; performance.now() < deadline;) {
        const { done, value } = work.next();
        if (done) return value;
      }
    }
    return undefined;
  }
}
