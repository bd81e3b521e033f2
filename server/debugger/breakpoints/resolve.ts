import { basename } from "node:path";
import type { Register } from "../../../emulator/spec/register";
import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import { evaluate } from "../../inspect/expression/evaluate";
import type { Scope } from "../../inspect/expression/lookup";
import { knownWord } from "../../inspect/stack/abi";
import type { Activation } from "../../inspect/stack/physical-frame";
import { inMemory } from "../../inspect/values/storage";
import { addressOf, operandOf, type Value } from "../../inspect/values/value";
import { fileIdentity } from "../../launch/source-paths";
import type { Target } from "../../launch/target";
import type { Stopover } from "../../program/debug-info";
import { VOID } from "../../program/types";

// Each of these finds where a breakpoint goes, or throws the reason why it cannot.

export function placeLine({ info }: Target, path: string, line: number): Stopover[] {
  const { files } = info.lines;
  const name = basename(path).toLowerCase();
  const namesakes = [...files].filter((file) => basename(file).toLowerCase() === name);
  const matches = namesakes.filter((candidate) => fileIdentity(candidate) === fileIdentity(path));
  if (files.size === 0) throw new InputError("The program has no line information. Build it with -g.");
  if (namesakes.length === 0) throw new InputError("The program has no code from this file.");
  if (matches.length === 0)
    throw new InputError(
      `The program was built from ${namesakes[0]}. If that is this file, add sourceMap to launch.json.`,
    );
  const stopovers = matches.flatMap((file) => info.stopoversForLine(file, line));
  if (stopovers.length === 0) throw new InputError("There is no code at or after this line.");
  return stopovers;
}

export function placeAddress(address: number | undefined): Stopover[] {
  if (address === undefined || address % 4 !== 0)
    throw new InputError("An instruction's address is a 32-bit multiple of 4.");
  return [{ address }];
}

/** A function, a label, or an expression for an address. */
export function placeFunction(target: Target, text: string): Stopover[] {
  const name = text.trim().replace(/(?<=\w)\s*\(.*\)( const)?$/, "");
  const stopovers = target.info.stopoversForFunction(name);
  if (stopovers.length > 0) return stopovers;
  const address = target.symbols.named(name)?.address ?? addressIn(evaluate({ target }, name.replace(/^\*/, "")));
  return placeAddress(address).map((stopover) => ({ ...stopover, source: target.info.lines.at(address) }));
}

const addressIn = (datum: Value): number => Number(operandOf(datum).value) >>> 0;

/** What a data breakpoint watches. One on a local variable counts only while the call that `owner` names lasts. */
export type Watch =
  { readonly register: Register } | { readonly address: number; readonly size: number; readonly owner?: string };

export const ownerName = ({ cfa, function: entry }: Activation): string => `${cfa}.${entry?.address}`;

const LARGEST_WATCH = 2 ** 26;
const UNWATCHABLE = /^(CR|XER|LR|CTR|MSR|FPSCR)$/;

/** Where something is to be watched, such a number is an address. */
export const isPlainNumber = ({ storage, register, digits }: Value): boolean =>
  !storage.write && !register && digits !== undefined;

export function watchOn(datum: Value, { frame }: Scope, size = datum.type.size): Watch {
  const { register, container, storage } = datum;
  if (register && !UNWATCHABLE.test(register.name)) return { register };
  if (!container && storage.address === undefined && storage.write)
    throw new InputError("This is in a CPU register, and only memory and peripheral registers can be watched.");
  const range = container ?? { address: addressOf(datum), size };
  if (!(range.size >= 1 && range.size <= LARGEST_WATCH))
    throw new InputError("A data breakpoint covers from 1 byte to 64 MB.");
  if (!frame) return range;
  const { activation } = frame;
  const isLocal =
    range.address >= (knownWord(activation.registers[1]) ?? Infinity) && range.address < (activation.cfa ?? 0);
  return isLocal ? { ...range, owner: ownerName(activation) } : range;
}

/** Its name in the protocol: `$SCCR`, or an address, a size and perhaps an owner. */
export function watchId(watch: Watch): string {
  if ("register" in watch) return `$${watch.register.name}`;
  return [hex(watch.address), watch.size, watch.owner ?? []].flat().join("/");
}

/** Takes an id, or an expression, which a new build can place anew. */
export function placeWatch(target: Target, id: string): Watch {
  const [, address, size, owner] = (/^(0x[\da-f]+)\/(\d+)(?:\/(.+))?$/i.exec(id) ?? []) as (string | undefined)[];
  if (address === undefined) return watchOn(evaluate({ target }, id), { target });
  const storage = inMemory(target.machine.space, Number(address) >>> 0);
  return { ...watchOn({ type: VOID, storage }, { target }, Number(size)), owner };
}
