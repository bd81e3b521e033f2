// Remembers what memory held earlier, so that the Memory page can mark the bytes that have changed.
import type { Machine } from "../../emulator/machine";
import { BY_ADDRESS } from "../../emulator/spec/registers";
import { captureChunks } from "../history/checkpoints";

/** On a board with more memory than this, copies are made only once the page has been opened, as they slow a step. */
const MAX_UNASKED_BYTES = 2 ** 24;
const MAX_DEVICE_BYTES = 256;
/** While the chip runs, a byte is compared with this many earlier readings, which span about a second. */
const RECENT_READINGS = 3;

/** Bytes by their addresses. */
type Reading = ReadonlyMap<number, number>;

interface Snapshot {
  /** The machine's state, which holds every memory. Chunks that have not changed are shared between snapshots. */
  readonly chunks: ReturnType<typeof captureChunks>;
  /** The chip's and the devices' registers, whose values are computed when they are read. */
  readonly registers: Reading;
}

function readRegisters({ space, debug }: Machine): Reading {
  const ranges = [
    ...[...BY_ADDRESS].map(([start, { width }]) => ({ start, size: width / 8 })),
    ...debug.decoder.externalMap
      .spans()
      .flatMap(({ start, device }) =>
        device && !device.storage ? [{ start, size: Math.min(device.size, MAX_DEVICE_BYTES) }] : [],
      ),
  ];
  const reading = new Map<number, number>();
  for (const { start, size } of ranges) space.peek(start, size).forEach((byte, i) => reading.set(start + i, byte));
  return reading;
}

export class MemoryChanges {
  private atThisStop?: Snapshot;
  private atPreviousStop?: Snapshot;
  private recentReadings: Reading[] = [];
  private isInUse = false;

  constructor(private readonly machine: Machine) {}

  recordStop(): void {
    const { machine, atThisStop } = this;
    if (!this.isInUse && machine.state.bytes.length > MAX_UNASKED_BYTES) return;
    this.atPreviousStop = atThisStop;
    this.atThisStop = { chunks: captureChunks(machine, atThisStop?.chunks ?? []), registers: readRegisters(machine) };
    this.recentReadings = [];
  }

  /** The addresses in `reading` whose bytes differ from the previous stop or, while the chip runs, from lately. */
  find(reading: Reading, isRunning: boolean): number[] {
    this.isInUse = true;
    if (!isRunning && !this.atThisStop) this.recordStop();
    const { recentReadings } = this;
    if (isRunning) this.recentReadings = [reading, ...recentReadings].slice(0, RECENT_READINGS);
    const earlierValues = (address: number): (number | undefined)[] =>
      isRunning ? recentReadings.map((earlier) => earlier.get(address)) : [this.byteAtPreviousStop(address)];
    return [...reading]
      .filter(([address, byte]) => earlierValues(address).some((earlier) => (earlier ?? byte) !== byte))
      .map(([address]) => address);
  }

  /** At the first stop there is no previous one, and only the user's edits count as changes. */
  private byteAtPreviousStop(address: number): number | undefined {
    const snapshot = this.atPreviousStop ?? this.atThisStop;
    const memory = this.machine.space.memoryAt(address);
    if (!snapshot || !memory) return snapshot?.registers.get(address);
    const chunkSize = snapshot.chunks[0].bytes.length;
    return snapshot.chunks[Math.floor(memory.offset / chunkSize)].bytes[memory.offset % chunkSize];
  }
}
