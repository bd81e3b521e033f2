import { clocksPerCount } from "../../emulator/siu/periodic-timer";
import { describeValue } from "../../emulator/spec/describe-value";
import { REGISTERS } from "../../emulator/spec/registers";
import { durationText } from "../../emulator/util/format";
import type { Target } from "../launch/target";
import { listed } from "./row";

const CRYSTAL_CLOCKS_PER_TICK = 4;

export function frequencyText(hertz: number): string {
  return hertz >= 1e6 ? `${Number((hertz / 1e6).toPrecision(4))} MHz` : `${Number((hertz / 1e3).toPrecision(4))} kHz`;
}

/** What each register's value means, by its name. Times are at the present clock. */
export function meaningsOf({ machine, symbols }: Target): Record<string, string | undefined> {
  const { registers, time } = machine;
  const peek = (name: string): number => machine.peek(name);
  const ticks = (count: number): string => durationText((count * CRYSTAL_CLOCKS_PER_TICK) / time.crystalHz);
  const counts = (count: number): string => durationText((count * clocksPerCount(peek("PICSR"))) / time.crystalHz);
  const clocks = (count: number): string => durationText(count / time.hertz);
  return {
    ...Object.fromEntries(
      REGISTERS.map((each) => [each.name, describeValue(each, registers.peek(each))?.replace("all clear", "")]),
    ),
    SCCR: listed(
      frequencyText(time.hertz),
      !peek("SCLSR.SPLS") && "PLL not locked",
      peek("SCCR.LPM") > 0 && machine.stallReason,
    ),
    PICSR: listed(
      peek("PICSR.PTE") ? `period ${counts(peek("PICSR.PITC") || 2 ** 16)}` : "off",
      peek("PICSR.PS") > 0 && "has run out",
    ),
    PIT: peek("PICSR.PTE") ? `${counts(peek("PIT"))} left` : "",
    SWCR: listed(
      peek("SWCR.SWE") ? `times out in ${clocks(peek("SWCR.SWTC") || 2 ** 24)}` : "off",
      peek("SWCR.SWLK") > 0 && "locked",
    ),
    SWR: peek("SWCR.SWE") ? `${clocks(peek("SWR"))} left` : "",
    DEC: peek("SCCR.DCE") ? `passes zero in ${ticks(peek("DEC") + 1)}` : "stopped",
    TBL: ticks(peek("TBU") * 2 ** 32 + peek("TBL")),
    LR: symbols.describe(peek("LR")),
    SRR0: symbols.describe(peek("SRR0")),
  };
}
