// The requests behind the Register Bits page, and behind the hovers and inline values of assembly sources.
import { z } from "zod";
import { asRegister, type DeviceRegister, registerPath } from "../../emulator/board/device-registers";
import { fieldName, type Register } from "../../emulator/spec/register";
import { findRegister, requireRegister } from "../../emulator/spec/registers";
import { InputError } from "../common/errors";
import type { Debugger } from "../debugger/debugger";
import { writeDeviceRegister } from "../inspect/values/devices";
import type { Target } from "../launch/target";
import { type InlineValue, listInlineValues } from "../views/inline-values";
import { describeOperand, type OperandValue, type SourceOperand } from "../views/operand-values";
import { fieldAt, layoutOfRegister, whyNotToggled } from "../views/register-layout";
import { findFrame } from "./stops";

export interface RegisterRequests {
  /**
   * Changes the run: inverts one bit of a register, and writes no other. Bit 0 is the most significant. Fails, and says
   * why, if the bit does not change. `note` says that firmware could not have made the same write. A device's register,
   * named as in `adc.STATUS`, is written whole, and `note` says if the bit reads as before.
   */
  "mpc509/toggleBit": (args: { name: string; bit: number }) => { note?: string };
  /** The values of operands in a frame, by default the innermost. There are none while the chip runs. */
  "mpc509/operandValues": (args: { operands: SourceOperand[]; frameId?: number }) => { values: OperandValue[] };
  /** The values to show beside the source lines up to the PC, from `firstLine` on. Only the innermost frame has any. */
  "mpc509/inlineValues": (args: { firstLine: number; frameId?: number }) => { values: InlineValue[] };
}

const isChipRegister = (name: string): boolean => !name.includes(".") && findRegister(name) !== undefined;
/** Whether a name has the form `DEVICE.REGISTER`, and is not that of a field of the chip. */
const isDevicePath = (name: string): boolean => name.includes(".") && !findRegister(name);

const frameId = z.int().optional();
const operand = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("register"), name: z.string() }),
  z.object({ kind: z.literal("symbol"), name: z.string(), register: z.string().optional() }),
  z.object({ kind: z.literal("zero") }),
  z.object({
    kind: z.literal("memory"),
    base: z.int().min(0).max(31).optional(),
    offset: z.int32(),
    mnemonic: z.string(),
  }),
]);

export const REGISTER_ARGUMENT_SCHEMAS: Record<keyof RegisterRequests, z.ZodType> = {
  "mpc509/toggleBit": z.object({
    name: z.string().refine((name) => isChipRegister(name) || isDevicePath(name), "no register has this name"),
    bit: z.int().min(0),
  }),
  "mpc509/operandValues": z.object({ operands: z.array(operand), frameId }),
  "mpc509/inlineValues": z.object({ firstLine: z.int(), frameId }),
};

function toggleBit({ machine: { registers } }: Target, register: Register, bit: number): { note?: string } {
  if (bit >= register.width) throw new InputError(`${register.name} has bits 0 to ${register.width - 1}.`);
  const layout = layoutOfRegister(register);
  const before = registers.peek(register);
  const refusal = whyNotToggled(layout, before, bit);
  if (refusal) throw new InputError(refusal);

  const name = fieldAt(layout, bit)?.name ?? register.name;
  const fieldLock = findRegister(`${register.name}.${name}`)?.field?.lockedBy?.();
  const lock = fieldLock && registers.field(fieldLock) ? fieldLock : registers.blockingLock(register)?.field;
  const mask = 1 << (register.width - 1 - bit);
  const latched = registers.stored(register);
  registers.edit(register, ~before, mask);
  if ((registers.peek(register) ^ before) & mask)
    return { note: lock && `Written, although ${fieldName(lock)} locks firmware out.` };

  // A port keeps the write in its output latch, and goes on reading the pin. That hidden change is taken back.
  const isLatchHidden = ((registers.stored(register) ^ before) & mask) !== 0 && /^PORT|^PQEDGDAT$/.test(register.name);
  if (isLatchHidden) registers.edit(register, latched, mask);
  throw new InputError(
    isLatchHidden
      ? `${name} shows the level of an input pin. Drive the pin, or make it an output.`
      : `${name} did not change: the chip derives it from other bits.`,
  );
}

function toggleDeviceBit(all: readonly DeviceRegister[], path: string, bit: number): { note?: string } {
  const declared = all.find((each) => registerPath(each) === path);
  if (!declared) throw new InputError(`No register is named ${path}.`);
  const layout = layoutOfRegister(asRegister(declared));
  if (bit >= layout.width) throw new InputError(`${path} has bits 0 to ${layout.width - 1}.`);
  const field = fieldAt(layout, bit);
  if (!field) throw new InputError(`Bit ${bit} is in none of the fields that the device declares.`);
  const before = declared.peek();
  const mask = 1 << (layout.width - 1 - bit);
  writeDeviceRegister(declared, before ^ mask);
  // The write may have started something even so, and therefore stands.
  return (declared.peek() ^ before) & mask
    ? {}
    : { note: `The device took the write, but ${field.name} reads as before.` };
}

export function registerHandlers(backend: Debugger): RegisterRequests {
  /** The last stop that had inline values, and the instruction count from which no edit has been made. */
  let seen: { target: Target; changeCount: number; instructions: number; uneditedFrom: number } | undefined;

  /** An edit or a jump was made at the previous stop or after it, and the lines that ran before it no longer count. */
  function countUneditedInstructions(): number {
    const { target, changeCount } = backend;
    const { instructions } = target.machine.debug;
    const previous = seen?.target === target ? seen : { changeCount: 0, instructions, uneditedFrom: 0 };
    const uneditedFrom = previous.changeCount === changeCount ? previous.uneditedFrom : previous.instructions;
    seen = { target, changeCount, instructions, uneditedFrom };
    return instructions - uneditedFrom;
  }

  return {
    "mpc509/toggleBit": ({ name, bit }) =>
      backend.edit(() =>
        isChipRegister(name)
          ? toggleBit(backend.target, requireRegister(name).register, bit)
          : toggleDeviceBit(backend.target.machine.deviceRegisters, name, bit),
      ),
    "mpc509/operandValues": (args) => {
      const scope = backend.scope(findFrame(backend, args.frameId));
      return { values: backend.running ? [] : args.operands.flatMap((each) => describeOperand(scope, each)) };
    },
    "mpc509/inlineValues": (args) => {
      const { frame } = backend.scope(findFrame(backend, args.frameId));
      if (frame?.physicalFrame.kind !== "top") return { values: [] };
      const lookBack = { firstLine: args.firstLine, instructions: countUneditedInstructions() };
      return { values: listInlineValues(backend.target, lookBack) };
    },
  };
}
