// Serves a script's calls of its socket, from the real `Socket`. All that comes out of the sandbox is checked here.
import { z } from "zod";
import { DeclarationError } from "../../emulator/board/declaration";
import type { Socket } from "../../emulator/board/socket";
import { PIN_INDEX } from "../../emulator/spec/pinout";
import { messageOf } from "../common/errors";
import { didYouMean } from "../common/suggest";
import { type GuestValue, ScriptError } from "./sandbox";

const MAX_STATE_BYTES = 32 * 1024;
/** How many times `create` may call each method of the socket. */
const MAX_DECLARATIONS: Partial<Record<string, number>> = { timer: 16, output: 64, callback: 1024, register: 1024 };
const DEFAULT_MAX_DECLARATIONS = 256;
const MAX_LINES_PER_CALLBACK = 1000;
const MAX_LINE_LENGTH = 1000;

/** JSON has no undefined, so an argument that was left out arrives as null. */
const optional = <Output>(schema: z.ZodType<Output>) => schema.nullable().transform((value) => value ?? undefined);
const name = z.string().regex(/^[A-Za-z_][\w-]{0,63}$/, "expected a name of letters, digits and underscores");
const label = z.string().regex(/^\P{Cc}{1,64}$/u, "expected a name of one line, with up to 64 characters");
const text = z.string().max(MAX_LINE_LENGTH);
const pin = z.string().refine((each) => PIN_INDEX.has(each) || PIN_INDEX.has(each.toUpperCase()), {
  error: ({ input }) => `the chip has no pin named ${String(input)}${didYouMean(String(input), [...PIN_INDEX.keys()])}`,
});
const layout = z.union(
  [
    z.int().min(1),
    z.record(name, z.int()).refine((indexes) =>
      Object.values(indexes)
        .sort((a, b) => a - b)
        .every((index, i) => index === i),
    ),
  ],
  { error: "expected a count of at least 1, or names with the indexes from 0 up" },
);
const outputOptions = z.strictObject({ unit: text.optional(), description: text.optional() });
const inputOptions = outputOptions
  .extend({ min: z.number(), max: z.number(), initial: z.number().optional(), step: z.number().positive().optional() })
  .refine(({ min, max, initial = min }) => min <= initial && initial <= max, "expected min <= initial <= max");
const bit = z.int().min(0).max(31);
const field = z.strictObject({
  bits: z.union([bit, z.tuple([bit, bit])], { error: "expected a bit from 0 to 31, or [first, last]" }),
  description: text.optional(),
  values: z.array(text).optional(),
});
const registerOptions = z.strictObject({
  offset: z.int().min(0),
  size: z.literal([1, 2, 4]).optional(),
  description: text.optional(),
  fields: z.record(label, field).optional(),
});

/** Makes a script's text safe for a terminal, and of a bounded length. */
export function printable(message: string): string {
  const shown = message.length > MAX_LINE_LENGTH ? `${message.slice(0, MAX_LINE_LENGTH)}...` : message;
  return shown.replace(/[^\P{Cc}\n\t]/gu, "\ufffd");
}

export function describeValue(value: GuestValue): string {
  if (typeof value === "string") return JSON.stringify(value);
  return typeof value === "object" && value !== null ? "an object" : String(value);
}

function parseArguments<Output>(json: GuestValue, schema: z.ZodType<Output>): Output {
  const result = schema.safeParse(typeof json === "string" ? JSON.parse(json) : undefined);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  throw new Error(path.length > 1 ? `${path.slice(1).join(".")}: ${message}` : message);
}

/** A function that the script has handed over. */
export interface Callback {
  readonly id: number;
  /** What messages call it. */
  readonly role: string;
  readonly line?: number;
}

interface Guest {
  call(callback: number, ...values: number[]): void;
  bytesOf(array: { readonly address: number }, length: number): Uint8Array;
}

export class SocketBridge {
  readonly callbacks = new Map<number, Callback>();
  /** Each array of state: in the machine, and the script's copy of it. */
  readonly arrays: { readonly machine: Uint8Array; readonly script: Uint8Array }[] = [];
  isCreating = true;
  /** While this is set, the script's requests to change anything are ignored. */
  isPeeking = false;
  linesLogged = 0;
  /** The functions that the socket has returned. The script calls them by their index. */
  private readonly handles: ((value: GuestValue) => number | undefined)[] = [];
  private readonly counts = new Map<string, number>();
  /** Named values are stored under "value". */
  private readonly stateNames = new Set(["state value"]);
  private stateBytes = 0;
  /** The array that `words` or `doubles` has just allocated, for which the script is making its copy. */
  private unshared = new Uint8Array();

  constructor(
    private readonly socket: Socket,
    private readonly guest: Guest,
  ) {}

  serve([request, value]: GuestValue[]): number | undefined {
    if (typeof request === "number") return this.handles[request](value);
    if (request === "seconds") return this.socket.seconds;
    if (request === "refuse") throw new ScriptError(typeof value === "string" ? value : "it has failed");
    if (request === "log" || request === "warn") {
      if (this.isPeeking) return undefined;
      if (++this.linesLogged > MAX_LINES_PER_CALLBACK)
        throw new ScriptError(`it logs more than ${MAX_LINES_PER_CALLBACK} lines without returning`);
      if (typeof value === "string") this.socket[request](printable(value));
      return undefined;
    }
    if (!this.isCreating) throw new ScriptError("state, timers, pins, values and registers must be declared in create");
    const method = typeof request === "string" ? request : "";
    try {
      return this.declare(method, value);
    } catch (error) {
      // The message that this ends up in names the device already.
      const problem = error instanceof DeclarationError ? error.problem : messageOf(error);
      throw new ScriptError(`socket.${method}: ${problem}`);
    }
  }

  private declare(method: string, value: GuestValue): number | undefined {
    const { socket, guest } = this;
    const count = (this.counts.get(method) ?? 0) + 1;
    const limit = MAX_DECLARATIONS[method] ?? DEFAULT_MAX_DECLARATIONS;
    if (count > limit) throw new Error(`a script can call this ${limit} times at most`);
    this.counts.set(method, count);
    switch (method) {
      case "callback": {
        const [id, role, line] = parseArguments(value, z.tuple([z.int(), text, optional(z.int())]));
        this.callbacks.set(id, { id, role, line });
        return undefined;
      }
      case "words":
      case "doubles":
        return this.allocate(method, value);
      case "share":
        if (typeof value === "object" && value !== null)
          this.arrays.push({ machine: this.unshared, script: guest.bytesOf(value, this.unshared.length) });
        return undefined;
      case "timer":
        return this.addTimer(value);
      case "output": {
        const [pinName, stateName] = parseArguments(value, z.tuple([pin, optional(name)]));
        const drive = socket.output(pinName, this.claim(stateName));
        return this.addAction((level) => {
          if (level === 0 || level === 1 || level === undefined) return drive(level);
          throw new ScriptError(`${pinName} can be driven with 0, 1 or undefined, but not ${describeValue(level)}`);
        });
      }
      case "watch": {
        const [pinName, listener] = parseArguments(value, z.tuple([pin, z.int()]));
        socket.watch(pinName, (level) => guest.call(listener, level));
        return undefined;
      }
      case "namedInput": {
        const [key, options, listener] = parseArguments(value, z.tuple([label, inputOptions, optional(z.int())]));
        this.claim(key, "value");
        const onChange = listener === undefined ? undefined : (input: number) => guest.call(listener, input);
        return this.handles.push(socket.namedInput(key, options, onChange)) - 1;
      }
      case "namedOutput": {
        const [key, options] = parseArguments(value, z.tuple([label, outputOptions]));
        this.claim(key, "value");
        const set = socket.namedOutput(key, options);
        return this.addAction((output) => {
          if (typeof output === "number" && Number.isFinite(output)) return set(output);
          throw new ScriptError(`the output ${key} takes a finite number, but not ${describeValue(output)}`);
        });
      }
      default:
        socket.register(...parseArguments(value, z.tuple([label, registerOptions])));
        return undefined;
    }
  }

  /** Returns the array's length. */
  private allocate(method: "words" | "doubles", json: GuestValue): number {
    const [shape, stateName] = parseArguments(json, z.tuple([layout, optional(name)]));
    const length = typeof shape === "number" ? shape : Object.keys(shape).length;
    this.stateBytes += length * (method === "words" ? 4 : 8);
    if (this.stateBytes > MAX_STATE_BYTES) throw new Error(`a script can have ${MAX_STATE_BYTES / 4} words at most`);
    const { buffer, byteOffset, byteLength } = this.socket[method](shape, this.claim(stateName));
    this.unshared = new Uint8Array(buffer as ArrayBuffer, byteOffset, byteLength);
    return length;
  }

  /** Returns the first of three handles: `after`, `cancel` and `pending`. */
  private addTimer(json: GuestValue): number {
    const [handler, stateName] = parseArguments(json, z.tuple([z.int(), optional(name)]));
    const timer = this.socket.timer(() => this.guest.call(handler), this.claim(stateName));
    const first = this.addAction((seconds) => {
      if (typeof seconds === "number" && seconds >= 0 && seconds < Infinity) return timer.after(seconds);
      throw new ScriptError(`a timer takes a finite number of seconds from 0 up, but not ${describeValue(seconds)}`);
    });
    this.addAction(() => timer.cancel());
    this.handles.push(() => Number(timer.pending));
    return first;
  }

  /** Adds a handle that changes the machine, and returns its index. */
  private addAction(action: (value: GuestValue) => void): number {
    const handle = (value: GuestValue): undefined => {
      if (!this.isPeeking) action(value);
    };
    return this.handles.push(handle) - 1;
  }

  /** Snapshots store state by name, so no name can be used twice. */
  private claim(stateName: string | undefined, kind = "state"): string | undefined {
    if (stateName === undefined) return undefined;
    if (this.stateNames.has(`${kind} ${stateName}`)) throw new Error(`the name ${stateName} is taken`);
    this.stateNames.add(`${kind} ${stateName}`);
    return stateName;
  }
}
