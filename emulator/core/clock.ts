/** A counter that advances with chip time, and on which timers can be scheduled. */
export interface Clock {
  readonly now: number;
  /** The first system cycle count at which `now` reaches `value`. Infinity while the clock is stopped. */
  cycleAt(value: number): number;
}
