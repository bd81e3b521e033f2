// Semihosting lets firmware exit, read and write through the host, with PowerPC Linux's system call convention: `sc`
// with the call's number in r0 and its arguments in r3 to r5. The result comes back in r3. If the call failed, CR0[SO]
// is set and r3 holds the error number.

import type { AddressSpace } from "./address-space";
import type { Host } from "./core/context";
import { Core } from "./rcpu/core-registers";
import type { Cpu } from "./rcpu/cpu";

// The call and error numbers are Linux's too, so that the same ELF file runs here and under qemu-ppc.
const SYS_EXIT = 1;
const SYS_READ = 3;
const SYS_WRITE = 4;
const EBADF = 9;
const EFAULT = 14;
const CR0_SO = 1 << 28;
/** A longer read or write is cut to this length. Both calls are allowed to transfer fewer bytes than were asked for. */
const MAX_TRANSFER_BYTES = 1 << 22;

/** Serves an `sc` that asks for exit, read or write. Returns false for any other call number. */
export function handleSemihostingCall(
  cpu: Cpu,
  space: AddressSpace,
  host: Host,
  exit: (code: number) => void,
): boolean {
  const call = cpu.gpr[0];
  if (call === SYS_EXIT) exit(cpu.gpr[3] & 0xff);
  else if (call === SYS_READ || call === SYS_WRITE) {
    const result = (call === SYS_READ ? read : write)(cpu, space, host);
    cpu.gpr[3] = Math.abs(result);
    cpu.core[Core.Cr] = result < 0 ? cpu.core[Core.Cr] | CR0_SO : cpu.core[Core.Cr] & ~CR0_SO;
  }
  return call === SYS_EXIT || call === SYS_READ || call === SYS_WRITE;
}

/**
 * The physical address ranges of the buffer that r4 points to. Little-endian mode XORs a byte's address with 7, so
 * there each byte is a range of its own.
 */
function bufferRanges(cpu: Cpu, length: number): { address: number; length: number }[] {
  const address = cpu.gpr[4] >>> 0;
  if (!cpu.mode.littleEndian) return [{ address, length }];
  return Array.from({ length }, (_, i) => ({ address: ((address + i) ^ 7) >>> 0, length: 1 }));
}

/** Reads the buffer at r4, of length r5. Returns undefined if any of it is unmapped. */
function peekBuffer(cpu: Cpu, space: AddressSpace): Uint8Array | undefined {
  const bytes = new Uint8Array(Math.min(cpu.gpr[5] >>> 0, MAX_TRANSFER_BYTES));
  let done = 0;
  for (const { address, length } of bufferRanges(cpu, bytes.length)) {
    const part = space.peek(address, length);
    if (part.length < length) return undefined;
    bytes.set(part, done);
    done += length;
  }
  return bytes;
}

/** Returns the number of bytes written, or a negated error number. */
function write(cpu: Cpu, space: AddressSpace, host: Host): number {
  const descriptor = cpu.gpr[3];
  if (descriptor !== 1 && descriptor !== 2) return -EBADF;
  const bytes = peekBuffer(cpu, space);
  if (!bytes) return -EFAULT;
  host.write(descriptor, bytes);
  return bytes.length;
}

/** Returns the number of bytes read, or a negated error number. The whole buffer must be in RAM. */
function read(cpu: Cpu, space: AddressSpace, host: Host): number {
  if (cpu.gpr[3] !== 0) return -EBADF;
  const length = peekBuffer(cpu, space)?.length;
  if (length === 0) return 0;
  if (length === undefined || !bufferRanges(cpu, length).every((range) => space.memoryAt(range.address)?.volatile))
    return -EFAULT;
  const bytes = host.read(length);
  bufferRanges(cpu, bytes.length).forEach((range, i) => space.poke(range.address, bytes.subarray(i, i + range.length)));
  return bytes.length;
}
