import type { AddressSpace } from "./address-space";
import type { Host } from "./core/context";
import { Core } from "./rcpu/core-registers";
import type { Cpu } from "./rcpu/cpu";

// The numbers of PowerPC Linux, so that one ELF runs here and under qemu-ppc.
const EXIT = 1;
const READ = 3;
const WRITE = 4;
const BAD_DESCRIPTOR = 9;
const BAD_ADDRESS = 14;
const CR0_SO = 1 << 28;
/** A longer transfer is cut to this, as the calls allow. */
const LONGEST_TRANSFER = 1 << 22;

/** Serves an `sc` that asks for exit, read or write. Says whether it was one. */
export function semihost(cpu: Cpu, space: AddressSpace, host: Host, exit: (code: number) => void): boolean {
  const call = cpu.gpr[0];
  if (call === EXIT) exit(cpu.gpr[3] & 0xff);
  else if (call === READ || call === WRITE) {
    const result = (call === READ ? read : write)(cpu, space, host);
    cpu.gpr[3] = Math.abs(result);
    cpu.core[Core.Cr] = result < 0 ? cpu.core[Core.Cr] | CR0_SO : cpu.core[Core.Cr] & ~CR0_SO;
  }
  return call === EXIT || call === READ || call === WRITE;
}

/** The caller's buffer as runs of physical addresses. In little-endian mode each byte is a run of its own. */
function runsOf(cpu: Cpu, length: number): { address: number; length: number }[] {
  const address = cpu.gpr[4] >>> 0;
  if (!cpu.mode.littleEndian) return [{ address, length }];
  return Array.from({ length }, (_, i) => ({ address: ((address + i) ^ 7) >>> 0, length: 1 }));
}

function peekBuffer(cpu: Cpu, space: AddressSpace): Uint8Array | undefined {
  const bytes = new Uint8Array(Math.min(cpu.gpr[5] >>> 0, LONGEST_TRANSFER));
  let done = 0;
  for (const { address, length } of runsOf(cpu, bytes.length)) {
    const part = space.peek(address, length);
    if (part.length < length) return undefined;
    bytes.set(part, done);
    done += length;
  }
  return bytes;
}

function write(cpu: Cpu, space: AddressSpace, host: Host): number {
  const descriptor = cpu.gpr[3];
  if (descriptor !== 1 && descriptor !== 2) return -BAD_DESCRIPTOR;
  const bytes = peekBuffer(cpu, space);
  if (!bytes) return -BAD_ADDRESS;
  host.write(descriptor, bytes);
  return bytes.length;
}

function read(cpu: Cpu, space: AddressSpace, host: Host): number {
  if (cpu.gpr[3] !== 0) return -BAD_DESCRIPTOR;
  const length = peekBuffer(cpu, space)?.length;
  if (length === 0) return 0;
  if (length === undefined || !runsOf(cpu, length).every((run) => space.memoryAt(run.address)?.volatile))
    return -BAD_ADDRESS;
  const bytes = host.read(length);
  runsOf(cpu, bytes.length).forEach((run, i) => space.poke(run.address, bytes.subarray(i, i + run.length)));
  return bytes.length;
}
