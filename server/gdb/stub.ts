import { hex } from "../../emulator/util/format";
import { InputError } from "../common/errors";
import type { Wish } from "../debugger/breakpoints/breakpoints";
import { runCommand } from "../debugger/commands/commands";
import type { Debugger, DebugStop } from "../debugger/debugger";
import { backInstruction } from "../debugger/reverse/stepping-back";
import { stepInstruction } from "../debugger/stepping";
import { namedRegister } from "../inspect/values/registers";
import { inMemory } from "../inspect/values/storage";
import type { Value } from "../inspect/values/value";
import { GDB_REGISTERS, GENERAL_COUNT, TARGET_DESCRIPTION } from "./target-description";
import { LONGEST_PACKET, Packets } from "./packets";

/** GDB's own numbers. */
const SIGNALS = { interrupt: "02", illegal: "04", trap: "05", abort: "06", bus: "0a", segmentation: "0b" };
const WATCHES = [
  { access: "write", reason: "watch" },
  { access: "read", reason: "rwatch" },
  { access: "readWrite", reason: "awatch" },
] as const;

const hexOf = (bytes: Uint8Array | string): string => Buffer.from(bytes).toString("hex");
const numberOf = (digits: string): number => parseInt(digits, 16);

function signalFor(stop: Extract<DebugStop, { kind: "fault" }>): string {
  const { kind } = stop.report;
  if (kind === "bus-error") return SIGNALS.segmentation;
  if (kind !== "exception") return SIGNALS.abort;
  return stop.title?.startsWith("Alignment") ? SIGNALS.bus : SIGNALS.illegal;
}

/** One connection from GDB. A packet's handler gives its reply, or nothing if the reply comes with a stop. */
export class Stub {
  readonly packets: Packets;
  private readonly wishes = new Map<string, Wish>();
  private isWaiting = false;
  /** That of a command which is still moving the chip. */
  private monitorAnswer?: string;
  /** On PowerPC, GDB takes a watchpoint to stop before its access, and then steps over it. Ours has been made. */
  private owesStep = false;

  private readonly handlers: [RegExp, (...parts: string[]) => string | undefined][] = [
    [
      /^qSupported/,
      () =>
        `PacketSize=${LONGEST_PACKET.toString(16)};qXfer:features:read+;QStartNoAckMode+;ReverseStep+;ReverseContinue+`,
    ],
    [/^QStartNoAckMode$/, () => ((this.packets.acknowledges = false), "OK")],
    [/^qXfer:features:read:target.xml:(\w+),(\w+)$/, (at, length) => this.describe(numberOf(at), numberOf(length))],
    [/^qAttached/, () => "1"],
    [/^qC$/, () => "QC1"],
    [/^q([fs])ThreadInfo$/, (which) => (which === "f" ? "m1" : "l")],
    [/^[HT]/, () => "OK"],
    [/^\?$/, () => `T${SIGNALS.trap}thread:1;`],
    [
      /^g$/,
      () =>
        GDB_REGISTERS.slice(0, GENERAL_COUNT)
          .map((_, n) => this.readRegister(n))
          .join(""),
    ],
    [/^G([\da-f]+)$/i, (digits) => this.debug.edit(() => this.writeRegisters(0, digits))],
    [/^p([\da-f]+)$/i, (n) => this.readRegister(numberOf(n))],
    [/^P([\da-f]+)=([\da-f]+)$/i, (n, digits) => this.debug.edit(() => this.writeRegisters(numberOf(n), digits))],
    [/^m([\da-f]+),([\da-f]+)$/i, (address, length) => this.readMemory(numberOf(address), numberOf(length))],
    [
      /^M([\da-f]+),\w+:([\da-f]*)$/,
      (address, digits) => this.writeMemory(numberOf(address), Buffer.from(digits, "hex")),
    ],
    [/^X([\da-f]+),\w+:([^]*)$/, (address, text) => this.writeMemory(numberOf(address), Buffer.from(text, "latin1"))],
    [
      /^([zZ])([0-4]),([\da-f]+),([\da-f]+)/,
      (verb, type, address, size) => this.setBreakpoint(verb, Number(type), address, size),
    ],
    [/^vCont\?$/, () => "vCont;c;C;s;S"],
    [/^(?:vCont;)?([cs])(?:[:;].*)?$/, (action) => this.resume(action)],
    [/^([cs])([\da-f]+)$/, (action, address) => this.resumeAt(action, numberOf(address))],
    [/^(?:vCont;)?([CS])\w\w/, (action) => this.resume(action.toLowerCase())],
    [/^b([cs])$/, (action) => this.resume(action, true)],
    [/^qRcmd,([\da-f]*)$/i, (digits) => this.monitor(Buffer.from(digits, "hex").toString())],
    [/^(D|k$|vKill)/, (verb) => this.leave(verb)],
  ];

  constructor(
    private readonly debug: Debugger,
    write: (bytes: Uint8Array) => void,
    private readonly onKill: () => void,
  ) {
    this.packets = new Packets(write, { packet: (text) => this.answer(text), interrupt: () => debug.pause() });
  }

  stopped(stop: DebugStop): void {
    const { monitorAnswer: answer } = this;
    if (answer !== undefined) {
      this.monitorAnswer = undefined;
      return this.packets.send(
        this.reply(`${answer}\n${"note" in stop ? stop.note : "Done"}. Now say: maintenance flush register-cache`),
      );
    }
    if (!this.isWaiting) return;
    this.isWaiting = false;
    if (stop.kind === "exit") return this.packets.send(`W${hexOf(Uint8Array.of(stop.code))}`);
    if (stop.kind === "fault") this.packets.send(`O${hexOf(`${stop.report.message}\n`)}`);
    const signal = stop.kind === "fault" ? signalFor(stop) : stop.kind === "pause" ? SIGNALS.interrupt : SIGNALS.trap;
    const { wish, watch } = (stop.kind === "breakpoint" ? stop.breakpoints[0] : undefined) ?? {};
    const reason = WATCHES.find(({ access }) => wish?.kind === "data" && access === wish.access)?.reason;
    this.owesStep = reason !== undefined;
    const cause =
      watch && "address" in watch
        ? `${reason}:${watch.address.toString(16)};`
        : stop.kind === "start"
          ? "replaylog:begin;"
          : "";
    this.packets.send(`T${signal}thread:1;${cause}`);
  }

  private answer(text: string): void {
    const [pattern, handle] = this.handlers.find(([each]) => each.test(text)) ?? [/^/, () => ""];
    try {
      const reply = handle(...(pattern.exec(text)?.slice(1) ?? []));
      if (reply !== undefined) this.packets.send(reply);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.packets.send("E01");
    }
  }

  private describe(offset: number, length: number): string {
    return (
      (offset + length < TARGET_DESCRIPTION.length ? "m" : "l") + TARGET_DESCRIPTION.slice(offset, offset + length)
    );
  }

  private register(number: number): Value {
    const datum = namedRegister(this.debug.target.machine, GDB_REGISTERS[number] ?? "");
    if (!datum) throw new InputError("no such register");
    return datum;
  }

  private readRegister(number: number): string {
    const { storage, type } = this.register(number);
    return hexOf(storage.read(0, type.size));
  }

  private writeRegisters(first: number, digits: string): string {
    for (let [number, rest] = [first, Buffer.from(digits, "hex")]; rest.length > 0; number++) {
      const { storage, type } = this.register(number);
      if (!storage.write || rest.length < type.size) throw new InputError("it cannot be written");
      storage.write(0, rest.subarray(0, type.size));
      rest = rest.subarray(type.size);
    }
    return "OK";
  }

  private readMemory(address: number, length: number): string {
    return hexOf(this.debug.target.machine.space.peek(address, Math.min(length, LONGEST_PACKET / 2))) || "E01";
  }

  private writeMemory(address: number, bytes: Uint8Array): string {
    this.debug.edit(() => inMemory(this.debug.target.machine.space, address).write?.(0, bytes));
    return "OK";
  }

  private setBreakpoint(verb: string, type: number, digits: string, size: string): string {
    const key = [type, digits, size].join();
    const address = numberOf(digits) >>> 0;
    const wish: Wish =
      type < 2
        ? { kind: "instruction", address }
        : { kind: "data", id: `${hex(address)}/${numberOf(size)}`, access: WATCHES[type - 2].access };
    if (verb === "Z") this.wishes.set(key, wish);
    else this.wishes.delete(key);
    const isBad = this.debug.breakpoints.set("gdb", [...this.wishes.values()]).some(({ message }) => message);
    if (isBad) this.wishes.delete(key);
    return isBad ? "E01" : "OK";
  }

  private resumeAt(action: string, address: number): string | undefined {
    this.debug.jump(address);
    return this.resume(action);
  }

  private resume(action: string, isBackward = false): string | undefined {
    const isOwed = this.owesStep && action === "s";
    this.owesStep = false;
    if (isOwed) return `T${SIGNALS.trap}thread:1;`;
    this.isWaiting = true;
    if (this.debug.running) return undefined;
    if (isBackward) this.debug.travel(action === "s" ? backInstruction : (rewinder) => rewinder.reverse());
    else this.debug.move((runner) => (action === "s" ? stepInstruction(runner, false) : runner.proceed()));
    return undefined;
  }

  private monitor(line: string): string | undefined {
    let answer: string;
    try {
      answer = runCommand(this.debug, line);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      answer = error.message;
    }
    if (!this.debug.running) return this.reply(answer);
    this.monitorAnswer = answer;
    return undefined;
  }

  private reply(text: string): string {
    this.packets.send(`O${hexOf(`${text}\n`)}`);
    return "OK";
  }

  private leave(verb: string): undefined {
    if (verb !== "k") this.packets.send("OK");
    if (verb !== "D") this.onKill();
    return undefined;
  }
}
