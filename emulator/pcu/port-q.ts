import type { Context } from "../core/context";
import { Signal } from "../core/signal";
import { INTERRUPT_PINS } from "../spec/pin-groups";
import type { Level } from "../spec/pinout";
import { fieldOf, withField } from "../spec/register";
import { PQEDGDAT, PQPAR } from "../spec/registers/pcu";

/** Table 6-7. */
export const enum Use {
  Output = 1,
  ToCpu,
  ToController,
}

const enum Edge {
  None,
  Falling,
  Rising,
}

const PORT = INTERRUPT_PINS.map((pin, n) => ({
  pin,
  use: PQPAR.fields[`PQPA${n}`],
  edge: PQPAR.fields[`PQEDGE${n}`],
  flag: PQEDGDAT.fields[`PQE${n}`],
  data: PQEDGDAT.fields[`PQ${n}`],
}));

const EACH_USE = PORT.reduce((bits, { use }) => withField(use, bits, 1), 0);

/** Section 6.6: the seven interrupt pins, as requests or as I/O. */
export class PortQ {
  /** A request may have come or gone. */
  readonly changed = new Signal();

  constructor(private readonly context: Context) {
    const { registers, pins } = context;
    registers.attach(PQEDGDAT, {
      shown: (latch) =>
        PORT.reduce(
          (value, { pin, use, data }) =>
            registers.field(use) === Use.Output ? value : withField(data, value, pins.level(pin)),
          latch,
        ),
      afterWrite: () => this.refresh(),
    });
    registers.attach(PQPAR, { afterWrite: () => this.refresh() });
    context.reset.listen(() => this.refresh());
    for (const { pin, edge, flag } of PORT) {
      pins.watch(pin, (level) => {
        if (registers.field(edge) & (level ? Edge.Rising : Edge.Falling)) registers.setField(flag, 1);
        this.changed.emit();
      });
    }
  }

  /** The pins that request an interrupt by one route: IRQn is bit n, from the least significant. */
  requests(route: Use): number {
    const { registers, pins } = this.context;
    const assignments = registers.stored(PQPAR);
    const flags = registers.stored(PQEDGDAT);
    let requesting = 0;
    // Each pin has four bits, from the top, and its use is the first two.
    const differing = assignments ^ Math.imul(route, EACH_USE);
    for (let routed = ~(differing | (differing >>> 1)) & EACH_USE; routed !== 0; routed &= routed - 1) {
      const n = Math.clz32(routed & -routed) >> 2;
      const { pin, edge, flag } = PORT[n];
      if (fieldOf(edge, assignments) === Edge.None ? !pins.level(pin) : fieldOf(flag, flags)) requesting |= 1 << n;
    }
    return requesting;
  }

  private refresh(): void {
    const { registers, pins } = this.context;
    for (const { pin, use, edge, flag, data } of PORT) {
      if (registers.field(edge) === Edge.None) registers.setField(flag, 0);
      const latch = fieldOf(data, registers.stored(PQEDGDAT)) as Level;
      pins.output(pin, registers.field(use) === Use.Output ? latch : undefined);
    }
    this.changed.emit();
  }
}
