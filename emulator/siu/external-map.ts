import type { Device } from "../board/device";
import { PAGE_SIZE } from "../core/state";
import type { ChipEnablePin } from "../spec/pin-groups";
import type { ChipSelects, Region, Span } from "./chip-selects";

/** The addresses at which glue logic selects a device. */
export interface GlueSpan extends Span {
  readonly device: Device;
}

/**
 * Finds the device that answers an address on the external bus. A device is selected either by a chip select, or by
 * glue logic that decodes the address lines itself (5.5.15.2).
 *
 * Glue logic sees every external cycle, even one in a chip select's region. If nothing is wired to that chip select,
 * the glue logic's device answers under the region's settings. Otherwise two devices contend for the data bus.
 */
export class ExternalMap {
  readonly glueSpans: readonly GlueSpan[];

  constructor(
    private readonly chipSelects: ChipSelects,
    devices: readonly Device[],
  ) {
    this.glueSpans = devices.flatMap((device) => {
      const { address } = device.wiring;
      return address === undefined ? [] : { start: address, size: device.size, device };
    });
  }

  /** The device that glue logic selects at an address, whatever the chip selects do there. */
  glueDeviceAt(address: number): Device | undefined {
    for (const { start, size, device } of this.glueSpans) if (address >= start && address < start + size) return device;
    return undefined;
  }

  /** The device that answers at an address. Where two contend, it is the chip select's. */
  deviceAt(address: number): Device | undefined {
    return this.chipSelects.decode(address)?.device ?? this.glueDeviceAt(address);
  }

  /** Like `ChipSelects.decode`, but a region with no device of its own gets the one that glue logic selects. */
  regionAt(address: number): Region | undefined {
    const region = this.chipSelects.decode(address);
    const device = region && !region.device ? this.glueDeviceAt(address) : undefined;
    return region && device ? { ...region, device, bursts: false } : region;
  }

  /** The ranges of the enabled chip selects, and then those of glue logic, which have no `pin`. */
  spans(): (Span & { readonly pin?: ChipEnablePin; readonly device?: Device })[] {
    return [...this.chipSelects.spans(), ...this.glueSpans];
  }

  /** Describes the conflict, if a chip select and glue logic each select a device at an address. */
  contentionAt(address: number): string | undefined {
    const glued = this.glueDeviceAt(address);
    const region = glued && this.chipSelects.decode(address);
    if (!glued || !region?.device) return undefined;
    const { name } = region.device.wiring;
    return `${region.pin} selects "${name}" where glue logic selects "${glued.wiring.name}": on a real board both would respond, and here only "${name}" does`;
  }

  /** Whether there is contention anywhere in the page that contains an address. */
  hasContentionInPage(address: number): boolean {
    const page = address - (address % PAGE_SIZE);
    return (
      this.glueSpans.some(({ start, size }) => start < page + PAGE_SIZE && page < start + size) &&
      this.chipSelects.decode(page)?.device !== undefined
    );
  }
}
