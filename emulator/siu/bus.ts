import type { Device } from "../board/device";
import { type Cause, settingText } from "../causes";
import type { Context } from "../context";
import { fieldName } from "../spec/register";
import { MODULES } from "../spec/registers";
import { BMCR, BUS_TIMEOUTS, MEMMAP } from "../spec/registers/siu";
import { SRAMMCR } from "../spec/registers/sram";
import { Sram } from "../sram/sram";
import { PAGE_SIZE } from "../state";
import { type AccessKind, refused, type Transfer, transferText } from "./access";
import { ChipSelects, type Region } from "./chip-selects";
import { Page, PageTable, permission } from "./page-table";
import { RegisterBlock } from "./register-block";

const KINDS: readonly AccessKind[] = ["load", "store", "fetch"];
const ZERO_WAIT_CLOCKS = 2;

/** Carries out one transfer: to a register, the SRAM or a device; or explains why it cannot. */
export class Bus {
  readonly sram: Sram;
  readonly chipSelects: ChipSelects;
  readonly registerBlock: RegisterBlock;
  private readonly pages: PageTable;

  constructor(
    private readonly context: Context,
    sramSize: number,
    devices: readonly Device[],
  ) {
    this.sram = new Sram(context, sramSize);
    this.chipSelects = new ChipSelects(context.registers, devices);
    this.registerBlock = new RegisterBlock(context);
    this.pages = new PageTable(context.state);
    for (const register of [MEMMAP, SRAMMCR, BMCR, ...MODULES.SIU["Chip selects"]]) {
      context.registers.attach(register, { afterWrite: () => this.remap() });
    }
  }

  remap(): void {
    this.pages.clear();
    this.context.time.endBurst();
  }

  /** Gives the value read (for a store, any number), or the cause of failure. `cached` makes a fetch free. */
  transfer(transfer: Transfer, cached = false): number | Cause {
    if (this.registerBlock.holds(transfer.address)) return this.registerBlock.transfer(transfer);
    const inSram = this.sram.locate(transfer.address);
    if (inSram === "reserved")
      return refused(transfer, "the SRAM reserves this 32 KB block, but its array is not here");
    return inSram === undefined ? this.external(transfer, cached) : this.internal(transfer, inSram, cached);
  }

  private internal(transfer: Transfer, offset: number, cached: boolean): number | Cause {
    const { state, time } = this.context;
    const { sram } = this;
    const refusal = sram.refusal(transfer.kind, transfer.user);
    if (refusal) return refused(transfer, refusal);
    if (!cached) time.budget -= sram.clocks;
    this.fillPage(transfer.address, sram.offset + offset, (kind, user) => (sram.refusal(kind, user) ? 0 : sram.clocks));
    if (transfer.kind === "store") state.write(sram.offset + offset, transfer.size, transfer.value);
    return state.read(sram.offset + offset, transfer.size);
  }

  private external(transfer: Transfer, cached: boolean): number | Cause {
    const { kind, address, size, user } = transfer;
    const regions = this.chipSelects.decode(address);
    const region = regions.at(0);
    if (!region) return this.unanswered(transfer, this.chipSelects.whyUnselected(address));
    const refusal = this.chipSelects.refusal(region, kind, user);
    if (refusal) return refused(transfer, refusal);

    const silent = this.chipSelects.whySilent(region, kind);
    const clocks = this.clocks(region, kind);
    if (clocks === Infinity) {
      const setting = settingText({ field: region.options.fields.ACKEN, value: 0 });
      return this.unanswered(transfer, `${setting} and ${silent ?? "the device returns no TA"}`);
    }
    if (clocks > this.timeout) return this.unanswered(transfer, `the device takes ${clocks} clocks`);
    if (!cached || this.uncached(region)) this.context.time.budget -= region.narrow && size === 4 ? 2 * clocks : clocks;

    const { device } = region;
    if (silent || !device) {
      const outcome = kind === "store" ? "is lost" : "reads all ones";
      this.context.warn({ kind: "no-device", message: `${transferText(transfer)} ${outcome}: ${silent}`, address });
      return -1 >>> (32 - 8 * size);
    }
    this.checkConfiguration(regions, device);
    this.fillDevicePage(address, region, device);
    if (kind !== "store") return device.read(address % device.size, size);
    device.write(address % device.size, size, transfer.value);
    return 0;
  }

  /** 5.5.9: the chip select or the device acknowledges, whichever is first. */
  private clocks(region: Region, kind: AccessKind): number {
    const own = this.chipSelects.whySilent(region, kind) ? undefined : region.device?.wiring.acknowledge;
    return ZERO_WAIT_CLOCKS + Math.min(region.acknowledges ? region.waitStates : Infinity, own ?? Infinity);
  }

  private uncached(region: Region): boolean {
    return this.context.registers.field(region.guard.options.fields.CI) === 1;
  }

  private get timeout(): number {
    const { registers } = this.context;
    return registers.field(BMCR.fields.BME) ? BUS_TIMEOUTS[registers.field(BMCR.fields.BMT)] : Infinity;
  }

  /** 5.7.4: the bus monitor ends a cycle that nothing acknowledges, if it is on. */
  private unanswered(transfer: Transfer, why: string): Cause {
    const { address } = transfer;
    const { timeout } = this;
    if (timeout === Infinity) {
      const setting = { field: BMCR.fields.BME, value: 0 };
      const message = `${transferText(transfer)} hangs the bus: ${why}, and ${settingText(setting)}`;
      return { kind: "hung-bus", message, address, setting };
    }
    this.context.time.budget -= timeout;
    return {
      kind: "bus-error",
      message: `${transferText(transfer)} timed out after ${timeout} clocks: ${why}`,
      address,
    };
  }

  private checkConfiguration([region, ...others]: Region[], device: Device): void {
    const complain = (message: string): void => this.context.warn({ kind: "bad-configuration", message });
    for (const other of others) complain(`${region.pin} and ${other.pin} overlap; ${region.pin} answers here`);
    const width = region.narrow ? 16 : 32;
    if (device.width !== undefined && device.width !== width) {
      complain(
        `${fieldName(region.options.fields.PS)} says ${width} bits, but "${device.wiring.name}" has ${device.width}`,
      );
    }
  }

  private fillDevicePage(address: number, region: Region, { storage, size }: Device): void {
    if (!storage || size % PAGE_SIZE !== 0) return;
    const { chipSelects } = this;
    const clocks = this.clocks(region, "load");
    if (clocks > Math.min(Page.Clocks, this.timeout)) return;
    const bits = clocks | (region.narrow ? Page.Narrow : 0) | (this.uncached(region) ? Page.Uncached : 0);
    this.fillPage(address, storage.offset + (address % size), (kind, user) => {
      const plain = !chipSelects.refusal(region, kind, user) && !chipSelects.whySilent(region, kind);
      return plain && this.clocks(region, kind) === clocks && (kind !== "store" || storage.writable) ? bits : 0;
    });
  }

  /** `timing` gives the timing bits of the entry, or 0 for an access that must come through the bus. */
  private fillPage(address: number, offset: number, timing: (kind: AccessKind, user: boolean) => number): void {
    if (this.pages.has(address)) return;
    let entry = offset & Page.Offset;
    for (const kind of KINDS) {
      for (const user of [false, true]) {
        const bits = timing(kind, user);
        if (bits !== 0) entry |= bits | permission(kind, user);
      }
    }
    this.pages.fill(address, entry);
  }
}
