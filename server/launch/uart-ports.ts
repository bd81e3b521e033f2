import type { UartSpec } from "../../emulator/board/board";
import type { Machine } from "../../emulator/machine";
import { InputError } from "../common/errors";
import { SerialPort } from "../common/serial-port";
import type { LaunchResult } from "./options";

interface ServedUart {
  readonly name: string;
  /** As in the board file, so possibly 0. */
  readonly tcpPort: number;
  readonly port: SerialPort;
}

/** The TCP ports of a board's UARTs. They belong to a front end and not to a machine, so they outlast a restart. */
export class UartPorts {
  private served: ServedUart[] = [];

  constructor(
    private readonly announce: (text: string) => void,
    /** Called when input arrives, and when `isCongested` may have become false. */
    private readonly onActivity: () => void = () => undefined,
  ) {}

  get isOpen(): boolean {
    return this.served.length > 0;
  }

  /** True while the chip should wait for a client to read its output. */
  get isCongested(): boolean {
    return this.served.some(({ port }) => port.isCongested);
  }

  /** Serves the UARTs of a new run, and keeps the ports that it shares with the last. A failure changes nothing. */
  async open({ machine, isSnapshot, originalOptions }: LaunchResult): Promise<void> {
    const uarts = isSnapshot ? [] : machine.uarts;
    const next: ServedUart[] = [];
    try {
      for (const { name, tcpPort } of uarts.map(({ wiring }) => wiring)) {
        if (tcpPort === undefined) continue;
        const label = `${originalOptions.board}: UART "${name}"`;
        const rival = next.find((other) => tcpPort !== 0 && other.tcpPort === tcpPort);
        if (rival) throw new InputError(`${label} port ${tcpPort}: "${rival.name}" has the same "tcpPort"`);
        const kept = this.served.find((old) => old.tcpPort === tcpPort && (tcpPort !== 0 || old.name === name));
        const port = kept?.port ?? new SerialPort(this.onActivity);
        if (!kept) await port.listen(tcpPort, label);
        next.push({ name, tcpPort, port });
      }
    } catch (error) {
      closeAll(next, this.served);
      throw error;
    }
    closeAll(this.served, next);
    this.served = next;
    for (const { name, port } of next) {
      port.restart();
      this.announce(`UART "${name}": ${port.address}`);
    }
  }

  serves(uart?: { readonly wiring: UartSpec }): boolean {
    return this.portOf(uart?.wiring.name) !== undefined;
  }

  /** Whether a client's input could end a low-power mode. */
  canWake(machine: Machine): boolean {
    return machine.uarts.some((uart) => uart.wakesOnInput && this.serves(uart));
  }

  /** Sends a UART's byte to its client. Returns false if the UART has no port. */
  transmit(name: string, byte: number): boolean {
    const port = this.portOf(name);
    port?.send(byte);
    return port !== undefined;
  }

  /** Gives each UART as much input as it has room for, through `apply`, which may record the action for replays. */
  feed(machine: Machine, apply: (action: (machine: Machine) => unknown, size: number) => unknown): void {
    if (!this.isOpen) return;
    machine.uarts.forEach(({ wiring, room }, index) => {
      const bytes = this.portOf(wiring.name)?.take(room);
      if (bytes?.length) apply(({ uarts }) => uarts[index].receive(bytes, "port"), bytes.length);
    });
  }

  close(): void {
    closeAll(this.served, []);
    this.served = [];
  }

  private portOf(name?: string): SerialPort | undefined {
    return this.served.find((each) => each.name === name)?.port;
  }
}

function closeAll(uarts: readonly ServedUart[], except: readonly ServedUart[]): void {
  for (const { port } of uarts) if (!except.some((each) => each.port === port)) port.close();
}
