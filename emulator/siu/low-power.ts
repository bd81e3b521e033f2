import type { Context } from "../core/context";
import { Gate } from "../core/gated-clock";
import type { Timer } from "../core/scheduler";
import { Stall } from "../core/stalls";
import { WAKE_PINS } from "../spec/pin-groups";
import { PICSR, SCCR } from "../spec/registers/siu";
import type { Clocks } from "./clocks";
import type { PeriodicTimer } from "./periodic-timer";
import type { TimeBase } from "./time-base";

const { LPM, LPMM, DCE } = SCCR.fields;
/** 5.6.6.5: the clocks restart this many cycles after the event that ends single-chip or doze mode. */
const EXIT_CYCLES = 2;

/** The values of SCCR[LPM]. */
const enum Mode {
  Normal = 0,
  /** The external bus stops, and the CPU runs on. */
  SingleChip = 1,
  /** The CPU and the PCU stop too. */
  Doze = 2,
  /** The crystal and the PLL stop too, and with them the timers. */
  Sleep = 3,
}

/** 5.6.6: enters and leaves the three low-power modes. */
export class LowPower {
  private readonly mode: Int32Array;
  private readonly dozeExitTimer: Timer;
  private readonly sleepExitTimer: Timer;

  constructor(
    private readonly context: Context,
    private readonly clocks: Clocks,
    timeBase: TimeBase,
    private readonly periodicTimer: PeriodicTimer,
  ) {
    const { registers, scheduler, state, time, pins } = context;
    this.mode = state.words("lowPower.mode");
    this.dozeExitTimer = scheduler.timer("lowPower.dozeExitTimer", time.system, () => this.gateClocks(Mode.Normal));
    this.sleepExitTimer = scheduler.timer("lowPower.sleepExitTimer", time.crystal, () => this.gateClocks(Mode.Normal));

    registers.attach(SCCR, { afterWrite: () => this.enter(registers.field(LPM)) });
    for (const pin of WAKE_PINS) pins.watch(pin, () => this.checkExit());
    periodicTimer.requesting.listen(() => this.checkExit());
    timeBase.passedZero.listen(() => {
      if (this.mode[0] !== Mode.Sleep) this.leave();
    });
    context.debugMode.listen(() => {
      if (this.mode[0] === Mode.Sleep && !context.inReset.asserted) clocks.setAsleep(this.stopsCrystal);
    });
    context.reset.listen(() => {
      registers.setField(LPM, Mode.Normal);
      this.mode[0] = Mode.Normal;
      this.dozeExitTimer.cancel();
      this.sleepExitTimer.cancel();
      this.gateClocks(Mode.Normal);
    });
  }

  /** Whether the decrementer or the PIT will end the current low-power mode (Table 5-36). */
  get timersWillWake(): boolean {
    const { registers, timerClock } = this.context;
    const pitInterrupts = registers.field(PICSR.fields.PTE) & registers.field(PICSR.fields.PIE);
    const timersCanWake = this.mode[0] === Mode.SingleChip || this.mode[0] === Mode.Doze;
    return timersCanWake && timerClock.running && (registers.field(DCE) | pitInterrupts) === 1;
  }

  /** 5.6.6: sleep mode stops the crystal and the PLL, except in debug mode. */
  private get stopsCrystal(): boolean {
    return this.mode[0] === Mode.Sleep && !this.context.debugMode.asserted;
  }

  private enter(mode: Mode): void {
    if (mode === this.mode[0]) return;
    if (mode === Mode.Normal) return this.leave();
    const wasStopped = this.stopsCrystal;
    this.mode[0] = mode;
    if (this.stopsCrystal !== wasStopped) this.clocks.setAsleep(this.stopsCrystal);
    this.dozeExitTimer.cancel();
    this.sleepExitTimer.cancel();
    this.gateClocks(mode);
    this.checkExit();
  }

  /** Leaves the low-power mode if IRQ0, IRQ1 or the PIT is asking to wake the chip. */
  private checkExit(): void {
    if (this.mode[0] === Mode.Normal) return;
    const { registers, pins } = this.context;
    const byPin = registers.field(LPMM) === 1 && WAKE_PINS.some((pin) => pins.level(pin) === 0);
    if (byPin || (this.periodicTimer.requesting.asserted && this.mode[0] !== Mode.Sleep)) this.leave();
  }

  /** Starts to wake the chip. The clocks restart after a delay, which for sleep mode is the PLL's lock time. */
  private leave(): void {
    const { registers, time } = this.context;
    if (this.mode[0] === Mode.Normal) return;
    const wasStopped = this.stopsCrystal;
    this.mode[0] = Mode.Normal;
    registers.setField(LPM, Mode.Normal);
    if (!wasStopped) return this.dozeExitTimer.schedule(time.cycles + EXIT_CYCLES);
    this.clocks.setAsleep(false);
    this.sleepExitTimer.schedule(time.crystalClocks + this.clocks.lockClocks);
  }

  private gateClocks(mode: Mode): void {
    const { stalls, busOff } = this.context;
    busOff.set(mode !== Mode.Normal);
    stalls.set(Stall.LowPower, mode >= Mode.Doze);
    this.context.peripheralClock.setGate(Gate.Power, mode >= Mode.Doze);
  }
}
