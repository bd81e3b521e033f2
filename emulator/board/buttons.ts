import type { Context } from "../core/context";
import type { Drive } from "../core/pins";
import type { Timer } from "../core/scheduler";
import { layoutOf } from "../core/state";
import type { Level } from "../spec/pinout";
import { statePrefix } from "./socket";

interface Button {
  readonly name: string;
  readonly pin: string;
  /** The pin's level while the button is pressed. */
  readonly level: Level;
}

/** The board's push buttons. Each is a switch from its pin to one rail, with a pull resistor to the other rail. */
export class Buttons {
  /** When each button will be released, in crystal clocks. Infinity if it is held indefinitely; zero if it is up. */
  private readonly releaseTimes: Float64Array;
  private readonly drivers: ((drive: Drive) => void)[];
  private readonly timer: Timer;

  constructor(
    private readonly context: Context,
    private readonly buttons: readonly Button[],
  ) {
    const { state, pins, scheduler, time } = context;
    this.releaseTimes = state.doubles("buttons.release", layoutOf(buttons.map(({ name }) => name)));
    this.drivers = buttons.map(({ pin, name }) => pins.driver(pin, `${statePrefix(name)}.output`));
    for (const { pin, level } of buttons) pins.addResistor(pin, level ? 0 : 1);
    this.timer = scheduler.timer("buttons.timer", time.crystal, (deadline) => {
      for (const [index, releaseTime] of this.releaseTimes.entries())
        if (releaseTime === deadline) this.setReleaseTime(index, 0);
    });
  }

  isPressed(name: string): boolean {
    return this.releaseTimes[this.indexOf(name)] !== 0;
  }

  /** Holds a button down for `seconds` of chip time. Zero releases it. */
  press(name: string, seconds: number): void {
    const { crystalClocks, crystalHz } = this.context.time;
    this.setReleaseTime(this.indexOf(name), seconds > 0 ? crystalClocks + Math.ceil(seconds * crystalHz) : 0);
  }

  private indexOf(name: string): number {
    const index = this.buttons.findIndex((button) => button.name === name);
    if (index < 0) throw new Error(`the board has no button named "${name}"`);
    return index;
  }

  private setReleaseTime(index: number, releaseTime: number): void {
    this.releaseTimes[index] = releaseTime;
    this.timer.schedule(Math.min(...this.releaseTimes.filter((each) => each !== 0)));
    this.drivers[index](releaseTime === 0 ? undefined : this.buttons[index].level);
  }
}
