import type { RegisterFile } from "../register-file";
import { IRQAND, IRQENABLE, IRQPEND, PITQIL } from "../spec/registers/pcu";

/** Section 6.5: gives each request its level, and drives the CPU's one interrupt input. */
export class InterruptController {
  constructor(
    private readonly registers: RegisterFile,
    private readonly timerRequests: () => boolean,
    private readonly driveCpu: (asserted: boolean) => void,
  ) {
    for (const register of [IRQENABLE, PITQIL]) registers.attach(register, { afterWrite: () => this.update() });
  }

  update(): void {
    const { registers } = this;
    const pending = this.timerRequests() ? 0x8000_0000 >>> registers.field(PITQIL.fields.PITIRQL) : 0;
    const active = pending & registers.peek(IRQENABLE);
    registers.set(IRQPEND, pending);
    registers.set(IRQAND, active);
    this.driveCpu(active !== 0);
  }
}
