import type { Context } from "../core/context";
import { type Drive, PinOwner } from "../core/pins";
import type { StateLayout } from "../core/state";
import type { ResetController } from "../siu/reset";
import { type Level, SCANNED_PINS } from "../spec/pinout";

/** The states of the IEEE 1149.1 TAP controller. `code` is stored in snapshots, and `next` is indexed by TMS. */
const TAP_STATES = {
  reset: { code: 0, next: ["idle", "reset"] },
  idle: { code: 1, next: ["idle", "selectDr"] },
  selectDr: { code: 2, next: ["captureDr", "selectIr"] },
  captureDr: { code: 3, next: ["shiftDr", "exit1Dr"] },
  shiftDr: { code: 4, next: ["shiftDr", "exit1Dr"] },
  exit1Dr: { code: 5, next: ["pauseDr", "updateDr"] },
  pauseDr: { code: 6, next: ["pauseDr", "exit2Dr"] },
  exit2Dr: { code: 7, next: ["shiftDr", "updateDr"] },
  updateDr: { code: 8, next: ["idle", "selectDr"] },
  selectIr: { code: 9, next: ["captureIr", "reset"] },
  captureIr: { code: 10, next: ["shiftIr", "exit1Ir"] },
  shiftIr: { code: 11, next: ["shiftIr", "exit1Ir"] },
  exit1Ir: { code: 12, next: ["pauseIr", "updateIr"] },
  pauseIr: { code: 13, next: ["pauseIr", "exit2Ir"] },
  exit2Ir: { code: 14, next: ["shiftIr", "updateIr"] },
  updateIr: { code: 15, next: ["idle", "selectDr"] },
} as const;

type TapState = keyof typeof TAP_STATES;
const STATES_BY_CODE = (Object.keys(TAP_STATES) as TapState[]).sort((a, b) => TAP_STATES[a].code - TAP_STATES[b].code);

/** Table 9-2: the JTAG instructions. The reserved codes act as BYPASS. */
const enum Instruction {
  Extest = 0b0000,
  ExtestPullUp = 0b0001,
  HighZ = 0b0010,
  Clamp = 0b0011,
  TestModule = 0b1100,
  IdCode = 0b1101,
  Sample = 0b1110,
}

const IDCODE = 0x0080_001d;
const CAPTURED_INSTRUCTION = 0b0001;
const INSTRUCTION_BITS = 4;
const TEST_MODULE_BITS = 22;

/** 9.8: the boundary-scan register. Each pin has a data cell, followed by a control cell if it is bidirectional. */
const CELLS = SCANNED_PINS.flatMap((pin) =>
  (pin.direction === "both" ? [false, true] : [false]).map((control) => ({ pin, control })),
);

const enum Slot {
  State,
  Instruction,
  /** The length of the register that is between TDI and TDO. */
  Length,
}

const LAYOUT: StateLayout = {
  state: Slot.State,
  instruction: Slot.Instruction,
  length: Slot.Length,
};

/** Least significant first. */
const bitsOf = (value: number, length: number): number[] => Array.from({ length }, (_, i) => (value >>> i) & 1);

/** Section 9: the JTAG test access port (TAP) and boundary scan. It gives no access to the CPU. */
export class Tap {
  private readonly slots: Int32Array;
  /** The bits of the instruction or data register that is being shifted. Element 0 is next to TDO. */
  private readonly shiftRegister: Int32Array;
  /** The update latch of each boundary cell. */
  private readonly latches: Int32Array;

  constructor(
    private readonly context: Context,
    private readonly resets: ResetController,
  ) {
    const { state, pins } = context;
    this.slots = state.words("jtag", LAYOUT);
    this.shiftRegister = state.words("jtag.shiftRegister", CELLS.length);
    this.latches = state.words("jtag.boundaryLatches", CELLS.length);
    this.slots[Slot.Instruction] = Instruction.IdCode;
    pins.watch("TCK", (level) => {
      if (!pins.level("TRST")) return;
      if (level) this.onRisingEdge();
      else this.onFallingEdge();
    });
    pins.watch("TRST", (level) => {
      if (level) return;
      this.slots[Slot.State] = TAP_STATES.reset.code;
      this.onFallingEdge();
    });
  }

  private get state(): TapState {
    return STATES_BY_CODE[this.slots[Slot.State]];
  }

  private get instruction(): Instruction {
    return this.slots[Slot.Instruction];
  }

  private get scansBoundary(): boolean {
    return [Instruction.Extest, Instruction.ExtestPullUp, Instruction.Sample].includes(this.instruction);
  }

  /** Captures or shifts, and moves to the next state. */
  private onRisingEdge(): void {
    const { state, shiftRegister, slots } = this;
    const { pins } = this.context;
    if (state === "captureIr" || state === "captureDr") {
      const bits = state === "captureIr" ? bitsOf(CAPTURED_INSTRUCTION, INSTRUCTION_BITS) : this.captureData();
      shiftRegister.set(bits);
      slots[Slot.Length] = bits.length;
    } else if (state === "shiftIr" || state === "shiftDr") {
      shiftRegister.copyWithin(0, 1, slots[Slot.Length]);
      shiftRegister[slots[Slot.Length] - 1] = pins.level("TDI");
    }
    slots[Slot.State] = TAP_STATES[TAP_STATES[state].next[pins.level("TMS")]].code;
  }

  /** Drives TDO, and carries out the reset and update states. */
  private onFallingEdge(): void {
    const { state, shiftRegister, slots } = this;
    this.context.pins.output(
      "TDO",
      state === "shiftIr" || state === "shiftDr" ? (shiftRegister[0] as Level) : undefined,
    );
    if (state === "reset") {
      slots[Slot.Instruction] = Instruction.IdCode;
      CELLS.forEach(({ control }, cell) => (this.latches[cell] &= control ? 0 : 1));
    } else if (state === "updateIr")
      slots[Slot.Instruction] = shiftRegister
        .subarray(0, INSTRUCTION_BITS)
        .reduceRight((code, bit) => 2 * code + bit, 0);
    else if (state === "updateDr" && this.scansBoundary) this.latches.set(shiftRegister);
    else return;
    this.applyInstruction();
  }

  private captureData(): number[] {
    const { pins } = this.context;
    if (this.scansBoundary)
      return CELLS.map(({ pin, control }) => (control ? Number(pins.isOutput(pin.name)) : pins.level(pin.name)));
    if (this.instruction === Instruction.IdCode) return bitsOf(IDCODE, 32);
    return bitsOf(0, this.instruction === Instruction.TestModule ? TEST_MODULE_BITS : 1);
  }

  /** EXTEST, EXTEST_PULLUP, HIGHZ and CLAMP take over the pins, and also hold the chip in reset. */
  private applyInstruction(): void {
    const { instruction, latches } = this;
    const takesOver = instruction <= Instruction.Clamp;
    const drives = CELLS.flatMap(({ pin, control }, cell): Drive[] => {
      const drivesPin = pin.direction === "out" || (pin.direction === "both" && latches[cell + 1] === 1);
      return control ? [] : [drivesPin && instruction !== Instruction.HighZ ? (latches[cell] as Level) : undefined];
    });
    const owner = instruction === Instruction.ExtestPullUp ? PinOwner.BoundaryWithPullUps : PinOwner.Boundary;
    this.context.pins.setOwner(takesOver ? owner : PinOwner.Chip, takesOver ? drives : []);
    this.resets.hold("jtag", takesOver, "a boundary-scan instruction has taken over the pins");
  }
}
