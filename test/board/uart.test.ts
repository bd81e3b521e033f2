import assert from "node:assert/strict";
import { run } from "../support/chip";

const [DATA, IER, IIR, LCR, MCR, LSR, MSR] = [0, 1, 2, 3, 4, 5, 6].map((offset) => 0x20000000 + offset);
const BAUD_9600 = `putb ${LCR}, 0x80; putb ${DATA}, 12; putb ${LCR}, 3`;
/** Ten bits at 9600 baud, in clocks at 32 MHz. */
const CHARACTER_CLOCKS = 32e6 / 960;
const read = (register, address) => `set r30, ${address}; lbz ${register}, 0(r30)`;
/** A register's value, read without side effects, and the level of the UART's active-low interrupt pin. */
const peekWithIrq = (chip, address) => [chip.machine.space.peek(address, 1)[0], chip.machine.pins.level("IRQ3")];

describe("the UART", () => {
  it("transmits data but not divisor writes, and stays busy for one character time", () => {
    const chip = run(`${BAUD_9600}; putb ${DATA}, 65; putb ${DATA}, 66`);
    const statuses = [CHARACTER_CLOCKS - 100, 200, CHARACTER_CLOCKS].map((cycles) => {
      chip.idle(cycles);
      return peekWithIrq(chip, LSR)[0];
    });
    assert.deepEqual([chip.output().toString(), statuses], ["AB", [0, 0x20, 0x60]]);
  });

  it("interrupts when its holding register is empty, until IIR is read", () => {
    const chip = run(`putb ${IER}, 2; ${read("r3", IIR)}; ${read("r4", IIR)}; putb ${DATA}, 65`);
    assert.deepEqual([chip.get("r3"), chip.get("r4"), peekWithIrq(chip, IIR)], [2, 1, [2, 0]]);
  });

  it("interrupts at the FIFO's trigger level, and below that level after four idle character times", () => {
    const identities = (text) => {
      const chip = run(`${BAUD_9600}; putb ${IIR}, 0x41; putb ${IER}, 1`);
      chip.machine.send(Buffer.from(text));
      return [3.5, 1, 3].map((characters) => {
        chip.idle(Math.round(characters * CHARACTER_CLOCKS));
        return peekWithIrq(chip, IIR);
      });
    };
    assert.deepEqual(identities("abcd"), [
      [0xc1, 1],
      [0xc4, 0],
      [0xc4, 0],
    ]);
    assert.deepEqual(identities("abc"), [
      [0xc1, 1],
      [0xc1, 1],
      [0xcc, 0],
    ]);
  });

  it("loops back its data and modem lines, and can overrun in loopback mode", () => {
    const chip = run(
      `putb ${MCR}, 0x1a; putb ${DATA}, 1; putb ${DATA}, 2; ${[LSR, DATA, LSR, MSR].map((at, i) => read(`r${3 + i}`, at)).join(";")}`,
    );
    assert.deepEqual([chip.output().length, ...["r3", "r4", "r5", "r6"].map(chip.get)], [0, 0x63, 2, 0x60, 0x92]);
  });
});
