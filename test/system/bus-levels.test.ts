import assert from "node:assert/strict";
import { BusSequencer } from "../../emulator/siu/bus-sequencer";
import { recordVcd } from "../../server/analysis/vcd";
import { SignalCollector } from "../../server/views/timeline-signals";
import { adding, boot, run, snippet } from "../support/chip";
import { seededRandom, seeds } from "../support/tools";

const BASE = 0x1000000;
const EXTRA = { name: "extra", type: "ram", select: "CS1", size: 0x10000 };
/** A 32-bit region on CS1 that the chip select acknowledges, with CS6 as its WE for lane 0 and CS7 as its OE. */
const mapExtra = (type, waits, flags = 0x50044000) =>
  `put CSBAR1, ${BASE}; put CSOR1, ${(flags | (waits << 15) | type) >>> 0}; put CSOR6, 0x840; put CSOR7, 0x1040
  lis r3, 0x100`;
const LOAD = "lwz r4, 0(r3)";
const FILL_LINE = "mtspr ICADR, r3; setspr ICCST, 0x06000000";

/** Runs a snippet, and returns the cycles that were reported and the levels in every clock. */
function probe(code, ...devices) {
  const cycles = [];
  const samples = [];
  let busProbe;
  const chip = run(code, {
    ...adding(...(devices.length > 0 ? devices : [EXTRA])),
    prepare({ machine }) {
      machine.onBusCycle((cycle) => cycles.push(cycle));
      busProbe = machine.probeBus((sample) => samples.push(sample), { everyClock: true });
    },
  });
  busProbe.stop();
  return { ...chip, cycles, samples };
}

/** A character for each clock: `_` for low, `-` for high, and for a vector `x` while driven and `.` while floating. */
const draw = (samples, signal) =>
  samples
    .map(({ levels }) => levels[signal])
    .map((value) => (value === undefined ? "." : /^(ADDR|DATA)$/.test(signal) ? "x" : "_-"[value]))
    .join("");

/** Checks the waveform from the first TS in the extra region. A `sync` keeps other cycles out of the picture. */
function assertWaveform(setUp, access, expected, ...devices) {
  const { samples } = probe(`${setUp}; .balign 16; sync; ${access}; sync`, ...devices);
  const first = samples.findIndex(({ levels }) => levels.TS === 0 && levels.ADDR === BASE);
  const actual = Object.keys(expected).map((name) => [
    name,
    draw(samples.slice(first, first + expected[name].length), name),
  ]);
  assert.deepEqual(Object.fromEntries(actual), expected);
}

/** A device that answers with `reply`: the data of a read, or a refusal. */
function custom(reply, more = {}) {
  const write = () => [reply()].find((answer) => typeof answer === "string");
  return { ...EXTRA, type: "custom", create: () => ({ read: reply, write }), ...more };
}

describe("the levels of the bus signals", () => {
  it("have TA 1 to 8 clocks after TS for TADLY 0 to 7, and not on the pin (5.5.10, 2.5.2.6)", () => {
    for (let waits = 0; waits < 8; waits++) {
      const acknowledge = `${"-".repeat(waits + 1)}_`;
      const [low, high] = ["_", "-"].map((level) => level.repeat(waits + 2));
      const expected = { TA_internal: acknowledge, AACK_internal: acknowledge, TA: high, CS1: low, BB: low };
      assertWaveform(mapExtra(0, waits), LOAD, expected);
    }
  });

  it("show an asynchronous read and write (5.5.16.1, 2.5.3.1)", () => {
    assertWaveform(mapExtra(0, 2), LOAD, { TS: "_---", WR: "----", CS7: "-___", CS6: "----", DATA: "...x" });
    assertWaveform(mapExtra(0, 2), "stw r3, 0(r3)", { WR: "____", CS6: "-___-", CS7: "----", DATA: ".xxx." });
  });

  it("latch a synchronous region's address at once, and clock a synchronous OE (5.5.16.3, 5.5.16.4)", () => {
    assertWaveform(mapExtra(2, 1), LOAD, { CS1: "_--", AACK_internal: "-_-", CS7: "-__", TA_internal: "--_" });
    for (const type of [3, 9]) assertWaveform(mapExtra(type, 1), LOAD, { CS1: "_--", CS7: "-_-", DATA: "..x" });
  });

  it("end a burst with BDIP or LAST (5.4.6.1, 5.5.16.6)", () => {
    const burst = { BURST: "______", TA_internal: "--____", DATA: "..xxxx" };
    assertWaveform(mapExtra(5, 1), FILL_LINE, { ...burst, BDIP: "-____-", CS1: "_-----", CS7: "-_____" });
    const last = { LAST: "-----_", BDIP: "------", CS1: "__----", CS7: "------" };
    assertWaveform(`put SIUMCR, 0x08000000; ${mapExtra(8, 1)}`, FILL_LINE, { ...burst, ...last });
  });

  it("put a device's own answers on the pins (5.4.5.3, 5.4.10, 5.4.11)", () => {
    const answered = { AACK: "--_", TA: "--_", TA_internal: "---" };
    assertWaveform(mapExtra(0, 7), LOAD, answered, { ...EXTRA, acknowledge: 1 });
    const replies = ["retry", 1];
    const retried = { TS: "_--_-", ARETRY: "-_---", AACK_internal: "----_", BB: "___" };
    assertWaveform(
      mapExtra(0, 0),
      LOAD,
      retried,
      custom(() => replies.shift()),
    );
    const refused = { TEA: "--_", TA_internal: "---", DATA: ".xx" };
    assertWaveform(
      mapExtra(0, 1),
      "stw r3, 0(r3)",
      refused,
      custom(() => "error"),
    );
  });

  it("have an internal TEA for a protection fault, with no CE, and for a time-out (5.5.7, 5.7.4)", () => {
    assertWaveform(mapExtra(0, 0, 0x51044000), "stw r3, 0(r3)", { TEA_internal: "-_", TEA: "--", CS1: "--" });
    assertWaveform("put BMCR, 0x07000000; lis r3, 0x100", LOAD, { TEA_internal: `${"-".repeat(15)}_` });
  });

  it("keep BB asserted through a dead clock between the halves of a word (5.4.5.1)", () => {
    const half = (start, address, byteEnables) => ({
      ...{ start, address, byteEnables, clocks: 2, pins: ["CS1"], end: "acknowledged" },
      beats: [{ data: 0 }],
    });
    const samples = [];
    const sequencer = new BusSequencer(0, (clock, levels) => samples.push({ levels }), true);
    for (const cycle of [half(0, 0, 0b0000), half(3, 2, 0b0010), half(6, 4, 0b0000)]) sequencer.add(cycle);
    sequencer.drain(0);
    assert.deepEqual([draw(samples, "CS1"), draw(samples, "BB")], ["__-__-__-", "_____-__-"]);
  });

  it("stay as they are while the bus hangs", () => {
    const { samples } = probe(`put BMCR, 0; ${mapExtra(0, 0, 0x50004000)}; ${LOAD}`);
    const { BB, CS1, TS, ADDR, failed } = samples.findLast(({ levels }) => levels.cycle).levels;
    assert.deepEqual([BB, CS1, TS, ADDR, failed], [0, 0, 1, BASE, 1]);
  });

  it("assert BR and float the address until the bus is granted (5.4.5.1)", () => {
    const { machine, idle } = boot(snippet("1: lwz r4, 0x4000(0); b 1b"));
    const samples = [];
    const busProbe = machine.probeBus((sample) => samples.push(sample), { everyClock: true });
    for (const level of [0, 1, 0]) {
      machine.pins.drive("BG", level);
      idle(100);
    }
    busProbe.stop();
    const granted = draw(samples, "BG").lastIndexOf("-") + 1;
    const around = samples.slice(granted - 2, granted + 1);
    assert.deepEqual(
      ["BR", "BB", "ADDR"].map((signal) => draw(around, signal).slice(0, 2)),
      ["__", "--", ".."],
    );
    assert.match(draw(samples, "BR"), /^-+_+-+$/);
  });

  it("overlap two reads as in Figure 5-16, and keep a write out of the pipe (Table 5-28)", () => {
    const cycle = (start, clocks, pins, write = false) => ({
      ...{ start, clocks, pins, write, address: start, end: "acknowledged", endedByChip: true, storeData: 1 },
      region: { interfaceType: 2, acknowledges: true },
      beats: [{ data: start }],
    });
    const samples = [];
    const sequencer = new BusSequencer(0, (clock, levels) => samples.push({ levels }), true);
    sequencer.add(cycle(0, 6, ["CS1", "CS6"]));
    sequencer.add(cycle(2, 5, ["CS2", "CS7"]));
    sequencer.add(cycle(5, 2, ["CS2"], true));
    sequencer.drain(0);
    assert.deepEqual(
      ["TS", "CS1", "CS6", "CS2", "CS7", "TA_internal"].map((signal) => draw(samples, signal)),
      ["_-_----_--", "_---------", "-_____----", "--_----_--", "------_---", "-----__-_-"],
    );
  });

  for (const seed of seeds(1, 2, 3, 4, 5, 6))
    it(`never collide in a whole run with show cycles, retries and errors (seed ${seed})`, () => {
      const { below, pick } = seededRandom(seed);
      const types = [0, 1, 2, 3, 5, 7, 8, 9];
      const accesses = ["lwz r4, 0(r3)", "stw r3, 4(r3)", "lhz r4, 2(r3)", "lwz r4, 1(r3)", "lwz r4, 0(r5)"];
      accesses.push("stb r3, 0(r5)", "lwz r4, -4096(r6)", "stw r4, -4096(r6)", "addi r7, r7, 1", "stmw r28, 0(r3)");
      const code = `b start; .org 0x200; mfsrr0 r8; addi r8, r8, 4; mtsrr0 r8; rfi
        start: setmsr 0x1002; ${mapExtra(pick(types), below(4), pick([0x50044000, 0x50042000]))}
        put CSBAR3, 0x2000000; put CSOR3, ${0x50044000 | (below(3) << 15) | pick(types)}; lis r5, 0x200; li r6, -4096
        put CSOR2, ${(0xb0044000 | (below(2) << 15) | pick(types)) >>> 0}
        put SIUMCR, ${pick([0, 1, 3]) << 16}; setspr ICTRL, ${[7, 0, 5][seed % 3]}
        1: ${Array.from({ length: 40 }, () => pick(accesses)).join("; ")}; b 1b`;
      const flaky = custom(() => pick([1, 2, 3, "retry", "error"]), { name: "flaky", select: "CS3" });
      const { machine, idle } = boot(snippet(code, 0), adding(EXTRA, flaky));
      const [cycles, samples] = [[], []];
      machine.onBusCycle((cycle) => cycles.push(cycle));
      const busProbe = machine.probeBus((sample) => samples.push(sample), { everyClock: true });
      idle(3000);
      busProbe.stop();

      // Decodes the pins as a logic analyser would: each TS opens a cycle, and the data phases follow in order.
      const decoded = [];
      const open = [];
      for (const { clock, levels } of samples) {
        const isLow = (name) => levels[name] === 0 || levels[`${name}_internal`] === 0;
        if (levels.show) assert.ok(open.length === 0 && !isLow("TA") && !isLow("TEA"), `show cycle at ${clock}`);
        const current = open.at(0);
        if (isLow("TA")) current.data.push(levels.DATA);
        if (isLow("ARETRY")) open.pop().end = "retry";
        else if (isLow("TEA")) open.shift().end = "error";
        else if (isLow("TA") && !isLow("BDIP")) open.shift().end = "acknowledged";
        if (!isLow("TS") || levels.show) continue;
        assert.ok(isLow("BB") && open.length < (isLow("WR") ? 1 : 2), `pipe depth at ${clock}`);
        decoded.push({ start: clock, address: levels.ADDR, data: [] });
        open.push(decoded.at(-1));
      }
      const real = cycles.filter(({ show }) => !show);
      assert.deepEqual(
        decoded,
        real.map(({ start, address, beats, end }) => ({ start, address, data: beats.map(({ data }) => data), end })),
      );
      assert.equal(new Set(real.map(({ end }) => end)).size, 3);

      const count = (test) => samples.filter(({ levels }) => test(levels)).length;
      const missing = cycles.length - real.length - count(({ show, TS }) => show && TS === 0);
      assert.equal(missing > 0, count((levels) => levels.show_lost) > 0);
    });

  it("are the same in the VCD as in the timeline's lanes, also across a change of frequency", () => {
    const { machine, idle } = boot(
      snippet(`${mapExtra(0, 1)}; ${LOAD}; get r4, SCCR; ori r4, r4, 1; stw r4, 0(r30); ${LOAD}`),
      adding(EXTRA),
    );
    let text = "";
    const finish = recordVcd({ machine }, (part) => (text += part));
    const { seconds, hertz } = machine.time;
    const collector = new SignalCollector(machine, { from: seconds, to: seconds + 400 / hertz });
    const expected = [];
    machine.onBusCycle(({ address, start }) => {
      const { time } = machine;
      if (address === BASE) expected.push(Math.round(1e9 * (time.seconds + (start - time.cycles) / time.hertz)));
    });
    idle(400);
    collector.stop();
    finish();

    assert.ok(machine.time.hertz !== hertz && expected.length === 2);
    const code = / (\S+) CS1_n /.exec(text)[1];
    const steps = text.split("\n#").filter((step) => step.split("\n").includes(`0${code}`));
    assert.deepEqual(steps.map(parseFloat), expected);
    const { marks } = collector.lanes().find(({ id }) => id === "signal:CS1_n");
    assert.deepEqual(
      marks.flatMap(({ level, from }) => (level === 0 ? Math.round(1e9 * from) : [])),
      expected,
    );
  });
});
