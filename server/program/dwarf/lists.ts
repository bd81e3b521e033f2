import { InputError } from "../../common/errors";
import type { Reader } from "../byte-reader";
import { At, Form } from "./constants";
import type { Attribute, Entry } from "./die";
import { ADDRESS_INDEXES } from "./forms";
import type { CompilationUnit } from "./unit";

export interface Range {
  readonly address: number;
  readonly end: number;
}

type Item = Range & { readonly expression?: Uint8Array };

const SELECTS_BASE = 0xffff_ffff;
const DEFAULT_LOCATION = 5;
const VIEW_PAIR = 9;

function* oldList(reader: Reader, base: number, located: boolean): Generator<Item> {
  for (let from = reader.u32(), to = reader.u32(); from !== 0 || to !== 0; from = reader.u32(), to = reader.u32()) {
    if (from === SELECTS_BASE) base = to;
    else yield { address: base + from, end: base + to, expression: located ? reader.take(reader.u16()) : undefined };
  }
}

function* newList(reader: Reader, base: number, located: boolean, unit: CompilationUnit): Generator<Item> {
  const indexed = (): number => unit.indexedAddress(reader.uleb());
  for (let code = reader.u8(); code !== 0; code = reader.u8()) {
    // Range lists have no default entry, so their later codes are one lower.
    const kind = !located && code >= DEFAULT_LOCATION ? code + 1 : code;
    if (kind === 1 || kind === 6) base = kind === 1 ? indexed() : reader.u32();
    else if (kind === VIEW_PAIR) reader.skipNumbers(2);
    else if (kind > VIEW_PAIR) throw new InputError(`a list has an entry of the unknown kind ${code}`);
    else {
      let [address, end] = [0, Infinity];
      if (kind === 4) [address, end] = [base + reader.uleb(), base + reader.uleb()];
      else if (kind !== DEFAULT_LOCATION) {
        address = kind < 4 ? indexed() : reader.u32();
        end = kind === 2 ? indexed() : kind === 7 ? reader.u32() : address + reader.uleb();
      }
      yield { address, end, expression: located ? reader.take(reader.uleb()) : undefined };
    }
  }
}

function listOf({ form, value, unit }: Attribute, located: boolean): Item[] {
  const base = unit.root.location(At.LowPc) ?? 0;
  const read = (): Item[] => {
    if (unit.version < 5)
      return [...oldList(unit.file.reader(located ? "loc" : "ranges", Number(value)), base, located)];
    const [section, table] = located
      ? (["loclists", At.LoclistsBase] as const)
      : (["rnglists", At.RnglistsBase] as const);
    const isIndex = form === Form.Loclistx || form === Form.Rnglistx;
    const offset = isIndex
      ? (unit.root.number(table) ?? 0) + unit.indexed(section, table, Number(value))
      : Number(value);
    return [...newList(unit.file.reader(section, offset), base, located, unit)];
  };
  return unit.guard(read) ?? [];
}

const knownRanges = new WeakMap<Entry, readonly Range[]>();

function readRanges(entry: Entry): Range[] {
  const [list, high, address] = [entry.own(At.Ranges), entry.own(At.HighPc), entry.location(At.LowPc)];
  if (list) return listOf(list, false);
  if (!high || address === undefined) return [];
  const isAddress = high.form === Form.Addr || ADDRESS_INDEXES.has(high.form);
  return [{ address, end: isAddress ? (entry.location(At.HighPc) ?? 0) : address + Number(high.value) }];
}

/** The code that an entry covers, in the order that it lists it. */
export function rangesOf(entry: Entry): readonly Range[] {
  const ranges = knownRanges.get(entry) ?? readRanges(entry).filter(({ address, end }) => end > address);
  knownRanges.set(entry, ranges);
  return ranges;
}

export const holds = (entry: Entry, pc: number): boolean =>
  rangesOf(entry).some(({ address, end }) => pc >= address && pc < end);

/** The location expression that applies at an address. At a function's entry, GCC means an empty range too. */
export function expressionAt(attribute: Attribute, pc: number, isEntry = false): Uint8Array | undefined {
  if (attribute.value instanceof Uint8Array) return attribute.value;
  const applies = ({ address, end }: Range): boolean => (pc >= address && pc < end) || (isEntry && address === pc);
  return listOf(attribute, true)
    .sort((a, b) => Number(a.end === Infinity) - Number(b.end === Infinity))
    .find(applies)?.expression;
}
