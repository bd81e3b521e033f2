/** Something that counts up as time passes. */
export interface Clock {
  readonly now: number;
  /** The first cycle count at which it has reached a value; infinite while it stands still. */
  cycleAt(value: number): number;
}
