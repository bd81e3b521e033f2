import { type Field, fieldName, fieldOf, type Register, resetValue, withField } from "../spec/register";
import { REGISTERS } from "../spec/registers";
import { ignoredWrite, type Setting, type Warn } from "./causes";
import { type Line, Signal } from "./signal";
import { layoutOf, type State } from "./state";

/** What a module adds to a register beyond the rules in the table. */
interface Behaviour {
  /** For a value that is kept elsewhere or follows from time. It must change nothing. */
  readonly current?: () => number;
  /** For a register that reads as something other than it holds, as a port reads its pins. */
  readonly shown?: (held: number) => number;
  /** Why firmware cannot write it now. */
  readonly refusal?: () => string | undefined;
  readonly afterRead?: () => void;
  /** `value` is what the access rules made of the write; `lanes` masks the bytes that were written. */
  readonly afterWrite?: (value: number, previous: number, lanes: number) => void;
}

interface Entry {
  readonly slot: number;
  /** The fields that have a lock of their own. */
  readonly guarded: readonly Field[];
  current: Behaviour["current"];
  shown: Behaviour["shown"];
  refusal: Behaviour["refusal"];
  readonly afterReads: NonNullable<Behaviour["afterRead"]>[];
  readonly afterWrites: NonNullable<Behaviour["afterWrite"]>[];
}

/** Holds every register of the table, and applies its access rules. */
export class RegisterFile {
  /** Firmware is about to read or write a register. */
  readonly accesses = new Signal<{ readonly register: Register; readonly isWrite: boolean }>();
  /** Firmware writes one, and no lock refuses that. */
  readonly writes = new Signal<{ readonly register: Register; readonly value: number }>();
  private readonly values: Int32Array;
  /** Status flags that firmware has read as one, and so may clear. */
  private readonly seen: Int32Array;
  /** The address of the instruction that last wrote each, plus one. */
  private readonly writers: Int32Array;
  private readonly entries = REGISTERS.map(({ slot, fields }): Entry => {
    const guarded = Object.values(fields).filter((field) => field.lockedBy);
    return { slot, guarded, current: undefined, shown: undefined, refusal: undefined, afterReads: [], afterWrites: [] };
  });

  constructor(
    state: State,
    private readonly freeze: Line,
    private readonly warn: Warn,
    private readonly pc: () => number,
  ) {
    const layout = layoutOf(REGISTERS.map(({ name }) => name));
    this.writers = state.words("registers.writer", layout);
    this.values = state.words("registers.value", layout);
    this.seen = state.words("registers.flagsSeen", layout);
    this.values.set(REGISTERS.map((target) => target.reset));
  }

  attach(target: Register, behaviour: Behaviour): void {
    const entry = this.entries[target.slot];
    entry.current ??= behaviour.current;
    entry.shown ??= behaviour.shown;
    entry.refusal ??= behaviour.refusal;
    if (behaviour.afterRead) entry.afterReads.push(behaviour.afterRead);
    if (behaviour.afterWrite) entry.afterWrites.push(behaviour.afterWrite);
  }

  /** Stores the reset values. No behaviour runs. */
  reset(resetWord: number, withClocks: boolean): void {
    this.seen.fill(0);
    REGISTERS.forEach((target, slot) => {
      const kept = target.onClockReset && !withClocks ? -1 : (target.kept ?? 0);
      this.values[slot] = (this.values[slot] & kept) | (resetValue(target, resetWord) & ~kept);
    });
  }

  /** The value, with no side effect. */
  peek(target: Register): number {
    const entry = this.entries[target.slot];
    const held = this.held(entry);
    return entry.shown === undefined ? held : entry.shown(held);
  }

  field(field: Field): number {
    return fieldOf(field, this.peek(field.register));
  }

  /** The value last stored: for a module that computes the current one from it, and the quick way to one that none does. */
  stored(target: Register): number {
    return this.values[target.slot];
  }

  /** The instruction that last wrote it, if firmware has. */
  writer(target: Register): number | undefined {
    const mark = this.writers[target.slot];
    return mark === 0 ? undefined : (mark - 1) >>> 0;
  }

  /** Someone has to hear of every access by firmware. */
  get isObserved(): boolean {
    return this.accesses.hasListeners || this.writes.hasListeners;
  }

  /** For compiled code: where its stored value and its writer's mark lie in the state. */
  placesOf(target: Register): { value: number; writer: number } {
    const offset = 4 * target.slot;
    return { value: this.values.byteOffset + offset, writer: this.writers.byteOffset + offset };
  }

  /** A change made by the hardware: no rule applies and no behaviour runs. */
  set(target: Register, value: number): void {
    this.values[target.slot] = value;
  }

  setField(field: Field, value: number): void {
    this.set(field.register, withField(field, this.stored(field.register), value));
  }

  /** The lock that shuts a write out, if one does. 5.3.5.4: during freeze, a write can reach the lock bit itself. */
  lockOn(target: Register): Setting | undefined {
    const field = this.shutLock(target);
    return field && !(this.freeze.on && field.register === target) ? { field, value: 1 } : undefined;
  }

  /** A read by firmware. */
  read(target: Register, lanes = -1): number {
    if (this.accesses.hasListeners) this.accesses.emit({ register: target, isWrite: false });
    const value = this.peek(target);
    const { slot, afterReads } = this.entries[target.slot];
    this.seen[slot] |= value & lanes & target.masks["clear-by-zero"];
    for (const afterRead of afterReads) afterRead();
    return value;
  }

  /** A write by firmware. */
  write(target: Register, value: number, lanes = -1): void {
    if (this.accesses.hasListeners) this.accesses.emit({ register: target, isWrite: true });
    const entry = this.entries[target.slot];
    const refusal = target.access === "read-only" ? "it is read-only" : (entry.refusal?.() ?? this.lockOn(target));
    if (refusal) {
      this.warn(ignoredWrite(target.name, refusal));
      return;
    }
    this.writers[entry.slot] = this.pc() + 1;
    const { masks } = target;
    const locks = this.freeze.on ? masks["set-once"] | masks["freeze-only"] : masks["set-once"] & value;
    const plain = masks["read-write"] | masks["write-only"] | (~value & this.seen[entry.slot]);
    let changed = (locks | (this.shutLock(target) ? 0 : plain)) & lanes;
    for (const field of entry.guarded) {
      const lock = field.lockedBy?.();
      if (!lock || !this.field(lock)) changed |= field.mask & lanes;
      else {
        changed &= ~field.mask;
        if ((value ^ this.held(entry)) & field.mask & lanes)
          this.warn(ignoredWrite(fieldName(field), { field: lock, value: 1 }));
      }
    }
    if (this.writes.hasListeners)
      this.writes.emit({ register: target, value: (this.held(entry) & ~lanes) | (value & lanes) });
    this.change(target, value, changed, lanes);
  }

  /** A write by a debugger. No lock holds, and a flag clears without a read first. */
  edit(target: Register, value: number, lanes = -1): void {
    const { masks } = target;
    const locks = masks["set-once"] | masks["freeze-only"];
    const writable = masks["read-write"] | masks["write-only"] | locks | (masks["clear-by-zero"] & ~value);
    this.change(target, value, writable & lanes, lanes);
  }

  private shutLock(target: Register): Field | undefined {
    const field = target.lock?.field();
    return field !== undefined && this.field(field) ? field : undefined;
  }

  private held({ current, slot }: Entry): number {
    return current === undefined ? this.values[slot] : current();
  }

  private change(target: Register, value: number, changed: number, lanes: number): void {
    const entry = this.entries[target.slot];
    const previous = this.held(entry);
    const next = (previous & ~changed) | (value & changed);
    this.values[entry.slot] = next & ~target.masks["write-only"];
    this.seen[entry.slot] &= next;
    for (const afterWrite of entry.afterWrites) afterWrite(next, previous, lanes);
  }
}
