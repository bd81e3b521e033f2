import { type Device, offsetIn, ownWaitStates, type Refusal } from "../board/device";
import { type AccessKind, busErrorCause, describeTransfer, type Transfer } from "../core/access";
import { type Cause, caution, formatSetting } from "../core/causes";
import type { Context } from "../core/context";
import { Line, Signal } from "../core/signal";
import { Stall } from "../core/stalls";
import { PAGE_SIZE } from "../core/state";
import { PORT_REGISTERS } from "../spec/registers/ports";
import { BMCR, BUS_TIMEOUTS, SIUMCR, SPECADDR, SPECMASK } from "../spec/registers/siu";
import { AccessTimeMonitor } from "./access-time-monitor";
import { addressType, type BusCycle, byteEnables, CycleType, laneShift, lanesOf, lineFillCycles } from "./bus-cycle";
import { widthProblem } from "./chip-select-checks";
import type { ChipSelects, Region } from "./chip-selects";
import type { ExternalMap } from "./external-map";
import { Handshake } from "./handshake";
import { Page, permissionBits, ZERO_WAIT_CLOCKS } from "./page-table";
import type { Ports } from "./ports";

/** The cost of a retried cycle: its address phase, and the clock for which the chip stays off the bus after ARETRY. */
const RETRY_CLOCKS = 3;
const MAX_RETRIES = 100_000;
/** The mask of each byte lane, as `lanesOf` gives it. A 16-bit port has only the first two. */
const BYTE_LANES = [8, 4, 2, 1];

/** One bus cycle to run. A transfer or a cache line may need several. */
interface CycleRequest {
  readonly transfer: Transfer;
  readonly region?: Region;
  /** The address of each beat. */
  readonly addresses: readonly number[];
  /** The bytes in each beat. */
  readonly size: number;
  /** The data to write, for a store. */
  readonly value: number;
  /** True if the cycle is part of a cache line fill. */
  readonly burst: boolean;
}

interface CycleOutcome {
  readonly end: BusCycle["end"];
  /** The data of each beat that completed. */
  readonly values: number[];
  readonly cause?: Cause;
  /** True if the chip ended the cycle itself, in which case it asserts DS, the data strobe (5.4.5.3). */
  readonly endedByChip?: boolean;
  /** True if a protection bit kept the chip enable from being asserted. */
  readonly unselected?: boolean;
}

/** Section 5.4: the external bus interface (EBI), which runs bus cycles to the board's devices. */
export class ExternalBus {
  readonly cycles = new Signal<BusCycle>();
  /** Emitted when a cycle is due, but the chip does not have the bus. */
  readonly requests = new Signal();
  readonly accessTimes: AccessTimeMonitor;
  /** A statistic, and not part of the state: the wait states of all the cycles that have been run by this class. */
  waitStates = 0;
  /** The address of the word whose next cycle is to fail, with its low bit set. Zero if there is none. */
  private readonly injectedError: Int32Array;
  /** 5.4.5.1: the chip can start a cycle, because the bus is clocked, granted (BG) and not busy (BB). */
  private readonly available: Line;
  private readonly handshake: Handshake;

  constructor(
    private readonly context: Context,
    private readonly chipSelects: ChipSelects,
    private readonly map: ExternalMap,
    private readonly ports: Ports,
    devices: readonly Device[],
  ) {
    const { registers, pins, remap, stalls } = context;
    this.available = new Line(context.state, "externalBus.available");
    this.injectedError = context.state.words("externalBus.injectedError");
    this.handshake = new Handshake(context, ports, () => this.available.asserted);
    const waitStatesOf = (device: Device): number => this.beatClocks(undefined, device) - ZERO_WAIT_CLOCKS;
    this.accessTimes = new AccessTimeMonitor(context, devices, waitStatesOf);
    const updateArbitration = (): void => {
      const granted = (ports.isAsserted("BG") || !ports.isAssignedToSignal("BG")) && !ports.isAsserted("BB");
      this.available.set(granted && !context.busOff.asserted);
      if (this.available.asserted) stalls.set(Stall.Bus, false);
      remap.emit();
    };
    for (const pin of ["BG", "BB", "BI"]) pins.watch(pin, updateArbitration);
    // PIPAR and PMPAR assign the handshake and arbitration pins.
    for (const register of PORT_REGISTERS.filter(({ name }) => /^P[IM]PAR$/.test(name)))
      registers.attach(register, { afterWrite: updateArbitration });
    for (const signal of [context.busOff, context.debugMode, context.reset]) signal.listen(updateArbitration);
  }

  /** 5.4.14.2: whether the CR (cancel reservation) pin is asserted. */
  get reservationCancelled(): boolean {
    return this.ports.isAsserted("CR");
  }

  /** The address of the page in which an injected bus error is waiting, if one is. */
  get injectedErrorPage(): number | undefined {
    return this.injectedError[0] === 0 ? undefined : (this.injectedError[0] & -PAGE_SIZE) >>> 0;
  }

  injectError(address: number): void {
    this.injectedError[0] = (address & ~3) | 1;
    this.context.remap.emit();
  }

  /** Performs a transfer. 5.4.9: a word takes two cycles on a 16-bit port. */
  transfer(transfer: Transfer): number | Cause {
    const { address, size, value } = transfer;
    const region = this.map.regionAt(address);
    const cycleSize = region?.is16Bit ? Math.min(size, 2) : size;
    let result = 0;
    for (let done = 0; done < size; done += cycleSize) {
      const shift = 8 * (size - cycleSize - done);
      const cycleValue = (value >>> shift) & (-1 >>> (32 - 8 * cycleSize));
      const { cause, values } = this.runCycle({
        transfer,
        region,
        addresses: [address + done],
        size: cycleSize,
        value: cycleValue,
        burst: false,
      });
      if (cause) return cause;
      result |= values[0] << shift;
    }
    return result;
  }

  /** Reads a cache line, critical word first. After an error, returns the words read so far and the cause. */
  readLine(transfer: Transfer): { words: number[]; cause?: Cause } {
    const firstRegion = this.map.regionAt(transfer.address);
    const is16Bit = firstRegion?.is16Bit ?? false;
    const beats: number[] = [];
    let cause: Cause | undefined;
    for (const addresses of lineFillCycles(transfer.address, is16Bit, this.canBurst(firstRegion))) {
      // Glue logic can select a device that is smaller than a line.
      const region = this.map.regionAt(addresses[0]);
      const outcome = this.runCycle({ transfer, region, addresses, size: is16Bit ? 2 : 4, value: 0, burst: true });
      beats.push(...outcome.values);
      cause = outcome.cause;
      if (cause) break;
    }
    // On a 16-bit port, each pair of beats makes a word.
    const words = is16Bit ? beats.flatMap((low, i) => (i % 2 ? [(beats[i - 1] << 16) | low] : [])) : beats;
    return { words, cause };
  }

  /**
   * The page table's entry for an external address. It permits only the accesses that are sure to succeed with no side
   * effects.
   */
  pageEntry(address: number): number {
    const region = this.map.regionAt(address);
    const device = this.map.deviceAt(address);
    // Only a chip select can make a port 16 bits wide (5.4.9), or keep it out of the cache (4.5.8).
    const is16Bit = region?.is16Bit ?? false;
    const uncached = region?.uncached ? Page.Uncached : 0;
    const message = region && widthProblem(region);
    if (message) this.context.warn({ kind: "bad-configuration", message });
    const storage = device?.storage;
    if (!device || !storage?.isPlain("load") || device.size % PAGE_SIZE !== 0) return uncached;

    const slowPathEntry = uncached | ((storage.offset + offsetIn(device, address)) & Page.Offset);
    const clocks = this.beatClocks(region, device);
    if (this.injectedErrorPage === address - (address % PAGE_SIZE)) return slowPathEntry;
    if (this.map.hasContentionInPage(address) || this.handshake.canAffect(clocks)) return slowPathEntry;
    // The longest cycle is a burst, whose three further beats must also finish before the bus monitor times out.
    const charged = clocks + (region?.deadClocks ?? 0);
    if (!this.available.asserted || charged > Page.Clocks || clocks + 3 > this.timeout) return slowPathEntry;
    const regionPermits = (kind: AccessKind, user: boolean): boolean =>
      !region ||
      (BYTE_LANES.slice(0, is16Bit ? 2 : 4).every((lane) => !this.chipSelects.whyNoResponse(region, kind, lane)) &&
        !this.chipSelects.blockingProtection(region, kind, user));
    const permitted = this.accessTimes.isWarningDue(device, region)
      ? 0
      : permissionBits((kind, user) => storage.isPlain(kind) && regionPermits(kind, user));
    return (
      slowPathEntry | permitted | charged | (is16Bit ? Page.Port16Bit : 0) | (this.canBurst(region) ? Page.Bursts : 0)
    );
  }

  /**
   * Whether cache lines are read in bursts: the region must allow it, and the BI (burst inhibit) pin must be negated.
   * Glue logic is assumed to assert BI.
   */
  private canBurst(region?: Region): boolean {
    return region !== undefined && region.bursts && !this.ports.isAsserted("BI");
  }

  /**
   * The clocks that a single beat takes. 5.5.9: the chip select or the device acknowledges it, whichever is first.
   * Infinity if neither does. `device` is the one that responds, if any.
   */
  private beatClocks(region?: Region, device?: Device): number {
    const own = device ? ownWaitStates(device.wiring) : Infinity;
    const deviceWaitStates = own < Infinity && !this.missingHandshakePin(region) ? own : Infinity;
    return ZERO_WAIT_CLOCKS + Math.min(region?.acknowledges ? region.waitStates : Infinity, deviceWaitStates);
  }

  /** A pin that a device needs in order to end a cycle itself (5.4.5.3), but that firmware has given to port I. */
  private missingHandshakePin(region?: Region): "TA" | "AACK" | undefined {
    if (!this.ports.isAssignedToSignal("TA")) return "TA";
    return region?.acknowledges || this.ports.isAssignedToSignal("AACK") ? undefined : "AACK";
  }

  /** Explains why every cycle to a device on glue logic would fail, or returns undefined if they would not. */
  whyGlueCycleFails(device: Device, address: number): string | undefined {
    const clocks = this.beatClocks(this.map.regionAt(address), device);
    if (clocks === Infinity)
      return `the ${this.missingHandshakePin(this.map.regionAt(address))} pin is assigned to port I`;
    return clocks > this.timeout ? `it takes ${clocks} clocks, and the bus monitor allows ${this.timeout}` : undefined;
  }

  /** The bus monitor's time-out in clocks (5.7.4), or Infinity if it is off. Debug mode turns it on (5.3.5.1). */
  private get timeout(): number {
    const { registers, debugMode } = this.context;
    return registers.field(BMCR.fields.BME) || debugMode.asserted
      ? BUS_TIMEOUTS[registers.field(BMCR.fields.BMT)]
      : Infinity;
  }

  /** Runs a bus cycle, and repeats it for as long as the device asserts ARETRY. */
  private runCycle(request: CycleRequest): Omit<CycleOutcome, "end"> {
    if (!this.available.asserted) this.requests.emit();
    const { transfer } = request;
    const { address } = transfer;
    // 5.4.5.1: the chip keeps the bus between the two halves of a word on a 16-bit port.
    const isSecondHalf = request.size < transfer.size && (request.addresses[0] & 2) !== 0;
    for (let retries = 0; retries < MAX_RETRIES; retries++) {
      if ((retries > 0 || !isSecondHalf) && !this.handshake.awaitGrant(retries > 0))
        return {
          values: [],
          cause: { kind: "bus-wait", message: `${describeTransfer(transfer)} waits for the bus`, address },
        };
      if (transfer.conditional && !isSecondHalf && this.reservationCancelled)
        return { values: [], cause: { kind: "reservation-lost", message: "CR is asserted", address } };
      const start = this.context.time.cycles;
      const outcome = this.attemptCycle(request);
      this.handshake.afterCycle();
      if (this.cycles.hasListeners) this.cycles.emit(this.describeCycle(request, outcome, start));
      if (outcome.end === "acknowledged") this.context.time.budget -= request.region?.deadClocks ?? 0;
      if (outcome.end !== "retry") return outcome;
    }
    const message = `${describeTransfer(transfer)} hangs the bus: the device has asked for ${MAX_RETRIES} retries`;
    return { values: [], cause: { kind: "hung-bus", message, address } };
  }

  /** Runs a bus cycle once, and charges its clocks. */
  private attemptCycle(request: CycleRequest): CycleOutcome {
    const { transfer, region, addresses, size } = request;
    const { time, warn } = this.context;
    const { kind, user, address } = transfer;
    const device = region ? region.device : this.map.glueDeviceAt(addresses[0]);
    const unselected = region || device ? undefined : this.whyUnselected(address);
    if (unselected && !this.handshake.canAffect(Infinity)) return this.endUnacknowledged(transfer, unselected);
    const refusal = region && this.chipSelects.blockingProtection(region, kind, user);
    if (refusal) {
      time.budget -= ZERO_WAIT_CLOCKS;
      return { end: "error", values: [], cause: busErrorCause(transfer, refusal), endedByChip: true, unselected: true };
    }

    if (addresses.some((each) => this.injectedError[0] === ((each & ~3) | 1))) {
      this.injectedError[0] = 0;
      time.budget -= ZERO_WAIT_CLOCKS;
      this.context.remap.emit();
      return { end: "error", values: [], cause: busErrorCause(transfer, "a bus error was injected") };
    }

    const contention = this.map.contentionAt(addresses[0]);
    if (contention) warn({ kind: "bad-configuration", message: contention, address });
    const noResponseReason =
      unselected ??
      (region && this.chipSelects.whyNoResponse(region, kind, lanesOf(addresses[0], size, region.is16Bit)));
    const ownClocks = this.beatClocks(region, noResponseReason ? undefined : device);
    const firstBeat = this.handshake.awaitTermination(ownClocks, this.timeout);
    if (firstBeat.refusal) return this.endRefused(transfer, firstBeat.refusal, firstBeat.clocks);
    const clocks = firstBeat.clocks + addresses.length - 1;
    if (clocks === Infinity) {
      if (this.handshake.transferAcknowledged) return this.endUnacknowledged(transfer, "TA is asserted without AACK");
      if (unselected) return this.endUnacknowledged(transfer, unselected);
      const selection = region
        ? formatSetting({ field: region.options.fields.ACKEN, value: 0 })
        : `glue logic selects "${device?.wiring.name}"`;
      const pin = device && this.missingHandshakePin(region);
      const noTaReason = pin ? `the ${pin} pin is assigned to port I` : "the device returns no TA";
      return this.endUnacknowledged(transfer, `${selection} and ${noResponseReason ?? noTaReason}`);
    }
    if (clocks > this.timeout) return this.endUnacknowledged(transfer, `the device takes ${clocks} clocks`);
    time.budget -= clocks;
    this.waitStates += clocks - ZERO_WAIT_CLOCKS - (addresses.length - 1);

    if (!noResponseReason && device) return this.accessDevice(device, request, clocks);
    const effect = kind === "store" ? "is lost" : "reads all ones";
    warn({ kind: "no-device", message: `${describeTransfer(transfer)} ${effect}: ${noResponseReason}`, address });
    return {
      end: "acknowledged",
      values: addresses.map(() => -1 >>> (32 - 8 * size)),
      endedByChip: !this.handshake.transferAcknowledged,
    };
  }

  /** Ends a cycle in which the TEA or ARETRY pin is low. `clocks` is the part of it that is still to charge. */
  private endRefused(transfer: Transfer, refusal: Refusal, clocks: number): CycleOutcome {
    const { time } = this.context;
    time.budget -= clocks + (refusal === "retry" ? RETRY_CLOCKS - ZERO_WAIT_CLOCKS : 0);
    if (refusal === "retry") return { end: "retry", values: [] };
    return { end: "error", values: [], cause: busErrorCause(transfer, "the TEA pin is asserted") };
  }

  private whyUnselected(address: number): string {
    const reason = this.chipSelects.whyUnselected(address);
    return this.map.glueSpans.length > 0 ? `${reason}, and glue logic selects no device there` : reason;
  }

  /** Reads or writes the device for each beat. The cycle's `clocks` have already been charged. */
  private accessDevice(device: Device, request: CycleRequest, clocks: number): CycleOutcome {
    const { transfer, region, addresses, size, value } = request;
    const { scheduler, time, warn } = this.context;
    const { name } = device.wiring;
    if (!device.storage?.isPlain(transfer.kind)) {
      // Bring the device up to date, in case one of its timers expired during this instruction.
      scheduler.fireDue();
      if (this.handshake.refusal) return this.endRefused(transfer, this.handshake.refusal, 0);
      if (
        device.storage &&
        transfer.kind === "fetch" &&
        !device.storage.isPlain("fetch", offsetIn(device, addresses[0]))
      )
        warn(caution(`code is fetched from "${name}" while it answers commands; run the flash routine from RAM`));
    }
    this.accessTimes.onCycle(device, region, addresses[0]);
    const values: number[] = [];
    for (const address of addresses) {
      const offset = offsetIn(device, address);
      const reply: number | Refusal =
        transfer.kind === "store" ? (device.write(offset, size, value) ?? value) : device.read(offset, size);
      if (typeof reply === "number") {
        // The device may have asserted a pin in place of returning a refusal.
        if (this.handshake.refusal) return this.endRefused(transfer, this.handshake.refusal, 0);
        values.push(size === 4 ? reply | 0 : reply & (-1 >>> (32 - 8 * size)));
        continue;
      }
      const pin = reply === "retry" ? "ARETRY" : "TEA";
      if (!this.ports.isAssignedToSignal(pin))
        return this.endUnacknowledged(transfer, `"${name}" asserts ${pin}, which is a port pin`);
      if (reply === "error") return { end: "error", values, cause: busErrorCause(transfer, `"${name}" asserted TEA`) };
      // Refund the full cycle, and charge only for the retry. Time in which timers may have fired cannot be refunded.
      time.budget += (this.handshake.canAffect(clocks) ? ZERO_WAIT_CLOCKS : clocks) - RETRY_CLOCKS;
      time.endBurst();
      return { end: "retry", values: [] };
    }
    const endedByChip =
      region?.acknowledges && region.waitStates < ownWaitStates(device.wiring) && !this.handshake.transferAcknowledged;
    return { end: "acknowledged", values, endedByChip };
  }

  /**
   * The outcome of a cycle that nothing acknowledges: the bus monitor times it out, or it hangs if the monitor is off.
   */
  private endUnacknowledged(transfer: Transfer, why: string): CycleOutcome {
    const { address } = transfer;
    const { timeout } = this;
    if (timeout === Infinity) {
      const setting = { field: BMCR.fields.BME, value: 0 };
      const message = `${describeTransfer(transfer)} hangs the bus: ${why}, and ${formatSetting(setting)}`;
      return { end: "never", values: [], cause: { kind: "hung-bus", message, address, setting } };
    }
    this.context.time.budget -= timeout;
    const message = `${describeTransfer(transfer)} timed out after ${timeout} clocks: ${why}`;
    return { end: "time-out", values: [], cause: { kind: "bus-error", message, address }, endedByChip: true };
  }

  /** Describes a finished cycle for the listeners. */
  private describeCycle(
    { transfer, region, addresses, size, value, burst }: CycleRequest,
    outcome: CycleOutcome,
    start: number,
  ): BusCycle {
    const { registers, time } = this.context;
    const { kind, address, marked, forPortReplacement } = transfer;
    const is16Bit = region?.is16Bit ?? false;
    const pins: BusCycle["pins"][number][] =
      region && !outcome.unselected
        ? this.chipSelects.assertedPins(region, kind, lanesOf(addresses[0], size, is16Bit))
        : [];
    if (burst) pins.push("BURST");
    if (addresses.length > 1) pins.push(registers.field(SIUMCR.fields.LST) ? "LAST" : "BDIP");
    if (outcome.endedByChip && !this.ports.isAssignedToSignal("CR")) pins.push("DS");
    const differing = (address ^ registers.peek(SPECADDR)) & SPECADDR.fields.BASE.mask;
    // Only the first cycle of a cache line is marked.
    const isFirstCycle = addresses[0] === address || !burst;
    let cycleType = marked && isFirstCycle ? CycleType.Marked : CycleType.Normal;
    if (forPortReplacement) cycleType = CycleType.PortReplacement;
    return {
      start,
      clocks: time.cycles - start,
      address: addresses[0],
      write: kind === "store",
      addressType: addressType(transfer),
      cycleType,
      byteEnables: byteEnables(addresses[0], transfer.size, is16Bit),
      show: false,
      pins,
      beats: outcome.values.map((value, i) => ({
        address: addresses[i],
        data: (value << laneShift(addresses[i], size, is16Bit)) >>> 0,
      })),
      end: outcome.end,
      nonSpeculative: kind === "load" && (differing & ~registers.peek(SPECMASK)) === 0,
      region: region && { interfaceType: region.interfaceType, acknowledges: region.acknowledges },
      endedByChip: outcome.endedByChip,
      storeData: kind === "store" ? (value << laneShift(addresses[0], size, is16Bit)) >>> 0 : undefined,
    };
  }
}
