import type { Executed } from "../../emulator/engine/interpreter";
import { LINK } from "../../emulator/rcpu/instructions/branch";
import { hex } from "../../emulator/util/format";
import type { Target } from "../launch/target";
import { lastAtOrBelow } from "../program/binary-search";

/** A function, as reached through one chain of calls. The counts are of its own instructions. */
export class CallNode {
  cycles = 0;
  seconds = 0;
  cacheMisses = 0;
  waitStates = 0;
  readonly children = new Map<number | string, CallNode>();

  constructor(
    readonly name: string,
    readonly parent?: CallNode,
    /** Where its code lies, as far as is known. */
    readonly address = 0,
    readonly end = 0,
  ) {}

  /** A node that stands for no code. */
  group(name: string): CallNode {
    const node = this.children.get(name) ?? new CallNode(name, this);
    this.children.set(name, node);
    return node;
  }

  *all(): Generator<CallNode> {
    for (const waiting: CallNode[] = [this]; waiting.length > 0;) {
      const node = waiting.pop() ?? this;
      yield node;
      for (const child of node.children.values()) waiting.push(child);
    }
  }
}

/** What one task, or one handler, is in the middle of. */
interface Thread {
  node: CallNode;
  readonly calls: { readonly returnAddress: number; readonly caller: CallNode }[];
}

/** Deeper calls count towards the function at this depth. */
const DEEPEST = 200;
const MAX_NODES = 200_000;
const MAX_THREADS = 1000;
const MAX_CALLS = 100_000;

/** Follows calls, returns, exceptions and task switches, to say which node each instruction belongs to. */
export class CallTree {
  readonly root = new CallNode("(root)");
  private thread: Thread = { node: this.root, calls: [] };
  /** By their stack pointers, the latest last. */
  private readonly suspended: { stack: number; thread: Thread }[] = [];
  private nodes = 0;

  constructor(private readonly target: Target) {}

  /** A jump out of a function is taken for a tail call. */
  nodeFor(address: number): CallNode {
    const { thread } = this;
    const { node } = thread;
    if (address >= node.address && address < node.end) return node;
    return (thread.node = this.child(node.end === 0 ? node : (node.parent ?? node), address));
  }

  branch({ address, word, next }: Executed): void {
    const { thread } = this;
    const { calls } = thread;
    if (word & LINK) {
      // A branch and link to the next instruction only reads the PC.
      if (next === address + 4) return;
      if (calls.length === MAX_CALLS) calls.splice(0, MAX_CALLS / 2);
      calls.push({ returnAddress: address + 4, caller: thread.node });
      thread.node = this.child(calls.length < DEEPEST ? thread.node : (thread.node.parent ?? this.root), next);
    } else if (word >>> 26 === 19) {
      for (let depth = calls.length - 1; depth >= Math.max(0, calls.length - DEEPEST); depth--) {
        if (calls[depth].returnAddress !== next) continue;
        thread.node = calls[depth].caller;
        calls.length = depth;
        return;
      }
    }
  }

  enter(exception: string): void {
    if (this.suspended.push({ stack: this.target.machine.cpu.gpr[1], thread: this.thread }) > MAX_THREADS)
      this.suspended.shift();
    this.thread = { node: this.root.group(`(${exception})`), calls: [] };
  }

  /** After `rfi`, the stack pointer tells which thread goes on. */
  resume(): void {
    const index = this.suspended.findLastIndex(({ stack }) => stack === this.target.machine.cpu.gpr[1]);
    this.thread = index < 0 ? { node: this.root, calls: [] } : this.suspended.splice(index, 1)[0].thread;
  }

  reset(): void {
    this.suspended.length = 0;
    this.resume();
  }

  /** Code that has no symbol is named after the address that was called. */
  private child(parent: CallNode, address: number): CallNode {
    const symbol = this.target.symbols.holding(address);
    const start = symbol?.address ?? address;
    let node = parent.children.get(start);
    if (node) return node;
    if (this.nodes++ >= MAX_NODES) return this.root.group("(too many call stacks)");
    const { placed } = this.target.symbols;
    const following = placed.at(lastAtOrBelow(placed, address) + 1)?.address ?? Infinity;
    node = symbol
      ? new CallNode(symbol.name, parent, start, Math.min(symbol.reach, following))
      : new CallNode(hex(address), parent, placed.length > 0 ? start : 0, following);
    parent.children.set(start, node);
    return node;
  }
}
