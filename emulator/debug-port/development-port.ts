import type { Timer } from "../core/scheduler";
import { Stall } from "../core/stalls";
import type { Layout } from "../core/state";
import type { Interpreter } from "../engine/interpreter";
import type { Cpu } from "../rcpu/cpu";
import { Request } from "../rcpu/exception-unit";
import type { Clocks } from "../siu/clocks";
import type { Ports } from "../siu/ports";
import type { ResetController } from "../siu/reset";
import { decode } from "../spec/encoding";
import { OPERANDS } from "../spec/operands";
import { DPDR, ICTRL, LCTRL2 } from "../spec/registers/development";

/** Table 8-15. */
const enum Status {
  Data = 0,
  SequenceError = 1,
  Exception = 2,
  Null = 3,
}

/** How far the CPU is with the instruction that the port has given it. */
const enum Job {
  None = 0,
  NeedsData = 1,
  Runnable = 2,
}

const enum Slot {
  /** 0 in reset, 1 while DSDI has yet to be seen low, 2 from then on. */
  Scanning,
  SelfClocked,
  /** Of the present transmission: bits taken so far, its length and control bits, what comes in and what goes out. */
  Bits,
  Header,
  Incoming,
  Status,
  Outgoing,
  /** What the next transmissions will report, one bit for each `Status`. */
  Latched,
  /** DPDR. */
  Data,
  Instruction,
  Job,
  /** The breakpoint bits of TECR, as `Request` has them. */
  Breakpoints,
}

const LAYOUT: Layout = {
  scanning: Slot.Scanning,
  selfClocked: Slot.SelfClocked,
  bits: Slot.Bits,
  header: Slot.Header,
  incoming: Slot.Incoming,
  status: Slot.Status,
  outgoing: Slot.Outgoing,
  latched: Slot.Latched,
  data: Slot.Data,
  instruction: Slot.Instruction,
  job: Slot.Job,
  breakpoints: Slot.Breakpoints,
};

const HEADER_BITS = 3;
const SHORT = 2;
const CONTROL = 1;
const { DIW0EN, DIW1EN, DIW2EN, DIW3EN } = ICTRL.fields;
/** Table 8-11. VSYNC follows them. */
const TRAP_ENABLES = [DIW0EN, DIW1EN, DIW2EN, DIW3EN, LCTRL2.fields.DLW0EN, LCTRL2.fields.DLW1EN];

const readsDpdr = (word: number): boolean =>
  decode(word)?.mnemonic === "mfspr" && OPERANDS.SPR.read(word) === DPDR.readSpr;

/** Sections 8.3 and 8.5: the development port, on the pins DSCK, DSDI and DSDO. */
export class SerialPort {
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
      if (slots[Slot.Bits] > 0 || pins.level("DSDI")) this.selfClock.post(cycle + 1);
    });
    pins.watch("DSCK", (level) => {
      if (level && !slots[Slot.SelfClocked]) this.shift();
    });
    pins.watch("DSDI", (level) => {
      if (!level && slots[Slot.Scanning] === 1) slots[Slot.Scanning] = 2;
      if (level && slots[Slot.SelfClocked] && slots[Slot.Scanning] === 2 && !this.selfClock.pending)
        this.selfClock.post(time.cycles + 1);
    });

    registers.attach(DPDR, {
      current: () => (debugMode.on ? slots[Slot.Data] : 0),
      afterWrite: (value) => {
        slots[Slot.Data] = value;
        if (debugMode.on) this.latch(Status.Data);
      },
    });
    cpu.debug.exception.listen(() => this.latch(Status.Exception));
    debugMode.listen((on) => {
      for (const pin of ["VFLS0", "VFLS1"]) ports.setSignal(pin, on);
    });
    for (const line of [clocks.locked, inReset]) line.listen(() => this.present());

    reset.listen(() => {
      slots.fill(0);
      this.selfClock.cancel();
      cpu.flow.vsync.set(false);
    });
    resets.secondSample.listen(() => {
      slots[Slot.SelfClocked] = pins.level("DSDI");
      slots[Slot.Scanning] = 2 - pins.level("DSDI");
      if (cpu.context.debugEnabled.on && pins.level("DSCK")) cpu.exceptions.request(Request.NonMaskableBreakpoint);
    });
  }

  /** The CPU has an instruction from the port, and nothing else holds it up. */
  get hasWork(): boolean {
    const others = Stall.Any & ~(Stall.Debug | Stall.LowPower);
    return this.slots[Slot.Job] === Job.Runnable && !this.cpu.context.stalls.has(others);
  }

  work(): void {
    this.interpreter.runFromPort(this.slots[Slot.Instruction]);
    if (this.cpu.context.stalls.has(Stall.Bus)) return;
    this.slots[Slot.Job] = Job.None;
    this.present();
  }

  private latch(status: Status): void {
    this.slots[Slot.Latched] |= 1 << status;
  }

  private get length(): number {
    return HEADER_BITS + (this.slots[Slot.Header] & SHORT ? 7 : 32);
  }

  /** One rising edge of the serial clock. */
  private shift(): void {
    const { slots } = this;
    const bit = this.cpu.context.pins.level("DSDI");
    if (slots[Slot.Scanning] !== 2 || (slots[Slot.Bits] === 0 && !bit)) return;
    const taken = ++slots[Slot.Bits];
    if (taken === 1) this.begin();
    else if (taken <= HEADER_BITS) slots[Slot.Header] = (slots[Slot.Header] << 1) | bit;
    else slots[Slot.Incoming] = (slots[Slot.Incoming] << 1) | bit;
    if (taken === this.length) {
      slots[Slot.Bits] = 0;
      this.finish();
    }
    this.present();
  }

  /** The lowest status that is latched is the most urgent. */
  private begin(): void {
    const { slots } = this;
    const status = [Status.Data, Status.SequenceError, Status.Exception].find(
      (each) => slots[Slot.Latched] & (1 << each),
    );
    slots[Slot.Status] = status ?? Status.Null;
    slots[Slot.Latched] &= ~(1 << slots[Slot.Status]);
    slots[Slot.Outgoing] = status === Status.Data ? slots[Slot.Data] : -1;
    slots[Slot.Header] = slots[Slot.Incoming] = 0;
  }

  /** Tables 8-18 and 8-19. */
  private finish(): void {
    const { slots } = this;
    const [status, header, value] = [slots[Slot.Status], slots[Slot.Header], slots[Slot.Incoming]];
    if (status === Status.SequenceError || status === Status.Exception) return;
    if (header & SHORT) return header & CONTROL ? this.setBreakpoints(value) : this.setTrapEnables(value);
    if (!this.cpu.context.debugMode.on) return this.latch(Status.SequenceError);

    // A tool that has not waited for the ready bit finds the earlier instruction done first.
    if (this.hasWork) this.work();
    const isData = (header & CONTROL) !== 0;
    if (isData !== (slots[Slot.Job] === Job.NeedsData)) {
      slots[Slot.Job] = Job.None;
      this.latch(Status.SequenceError);
      this.latch(Status.Exception);
      return;
    }
    slots[isData ? Slot.Data : Slot.Instruction] = value;
    slots[Slot.Job] = !isData && readsDpdr(value) ? Job.NeedsData : Job.Runnable;
  }

  private setTrapEnables(value: number): void {
    const { context, flow } = this.cpu;
    TRAP_ENABLES.forEach((field, i) => context.registers.setField(field, value >> (6 - i)));
    flow.vsync.set((value & 1) !== 0);
  }

  /** Table 8-12. 8.2.3: a bit asks for one breakpoint each time that it is set. */
  private setBreakpoints(value: number): void {
    const bits = (value & 0x40 ? Request.NonMaskableBreakpoint : 0) | (value & 0x20 ? Request.MaskableBreakpoint : 0);
    const changed = bits ^ this.slots[Slot.Breakpoints];
    this.slots[Slot.Breakpoints] = bits;
    for (const request of [Request.NonMaskableBreakpoint, Request.MaskableBreakpoint])
      if (changed & request) this.cpu.exceptions.request(request, (bits & request) !== 0);
  }

  /** Puts the next bit on DSDO: ready (low), two of status, then the data. In reset the pin shows the PLL's lock. */
  private present(): void {
    const { slots } = this;
    const taken = slots[Slot.Bits];
    let level: number;
    if (this.cpu.context.inReset.on) level = Number(this.clocks.locked.on);
    else if (taken === 0) level = Number(slots[Slot.Job] === Job.Runnable);
    else if (taken < HEADER_BITS) level = slots[Slot.Status] >> (2 - taken);
    else level = slots[Slot.Outgoing] >> (31 + HEADER_BITS - taken);
    this.ports.setSignal("PLLL", (level & 1) !== 0);
  }
}
