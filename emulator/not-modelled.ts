import { notModelled } from "./causes";
import type { Context } from "./context";
import type { Field } from "./spec/register";
import { PQPAR, SWCR } from "./spec/registers/pcu";
import { SCCR, SIUMCR } from "./spec/registers/siu";

const FEATURES: readonly [string, Field[]][] = [
  ["the watchdog, which will never reset the chip", [SWCR.fields.SWE]],
  ["port Q and the interrupt pins", Object.values(PQPAR.fields)],
  ["the low-power modes; the chip keeps running", [SCCR.fields.LPM]],
  ["the reset on loss of PLL lock", [SCCR.fields.LOLRE]],
  ["the reset on checkstop", [SIUMCR.fields.CSR]],
];

/** Tells the user when firmware turns on something whose register holds the value but has no effect. */
export function warnOfMissingFeatures({ registers, warn }: Context): void {
  for (const [feature, fields] of FEATURES) {
    const mask = fields.reduce((all, field) => all | field.mask, 0);
    registers.attach(fields[0].register, {
      afterWrite: (value, _previous, lanes) => {
        if (value & lanes & mask) warn(notModelled(feature));
      },
    });
  }
}
