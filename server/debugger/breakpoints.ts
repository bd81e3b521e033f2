import { basename } from "node:path";
import type { SourceLine } from "../program/line-table";
import { fileIdentity } from "./sources";
import type { Target } from "./target";

type Wish = { readonly path: string; readonly line: number } | { readonly address: number | undefined };

/** Where a breakpoint came to lie. With no address it is unbound, and `message` says why. */
interface Binding {
  readonly addresses: readonly number[];
  readonly source?: SourceLine;
  readonly message?: string;
}

export interface Breakpoint extends Binding {
  readonly id: number;
  readonly wish: Wish;
}

const INSTRUCTIONS = Symbol("instruction breakpoints");

/** The user's breakpoints. They outlive a program, and are bound anew to each that is loaded. */
export class Breakpoints {
  private readonly groups = new Map<string | symbol, Breakpoint[]>();
  private target?: Target;
  private goal?: number;
  private nextId = 1;

  get all(): Breakpoint[] {
    return [...this.groups.values()].flat();
  }

  setLines(path: string, lines: readonly number[]): Breakpoint[] {
    return this.replace(
      fileIdentity(path),
      lines.map((line) => ({ path, line })),
    );
  }

  /** An address is undefined where the request for it made no sense. */
  setInstructions(addresses: readonly (number | undefined)[]): Breakpoint[] {
    return this.replace(
      INSTRUCTIONS,
      addresses.map((address) => ({ address })),
    );
  }

  bindTo(target: Target): void {
    this.target = target;
    for (const [key, group] of this.groups)
      this.groups.set(
        key,
        group.map(({ id, wish }) => ({ id, wish, ...this.bind(wish) })),
      );
    this.install();
  }

  at(address: number): Breakpoint[] {
    return this.all.filter(({ addresses }) => addresses.includes(address));
  }

  /** Makes the machine stop at one more address, which a step is waiting for. */
  waitAt(goal: number | undefined): void {
    this.goal = goal;
    this.install();
  }

  private install(): void {
    const addresses = this.all.flatMap((breakpoint) => breakpoint.addresses);
    this.target?.machine.interpreter.setBreakpoints(this.goal === undefined ? addresses : [...addresses, this.goal]);
  }

  private replace(key: string | symbol, wishes: Wish[]): Breakpoint[] {
    const group = wishes.map((wish) => ({ id: this.nextId++, wish, ...this.bind(wish) }));
    this.groups.set(key, group);
    this.install();
    return group;
  }

  private bind(wish: Wish): Binding {
    const unbound = (message: string): Binding => ({ addresses: [], message });
    if ("address" in wish) {
      const { address } = wish;
      return address !== undefined && address % 4 === 0
        ? { addresses: [address] }
        : unbound("An instruction's address is a 32-bit multiple of 4.");
    }
    if (!this.target) return unbound("No program is loaded yet.");
    const { lines } = this.target;
    const name = basename(wish.path).toLowerCase();
    const namesakes = [...lines.files].filter((file) => basename(file).toLowerCase() === name);
    const file = namesakes.find((candidate) => fileIdentity(candidate) === fileIdentity(wish.path));
    if (file === undefined) {
      if (lines.files.size === 0) return unbound("The program has no line information. Build it with -g.");
      if (namesakes.length === 0) return unbound("The program has no code from this file.");
      return unbound(`The program was built from ${namesakes[0]}. If that is this file, add sourceMap to launch.json.`);
    }
    const found = lines.find(file, wish.line);
    if (!found) return unbound("There is no code at or after this line.");
    const { line, addresses } = found;
    const message = line === wish.line ? undefined : `Line ${wish.line} has no code; moved to line ${line}.`;
    return { addresses, source: { file, line }, message };
  }
}
