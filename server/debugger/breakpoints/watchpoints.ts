import type { Register } from "../../../emulator/spec/register";
import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import { evaluate } from "../../inspect/expression/evaluate";
import type { EvaluationContext } from "../../inspect/expression/lookup";
import { tryReadWord } from "../../inspect/stack/abi";
import type { PhysicalFrame } from "../../inspect/stack/physical-frame";
import { memoryStorage } from "../../inspect/values/storage";
import { addressOf, type Value } from "../../inspect/values/value";
import type { Target } from "../../launch/target";
import { VOID } from "../../program/types";

interface MemoryWatchpoint {
  readonly address: number;
  readonly size: number;
  /** For a local variable, the `activationId` of its call. The watchpoint fires only while that is on the stack. */
  readonly owner?: string;
}

/** What a data breakpoint watches: a register of the chip, or a range of memory. */
export type Watchpoint = { readonly register: Register } | MemoryWatchpoint;

/** Identifies one call of a function, by its canonical frame address (CFA) and the function's DWARF entry. */
export const activationId = ({ cfa, function: entry }: PhysicalFrame): string => `${cfa}.${entry?.offset}`;

const MAX_WATCHED_BYTES = 2 ** 26;
/** Instructions use these registers directly, not through the register file, which is what reports accesses. */
const UNWATCHABLE_REGISTERS = /^(CR|XER|LR|CTR|MSR|FPSCR)$/;

/**
 * True for a computed number that is shown in hex, and is neither a variable nor a register. Asked to watch such a
 * value, callers watch the memory at that address.
 */
export const isBareAddress = ({ storage, register, hexDigits }: Value): boolean =>
  !storage.write && !register && hexDigits !== undefined;

/** Returns the watchpoint that covers `value`, or throws an `InputError` that says why there can be none. */
export function createWatchpoint(value: Value, { frame }: EvaluationContext, size = value.type.size): Watchpoint {
  const { register, container, storage } = value;
  if (value.isOfDevice)
    throw new InputError("What a device declares cannot be watched by name. For a register, watch its address.");
  if (register && !UNWATCHABLE_REGISTERS.test(register.name)) return { register };
  if (!container && storage.address === undefined && storage.write)
    throw new InputError("This is in a CPU register, and only memory and peripheral registers can be watched.");
  // A bit field is watched through the bytes that contain it.
  const range = container ?? { address: addressOf(value), size };
  if (!(range.size >= 1 && range.size <= MAX_WATCHED_BYTES))
    throw new InputError("A data breakpoint covers from 1 byte to 64 MB.");
  if (!frame) return range;
  const { physicalFrame } = frame;
  const sp = tryReadWord(physicalFrame.registers[1]) ?? Infinity;
  const isInFrame = range.address >= sp && range.address < (physicalFrame.cfa ?? 0);
  return isInFrame ? { ...range, owner: activationId(physicalFrame) } : range;
}

/** The text that stands for a watchpoint, as in DAP's `dataId`: `$REGISTER`, `ADDRESS/SIZE` or `ADDRESS/SIZE/OWNER`. */
export function formatWatchpointId(watchpoint: Watchpoint): string {
  if ("register" in watchpoint) return `$${watchpoint.register.name}`;
  const range = `${hex(watchpoint.address)}/${watchpoint.size}`;
  return watchpoint.owner === undefined ? range : `${range}/${watchpoint.owner}`;
}

/** `id` is the result of `formatWatchpointId`, or an expression, which stays valid when a rebuild moves a variable. */
export function resolveWatchpoint(target: Target, id: string): Watchpoint {
  const match = /^(0x[\da-f]+)\/(\d+)(?:\/(.+))?$/i.exec(id);
  if (!match) return createWatchpoint(evaluate({ target }, id), { target });
  const [, address, size, owner] = match;
  const storage = memoryStorage(target.machine.space, Number(address) >>> 0);
  return { ...createWatchpoint({ type: VOID, storage }, { target }, Number(size)), owner };
}
