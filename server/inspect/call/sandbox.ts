// Calls the firmware's functions. Start here: a `Sandbox` is a copy of the chip that runs one routine at a time, and
// knows only addresses and registers. arguments.ts has the EABI's rules for passing arguments. typed-call.ts converts
// C values to and from those, and callees.ts finds the function that an expression means.
import type { Report } from "../../../emulator/core/causes";
import { Machine } from "../../../emulator/machine";
import { Core } from "../../../emulator/rcpu/core-registers";
import { isInterrupt, type TakenException } from "../../../emulator/rcpu/exception-unit";
import { EXCEPTIONS } from "../../../emulator/spec/exceptions";
import { MSR } from "../../../emulator/spec/registers/cpu";
import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import type { LoadedMachine } from "../../launch/options";
import { type Argument, placeArguments } from "./arguments";

export const DEFAULT_CYCLE_LIMIT = 20_000_000;
const STACK_ALIGNMENT = 16;
/** A frame starts with the back chain, and the word in which a callee saves LR. Arguments follow. */
const FRAME_HEADER_BYTES = 8;
/** A variadic function saves its floating-point argument registers only if bit 6 of CR is set. */
const CR_HAS_FLOAT_ARGUMENTS = 0x0200_0000;
const SAVED_SPRS = ["SRR0", "SRR1"];

/** The registers in which a routine may return a value, and the time that it took. */
export interface CallResult {
  readonly r3: number;
  readonly r4: number;
  readonly f1: number;
  readonly cycles: number;
}

export const readCallResult = ({ cpu, time }: Machine, startCycle: number): CallResult => ({
  r3: cpu.gpr[3] >>> 0,
  r4: cpu.gpr[4] >>> 0,
  f1: cpu.fpr[1],
  cycles: time.cycles - startCycle,
});

/** A call that has been set up, and has not run yet. */
interface EnteredCall {
  readonly returnAddress: number;
  /** The end of the stack that the routine may write, which includes its caller's frame header and the arguments. */
  readonly stackEnd: number;
  /** How many registers hold arguments, from r3 and from f1. */
  readonly gprCount: number;
  readonly fprCount: number;
}

/** A routine did not return. The sandbox is left where it stopped, and is of no use for further calls. */
export class CallError extends InputError {
  constructor(
    readonly reason: "fault" | "limit" | "exit",
    message: string,
    /** Set if a load or a store failed at this address, and the board has no memory there. */
    readonly missingAddress?: number,
  ) {
    super(message);
  }
}

const isFault = ({ exception }: TakenException): boolean =>
  !isInterrupt(exception) && exception !== EXCEPTIONS.systemCall && exception !== EXCEPTIONS.fpAssist;

export class Sandbox {
  readonly machine: Machine;
  /** What the routines have printed. */
  readonly output: { readonly descriptor: number; readonly bytes: Uint8Array }[] = [];
  readonly warnings = new Map<string, Report>();
  /** The lowest stack address in use, by the firmware or by `push`. */
  stackPointer: number;
  onPush?: (address: number, size: number) => void;

  constructor(
    private readonly original: LoadedMachine,
    private readonly options: { readonly semihosting?: boolean; readonly cycleLimit?: number } = {},
  ) {
    this.machine = new Machine(original.machine.board, {
      semihosting: options.semihosting,
      engine: "interpreter",
      host: {
        write: (descriptor, bytes) => void this.output.push({ descriptor, bytes: Uint8Array.from(bytes) }),
        read: () => new Uint8Array(),
      },
      onWarning: (report) => void this.warnings.set(`${report.kind} ${report.pc}`, report),
    });
    this.machine.restore({ bytes: original.machine.state.bytes });
    this.warnings.clear();
    this.stackPointer = this.machine.cpu.gpr[1] >>> 0;
  }

  /** Puts bytes on the stack, where later calls leave them alone, and returns their address. */
  push(bytes: Uint8Array): number {
    const { space, cpu } = this.machine;
    const address = Math.floor((this.stackPointer - bytes.length) / STACK_ALIGNMENT) * STACK_ALIGNMENT;
    const isRam = (at: number): boolean => at >= 0 && space.memoryAt(at)?.volatile === true;
    if (!isRam(address) || !isRam(this.stackPointer - 1) || space.poke(address, bytes) < bytes.length)
      throw new InputError(`a call needs a stack, and there is no RAM below r1, which is ${hex(cpu.gpr[1])}`);
    this.onPush?.(address, bytes.length);
    return (this.stackPointer = address);
  }

  /** Runs the routine at `address` until it returns, and then puts the CPU's registers back. */
  call(address: number, args: readonly Argument[]): CallResult {
    const { machine, stackPointer } = this;
    const restoreRegisters = this.saveRegisters();
    const startCycle = machine.time.cycles;
    this.runTo(this.enter(address, args).returnAddress, this.describe(address));
    const result = readCallResult(machine, startCycle);
    restoreRegisters();
    this.stackPointer = stackPointer;
    return result;
  }

  /**
   * Puts the CPU at the first instruction of the routine at `address`. The routine starts with interrupts off, so that
   * no other task runs in the middle of it, and with the FPU on.
   */
  enter(address: number, args: readonly Argument[]): EnteredCall {
    const { machine } = this;
    const { cpu, stallReason } = machine;
    if (stallReason) throw new InputError(`no function can run while the CPU is ${stallReason}`);
    if (address % 4 !== 0 || !machine.space.memoryAt(address))
      throw new InputError(`there is no code at ${hex(address)}`);
    const { gprs, fprs, stack } = placeArguments(args);
    const header = Buffer.alloc(FRAME_HEADER_BYTES);
    header.writeInt32BE(cpu.gpr[1]);
    const frame = this.push(Buffer.concat([header, stack]));
    cpu.gpr[1] = frame;
    cpu.gpr.set(gprs, 3);
    cpu.fpr.set(fprs, 1);
    cpu.core[Core.Cr] = fprs.length > 0 ? CR_HAS_FLOAT_ARGUMENTS : 0;
    // The routine returns to the address of its caller's frame, since no code can be there.
    cpu.core[Core.Lr] = frame;
    const { EE, SE, BE, FP } = MSR.fields;
    cpu.setMsr((cpu.msr & ~(EE.mask | SE.mask | BE.mask)) | FP.mask);
    cpu.pc = address;
    const stackEnd = frame + FRAME_HEADER_BYTES + stack.length;
    return { returnAddress: frame, stackEnd, gprCount: gprs.length, fprCount: fprs.length };
  }

  private describe(address: number): string {
    return this.original.symbols.describe(address) ?? hex(address);
  }

  /** Returns the function that restores them. The FPRs are copied as words, which keeps the bits of a NaN. */
  private saveRegisters(): () => void {
    const { machine } = this;
    const { gpr, fprWords, core } = machine.cpu;
    const arrays = [gpr, fprWords, core].map((array) => ({ array, saved: array.slice() }));
    const sprs = SAVED_SPRS.map((name) => ({ name, saved: machine.peek(name) }));
    return () => {
      for (const { array, saved } of arrays) array.set(saved);
      for (const { name, saved } of sprs) machine.edit(name, saved);
      machine.time.endBurst();
    };
  }

  /** Throws a `CallError` unless the CPU gets to `returnAddress`. `name` is the routine's, for messages. */
  runTo(returnAddress: number, name: string): void {
    const { machine } = this;
    const { cpu, debug, time } = machine;
    const { cycleLimit = DEFAULT_CYCLE_LIMIT } = this.options;
    let fault: string | undefined;
    let missingAddress: number | undefined;
    const fail = (text: string): void => {
      fault ??= text;
      machine.requestYield();
    };
    const subscriptions = [
      debug.onException((taken) => {
        const { address, pc } = taken;
        const isDataError = taken.exception === EXCEPTIONS.machineCheck && machine.space.memoryAt(pc) !== undefined;
        if (!fault && isDataError && address !== undefined && !machine.space.memoryAt(address))
          missingAddress = address;
        if (isFault(taken)) fail(`a ${taken.exception.name} exception at ${this.describe(taken.pc)}: ${taken.message}`);
      }),
      debug.onResetRequest(({ source, why }) => fail(`a ${source} reset at ${this.describe(cpu.pc)}: ${why}`)),
    ];
    debug.setBreakpoints([returnAddress]);
    const stop = machine.run(time.cycles + cycleLimit);
    for (const unsubscribe of subscriptions) unsubscribe();

    if (stop.kind === "fault") fault ??= `a fault at ${this.describe(stop.report.pc)}: ${stop.report.message}`;
    if (fault)
      throw new CallError("fault", `${name} was ended by ${fault.replace(/^a (?=[aeio])/, "an ")}`, missingAddress);
    if (stop.kind === "exit") throw new CallError("exit", `${name} did not return: it exited with code ${stop.code}`);
    if (cpu.pc === returnAddress) return;
    const where = machine.stallReason ?? `at ${this.describe(cpu.pc)}`;
    const hint = cpu.msr & MSR.fields.EE.mask ? "" : ", with interrupts off";
    throw new CallError("limit", `${name} did not return within ${cycleLimit} cycles: the CPU was ${where}${hint}`);
  }
}
