import { ignoredWrite, type Setting, type Warn } from "./causes";
import { type Field, fieldOf, type Register, resetValue, withField } from "./spec/register";
import { REGISTERS } from "./spec/registers";
import type { State } from "./state";

/** What a module adds to a register beyond the rules in the table. */
interface Behaviour {
  /** For a value that is kept elsewhere or follows from time. It must change nothing. */
  readonly current?: () => number;
  readonly afterRead?: () => void;
  /** `value` is what the access rules made of the write; `lanes` masks the bytes that were written. */
  readonly afterWrite?: (value: number, previous: number, lanes: number) => void;
}

interface Entry {
  readonly slot: number;
  current?: Behaviour["current"];
  readonly behaviours: Behaviour[];
}

/** Holds every register of the table, and applies its access rules. */
export class RegisterFile {
  private readonly values: Int32Array;
  /** Status flags that firmware has read as one, and so may clear. */
  private readonly seen: Int32Array;
  private readonly entries = new Map<Register, Entry>(
    REGISTERS.map((target, slot) => [target, { slot, behaviours: [] }]),
  );

  constructor(
    state: State,
    resetWord: number,
    private readonly warn: Warn,
  ) {
    this.values = state.words(REGISTERS.length);
    this.seen = state.words(REGISTERS.length);
    this.values.set(REGISTERS.map((target) => resetValue(target, resetWord)));
  }

  attach(target: Register, behaviour: Behaviour): void {
    const entry = this.entry(target);
    entry.current ??= behaviour.current;
    entry.behaviours.push(behaviour);
  }

  /** The value, with no side effect. */
  peek(target: Register): number {
    const entry = this.entry(target);
    return entry.current ? entry.current() : this.stored(target);
  }

  field(field: Field): number {
    return fieldOf(field, this.peek(field.register));
  }

  /** The value last stored, for a module that computes the current one from it. */
  stored(target: Register): number {
    return this.values[this.entry(target).slot];
  }

  /** A change made by the hardware: no rule applies and no behaviour runs. */
  set(target: Register, value: number): void {
    this.values[this.entry(target).slot] = value;
  }

  setField(field: Field, value: number): void {
    this.set(field.register, withField(field, this.stored(field.register), value));
  }

  /** The lock that is shut against writes to a register, if one is. */
  lockOn(target: Register): Setting | undefined {
    const field = target.lock?.field();
    return field && this.field(field) ? { field, value: 1 } : undefined;
  }

  /** A read by firmware. */
  read(target: Register, lanes = -1): number {
    const value = this.peek(target);
    const { slot, behaviours } = this.entry(target);
    this.seen[slot] |= value & lanes & target.masks["clear-by-zero"];
    for (const behaviour of behaviours) behaviour.afterRead?.();
    return value;
  }

  /** A write by firmware. */
  write(target: Register, value: number, lanes = -1): void {
    const refusal = target.access === "read-only" ? "it is read-only" : this.lockOn(target);
    if (refusal) {
      this.warn(ignoredWrite(target.name, refusal));
      return;
    }
    const { masks } = target;
    const cleared = ~value & lanes & this.seen[this.entry(target).slot];
    const changed = (masks["read-write"] | masks["write-only"] | (masks["set-once"] & value) | cleared) & lanes;
    this.change(target, value, changed, lanes);
  }

  /** A write by a debugger. As during freeze, locks do not hold; and a flag clears without a read first. */
  edit(target: Register, value: number, lanes = -1): void {
    const { masks } = target;
    const writable = masks["read-write"] | masks["write-only"] | masks["set-once"] | (masks["clear-by-zero"] & ~value);
    this.change(target, value, writable & lanes, lanes);
  }

  private change(target: Register, value: number, changed: number, lanes: number): void {
    const { slot, behaviours } = this.entry(target);
    const previous = this.peek(target);
    const next = (previous & ~changed) | (value & changed);
    this.values[slot] = next & ~target.masks["write-only"];
    this.seen[slot] &= next;
    for (const behaviour of behaviours) behaviour.afterWrite?.(next, previous, lanes);
  }

  private entry(target: Register): Entry {
    const entry = this.entries.get(target);
    if (!entry) throw new Error(`${target.name} is not in the register table`);
    return entry;
  }
}
