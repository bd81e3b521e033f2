import type { Context } from "../core/context";
import type { Drive } from "../core/pins";
import type { Timer } from "../core/scheduler";
import { layoutOf } from "../core/state";
import type { Level } from "../spec/pinout";
import { statePrefix } from "./socket";

interface Button {
  readonly name: string;
  readonly pin: string;
  /** While it is pressed. */
  readonly level: Level;
}

/** Each is a switch to one rail, and a resistor to the other. */
export class Buttons {
  /** When each comes up, in crystal clocks; zero if it is up. */
  private readonly releases: Float64Array;
  private readonly drivers: ((drive: Drive) => void)[];
  private readonly timer: Timer;

  constructor(
    private readonly context: Context,
    private readonly buttons: readonly Button[],
  ) {
    const { state, pins, scheduler, time } = context;
    this.releases = state.doubles("buttons.release", layoutOf(buttons.map(({ name }) => name)));
    this.drivers = buttons.map(({ pin, name }) => pins.driver(pin, `${statePrefix(name)}.output`));
    for (const { pin, level } of buttons) pins.addResistor(pin, level ? 0 : 1);
    this.timer = scheduler.timer("buttons.timer", time.crystal, (deadline) =>
      this.releases.forEach((release, index) => release === deadline && this.set(index, 0)),
    );
  }

  isPressed(name: string): boolean {
    return this.releases[this.indexOf(name)] !== 0;
  }

  /** For so many seconds of chip time. With none, it is let go. */
  press(name: string, seconds: number): void {
    const { crystalClocks, crystalHz } = this.context.time;
    this.set(this.indexOf(name), seconds > 0 ? crystalClocks + Math.ceil(seconds * crystalHz) : 0);
  }

  private indexOf(name: string): number {
    const index = this.buttons.findIndex((button) => button.name === name);
    if (index < 0) throw new Error(`the board has no button named "${name}"`);
    return index;
  }

  private set(index: number, release: number): void {
    this.releases[index] = release;
    this.timer.post(Math.min(...this.releases.filter((each) => each !== 0)));
    this.drivers[index](release === 0 ? undefined : this.buttons[index].level);
  }
}
