import { caution } from "../core/causes";
import type { Context } from "../core/context";
import { Gate } from "../core/gated-clock";
import type { Timer } from "../core/scheduler";
import { Line } from "../core/signal";
import { fieldOf } from "../spec/register";
import { clockDivider, pllMultiplier, SCCR, SCLSR } from "../spec/registers/siu";
import { WakeUpPin } from "./wake-up-pin";

const { MF, RFD, LOLRE, LOORE } = SCCR.fields;
const { SPLS, SPLSS, LOO, WUR } = SCLSR.fields;

/** The clock modes that the VDDSN and MODCLK pins select (Table 5-32). The factory test mode is treated as bypass. */
const enum Mode {
  Normal = 0,
  OneToOne = 1,
  Bypass = 2,
}

/** The approximate system clock while the crystal has failed and the PLL runs free. */
const SELF_CLOCKED_HZ = 4_000_000;
const MAX_VCO_HZ = 180_000_000;

/** Section 5.6: the oscillator, the PLL and its divider. */
export class Clocks {
  /** Whether the PLL is locked. */
  readonly locked: Line;
  private readonly asleep: Line;
  private readonly mode: Int32Array;
  private readonly lockTimer: Timer;
  private readonly wakeUpPin: WakeUpPin;

  constructor(
    private readonly context: Context,
    /** The time that the PLL takes to lock, in crystal clocks. */
    readonly lockClocks: number,
  ) {
    const { registers, scheduler, state, time } = context;
    this.locked = new Line(state, "clocks.locked");
    this.asleep = new Line(state, "clocks.asleep");
    this.mode = state.words("clocks.mode");
    this.lockTimer = scheduler.timer("clocks.lockTimer", time.crystal, () => this.setLocked(true));
    this.wakeUpPin = new WakeUpPin(context);
    registers.attach(SCCR, { afterWrite: (value, previous) => this.onSccrWrite(value, previous) });
    registers.attach(SCLSR, {
      afterWrite: () => {
        // Software cannot set the sticky lock bit while the PLL is unlocked.
        if (!this.locked.asserted) registers.setField(SPLSS, 0);
        this.wakeUpPin.update();
      },
    });
  }

  /** Table 5-47: whether reset lasts until the PLL has locked. `releaseEarly` is bit 19 of the reset word. */
  holdsReset(releaseEarly: boolean): boolean {
    return this.mode[0] === Mode.OneToOne || (this.mode[0] === Mode.Normal && !releaseEarly);
  }

  /**
   * Samples the clock mode from its pins. A clock reset, a change of mode or leaving sleep makes the PLL lock again.
   */
  reset(clockReset: boolean): void {
    const { pins } = this.context;
    const mode = !pins.level("VDDSN") ? Mode.Bypass : pins.level("MODCLK") ? Mode.Normal : Mode.OneToOne;
    const mustRelock = clockReset || this.asleep.asserted || mode !== this.mode[0];
    this.mode[0] = mode;
    this.asleep.set(false);
    if (mustRelock) this.restartPll();
    this.wakeUpPin.update();
  }

  /** Locks the PLL now if it is locking, without spending the lock time. */
  lockPllNow(): void {
    if (!this.lockTimer.pending) return;
    this.lockTimer.cancel();
    this.setLocked(true);
  }

  /** Simulates a failure of the crystal, or its recovery. */
  setOscillator(running: boolean): void {
    const { registers } = this.context;
    if (running === !registers.field(LOO)) return;
    registers.setField(LOO, Number(!running));
    this.restartPll();
    this.checkClockResets("the crystal has stopped");
  }

  /** Stops the crystal and the PLL for sleep mode, or restarts them. */
  setAsleep(asleep: boolean): void {
    this.asleep.set(asleep);
    this.restartPll();
    if (asleep) this.checkClockResets("sleep mode has stopped the crystal");
  }

  /** 5.6.8: sets SCLSR[WUR], which asserts the power-down wake-up pin PDWU. Called when the decrementer passes zero. */
  requestWakeUp(): void {
    this.context.registers.setField(WUR, 1);
    this.wakeUpPin.update();
  }

  private get isCrystalStopped(): boolean {
    return this.asleep.asserted || this.context.registers.field(LOO) === 1;
  }

  private onSccrWrite(value: number, previous: number): void {
    const { warn, time } = this.context;
    const multiplier = pllMultiplier(fieldOf(MF, value));
    if ((value ^ previous) & RFD.mask && !this.locked.asserted)
      warn(caution("SCCR[RFD] was changed while the PLL is unlocked; wait for SCLSR[SPLS] (5.6.5.2)"));
    if (this.mode[0] === Mode.Normal && multiplier !== pllMultiplier(fieldOf(MF, previous))) {
      if (4 * multiplier * time.crystalHz > MAX_VCO_HZ)
        warn(caution(`SCCR[MF] = ${fieldOf(MF, value)} takes the VCO past 180 MHz with this crystal (5.6.5.1)`));
      this.restartPll();
      this.checkClockResets("SCCR[MF] was changed");
    } else {
      this.applyFrequency();
      this.checkClockResets(
        this.mode[0] === Mode.Bypass ? "the PLL is bypassed" : "SCCR was written before SCLSR[SPLS] = 1",
      );
    }
  }

  /** 5.6.10: requests a reset if the oscillator or the PLL's lock is lost and SCCR enables a reset for that. */
  private checkClockResets(why: string): void {
    const { registers, resetRequest } = this.context;
    if (this.isCrystalStopped && registers.field(LOORE))
      resetRequest.emit({ source: "oscillator", why: `${why}, while SCCR[LOORE] = 1` });
    if ((!this.locked.asserted || this.mode[0] === Mode.Bypass) && registers.field(LOLRE))
      resetRequest.emit({ source: "lock", why: `${why}, while SCCR[LOLRE] = 1` });
  }

  /** Applies the current frequency, drops the PLL's lock, and starts the lock time if the crystal is running. */
  private restartPll(): void {
    const bypassed = this.mode[0] === Mode.Bypass;
    this.context.timerClock.setGate(Gate.Power, this.isCrystalStopped);
    this.applyFrequency();
    this.context.registers.setField(SPLSS, 0);
    // 5.6.10.1: a bypassed PLL reports lock.
    this.setLocked(bypassed);
    this.lockTimer.schedule(
      bypassed || this.isCrystalStopped ? Infinity : this.context.time.crystalClocks + this.lockClocks,
    );
  }

  private setLocked(locked: boolean): void {
    this.context.registers.setField(SPLS, Number(locked));
    this.locked.set(locked);
    this.context.clockChanged.emit();
  }

  private applyFrequency(): void {
    const { time, scheduler } = this.context;
    time.setRatio(...this.ratio());
    scheduler.reschedule();
    this.context.clockChanged.emit();
  }

  /** The system clock's frequency as a ratio to the crystal's. */
  private ratio(): [multiplier: number, divider: number] {
    const { registers, time } = this.context;
    const divider = clockDivider(registers.field(RFD));
    if (registers.field(LOO)) {
      // Chip time is counted in crystal clocks even now, so use the nearest ratio that `Time` can represent.
      const nearest = Math.round(SELF_CLOCKED_HZ / time.crystalHz);
      return nearest > 1 ? [Math.min(nearest, 12), 1] : [1, Math.round(time.crystalHz / SELF_CLOCKED_HZ)];
    }
    if (this.mode[0] === Mode.Normal) return [pllMultiplier(registers.field(MF)), divider];
    return this.mode[0] === Mode.Bypass ? [1, 2 * divider] : [1, 1];
  }
}
