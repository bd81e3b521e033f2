import type { Board } from "./board/board";
import { Memory } from "./board/memory";
import { Uart16550 } from "./board/uart16550";
import type { Cause, Report } from "./causes";
import type { Context, Host } from "./context";
import { warnOfMissingFeatures } from "./not-modelled";
import { InterruptController } from "./pcu/interrupt-controller";
import { Cpu } from "./rcpu/cpu";
import { Request } from "./rcpu/exception-unit";
import { Interpreter } from "./rcpu/interpreter";
import { RegisterFile } from "./register-file";
import { Scheduler } from "./scheduler";
import { semihost } from "./semihosting";
import { AddressSpace } from "./siu/address-space";
import { Bus } from "./siu/bus";
import { Clocks } from "./siu/clocks";
import { PeriodicTimer } from "./siu/periodic-timer";
import { TimeBase } from "./siu/time-base";
import { RESET_VECTOR } from "./spec/exceptions";
import { RESET_WORDS } from "./spec/parts";
import { MSR, PVR } from "./spec/registers/cpu";
import { SIUMCR } from "./spec/registers/siu";
import { State } from "./state";
import { Time } from "./time";

/** After one of these the chip never runs again. */
export type Halt =
  { readonly kind: "exit"; readonly code: number } | { readonly kind: "fault"; readonly report: Report };

export type Stop = Halt | { readonly kind: "limit" | "breakpoint" | "yield" };

export interface MachineOptions {
  readonly host: Host;
  readonly semihosting?: boolean;
  readonly onWarning?: (report: Report) => void;
}

export interface Snapshot {
  readonly bytes: Uint8Array;
  readonly halt?: Halt;
}

/** Short enough that V8 sees the interpreter's loop return, and optimises it. */
const LONGEST_BURST = 100_000;

/** An MPC509 on its board, just out of power-on reset. */
export class Machine {
  readonly state: State;
  readonly time: Time;
  readonly registers: RegisterFile;
  readonly cpu: Cpu;
  readonly space: AddressSpace;
  readonly clocks: Clocks;
  readonly interpreter: Interpreter;
  private readonly scheduler: Scheduler;
  private readonly bus: Bus;
  private halt?: Halt;
  private yielding = false;

  constructor(
    readonly board: Board,
    { host, semihosting, onWarning }: MachineOptions,
  ) {
    const resetWord = RESET_WORDS[board.part];
    const warn = (cause: Cause): void => onWarning?.({ ...cause, pc: this.cpu.pc });
    const state = new State([board.sramSize, ...board.devices.map((spec) => ("size" in spec ? spec.size : 0))]);
    const time = new Time(state, board.crystalHz);
    const scheduler = new Scheduler(state, time);
    const registers = new RegisterFile(state, resetWord, warn);
    const context: Context = { state, time, scheduler, registers, warn };
    registers.set(PVR, board.pvr);
    registers.setField(SIUMCR.fields.PARTNUM, board.partNumber);
    registers.setField(SIUMCR.fields.MASKNUM, board.maskNumber);

    const devices = board.devices.map((spec) =>
      spec.type === "uart16550" ? new Uart16550(context, spec, host) : new Memory(context, spec),
    );
    const bus = new Bus(context, board.sramSize, devices);
    const cpu = new Cpu(context, bus, board.fpAssist);
    this.clocks = new Clocks(context, resetWord, board.pllLockClocks);
    new TimeBase(context, () => cpu.exceptions.request(Request.Decrementer));
    const timer: PeriodicTimer = new PeriodicTimer(context, () => interrupts.update());
    const interrupts = new InterruptController(
      registers,
      () => timer.requesting,
      (asserted) => cpu.exceptions.request(Request.External, asserted),
    );
    warnOfMissingFeatures(context);

    this.state = state;
    this.time = time;
    this.scheduler = scheduler;
    this.registers = registers;
    this.bus = bus;
    this.cpu = cpu;
    this.space = new AddressSpace(state, bus);
    this.interpreter = new Interpreter(cpu);

    cpu.exceptions.onHalt = (cause) => this.stopFor({ kind: "fault", report: { ...cause, pc: cpu.pc } });
    if (semihosting)
      cpu.systemCallHook = () => semihost(cpu, this.space, host, (code) => this.stopFor({ kind: "exit", code }));
    cpu.pc = cpu.vectorBase + RESET_VECTOR;
  }

  /** Runs until the cycle count reaches `until`. It stops before an instruction with a breakpoint, even the first. */
  run(until: number): Stop {
    const { time, scheduler, interpreter } = this;
    for (;;) {
      if (this.halt) return this.halt;
      if (this.yielding) {
        this.yielding = false;
        return { kind: "yield" };
      }
      if (time.cycles >= until) return { kind: "limit" };
      if (this.cpu.exceptions.takePending()) continue;
      if (interpreter.atBreakpoint) return { kind: "breakpoint" };
      interpreter.run(Math.min(until, scheduler.nextCycle, time.cycles + LONGEST_BURST) - time.cycles);
      scheduler.fireDue();
    }
  }

  /** Takes a pending interrupt, or else runs one instruction, whatever breakpoint it has. */
  step(): Halt | "interrupt" | "instruction" {
    if (this.halt) return this.halt;
    if (this.cpu.exceptions.takePending()) return "interrupt";
    this.interpreter.run(1);
    this.scheduler.fireDue();
    return this.halted ?? "instruction";
  }

  /** The word that the CPU would fetch from an address, in its present byte order. */
  peekInstruction(address: number): number | undefined {
    return this.space.peekWord(this.cpu.msr & MSR.fields.LE.mask ? (address ^ 4) >>> 0 : address);
  }

  get halted(): Halt | undefined {
    return this.halt;
  }

  /** For the host's callbacks: makes `run` return after the present instruction. The run itself is not changed. */
  requestYield(): void {
    this.yielding = true;
    this.time.endBurst();
  }

  snapshot(): Snapshot {
    return { bytes: this.state.bytes.slice(), halt: this.halt };
  }

  /** Takes a snapshot of this machine, or of another on the same board. */
  restore({ bytes, halt }: Snapshot): void {
    if (bytes.length !== this.state.bytes.length) throw new Error("the snapshot is of a different board");
    this.state.bytes.set(bytes);
    this.halt = halt;
    this.cpu.exceptions.last = undefined;
    this.bus.remap();
  }

  private stopFor(halt: Halt): void {
    this.halt = halt;
    this.time.endBurst();
  }
}
