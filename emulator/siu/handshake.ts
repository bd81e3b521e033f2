import type { Refusal } from "../board/device";
import type { Context } from "../core/context";
import { Stall } from "../core/stalls";
import { ZERO_WAIT_CLOCKS } from "./page-table";
import type { Ports } from "./ports";

/** The inputs that end a bus cycle. */
const TERMINATION_PINS = ["TA", "AACK", "TEA", "ARETRY"];
/** How long one instruction waits for a device's timers to end its cycle or to give the bus back. */
const MAX_WAIT_CLOCKS = 100_000;

/** How the first beat of a bus cycle ends. */
interface Termination {
  /** Clocks from the start of the cycle. More than the bus monitor allows, or Infinity, if nothing ends it in time. */
  readonly clocks: number;
  readonly refusal?: Refusal;
}

/**
 * 5.4.5: what the levels on the handshake pins do to bus cycles, whether a user or a device drives them.
 *
 * Timers normally fire between instructions. On a board where a device is wired to a pin that ends cycles, they also
 * fire during wait states, so that the device can act in the middle of a cycle.
 */
export class Handshake {
  /** What TEA or ARETRY asks for, if one is asserted. It is derived from the pins, and so is not part of the state. */
  refusal?: Refusal;
  /** Whether TA is asserted. It too is derived from the pins. */
  transferAcknowledged = false;
  private readonly isWiredToDevice: boolean;
  /** One more than the address of the instruction during whose cycle the chip lost the bus, or zero. */
  private readonly interruptedInstruction: Int32Array;
  /** True if a reset has been requested during the current wait. */
  private isResetRequested = false;

  constructor(
    private readonly context: Context,
    private readonly ports: Ports,
    /** Whether the chip has a qualified bus grant. */
    private readonly isGranted: () => boolean,
  ) {
    const { pins, remap, resetRequest, state } = context;
    this.isWiredToDevice = TERMINATION_PINS.some((pin) => pins.hasDeviceOutput(pin));
    this.interruptedInstruction = state.words("handshake.interruptedInstruction");
    // A remap follows every change of a pin's function, and every restore of the state.
    remap.listen(() => this.samplePins());
    for (const pin of TERMINATION_PINS) pins.watch(pin, () => this.onPinChange(pin));
    resetRequest.listen(() => (this.isResetRequested = true));
  }

  /** Whether the pins could change a cycle whose first beat otherwise takes `clocks`. If so, it has no fast path. */
  canAffect(clocks: number): boolean {
    if (this.refusal) return true;
    return clocks > ZERO_WAIT_CLOCKS && (this.transferAcknowledged || this.isWiredToDevice);
  }

  /**
   * Finds how a cycle's first beat ends, by sampling the pins at each clock. `ownClocks` is when the chip select or the
   * device's `acknowledge` setting would end it, and `timeout` is the bus monitor's; either may be Infinity.
   *
   * The caller charges the clocks, so time is put back after any timers have fired. Only a cycle that hangs the bus,
   * for which nothing is charged, keeps the time that it has waited.
   */
  awaitTermination(ownClocks: number, timeout: number): Termination {
    if (!this.canAffect(ownClocks)) return { clocks: ownClocks };
    const { time } = this.context;
    const start = time.cycles;
    const termination = this.sampleUntil(Math.min(ownClocks, timeout, MAX_WAIT_CLOCKS), ownClocks < Infinity);
    if (termination || Math.min(ownClocks, timeout) < Infinity) time.budget += time.cycles - start;
    return termination ?? { clocks: ownClocks };
  }

  /** Call after each cycle, so that `awaitGrant` knows whether the current instruction has lost the bus part-way. */
  afterCycle(): void {
    if (!this.canRetry) this.interruptedInstruction[0] = this.context.pc() + 1;
  }

  /**
   * Returns whether a cycle can start. If not, the CPU stalls and later restarts its instruction. A restart would
   * repeat the cycles that the instruction has already run, so such an instruction first waits here for a device to
   * give the bus back. `isRetry` also waits for the negation of ARETRY (5.4.10).
   */
  awaitGrant(isRetry: boolean): boolean {
    const canStart = (): boolean => (isRetry ? this.canRetry : this.isGranted());
    if (canStart()) return true;
    const { scheduler, time, pins, busOff } = this.context;
    const isHeldByDevice = !busOff.asserted && !["BG", "BB", "ARETRY"].some((pin) => pins.isDrivenByHost(pin));
    if (!isHeldByDevice || this.interruptedInstruction[0] !== ((this.context.pc() + 1) | 0)) return false;
    const limit = time.cycles + MAX_WAIT_CLOCKS;
    this.isResetRequested = false;
    while (!canStart() && scheduler.nextCycle <= limit && !this.isResetting) this.advanceTo(scheduler.nextCycle);
    return canStart();
  }

  private get canRetry(): boolean {
    return this.isGranted() && this.refusal !== "retry";
  }

  private get isResetting(): boolean {
    return this.isResetRequested || this.context.pins.level("RESET") === 0;
  }

  /** The termination that the pins give within `limit` clocks, if any. */
  private sampleUntil(limit: number, hasOwnAack: boolean): Termination | undefined {
    const { scheduler, time } = this.context;
    const start = time.cycles;
    let addressAcknowledged = hasOwnAack;
    this.isResetRequested = false;
    // A level changes only when a timer fires, so the clocks between timers are skipped.
    for (let clocks = ZERO_WAIT_CLOCKS; clocks <= limit; clocks = scheduler.nextCycle - start) {
      if (this.isWiredToDevice) this.advanceTo(start + clocks);
      if (this.refusal) return { clocks, refusal: this.refusal };
      // 5.4.5.3: every cycle needs AACK, with TA or before it.
      addressAcknowledged ||= this.ports.isAsserted("AACK");
      if (addressAcknowledged && this.transferAcknowledged) return { clocks };
      if (!this.isWiredToDevice || this.isResetting) break;
    }
    return undefined;
  }

  /** Advances time to a cycle count, and fires each timer on the way at its own cycle. */
  private advanceTo(cycle: number): void {
    const { scheduler, time } = this.context;
    do {
      time.budget -= Math.max(0, Math.min(cycle, scheduler.nextCycle) - time.cycles);
      scheduler.fireDue();
    } while (time.cycles < cycle);
  }

  private samplePins(): void {
    const { ports } = this;
    this.transferAcknowledged = ports.isAsserted("TA");
    this.refusal = ports.isAsserted("ARETRY") ? "retry" : undefined;
    // 5.4.11: TEA overrides TA. The manual forbids it together with ARETRY.
    if (ports.isAsserted("TEA")) this.refusal = "error";
    // Cleared here and not by the next cycle, which may take the fast path.
    if (this.canRetry) this.interruptedInstruction[0] = 0;
  }

  private onPinChange(pin: string): void {
    if (!this.ports.isAssignedToSignal(pin)) return;
    const { remap, stalls } = this.context;
    remap.emit();
    if (this.canRetry) stalls.set(Stall.Bus, false);
    // The pins can still end a cycle that has hung the bus. Its instruction runs again, and finds them asserted.
    if (this.refusal || (this.transferAcknowledged && this.ports.isAsserted("AACK"))) stalls.set(Stall.HungBus, false);
  }
}
