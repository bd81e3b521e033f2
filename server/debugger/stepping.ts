// The thread plans for stepping forward by instruction or by line, and out of a frame.
import { hex } from "../../emulator/util/format";
import { type CallStack, inlineStackAt, type LogicalFrame } from "../inspect/stack/call-stack";
import { controlFlowAt } from "../inspect/stack/control-flow";
import type { Target } from "../launch/target";
import type { Die } from "../program/dwarf/die";
import { containsPc, rangesOf } from "../program/dwarf/lists";
import { callLine, entryPcOf } from "../program/dwarf/scopes";
import { sameLine, type SourceLine } from "../program/line-table";
import { hasOwnSource, isInGlue, isInThunk, isSaveOrRestore } from "./glue";
import { findLanding, findLandingSites } from "./landing-sites";
import {
  type ControlFlow,
  isStop,
  type PlanStop,
  type RunControl,
  STEP_DONE,
  type ThreadPlan,
  type VisitCounts,
} from "./run-control";

/** Ends a step through stubs that jump to each other for ever. */
const MAX_GLUE_INSTRUCTIONS = 200;

const always = (): boolean => true;

/** A step that ends on a breakpoint reports that breakpoint in place of `stop`. */
const finishStep = (control: RunControl, stop = STEP_DONE): PlanStop => control.breakpoints.checkPc() ?? stop;

export function* stepInstruction(control: RunControl, overCalls: boolean): ThreadPlan {
  const result = yield* control.step(() => overCalls);
  return isStop(result) ? result : finishStep(control);
}

/**
 * Steps over instructions and calls until `isDone` returns true, an exception is taken or the frame is unwound. The
 * caller must check for a breakpoint at the final PC.
 */
function* stepUntil(control: RunControl, isDone: (flow: ControlFlow) => boolean): ThreadPlan<ControlFlow | PlanStop> {
  const visits: VisitCounts = new Map();
  // The function may itself jump to a caller, as `__builtin_longjmp` does, with no call to step over.
  const callerSites = findLandingSites(control.target).filter(({ isInTopFrame }) => !isInTopFrame);
  for (;;) {
    const result = yield* control.step(always, visits);
    if (result === "next" && findLanding(control.target, callerSites)) return "unwind";
    if (isStop(result) || result === "exception" || result === "unwind" || isDone(result)) return result;
    const hit = control.breakpoints.checkPc();
    if (hit) return hit;
    yield;
  }
}

/** Runs until the current function returns. If that leads into a thunk that called it, the thunk is finished too. */
function* stepToReturn(control: RunControl): ThreadPlan<ControlFlow | PlanStop> {
  const { target } = control;
  const hasReturned = (flow: ControlFlow): boolean => flow === "return" && !isInThunk(target, target.machine.cpu.pc);
  return control.breakpoints.checkPc() ?? (yield* stepUntil(control, hasReturned));
}

/**
 * From a call's destination, steps through any glue. Returns "call" at a callee that has source lines, or at any callee
 * with `entersAnyCode`. Any other callee is run until it returns.
 */
function* enterCallee(control: RunControl, entersAnyCode: boolean): ThreadPlan<ControlFlow | PlanStop> {
  const { target } = control;
  const { cpu } = target.machine;
  for (let count = 0; count < MAX_GLUE_INSTRUCTIONS && isInGlue(target, cpu.pc); count++) {
    const flow = control.breakpoints.checkPc() ?? (yield* control.step(() => isSaveOrRestore(target, cpu.pc)));
    if (flow !== "next" && flow !== "call") return flow;
  }
  return entersAnyCode || hasOwnSource(target, cpu.pc) ? "call" : yield* stepToReturn(control);
}

/** Runs until the frame returns or, if it is an inlined call, until the PC leaves its code. */
export function* stepOut(control: RunControl, { kind, scopes }: LogicalFrame): ThreadPlan {
  const { cpu } = control.target.machine;
  const isInlined = kind === "inlined";
  const result = yield* stepUntil(control, (flow) =>
    flow === "return" ? !isInThunk(control.target, cpu.pc) : isInlined && !containsPc(scopes[0], cpu.pc),
  );
  if (isStop(result)) return result;
  const returnedFrom = result === "return" && !isInlined ? scopes.at(0) : undefined;
  return finishStep(control, { kind: "step", returnedFrom });
}

/** From a function's first instruction, runs to the end of its prologue, where its arguments are in place. */
function* skipPrologue(control: RunControl): ThreadPlan {
  const { info, machine } = control.target;
  const start = machine.cpu.pc;
  const callee = info.functionAt(start);
  const bodyStart = (callee && info.skipPrologue(callee)) ?? start;
  const hasLeftPrologue = (): boolean => machine.cpu.pc < start || machine.cpu.pc >= bodyStart;
  if (hasLeftPrologue()) return finishStep(control);
  const result = control.breakpoints.checkPc() ?? (yield* stepUntil(control, hasLeftPrologue));
  return isStop(result) ? result : finishStep(control);
}

/** True if the PC has jumped from `caller` to the start of another function, or to code without line information. */
function isTailCall(target: Target, caller: Die | undefined): boolean {
  const { info, machine } = target;
  const { pc } = machine.cpu;
  const callee = info.functionAt(pc);
  if (caller === undefined || callee === caller) return false;
  return callee ? entryPcOf(callee) === pc : !hasOwnSource(target, pc);
}

/**
 * Runs to the start of another source line. Code without line information is stepped by instruction.
 *
 * `stepInto` is false to step over calls, true to enter any callee that has line information, or the address of the one
 * call instruction to enter.
 */
export function* stepLine(control: RunControl, stack: CallStack, stepInto: boolean | number): ThreadPlan {
  const { target, breakpoints } = control;
  const { lines } = target.info;
  const { cpu } = target.machine;
  const { skippedInlineFrames = 0, isExceptionHeld } = stack.view;
  const entersAnyCall = stepInto === true;
  // Entering an inlined call that starts at the PC runs nothing: it only reveals one more frame.
  if (entersAnyCall && skippedInlineFrames > 0 && !isExceptionHeld)
    return { kind: "step", view: { skippedInlineFrames: skippedInlineFrames - 1 } };
  let steppedLine: SourceLine | undefined = skippedInlineFrames > 0 ? stack.top.source : lines.rowAt(cpu.pc);
  if (!steppedLine) return yield* stepInstruction(control, stepInto === false);
  // The function that owns the real stack frame, and the function being stepped, which may be inlined into it.
  let outerFunction = stack.top.physicalFrame.function;
  let steppedFunction = stack.top.scopes.at(0);
  // Set once the step has passed the start of a line in another frame. Any statement then ends the step.
  let hasLeftFrame = false;
  const shouldStepOver = (callAddress: number): boolean =>
    entersAnyCall ? !hasOwnSource(target, cpu.pc) && !isInGlue(target, cpu.pc) : stepInto !== callAddress;
  const visits: VisitCounts = new Map();

  for (;;) {
    const previousPc = cpu.pc;
    let flow = yield* control.step(shouldStepOver, visits);
    if (flow === "next" && isTailCall(target, outerFunction)) {
      flow = shouldStepOver(previousPc) ? yield* stepToReturn(control) : "call";
    }
    if (flow === "call") {
      const sp = cpu.gpr[1];
      flow = yield* enterCallee(control, !entersAnyCall);
      // Back from a callee without source lines, the step goes on as if it had stepped over the call.
      if (flow === "return" && cpu.pc === previousPc + 4 && cpu.gpr[1] === sp) flow = "next";
    }
    if (flow === "return" && isInThunk(target, cpu.pc)) flow = yield* stepToReturn(control);
    if (isStop(flow)) return flow;
    if (flow === "landing" || flow === "unwind") return finishStep(control);
    if (flow === "call") return yield* skipPrologue(control);
    const row = lines.rowAt(cpu.pc);
    const hit = breakpoints.checkPc();
    if (hit || flow === "exception" || !row) return hit ?? STEP_DONE;

    // `entered` is the nest of functions at the PC, outermost first, without the inlined calls that only start here.
    // `depth` is the place of the stepped function in that nest, or -1 if the PC has left that function.
    const { functions, startingAtPc } = inlineStackAt(target, cpu.pc);
    const entered = functions.slice(0, functions.length - startingAtPc);
    let depth = steppedFunction ? entered.indexOf(steppedFunction) : 0;
    if (flow === "return") depth = -1;
    const isSameFrame = depth >= 0 && depth >= entered.length - 1;
    if (isSameFrame && startingAtPc > 0) {
      // At the start of an inlined call, which belongs to the line that makes the call.
      if (!sameLine(callLine(functions[entered.length]), steppedLine)) return STEP_DONE;
      if (entersAnyCall) return { kind: "step", view: { skippedInlineFrames: startingAtPc - 1 } };
    } else if (depth >= 0 && !isSameFrame) {
      // In the middle of a call that is inlined into the stepped function.
      if (entersAnyCall) return STEP_DONE;
    } else {
      // In the stepped function's own code, or outside that function.
      const isRowStart = row.address === cpu.pc;
      const startsNewLine = isRowStart && (!sameLine(row, steppedLine) || flow === "return");
      hasLeftFrame ||= !isSameFrame && startsNewLine;
      if (isRowStart && row.isStatement && (startsNewLine || hasLeftFrame)) return STEP_DONE;
      // After a return or a jump into the middle of a line, the step goes on to finish that line.
      const keepsLine = startsNewLine || (flow === "next" && row === lines.rowAt(previousPc));
      const line: SourceLine = keepsLine ? steppedLine : row;
      if (!isSameFrame || !sameLine(line, steppedLine)) visits.clear();
      steppedLine = line;
      outerFunction = entered.at(0);
      steppedFunction = entered.at(-1);
    }
    yield;
  }
}

/** The calls that the frame's current line has yet to make: the address of each call instruction, and its callee. */
export function findStepInTargets(
  target: Target,
  { physicalFrame, source }: LogicalFrame,
): { address: number; name: string }[] {
  const { machine, info, symbols } = target;
  const { pc } = physicalFrame;
  const ranges = physicalFrame.function ? rangesOf(physicalFrame.function) : [];
  const end = ranges.find((range) => pc >= range.address && pc < range.end)?.end ?? pc + 4;
  const calls = [];
  for (let address = pc; address < end; address += 4) {
    const flow = controlFlowAt(machine, address);
    if (!flow.isCall || flow.target === address + 4 || !sameLine(info.lines.rowAt(address), source)) continue;
    const callee = flow.target;
    if (callee !== undefined && isSaveOrRestore(target, callee)) continue;
    const name =
      callee === undefined
        ? "(through a pointer)"
        : (info.functionAt(callee)?.qualifiedName ?? symbols.describe(callee) ?? hex(callee));
    calls.push({ address, name });
  }
  return calls;
}
