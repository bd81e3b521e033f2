// Gets a chip ready for a routine: does the work of start-up code, and makes the user's settings.
import type { Machine } from "../../../emulator/machine";
import { hex } from "../../../emulator/util/format";
import { InputError, withErrorContext } from "../../common/errors";
import type { Program } from "../../program/program";
import { arrayOf, UNSIGNED } from "../../program/types";
import type { FunctionCaller } from "../call/typed-call";
import { isRegisterName } from "../expression/bare-registers";
import { evaluate } from "../expression/evaluate";
import { convertImplicitly } from "../expression/operators";
import { fitLiteral, isStringLiteral } from "../expression/strings";
import { memoryStorage } from "../values/storage";
import { readScalar, scalarValue, storeValue, type Value } from "../values/value";
import type { AccessTracker } from "./access-tracker";

/** The call needs memory at an address where the board has none. */
export class MissingMemoryError extends InputError {
  constructor(readonly address: number) {
    super(`the board has no memory at ${hex(address)}`);
  }
}

/** Copies .data to where it runs and clears .bss. A further image, such as a RAM dump, takes precedence over both. */
export function initialiseMemory({ space }: Machine, images: readonly Program[], tracker: AccessTracker): void {
  const sections = images.flatMap(({ elf }) => elf?.allocatedSections() ?? []);
  for (const { name, address, size, loadAddress, bytes } of sections) {
    // Start-up code leaves alone a stack, a heap and .noinit; and only the program knows which overlay to load.
    const isOverlay = sections.some((other) => other.address === address && other.name !== name && other.bytes);
    if (bytes ? loadAddress === address || isOverlay : !/bss/i.test(name)) continue;
    if (space.writableLength(address, size) < size)
      throw new InputError(`the board has no memory for ${name} at ${hex(address)}. Its map is: ${space.describe()}`);
    space.poke(address, bytes ?? new Uint8Array(size));
    tracker.markSet(address, size);
  }
  for (const [index, { segments }] of images.entries())
    for (const { address, bytes } of segments) {
      if (index > 0) space.poke(address, bytes);
      tracker.markSet(address, bytes.length);
    }
}

/** A register that the user has set. */
export interface RegisterSetting {
  readonly name: string;
  /** Sets it again, after the call has been set up. */
  repeat(): void;
}

/** A number, or a symbol without debug information, stands for the memory there: a word, unless its size is known. */
function memoryNamedBy(machine: Machine, place: Value, value: Value): Value {
  const { value: address } = readScalar(place);
  if (typeof address !== "bigint" || address !== BigInt.asUintN(32, address))
    throw new InputError("expected a register, a variable or a 32-bit address");
  const storage = memoryStorage(machine.space, Number(address));
  const { size = 4 } = place.untypedSymbol ?? {};
  if (isStringLiteral(value) && value.type.kind === "array")
    return { type: arrayOf(value.type.element, place.untypedSymbol?.size ?? value.type.size), storage };
  if (![1, 2, 4, 8].includes(size)) throw new InputError(`it has ${size} bytes and no type; write *(TYPE *)NAME`);
  return { type: { ...UNSIGNED, size }, storage };
}

/** Makes one setting, written `NAME=VALUE`. Returns it if it is of a register. */
export function applySetting(
  text: string,
  { target, sandbox }: FunctionCaller,
  tracker: AccessTracker,
): RegisterSetting | undefined {
  const { machine } = target;
  const { name, place, value } = withErrorContext(`set ${text}`, () => {
    const match = /^([^=]+)=(.+)$/s.exec(text);
    if (!match) throw new InputError("expected NAME=VALUE");
    // Assembly often defines `r5` as the constant 5, which must not be taken for an address.
    const symbol = target.symbols.findByName(match[1].trim());
    const isRegister = symbol && symbol.end === symbol.address && isRegisterName(target, symbol.name);
    const [left, right] = [
      evaluate({ target }, isRegister ? `$${symbol.name}` : match[1]),
      evaluate({ target }, match[2]),
    ];
    const isAddress = !isRegister && !left.storage.write && left.type.kind === "integer" && !match[1].includes("$");
    return { name: match[1].trim(), place: isAddress ? memoryNamedBy(machine, left, right) : left, value: right };
  });
  const { address, size } = place.container ?? { address: place.storage.address, size: place.type.size };
  const writable = address === undefined ? size : machine.space.writableLength(address, size);
  if (address !== undefined && writable < size) throw new MissingMemoryError(address + writable);

  return withErrorContext(`set ${text}`, () => {
    const register = name.replace(/^\$/, "").toLowerCase().replace(/^sp$/, "r1");
    if (address === undefined && (register === "pc" || register === "lr"))
      throw new InputError(`the call itself sets ${register}`);
    // As in an argument, a string that goes into a register or a pointer is passed by address.
    const source =
      isStringLiteral(value) && place.type.kind !== "array"
        ? scalarValue(BigInt(sandbox.push(value.storage.read(0, value.type.size))), UNSIGNED)
        : fitLiteral(value, place.type);
    storeValue(place, convertImplicitly(target, source, place.type), name);
    if (address !== undefined) {
      tracker.markSet(address, size);
      return undefined;
    }
    const bytes = Uint8Array.from(place.storage.read(0, size));
    return { name: register, repeat: () => place.storage.write?.(0, bytes) };
  });
}
