import type { Device, Refusal } from "../board/device";
import { type AccessKind, refused, type Transfer, transferText } from "../core/access";
import { type Cause, caution, settingText } from "../core/causes";
import type { Context } from "../core/context";
import { Line, Signal } from "../core/signal";
import { Stall } from "../core/stalls";
import { PAGE_SIZE } from "../core/state";
import { PORT_REGISTERS } from "../spec/registers/ports";
import { BMCR, BUS_TIMEOUTS, SIUMCR, SPECADDR, SPECMASK } from "../spec/registers/siu";
import { addressType, type BusCycle, byteEnables, CycleType, laneShift, lanesOf, lineCycles } from "./bus-cycle";
import { widthProblem } from "./chip-select-checks";
import type { ChipSelects, Region } from "./chip-selects";
import { Page, permissions, ZERO_WAIT_CLOCKS } from "./page-table";
import type { Ports } from "./ports";

/** The address phase, and the clock that the chip stays off the bus after ARETRY. */
const RETRY_CLOCKS = 3;
const MAX_RETRIES = 100_000;
const EVERY_LANE = [8, 4, 2, 1];

/** One bus cycle of a transfer. */
interface Request {
  readonly transfer: Transfer;
  readonly region?: Region;
  readonly addresses: readonly number[];
  /** Of each beat. */
  readonly size: number;
  /** For a store. */
  readonly value: number;
  /** It is part of a cache line. */
  readonly burst: boolean;
}

interface Outcome {
  readonly end: BusCycle["end"];
  readonly values: number[];
  readonly cause?: Cause;
  /** The cycle ends from inside the chip, which then asserts DS (5.4.5.3). */
  readonly internal?: boolean;
  /** A protection kept the chip enable negated. */
  readonly unselected?: boolean;
}

/** Section 5.4: runs cycles on the external bus. */
export class ExternalBus {
  readonly cycles = new Signal<BusCycle>();
  /** Those of the cycles that have come this way. No part of the chip. */
  waitStates = 0;
  /** The next cycle at this word fails. It holds the address plus one, or zero. */
  private readonly fault: Int32Array;
  /** 5.4.5.1: the bus is clocked, granted and not busy. */
  private readonly available: Line;

  constructor(
    private readonly context: Context,
    private readonly chipSelects: ChipSelects,
    private readonly ports: Ports,
  ) {
    const { registers, pins, remap, stalls } = context;
    this.available = new Line(context.state, "externalBus.available");
    this.fault = context.state.words("externalBus.injectedError");
    const review = (): void => {
      const granted = (ports.asserted("BG") || !ports.carries("BG")) && !ports.asserted("BB");
      this.available.set(granted && !context.busOff.on);
      if (this.available.on) stalls.set(Stall.Bus, false);
      remap.emit();
    };
    for (const pin of ["BG", "BB", "BI"]) pins.watch(pin, review);
    for (const register of PORT_REGISTERS.filter(({ name }) => /^P[IM]PAR$/.test(name)))
      registers.attach(register, { afterWrite: review });
    for (const signal of [context.busOff, context.debugMode, context.reset]) signal.listen(review);
  }

  /** 5.4.14.2. */
  get reservationCancelled(): boolean {
    return this.ports.asserted("CR");
  }

  get faultyPage(): number | undefined {
    return this.fault[0] === 0 ? undefined : (this.fault[0] & -PAGE_SIZE) >>> 0;
  }

  injectError(address: number): void {
    this.fault[0] = (address & ~3) | 1;
    this.context.remap.emit();
  }

  /** 5.4.9: a word takes two cycles on a 16-bit port. */
  transfer(transfer: Transfer): number | Cause {
    const { address, size, value } = transfer;
    const region = this.chipSelects.decode(address);
    const part = region?.narrow ? Math.min(size, 2) : size;
    let result = 0;
    for (let done = 0; done < size; done += part) {
      const shift = 8 * (size - part - done);
      const share = (value >>> shift) & (-1 >>> (32 - 8 * part));
      const { cause, values } = this.run({
        transfer,
        region,
        addresses: [address + done],
        size: part,
        value: share,
        burst: false,
      });
      if (cause) return cause;
      result |= values[0] << shift;
    }
    return result;
  }

  /** Reads a cache line, critical word first. An error cuts it short. */
  line(transfer: Transfer): { words: number[]; cause?: Cause } {
    const region = this.chipSelects.decode(transfer.address);
    const narrow = region?.narrow ?? false;
    const beats: number[] = [];
    let cause: Cause | undefined;
    for (const addresses of lineCycles(transfer.address, narrow, this.bursts(region))) {
      const outcome = this.run({ transfer, region, addresses, size: narrow ? 2 : 4, value: 0, burst: true });
      beats.push(...outcome.values);
      cause = outcome.cause;
      if (cause) break;
    }
    const words = narrow ? beats.flatMap((low, i) => (i % 2 ? [(beats[i - 1] << 16) | low] : [])) : beats;
    return { words, cause };
  }

  /** The page table's entry for an external address. */
  pageEntry(address: number): number {
    const region = this.chipSelects.decode(address);
    if (!region) return 0;
    const { device, narrow } = region;
    const uncached = region.uncached ? Page.Uncached : 0;
    const message = widthProblem(region);
    if (message) this.context.warn({ kind: "bad-configuration", message });
    const storage = device?.storage;
    if (!device || !storage?.isPlain("load") || device.size % PAGE_SIZE !== 0) return uncached;

    const located = uncached | ((storage.offset + (address % device.size)) & Page.Offset);
    const clocks = this.clocks(region, true);
    if (this.faultyPage === address - (address % PAGE_SIZE)) return located;
    if (!this.available.on || clocks > Page.Clocks || clocks + 3 > this.timeout) return located;
    const answers = (kind: AccessKind): boolean =>
      storage.isPlain(kind) &&
      EVERY_LANE.slice(0, narrow ? 2 : 4).every((lane) => !this.chipSelects.whySilent(region, kind, lane));
    const permitted = permissions((kind, user) => answers(kind) && !this.chipSelects.refusal(region, kind, user));
    return located | permitted | clocks | (narrow ? Page.Narrow : 0) | (this.bursts(region) ? Page.Bursts : 0);
  }

  private bursts(region?: Region): boolean {
    return region !== undefined && region.bursts && !this.ports.asserted("BI");
  }

  /** 5.5.9: the chip select or the device acknowledges, whichever is first. */
  private clocks(region: Region, answers: boolean): number {
    const own = answers && this.ports.carries("TA") ? region.device?.wiring.acknowledge : undefined;
    return ZERO_WAIT_CLOCKS + Math.min(region.acknowledges ? region.waitStates : Infinity, own ?? Infinity);
  }

  /** 5.7.4. Debug mode turns the monitor on. */
  private get timeout(): number {
    const { registers, debugMode } = this.context;
    return registers.field(BMCR.fields.BME) || debugMode.on ? BUS_TIMEOUTS[registers.field(BMCR.fields.BMT)] : Infinity;
  }

  /** Runs a cycle, and runs it again for as long as the device asks. */
  private run(request: Request): Omit<Outcome, "end"> {
    const { transfer } = request;
    const { address } = transfer;
    if (!this.available.on)
      return {
        values: [],
        cause: { kind: "bus-wait", message: `${transferText(transfer)} waits for the bus`, address },
      };
    for (let retries = 0; retries < MAX_RETRIES; retries++) {
      const start = this.context.time.cycles;
      const outcome = this.attempt(request);
      if (this.cycles.hasListeners) this.cycles.emit(this.record(request, outcome, start));
      if (outcome.end !== "retry") return outcome;
    }
    const message = `${transferText(transfer)} hangs the bus: the device has asked for ${MAX_RETRIES} retries`;
    return { values: [], cause: { kind: "hung-bus", message, address } };
  }

  private attempt(request: Request): Outcome {
    const { transfer, region, addresses, size } = request;
    const { time, warn } = this.context;
    const { kind, user, address } = transfer;
    if (!region) return this.unanswered(transfer, this.chipSelects.whyUnselected(address));
    const refusal = this.chipSelects.refusal(region, kind, user);
    if (refusal) {
      time.budget -= ZERO_WAIT_CLOCKS;
      return { end: "error", values: [], cause: refused(transfer, refusal), internal: true, unselected: true };
    }

    if (addresses.some((each) => this.fault[0] === ((each & ~3) | 1))) {
      this.fault[0] = 0;
      time.budget -= ZERO_WAIT_CLOCKS;
      this.context.remap.emit();
      return { end: "error", values: [], cause: refused(transfer, "a bus error was injected") };
    }

    const silent = this.chipSelects.whySilent(region, kind, lanesOf(addresses[0], size, region.narrow));
    const clocks = this.clocks(region, !silent) + addresses.length - 1;
    if (clocks === Infinity) {
      const setting = settingText({ field: region.options.fields.ACKEN, value: 0 });
      const unheard = this.ports.carries("TA") ? "the device returns no TA" : "the TA pin is assigned to port I";
      return this.unanswered(transfer, `${setting} and ${silent ?? unheard}`);
    }
    if (clocks > this.timeout) return this.unanswered(transfer, `the device takes ${clocks} clocks`);
    time.budget -= clocks;
    this.waitStates += clocks - ZERO_WAIT_CLOCKS - (addresses.length - 1);

    if (!silent && region.device) return this.ask(region, region.device, request, clocks);
    const outcome = kind === "store" ? "is lost" : "reads all ones";
    warn({ kind: "no-device", message: `${transferText(transfer)} ${outcome}: ${silent}`, address });
    return { end: "acknowledged", values: addresses.map(() => -1 >>> (32 - 8 * size)), internal: true };
  }

  private ask(region: Region, device: Device, request: Request, clocks: number): Outcome {
    const { transfer, addresses, size, value } = request;
    const { scheduler, time, warn } = this.context;
    const { name, acknowledge = Infinity } = device.wiring;
    if (!device.storage?.isPlain(transfer.kind)) {
      scheduler.fireDue();
      if (device.storage && transfer.kind === "fetch" && !device.storage.isPlain("fetch"))
        warn(caution(`code is fetched from "${name}" while it answers commands; run the flash routine from RAM`));
    }
    const values: number[] = [];
    for (const address of addresses) {
      const offset = address % device.size;
      const reply: number | Refusal =
        transfer.kind === "store" ? (device.write(offset, size, value) ?? value) : device.read(offset, size);
      if (typeof reply === "number") {
        values.push(size === 4 ? reply | 0 : reply & (-1 >>> (32 - 8 * size)));
        continue;
      }
      const pin = reply === "retry" ? "ARETRY" : "TEA";
      if (!this.ports.carries(pin)) return this.unanswered(transfer, `"${name}" asserts ${pin}, which is a port pin`);
      if (reply === "error") return { end: "error", values, cause: refused(transfer, `"${name}" asserted TEA`) };
      time.budget += clocks - RETRY_CLOCKS;
      time.endBurst();
      return { end: "retry", values: [] };
    }
    return { end: "acknowledged", values, internal: region.acknowledges && region.waitStates < acknowledge };
  }

  /** The bus monitor ends a cycle that nothing acknowledges, if it is on. */
  private unanswered(transfer: Transfer, why: string): Outcome {
    const { address } = transfer;
    const { timeout } = this;
    if (timeout === Infinity) {
      const setting = { field: BMCR.fields.BME, value: 0 };
      const message = `${transferText(transfer)} hangs the bus: ${why}, and ${settingText(setting)}`;
      return { end: "never", values: [], cause: { kind: "hung-bus", message, address, setting } };
    }
    this.context.time.budget -= timeout;
    const message = `${transferText(transfer)} timed out after ${timeout} clocks: ${why}`;
    return { end: "time-out", values: [], cause: { kind: "bus-error", message, address }, internal: true };
  }

  private record({ transfer, region, addresses, size, burst }: Request, outcome: Outcome, start: number): BusCycle {
    const { registers, time } = this.context;
    const { kind, address, marked, replaced } = transfer;
    const narrow = region?.narrow ?? false;
    const pins: BusCycle["pins"][number][] =
      region && !outcome.unselected
        ? this.chipSelects.assertedPins(region, kind, lanesOf(addresses[0], size, narrow))
        : [];
    if (burst) pins.push("BURST");
    if (addresses.length > 1) pins.push(registers.field(SIUMCR.fields.LST) ? "LAST" : "BDIP");
    if (outcome.internal && !this.ports.carries("CR")) pins.push("DS");
    const differing = (address ^ registers.peek(SPECADDR)) & SPECADDR.fields.BASE.mask;
    const first = addresses[0] === address || !burst;
    return {
      start,
      clocks: time.cycles - start,
      address: addresses[0],
      write: kind === "store",
      addressType: addressType(transfer),
      cycleType: replaced ? CycleType.PortReplacement : marked && first ? CycleType.Marked : CycleType.Normal,
      byteEnables: byteEnables(addresses[0], transfer.size, narrow),
      show: false,
      pins,
      beats: outcome.values.map((value, i) => ({
        address: addresses[i],
        data: (value << laneShift(addresses[i], size, narrow)) >>> 0,
      })),
      end: outcome.end,
      nonSpeculative: kind === "load" && (differing & ~registers.peek(SPECMASK)) === 0,
    };
  }
}
