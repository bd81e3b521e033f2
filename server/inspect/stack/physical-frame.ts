import type { ExceptionFrame } from "../../../emulator/rcpu/exception-frames";
import type { Target } from "../../launch/target";
import type { FrameRules } from "../../program/dwarf/call-frames";
import { Dwarf } from "../../program/dwarf/constants";
import type { Entry } from "../../program/dwarf/die";
import { calculate } from "../../program/dwarf/expression";
import { surroundingsOf } from "../dwarf-context";
import { liveRegisters } from "../values/registers";
import { inMemory, inWord, NOWHERE, type Storage, wordIn } from "../values/storage";
import { attempt, isVolatile, knownWord, type Unwound } from "./abi";
import { tailCallsBetween } from "./tail-calls";
import { unwindByCode } from "./code-analysis";
import { flowAt, reachableFrom } from "./control-flow";

const LONGEST_HANDLER = 1000;
const LARGEST_HANDLER_FRAME = 0x800;

/** One call of a function that has not returned. */
export class Activation {
  readonly function?: Entry;
  private unwinding?: { result?: Unwound | "handler"; caller?: Activation | null };

  private constructor(
    private readonly target: Target,
    /** A `tail` has jumped to the next function, and left no frame. */
    readonly kind: "top" | "caller" | "tail" | "interrupted",
    readonly pc: number,
    readonly registers: readonly Storage[],
    /** The exceptions that may still lie above it. */
    private readonly suspensions: readonly ExceptionFrame[],
    /** For interrupted code, what interrupted it. */
    readonly suspension?: ExceptionFrame,
  ) {
    this.function = target.info.functionAt(this.lookup);
  }

  /** `held` leaves out the latest exception, which the debugger shows as not yet taken. */
  static top(target: Target, held = false): Activation {
    const { cpu } = target.machine;
    const suspensions = target.machine.debug.exceptionFrames.slice(Number(held));
    return new Activation(target, "top", cpu.pc, liveRegisters(target.machine), suspensions);
  }

  /** A caller's PC is past its call, and may be in the next line or function. */
  get lookup(): number {
    return this.kind === "caller" || this.kind === "tail" ? this.pc - 1 : this.pc;
  }

  /** The stack pointer as it was at the call. */
  get cfa(): number | undefined {
    const { result } = this.unwound;
    return typeof result === "object" ? result.cfa : undefined;
  }

  get caller(): Activation | undefined {
    const { unwound } = this;
    if (unwound.caller === undefined) unwound.caller = this.findCaller(unwound.result) ?? null;
    return unwound.caller ?? undefined;
  }

  private get unwound(): NonNullable<typeof this.unwinding> {
    if (!this.unwinding) {
      const rules = this.target.info.frameRulesAt(this.lookup);
      // Set first, because damaged rules can ask for their own result.
      this.unwinding = {};
      this.unwinding.result = attempt(() => (rules ? this.obey(rules) : unwindByCode(this.target, this)));
    }
    return this.unwinding;
  }

  private obey({ cfa: base, registers: rules, returnColumn }: FrameRules): Unwound {
    const { target } = this;
    const valueOf = (expression: Uint8Array, first?: number): number =>
      Number(calculate(expression, surroundingsOf(target, this), undefined, first).value);
    const cfa = base.expression
      ? valueOf(base.expression)
      : (wordIn(this.registers[base.number] ?? NOWHERE) + base.offset) >>> 0;
    const registers = this.registers.map((own, n) => {
      const rule = rules.get(n);
      if (rule?.kind === "register") return this.registers[rule.number] ?? NOWHERE;
      if (rule?.kind !== "offset" && rule?.kind !== "expression") return rule?.kind === "undefined" ? NOWHERE : own;
      const result = rule.kind === "offset" ? (cfa + rule.offset) >>> 0 : valueOf(rule.expression, cfa);
      return rule.isValue ? inWord(() => result) : inMemory(target.machine.space, result);
    });
    return { cfa, registers, returnAddress: knownWord(registers[returnColumn]) ?? 0 };
  }

  private findCaller(result: Unwound | "handler" | undefined): Activation | undefined {
    const { target, suspensions } = this;
    const stack = knownWord(this.registers[Dwarf.Sp]) ?? 0;
    const open = suspensions.find(({ isOpen }) => isOpen);
    const unwound = typeof result === "object" ? result : undefined;
    const handling = this.handled(stack, result === "handler");
    // A handler that was reached through a pointer seems to return to where the interrupted code would.
    const passes = open && unwound?.cfa === open.gpr[1] >>> 0 && unwound.returnAddress === open.lr;
    if (handling ?? passes) return this.interrupted(handling ?? open, unwound);
    if ((this.function?.name ?? target.symbols.holding(this.lookup)?.name) === "main") return undefined;

    const { cfa = -1, returnAddress: pc = 0 } = unwound ?? {};
    const rises = cfa > stack || (cfa === stack && this.kind !== "caller");
    if (!unwound || !rises || pc % 4 !== 0 || !flowAt(target.machine, (pc - 4) >>> 0).calls)
      return this.interrupted(open);
    const registers = unwound.registers.map((storage, n) =>
      n === Dwarf.Sp ? inWord(() => cfa) : isVolatile(n) ? NOWHERE : storage,
    );
    let caller = new Activation(target, "caller", pc, registers, suspensions);
    for (const { returnAddress } of this.function ? tailCallsBetween(target, caller, this.function) : []) {
      const tail = new Activation(target, "tail", returnAddress, registers, suspensions);
      tail.unwinding = { result: unwound, caller };
      caller = tail;
    }
    return caller;
  }

  /** The exception whose handler this is. Of several tasks that wait in one handler, the stack tells which. */
  private handled(stack: number, endsInRfi: boolean): ExceptionFrame | undefined {
    const at = this.kind === "caller" ? this.pc - 4 : this.pc;
    const candidates = this.suspensions.filter(
      ({ handler }) => endsInRfi || reachedBy(this.target, this.suspensions, handler).has(at),
    );
    const above = ({ gpr }: ExceptionFrame): number => (gpr[1] - stack) >>> 0;
    const near = candidates.filter((each) => above(each) < LARGEST_HANDLER_FRAME).sort((a, b) => above(a) - above(b));
    return near.at(0) ?? candidates.find(({ isOpen }) => isOpen);
  }

  private interrupted(suspension?: ExceptionFrame, unwound?: Unwound): Activation | undefined {
    if (!suspension) return undefined;
    const { gpr, cr, lr, ctr, pc } = suspension;
    const fprs = (unwound ?? this).registers.slice(Dwarf.FirstFpr, Dwarf.Cr);
    const words = (values: Iterable<number>): Storage[] => Array.from(values, (value) => inWord(() => value));
    const earlier = this.suspensions.slice(this.suspensions.indexOf(suspension) + 1);
    return new Activation(
      this.target,
      "interrupted",
      pc,
      [...words(gpr), ...fprs, ...words([cr, lr, ctr])],
      earlier,
      suspension,
    );
  }
}

/** Kept for as long as the list is, which is one stop. */
const reached = new WeakMap<readonly ExceptionFrame[], Map<number, Set<number>>>();

function reachedBy({ machine }: Target, suspensions: readonly ExceptionFrame[], handler: number): Set<number> {
  const known = reached.get(suspensions) ?? new Map<number, Set<number>>();
  const found = known.get(handler) ?? reachableFrom(machine, handler, LONGEST_HANDLER);
  reached.set(suspensions, known.set(handler, found));
  return found;
}
