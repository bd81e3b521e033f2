// One QuickJS engine with one script in it: calls into it, their limits, and putting its memory back after each.
// Nothing that is allocated in the engine is ever freed from here, since putting the memory back discards it all.
import { elementsOf, HeapWatch, pinScriptFunctions, Tag } from "./heap-watch";
import { Entry, PRELUDE } from "./prelude";
import { instantiateQuickJs, type QuickJs, STACK_BYTES } from "./quickjs";

/** A step is one turn of a loop in the engine, which is about one bytecode instruction. */
const MAX_STEPS = 20_000_000;
/** Further steps, in which the engine can notice the limit and say where it was. After them it is cut off. */
const GRACE_STEPS = 5_000_000;
const STEPS_PER_HOST_CALL = 200;
/** Low enough that the engine reaches this limit long before Node reaches its own. */
const MAX_STACK_BYTES = 64 * 1024;
/** Released when memory runs out, so that the engine can still build its error. */
const RESERVE_BYTES = 16 * 1024;
const MAX_TEXT_BYTES = 0x1_0000;
/** What the engine calls the script in a stack. */
const MODULE_NAME = "device-script";
const EVAL_AS_MODULE = 1;

const TOO_LONG = "it runs too long without returning; is there an endless loop?";
const TOO_LARGE = "it needs more than the 10 MB of memory that a script has";

/** A value from the script. Of an object, only its address is known. */
export type GuestValue = undefined | null | boolean | number | string | { readonly address: number };

/** The parts of the engine's memory that are in use. The stack grows down from where the heap starts. */
interface MemoryCopy {
  readonly statics: Uint8Array;
  readonly stackPointer: number;
  readonly stackAndHeap: Uint8Array;
}

export class ScriptError extends Error {
  /** Whether the script used up its steps or its memory, which takes a noticeable time. */
  get isLimit(): boolean {
    return this.message === TOO_LONG || this.message === TOO_LARGE;
  }

  constructor(
    message: string,
    public line?: number,
  ) {
    super(message);
  }
}

/** The script's innermost line in a stack. */
function lineIn(stack: string): number | undefined {
  const match = new RegExp(`${MODULE_NAME}:(\\d+)`).exec(stack);
  return match ? Number(match[1]) : undefined;
}

export class Sandbox {
  private readonly engine: QuickJs;
  private readonly bytes: Buffer;
  private readonly heap: Int32Array;
  private readonly runtime: number;
  private readonly context: number;
  private readonly stackTop: number;
  /** Where in `heap` the C library keeps the address at which its heap ends. */
  private readonly heapEndIndex: number;
  private readonly reserve: number;
  private readonly dispatch: number;
  /** Set by `seal`. */
  private image?: MemoryCopy & { readonly watch: HeapWatch };
  /** The limit that the current call has exceeded. It stands even if the script catches the engine's error. */
  private exceeded?: string;

  /** `host` serves the prelude's function of that name. It may throw a `ScriptError`, which no script can catch. */
  constructor(host: (values: GuestValue[]) => number | undefined) {
    this.engine = instantiateQuickJs({
      callHost: (count, address) => {
        this.engine.fuel.value -= STEPS_PER_HOST_CALL;
        if (this.engine.fuel.value < GRACE_STEPS) throw new ScriptError(TOO_LONG);
        const values: GuestValue[] = [];
        for (let i = 0; i < count; i++) values.push(this.decode(address + 8 * i));
        const result = host(values);
        return result === undefined ? 0 : this.engine.api.newFloat64(this.context, result);
      },
      shouldInterrupt: () => {
        if (this.engine.fuel.value >= GRACE_STEPS) return false;
        this.exceeded ??= TOO_LONG;
        return true;
      },
      onImport: () => {
        throw new ScriptError("a script cannot import anything: put the whole device in one file");
      },
      onOutOfMemory: () => {
        if (this.exceeded === undefined) this.engine.api.free(this.reserve);
        this.exceeded ??= TOO_LARGE;
      },
    });
    const { api, memory } = this.engine;
    this.bytes = Buffer.from(memory);
    this.heap = new Int32Array(memory);
    this.refuel();
    this.stackTop = api.getStackPointer();
    // Until something is allocated, the heap ends where it starts: at the top of the stack.
    this.heapEndIndex = this.heap.indexOf(this.stackTop);
    api.runConstructors();
    this.runtime = api.newRuntime();
    api.setMaxStackSize(this.runtime, MAX_STACK_BYTES);
    api.enableInterruptHandler(this.runtime);
    api.enableModuleLoader(this.runtime, 0);
    this.context = api.newContext(this.runtime, 0);
    this.reserve = api.malloc(RESERVE_BYTES);
    const hostFunction = api.newFunction(this.context, 0, this.newCString("host"));
    this.dispatch = this.callFunction(this.evaluate(PRELUDE, "prelude", 0), [hostFunction]);
  }

  /** Runs the module, and then its default export. */
  load(text: string, options: object): void {
    const module = this.guard(() => this.evaluate(text, MODULE_NAME, EVAL_AS_MODULE));
    const json = this.engine.api.newString(this.context, this.newCString(JSON.stringify(options)));
    this.guard(() => this.enter(Entry.Create, [module, json]));
  }

  /** The memory of a typed array of the script's. */
  bytesOf(array: { readonly address: number }, length: number): Uint8Array {
    return new Uint8Array(this.engine.memory, elementsOf(this.heap, array.address), length);
  }

  /** Takes the image that `rewind` goes back to. From now on, only the arrays in `shared` may change. */
  seal(shared: readonly Uint8Array[]): void {
    const { heap } = this;
    this.settleFunctions();
    const ignored = shared.map(({ byteOffset }) => byteOffset);
    const watch = new HeapWatch(heap, this.runtime, heap[this.dispatch >> 2], ignored);
    if (watch.hasGenerator) throw new ScriptError("it keeps a generator, whose state cannot go back in time");
    this.image = { ...this.copyMemory(this.stackTop), watch };
  }

  /** Puts the engine back as it was when it was sealed, whatever has happened to it since, and renews the limits. */
  rewind(): void {
    if (!this.image) return;
    this.restoreMemory(this.image);
    this.exceeded = undefined;
    this.refuel();
  }

  /** Runs `action` in the middle of a call, with limits of its own, and then undoes all that it did to the engine. */
  aside<Result>(action: () => Result): Result {
    const { api, fuel } = this.engine;
    const saved = { ...this.copyMemory(api.getStackPointer()), fuel: fuel.value };
    const { exceeded } = this;
    this.refuel();
    try {
      return action();
    } finally {
      this.restoreMemory(saved);
      fuel.value = saved.fuel;
      this.exceeded = exceeded;
    }
  }

  /** Whether a variable or an object differs from the image. */
  get hasChanged(): boolean {
    return this.image?.watch.hasChanged ?? false;
  }

  /** Calls one of the script's callbacks. After a `ScriptError`, the engine is unusable until `rewind`. */
  call(callback: number, values: readonly number[]): GuestValue {
    const { api } = this.engine;
    const encode = (value: number): number => api.newFloat64(this.context, value);
    return this.decode(this.guard(() => this.enter(callback, values.map(encode))));
  }

  /** The engine makes a function's `prototype` when it is first used, which would be too late to watch it. */
  private settleFunctions(): void {
    const value = this.allocate(8);
    for (const address of pinScriptFunctions(this.heap, this.runtime, this.heap[this.dispatch >> 2])) {
      this.heap.set([address, Tag.Object], value >> 2);
      this.refuel();
      this.guard(() => this.enter(Entry.Settle, [value]));
    }
  }

  private copyMemory(stackPointer: number): MemoryCopy {
    const copy = (from: number, to: number): Uint8Array => new Uint8Array(this.bytes.subarray(from, to));
    const statics = copy(0, this.stackTop - STACK_BYTES);
    return { statics, stackPointer, stackAndHeap: copy(stackPointer, this.heap[this.heapEndIndex]) };
  }

  private restoreMemory({ statics, stackPointer, stackAndHeap }: MemoryCopy): void {
    this.bytes.set(statics);
    this.bytes.set(stackAndHeap, stackPointer);
    this.engine.api.setStackPointer(stackPointer);
  }

  private refuel(): void {
    this.engine.fuel.value = MAX_STEPS + GRACE_STEPS;
  }

  /** Runs an action that returns the address of a value. Turns each way in which it can fail into a `ScriptError`. */
  private guard(action: () => number): number {
    const { api } = this.engine;
    let result: number;
    try {
      result = action();
    } catch (error) {
      const failure = this.explainAbort(error);
      // The engine was cut off, so its stack still says where it was.
      failure.line ??= lineIn(this.ask(Entry.Stack, []));
      throw failure;
    }
    const { exceeded } = this;
    const thrown = api.resolveException(this.context, result);
    if (thrown !== 0) {
      const [message, stack] = [this.ask(Entry.Describe, [thrown]), this.ask(Entry.Stack, [thrown])];
      throw new ScriptError(exceeded ?? (message || "it has thrown an error"), lineIn(stack));
    }
    if (exceeded) throw new ScriptError(exceeded);
    if (api.isJobPending(this.runtime))
      throw new ScriptError("a script cannot use promises, await or import(): use socket.timer to act later");
    return result;
  }

  private explainAbort(error: unknown): ScriptError {
    if (error instanceof ScriptError) return error;
    if (error instanceof RangeError) return new ScriptError("InternalError: stack overflow");
    if (!(error instanceof WebAssembly.RuntimeError)) throw error;
    const isOutOfFuel = this.engine.fuel.value <= 0;
    return new ScriptError(this.exceeded ?? (isOutOfFuel ? TOO_LONG : `the engine has failed: ${error.message}`));
  }

  /** Asks the prelude about a failure. The engine may be too broken to answer, and then the answer is empty. */
  private ask(entry: Entry, values: number[]): string {
    this.refuel();
    try {
      this.engine.api.setMaxStackSize(this.runtime, 2 * MAX_STACK_BYTES);
      const answer = this.decode(this.enter(entry, values));
      return typeof answer === "string" ? answer : "";
    } catch {
      return "";
    }
  }

  private enter(entry: number, values: number[]): number {
    return this.callFunction(this.dispatch, [this.engine.api.newFloat64(this.context, entry), ...values]);
  }

  private callFunction(target: number, values: number[]): number {
    const { api } = this.engine;
    const list = this.allocate(4 * values.length);
    this.heap.set(values, list >> 2);
    return api.call(this.context, target, api.getUndefined(), values.length, list);
  }

  private evaluate(text: string, name: string, flags: number): number {
    const [code, length] = [this.newCString(text), Buffer.byteLength(text)];
    return this.engine.api.evaluate(this.context, code, length, this.newCString(name), 0, flags);
  }

  private allocate(length: number): number {
    const address = this.engine.api.malloc(length);
    if (address === 0) throw new ScriptError(TOO_LARGE);
    return address;
  }

  private newCString(text: string): number {
    const address = this.allocate(Buffer.byteLength(text) + 1);
    this.bytes.write(`${text}\0`, address);
    return address;
  }

  private readString(value: number): string {
    const start = this.engine.api.getString(this.context, value);
    if (start === 0) throw new ScriptError(TOO_LARGE);
    return this.bytes.toString("utf8", start, Math.min(this.bytes.indexOf(0, start), start + MAX_TEXT_BYTES));
  }

  private decode(value: number): GuestValue {
    const payload = this.heap[value >> 2];
    const tag: Tag = this.heap[(value >> 2) + 1];
    if (tag === Tag.Integer) return payload;
    if (tag === Tag.Undefined) return undefined;
    if (tag === Tag.Null) return null;
    if (tag === Tag.Boolean) return payload !== 0;
    if (tag === Tag.String) return this.readString(value);
    if (tag >= Tag.First && tag <= Tag.Object) return { address: payload };
    return this.engine.api.getFloat64(this.context, value);
  }
}
