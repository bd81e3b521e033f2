// Scripted devices: users' JavaScript modules, run in a sandbox. Start with `ScriptDevice` below. sandbox.ts runs the
// engine, which quickjs.ts loads and fuel.ts meters. prelude.ts and socket-bridge.ts are the two ends of the socket.
//
// A device's only state is what its socket gave it. Every callback starts from the engine's memory as `create` left
// it, with that state copied in, so a replay cannot differ. A callback that changes anything else would lose the
// change, so heap-watch.ts detects that, and the run stops.
import type { DeviceModel, Refusal } from "../../emulator/board/device";
import type { Socket } from "../../emulator/board/socket";
import { InputError } from "../common/errors";
import { type GuestValue, Sandbox, ScriptError } from "./sandbox";
import { type Callback, describeValue, printable, SocketBridge } from "./socket-bridge";

export interface Script {
  /** The device's name. */
  readonly name: string;
  /** The file that messages name. */
  readonly path: string;
  readonly text: string;
  readonly options: object;
  readonly isOnBus: boolean;
}

const BUS_METHODS = ["read", "write", "peek"];
const STATE_KEPT_ELSEWHERE =
  "changed a variable or an object that outlives the call, which could not go back in time or into a snapshot; " +
  "keep state in socket.words or socket.doubles, and scratch values in local variables";

const isRefusal = (value: GuestValue): value is Refusal => value === "retry" || value === "error";
const isInteger = (value: GuestValue): value is number => Number.isInteger(value);

/** For each method whose result matters: a test of the result, and what it should have been. */
const RESULTS: Partial<Record<string, [(value: GuestValue) => boolean, string]>> = {
  read: [(value) => isInteger(value) || isRefusal(value), 'an integer, "retry" or "error"'],
  write: [(value) => typeof value !== "string" || isRefusal(value), 'nothing, "retry" or "error"'],
  peek: [isInteger, "an integer"],
};

export class ScriptDevice implements DeviceModel {
  private readonly sandbox: Sandbox;
  private readonly bridge: SocketBridge;
  private readonly methods: Partial<Record<string, Callback>>;
  /** How many calls into the script are under way. Driving a pin can call one of the script's own listeners. */
  private depth = 1;
  /** The failure of an inner call, which ends the calls around it too. */
  private innerFailure?: ScriptError;
  private hasWarnedOfPeek = false;
  /** A view peeks at hundreds of bytes, so a `peek` that has run into a limit is not called again. */
  private isPeekDisabled = false;

  /** Runs the script's `create`. Throws an `InputError` if that fails. */
  constructor(
    private readonly socket: Socket,
    private readonly script: Script,
  ) {
    this.bridge = new SocketBridge(socket, {
      call: (id, ...values) => void this.run(this.bridge.callbacks.get(id), values),
      bytesOf: (array, length) => this.sandbox.bytesOf(array, length),
    });
    this.sandbox = new Sandbox((values) => {
      const result = this.bridge.serve(values);
      if (this.innerFailure) throw this.innerFailure;
      return result;
    });
    const findMethods = (): Partial<Record<string, Callback>> =>
      Object.fromEntries([...this.bridge.callbacks.values()].map((callback) => [callback.role, callback]));
    try {
      this.sandbox.load(script.text, script.options);
      this.methods = findMethods();
      const missing = script.isOnBus ? BUS_METHODS.filter((method) => !this.methods[method]) : [];
      if (missing.length > 0)
        throw new ScriptError(`the device is on the bus, so create must return an object with ${missing.join(", ")}`);
      if (!script.isOnBus && (this.methods.read ?? this.methods.write))
        throw new ScriptError('it has read or write, but the board file gives it no "select" or "address"');
      this.sandbox.seal(this.bridge.arrays.map((array) => array.script));
    } catch (error) {
      if (!(error instanceof ScriptError)) throw error;
      throw new InputError(this.describe(error, findMethods().create?.line ?? this.findImportLine()));
    }
    this.saveState();
    this.bridge.isCreating = false;
    this.depth = 0;
  }

  read(offset: number, size: number): number | Refusal {
    const result = this.run(this.methods.read, [offset, size]);
    if (isRefusal(result)) return result;
    return isInteger(result) ? result & (-1 >>> (32 - 8 * size)) : 0;
  }

  write(offset: number, size: number, value: number): Refusal | undefined {
    const result = this.run(this.methods.write, [offset, size, value]);
    return isRefusal(result) ? result : undefined;
  }

  peek(offset: number): number {
    const { peek } = this.methods;
    if (!peek || this.isPeekDisabled) return 0;
    this.bridge.isPeeking = true;
    try {
      const call = (): GuestValue => this.call(peek, [offset]);
      // A listener of the host's can peek while a callback is driving a pin.
      return Number(this.depth > 0 ? this.sandbox.aside(call) : call()) & 0xff;
    } catch (error) {
      if (!(error instanceof ScriptError)) throw error;
      this.isPeekDisabled = error.isLimit;
      if (!this.hasWarnedOfPeek)
        this.socket.warn(`peek has failed, so the debugger shows 0: ${this.locate(error, peek.line)}`);
      this.hasWarnedOfPeek = true;
      return 0;
    } finally {
      this.bridge.isPeeking = false;
    }
  }

  reset(): void {
    this.run(this.methods.reset, []);
  }

  /** Calls a callback for the machine. If it fails, the machine halts, and the device's words stay as they were. */
  private run(callback: Callback | undefined, values: number[]): GuestValue {
    if (!callback || this.innerFailure) return undefined;
    try {
      const result = this.call(callback, values);
      if (this.depth > 0) return result;
      if (this.sandbox.hasChanged) throw new ScriptError(`${callback.role} ${STATE_KEPT_ELSEWHERE}`);
      this.saveState();
      return result;
    } catch (error) {
      if (!(error instanceof ScriptError)) throw error;
      error.line ??= callback.line;
      if (this.depth > 0) this.innerFailure = error;
      else this.socket.fail(this.describe(error));
      return undefined;
    }
  }

  private call({ id, role }: Callback, values: number[]): GuestValue {
    if (this.depth === 0) {
      this.sandbox.rewind();
      for (const { machine, script } of this.bridge.arrays) script.set(machine);
      this.bridge.linesLogged = 0;
    }
    this.depth++;
    try {
      const result = this.sandbox.call(id, values);
      const [isValid, expected] = RESULTS[role] ?? [];
      if (isValid?.(result) === false)
        throw new ScriptError(`${role} must return ${expected}, but it returned ${describeValue(result)}`);
      return result;
    } finally {
      if (--this.depth === 0) this.innerFailure = undefined;
    }
  }

  private saveState(): void {
    for (const { machine, script } of this.bridge.arrays) machine.set(script);
  }

  /** The engine gives no line for an import that is refused. */
  private findImportLine(): number | undefined {
    const index = this.script.text.split("\n").findIndex((line) => /^\s*(import\b|export\b.*\bfrom\b)/.test(line));
    return index < 0 ? undefined : index + 1;
  }

  private locate(error: ScriptError, defaultLine = 1, label = ""): string {
    return `${this.script.path}:${error.line ?? defaultLine}: ${label}${printable(error.message)}`;
  }

  private describe(error: ScriptError, defaultLine?: number): string {
    return this.locate(error, defaultLine, `error: the device "${this.script.name}": `);
  }
}
