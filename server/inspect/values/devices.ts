// What devices declare, as values of expressions: `$adc.voltage`, `$adc.STATUS` and `$adc.STATUS.BUSY`. A name that is
// not one word goes in single quotes, as in `$'crank sensor'.speed`.
import { asRegister, type DeviceRegister, spellDeviceName, spellName } from "../../../emulator/board/device-registers";
import type { DeviceValue } from "../../../emulator/board/device-values";
import type { Machine } from "../../../emulator/machine";
import { type Field, fieldOf, hexDigitsFor, type Register, widthOf, withField } from "../../../emulator/spec/register";
import { InputError } from "../../common/errors";
import { didYouMean } from "../../common/suggest";
import { decodeScalar, DOUBLE, encodeScalar, UNSIGNED } from "../../program/types";
import { findNamed, requireSettable } from "./named-values";
import { accessorStorage, wordStorage } from "./storage";
import type { Value } from "./value";

const NAME = /\w+|'(?:[^'\\]|\\.)*'/gs;
const PATH = new RegExp(`^(?:${NAME.source})(?:\\.(?:${NAME.source}))*$`, "s");

const unquote = (name: string): string => (name.startsWith("'") ? name.slice(1, -1).replace(/\\(.)/gs, "$1") : name);

/** The names between a path's dots. Empty if the path is malformed. */
const splitPath = (path: string): string[] => (PATH.test(path) ? (path.match(NAME) ?? []).map(unquote) : []);

const allMembers = (machine: Machine): (DeviceValue | DeviceRegister)[] => [
  ...machine.deviceValues.all,
  ...machine.deviceRegisters,
];

/** The devices that have declared anything. */
const deviceNames = (machine: Machine): string[] => [...new Set(allMembers(machine).map(({ device }) => device))];

function membersOf(machine: Machine, deviceName: string): (DeviceValue | DeviceRegister)[] {
  const device = findNamed(deviceNames(machine), deviceName, (name) => name);
  return allMembers(machine).filter((member) => member.device === device);
}

/** How expressions start that reach a device, such as `$adc`. */
export const devicePrefixes = (machine: Machine): string[] =>
  deviceNames(machine).map((name) => `$${spellDeviceName(name)}`);

/** What may follow `$DEVICE.` or `$DEVICE.REGISTER.`, given the path before that last dot. */
export function namesBelow(machine: Machine, path: string): string[] {
  const names = splitPath(path);
  if (names.length === 0 || names.length > 2) return [];
  const members = membersOf(machine, names[0]);
  if (names.length === 1) return members.map(({ name }) => spellName(name));
  const member = findNamed(members, names[1], ({ name }) => name);
  return member && "offset" in member ? Object.keys(member.fields ?? {}) : [];
}

function namedValue(machine: Machine, { id, cell, direction }: DeviceValue): Value {
  function set(bytes: Uint8Array): void {
    const value = Number(decodeScalar(bytes, DOUBLE));
    requireSettable(machine, id, value);
    machine.deviceValues.set(id, value);
  }
  const storage = accessorStorage(() => encodeScalar(cell[0], DOUBLE), direction === "input" ? set : undefined);
  return { type: DOUBLE, isOfDevice: true, storage };
}

/** Writes a whole register through its device. */
export function writeDeviceRegister(declared: DeviceRegister, value: number): void {
  const refusal = declared.write(value);
  if (!refusal) return;
  const answer = refusal === "retry" ? "a retry (ARETRY)" : "a bus error (TEA)";
  throw new InputError(`the device "${declared.device}" answered the write to ${declared.name} with ${answer}`);
}

/** A field is written with the rest of its register as that reads now. */
function registerValue(declared: DeviceRegister, register: Register, field?: Field): Value {
  return {
    type: UNSIGNED,
    isOfDevice: true,
    register,
    field,
    bitSize: widthOf(register, field),
    hexDigits: hexDigitsFor(register, field),
    storage: wordStorage(
      () => (field ? fieldOf(field, declared.peek()) : declared.peek()),
      (value) => writeDeviceRegister(declared, field ? withField(field, declared.peek(), value) : value),
    ),
  };
}

/** `path` follows the `$`. Returns undefined if it starts with no device's name, and throws if the rest is wrong. */
export function findDeviceValue(machine: Machine, path: string): Value | undefined {
  const [deviceName, memberName, ...rest] = splitPath(path) as (string | undefined)[];
  const members = deviceName === undefined ? [] : membersOf(machine, deviceName);
  if (members.length === 0) return undefined;
  const [{ device }] = members;
  const names = members.map(({ name }) => name);
  if (memberName === undefined) throw new InputError(`$${path} is a device; add a dot and one of ${names.join(", ")}`);
  const member = findNamed(members, memberName, ({ name }) => name);
  if (!member)
    throw new InputError(
      `the device "${device}" has no value or register named ${memberName}${didYouMean(memberName, names)}`,
    );
  if (!("offset" in member)) {
    if (rest.length > 0) throw new InputError(`${member.id} is a number, and has no fields`);
    return namedValue(machine, member);
  }
  const register = asRegister(member);
  if (rest.length === 0) return registerValue(member, register);
  const fieldName = rest.join(".");
  const field = findNamed(Object.values(register.fields), fieldName, ({ name }) => name);
  if (field) return registerValue(member, register, field);
  const hint = didYouMean(fieldName, Object.keys(register.fields));
  throw new InputError(`$${register.name} has no field named ${fieldName}${hint}`);
}
