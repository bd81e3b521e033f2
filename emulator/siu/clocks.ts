import { ignoredWrite } from "../causes";
import type { Context } from "../context";
import { wordBits } from "../spec/parts";
import { fieldName, fieldOf } from "../spec/register";
import { clockDivider, pllMultiplier, SCCR, SCLSR } from "../spec/registers/siu";

const { MF, LPM, RFD } = SCCR.fields;
const { MPL, LPML, RFDL, SPLS, SPLSS } = SCLSR.fields;

/** Table 5-37. */
const LOCKS = [
  [MPL, MF],
  [LPML, LPM],
  [RFDL, RFD],
];

const releasesResetBeforeLock = wordBits(19);

/** Section 5.6: the PLL and its divider. */
export class Clocks {
  constructor(
    private readonly context: Context,
    resetWord: number,
    private readonly lockClocks: number,
  ) {
    const { registers, scheduler } = context;
    scheduler.on("pll-lock", () => registers.setField(SPLS, 1));
    registers.attach(SCCR, { afterWrite: (value, previous) => this.controlWritten(value, previous) });
    registers.attach(SCLSR, {
      afterWrite: (value) => {
        if (!fieldOf(SPLS, value)) registers.setField(SPLSS, 0);
      },
    });
    this.applyFrequency();
    if (releasesResetBeforeLock(resetWord)) this.loseLock();
    else this.settle();
  }

  /** Locks the PLL at once, as if the chip had been left to wait. */
  settle(): void {
    this.context.scheduler.cancel("pll-lock");
    this.context.registers.setField(SPLS, 1);
  }

  private controlWritten(value: number, previous: number): void {
    const { registers, warn } = this.context;
    for (const [lock, field] of LOCKS) {
      if (!registers.field(lock) || !((value ^ previous) & field.mask)) continue;
      registers.setField(field, fieldOf(field, previous));
      warn(ignoredWrite(fieldName(field), { field: lock, value: 1 }));
    }
    if (pllMultiplier(registers.field(MF)) !== pllMultiplier(fieldOf(MF, previous))) this.loseLock();
    this.applyFrequency();
  }

  private loseLock(): void {
    const { registers, scheduler, time } = this.context;
    registers.setField(SPLS, 0);
    registers.setField(SPLSS, 0);
    scheduler.post("pll-lock", time.crystalClocks + this.lockClocks);
  }

  private applyFrequency(): void {
    const { registers, time } = this.context;
    time.setRatio(pllMultiplier(registers.field(MF)), clockDivider(registers.field(RFD)));
  }
}
