import assert from "node:assert/strict";
import { readBoardFile } from "../../server/board/board-file";
import { launch } from "../../server/launch/launch";
import { serializeSnapshot } from "../../server/launch/snapshot-file";
import { probeAddress } from "../../server/views/dry-run";
import { buildMemoryMap, previewMemoryMap } from "../../server/views/memory-map";
import { memoryMapRows } from "../../server/views/memory-map-rows";
import { boot, run, snippet } from "../support/chip";
import { scratchFile } from "../support/tools";
import { SMALL_BOARD, stateOf } from "../system/small-board";

// The starter board runs at 32 MHz, so a clock takes 31.25 ns.
const BASE = 0x1000_0000;
const SLOW = { name: "slow", type: "ram", select: "CS1", size: 4096, accessNanoseconds: 120 };
const having = (device) => ({ board: { devices: [...SMALL_BOARD.devices, device] } });
const targetOf = ({ machine }) => ({ machine, extents: [] });
const problemsOf = (map) => map.areas.flatMap(({ problems }) => problems);
const boardFile = (device) => scratchFile("board.mpc509.json", JSON.stringify({ devices: [device] }));

/** CSOR1 for 4 KB on 32 bits (5.5.4.2). Without `waitStates`, ACKEN is clear. */
const options = (waitStates?, type = 0) =>
  0x1000_4000 | (waitStates === undefined ? 0 : 0x40000 | (waitStates << 15)) | type;
const select = (waitStates?, type?) => `put CSBAR1, ${BASE}; put CSOR1, ${options(waitStates, type)}`;
/** Adds 1 to the device's first word, `count` times, and leaves the sum in r5. */
const use = (count) => `set r4, ${BASE}; li r3, ${count}; mtctr r3
  1: lwz r5, 0(r4); addi r5, r5, 1; stw r5, 0(r4); bdnz 1b`;
/** Table 5-33: with a 4 MHz crystal, the clock is 4 * (MF + 4) / 2^RFD MHz. */
const setClock = (mf, rfd) => `put SCCR, ${(mf << 19) | rfd}`;

const NEEDS_TWO =
  '"slow" takes 120 ns, but CSOR1[TADLY] = 1 gives it 93.75 ns at 32 MHz; it needs at least 2 wait states';

describe("a device's access time", () => {
  for (const [title, device, setUp, expected] of [
    ["has 2 + W clocks if asynchronous (5.5.10)", {}, select(1), NEEDS_TWO],
    ["passes with the wait states asked for", {}, select(2)],
    ["passes if it fits exactly", { accessNanoseconds: 125 }, select(2)],
    ["has 1 + W clocks if synchronous (5.5.13)", {}, select(2, 2), /93.75 ns at 32 MHz; it needs at least 3 wait/],
    ["has no default", { accessNanoseconds: undefined }, select(0)],
    ["may be beyond TADLY", { accessNanoseconds: 300 }, select(7), /8 wait states, so no setting is enough.* 30 MHz$/],
    [
      "counts its own TA",
      { acknowledge: 1 },
      select(),
      /its own TA after 1 wait state gives it 93.75 ns.* 2 wait states$/,
    ],
    ["passes with its own TA", { acknowledge: 2 }, select()],
    ["counts its own TA if that is earlier (5.5.9)", { acknowledge: 0 }, select(7), /own TA after 0 .* 62.5 ns/],
    ["counts TADLY if that is earlier", { acknowledge: 5 }, select(1), NEEDS_TWO],
    ["may need both changed", { acknowledge: 1 }, select(0), /in "acknowledge" and in TADLY/],
    ["may need ACKEN clear", { acknowledge: 8, accessNanoseconds: 300 }, select(7), /so clear ACKEN/],
    ["is checked on glue logic", { select: undefined, address: BASE }, "nop", /own TA after 0 .* at least 2 wait/],
    ["is checked for a device that is no memory", { type: "registers", values: [] }, select(1), NEEDS_TWO],
  ])
    it(`${title}, in the run and the map alike`, () => {
      const chip = run(`${setUp}; ${use(3)}`, having({ ...SLOW, ...device }));
      assert.equal(chip.get("r5"), 3);
      assert.equal(chip.warnings.length, expected ? 1 : 0, chip.messages().join());
      if (expected instanceof RegExp) assert.match(chip.messages()[0], expected);
      else assert.equal(chip.messages()[0], expected);
      assert.deepEqual(problemsOf(buildMemoryMap(targetOf(chip))), chip.messages());
    });

  it("gives no warning in the run until the device is used, but one in the tree and the preview", () => {
    const chip = run(select(1), having(SLOW));
    assert.deepEqual(chip.warnings, []);
    const row = memoryMapRows(buildMemoryMap(targetOf(chip))).find(({ address }) => address === BASE);
    assert.equal(row.children.find(({ label }) => label === "Too few wait states").tooltip, NEEDS_TWO);
    assert.deepEqual(problemsOf(previewMemoryMap(targetOf(chip), { CSOR1: options(2) })), []);
    assert.match(problemsOf(previewMemoryMap(targetOf(chip), { CSOR1: options(0) })).join(), /62.5 ns/);
  });

  it("reaches the designer, with the clock", () => {
    const { devices, hertz } = buildMemoryMap(targetOf(run("nop", having({ ...SLOW, acknowledge: 3 }))));
    assert.deepEqual(devices.at(-1), { name: "slow", select: "CS1", acknowledge: 3, accessNanoseconds: 120 });
    assert.equal(hertz, 32e6);
  });

  it("names the setting, and still shows in a probe after the run has warned", () => {
    const chip = run(`${select(1)}; ${use(1)}`, having(SLOW));
    const [{ kind, setting, address }] = chip.warnings;
    assert.deepEqual([kind, setting.field.name, setting.value, address], ["bad-configuration", "TADLY", 1, BASE]);
    assert.ok(probeAddress(targetOf(chip), BASE).every(({ text }) => text.endsWith(NEEDS_TWO)));
  });

  for (const [what, slower, faster, expected] of [
    ["divider", setClock(4, 1), setClock(4, 0), /= 2 gives it 125 ns at 32 MHz/],
    ["PLL", "nop", setClock(6, 0), /= 2 gives it 100 ns at 40 MHz/],
  ])
    it(`warns once when the ${what} changes, at the same cycle in each engine, and is fast again`, () => {
      const device = { ...SLOW, accessNanoseconds: what === "PLL" ? 120 : 130 };
      const image = snippet(`${slower}; ${select(2)}; ${use(300)}; ${faster}; ${use(5000)}`);
      const [reference, jit, unchecked] = [
        [device, "interpreter"],
        [device, "eager"],
        [{ ...SLOW, accessNanoseconds: undefined }, "eager"],
      ].map(([spec, engine]) => boot(image, { ...having(spec), engine }));
      for (let slice = 0; slice < 20; slice++) {
        for (const chip of [reference, jit, unchecked]) chip.idle(701);
        assert.ok(stateOf(reference).equals(stateOf(jit)));
        assert.deepEqual([jit.get("cycles"), jit.get("r5")], [unchecked.get("cycles"), unchecked.get("r5")]);
      }
      assert.deepEqual(jit.warnings, reference.warnings);
      assert.equal(jit.warnings.length, 1, jit.messages().join());
      assert.match(jit.messages()[0], expected);
      const compiledBefore = jit.machine.debug.compiledInstructions;
      jit.idle(200_000);
      assert.equal(jit.get("r5"), 5300);
      assert.ok(jit.machine.debug.compiledInstructions - compiledBefore > 10_000);
    });

  it("counts the wait states that a sub-block ORs in (5.5.6.2)", () => {
    const ram = { ...SMALL_BOARD.devices[1], accessNanoseconds: 120 };
    const subBlock = `put CSBAR3, 0x30000; put CSOR3, ${options(1) | 0x0800_0000}`;
    const chip = run(`${subBlock}; get r3, 0x30000`, { board: { devices: [SMALL_BOARD.devices[0], ram] } });
    assert.match(chip.messages().at(-1), /CSOR2\[TADLY\] = 1 \(ORed with CSOR3's\) gives it 93.75 ns/);
  });

  it("is not judged while the PLL locks", () => {
    const chip = run(`${select(2)}; ${setClock(6, 0)}; ${use(3)}`, having(SLOW));
    const { findings } = buildMemoryMap(targetOf(chip)).areas.find(({ start }) => start === BASE);
    assert.deepEqual([chip.get("r5"), chip.warnings, findings.map(({ severity }) => severity)], [3, [], ["note"]]);
  });

  it("is checked for fetches, and warns again in a replay", () => {
    const ram = { ...SMALL_BOARD.devices[1], accessNanoseconds: 70 };
    const chip = boot(snippet("nop"), { board: { devices: [SMALL_BOARD.devices[0], ram] } });
    const start = chip.machine.snapshot();
    chip.idle(100);
    chip.machine.restore(start);
    chip.idle(100);
    const message =
      '"ram" takes 70 ns, but CSOR2[TADLY] = 0 gives it 62.5 ns at 32 MHz; it needs at least 1 wait state';
    assert.deepEqual(chip.messages(), [message, message]);
  });

  it("is checked for a named flash part and for a UART", () => {
    for (const device of [{ type: "flash", part: "Am29F010B", size: 0x80000, width: 32 }, { type: "uart16550" }]) {
      const chip = run(`${select(1)}; set r4, ${BASE}; lbz r5, 0(r4)`, having({ ...SLOW, ...device }));
      assert.deepEqual(chip.messages(), [NEEDS_TWO]);
    }
  });

  it("is kept in a snapshot file", async () => {
    const observer = { write() {}, read: () => new Uint8Array(), warn() {} };
    const program = snippet("nop", 0xfff0_0100).path;
    const board = boardFile({ name: "boot", type: "flash", select: "CSBOOT", size: "1M", accessNanoseconds: 70.5 });
    const saved = serializeSnapshot(await launch({ program, board }, observer), scratchFile("saved.snapshot"));
    const { machine } = await launch({ program: scratchFile("saved.snapshot", saved) }, observer);
    assert.equal(machine.board.devices[0].accessNanoseconds, 70.5);
  });

  it("must be a positive number, on a device that is on the bus", () => {
    const script = { name: "sensor", type: "script", file: "sensor.js", accessNanoseconds: 5 };
    for (const device of [script, ...[0, -1, "90"].map((accessNanoseconds) => ({ ...SLOW, accessNanoseconds }))])
      assert.throws(() => readBoardFile(boardFile(device), () => {}), /board\.mpc509\.json.*accessNanoseconds/s);
    assert.throws(() => boot(undefined, having({ ...SLOW, accessNanoseconds: NaN })), /"slow" needs an access time/);
  });
});
