// The peripheral control unit (PCU, section 6) has three parts: the interrupt controller below; port Q (port-q.ts),
// whose pins are the external interrupt inputs; and the software watchdog (watchdog.ts). Requests flow from port Q and
// the SIU's periodic interrupt timer, through the controller, to the CPU.

import { caution } from "../core/causes";
import type { Context } from "../core/context";
import type { RegisterFile } from "../core/register-file";
import { Line, Signal } from "../core/signal";
import type { PeriodicTimer } from "../siu/periodic-timer";
import { fieldOf } from "../spec/register";
import { MSR } from "../spec/registers/cpu";
import { IRQAND, IRQENABLE, IRQPEND, PITQIL } from "../spec/registers/pcu";
import { PICSR } from "../spec/registers/siu";
import { type PortQ, PortQFunction } from "./port-q";

const { IRQ0L, IRQ1L, IRQ2L, PITIRQL } = PITQIL.fields;
const PROGRAMMED_LEVELS = [IRQ0L, IRQ1L, IRQ2L];

/** A level's bit in IRQPEND, IRQAND and IRQENABLE. */
const levelBit = (level: number): number => 1 << (31 - level);

/** The interrupt level of pin IRQn. 6.5.2.1: PITQIL sets it for IRQ0 to IRQ2; IRQ3 to IRQ6 have 6, 8, 10 and 12. */
export const levelOfPin = (registers: RegisterFile, n: number): number =>
  n < 3 ? registers.field(PROGRAMMED_LEVELS[n]) : 2 * n;

/** Section 6.5: assigns each interrupt request its level, and drives the CPU's single external interrupt input. */
export class InterruptController {
  readonly cpuRequest: Line;
  /** Another level has become active while `cpuRequest` was already asserted. */
  readonly levelAdded = new Signal();

  constructor(
    private readonly context: Context,
    private readonly timer: PeriodicTimer,
    private readonly portQ: PortQ,
  ) {
    const { registers, warn } = context;
    this.cpuRequest = new Line(context.state, "interrupts.request");
    for (const register of [IRQENABLE, PITQIL]) registers.attach(register, { afterWrite: () => this.update() });
    timer.requesting.listen(() => this.update());
    portQ.changed.listen(() => this.update());

    const masks = [
      { register: IRQENABLE, name: "IRQENABLE", mask: -1 },
      { register: PICSR, name: "PICSR[PIE]", mask: PICSR.fields.PIE.mask },
    ];
    for (const { register, name, mask } of masks) {
      registers.attach(register, {
        afterWrite: (value, previous) => {
          if ((value ^ previous) & mask && registers.field(MSR.fields.EE))
            warn(caution(`the interrupt mask ${name} was changed while MSR[EE] = 1 (6.5.2)`));
        },
      });
    }
  }

  private update(): void {
    const { registers } = this.context;
    let pending = this.timer.requesting.asserted ? levelBit(fieldOf(PITIRQL, registers.stored(PITQIL))) : 0;
    for (let pins = this.portQ.requests(PortQFunction.ToController), n = 0; pins !== 0; pins >>= 1, n++)
      if (pins & 1) pending |= levelBit(levelOfPin(registers, n));
    const active = pending & registers.stored(IRQENABLE);
    if (this.cpuRequest.asserted && active & ~registers.stored(IRQAND)) this.levelAdded.emit();
    registers.set(IRQPEND, pending);
    registers.set(IRQAND, active);
    this.cpuRequest.set(active !== 0 || this.portQ.requests(PortQFunction.ToCpu) !== 0);
  }
}
