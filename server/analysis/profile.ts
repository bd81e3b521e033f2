// The profiler. It does not sample: every cycle is charged to a call stack. The report is a `.cpuprofile`, the JSON
// format of V8's profiler, which VS Code can open.
import { pathToFileURL } from "node:url";
import { ENTRY_CLOCKS, isInterrupt } from "../../emulator/rcpu/exception-unit";
import { formatDuration, hex } from "../../emulator/util/format";
import type { Target } from "../launch/target";
import { lineOfAddress, pagePath } from "../listing/pages";
import { TaskNamer } from "../tasks/task-namer";
import { type CallNode, CallTree } from "./call-tree";
import { type ChipTime, type ExceptionTiming, measureExceptions } from "./exception-timing";
import type { PartialRange } from "./partial";
import type { Recorder } from "./recorder";
import { StackUsage } from "./stack-usage";

const FORMAT_VERSION = 1;
const MAX_FUNCTIONS_IN_SUMMARY = 10;
const RFI_WORD = 0x4c00_0064;

/** What the `.cpuprofile` format has no place for. It is written under the key `mpc509`. */
interface RunStatistics {
  readonly version: number;
  readonly cycles: number;
  readonly partial?: PartialRange;
  readonly exceptions: (ExceptionTiming & { readonly name: string })[];
  readonly stacks: { readonly top: number; readonly bytes: number; readonly symbol?: string }[];
  /** Only for firmware with several tasks. The cycles leave out exception handlers. */
  readonly tasks?: { readonly name: string; readonly cycles: number }[];
}

function toCpuProfile(
  { info, symbols, overlays, programPath }: Target,
  nodes: readonly CallNode[],
  statistics: RunStatistics,
): object {
  const ids = new Map(nodes.map((node, index) => [node, index + 1]));
  const sampled = nodes.filter(({ cycles }) => cycles > 0);
  return {
    nodes: nodes.map((node) => {
      const { name, address, end, overlay, cycles, cacheMisses, waitStates, children } = node;
      const isKnownCode = end > 0 && (overlay !== undefined || !overlays.covers(address));
      const listed =
        isKnownCode && !overlay && !info.lines.rowAt(address)
          ? { file: pagePath(programPath, address), line: lineOfAddress(address) }
          : undefined;
      const source =
        listed ??
        overlays.assuming(overlay, () =>
          isKnownCode && symbols.findByAddress(address) ? info.lines.rowAt(address) : undefined,
        );
      const url = source ? pathToFileURL(source.file).href : "";
      return {
        id: ids.get(node),
        // Lines and columns count from 0, and -1 means unknown.
        callFrame: {
          functionName: name,
          scriptId: "0",
          url,
          lineNumber: (source?.line ?? 0) - 1,
          columnNumber: source ? 0 : -1,
        },
        hitCount: cycles,
        children: [...children.values()].map((child) => ids.get(child)),
        cacheMisses,
        waitStates,
      };
    }),
    // Times are in microseconds.
    startTime: 0,
    endTime: 1e6 * sampled.reduce((sum, { seconds }) => sum + seconds, 0),
    // Some viewers charge a sample with the time until the next sample, and others with the time since the last. So
    // each node gets a sample at the start and at the end of its total time, which both kinds read alike.
    samples: sampled.flatMap((node) => [ids.get(node), ids.get(node)]),
    timeDeltas: sampled.flatMap(({ seconds }) => [0, 1e6 * seconds]),
    mpc509: statistics,
  };
}

type FunctionCost = Pick<CallNode, "name" | "cycles" | "cacheMisses" | "waitStates">;

/** Adds up each function's self costs over all of its call stacks. The function with the most cycles comes first. */
function totalByFunction(nodes: readonly CallNode[]): FunctionCost[] {
  const totals = new Map<string, FunctionCost>();
  for (const { name, cycles, cacheMisses, waitStates } of nodes) {
    const total = totals.get(name) ?? { name, cycles: 0, cacheMisses: 0, waitStates: 0 };
    total.cycles += cycles;
    total.cacheMisses += cacheMisses;
    total.waitStates += waitStates;
    totals.set(name, total);
  }
  return [...totals.values()].filter(({ cycles }) => cycles > 0).sort((a, b) => b.cycles - a.cycles);
}

function formatSummary(
  nodes: readonly CallNode[],
  { cycles: totalCycles, exceptions, stacks, tasks = [] }: RunStatistics,
): string {
  const formatRow = (name: string, ...cells: (string | number)[]): string =>
    `${cells.map((cell) => String(cell).padStart(13)).join("")}  ${name}`;
  const formatTime = (label: string, time?: ChipTime): string =>
    time ? `; ${label} ${time.cycles} cycles (${formatDuration(time.seconds)})` : "";
  return [
    formatRow("function", "share", "cycles", "cache misses", "wait states"),
    ...totalByFunction(nodes)
      .slice(0, MAX_FUNCTIONS_IN_SUMMARY)
      .map(({ name, cycles, cacheMisses, waitStates }) =>
        formatRow(name, `${((100 * cycles) / totalCycles).toFixed(1)}%`, cycles, cacheMisses, waitStates),
      ),
    ...tasks.map(
      ({ name, cycles }) => `task ${name}: ${cycles} cycles (${((100 * cycles) / totalCycles).toFixed(1)}%)`,
    ),
    ...exceptions.map(({ name, count, worstLatency, longest }) => {
      const times = formatTime("worst latency", worstLatency) + formatTime("longest handler", longest);
      return `${name}: taken ${count} times${times}`;
    }),
    ...stacks.map(
      ({ top, bytes, symbol }) => `stack from ${hex(top)}${symbol ? ` (${symbol})` : ""}: ${bytes} bytes at most`,
    ),
  ].join("\n");
}

export const recordProfile: Recorder = (target, write) => {
  const { machine, symbols } = target;
  const { cpu, debug, time } = machine;
  const tree = new CallTree(target);
  const exceptionTimings = measureExceptions(machine);
  const stackUsage = new StackUsage(cpu.gpr[1] >>> 0);
  const startCycle = time.cycles;
  const startSeconds = time.seconds;
  // The machine's counters at the end of the previous instruction.
  let lastCycle = startCycle;
  let lastCacheMisses = debug.cacheMisses;
  let lastWaitStates = debug.waitStates;
  /** Taken before each instruction, so that an instruction that changes the clock is charged at the old frequency. */
  let secondsPerCycle = 1 / time.hertz;
  /** The chip time that has been charged to nodes so far. */
  let chargedSeconds = 0;
  /** The exceptions that the current instruction has caused. */
  const pendingExceptions: string[] = [];
  /** The clocks spent entering interrupts since the previous instruction. They are charged with the next one. */
  let entryClocks = 0;

  const namer = new TaskNamer(target);
  let taskId = debug.runningTaskId;
  namer.noteRunningTask();

  /** Charges the time since the previous instruction, in which the CPU was stalled: in reset, asleep, and so on. */
  function chargeStallUntil(cycle: number, seconds: number): void {
    if (cycle === lastCycle) return;
    const node = tree.root.group("(standing still)");
    node.cycles += cycle - lastCycle;
    node.seconds += Math.max(0, seconds - startSeconds - chargedSeconds);
    chargedSeconds = seconds - startSeconds;
    secondsPerCycle = 1 / time.hertz;
  }

  debug.countWaitStates();
  debug.onException(({ exception }) => {
    // An exception is reported before the instruction that caused it, which must still be charged to its own function.
    if (isInterrupt(exception)) {
      tree.enterException(exception.name);
      entryClocks += ENTRY_CLOCKS;
    } else pendingExceptions.push(exception.name);
  });
  debug.onReset(() => {
    tree.onReset();
    taskId = debug.runningTaskId;
  });
  debug.onTaskSwitch(() => namer.noteRunningTask());
  machine.onInstruction((executed) => {
    const { address, word } = executed;
    const clocks = executed.clocks + entryClocks;
    entryClocks = 0;
    if (time.cycles - clocks > lastCycle) chargeStallUntil(time.cycles - clocks, time.seconds - clocks / time.hertz);

    const node = tree.nodeFor(address);
    node.cycles += clocks;
    node.seconds += clocks * secondsPerCycle;
    node.cacheMisses += debug.cacheMisses - lastCacheMisses;
    node.waitStates += debug.waitStates - lastWaitStates;
    chargedSeconds += clocks * secondsPerCycle;
    lastCycle = time.cycles;
    lastCacheMisses = debug.cacheMisses;
    lastWaitStates = debug.waitStates;
    secondsPerCycle = 1 / time.hertz;

    stackUsage.afterInstruction(word, cpu.gpr[1] >>> 0);
    if (debug.runningTaskId !== taskId) tree.switchTask((taskId = debug.runningTaskId));
    if (executed.isTaken) tree.onTakenBranch(executed);
    else if (word === RFI_WORD && executed.isCompleted) tree.returnFromException();
    if (pendingExceptions.length > 0) for (const name of pendingExceptions.splice(0)) tree.enterException(name);
  });

  return (partial) => {
    chargeStallUntil(time.cycles, time.seconds);
    const tasks = [...tree.attachTasks((id) => namer.nameOf(id))].map(([name, group]) => ({
      name,
      cycles: [...group.walk()].reduce((sum, { cycles }) => sum + cycles, 0),
    }));
    const nodes = [...tree.root.walk()];
    const statistics = {
      version: FORMAT_VERSION,
      cycles: time.cycles - startCycle,
      partial,
      tasks: tasks.length > 0 ? tasks.sort((a, b) => b.cycles - a.cycles) : undefined,
      exceptions: [...exceptionTimings].map(([{ name }, timing]) => ({ name, ...timing })),
      stacks: stackUsage.stacks
        .map(({ top, lowest }) => ({ top, bytes: top - lowest, symbol: symbols.findByAddress(top - 1)?.name }))
        .sort((a, b) => b.top - a.top),
    };
    write(JSON.stringify(toCpuProfile(target, nodes, statistics)));
    return formatSummary(nodes, statistics);
  };
};
