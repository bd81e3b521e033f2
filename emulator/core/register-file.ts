import { type Field, fieldName, fieldOf, type Register, resetValue, withField } from "../spec/register";
import { REGISTERS } from "../spec/registers";
import { ignoredWrite, type Setting, type Warn } from "./causes";
import { type Line, Signal } from "./signal";
import { layoutOf, type State } from "./state";

/** The behaviour that a module adds to a register, beyond the access rules in the register table. */
interface RegisterHooks {
  /** Computes the value of a register that is stored elsewhere or depends on time. It must have no side effects. */
  readonly liveValue?: () => number;
  /** For a register that reads differently from the value that it latches, as a port reads its pins. */
  readonly readsAs?: (latched: number) => number;
  /** Returns why firmware cannot write the register at the moment, or undefined if it can. */
  readonly whyUnwritable?: () => string | undefined;
  readonly afterRead?: () => void;
  /** `value` is the register's new value once the access rules are applied. `lanes` masks the bytes written. */
  readonly afterWrite?: (value: number, previous: number, lanes: number) => void;
}

/** The hooks that have been attached to one register. */
interface Entry {
  readonly slot: number;
  /** The fields that have a lock bit of their own (`lockedBy`). */
  readonly lockableFields: readonly Field[];
  liveValue: RegisterHooks["liveValue"];
  readsAs: RegisterHooks["readsAs"];
  whyUnwritable: RegisterHooks["whyUnwritable"];
  readonly afterReads: NonNullable<RegisterHooks["afterRead"]>[];
  readonly afterWrites: NonNullable<RegisterHooks["afterWrite"]>[];
}

/**
 * Stores the value of every register in spec/registers/, and applies the access rules declared there. There are three
 * ways in: `read` and `write` for firmware, `peek` and `edit` for debuggers, and `stored` and `set` for the chip's own
 * modules. A `lanes` parameter is a mask of the bits that a byte or half-word access reaches.
 */
export class RegisterFile {
  /** Firmware is about to read or write a register. */
  readonly accesses = new Signal<{ readonly register: Register; readonly isWrite: boolean }>();
  /** Firmware is writing a register, and the write has not been refused. */
  readonly writes = new Signal<{ readonly register: Register; readonly value: number }>();
  private readonly values: Int32Array;
  /** For each register, the `clear-by-zero` flags that firmware has read as one and can therefore clear. */
  private readonly flagsSeen: Int32Array;
  /** For each register, the address of the instruction that last wrote it, plus one. Zero means never written. */
  private readonly writers: Int32Array;
  private readonly entries = REGISTERS.map(({ slot, fields }): Entry => {
    const lockableFields = Object.values(fields).filter((field) => field.lockedBy);
    return {
      slot,
      lockableFields,
      liveValue: undefined,
      readsAs: undefined,
      whyUnwritable: undefined,
      afterReads: [],
      afterWrites: [],
    };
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
    this.flagsSeen = state.words("registers.flagsSeen", layout);
    this.values.set(REGISTERS.map((target) => target.reset));
  }

  /** Adds hooks to a register. Any number of `afterRead` and `afterWrite` hooks run; of the others, the first wins. */
  attach(target: Register, hooks: RegisterHooks): void {
    const entry = this.entries[target.slot];
    entry.liveValue ??= hooks.liveValue;
    entry.readsAs ??= hooks.readsAs;
    entry.whyUnwritable ??= hooks.whyUnwritable;
    if (hooks.afterRead) entry.afterReads.push(hooks.afterRead);
    if (hooks.afterWrite) entry.afterWrites.push(hooks.afterWrite);
  }

  /** Stores the reset values, without running any hooks. A clock reset also reaches the `onClockReset` registers. */
  reset(resetWord: number, isClockReset: boolean): void {
    this.flagsSeen.fill(0);
    REGISTERS.forEach((target, slot) => {
      const kept = target.onClockReset && !isClockReset ? -1 : (target.kept ?? 0);
      this.values[slot] = (this.values[slot] & kept) | (resetValue(target, resetWord) & ~kept);
    });
  }

  /** The value that firmware would read, with no side effects. */
  peek(target: Register): number {
    const entry = this.entries[target.slot];
    const latched = this.latchedValue(entry);
    return entry.readsAs === undefined ? latched : entry.readsAs(latched);
  }

  /** Like `peek`, for one field. */
  field(field: Field): number {
    return fieldOf(field, this.peek(field.register));
  }

  /**
   * The value last stored, bypassing the hooks. It is for a module that computes the live value from the stored one,
   * and is also the fast way to read a register that has no such hook.
   */
  stored(target: Register): number {
    return this.values[target.slot];
  }

  /** The address of the instruction that last wrote the register, or undefined if firmware never has. */
  lastWriter(target: Register): number | undefined {
    const addressPlusOne = this.writers[target.slot];
    return addressPlusOne === 0 ? undefined : (addressPlusOne - 1) >>> 0;
  }

  /** True while a listener needs every firmware access, so that the JIT must not access registers directly. */
  get isObserved(): boolean {
    return this.accesses.hasListeners || this.writes.hasListeners;
  }

  /** For the JIT: the byte offsets in the state of a register's stored value and of its entry in `writers`. */
  offsetsOf(target: Register): { value: number; writer: number } {
    const offset = 4 * target.slot;
    return { value: this.values.byteOffset + offset, writer: this.writers.byteOffset + offset };
  }

  /** A change made by the hardware. No access rule applies, and no hook runs. */
  set(target: Register, value: number): void {
    this.values[target.slot] = value;
  }

  setField(field: Field, value: number): void {
    this.set(field.register, withField(field, this.stored(field.register), value));
  }

  /**
   * The lock bit that blocks writes to a register, if one does. 5.3.5.4: during freeze, a register that holds its own
   * lock bit can be written, so that the lock can be cleared.
   */
  blockingLock(target: Register): Setting | undefined {
    const field = this.engagedLock(target);
    return field && !(this.freeze.asserted && field.register === target) ? { field, value: 1 } : undefined;
  }

  /** A read by firmware. */
  read(target: Register, lanes = -1): number {
    if (this.accesses.hasListeners) this.accesses.emit({ register: target, isWrite: false });
    const value = this.peek(target);
    const { slot, afterReads } = this.entries[target.slot];
    this.flagsSeen[slot] |= value & lanes & target.masks["clear-by-zero"];
    for (const afterRead of afterReads) afterRead();
    return value;
  }

  /** A write by firmware. */
  write(target: Register, value: number, lanes = -1): void {
    if (this.accesses.hasListeners) this.accesses.emit({ register: target, isWrite: true });
    const entry = this.entries[target.slot];
    const refusal =
      target.access === "read-only" ? "it is read-only" : (entry.whyUnwritable?.() ?? this.blockingLock(target));
    if (refusal) {
      this.warn(ignoredWrite(target.name, refusal));
      return;
    }
    this.writers[entry.slot] = this.pc() + 1;
    const { masks } = target;
    // Work out which bits the write can change. Outside freeze, a lock bit can be set but not cleared. A flag is
    // cleared by a zero, if firmware has read it as one. A locked register gets this far only during freeze, and then
    // its ordinary bits stay as they are.
    const lockBits = this.freeze.asserted ? masks["set-once"] | masks["freeze-only"] : masks["set-once"] & value;
    const ordinaryBits = masks["read-write"] | masks["write-only"] | (~value & this.flagsSeen[entry.slot]);
    let writable = (lockBits | (this.engagedLock(target) ? 0 : ordinaryBits)) & lanes;
    for (const field of entry.lockableFields) {
      const lock = field.lockedBy?.();
      if (!lock || !this.field(lock)) writable |= field.mask & lanes;
      else {
        writable &= ~field.mask;
        if ((value ^ this.latchedValue(entry)) & field.mask & lanes)
          this.warn(ignoredWrite(fieldName(field), { field: lock, value: 1 }));
      }
    }
    if (this.writes.hasListeners)
      this.writes.emit({ register: target, value: (this.latchedValue(entry) & ~lanes) | (value & lanes) });
    this.commit(target, value, writable, lanes);
  }

  /** A write by a debugger. It ignores locks, and clears a `clear-by-zero` flag without a read first. */
  edit(target: Register, value: number, lanes = -1): void {
    const { masks } = target;
    const lockBits = masks["set-once"] | masks["freeze-only"];
    const writable = masks["read-write"] | masks["write-only"] | lockBits | (masks["clear-by-zero"] & ~value);
    this.commit(target, value, writable & lanes, lanes);
  }

  /** The register's lock bit, if it has one and the bit is set. */
  private engagedLock(target: Register): Field | undefined {
    const field = target.lock?.field();
    return field !== undefined && this.field(field) ? field : undefined;
  }

  private latchedValue({ liveValue, slot }: Entry): number {
    return liveValue === undefined ? this.values[slot] : liveValue();
  }

  /** Stores the bits of `value` that are in the mask `writable`, and runs the `afterWrite` hooks. */
  private commit(target: Register, value: number, writable: number, lanes: number): void {
    const entry = this.entries[target.slot];
    const previous = this.latchedValue(entry);
    const next = (previous & ~writable) | (value & writable);
    this.values[entry.slot] = next & ~target.masks["write-only"];
    this.flagsSeen[entry.slot] &= next;
    for (const afterWrite of entry.afterWrites) afterWrite(next, previous, lanes);
  }
}
