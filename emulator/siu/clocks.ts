import { caution } from "../core/causes";
import type { Context } from "../core/context";
import { Gate } from "../core/gated-clock";
import type { Timer } from "../core/scheduler";
import { Line } from "../core/signal";
import { fieldOf } from "../spec/register";
import { clockDivider, pllMultiplier, SCCR, SCLSR } from "../spec/registers/siu";

const { MF, RFD, LOLRE, LOORE } = SCCR.fields;
const { SPLS, SPLSS, LOO, WUR } = SCLSR.fields;

/** Table 5-32. The factory's test mode is taken for bypass. */
const enum Mode {
  Normal = 0,
  OneToOne = 1,
  Bypass = 2,
}

const SELF_CLOCKED_HZ = 4_000_000;
const FASTEST_VCO_HZ = 180_000_000;

/** Section 5.6: the oscillator, the PLL and its divider. */
export class Clocks {
  readonly locked: Line;
  private readonly asleep: Line;
  private readonly mode: Int32Array;
  private readonly locking: Timer;

  constructor(
    private readonly context: Context,
    /** In crystal clocks. */
    readonly lockClocks: number,
  ) {
    const { registers, scheduler, state, time } = context;
    this.locked = new Line(state, "clocks.locked");
    this.asleep = new Line(state, "clocks.asleep");
    this.mode = state.words("clocks.mode");
    this.locking = scheduler.timer("clocks.lockTimer", time.crystal, () => this.setLocked(true));
    registers.attach(SCCR, { afterWrite: (value, previous) => this.controlWritten(value, previous) });
    registers.attach(SCLSR, {
      afterWrite: () => {
        if (!this.locked.on) registers.setField(SPLSS, 0);
        this.driveWakeUp();
      },
    });
  }

  /** Table 5-47: whether a reset lasts until the PLL has locked. */
  holdsReset(releaseEarly: boolean): boolean {
    return this.mode[0] === Mode.OneToOne || (this.mode[0] === Mode.Normal && !releaseEarly);
  }

  /** Takes the mode from its pins. A clock reset starts the PLL afresh. */
  reset(clockReset: boolean): void {
    const { pins } = this.context;
    const mode = !pins.level("VDDSN") ? Mode.Bypass : pins.level("MODCLK") ? Mode.Normal : Mode.OneToOne;
    const restart = clockReset || this.asleep.on || mode !== this.mode[0];
    this.mode[0] = mode;
    this.asleep.set(false);
    if (restart) this.restart();
    this.driveWakeUp();
  }

  /** Locks the PLL at once, as if the chip had been left to wait. */
  settle(): void {
    if (!this.locking.pending) return;
    this.locking.cancel();
    this.setLocked(true);
  }

  /** Stops the crystal, as a fault would, or lets it run again. */
  setOscillator(running: boolean): void {
    const { registers } = this.context;
    if (running === !registers.field(LOO)) return;
    registers.setField(LOO, Number(!running));
    this.restart();
    this.checkResets("the crystal has stopped");
  }

  setAsleep(asleep: boolean): void {
    this.asleep.set(asleep);
    this.restart();
    if (asleep) this.checkResets("sleep mode has stopped the crystal");
  }

  /** 5.6.8: the decrementer has passed zero. */
  requestWakeUp(): void {
    this.context.registers.setField(WUR, 1);
    this.driveWakeUp();
  }

  private get stopped(): boolean {
    return this.asleep.on || this.context.registers.field(LOO) === 1;
  }

  private driveWakeUp(): void {
    this.context.pins.output("PDWU", this.context.registers.field(WUR) ? 1 : 0);
  }

  private controlWritten(value: number, previous: number): void {
    const { warn, time } = this.context;
    const multiplier = pllMultiplier(fieldOf(MF, value));
    if ((value ^ previous) & RFD.mask && !this.locked.on)
      warn(caution("SCCR[RFD] was changed while the PLL is unlocked; wait for SCLSR[SPLS] (5.6.5.2)"));
    if (this.mode[0] === Mode.Normal && multiplier !== pllMultiplier(fieldOf(MF, previous))) {
      if (4 * multiplier * time.crystalHz > FASTEST_VCO_HZ)
        warn(caution(`SCCR[MF] = ${fieldOf(MF, value)} takes the VCO past 180 MHz with this crystal (5.6.5.1)`));
      this.restart();
      this.checkResets("SCCR[MF] was changed");
    } else {
      this.applyFrequency();
      this.checkResets(
        this.mode[0] === Mode.Bypass ? "the PLL is bypassed" : "SCCR was written before SCLSR[SPLS] = 1",
      );
    }
  }

  private checkResets(why: string): void {
    const { registers, resetRequest } = this.context;
    if (this.stopped && registers.field(LOORE))
      resetRequest.emit({ source: "oscillator", why: `${why}, while SCCR[LOORE] = 1` });
    if ((!this.locked.on || this.mode[0] === Mode.Bypass) && registers.field(LOLRE))
      resetRequest.emit({ source: "lock", why: `${why}, while SCCR[LOLRE] = 1` });
  }

  private restart(): void {
    const bypassed = this.mode[0] === Mode.Bypass;
    this.context.timerClock.setGate(Gate.Power, this.stopped);
    this.applyFrequency();
    this.context.registers.setField(SPLSS, 0);
    // 5.6.10.1: a bypassed PLL reports lock.
    this.setLocked(bypassed);
    this.locking.post(bypassed || this.stopped ? Infinity : this.context.time.crystalClocks + this.lockClocks);
  }

  private setLocked(locked: boolean): void {
    this.context.registers.setField(SPLS, Number(locked));
    this.locked.set(locked);
  }

  private applyFrequency(): void {
    const { time, scheduler } = this.context;
    time.setRatio(...this.ratio());
    scheduler.review();
  }

  private ratio(): [multiplier: number, divider: number] {
    const { registers, time } = this.context;
    const divider = clockDivider(registers.field(RFD));
    if (registers.field(LOO)) {
      const nearest = Math.round(SELF_CLOCKED_HZ / time.crystalHz);
      return nearest > 1 ? [Math.min(nearest, 12), 1] : [1, Math.round(time.crystalHz / SELF_CLOCKED_HZ)];
    }
    if (this.mode[0] === Mode.Normal) return [pllMultiplier(registers.field(MF)), divider];
    return this.mode[0] === Mode.Bypass ? [1, 2 * divider] : [1, 1];
  }
}
