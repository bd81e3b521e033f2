import assert from "node:assert/strict";
import { adding, run } from "../support/chip";

const BASE = 0x1000000;
const mapExtraRam = (options) => `put CSBAR1, ${BASE}; put CSOR1, ${options}; lis r3, 0x100`;
const binary = (value, digits) => value.toString(2).padStart(digits, "0");
const isInExtraRam = ({ address }) => address >>> 16 === BASE >>> 16;

/** Runs `code` with an extra RAM on CS1, and records the bus cycles that `keep` accepts. */
function recordCycles(code, { device = {}, keep = isInExtraRam, pins = {} } = {}) {
  const cycles = [];
  const prepare = ({ machine }) => {
    machine.onBusCycle((cycle) => keep(cycle) && cycles.push(cycle));
    for (const [pin, level] of Object.entries(pins)) machine.pins.drive(pin, level);
  };
  const chip = run(code, {
    ...adding({ name: "extra", type: "ram", select: "CS1", size: 0x10000, ...device }),
    prepare,
  });
  return { ...chip, cycles };
}

describe("bus cycles", () => {
  /** The bus cycles of a load-and-lock command, which fills one cache line. */
  const fillLine = (options, offset, pins?) =>
    recordCycles(`${mapExtraRam(options)}; setspr ICADR, ${BASE + offset}; setspr ICCST, 0x06000000`, { pins }).cycles;
  const beatAddresses = (cycles) =>
    cycles.map(({ beats }) => beats.map(({ address }) => binary((address >> 1) & 7, 3)).join(" "));

  it("wrap as in Table 5-9", () => {
    assert.deepEqual(beatAddresses(fillLine(0x50042005, 0)), ["000 001 010 011", "100 101 110 111"]);
    assert.deepEqual(beatAddresses(fillLine(0x50042005, 4)), ["010 011", "100 101 110 111", "000 001"]);
    assert.deepEqual(beatAddresses(fillLine(0x50044005, 0)), ["000 010 100 110"]);
    assert.deepEqual(beatAddresses(fillLine(0x50044005, 8)), ["100 110 000 010"]);
  });

  it("burst only for ITYPE 5, 7 and 8, and not while BI is asserted (5.5.13.3)", () => {
    assert.deepEqual(
      [0, 1, 2, 3, 5, 7, 8, 9].map((type) => fillLine(0x5004c000 | type, 0).length),
      [4, 4, 4, 4, 1, 1, 1, 4],
    );
    const inhibited = fillLine(0x50042005, 4, { BI: 0 });
    assert.deepEqual(beatAddresses(inhibited), ["010", "011", "100", "101", "110", "111", "000", "001"]);
    assert.ok(inhibited.every(({ pins }) => pins.includes("BURST")));
  });

  it("end a burst by BDIP or LAST, as SIUMCR[LST] says", () => {
    const pinsOf = (setUp) =>
      recordCycles(`${setUp}; ${mapExtraRam(0x50044005)}; mtspr ICADR, r3; setspr ICCST, 0x06000000`).cycles[0].pins;
    assert.deepEqual(
      [pinsOf(""), pinsOf("put SIUMCR, 0x08000000")],
      [
        ["CS1", "BURST", "BDIP"],
        ["CS1", "BURST", "LAST"],
      ],
    );
  });

  it("reach a 16-bit port as in Table 5-13", () => {
    const stores = ["stb r4, 0", "stb r4, 1", "stb r4, 2", "stb r4, 3", "sth r4, 0", "sth r4, 2", "stw r4, 0"];
    const { cycles } = recordCycles(`${mapExtraRam(0x50042000)}; set r4, 0x11223344; ${stores.join("(r3); ")}(r3)`);
    assert.deepEqual(
      cycles.map(({ byteEnables, beats }) => [binary(byteEnables, 4), beats[0].data >>> 16]),
      [
        ["0101", 0x4400],
        ["1001", 0x44],
        ["0111", 0x4400],
        ["1011", 0x44],
        ["0001", 0x3344],
        ["0011", 0x3344],
        ["0000", 0x1122],
        ["0010", 0x3344],
      ],
    );
  });

  it("carry their time, types, byte enables and pins", () => {
    const { cycles } =
      recordCycles(`${mapExtraRam(0x50054000)}; put CSOR6, 0xe40; put CSOR7, 0x1040; put PMPAR, 0; li r4, 0x55
      stb r4, 3(r3); stb r4, 0(r3); setmsr 0x7002; lwarx r4, 0, r3`);
    assert.deepEqual(
      cycles.map((cycle) => [
        cycle.clocks,
        cycle.write,
        cycle.addressType,
        cycle.cycleType,
        cycle.byteEnables,
        cycle.pins,
      ]),
      [
        [4, true, 0b10, 0, 0b1110, ["CS1", "CS6", "DS"]],
        [4, true, 0b10, 0, 0b0111, ["CS1", "DS"]],
        [4, false, 0b00, 1, 0b0000, ["CS1", "CS7", "DS"]],
      ],
    );
    assert.ok(cycles[1].start >= cycles[0].start + 4 + 1);
    assert.equal(cycles[2].beats[0].data, 0x55000055);
  });

  it("leave the chip enable negated on a protection violation (5.5.7)", () => {
    const [{ end, pins }] = recordCycles(`${mapExtraRam(0x51044000)}; stw r4, 0(r3)`).cycles;
    assert.deepEqual([end, pins], ["error", []]);
  });

  it("are repeated on a retry, and raise a machine check on TEA", () => {
    const replies = ["retry", "retry", 42, "error"];
    const device = { type: "custom", create: () => ({ read: () => replies.shift() }) };
    const chip = recordCycles(`${mapExtraRam(0x50044000)}; lwz r4, 0(r3); lwz r5, 4(r3)`, { device });
    assert.deepEqual(
      chip.cycles.map(({ end }) => end),
      ["retry", "retry", "acknowledged", "error"],
    );
    assert.deepEqual(
      [chip.get("r4"), chip.vector, chip.cause.message],
      [42, 0x200, 'load from 0x01000004 refused: "extra" asserted TEA'],
    );
  });

  it("hang the bus if a device retries for ever", () => {
    const device = { type: "custom", create: () => ({ read: () => "retry" }) };
    assert.equal(
      recordCycles(`${mapExtraRam(0x50044000)}; lwz r4, 0(r3)`, { device, keep: () => false }).stop.report.kind,
      "hung-bus",
    );
  });

  it("are marked non-speculative by the rule of 5.4.8", () => {
    const guarded = (mask) =>
      recordCycles(
        `${mapExtraRam(0x50044000)}; put SPECADDR, ${BASE}; put SPECMASK, ${mask << 10}; li r4, 64; mtctr r4; 1: lwz r4, 0(r3); addi r3, r3, 1024; bdnz 1b`,
      ).cycles.flatMap(({ nonSpeculative }, kilobyte) => (nonSpeculative ? [kilobyte] : []));
    assert.deepEqual(
      [guarded(0), guarded(0b111111).length, guarded(0b010000), guarded(0b000110)],
      [[0], 64, [0, 16], [0, 2, 4, 6]],
    );
  });

  it("show internal data cycles as SIUMCR[LSHOW] says", () => {
    const shown = (lshow) =>
      recordCycles(`put SIUMCR, ${lshow << 16}; put 0xffffe000, 5; lwz r4, 0(r30); get r4, BMCR`, {
        keep: ({ show }) => show,
      })
        .cycles.filter(({ address }) => address !== 0x8007fc00)
        .map(({ write, cycleType, clocks, beats }) => [write, cycleType, clocks, beats[0].data]);
    assert.deepEqual([shown(0), shown(1)], [[], [[true, 0b0101, 2, 5]]]);
    assert.deepEqual(shown(3).slice(1), [
      [false, 0b0101, 2, 5],
      [false, 0b0111, 2, 0x04000000],
    ]);
  });
});
