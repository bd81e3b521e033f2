// The firmware's tasks. Start here: `listTasks` takes the stacks that the emulator has followed (emulator/rcpu/tasks/),
// which needs no symbols, and adds what a known kernel says of them (freertos.ts, ucos.ts). task-frame.ts gives a
// suspended task's registers, and task-namer.ts names the running task for the timeline and the profile.
import { isOnBackChain } from "../../emulator/rcpu/tasks/back-chain";
import type { TrackedTask } from "../../emulator/rcpu/tasks/task-table";
import { hex } from "../../emulator/util/format";
import { ignoreInputError } from "../common/errors";
import type { Target } from "../launch/target";
import { FREERTOS } from "./freertos";
import { type Kernel, KernelReader, type KernelTask } from "./kernel";
import { UCOS } from "./ucos";

export const CPU_THREAD_ID = 1;

export interface Task {
  /** Stays the same while the task lives, and is never `CPU_THREAD_ID`. */
  readonly id: number;
  readonly name: string;
  readonly state: "running" | KernelTask["state"];
  /** Undefined for a task that the kernel lists, but that has not been seen to run. */
  readonly tracked?: TrackedTask;
  /** Undefined without a known kernel. */
  readonly inKernel?: KernelTask;
}

/** A kernel's task needs an id before it first runs, so that is made from its address, above all of the tracker's. */
const FIRST_KERNEL_ID = 0x1000_0000;
/** A port may save the registers this far below r1, without moving r1 there. */
const MAX_CONTEXT_BYTES = 0x200;
/** A handler that has pushed this much has saved all of the registers, and saves none further down. */
const MIN_CONTEXT_BYTES = 0x80;

export const findKernel = ({ symbols }: Target): Kernel | undefined =>
  [FREERTOS, UCOS].find(({ symbol }) => symbols.findByName(symbol));

/** Empty without a known kernel, and while its lists cannot be read, as before RAM has been set up. */
function listKernelTasks(target: Target): KernelTask[] {
  return ignoreInputError(() => findKernel(target)?.listTasks(new KernelReader(target))) ?? [];
}

/** The overlay that a task started in may have been replaced since, so each function that fits is named. */
function nameInOverlays({ overlays }: Target, entry: number): string {
  const fitting = overlays.at(entry).flatMap(({ symbols }) => symbols.findByAddress(entry) ?? []);
  const starting = fitting.filter(({ address }) => address === entry);
  return (starting.length > 0 ? starting : fitting).map(({ name }) => name).join(" or ") || hex(entry);
}

/** The name of a task's entry function. The task that has run since reset is `main`. */
function nameFromEntry(target: Target, { entry, top }: TrackedTask): string {
  const { symbols, overlays } = target;
  if (entry !== 0 && overlays.covers(entry)) return nameInOverlays(target, entry);
  if (entry !== 0) return symbols.findByAddress(entry)?.name ?? hex(entry);
  return symbols.findByName("main") ? "main" : `stack ${hex(top)}`;
}

/** How many bytes a control block's saved stack pointer is from where a task has it. Infinity if it is another's. */
function distanceBetween({ machine }: Target, block: KernelTask, task: TrackedTask): number {
  const { savedSp, stackLimit = 0 } = block;
  if (savedSp > task.top || stackLimit > task.top) return Infinity;
  if (task.isRunning) {
    // The saved value is out of date, but is still somewhere in the stack.
    const below = task.lowest - savedSp;
    if (below <= 0) return Number(!block.isCurrent);
    return block.isCurrent && (below <= MAX_CONTEXT_BYTES || task.entry !== 0) ? below : Infinity;
  }
  if (!task.isInterrupted) {
    const below = task.leftAt - savedSp;
    const read = (address: number): number => machine.space.peekWord(address) ?? 0;
    const isSaved =
      below < 0 ? savedSp !== task.firstSp && isOnBackChain(read, task.leftAt, savedSp) : below < MAX_CONTEXT_BYTES;
    return isSaved ? Math.abs(below) : Infinity;
  }
  // On a reused stack, a new task's first context may lie among the remains of an old task. It is not where the old
  // task's was saved, or does not hold its PC.
  const { pc, gpr } = task.registers;
  if (gpr[1] - savedSp > 2 * MAX_CONTEXT_BYTES) return Infinity;
  if (savedSp === task.firstSp && gpr[1] < task.top) return Infinity;
  if (savedSp < task.leftAt && gpr[1] - task.leftAt >= MIN_CONTEXT_BYTES) return Infinity;
  const context = Buffer.from(machine.space.peek(savedSp, Math.max(gpr[1] - savedSp, 0) + 8));
  for (let offset = 0; offset + 4 <= context.length; offset += 4)
    if ([pc, pc + 4].includes(context.readUInt32BE(offset))) return Math.abs(savedSp - task.leftAt);
  return Infinity;
}

/** Pairs control blocks with stacks, the closest first. */
function matchStacks(target: Target, blocks: KernelTask[], stacks: TrackedTask[]): Map<KernelTask, TrackedTask> {
  const pairs = blocks
    .flatMap((block) => stacks.map((task) => ({ block, task, distance: distanceBetween(target, block, task) })))
    .filter(({ distance }) => distance < Infinity)
    .sort((a, b) => a.distance - b.distance || b.task.id - a.task.id);
  const matches = new Map<KernelTask, TrackedTask>();
  const taken = new Set<TrackedTask>();
  for (const { block, task } of pairs) {
    if (matches.has(block) || taken.has(task)) continue;
    matches.set(block, task);
    taken.add(task);
  }
  return matches;
}

/** Every task, the running one included, in the order of their ids. Empty for firmware with one stack. */
export function listTasks(target: Target): Task[] {
  const stacks = target.machine.debug.tasks;
  const fromStack = (tracked: TrackedTask): Task => ({
    id: tracked.id,
    name: nameFromEntry(target, tracked),
    state: tracked.isRunning ? "running" : "suspended",
    tracked,
  });
  const blocks = listKernelTasks(target);
  if (blocks.length === 0) {
    const tasks = stacks.filter(({ isTask, isRunning }) => isTask || isRunning);
    return tasks.length > 1 ? tasks.map(fromStack) : [];
  }

  const matches = matchStacks(target, blocks, stacks);
  const tasks = blocks.flatMap((inKernel): Task | [] => {
    const tracked = matches.get(inKernel);
    if (inKernel.state === "deleted" && !tracked?.isRunning) return [];
    return {
      id: FIRST_KERNEL_ID + (inKernel.address >>> 2),
      name: inKernel.name ?? (tracked ? nameFromEntry(target, tracked) : `task ${hex(inKernel.address)}`),
      state: tracked?.isRunning ? "running" : inKernel.state,
      tracked,
      inKernel,
    };
  });
  // Before the scheduler starts, the CPU runs code that is none of the kernel's tasks.
  const outsideKernel = tasks.some(({ state }) => state === "running")
    ? []
    : stacks.filter(({ isRunning }) => isRunning);
  return [...outsideKernel.map(fromStack), ...tasks].sort((a, b) => a.id - b.id);
}

/** A task's name, with its control block's address or its id if an earlier one of `tasks` has the same name. */
export function distinctName(task: Task, tasks: readonly Task[]): string {
  if (tasks.find(({ name }) => name === task.name) === task) return task.name;
  return `${task.name} ${task.inKernel ? hex(task.inKernel.address) : `#${task.id}`}`;
}

/** Whether `listTasks` has any. This is quick once there has been a switch. */
export function hasTasks(target: Target): boolean {
  return (
    target.machine.debug.tasks.some(({ isTask, isRunning }) => isTask && !isRunning) ||
    listKernelTasks(target).length > 0
  );
}
