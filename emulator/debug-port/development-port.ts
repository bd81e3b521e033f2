// The chip's two ports for external tools, both modelled at their pins. This file is the development port, the serial
// interface that a background debug mode (BDM) probe uses. tap.ts is the JTAG port, which does only boundary scan.
//
// The tool shifts in a start bit, a length bit, a control bit, and then 7 or 32 bits of data. At the same time the
// port shifts out a ready bit, two status bits and data. The 7-bit kind sets trap enables or requests a breakpoint. The
// 32-bit kind gives the CPU an instruction or a word of data, and is allowed only in debug mode.
import type { Timer } from "../core/scheduler";
import { Stall } from "../core/stalls";
import type { StateLayout } from "../core/state";
import type { Interpreter } from "../engine/interpreter";
import type { Cpu } from "../rcpu/cpu";
import { InterruptRequest } from "../rcpu/exception-unit";
import type { Clocks } from "../siu/clocks";
import type { Ports } from "../siu/ports";
import type { ResetController } from "../siu/reset";
import { decode } from "../spec/encoding";
import { OPERANDS } from "../spec/operands";
import { DPDR, ICTRL, LCTRL2 } from "../spec/registers/development";

/** Table 8-15: the two status bits that the port shifts out. */
const enum Status {
  Data = 0,
  SequenceError = 1,
  Exception = 2,
  Null = 3,
}

/** The state of the last instruction that the port received. */
const enum Progress {
  None = 0,
  /** The instruction reads DPDR, so it waits for a data transmission. */
  NeedsData = 1,
  Runnable = 2,
}

/** After a reset, the port must see DSDI low before it takes a high level for a start bit. */
const enum Startup {
  InReset = 0,
  AwaitingLow = 1,
  Ready = 2,
}

const enum Slot {
  Startup,
  /** 8.3.3: 1 if the port is clocked by the system clock, and 0 if by DSCK. */
  SelfClocked,
  /** This slot and the next four describe the current transmission. This one counts the bits received so far. */
  BitCount,
  /** The length and control bits. */
  Header,
  Incoming,
  Status,
  Outgoing,
  /** The statuses that later transmissions will report, one bit for each `Status`. */
  Latched,
  /** DPDR. */
  Data,
  Instruction,
  Progress,
  /** The two breakpoint bits of the trap enable control register (TECR), as `InterruptRequest` flags. */
  Breakpoints,
}

const LAYOUT: StateLayout = {
  scanning: Slot.Startup,
  selfClocked: Slot.SelfClocked,
  bits: Slot.BitCount,
  header: Slot.Header,
  incoming: Slot.Incoming,
  status: Slot.Status,
  outgoing: Slot.Outgoing,
  latched: Slot.Latched,
  data: Slot.Data,
  instruction: Slot.Instruction,
  job: Slot.Progress,
  breakpoints: Slot.Breakpoints,
};

const HEADER_BITS = 3;
/** In `Slot.Header`. A set length bit means 7 bits of data. */
const LENGTH_BIT = 2;
const CONTROL_BIT = 1;
const { DIW0EN, DIW1EN, DIW2EN, DIW3EN } = ICTRL.fields;
/** Table 8-11: the first six data bits of a trap-enable transmission. The seventh is VSYNC. */
const TRAP_ENABLES = [DIW0EN, DIW1EN, DIW2EN, DIW3EN, LCTRL2.fields.DLW0EN, LCTRL2.fields.DLW1EN];

const readsDpdr = (word: number): boolean =>
  decode(word)?.mnemonic === "mfspr" && OPERANDS.SPR.read(word) === DPDR.readSpr;

/** Sections 8.3 and 8.5: the development port, on the pins DSCK, DSDI and DSDO. */
export class DevelopmentPort {
  private readonly slots: Int32Array;
  private readonly selfClock: Timer;

  constructor(
    private readonly cpu: Cpu,
    private readonly interpreter: Interpreter,
    private readonly ports: Ports,
    private readonly clocks: Clocks,
    resets: ResetController,
  ) {
    const { registers, pins, scheduler, state, time, reset, debugMode, inReset } = cpu.context;
    const slots = (this.slots = state.words("developmentPort", LAYOUT));
    this.selfClock = scheduler.timer("developmentPort.clockTimer", time.system, (cycle) => {
      this.shift();
      if (slots[Slot.BitCount] > 0 || pins.level("DSDI")) this.selfClock.schedule(cycle + 1);
    });
    pins.watch("DSCK", (level) => {
      if (level && !slots[Slot.SelfClocked]) this.shift();
    });
    pins.watch("DSDI", (level) => {
      if (!level && slots[Slot.Startup] === Startup.AwaitingLow) slots[Slot.Startup] = Startup.Ready;
      if (level && slots[Slot.SelfClocked] && slots[Slot.Startup] === Startup.Ready && !this.selfClock.pending)
        this.selfClock.schedule(time.cycles + 1);
    });

    registers.attach(DPDR, {
      liveValue: () => (debugMode.asserted ? slots[Slot.Data] : 0),
      afterWrite: (value) => {
        slots[Slot.Data] = value;
        if (debugMode.asserted) this.latchStatus(Status.Data);
      },
    });
    cpu.debug.exceptionReported.listen(() => this.latchStatus(Status.Exception));
    debugMode.listen((on) => {
      for (const pin of ["VFLS0", "VFLS1"]) ports.setSignal(pin, on);
    });
    for (const line of [clocks.locked, inReset]) line.listen(() => this.driveDsdo());

    reset.listen(() => {
      slots.fill(0);
      this.selfClock.cancel();
      cpu.flow.vsync.set(false);
    });
    // Just after reset, DSDI selects the clock mode (8.3.3), and a high DSCK enters debug mode at once (8.4.1).
    resets.secondSample.listen(() => {
      slots[Slot.SelfClocked] = pins.level("DSDI");
      slots[Slot.Startup] = pins.level("DSDI") ? Startup.AwaitingLow : Startup.Ready;
      if (cpu.context.debugEnabled.asserted && pins.level("DSCK"))
        cpu.exceptions.request(InterruptRequest.NonMaskableBreakpoint);
    });
  }

  /** True if the port has an instruction for the CPU, and no other stall keeps the CPU from running it. */
  get hasRunnableInstruction(): boolean {
    const others = Stall.Any & ~(Stall.Debug | Stall.LowPower);
    return this.slots[Slot.Progress] === Progress.Runnable && !this.cpu.context.stalls.has(others);
  }

  /** Runs the instruction. If the bus is unavailable, the instruction stays pending and is run again. */
  runInstruction(): void {
    this.interpreter.runFromPort(this.slots[Slot.Instruction]);
    if (this.cpu.context.stalls.has(Stall.Bus)) return;
    this.slots[Slot.Progress] = Progress.None;
    this.driveDsdo();
  }

  private latchStatus(status: Status): void {
    this.slots[Slot.Latched] |= 1 << status;
  }

  private get transmissionBits(): number {
    return HEADER_BITS + (this.slots[Slot.Header] & LENGTH_BIT ? 7 : 32);
  }

  /** Handles one rising edge of the serial clock. Between transmissions, it waits for a start bit. */
  private shift(): void {
    const { slots } = this;
    const bit = this.cpu.context.pins.level("DSDI");
    if (slots[Slot.Startup] !== Startup.Ready || (slots[Slot.BitCount] === 0 && !bit)) return;
    const bitCount = ++slots[Slot.BitCount];
    if (bitCount === 1) this.beginTransmission();
    else if (bitCount <= HEADER_BITS) slots[Slot.Header] = (slots[Slot.Header] << 1) | bit;
    else slots[Slot.Incoming] = (slots[Slot.Incoming] << 1) | bit;
    if (bitCount === this.transmissionBits) {
      slots[Slot.BitCount] = 0;
      this.finishTransmission();
    }
    this.driveDsdo();
  }

  /** Chooses the status to shift out: of those that are latched, the lowest value has priority. */
  private beginTransmission(): void {
    const { slots } = this;
    const status = [Status.Data, Status.SequenceError, Status.Exception].find(
      (each) => slots[Slot.Latched] & (1 << each),
    );
    slots[Slot.Status] = status ?? Status.Null;
    slots[Slot.Latched] &= ~(1 << slots[Slot.Status]);
    slots[Slot.Outgoing] = status === Status.Data ? slots[Slot.Data] : -1;
    slots[Slot.Header] = slots[Slot.Incoming] = 0;
  }

  /** Acts on a complete transmission (Tables 8-18 and 8-19). Input is ignored while an error status shifts out. */
  private finishTransmission(): void {
    const { slots } = this;
    const status: Status = slots[Slot.Status];
    const header = slots[Slot.Header];
    const value = slots[Slot.Incoming];
    if (status === Status.SequenceError || status === Status.Exception) return;
    if (header & LENGTH_BIT) return header & CONTROL_BIT ? this.setBreakpoints(value) : this.setTrapEnables(value);
    if (!this.cpu.context.debugMode.asserted) return this.latchStatus(Status.SequenceError);

    // If the tool did not wait for the ready bit, the previous instruction has yet to run.
    if (this.hasRunnableInstruction) this.runInstruction();
    const isData = (header & CONTROL_BIT) !== 0;
    // 8.3.8.2: data in place of an instruction, or the reverse, is a sequencing error and then a CPU exception.
    if (isData !== (slots[Slot.Progress] === Progress.NeedsData)) {
      slots[Slot.Progress] = Progress.None;
      this.latchStatus(Status.SequenceError);
      this.latchStatus(Status.Exception);
      return;
    }
    slots[isData ? Slot.Data : Slot.Instruction] = value;
    slots[Slot.Progress] = !isData && readsDpdr(value) ? Progress.NeedsData : Progress.Runnable;
  }

  private setTrapEnables(value: number): void {
    const { context, flow } = this.cpu;
    TRAP_ENABLES.forEach((field, i) => context.registers.setField(field, value >> (6 - i)));
    flow.vsync.set((value & 1) !== 0);
  }

  /** Table 8-12. 8.2.3: each bit requests one breakpoint when it changes from 0 to 1. */
  private setBreakpoints(value: number): void {
    const bits =
      (value & 0x40 ? InterruptRequest.NonMaskableBreakpoint : 0) |
      (value & 0x20 ? InterruptRequest.MaskableBreakpoint : 0);
    const changed = bits ^ this.slots[Slot.Breakpoints];
    this.slots[Slot.Breakpoints] = bits;
    for (const request of [InterruptRequest.NonMaskableBreakpoint, InterruptRequest.MaskableBreakpoint])
      if (changed & request) this.cpu.exceptions.request(request, (bits & request) !== 0);
  }

  /**
   * Drives DSDO with the next bit: ready (active low), two status bits, then the data. The pin is shared with PLLL, and
   * shows the PLL's lock during reset.
   */
  private driveDsdo(): void {
    const { slots } = this;
    const bitCount = slots[Slot.BitCount];
    let level: number;
    if (this.cpu.context.inReset.asserted) level = Number(this.clocks.locked.asserted);
    else if (bitCount === 0) level = Number(slots[Slot.Progress] === Progress.Runnable);
    else if (bitCount < HEADER_BITS) level = slots[Slot.Status] >> (2 - bitCount);
    else level = slots[Slot.Outgoing] >> (31 + HEADER_BITS - bitCount);
    this.ports.setSignal("PLLL", (level & 1) !== 0);
  }
}
