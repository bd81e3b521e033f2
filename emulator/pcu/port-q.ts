import type { Context } from "../core/context";
import { Signal } from "../core/signal";
import { INTERRUPT_PINS } from "../spec/pin-groups";
import type { Level } from "../spec/pinout";
import { fieldOf, withField } from "../spec/register";
import { PQEDGDAT, PQPAR } from "../spec/registers/pcu";

/** The values of a pin's PQPAR[PQPA] field (Table 6-7). Zero is a general-purpose input. */
export const enum PortQFunction {
  Output = 1,
  ToCpu,
  ToController,
}

/** The bits of a pin's PQPAR[PQEDGE] field (Table 6-8). `None` makes the pin level-sensitive and active low. */
const enum Edge {
  None,
  Falling,
  Rising,
}

const PORT_Q_PINS = INTERRUPT_PINS.map((pin, n) => ({
  pin,
  assignment: PQPAR.fields[`PQPA${n}`],
  edge: PQPAR.fields[`PQEDGE${n}`],
  flag: PQEDGDAT.fields[`PQE${n}`],
  data: PQEDGDAT.fields[`PQ${n}`],
}));

/** A PQPAR value with 1 in every pin's PQPA field. */
const PQPA_LOW_BITS = PORT_Q_PINS.reduce((bits, { assignment }) => withField(assignment, bits, 1), 0);

/** A mask of the PQE flags of the pins that a PQPAR value makes level-sensitive. */
const levelSensitiveFlags = (assignments: number): number =>
  PORT_Q_PINS.reduce((mask, { edge, flag }) => (fieldOf(edge, assignments) === Edge.None ? mask | flag.mask : mask), 0);

/** Section 6.6: the seven pins IRQ0 to IRQ6, each of which is an interrupt input or general-purpose I/O. */
export class PortQ {
  /** An interrupt request may have been asserted or negated. */
  readonly changed = new Signal();

  constructor(private readonly context: Context) {
    const { registers, pins } = context;
    // An output reads as its latch, and any other pin as its level. A reset makes every pin level-sensitive but keeps
    // PQE0 and PQE1 (6.6.1), so those flags are hidden until an edge is selected again.
    registers.attach(PQEDGDAT, {
      readsAs: (latch) =>
        PORT_Q_PINS.reduce(
          (value, { pin, assignment, data }) =>
            registers.field(assignment) === PortQFunction.Output ? value : withField(data, value, pins.level(pin)),
          latch & ~levelSensitiveFlags(registers.stored(PQPAR)),
        ),
      afterWrite: () => this.refresh(),
    });
    registers.attach(PQPAR, {
      afterWrite: (value, previous) => {
        const cleared = levelSensitiveFlags(value) & ~levelSensitiveFlags(previous);
        registers.set(PQEDGDAT, registers.stored(PQEDGDAT) & ~cleared);
        this.refresh();
      },
    });
    context.reset.listen(() => this.refresh());
    for (const { pin, edge, flag } of PORT_Q_PINS) {
      pins.watch(pin, (level) => {
        if (registers.field(edge) & (level ? Edge.Rising : Edge.Falling)) registers.setField(flag, 1);
        this.changed.emit();
      });
    }
  }

  /** A mask of the pins that are requesting an interrupt by the given route. IRQn is `1 << n`. */
  requests(route: PortQFunction): number {
    const { registers, pins } = this.context;
    const assignments = registers.stored(PQPAR);
    const flags = registers.stored(PQEDGDAT);
    let requesting = 0;
    // This runs for every interrupt, so all seven PQPA fields are compared with `route` at once, and the loop visits
    // only the matches. Each pin has four bits of PQPAR, starting from the top, and PQPA is the first two.
    const differing = assignments ^ Math.imul(route, PQPA_LOW_BITS);
    for (let routed = ~(differing | (differing >>> 1)) & PQPA_LOW_BITS; routed !== 0; routed &= routed - 1) {
      const n = Math.clz32(routed & -routed) >> 2;
      const { pin, edge, flag } = PORT_Q_PINS[n];
      const isRequesting = fieldOf(edge, assignments) === Edge.None ? !pins.level(pin) : fieldOf(flag, flags) === 1;
      if (isRequesting) requesting |= 1 << n;
    }
    return requesting;
  }

  /** Drives the output pins. */
  private refresh(): void {
    const { registers, pins } = this.context;
    for (const { pin, assignment, data } of PORT_Q_PINS) {
      const latch = fieldOf(data, registers.stored(PQEDGDAT)) as Level;
      pins.output(pin, registers.field(assignment) === PortQFunction.Output ? latch : undefined);
    }
    this.changed.emit();
  }
}
