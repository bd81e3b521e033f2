import { hex } from "../../emulator/util/format";
import { flowAt } from "../inspect/stack/control-flow";
import { type Frame, functionsAt, type Stack } from "../inspect/stack/call-stack";
import type { Target } from "../launch/target";
import type { Entry } from "../program/dwarf/die";
import { holds, rangesOf } from "../program/dwarf/lists";
import { callLine, entryAddress } from "../program/dwarf/scopes";
import { sameLine, type SourceLine } from "../program/line-table";
import { type Flow, type Outcome, type RunControl, STEP, type ThreadPlan, type Trail } from "./run-control";

const always = (): boolean => true;

const arrival = (runner: RunControl, outcome = STEP): Outcome => runner.breakpoints.arrive() ?? outcome;

export function* stepInstruction(runner: RunControl, overCalls: boolean): ThreadPlan {
  const flow = yield* runner.advance(() => overCalls);
  return typeof flow === "string" ? (runner.breakpoints.arrive() ?? STEP) : flow;
}

/** Steps over everything until `isDone`, which sees each instruction's flow. It leaves the last arrival to its caller. */
function* stepUntil(runner: RunControl, isDone: (flow: Flow) => boolean): ThreadPlan<Flow | Outcome> {
  for (const trail: Trail = new Map(); ; yield) {
    const flow = yield* runner.advance(always, trail);
    if (typeof flow !== "string" || flow === "fault" || isDone(flow)) return flow;
    const hit = runner.breakpoints.arrive();
    if (hit) return hit;
  }
}

export function* stepOut(runner: RunControl, { kind, scopes }: Frame): ThreadPlan {
  const { cpu } = runner.target.machine;
  const flow = yield* stepUntil(
    runner,
    (each) => each === "return" || (kind === "inlined" && !holds(scopes[0], cpu.pc)),
  );
  if (typeof flow !== "string") return flow;
  const returned = flow === "return" && kind !== "inlined" ? scopes.at(0) : undefined;
  return arrival(runner, { kind: "step", returned });
}

/** Just after a call: goes on to where the function's arguments are in place. */
function* enter(runner: RunControl): ThreadPlan {
  const { info, machine } = runner.target;
  const start = machine.cpu.pc;
  const callee = info.functionAt(start);
  const body = (callee && info.afterPrologue(callee)) ?? start;
  const isPast = (): boolean => machine.cpu.pc < start || machine.cpu.pc >= body;
  const flow = isPast() ? "onward" : (runner.breakpoints.arrive() ?? (yield* stepUntil(runner, isPast)));
  return typeof flow === "string" ? arrival(runner) : flow;
}

/** A jump from one compiled function to the start of another, or to code that has no lines. */
function isTailCall({ info, machine }: Target, from: Entry | undefined): boolean {
  const { pc } = machine.cpu;
  const to = info.functionAt(pc);
  return from !== undefined && to !== from && (to ? entryAddress(to) === pc : !info.lines.at(pc));
}

/**
 * Runs to the start of another line, and into a call if `enters` says so of its address. Code without lines is stepped
 * by instruction.
 */
export function* stepLine(runner: RunControl, stack: Stack, enters: boolean | number): ThreadPlan {
  const { target } = runner;
  const { lines } = target.info;
  const { cpu } = target.machine;
  const { hidden = 0, held } = stack.view;
  const intoInlined = enters === true;
  if (intoInlined && hidden > 0 && !held) return { kind: "step", view: { hidden: hidden - 1 } };
  let from: SourceLine | undefined = hidden > 0 ? stack.top.source : lines.at(cpu.pc);
  if (!from) return yield* stepInstruction(runner, enters === false);
  let [outer, within] = [stack.top.activation.function, stack.top.scopes.at(0)];
  let hasLeft = false;
  const skips = (call: number): boolean =>
    !(enters === true || enters === call) || (enters === true && !lines.at(cpu.pc));

  for (const trail: Trail = new Map(); ; yield) {
    const before = cpu.pc;
    let flow = yield* runner.advance(skips, trail);
    if (flow === "onward" && isTailCall(target, outer))
      flow = skips(before)
        ? (runner.breakpoints.arrive() ?? (yield* stepUntil(runner, (each) => each === "return")))
        : "call";
    if (typeof flow !== "string") return flow;
    if (flow === "call") return yield* enter(runner);
    const row = lines.at(cpu.pc);
    const hit = runner.breakpoints.arrive();
    if (hit || flow === "fault" || !row) return hit ?? STEP;

    const { functions, starting } = functionsAt(target, cpu.pc);
    const visible = functions.slice(0, functions.length - starting);
    const depth = flow === "return" ? -1 : within ? visible.indexOf(within) : 0;
    const isSameFrame = depth >= 0 && depth >= visible.length - 1;
    if (isSameFrame && starting > 0) {
      if (!sameLine(callLine(functions[visible.length]), from)) return STEP;
      if (intoInlined) return { kind: "step", view: { hidden: starting - 1 } };
    } else if (depth >= 0 && !isSameFrame) {
      if (intoInlined) return STEP;
    } else {
      const startsLine = row.address === cpu.pc && (!sameLine(row, from) || flow === "return");
      hasLeft ||= !isSameFrame && startsLine;
      if (row.address === cpu.pc && row.isStatement && (startsLine || hasLeft)) return STEP;
      // After a return or a jump into the middle of a line, the step finishes that line.
      const line: SourceLine = startsLine || (flow === "onward" && row === lines.at(before)) ? from : row;
      if (!isSameFrame || !sameLine(line, from)) trail.clear();
      [from, outer, within] = [line, visible.at(0), visible.at(-1)];
    }
  }
}

/** The calls that the present line has yet to make, each by its address. */
export function callsAhead(
  { machine, info, symbols }: Target,
  { activation, source }: Frame,
): { address: number; name: string }[] {
  const calls = [];
  const end =
    activation.function &&
    rangesOf(activation.function).find((range) => activation.pc < range.end && activation.pc >= range.address)?.end;
  for (let address = activation.pc; address < (end ?? activation.pc + 4); address += 4) {
    const flow = flowAt(machine, address);
    if (!flow.calls || flow.target === address + 4 || !sameLine(info.lines.at(address), source)) continue;
    const { target } = flow;
    const name =
      target === undefined
        ? "(through a pointer)"
        : (info.functionAt(target)?.qualifiedName ?? symbols.describe(target) ?? hex(target));
    calls.push({ address, name });
  }
  return calls;
}
