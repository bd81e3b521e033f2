// Expected values and section numbers are from National Semiconductor's PC16550D data sheet (June 1995).
import assert from "node:assert/strict";
import { STARTER } from "../../emulator/board/built-in";
import { DEVICES_SCHEMA } from "../../server/board/device-schema";
import { run } from "../support/chip";

const [DATA, IER, IIR, LCR, MCR, LSR, MSR, SCR] = [0, 1, 2, 3, 4, 5, 6, 7];
const FCR = IIR;
/** A bit at 9600 baud, in clocks at 32 MHz. */
const BIT_CLOCKS = 32e6 / 9600;

const boardWith = (keys) => ({
  board: { devices: STARTER.devices.map((spec) => (spec.type === "uart16550" ? { ...spec, ...keys } : spec)) },
});

/** A UART at 9600 baud, on a chip that does nothing. */
function setUp({ format = 3, fifo = 0, modem = 0x10, enable = 0 } = {}) {
  const chip = run("nop");
  chip.machine.space.poke(chip.machine.cpu.pc, Uint8Array.of(0x48, 0, 0, 0));
  const [uart] = chip.machine.uarts;
  const put = (register, ...bytes) => bytes.forEach((byte) => uart.write(register, 1, byte));
  const get = (...registers) => registers.map((register) => uart.read(register, 1));
  const wait = (bits) => chip.idle(Math.round(bits * BIT_CLOCKS));
  put(LCR, 0x80);
  put(DATA, 12);
  put(LCR, format);
  put(FCR, fifo);
  put(MCR, modem);
  get(MSR);
  put(IER, enable);
  return { chip, put, get, wait };
}
const count = (length) => Array.from({ length }, (_, i) => i);

describe("the 16550's data sheet", () => {
  it("Table I: a reset clears the control registers, and keeps the divisor", () => {
    const { chip, put, get } = setUp({ fifo: 0xc1, modem: 0xff, enable: 0xff });
    put(SCR, 0x5a);
    assert.deepEqual(get(IER, MCR), [0x0f, 0x1f]);
    chip.machine.uarts[0].reset();
    assert.deepEqual(get(IER, IIR, LCR, MCR, LSR, MSR, SCR), [0, 1, 0, 0, 0x60, 0xb0, 0x5a]);
    put(LCR, 0x80);
    assert.deepEqual(get(DATA, IER), [12, 0]);
  });

  it("8.1: a character has its word length, and takes its start, data, parity and stop bits", () => {
    for (const [format, bits, byte] of [
      [0, 7, 0x01],
      [4, 7.5, 0x01],
      [5, 9, 0x01],
      [2, 9, 0x41],
      [0x1a, 10, 0x41],
      [0x0f, 12, 0xc1],
    ]) {
      const { put, get, wait } = setUp({ format });
      put(DATA, 0xc1);
      wait(bits - 0.1);
      assert.deepEqual(get(LSR), [0x20]);
      wait(0.2);
      assert.deepEqual(get(LSR, DATA), [0x61, byte]);
    }
  });

  it("8.1: the word length applies to the terminal, once LCR has been written", () => {
    const { chip, put, get, wait } = setUp({ format: 2, modem: 0, enable: 1 });
    put(DATA, 0xc1);
    chip.machine.send(Uint8Array.of(0xe2));
    wait(10);
    assert.deepEqual([...chip.output(), ...get(DATA)], [0x41, 0x62]);
    assert.deepEqual([...run("putb 0x20000000, 0xc1").output()], [0xc1]);
  });

  it("8.4: an overrun destroys the old character, but in FIFO mode the new one", () => {
    const plain = setUp();
    plain.put(DATA, 0x61, 0x62);
    plain.wait(21);
    assert.deepEqual(plain.get(LSR, LSR, DATA, LSR), [0x63, 0x61, 0x62, 0x60]);
    const { put, get, wait } = setUp({ fifo: 1 });
    put(DATA, ...count(17));
    wait(171);
    assert.deepEqual(get(LSR, ...Array(16).fill(DATA), LSR), [0x63, ...count(16), 0x60]);
  });

  it("8.4: a break is one zero, whose errors show when it reaches the top of the FIFO", () => {
    const { put, get, wait } = setUp({ fifo: 1, enable: 4 });
    put(DATA, 7);
    wait(11);
    put(LCR, 0x43);
    wait(9);
    assert.deepEqual(get(LSR), [0x61]);
    wait(50);
    assert.deepEqual(get(IIR, LSR, DATA, IIR, LSR, LSR, DATA, LSR), [0xc1, 0xe1, 7, 0xc6, 0xf9, 0x61, 0, 0x60]);
  });

  it("8.5: FCR clears each FIFO but not the shift register, and only together with its enable bit", () => {
    const { put, get, wait } = setUp({ fifo: 1 });
    put(DATA, ...count(10));
    wait(15);
    put(FCR, 7);
    assert.deepEqual(get(LSR), [0x20]);
    wait(100);
    assert.deepEqual(get(DATA, LSR), [1, 0x60]);
    put(FCR, 0);
    put(DATA, 9);
    wait(11);
    put(FCR, 6);
    assert.deepEqual(get(LSR), [0x61]);
  });

  it("8.5: interrupts at each trigger level", () => {
    [1, 4, 8, 14].forEach((level, index) => {
      const { put, get, wait } = setUp({ fifo: (index << 6) | 1, enable: 1 });
      put(DATA, ...count(level));
      wait(10 * level - 1);
      assert.deepEqual(get(IIR), [0xc1]);
      wait(2);
      assert.deepEqual(get(IIR, DATA, IIR), [0xc4, 0, 0xc1]);
    });
  });

  it("Table IV: reports interrupts in order of priority, and each has its own way to clear", () => {
    const { put, get, wait } = setUp({ enable: 15 });
    put(DATA, 1, 2);
    put(MCR, 0x11);
    wait(21);
    assert.deepEqual(get(IIR, LSR, IIR, DATA, IIR, IIR, MSR, IIR), [6, 0x63, 4, 2, 2, 0, 0x22, 1]);
  });

  it("8.9: latches changes of the modem lines, and only the trailing edge of a ring", () => {
    const { put, get } = setUp();
    const after = (outputs) => (put(MCR, 0x10 | outputs), get(MSR)[0]);
    assert.deepEqual([2, 1, 8, 4, 0].map(after), [0x11, 0x23, 0x8a, 0x48, 0x04]);
  });

  it("8.11: a read clears the time-out, and a further character does not", () => {
    const { put, get, wait } = setUp({ fifo: 0xc1, enable: 1 });
    put(DATA, 1);
    wait(51);
    put(DATA, 2);
    wait(11);
    assert.deepEqual(get(IIR, DATA, IIR), [0xcc, 1, 0xc1]);
  });

  it("8.11: delays the transmitter's interrupt after a lone byte, but not after a burst or a change of mode", () => {
    const { put, get, wait } = setUp({ enable: 2 });
    get(IIR);
    put(FCR, 1);
    assert.deepEqual(get(IIR), [0xc2]);
    put(DATA, 1);
    wait(8.9);
    assert.deepEqual(get(IIR), [0xc1]);
    wait(0.2);
    assert.deepEqual(get(IIR), [0xc2]);
    wait(2);
    put(DATA, 1, 2, 3);
    wait(20.1);
    assert.deepEqual(get(IIR), [0xc2]);
  });

  it("keeps the terminal's characters across FIFO resets, and warns where a real UART would lose some", () => {
    const { chip, put, get, wait } = setUp({ fifo: 1, modem: 0, enable: 1 });
    chip.machine.send(Buffer.from("xy"));
    wait(21);
    put(DATA, 65, 66, 67);
    put(FCR, 7);
    wait(21);
    assert.deepEqual([chip.output().toString(), ...get(DATA, DATA)], ["ABC", 0x78, 0x79]);
    assert.match(chip.messages().join(), /would lose output/);
  });
});

describe("a UART's byte lanes", () => {
  const BASE = 0x20000000;

  it("puts the registers at any spacing and lane", () => {
    for (const registerSpacing of [1, 2, 4])
      for (const byteLane of count(registerSpacing)) {
        const at = (register) => BASE + register * registerSpacing + byteLane;
        const code = `putb ${at(DATA)}, 65; set r30, ${at(LSR)}; lbz r3, 0(r30)`;
        const chip = run(code, boardWith({ registerSpacing, byteLane }));
        assert.deepEqual([chip.output().toString(), chip.get("r3"), chip.messages()], ["A", 0x60, []]);
      }
  });

  it("uses only its own lane of a wider access", () => {
    const code = `put ${BASE}, 0x41424344; get r3, ${BASE + 4 * LSR}`;
    const chip = run(code, boardWith({ registerSpacing: 4, byteLane: 1 }));
    assert.deepEqual([chip.output().toString(), chip.get("r3") >>> 0, chip.messages()], ["B", 0xff60ffff, []]);
  });

  it("says what to set when the firmware expects other wiring", () => {
    const poll = (offset) => `set r30, ${BASE + offset}; li r4, 1100; mtctr r4; 1: lbz r3, 0(r30); bdnz 1b`;
    for (const [code, keys, advice] of [
      [`putb ${BASE + 3}, 65`, { registerSpacing: 4 }, /is lost.*"byteLane": 3/],
      [`get r3, ${BASE + 20}`, {}, /"registerSpacing": 4 and "byteLane": 3/],
      [poll(23), {}, /"registerSpacing": 4 and "byteLane": 3/],
      [poll(10), {}, /"registerSpacing": 2 and "byteLane": 0/],
      [poll(20), { registerSpacing: 2 }, /"registerSpacing": 4 and "byteLane": 0/],
    ]) {
      const chip = run(code, boardWith(keys));
      assert.match(chip.messages().join(), advice);
      assert.equal(chip.output().length, 0);
    }
  });

  it("refuses a lane beyond the spacing", () => {
    const { error } = DEVICES_SCHEMA.safeParse([{ name: "u", type: "uart16550", select: "CS4", byteLane: 3 }]);
    assert.deepEqual(error.issues[0].path, [0, "byteLane"]);
  });
});
