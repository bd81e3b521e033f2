import type { Context, Host } from "../core/context";
import type { Drive } from "../core/pins";
import { resetWordBits } from "../spec/parts";
import type { Level } from "../spec/pinout";
import type { Board, BusDeviceSpec, PinDeviceSpec } from "./board";
import { Buttons } from "./buttons";
import { type Device, isOnBus } from "./device";
import { DeviceValues } from "./device-values";
import { createFlash } from "./flash";
import { Memory } from "./memory";
import { type BoardServices, Socket } from "./socket";
import { StubRegisters } from "./stub-registers";
import { Uart16550 } from "./uart16550";
import { findWiringProblem, WiringError } from "./wiring-checks";

/** The sizes of the memories that a board's devices will allocate with `State.memory`. */
export function memorySizes({ devices }: Board): number[] {
  return devices.flatMap((spec) => ("size" in spec && spec.type !== "custom" ? [spec.size] : []));
}

/** The level at which an LED is lit or a button is pressed. */
export function activeLevel({ type, active = type === "led" ? "high" : "low" }: PinDeviceSpec): Level {
  return active === "high" ? 1 : 0;
}

/** Creates the devices that a `Board` describes, and connects them and the board's configuration straps to the chip. */
export class WiredBoard {
  readonly devices: Device[] = [];
  /** The board's first UART, which receives the terminal's input. */
  readonly console?: Uart16550;
  readonly buttons: Buttons;
  readonly services: BoardServices;
  private readonly leds: PinDeviceSpec[] = [];

  constructor(
    private readonly context: Context,
    board: Board,
    host: Host,
  ) {
    this.services = {
      values: new DeviceValues(),
      registers: [],
      pins: [],
      log: (device, text) => host.log?.(device, text),
    };
    const resettable: Pick<Device, "reset">[] = [];
    for (const spec of board.devices) {
      if (isOnBus(spec)) this.devices.push(this.createDevice(spec, host));
      else if (spec.type === "custom")
        resettable.push(spec.create(new Socket(context, spec.name, this.services)) ?? {});
      else if (spec.type === "led") this.leds.push(spec);
    }
    this.checkWiring(board);
    this.buttons = new Buttons(
      context,
      board.devices.flatMap((spec) => (spec.type === "button" ? { ...spec, level: activeLevel(spec) } : [])),
    );
    this.console = this.devices.find((device) => device instanceof Uart16550);
    this.wireStraps(board);
    context.inReset.listen((asserted) => {
      if (asserted) for (const device of [...this.devices, ...resettable]) device.reset?.();
    });
  }

  /** Whether each LED is lit, by name. An LED on an undriven pin is off. */
  ledStates(): Record<string, boolean> {
    const { pins } = this.context;
    const isLit = (led: PinDeviceSpec): boolean => pins.isDriven(led.pin) && pins.level(led.pin) === activeLevel(led);
    return Object.fromEntries(this.leds.map((led) => [led.name, isLit(led)]));
  }

  /** Runs once the devices exist, because some work out their own size and width. */
  private checkWiring(board: Board): void {
    const problem = findWiringProblem(
      board.devices.map((spec) => {
        const device = this.devices.find(({ wiring }) => wiring.name === spec.name);
        return { ...spec, size: device?.size, width: device?.width };
      }),
    );
    if (problem) throw new WiringError(problem.message);
  }

  private createDevice(spec: BusDeviceSpec, host: Host): Device {
    const { context } = this;
    const socket = new Socket(context, spec.name, this.services, "size" in spec ? spec.size : undefined);
    if (spec.type === "flash") return createFlash(context, socket, spec);
    if (spec.type === "uart16550") return new Uart16550(socket, spec, host);
    if (spec.type === "registers") return new StubRegisters(context.state, spec);
    if (spec.type !== "custom") return new Memory(context, spec, spec.type === "ram");
    const model = spec.create(socket);
    return {
      wiring: spec,
      size: spec.size,
      width: spec.width,
      read: (offset, size) => model.read(offset, size),
      write: (offset, size, value) => model.write(offset, size, value),
      peek: (offset) => model.peek(offset),
      reset: () => model.reset?.(),
    };
  }

  /**
   * Ties the pins that select the clock mode (Table 5-32), and drives those that configure the chip during reset (Table
   * 5-48).
   */
  private wireStraps({ clockMode, resetWord, debugMode }: Board): void {
    const { pins, inReset } = this.context;
    pins.addResistor("RESET", 1);
    pins.addResistor("MODCLK", clockMode === "1:1" ? 0 : 1);
    pins.addResistor("VDDSN", clockMode === "bypass" ? 0 : 1);
    const driveDuringReset = (pin: string, level: Drive): void => {
      const drive = pins.driver(pin, `straps.${pin}`);
      inReset.listen((asserted) => drive(asserted ? level : undefined));
    };
    if (debugMode) driveDuringReset("DSCK", 1);
    if (resetWord === undefined) return;
    // DSDI high makes the chip take its reset configuration word from the data bus.
    driveDuringReset("DSDI", 1);
    for (let bit = 0; bit < 32; bit++) driveDuringReset(`DATA${bit}`, resetWordBits(bit)(resetWord) as Level);
  }
}
