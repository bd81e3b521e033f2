import type { Board } from "./board/board";
import type { Device } from "./board/device";
import type { Context } from "./core/context";
import { DevelopmentPort } from "./debug-port/development-port";
import { Tap } from "./debug-port/tap";
import { type Engine, Interpreter } from "./engine/interpreter";
import { InterruptController } from "./pcu/interrupt-controller";
import { PortQ } from "./pcu/port-q";
import { Watchdog } from "./pcu/watchdog";
import { Cpu } from "./rcpu/cpu";
import { InterruptRequest } from "./rcpu/exception-unit";
import { Bus } from "./siu/bus";
import { checkChipSelectWrites } from "./siu/chip-select-checks";
import { Clocks } from "./siu/clocks";
import { LowPower } from "./siu/low-power";
import { PeriodicTimer } from "./siu/periodic-timer";
import { Ports } from "./siu/ports";
import { ResetController } from "./siu/reset";
import { TimeBase } from "./siu/time-base";
import { RESET_WORDS } from "./spec/parts";
import { PVR } from "./spec/registers/cpu";
import { SIUMCR } from "./spec/registers/siu";

/**
 * Creates the chip's modules and wires them to each other. The chip does not run until `resets.powerOn` is called.
 *
 * The modules create their timers as they are constructed, and timers that expire on the same cycle fire in the order
 * of creation. So reordering the constructors can change a run.
 */
export class Chip {
  readonly cpu: Cpu;
  readonly interpreter: Interpreter;
  readonly clocks: Clocks;
  readonly lowPower: LowPower;
  readonly resets: ResetController;
  readonly watchdog: Watchdog;
  readonly serialPort: DevelopmentPort;
  readonly portQ: PortQ;

  constructor(context: Context, board: Board, devices: readonly Device[], engine: Engine) {
    const { registers } = context;
    registers.set(PVR, board.pvr);
    registers.setField(SIUMCR.fields.PARTNUM, board.partNumber);
    registers.setField(SIUMCR.fields.MASKNUM, board.maskNumber);

    const ports = new Ports(context);
    const bus = new Bus(context, ports, board.sramSize, devices);
    checkChipSelectWrites(context, bus.chipSelects);
    this.cpu = new Cpu(context, bus, ports, board.fpAssist);
    this.interpreter = new Interpreter(this.cpu, engine);

    this.clocks = new Clocks(context, board.pllLockClocks);
    const timeBase = new TimeBase(context);
    const periodicTimer = new PeriodicTimer(context);
    this.lowPower = new LowPower(context, this.clocks, timeBase, periodicTimer);
    this.resets = new ResetController(context, this.clocks, RESET_WORDS[board.part]);
    this.watchdog = new Watchdog(context);
    this.portQ = new PortQ(context);
    const interrupts = new InterruptController(context, periodicTimer, this.portQ);

    this.serialPort = new DevelopmentPort(this.cpu, this.interpreter, ports, this.clocks, this.resets);
    // The JTAG controller works through the pins that it watches, so nothing needs a reference to it.
    new Tap(context, this.resets);

    const { exceptions } = this.cpu;
    interrupts.cpuRequest.listen((asserted) => exceptions.request(InterruptRequest.External, asserted));
    interrupts.levelAdded.listen(() => exceptions.request(InterruptRequest.External));
    timeBase.passedZero.listen(() => {
      this.clocks.requestWakeUp();
      exceptions.request(InterruptRequest.Decrementer);
    });
  }
}
