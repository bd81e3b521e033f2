// The emulator: an MPC509 and its board, in pure TypeScript with no I/O. Start with `Machine` below, which owns the run
// loop and is the entry point for everything outside this folder. chip.ts wires the chip's modules together, start.ts
// loads a program, and address-space.ts and debug-interface.ts serve debuggers.
//
// Each subfolder imports only from those listed before it:
// - util/: bit masks and number formatting.
// - spec/: the chip as data (instructions, registers, exceptions and pins).
// - core/: what all modules share (state, time, events, pins and register storage).
// - board/: the devices around the chip.
// - sram/, siu/, pcu/: the on-chip RAM, the system interface unit and the peripheral control unit.
// - rcpu/: the PowerPC core.
// - engine/: the interpreter and the JIT, which execute instructions.
// - debug-port/: the development port (BDM) and JTAG.
//
// Section and table numbers in comments, such as "5.4.9" or "Table 5-14", refer to the MPC509 User's Manual.

import { AddressSpace } from "./address-space";
import type { Board } from "./board/board";
import type { DeviceRegister } from "./board/device-registers";
import type { DeviceValues } from "./board/device-values";
import { finishDeclarations } from "./board/socket";
import { Uart16550 } from "./board/uart16550";
import { memorySizes, WiredBoard } from "./board/wired-board";
import { Chip } from "./chip";
import type { Cause, Report } from "./core/causes";
import { Context, type Host } from "./core/context";
import type { Pins } from "./core/pins";
import type { RegisterFile } from "./core/register-file";
import { Signal } from "./core/signal";
import { Stall } from "./core/stalls";
import { State } from "./core/state";
import type { Time } from "./core/time";
import { DebugInterface } from "./debug-interface";
import type { Engine, ExecutedInstruction } from "./engine/interpreter";
import type { PortQ } from "./pcu/port-q";
import type { Cpu } from "./rcpu/cpu";
import type { FlowReport } from "./rcpu/debug/flow-tracker";
import { TASK_TABLE_BYTES } from "./rcpu/tasks/task-table";
import { handleSemihostingCall } from "./semihosting";
import type { BusCycle } from "./siu/bus-cycle";
import { BusProbe, type BusSample } from "./siu/bus-probe";
import type { Clocks } from "./siu/clocks";
import { requireRegister } from "./spec/registers";
import type { ResetSource } from "./spec/reset-sources";

/**
 * Why the chip cannot continue: the program exited through semihosting, or a fault (a checkstop or a hung bus) stopped
 * the CPU. A reset clears a fault, but not an exit, nor the fault of a device that has failed.
 */
export type Halt =
  { readonly kind: "exit"; readonly code: number } | { readonly kind: "fault"; readonly report: Report };

/**
 * Why `run` returned. Besides a `Halt`:
 * - `limit`: the cycle count was reached.
 * - `breakpoint`: the next instruction has a breakpoint.
 * - `yield`: the host called `requestYield`, or the time in `yieldAt` was reached.
 * - `dormant`: the CPU is stalled, and only a pin change or input can restart it.
 */
export type Stop = Halt | { readonly kind: "limit" | "breakpoint" | "yield" | "dormant" };

export interface MachineOptions {
  /** Receives the firmware's output and supplies its input. By default, output is discarded. */
  readonly host?: Host;
  /** Whether `sc` serves the exit, read and write system calls in place of taking the exception. */
  readonly semihosting?: boolean;
  readonly engine?: Engine;
  readonly onWarning?: (report: Report) => void;
}

/** The part of the CPU that is visible outside the emulator. Its units are reached only through `Machine.debug`. */
type CpuRegisters = Pick<Cpu, "pc" | "gpr" | "fpr" | "fprWords" | "core" | "msr" | "setMsr" | "vectorBase">;

export interface Snapshot {
  readonly bytes: Uint8Array;
  readonly halt?: Halt;
}

/** Bursts are kept short enough that the interpreter's loop returns regularly, which lets V8 optimise it. */
const MAX_BURST_CYCLES = 1_000_000;
const NO_HOST: Host = { write: () => undefined, read: () => new Uint8Array() };

const STALL_REASONS = [
  [Stall.Reset, "held in reset"],
  [Stall.Checkstop, "in checkstop"],
  [Stall.HungBus, "in a bus cycle that never ends"],
  [Stall.Bus, "waiting for the external bus, which is off or not granted"],
  [Stall.Debug, "in debug mode, waiting for the development port"],
  [Stall.LowPower, "in a low-power mode"],
] as const;

/** An MPC509 on its board. A new machine has just come out of power-on reset. */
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
  /** Emitted after the state has been overwritten, which no other listener is told of. */
  readonly restored = new Signal();
  /**
   * A deadline for the host, in crystal clocks: a run returns `yield` when `time.crystalClocks` reaches it. While one
   * is set, the chip does not count as dormant.
   */
  yieldAt = Infinity;
  private readonly context: Context;
  private readonly chip: Chip;
  private readonly wired: WiredBoard;
  private halt?: Halt;
  private yieldRequested = false;

  constructor(
    readonly board: Board,
    { host = NO_HOST, semihosting, onWarning, engine = "jit" }: MachineOptions = {},
  ) {
    const warn = (cause: Cause): void => onWarning?.({ ...cause, pc: this.cpu.pc });
    this.state = new State([board.sramSize, TASK_TABLE_BYTES, ...memorySizes(board)]);
    this.context = new Context(this.state, board.crystalHz, warn, () => this.cpu.pc);
    // A device can fail while the board is being wired, before there is a CPU.
    let currentPc = (): number => 0;
    this.context.deviceFailed.listen((message) => {
      if (!this.deviceFailure) this.halt = { kind: "fault", report: { kind: "device", message, pc: currentPc() } };
      this.context.time.endBurst();
    });
    this.wired = new WiredBoard(this.context, board, host);
    finishDeclarations(this.wired.services, this.wired.devices);
    this.chip = new Chip(this.context, board, this.wired.devices, engine);
    this.time = this.context.time;
    this.registers = this.context.registers;
    this.pins = this.context.pins;
    this.cpu = this.chip.cpu;
    currentPc = () => this.cpu.pc;
    this.clocks = this.chip.clocks;
    this.portQ = this.chip.portQ;
    const { cpu, interpreter } = this.chip;
    this.debug = new DebugInterface(cpu, interpreter);
    this.space = new AddressSpace(this.state, cpu.bus, cpu.cache);
    cpu.tasks.readWord = (address) => {
      const memory = this.space.memoryAt((address & ~3) >>> 0);
      return memory && memory.length >= 4 ? this.state.read(memory.offset, 4) : 0;
    };

    // A checkstop or a hung bus halts the machine, unless the firmware relies on the watchdog to recover from it.
    cpu.exceptions.halted.listen((cause) => {
      if (this.deviceFailure) return;
      const { isArmed } = this.chip.watchdog;
      this.halt = isArmed ? undefined : { kind: "fault", report: { ...cause, pc: cpu.pc } };
      if (isArmed) warn({ ...cause, message: `${cause.message}; the chip waits for its watchdog` });
    });
    if (semihosting) {
      // The UART and semihosting share one input stream, so input that is waiting unread in the UART comes first.
      const read = (length: number): Uint8Array => {
        const unread = this.wired.console?.takeUnreadInput(length);
        return unread?.length ? unread : host.read(length);
      };
      const console: Host = { write: (descriptor, bytes) => host.write(descriptor, bytes), read };
      cpu.systemCallHook = () => handleSemihostingCall(cpu, this.space, console, (code) => this.exit(code));
    }
    this.chip.resets.powerOn();
  }

  /**
   * Runs until the cycle count reaches `until`. Stops before any instruction that has a breakpoint, including the
   * first. Returns `dormant` only when `until` is infinite.
   */
  run(until: number): Stop {
    return this.advance(Math.ceil(until), Math.ceil(until), until === Infinity);
  }

  /**
   * Runs for a bounded amount of host time, so that the caller stays responsive. Executes about `cycles` cycles, but a
   * stalled or idle CPU may skip further, to its next event. Stops at the cycle count `limit` in either case.
   */
  runSlice(cycles: number, limit = Infinity): Stop {
    return this.advance(Math.ceil(Math.min(limit, this.time.cycles + cycles)), Math.ceil(limit), true);
  }

  /**
   * Does the first of these that applies, and returns which: starts a requested reset; if the CPU is stalled, waits for
   * one event, but not past the cycle count `limit`; takes a pending interrupt; or runs one instruction, ignoring any
   * breakpoint on it.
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
      else if (!this.dormant || limit < Infinity) this.waitWhileStalled(Math.min(limit, this.yieldCycle));
      // The instruction may have stalled the CPU in place of completing.
      waited = stalled || stalls.has(Stall.Bus | Stall.Checkstop | Stall.HungBus);
      scheduler.fireDue();
    }
    return this.halted ?? (waited ? "waiting" : "instruction");
  }

  /** Why the chip cannot continue, or undefined if it can. */
  get halted(): Halt | undefined {
    const isStuck = this.context.stalls.has(Stall.Checkstop | Stall.HungBus) && !this.chip.resets.requested;
    return isStuck || this.halt?.kind === "exit" || this.deviceFailure ? this.halt : undefined;
  }

  /** Why the CPU is stalled, in words, or undefined if it is running. */
  get stallReason(): string | undefined {
    return STALL_REASONS.find(([stall]) => this.context.stalls.has(stall))?.[1];
  }

  /** True while the CPU is stalled and no scheduled event could restart it. */
  get dormant(): boolean {
    const { stalls, scheduler, timerClock } = this.context;
    const { resets, serialPort, lowPower } = this.chip;
    if (!stalls.has(Stall.Any) || resets.requested || serialPort.hasRunnableInstruction || this.yieldAt < Infinity)
      return false;
    // The decrementer and the PIT always have another event to come, so they count only if they can wake the chip.
    return this.time.isAtLimit || !(scheduler.hasEventsExcept(timerClock) || lowPower.timersWillWake);
  }

  /** The word that the CPU would fetch from an address, allowing for the instruction cache and the byte order. */
  peekInstruction(address: number): number | undefined {
    const physical = this.chip.cpu.fetcher.physicalAddress(address);
    return this.chip.cpu.fetcher.peek(physical) ?? this.space.peekWord(physical);
  }

  /** Requests a reset from one of the chip's six reset sources. The reset begins before the next instruction. */
  reset(source: ResetSource = "external"): void {
    this.context.resetRequest.emit({ source, why: "it was injected from outside the emulated board" });
  }

  /** Reads a register or a field by name, such as `SCCR.MF`, with no side effects. */
  peek(name: string): number {
    const { register, field } = requireRegister(name);
    return field ? this.registers.field(field) : this.registers.peek(register) >>> 0;
  }

  /** Writes a register or a field as a debugger would, ignoring any lock. */
  edit(name: string, value: number): void {
    const { register, field } = requireRegister(name);
    this.registers.edit(register, value << (field?.shift ?? 0), field?.mask);
  }

  /**
   * Runs the semihosting call that the CPU's registers describe again, in no chip time. This is for a host that had no
   * input ready when the firmware made the call.
   */
  repeatSystemCall(): void {
    this.chip.cpu.systemCallHook?.();
  }

  /** Sends input to the first UART. Returns how many of the bytes there was room for. */
  send(bytes: Uint8Array): number {
    return this.wired.console?.receive(bytes) ?? 0;
  }

  /** True while the first UART is waiting for input. `Host.wantsInput` is called each time that this becomes true. */
  get wantsInput(): boolean {
    return this.wired.console?.wantsInput ?? false;
  }

  /** How many bytes `send` would accept now. */
  get roomForInput(): number {
    return this.wired.console?.room ?? 0;
  }

  /** Whether input to the first UART could end a low-power mode. */
  get wakesOnInput(): boolean {
    return this.wired.console?.wakesOnInput ?? false;
  }

  /** The board's UARTs, in the order of its devices. */
  get uarts(): Uart16550[] {
    return this.wired.devices.filter((device) => device instanceof Uart16550);
  }

  /** Presses or releases a button. If `pressed` is a number, holds the button for that many seconds of chip time. */
  press(button: string, pressed: boolean | number = true): void {
    this.wired.buttons.press(button, pressed === true ? Infinity : Number(pressed));
  }

  isPressed(button: string): boolean {
    return this.wired.buttons.isPressed(button);
  }

  /** The named inputs and outputs of the board's devices. */
  get deviceValues(): DeviceValues {
    return this.wired.services.values;
  }

  /** The registers that the board's devices have declared. */
  get deviceRegisters(): readonly DeviceRegister[] {
    return this.wired.services.registers;
  }

  /** The pins that a device drives or watches through its socket. */
  pinsOfDevice(name: string): string[] {
    return [...new Set(this.wired.services.pins.flatMap(({ device, pin }) => (device === name ? pin : [])))];
  }

  /** Makes the next external bus cycle to the word at `address` end in a bus error (TEA). */
  injectBusError(address: number): void {
    this.chip.cpu.bus.external.injectError(address);
  }

  /** Whether each LED is lit, by name. */
  get leds(): Record<string, boolean> {
    return this.wired.ledStates();
  }

  /**
   * Reports each cycle on the external bus. Listening slows a run but does not change it. Returns a function that
   * removes the listener.
   */
  onBusCycle(listener: (cycle: BusCycle) => void): () => void {
    if (!this.chip.interpreter.isTraced) this.chip.cpu.flow.restart();
    return this.chip.cpu.bus.listen(listener);
  }

  /** Like `onBusCycle`, but reports the levels of the bus signals, clock by clock. */
  probeBus(listener: (sample: BusSample) => void, options?: { everyClock: boolean }): BusProbe {
    const { ports, external } = this.chip.cpu.bus;
    const { requests } = external;
    return new BusProbe(this.context, { ports, requests, onCycle: (each) => this.onBusCycle(each) }, listener, options);
  }

  /** Like `onBusCycle`, but reports the program flow tracking pins (VF and VFLS) for each instruction. */
  onFlow(listener: (report: FlowReport) => void): () => void {
    if (!this.chip.interpreter.isTraced) this.chip.cpu.flow.restart();
    this.time.endBurst();
    return this.chip.cpu.flow.reports.listen(listener);
  }

  /** Like `onBusCycle`, but reports each instruction that is executed. */
  onInstruction(listener: (executed: Readonly<ExecutedInstruction>) => void): () => void {
    this.time.endBurst();
    return this.chip.interpreter.executions.listen(listener);
  }

  /** Makes `run` return `yield` after the current instruction, without changing the run. For the host's callbacks. */
  requestYield(): void {
    this.yieldRequested = true;
    this.time.endBurst();
  }

  snapshot(): Snapshot {
    return { bytes: this.state.bytes.slice(), halt: this.halted };
  }

  /** Restores a snapshot of this machine, or of another machine with the same board. */
  restore({ bytes, halt }: Snapshot): void {
    if (bytes.length !== this.state.bytes.length) throw new Error("the snapshot is of a different board");
    this.state.bytes.set(bytes);
    this.afterRestore(halt);
  }

  /** Discards or recomputes everything that is derived from the state. Call it after overwriting `state.bytes`. */
  afterRestore(halt?: Halt): void {
    this.halt = halt;
    this.time.budget = 0;
    this.chip.cpu.exceptions.last = undefined;
    this.chip.cpu.flow.restart();
    this.context.scheduler.reschedule();
    this.context.remap.emit();
    this.restored.emit();
  }

  /** The halt, if a device's failure has caused it. */
  get deviceFailure(): Extract<Halt, { kind: "fault" }> | undefined {
    return this.halt?.kind === "fault" && this.halt.report.kind === "device" ? this.halt : undefined;
  }

  /** `yieldAt` as a cycle count. */
  private get yieldCycle(): number {
    return this.yieldAt < Infinity ? this.time.cycleAt(this.yieldAt) : Infinity;
  }

  /**
   * The run loop. Executes instructions until the cycle count `until`. A CPU that is stalled or in an idle loop may
   * skip beyond `until`, as far as `skipLimit`.
   */
  private advance(until: number, skipLimit: number, stopsIfDormant: boolean): Stop {
    const { time } = this;
    const { interpreter } = this.chip;
    const { scheduler, stalls } = this.context;
    for (;;) {
      const { halted } = this;
      if (halted) return halted;
      const { yieldCycle } = this;
      const { cycles } = time;
      if (cycles >= yieldCycle) this.yieldAt = Infinity;
      if (this.yieldRequested || cycles >= yieldCycle) {
        this.yieldRequested = false;
        return { kind: "yield" };
      }
      if (cycles >= until) return { kind: "limit" };
      if (this.chip.resets.requested) this.chip.resets.begin();
      else if (stalls.has(Stall.Any)) {
        if (stopsIfDormant && this.dormant) return { kind: "dormant" };
        this.waitWhileStalled(Math.min(skipLimit, yieldCycle));
      } else {
        if (this.chip.cpu.exceptions.takePending()) continue;
        if (interpreter.atBreakpoint) return { kind: "breakpoint" };
        const nextCycle = Math.min(scheduler.nextCycle, yieldCycle);
        const budget = Math.min(Math.min(until, nextCycle) - cycles, MAX_BURST_CYCLES) | 0;
        interpreter.run(budget, Math.min(skipLimit, nextCycle));
      }
      scheduler.fireDue();
    }
  }

  /**
   * While the CPU is stalled: serves the development port, or skips to the next event but not past the cycle `until`.
   */
  private waitWhileStalled(until: number): void {
    const { serialPort } = this.chip;
    if (!serialPort.hasRunnableInstruction) return this.time.skipTo(Math.min(until, this.context.scheduler.nextCycle));
    this.time.countUntimedStep();
    serialPort.runInstruction();
  }

  private exit(code: number): void {
    this.halt = { kind: "exit", code };
    this.time.endBurst();
  }
}
