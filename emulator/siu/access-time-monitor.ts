import type { Device } from "../board/device";
import type { Context } from "../core/context";
import { SCLSR } from "../spec/registers/siu";
import {
  type AccessConditions,
  type AccessTimeProblem,
  accessTimeProblem,
  availableNanoseconds,
  hasTooFewWaitStates,
} from "./access-time";
import type { Region } from "./chip-selects";

const MAX_WARNINGS_PER_DEVICE = 16;

/**
 * Warns when a bus cycle is too short for a device's `accessNanoseconds`. The data still arrives intact.
 *
 * While a warning is due, the device's pages are kept off the fast path, so both engines make the first such cycle on
 * the slow path. Once the warning has been given, the pages are fast again.
 */
export class AccessTimeMonitor {
  /**
   * For each device that has an access time: the too short times that have been reported, in nanoseconds, followed by
   * zeros. They are part of the state, so that a replay warns at the same cycle.
   */
  private readonly reported = new Map<Device, Float64Array>();

  constructor(
    private readonly context: Context,
    devices: readonly Device[],
    /** The wait states after which a device's own TA reaches the chip, or Infinity. */
    private readonly ownWaitStates: (device: Device) => number,
  ) {
    for (const device of devices) {
      const { name, accessNanoseconds } = device.wiring;
      if (accessNanoseconds !== undefined)
        this.reported.set(device, context.state.doubles(`accessTimes.${name}`, MAX_WARNINGS_PER_DEVICE));
    }
    if (this.reported.size > 0) context.clockChanged.listen(() => context.remap.emit());
  }

  /** While the PLL locks, the clock's frequency is not settled, so a run does not judge it. */
  get isClockSettled(): boolean {
    return this.context.registers.field(SCLSR.fields.SPLS) === 1;
  }

  /** Describes the shortfall under the present settings, whether or not it has been reported. */
  problem(device: Device, region?: Region): AccessTimeProblem | undefined {
    return accessTimeProblem(this.conditions(device, region));
  }

  /** Whether the next cycle to a device would give a warning. */
  isWarningDue(device: Device, region?: Region): boolean {
    const reported = this.reported.get(device);
    if (!reported || !this.isClockSettled) return false;
    const conditions = this.conditions(device, region);
    return (
      hasTooFewWaitStates(conditions) && !reported.includes(availableNanoseconds(conditions)) && reported.includes(0)
    );
  }

  /** Call for each cycle that a device answers. */
  onCycle(device: Device, region: Region | undefined, address: number): void {
    const reported = this.reported.get(device);
    const problem = reported && this.isWarningDue(device, region) && this.problem(device, region);
    if (!problem) return;
    reported[reported.indexOf(0)] = availableNanoseconds(this.conditions(device, region));
    this.context.warn({ kind: "bad-configuration", ...problem, address });
    this.context.remap.emit();
  }

  /** Makes every warning due again. This changes the state, so it is for copies of a machine. */
  forgetWarnings(): void {
    for (const reported of this.reported.values()) reported.fill(0);
    this.context.remap.emit();
  }

  private conditions(device: Device, region?: Region): AccessConditions {
    return { wiring: device.wiring, region, ownWaitStates: this.ownWaitStates(device), hertz: this.context.time.hertz };
  }
}
