import assert from "node:assert/strict";
import { adding, boot, run } from "../support/chip";

const driving = (levels) => ({
  prepare: ({ machine }) => Object.entries(levels).forEach(([pin, level]) => machine.pins.drive(pin, level)),
});
const levelsOf = ({ machine }, names) =>
  names
    .split(" ")
    .map((name) => machine.pins.level(name))
    .join("");

describe("the pins", () => {
  it("have the pull-ups and pull-downs of Table 2-4", () => {
    const chip = boot();
    assert.equal(levelsOf(chip, "TA TEA AACK ARETRY CR BI BB IRQ2 IRQ6 TMS TRST TDI"), "111111111111");
    assert.equal(levelsOf(chip, "BG DSCK DSDI TCK"), "0000");
  });

  it("carry ports I to M as Tables 5-51 and 5-54 to 5-57 pair them", () => {
    const chip = run(
      "put PORTI, 0xa5a5a5a5; put DDRI, -1; put PIPAR, 0; put PORTM, 0xa5000000; put DDRM, -1; put PMPAR, 0",
    );
    assert.equal(levelsOf(chip, "BURST TEA AACK TA BE0 BE1 BE2 BE3"), "10100101");
    assert.equal(levelsOf(chip, "AT0 AT1 TS CT0 CT1 CT2 CT3"), "0100101");
    assert.equal(levelsOf(chip, "BDIP WR PLLL VF0 VF1 VF2 VFLS0 VFLS1"), "10100101");
    assert.equal(levelsOf(chip, "WP0 WP1 WP2 WP3 WP4 WP5"), "100101");
    assert.equal(levelsOf(chip, "BI BR BB BG ARETRY"), "00101");
  });

  it("are read through a port only as discrete inputs; other bits read the latch", () => {
    const chip = run(
      "putb PORTI, 0x0f; putb PIPAR, 0xcc; putb DDRI, 0x22; get r3, PORTI",
      driving({ PI0: 1, PI3: 1, PI7: 0 }),
    );
    assert.equal(chip.get("r3") >>> 24, 0b0001_1110);
  });

  it("belong to port A or B only when they are neither chip selects nor address lines (5.9.3)", () => {
    const level = (code) => levelsOf(run(`put PORTA, 0x02010000; ${code}`), "PA6 PB7");
    assert.deepEqual(["put CSOR6, 0x1800", "put CSOR6, 0x1800; put PAPAR, 0"].map(level), ["00", "11"]);
    assert.deepEqual(["put PAPAR, 0; put PORTA, 0", "put PAPAR, 0; put PORTA, 0; put CSOR6, 0x1800"].map(level), [
      "10",
      "00",
    ]);
  });

  it("drive the starter board's LEDs, and read its buttons", () => {
    const chip = run("putb PORTL, 0x21");
    chip.machine.press("button1");
    assert.deepEqual(chip.machine.leds, { led2: true, led3: false, led4: false, led5: false, led6: false, led7: true });
    assert.equal(chip.get("PQEDGDAT"), 0x00be0000);
  });

  it("leave an active-low LED off while floating, and read a released button's pull-up", () => {
    const options = adding(
      { type: "led", name: "red", pin: "PJ1", active: "low" },
      { type: "button", name: "go", pin: "PJ2" },
    );
    const chip = run("put PIPAR, 0xff00ff00", options);
    const seen = [chip.machine.leds.red, chip.get("PORTJ.PJ2")];
    chip.set("DDRJ.DDJ1", 1);
    chip.machine.press("go");
    assert.deepEqual([...seen, chip.machine.leds.red, chip.get("PORTJ.PJ2")], [false, 1, true, 0]);
  });

  it("leave ports A to L to the external bus in PRU mode (5.9.5)", () => {
    const { board } = adding({
      name: "pru",
      type: "registers",
      select: "CS1",
      size: 4096,
      values: [{ offset: 0xca0, value: 77 }],
    });
    const types = [];
    const chip = run("put CSBAR1, 0x8007f000; put CSOR1, 0x1004c000; get r3, PORTI; put PORTM, 0", {
      board: { ...board, resetWord: 0xd7dff4e3 },
      prepare: ({ machine }) =>
        machine.onBusCycle(({ address, cycleType }) => address > 2 ** 31 && types.push(cycleType)),
    });
    assert.deepEqual([chip.get("r3"), types], [77, [0b0011]]);
  });
});

describe("port Q", () => {
  it("requests each pin's interrupt level at the interrupt controller (6.5.2.1)", () => {
    const chip = run("put PQPAR, 0xccccccc0; put PITQIL, 0x04430000");
    const levels = [0, 1, 2, 3, 4, 5, 6].map((n) => {
      chip.machine.pins.drive(`IRQ${n}`, 0);
      const pending = chip.get("IRQPEND");
      chip.machine.pins.drive(`IRQ${n}`, undefined);
      return Math.clz32(pending);
    });
    assert.deepEqual([levels, chip.get("IRQPEND")], [[1, 2, 3, 6, 8, 10, 12], 0]);
  });

  it("interrupts through the controller only when enabled, and directly always", () => {
    const vector = (code) => run(`${code}; setmsr 0xb002; nop`, driving({ IRQ4: 0 })).vector;
    const codes = [
      "put PQPAR, 0xc000",
      "put PQPAR, 0xc000; put IRQENABLE, 0x00800000",
      "put PQPAR, 0x8000",
      "put IRQENABLE, -1",
    ];
    assert.deepEqual(codes.map(vector), [undefined, 0x500, 0x500, undefined]);
  });

  it("latches the edge that PQEDGE chooses", () => {
    const flags = (edge) => {
      const chip = run(`put PQPAR, ${edge << 20}`);
      return [0, 1].map((level) => {
        chip.set("PQEDGDAT.PQE2", 0);
        chip.machine.pins.drive("PQ2", level);
        return chip.get("PQEDGDAT.PQE2");
      });
    };
    assert.deepEqual([0, 1, 2, 3].map(flags), [
      [0, 0],
      [1, 0],
      [0, 1],
      [1, 1],
    ]);
  });

  it("holds an edge's request until the flag is read as one and written as zero", () => {
    const chip = run("put PQPAR, 0xd0000000; b end; go: put PQEDGDAT, 0; get r3, PQEDGDAT; put PQEDGDAT, 0");
    for (const pressed of [true, false]) chip.machine.press("button0", pressed);
    assert.equal(chip.get("IRQPEND"), 0x80000000);
    chip.set("pc", chip.at("go"));
    chip.idle(200);
    assert.deepEqual(["r3", "IRQPEND"].map(chip.get), [0x80fe0000, 0]);
  });

  it("drives its outputs from the latch, which a write to the flags' byte leaves alone", () => {
    const chip = run("put PQEDGDAT, 0x00080000; putb PQEDGDAT, 0; put PQPAR, 0x00004400");
    assert.equal(levelsOf(chip, "IRQ4 IRQ5 IRQ6"), "101");
  });
});
