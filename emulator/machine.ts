import { AddressSpace } from "./address-space";
import type { Board } from "./board/board";
import { memorySizes, WiredBoard } from "./board/wired-board";
import { Chip } from "./chip";
import type { Cause, Report } from "./core/causes";
import { Context, type Host } from "./core/context";
import type { Pins } from "./core/pins";
import type { RegisterFile } from "./core/register-file";
import { Stall } from "./core/stalls";
import { State } from "./core/state";
import type { Time } from "./core/time";
import { DebugInterface } from "./debug-interface";
import type { Engine, Executed } from "./engine/interpreter";
import type { PortQ } from "./pcu/port-q";
import type { Cpu } from "./rcpu/cpu";
import type { FlowReport } from "./rcpu/debug/flow-tracker";
import { semihost } from "./semihosting";
import type { BusCycle } from "./siu/bus-cycle";
import type { Clocks } from "./siu/clocks";
import { locate } from "./spec/registers";
import type { ResetSource } from "./spec/reset-sources";

/** The chip cannot go on by itself. A reset from outside ends a fault, but not an exit. */
export type Halt =
  { readonly kind: "exit"; readonly code: number } | { readonly kind: "fault"; readonly report: Report };

/** At `dormant` the CPU stands still, and nothing but a pin or input will move it. */
export type Stop = Halt | { readonly kind: "limit" | "breakpoint" | "yield" | "dormant" };

export interface MachineOptions {
  readonly host?: Host;
  readonly semihosting?: boolean;
  readonly engine?: Engine;
  readonly onWarning?: (report: Report) => void;
}

/** What the outside sees of the CPU. Its units are reached only through `Machine.debug`. */
type CpuRegisters = Pick<Cpu, "pc" | "gpr" | "fpr" | "fprWords" | "core" | "msr" | "setMsr" | "vectorBase">;

export interface Snapshot {
  readonly bytes: Uint8Array;
  readonly halt?: Halt;
}

/** Short enough that V8 sees the interpreter's loop return, and optimises it. */
const LONGEST_BURST = 1_000_000;
const NO_HOST: Host = { write: () => undefined, read: () => new Uint8Array() };

const STALL_TEXTS = [
  [Stall.Reset, "held in reset"],
  [Stall.Checkstop, "in checkstop"],
  [Stall.HungBus, "in a bus cycle that never ends"],
  [Stall.Bus, "waiting for the external bus, which is off or not granted"],
  [Stall.Debug, "in debug mode, waiting for the development port"],
  [Stall.LowPower, "in a low-power mode"],
] as const;

/** An MPC509 on its board, just out of power-on reset. */
export class Machine {
  readonly state: State;
  readonly time: Time;
  readonly registers: RegisterFile;
  readonly pins: Pins;
  readonly cpu: CpuRegisters;
  readonly space: AddressSpace;
  readonly clocks: Clocks;
  readonly debug: DebugInterface;
  readonly portQ: PortQ;
  /** For the host: a run yields when `time.crystalClocks` gets here, and until then the chip is not dormant. */
  yieldAt = Infinity;
  private readonly context: Context;
  private readonly chip: Chip;
  private readonly wired: WiredBoard;
  private halt?: Halt;
  private yielding = false;

  constructor(
    readonly board: Board,
    { host = NO_HOST, semihosting, onWarning, engine = "jit" }: MachineOptions = {},
  ) {
    const warn = (cause: Cause): void => onWarning?.({ ...cause, pc: this.cpu.pc });
    this.state = new State([board.sramSize, ...memorySizes(board)]);
    this.context = new Context(this.state, board.crystalHz, warn, () => this.cpu.pc);
    this.wired = new WiredBoard(this.context, board, host);
    this.chip = new Chip(this.context, board, this.wired.devices, engine);
    ({ time: this.time, registers: this.registers, pins: this.pins } = this.context);
    ({ cpu: this.cpu, clocks: this.clocks, portQ: this.portQ } = this.chip);
    const { cpu, interpreter } = this.chip;
    this.debug = new DebugInterface(cpu, interpreter);
    this.space = new AddressSpace(this.state, cpu.bus, cpu.cache);

    cpu.exceptions.stuck.listen((cause) => {
      const { guarding } = this.chip.watchdog;
      this.halt = guarding ? undefined : { kind: "fault", report: { ...cause, pc: cpu.pc } };
      if (guarding) warn({ ...cause, message: `${cause.message}; the chip waits for its watchdog` });
    });
    if (semihosting) {
      // Both ways of reading share one input, so what the UART holds unread comes first.
      const read = (length: number): Uint8Array => {
        const held = this.wired.console?.takeBack(length);
        return held?.length ? held : host.read(length);
      };
      const console: Host = { write: (descriptor, bytes) => host.write(descriptor, bytes), read };
      cpu.systemCallHook = () => semihost(cpu, this.space, console, (code) => this.exit(code));
    }
    this.chip.resets.powerOn();
  }

  /** Runs until the cycle count reaches `until`. It stops before an instruction with a breakpoint, even the first. */
  run(until: number): Stop {
    return this.advance(Math.ceil(until), Math.ceil(until), until === Infinity);
  }

  /** Does a bounded amount of work: it runs so many cycles, but sleeps to the next event however far off that is. */
  runSlice(cycles: number, limit = Infinity): Stop {
    return this.advance(Math.ceil(Math.min(limit, this.time.cycles + cycles)), Math.ceil(limit), true);
  }

  /**
   * Takes a pending reset or interrupt, or waits for one event until the cycle count `limit` at most, or runs one
   * instruction, whatever breakpoint it has.
   */
  step(limit = Infinity): Halt | "reset" | "waiting" | "interrupt" | "instruction" {
    const { scheduler, stalls } = this.context;
    if (this.chip.resets.requested) {
      this.chip.resets.begin();
      return "reset";
    }
    let waited = false;
    if (this.halted === undefined) {
      const stalled = stalls.has(Stall.Any);
      if (!stalled && this.chip.cpu.exceptions.takePending()) return "interrupt";
      if (!stalled) this.chip.interpreter.run(1);
      else if (!this.dormant || limit < Infinity) this.wait(Math.min(limit, this.yieldCycle));
      waited = stalled || stalls.has(Stall.Bus | Stall.Checkstop | Stall.HungBus);
      scheduler.fireDue();
    }
    return this.halted ?? (waited ? "waiting" : "instruction");
  }

  get halted(): Halt | undefined {
    const isStuck = this.context.stalls.has(Stall.Checkstop | Stall.HungBus) && !this.chip.resets.requested;
    return isStuck || this.halt?.kind === "exit" ? this.halt : undefined;
  }

  /** Why the CPU stands still, if it does. */
  get stallReason(): string | undefined {
    return STALL_TEXTS.find(([stall]) => this.context.stalls.has(stall))?.[1];
  }

  /** The CPU stands still, and no event that is to come could change that. */
  get dormant(): boolean {
    const { stalls, scheduler, timerClock } = this.context;
    const { resets, serialPort, lowPower } = this.chip;
    if (!stalls.has(Stall.Any) || resets.requested || serialPort.hasWork || this.yieldAt < Infinity) return false;
    return this.time.exhausted || !(scheduler.expectsAny(timerClock) || lowPower.timersWillWake);
  }

  /** The word that the CPU would fetch from an address: from the cache if it is there, in the present byte order. */
  peekInstruction(address: number): number | undefined {
    const physical = this.chip.cpu.fetcher.physical(address);
    return this.chip.cpu.fetcher.peek(physical) ?? this.space.peekWord(physical);
  }

  /** Asks for a reset, as one of the chip's six sources would. It begins before the next instruction. */
  reset(source: ResetSource = "external"): void {
    this.context.resetRequest.emit({ source, why: "the host asked for it" });
  }

  /** A register or a field by name, such as `SCCR.MF`, with no side effect. */
  peek(name: string): number {
    const { register, field } = locate(name);
    return field ? this.registers.field(field) : this.registers.peek(register) >>> 0;
  }

  /** Writes a register or a field as a debugger would, through any lock. */
  edit(name: string, value: number): void {
    const { register, field } = locate(name);
    this.registers.edit(register, value << (field?.shift ?? 0), field?.mask);
  }

  /** Serves the semihosting call that the registers describe once more, in no chip time, for a host that had to defer it. */
  repeatSystemCall(): void {
    this.chip.cpu.systemCallHook?.();
  }

  /** Types into the first UART. Says how many of the bytes there was room for. */
  send(bytes: Uint8Array): number {
    return this.wired.console?.receive(bytes) ?? 0;
  }

  /** As the host is told when it comes about. */
  get wantsInput(): boolean {
    return this.wired.console?.wantsInput ?? false;
  }

  get roomForInput(): number {
    return this.wired.console?.room ?? 0;
  }

  /** Input to the first UART could end a low-power mode. */
  get wakesOnInput(): boolean {
    return this.wired.console?.wakesOnInput ?? false;
  }

  /** Holds a button down or lets it go; or with a number, holds it for so many seconds of chip time. */
  press(button: string, pressed: boolean | number = true): void {
    this.wired.buttons.press(button, pressed === true ? Infinity : Number(pressed));
  }

  isPressed(button: string): boolean {
    return this.wired.buttons.isPressed(button);
  }

  /** Makes the next external cycle at the word with this address end in TEA. */
  injectBusError(address: number): void {
    this.chip.cpu.bus.external.injectError(address);
  }

  /** Whether each LED is lit, by name. */
  get leds(): Record<string, boolean> {
    return this.wired.lights();
  }

  /** Listening slows a run, but does not change it. Gives the function that ends it. */
  onBusCycle(listener: (cycle: BusCycle) => void): () => void {
    if (!this.chip.interpreter.traced) this.chip.cpu.flow.restart();
    return this.chip.cpu.bus.listen(listener);
  }

  /** As `onBusCycle`, for the flow-tracking pins. */
  onFlow(listener: (report: FlowReport) => void): () => void {
    if (!this.chip.interpreter.traced) this.chip.cpu.flow.restart();
    this.time.endBurst();
    return this.chip.cpu.flow.reports.listen(listener);
  }

  /** As `onBusCycle`, for each instruction. */
  onInstruction(listener: (executed: Readonly<Executed>) => void): () => void {
    this.time.endBurst();
    return this.chip.interpreter.executions.listen(listener);
  }

  /** For the host's callbacks: makes `run` return after the present instruction. The run itself is not changed. */
  requestYield(): void {
    this.yielding = true;
    this.time.endBurst();
  }

  snapshot(): Snapshot {
    return { bytes: this.state.bytes.slice(), halt: this.halted };
  }

  /** Takes a snapshot of this machine, or of another on the same board. */
  restore({ bytes, halt }: Snapshot): void {
    if (bytes.length !== this.state.bytes.length) throw new Error("the snapshot is of a different board");
    this.state.bytes.set(bytes);
    this.adoptState(halt);
  }

  /** After `state.bytes` has been written from outside. */
  adoptState(halt?: Halt): void {
    this.halt = halt;
    this.time.budget = 0;
    this.chip.cpu.exceptions.last = undefined;
    this.chip.cpu.flow.restart();
    this.context.scheduler.review();
    this.context.remap.emit();
  }

  private get yieldCycle(): number {
    return this.yieldAt < Infinity ? this.time.cycleAt(this.yieldAt) : Infinity;
  }

  private advance(until: number, sleepLimit: number, stopsIfDormant: boolean): Stop {
    const { time } = this;
    const { interpreter } = this.chip;
    const { scheduler, stalls } = this.context;
    for (;;) {
      const { halted } = this;
      if (halted) return halted;
      const { yieldCycle: alarmCycle } = this;
      const { cycles } = time;
      if (cycles >= alarmCycle) this.yieldAt = Infinity;
      if (this.yielding || cycles >= alarmCycle) {
        this.yielding = false;
        return { kind: "yield" };
      }
      if (cycles >= until) return { kind: "limit" };
      if (this.chip.resets.requested) this.chip.resets.begin();
      else if (stalls.has(Stall.Any)) {
        if (stopsIfDormant && this.dormant) return { kind: "dormant" };
        this.wait(Math.min(sleepLimit, alarmCycle));
      } else {
        if (this.chip.cpu.exceptions.takePending()) continue;
        if (interpreter.atBreakpoint) return { kind: "breakpoint" };
        const nextCycle = Math.min(scheduler.nextCycle, alarmCycle);
        const budget = Math.min(Math.min(until, nextCycle) - cycles, LONGEST_BURST) | 0;
        interpreter.run(budget, Math.min(sleepLimit, nextCycle));
      }
      scheduler.fireDue();
    }
  }

  /** While the CPU stands still: serves the development port, or skips to the next event. */
  private wait(until: number): void {
    const { serialPort } = this.chip;
    if (!serialPort.hasWork) return this.time.skipTo(Math.min(until, this.context.scheduler.nextCycle));
    this.time.instant();
    serialPort.work();
  }

  private exit(code: number): void {
    this.halt = { kind: "exit", code };
    this.time.endBurst();
  }
}
