import type { ExceptionFrame } from "../../../emulator/rcpu/exception-frames";
import { ignoreInputError } from "../../common/errors";
import type { Target } from "../../launch/target";
import type { RegisterRule, UnwindRules } from "../../program/dwarf/call-frames";
import { DwarfRegister } from "../../program/dwarf/constants";
import type { Die } from "../../program/dwarf/die";
import { evaluateDwarfExpression } from "../../program/dwarf/expression";
import { scopeChainAt } from "../../program/dwarf/scopes";
import { createDwarfContext } from "../dwarf-context";
import { liveRegisters } from "../values/registers";
import { memoryStorage, readWord, type Storage, UNAVAILABLE, wordStorage } from "../values/storage";
import { type CallerState, isVolatile, tryReadWord, type UnwindResult } from "./abi";
import { unwindByBackChain, unwindByCodeAnalysis } from "./code-analysis";
import { controlFlowAt, reachableFrom } from "./control-flow";
import { findFrameOverlay, type FrameOverlay, overlaysCallingBefore } from "./frame-overlay";
import { findTailCallsBetween } from "./tail-calls";
import { unwindUndescribedEpilogue } from "./undescribed-epilogue";

/** How many instructions are followed from an exception vector, to decide whether a PC is in that vector's handler. */
const MAX_HANDLER_INSTRUCTIONS = 1000;
/** A handler that runs on the interrupted code's stack is assumed to have pushed less than this. */
const MAX_HANDLER_FRAME_BYTES = 0x800;

interface UnwindCache {
  /** Undefined if unwinding failed, or is still in progress. */
  result?: UnwindResult;
  /** Undefined until the caller has been looked for, and null if there is none. */
  caller?: PhysicalFrame | null;
}

/**
 * One call of a function that has not yet returned, with its PC and its view of the registers. Calls that were inlined
 * into the function share its physical frame. Following `caller` unwinds the stack, also through exception handlers.
 */
export class PhysicalFrame {
  /** Undefined for code without debug information. */
  readonly function?: Die;
  /** Undefined for the top frame, whose code is in memory, and outside overlays. */
  readonly overlay?: FrameOverlay;
  private unwindCache?: UnwindCache;

  private constructor(
    private readonly target: Target,
    /**
     * - `top`: the code that the CPU is executing.
     * - `caller`: waiting for a call to return.
     * - `tail`: left by a tail call. It has no stack frame any more, and is reconstructed from debug information.
     * - `interrupted`: waiting for an exception handler to return.
     */
    readonly kind: "top" | "caller" | "tail" | "interrupted",
    readonly pc: number,
    /** By DWARF register number. */
    readonly registers: readonly Storage[],
    /** The exceptions that the unwinder has not yet passed through, latest first. */
    private readonly remainingExceptions: readonly ExceptionFrame[],
    /** For an `interrupted` frame, the exception that interrupted it. */
    readonly exception?: ExceptionFrame,
    calleePc?: number,
  ) {
    this.overlay = kind === "top" ? undefined : findFrameOverlay(target, kind, pc, calleePc);
    this.function = this.lookUp((address) => target.info.functionAt(address));
  }

  /** The innermost frame. `isExceptionHeld` ignores the latest exception, which the debugger shows as not yet taken. */
  static top(target: Target, isExceptionHeld = false): PhysicalFrame {
    const { machine } = target;
    const exceptions = machine.debug.runningExceptionFrames.slice(isExceptionHeld ? 1 : 0);
    return new PhysicalFrame(target, "top", machine.cpu.pc, liveRegisters(machine), exceptions);
  }

  /** The innermost frame of a task that is not running. */
  static suspended(target: Target, kind: "caller" | "interrupted", pc: number, registers: Storage[]): PhysicalFrame {
    return new PhysicalFrame(target, kind, pc, registers, []);
  }

  /**
   * The address to look up in debug information. A caller's PC is a return address, which may belong to the next line
   * or even the next function, so an address inside the call instruction is used.
   */
  get lookupPc(): number {
    return this.kind === "caller" || this.kind === "tail" ? this.pc - 1 : this.pc;
  }

  /** Looks up `lookupPc` in the frame's own overlay, if it has one. Undefined if that overlay cannot be told. */
  lookUp<Result>(look: (address: number) => Result): Result | undefined {
    if (!this.overlay) return look(this.lookupPc);
    const { overlay } = this.overlay;
    return overlay && this.target.overlays.assuming(overlay, () => look(this.lookupPc));
  }

  /** The function, followed by the blocks and inlined calls that contain the PC, outermost first. */
  get scopes(): Die[] {
    return this.function ? scopeChainAt(this.function, this.lookupPc) : [];
  }

  /** The canonical frame address: the stack pointer as it was when this function was called. */
  get cfa(): number | undefined {
    const { result } = this.unwind();
    return typeof result === "object" ? result.cfa : undefined;
  }

  /** The next frame outward, or undefined at the end of the stack. */
  get caller(): PhysicalFrame | undefined {
    const cache = this.unwind();
    if (cache.caller === undefined) cache.caller = this.findCaller(cache.result) ?? null;
    return cache.caller ?? undefined;
  }

  private unwind(): UnwindCache {
    if (!this.unwindCache) {
      const rules = this.lookUp((address) => this.target.info.unwindRulesAt(address));
      // The cache is set first, because an expression in damaged rules can ask for this frame's CFA.
      this.unwindCache = {};
      this.unwindCache.result = ignoreInputError(() => (rules ? this.unwindByCfi(rules) : this.unwindWithoutCfi()));
    }
    return this.unwindCache;
  }

  private unwindWithoutCfi(): UnwindResult {
    if (!this.overlay?.isReplaced) return unwindByCodeAnalysis(this.target, this);
    // Without LR, only the stack is read, and not the code that has taken this frame's place.
    return unwindByBackChain(this.target, {
      pc: this.pc,
      registers: this.registers.with(DwarfRegister.Lr, UNAVAILABLE),
    });
  }

  private unwindByCfi(rules: UnwindRules): CallerState {
    const cfa = rules.cfa.expression
      ? this.evaluateCfiExpression(rules.cfa.expression)
      : (readWord(this.registers[rules.cfa.register] ?? UNAVAILABLE) + rules.cfa.offset) >>> 0;
    const byCode = this.overlay?.isReplaced ? undefined : unwindUndescribedEpilogue(this.target, this);
    if (byCode && byCode.cfa !== cfa) return byCode;
    const registers = this.registers.map((current, n) => this.applyRule(rules.registers.get(n), current, cfa));
    return { cfa, registers, returnAddress: tryReadWord(registers[rules.returnAddressRegister]) ?? 0 };
  }

  /** Where the caller's value of a register is kept. `current` is that register in this frame. */
  private applyRule(rule: RegisterRule | undefined, current: Storage, cfa: number): Storage {
    switch (rule?.kind) {
      case "undefined":
        return UNAVAILABLE;
      case "register":
        return this.registers[rule.register] ?? UNAVAILABLE;
      case "offset":
      case "expression": {
        const result =
          rule.kind === "offset" ? (cfa + rule.offset) >>> 0 : this.evaluateCfiExpression(rule.expression, cfa);
        return rule.isValue ? wordStorage(() => result) : memoryStorage(this.target.machine.space, result);
      }
      default:
        return current;
    }
  }

  private evaluateCfiExpression(expression: Uint8Array, initialValue?: number): number {
    const context = createDwarfContext(this.target, this);
    return Number(evaluateDwarfExpression(expression, context, undefined, initialValue).value);
  }

  private findCaller(result: UnwindResult | undefined): PhysicalFrame | undefined {
    const { target } = this;
    const sp = tryReadWord(this.registers[DwarfRegister.Sp]) ?? 0;
    const state = typeof result === "object" ? result : undefined;
    const handledException = this.findHandledException(sp, result === "rfi");
    if (handledException) return this.createInterruptedFrame(handledException, state);

    // A handler that was reached through a pointer is not found above. It can be recognised because it seems to return
    // with the stack pointer and LR that the interrupted code had.
    const openException = this.remainingExceptions.find(({ isInHandler }) => isInHandler);
    if (
      openException &&
      state?.cfa === openException.gpr[DwarfRegister.Sp] >>> 0 &&
      state.returnAddress === openException.lr
    )
      return this.createInterruptedFrame(openException, state);

    // As in GDB, a backtrace ends at main.
    const name = this.function?.name ?? this.lookUp((address) => target.symbols.findByAddress(address))?.name;
    if (name === "main") return undefined;
    if (state && this.isPlausibleCaller(state, sp)) return this.createCallerFrame(state);
    // Unwinding has failed. Inside a handler, the stack can still go on from the code that was interrupted.
    return openException && this.createInterruptedFrame(openException);
  }

  /**
   * A caller's frame must lie higher on the stack, and its PC must follow a call instruction. Only a function that has
   * made no call itself can be without a stack frame, and so share its caller's stack pointer.
   */
  private isPlausibleCaller({ cfa, returnAddress }: CallerState, sp: number): boolean {
    const isHigher = cfa > sp || (cfa === sp && this.kind !== "caller");
    if (!isHigher || returnAddress % 4 !== 0) return false;
    const { target } = this;
    return (
      controlFlowAt(target.machine, (returnAddress - 4) >>> 0).isCall ||
      overlaysCallingBefore(target, returnAddress).length > 0
    );
  }

  /** If the caller reached this function through tail calls, returns the innermost of a chain of frames for those. */
  private createCallerFrame(state: CallerState): PhysicalFrame {
    const { target, remainingExceptions } = this;
    const registers = state.registers.map((storage, n) => {
      if (n === DwarfRegister.Sp) return wordStorage(() => state.cfa);
      return isVolatile(n) ? UNAVAILABLE : storage;
    });
    const createFrame = (kind: "caller" | "tail", pc: number): PhysicalFrame =>
      new PhysicalFrame(target, kind, pc, registers, remainingExceptions, undefined, this.pc);
    let caller = createFrame("caller", state.returnAddress);
    const tailCalls = this.function ? findTailCallsBetween(target, caller, this.function) : [];
    for (const { returnAddress } of tailCalls) {
      const tail = createFrame("tail", returnAddress);
      tail.unwindCache = { result: state, caller };
      caller = tail;
    }
    return caller;
  }

  /**
   * If this frame is an exception handler, the exception that it is handling. Under an RTOS, several tasks can be
   * suspended in the same handler; the right one is that whose stack pointer was just above this frame's.
   */
  private findHandledException(sp: number, endsInRfi: boolean): ExceptionFrame | undefined {
    const { target, remainingExceptions } = this;
    const instruction = this.kind === "caller" ? this.pc - 4 : this.pc;
    const candidates = remainingExceptions.filter(
      ({ handler }) => endsInRfi || handlerCode(target, remainingExceptions, handler).has(instruction),
    );
    const bytesPushedSince = ({ gpr }: ExceptionFrame): number => (gpr[DwarfRegister.Sp] - sp) >>> 0;
    const onSameStack = candidates
      .filter((exception) => bytesPushedSince(exception) < MAX_HANDLER_FRAME_BYTES)
      .sort((a, b) => bytesPushedSince(a) - bytesPushedSince(b));
    return onSameStack.at(0) ?? candidates.find(({ isInHandler }) => isInHandler);
  }

  /**
   * The emulator records no FPRs at an exception, so those come from unwinding the handler, or else from this frame.
   */
  private createInterruptedFrame(exception: ExceptionFrame, state?: CallerState): PhysicalFrame {
    const { gpr, cr, lr, ctr, pc } = exception;
    const fprs = (state ?? this).registers.slice(DwarfRegister.FirstFpr, DwarfRegister.Cr);
    const readOnly = (values: Iterable<number>): Storage[] => Array.from(values, (value) => wordStorage(() => value));
    const registers = [...readOnly(gpr), ...fprs, ...readOnly([cr, lr, ctr])];
    const earlierExceptions = this.remainingExceptions.slice(this.remainingExceptions.indexOf(exception) + 1);
    return new PhysicalFrame(this.target, "interrupted", pc, registers, earlierExceptions, exception);
  }
}

/**
 * Keyed by the array of exceptions, which is made anew at each stop, so that no result outlives a change to the code.
 */
const handlerCodeCache = new WeakMap<readonly ExceptionFrame[], Map<number, Set<number>>>();

/** The addresses of the instructions of the handler that starts at `handler`, without the functions that it calls. */
function handlerCode({ machine }: Target, exceptions: readonly ExceptionFrame[], handler: number): Set<number> {
  const byHandler = handlerCodeCache.get(exceptions) ?? new Map<number, Set<number>>();
  const addresses = byHandler.get(handler) ?? reachableFrom(machine, handler, MAX_HANDLER_INSTRUCTIONS);
  byHandler.set(handler, addresses);
  handlerCodeCache.set(exceptions, byHandler);
  return addresses;
}
