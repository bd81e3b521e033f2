import { pathToFileURL } from "node:url";
import { isInterrupt } from "../../emulator/rcpu/exception-unit";
import { durationText, hex } from "../../emulator/util/format";
import type { Target } from "../launch/target";
import { type CallNode, CallTree } from "./call-tree";
import { type HandlerTimes, type Span, timeHandlers } from "./exception-timing";
import type { Recorder } from "./recorder";
import { StackUse } from "./stack-usage";

const FORMAT_VERSION = 1;
const LISTED_FUNCTIONS = 10;
const RFI = 0x4c00_0064;

interface Figures {
  readonly version: number;
  readonly cycles: number;
  readonly exceptions: (HandlerTimes & { readonly name: string })[];
  readonly stacks: { readonly top: number; readonly bytes: number; readonly symbol?: string }[];
}

/** Viewers differ in whether a sample lasts until the next or since the last. With two for each node, both agree. */
function cpuProfile({ info, symbols }: Target, nodes: readonly CallNode[], mpc509: Figures): object {
  const ids = new Map(nodes.map((node, index) => [node, index + 1]));
  const sampled = nodes.filter(({ cycles }) => cycles > 0);
  return {
    nodes: nodes.map((node) => {
      const { name, address, end, cycles, cacheMisses, waitStates, children } = node;
      const source = end > 0 && symbols.holding(address) ? info.lines.at(address) : undefined;
      const url = source ? pathToFileURL(source.file).href : "";
      return {
        id: ids.get(node),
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
    startTime: 0,
    endTime: 1e6 * sampled.reduce((sum, { seconds }) => sum + seconds, 0),
    samples: sampled.flatMap((node) => [ids.get(node), ids.get(node)]),
    timeDeltas: sampled.flatMap(({ seconds }) => [0, 1e6 * seconds]),
    mpc509,
  };
}

function summary(nodes: readonly CallNode[], { cycles, exceptions, stacks }: Figures): string {
  const totals = new Map<string, number[]>();
  for (const node of nodes) {
    const sums = totals.get(node.name) ?? [0, 0, 0];
    totals.set(node.name, [sums[0] + node.cycles, sums[1] + node.cacheMisses, sums[2] + node.waitStates]);
  }
  const row = (name: string, ...cells: (string | number)[]): string =>
    `${cells.map((cell) => String(cell).padStart(13)).join("")}  ${name}`;
  const spanText = (label: string, span?: Span): string =>
    span ? `; ${label} ${span.cycles} cycles (${durationText(span.seconds)})` : "";
  const busiest = [...totals].filter(([, [own]]) => own > 0).sort((a, b) => b[1][0] - a[1][0]);
  return [
    row("function", "share", "cycles", "cache misses", "wait states"),
    ...busiest
      .slice(0, LISTED_FUNCTIONS)
      .map(([name, sums]) => row(name, `${((100 * sums[0]) / cycles).toFixed(1)}%`, ...sums)),
    ...exceptions.map(
      ({ name, count, worstLatency, longest }) =>
        `${name}: taken ${count} times${spanText("worst latency", worstLatency)}${spanText("longest handler", longest)}`,
    ),
    ...stacks.map(
      ({ top, bytes, symbol }) => `stack from ${hex(top)}${symbol ? ` (${symbol})` : ""}: ${bytes} bytes at most`,
    ),
  ].join("\n");
}

/** Counts every cycle towards a call stack. */
export const recordProfile: Recorder = (target, write) => {
  const { machine, symbols } = target;
  const { cpu, debug, time } = machine;
  const tree = new CallTree(target);
  const handlers = timeHandlers(machine);
  const use = new StackUse(cpu.gpr[1] >>> 0);
  const [firstCycle, firstSeconds] = [time.cycles, time.seconds];
  let [counted, misses, waits, period] = [firstCycle, debug.cacheMisses, debug.waitStates, 1 / time.hertz];
  let spent = 0;
  const taken: string[] = [];

  const standStillUntil = (cycle: number, seconds: number): void => {
    if (cycle === counted) return;
    const node = tree.root.group("(standing still)");
    node.cycles += cycle - counted;
    node.seconds += Math.max(0, seconds - firstSeconds - spent);
    spent = seconds - firstSeconds;
    period = 1 / time.hertz;
  };
  debug.countWaitStates();
  // One that an instruction causes is entered after that has been counted.
  debug.onException(({ exception }) =>
    isInterrupt(exception) ? tree.enter(exception.name) : taken.push(exception.name),
  );
  debug.onReset(() => tree.reset());
  machine.onInstruction((executed) => {
    const { address, word, clocks } = executed;
    if (time.cycles - clocks > counted) standStillUntil(time.cycles - clocks, time.seconds - clocks / time.hertz);
    const node = tree.nodeFor(address);
    node.cycles += clocks;
    node.seconds += clocks * period;
    node.cacheMisses += debug.cacheMisses - misses;
    node.waitStates += debug.waitStates - waits;
    spent += clocks * period;
    counted = time.cycles;
    misses = debug.cacheMisses;
    waits = debug.waitStates;
    period = 1 / time.hertz;
    use.note(word, cpu.gpr[1] >>> 0);
    if (executed.isTaken) tree.branch(executed);
    else if (word === RFI && executed.isCompleted) tree.resume();
    if (taken.length > 0) for (const name of taken.splice(0)) tree.enter(name);
  });

  return () => {
    standStillUntil(time.cycles, time.seconds);
    const nodes = [...tree.root.all()];
    const figures = {
      version: FORMAT_VERSION,
      cycles: time.cycles - firstCycle,
      exceptions: [...handlers].map(([{ name }, times]) => ({ name, ...times })),
      stacks: use.stacks
        .map(({ top, lowest }) => ({ top, bytes: top - lowest, symbol: symbols.holding(top - 1)?.name }))
        .sort((a, b) => b.top - a.top),
    };
    write(JSON.stringify(cpuProfile(target, nodes, figures)));
    return summary(nodes, figures);
  };
};
