import type { ExecutedInstruction } from "../../emulator/engine/interpreter";
import { LINK } from "../../emulator/rcpu/instructions/branch";
import { hex } from "../../emulator/util/format";
import type { Target } from "../launch/target";
import { indexAtOrBelow } from "../program/binary-search";
import type { Overlay } from "../program/overlays";
import { uniqueName } from "./function-names";

/** A function, as reached through one call stack. The counts are self costs: they leave out the function's callees. */
export class CallNode {
  cycles = 0;
  seconds = 0;
  cacheMisses = 0;
  waitStates = 0;
  /** Functions by their start address, with their overlay if any, and groups by their name. */
  readonly children = new Map<number | string, CallNode>();

  constructor(
    readonly name: string,
    readonly parent?: CallNode,
    /** The function's code runs from `address` to just before `end`. Both are 0 for the root and for a group. */
    readonly address = 0,
    readonly end = 0,
    readonly overlay?: Overlay,
  ) {}

  /** Finds or creates a child that is only a heading, such as an exception's name, and has no code. */
  group(name: string): CallNode {
    const node = this.children.get(name) ?? new CallNode(name, this);
    this.children.set(name, node);
    return node;
  }

  /** Adds the descendants of `other` to this node's. The counts of those with the same call stack are summed. */
  absorb(other: CallNode): void {
    for (const [key, child] of other.children) {
      const own = this.children.get(key);
      if (!own) {
        this.children.set(key, child);
        continue;
      }
      for (const count of ["cycles", "seconds", "cacheMisses", "waitStates"] as const) own[count] += child[count];
      own.absorb(child);
    }
  }

  /** Yields this node and all of its descendants, each parent before its children. */
  *walk(): Generator<CallNode> {
    const pending: CallNode[] = [this];
    for (let node = pending.pop(); node; node = pending.pop()) {
      yield node;
      for (const child of node.children.values()) pending.push(child);
    }
  }
}

/** The shadow call stack of one task or one exception handler. */
interface Thread {
  /** The function that is running. */
  node: CallNode;
  readonly calls: { readonly returnAddress: number; readonly caller: CallNode }[];
}

// These limits bound the memory that runaway recursion, or code that never returns, can use.
/** Calls that nest deeper become siblings at this depth. A return is matched against this many of the latest calls. */
const MAX_TREE_DEPTH = 200;
const MAX_NODES = 200_000;
const MAX_SUSPENDED_THREADS = 1000;
const MAX_CALLS_PER_THREAD = 100_000;

/** The primary opcode of `bclr` and `bcctr`, the branches that can be returns. */
const BRANCH_TO_REGISTER_OPCODE = 19;

/** Follows calls, returns, exceptions and task switches, to find the call stack that each instruction runs in. */
export class CallTree {
  readonly root = new CallNode("(root)");
  /** The calls of each task, by its id. `attachTasks` puts them under `root`. */
  private readonly taskRoots = new Map<number, CallNode>();
  /** What each task was running when it lost the CPU, which may be a handler. */
  private readonly parked = new Map<number, Thread>();
  private taskId: number;
  private thread: Thread;
  /** True from a switch to a task until the next exception or `rfi`. */
  private hasJustSwitched = false;
  /** The threads that exceptions have interrupted, oldest first, each with the value that r1 had then. */
  private readonly suspended: { stackPointer: number; thread: Thread }[] = [];
  private nodeCount = 0;

  constructor(private readonly target: Target) {
    this.taskId = target.machine.debug.runningTaskId;
    this.thread = this.createThread();
  }

  /** Returns the node to charge for the instruction at `address`. Leaving a function without a call is a tail call. */
  nodeFor(address: number): CallNode {
    const { thread } = this;
    const { node } = thread;
    if (address >= node.address && address < node.end) return node;
    // A tail call replaces the function with a sibling. The root and groups have no code, so they get a child.
    const parent = node.end === 0 ? node : (node.parent ?? node);
    thread.node = this.findOrCreateChild(parent, address);
    return thread.node;
  }

  onTakenBranch({ address, word, next }: ExecutedInstruction): void {
    const { thread } = this;
    const { calls } = thread;
    if (word & LINK) {
      // A branch and link to the next instruction is the idiom for reading the PC, and not a call.
      if (next === address + 4) return;
      if (calls.length === MAX_CALLS_PER_THREAD) calls.splice(0, MAX_CALLS_PER_THREAD / 2);
      calls.push({ returnAddress: address + 4, caller: thread.node });
      const parent = calls.length < MAX_TREE_DEPTH ? thread.node : (thread.node.parent ?? this.root);
      thread.node = this.findOrCreateChild(parent, next);
    } else if (word >>> 26 === BRANCH_TO_REGISTER_OPCODE) {
      // A return may skip frames. A branch that matches no return address is a computed jump.
      for (let depth = calls.length - 1; depth >= Math.max(0, calls.length - MAX_TREE_DEPTH); depth--) {
        if (calls[depth].returnAddress !== next) continue;
        thread.node = calls[depth].caller;
        calls.length = depth;
        return;
      }
    }
  }

  /** Suspends the current thread, and starts the handler's under a group that is named after the exception. */
  enterException(name: string): void {
    this.suspended.push({ stackPointer: this.target.machine.cpu.gpr[1], thread: this.thread });
    this.hasJustSwitched = false;
    if (this.suspended.length > MAX_SUSPENDED_THREADS) this.suspended.shift();
    this.thread = { node: this.root.group(`(${name})`), calls: [] };
  }

  /** Call after `rfi`. The handler may have switched tasks, so the thread to resume is found by its stack pointer. */
  returnFromException(): void {
    const index = this.suspended.findLastIndex(({ stackPointer }) => stackPointer === this.target.machine.cpu.gpr[1]);
    if (index >= 0) this.thread = this.suspended.splice(index, 1)[0].thread;
    // A kernel may also use `rfi` to resume a task that gave up the CPU in a plain call.
    else if (!this.hasJustSwitched) this.thread = this.createThread();
    this.hasJustSwitched = false;
  }

  /** Call after the instruction that has given the CPU to another task. */
  switchTask(id: number): void {
    const { parked } = this;
    parked.set(this.taskId, this.thread);
    const [oldest] = parked.keys();
    if (parked.size > MAX_SUSPENDED_THREADS) parked.delete(oldest);
    this.taskId = id;
    this.thread = parked.get(id) ?? this.createThread();
    parked.delete(id);
    this.hasJustSwitched = true;
  }

  /**
   * Ends the recording. Puts each task's calls under a group with the task's name, or straight under the root if it has
   * none. Tasks with one name share a group. Returns the groups by that name.
   */
  attachTasks(nameOf: (id: number) => string | undefined): Map<string, CallNode> {
    const groups = new Map<string, CallNode>();
    for (const [id, taskRoot] of this.taskRoots) {
      const name = nameOf(id);
      const parent = name === undefined ? this.root : this.root.group(`(task ${name})`);
      if (name !== undefined) groups.set(name, parent);
      parent.absorb(taskRoot);
    }
    return groups;
  }

  /** Drops every call stack, and keeps the counts. */
  onReset(): void {
    this.suspended.length = 0;
    this.parked.clear();
    this.taskId = this.target.machine.debug.runningTaskId;
    this.thread = this.createThread();
  }

  /** An empty call stack in the running task. */
  private createThread(): Thread {
    const node = this.taskRoots.get(this.taskId) ?? new CallNode("");
    if (this.nodeCount < MAX_NODES) this.taskRoots.set(this.taskId, node);
    return { node, calls: [] };
  }

  private findOrCreateChild(parent: CallNode, address: number): CallNode {
    const { target } = this;
    const { overlays, machine } = target;
    const isOverlaid = overlays.covers(address);
    const overlay = isOverlaid ? overlays.reading(machine.space, () => overlays.runningAt(address)) : undefined;
    const symbols = overlay?.symbols ?? target.symbols;
    const symbol = isOverlaid && !overlay ? undefined : symbols.findByAddress(address);
    const start = symbol?.address ?? address;
    const key = overlay ? `${overlays.all.indexOf(overlay)}:${start}` : start;
    let node = parent.children.get(key);
    if (node) return node;
    if (this.nodeCount++ >= MAX_NODES) return this.root.group("(too many call stacks)");
    const { byAddress } = symbols;
    const limit = byAddress.at(indexAtOrBelow(byAddress, address) + 1)?.address ?? overlay?.end ?? Infinity;
    // Code without a symbol is named after the address at which it was entered. If the program has no symbols at all,
    // the node covers the whole address space, so that only calls and returns leave it.
    const name = symbol ? overlays.assuming(overlay, () => uniqueName({ ...target, symbols }, symbol)) : hex(address);
    const suffix = isOverlaid ? ` (${overlay ? `overlay ${overlay.name}` : "unknown overlay"})` : "";
    const first = byAddress.length > 0 || isOverlaid ? start : 0;
    node = new CallNode(name + suffix, parent, first, Math.min(symbol?.end ?? limit, limit), overlay);
    parent.children.set(key, node);
    return node;
  }
}
