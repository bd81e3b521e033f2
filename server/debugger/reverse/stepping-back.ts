import { decode } from "../../../emulator/spec/encoding";
import { isBefore, type Moment } from "../../history/moment";
import { Activation } from "../../inspect/stack/physical-frame";
import { flowAt } from "../../inspect/stack/control-flow";
import { functionsAt } from "../../inspect/stack/call-stack";
import type { Entry } from "../../program/dwarf/die";
import { rangesOf } from "../../program/dwarf/lists";
import { callLine, descendants, entryAddress, isFunction } from "../../program/dwarf/scopes";
import { sameLine, type SourceLine } from "../../program/line-table";
import type { ThreadPlan } from "../run-control";
import type { Finding, Rewinder } from "./rewinder";

/** Goes back to a moment, unless something on the way from `origin` stops it. */
function* backTo(rewinder: Rewinder, origin: Moment, at: Moment | undefined): ThreadPlan {
  const finding = yield* rewinder.search(origin, { floor: at });
  return yield* rewinder.land(finding ?? (at && { at }));
}

/** Undoes the last instruction, even if that was the end of a call or a handler. */
export function* backInstruction(rewinder: Rewinder): ThreadPlan {
  const origin = rewinder.history.now;
  return yield* backTo(rewinder, origin, yield* rewinder.lastInstruction(origin));
}

/** Goes to a moment. One that lies inside an instruction is shown before that. */
export function* goTo(rewinder: Rewinder, moment: Moment, isInside: boolean): ThreadPlan {
  yield* rewinder.seek(moment);
  const { now } = rewinder.history;
  return yield* rewinder.land({ at: (isInside ? yield* rewinder.lastInstruction(now) : undefined) ?? now });
}

/** Goes to the instruction before this one in the same frame, and says when that was. */
function* backOver(rewinder: Rewinder): ThreadPlan<Moment | undefined> {
  const { history, target } = rewinder;
  const { machine } = target;
  const { cpu } = machine;
  const [pc, stack] = [cpu.pc, cpu.gpr[1]];
  const previous = (pc - 4) >>> 0;
  for (let from = history.now; ;) {
    const at = yield* rewinder.lastInstruction(from);
    if (!at) return undefined;
    yield* rewinder.seek(at);
    const mnemonic = decode(machine.peekInstruction(cpu.pc) ?? 0)?.mnemonic;
    const isHere = (address: number): boolean => (address === pc || address === previous) && cpu.gpr[1] === stack;
    const entered = mnemonic === "rfi" ? yield* rewinder.lastException(at, isHere) : undefined;
    if (entered) {
      from = entered;
      continue;
    }
    const isReturn = mnemonic === "bclr" && cpu.pc !== previous && flowAt(machine, previous).calls;
    const call = isReturn
      ? yield* rewinder.search(at, { goals: [previous], isGoal: () => isHere(pc), only: [] })
      : undefined;
    yield* rewinder.seek(call?.at ?? at);
    return history.now;
  }
}

/** In assembly, and in code without lines. */
function* backPlainLine(rewinder: Rewinder): ThreadPlan {
  const { machine, info } = rewinder.target;
  const origin = rewinder.history.now;
  for (;;) {
    const at = yield* backOver(rewinder);
    const { pc } = machine.cpu;
    const isWithinLine = sameLine(info.lines.at(pc), info.lines.at(pc - 4)) && info.lines.at(pc) !== undefined;
    if (!at || !isWithinLine || info.functionAt(pc)) return yield* backTo(rewinder, origin, at);
  }
}

/** The statements of a function by address. Those of an inlined call that the PC is not in count as the call's line. */
function statementsOf({ target }: Rewinder, outer: Entry): Map<number, SourceLine | undefined> {
  const { info, machine } = target;
  const { functions, starting } = functionsAt(target, machine.cpu.pc);
  const shown = functions.slice(0, functions.length - starting);
  const rows = rangesOf(outer).flatMap((range) => info.lines.rowsIn(range));
  const addresses = [
    [outer, ...descendants(outer)].filter(isFunction).flatMap((each) => entryAddress(each) ?? []),
    rows.flatMap((row) => (row.isStatement ? row.address : [])),
  ].flat();
  return new Map(
    addresses.map((address) => {
      const inner = functionsAt(target, address).functions.find((each) => !shown.includes(each));
      return [address, inner ? callLine(inner) : info.lines.at(address)];
    }),
  );
}

/** Goes to the start of the present line, or from there to that of the line before; over calls, and out to the caller. */
export function* backLine(rewinder: Rewinder): ThreadPlan {
  const { target, history } = rewinder;
  const { info } = target;
  const { cpu } = target.machine;
  const outer = info.functionAt(cpu.pc);
  const entry = outer && entryAddress(outer);
  if (!outer || cpu.pc === entry) return yield* backPlainLine(rewinder);

  const statements = statementsOf(rewinder, outer);
  const { cfa } = Activation.top(target);
  // Recursion brings the same few places up many times, and unwinding is slow.
  const known = new Map<string, boolean>();
  const isGoal = (): boolean => {
    const key = `${cpu.pc} ${cpu.gpr[1]}`;
    const isOwn = known.get(key) ?? Activation.top(target).cfa === cfa;
    known.set(key, isOwn);
    return isOwn;
  };
  const last = yield* rewinder.search(history.now, { goals: [...statements.keys()], isGoal });
  if (!last || last.outcome) return yield* rewinder.land(last);

  // That was the line's last statement. Its first comes after the last of any other line.
  yield* rewinder.seek(last.at);
  const line = statements.get(cpu.pc);
  const own = [...statements.keys()].filter((address) => sameLine(statements.get(address), line));
  const others = [...statements.keys()].filter((address) => address === entry || !own.includes(address));
  const before: Finding | undefined =
    cpu.pc === entry ? last : yield* rewinder.search(last.at, { goals: others, isGoal, only: [] });
  yield* rewinder.seek(before?.at ?? history.start);
  let first: Moment | undefined = yield* rewinder.firstAhead(own, isGoal, last.at);
  const isPrologue =
    cpu.pc === entry && info.afterPrologue(outer) !== entry && !own.includes(info.afterPrologue(outer) ?? 0);
  if (isPrologue) first = yield* backOver(rewinder);
  return first && !isBefore(first, last.at) ? yield* rewinder.land(last) : yield* backTo(rewinder, last.at, first);
}
