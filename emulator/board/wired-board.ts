import type { Context, Host } from "../core/context";
import type { Drive } from "../core/pins";
import { wordBits } from "../spec/parts";
import type { Level } from "../spec/pinout";
import type { Board, BusDeviceSpec, PinDeviceSpec } from "./board";
import { Buttons } from "./buttons";
import type { Device } from "./device";
import { Flash } from "./flash";
import { Memory } from "./memory";
import { Socket } from "./socket";
import { StandIn } from "./stand-in";
import { Uart16550 } from "./uart16550";

/** The sizes that a board's devices will ask of `State.memory`. */
export function memorySizes({ devices }: Board): number[] {
  return devices.flatMap((spec) => ("size" in spec && spec.type !== "custom" ? [spec.size] : []));
}

const activeLevel = ({ type, active }: PinDeviceSpec): Level => ((active ? active === "high" : type === "led") ? 1 : 0);

/** A board's devices and straps, joined to the chip. */
export class WiredBoard {
  readonly devices: Device[] = [];
  /** The UART that the terminal types into: the first. */
  readonly console?: Uart16550;
  readonly buttons: Buttons;
  private readonly leds: PinDeviceSpec[] = [];

  constructor(
    private readonly context: Context,
    board: Board,
    host: Host,
  ) {
    for (const spec of board.devices) {
      if ("select" in spec) this.devices.push(this.create(spec, host));
      else if (spec.type === "led") this.leds.push(spec);
    }
    this.buttons = new Buttons(
      context,
      board.devices.flatMap((spec) => (spec.type === "button" ? { ...spec, level: activeLevel(spec) } : [])),
    );
    this.console = this.devices.find((device) => device instanceof Uart16550);
    this.wireStraps(board);
    context.inReset.listen((asserted) => {
      if (asserted) for (const device of this.devices) device.reset?.();
    });
  }

  /** Whether each LED is lit. A pin that nothing drives lights none. */
  lights(): Record<string, boolean> {
    const { pins } = this.context;
    const isLit = (led: PinDeviceSpec): boolean => pins.isDriven(led.pin) && pins.level(led.pin) === activeLevel(led);
    return Object.fromEntries(this.leds.map((led) => [led.name, isLit(led)]));
  }

  private create(spec: BusDeviceSpec, host: Host): Device {
    const { context } = this;
    const socket = new Socket(context, spec.name);
    if (spec.type === "flash") return new Flash(context, spec);
    if (spec.type === "uart16550") return new Uart16550(socket, spec, host);
    if (spec.type === "registers") return new StandIn(context.state, spec);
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

  /** Tables 5-32 and 5-48. */
  private wireStraps({ clockMode, resetWord, debugMode }: Board): void {
    const { pins, inReset } = this.context;
    pins.addResistor("RESET", 1);
    pins.addResistor("MODCLK", clockMode === "1:1" ? 0 : 1);
    pins.addResistor("VDDSN", clockMode === "bypass" ? 0 : 1);
    const inResetOnly = (pin: string, level: Drive): void => {
      const drive = pins.driver(pin, `straps.${pin}`);
      inReset.listen((asserted) => drive(asserted ? level : undefined));
    };
    if (debugMode) inResetOnly("DSCK", 1);
    if (resetWord === undefined) return;
    inResetOnly("DSDI", 1);
    for (let bit = 0; bit < 32; bit++) inResetOnly(`DATA${bit}`, wordBits(bit)(resetWord) as Level);
  }
}
