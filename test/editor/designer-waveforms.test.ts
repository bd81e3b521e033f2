import assert from "node:assert/strict";
import { diagramsOf } from "../../extension/webview/map/design-diagrams";
import { conditionsOf } from "../../extension/webview/map/design-timing";

/** CSOR1 for 4 KB on 32 bits, acknowledged by the chip select (5.5.4.2). */
const options = (waitStates, type = 0) => 0x1004_4000 | (waitStates << 15) | type;
const NO_ACKEN = 0x1000_4000;
const conditions = (value, device = {}) =>
  conditionsOf({ hertz: 25e6, devices: [{ name: "part", select: "CS1", ...device }] }, 1, value);
const draw = (value, device?) => diagramsOf(conditions(value, device));
/** Each trace as text, with a character for each clock. */
const sketch = ({ traces }) =>
  Object.fromEntries(
    traces.map(({ name, levels, labels }) => [
      name,
      levels?.map((level) => "_-"[level]).join("") ?? labels.map((label) => label?.at(-1) ?? ".").join(""),
    ]),
  );

describe("the chip-select designer's waveforms", () => {
  it("holds an asynchronous device's address and CE until TA, which comes 1 + W clocks after TS (5.5.10, 5.5.16.1)", () => {
    const [read, write, ...others] = draw(options(2));
    const { ADDR, TS, CE, DATA, "TA*": TA } = sketch(read);
    assert.deepEqual([ADDR, TS, CE, TA, DATA], [".AAAA.", "-_----", "-____-", "----_-", "....D."]);
    assert.deepEqual([sketch(write).WE, sketch(write).DATA, others], ["--___-", "..DDD.", []]);
    assert.match(read.description, /^Read: 4 clocks\..* TA, from the chip select, is asserted in clock 4\./);
  });

  it("adds a burst of four beats, with BDIP for type 1, and LAST but no OE for type 2 (5.5.16.6)", () => {
    const [type1, type2] = [5, 8].map((type) => sketch(draw(options(1, type))[2]));
    assert.deepEqual([type1.DATA, type1.BDIP.slice(3), type1.LAST], ["...1234.", "___--", undefined]);
    assert.deepEqual([type2.LAST, type2.OE], ["------_-", "--------"]);
  });

  it("marks the access time, from the address or from the edge that latches it", () => {
    const bars = [0, 2].map((type) => draw(options(1, type), { accessNanoseconds: 100 })[0].bar);
    // 100 ns is 2.5 clocks at 25 MHz, and TS comes one clock into the diagram.
    assert.deepEqual(
      bars.map(({ start, end, limit }) => [start, end, limit]),
      [
        [1, 3.5, 4],
        [2, 4.5, 4],
      ],
    );
  });

  it("follows a device's own TA, and leaves out the middle of a long cycle", () => {
    assert.equal(sketch(draw(options(7), { acknowledge: 1 })[0]).TA, "---_-");
    const [read] = draw(NO_ACKEN, { acknowledge: 1_000_000 });
    assert.deepEqual([read.title, sketch(read).TA], ["Read: 1000002 clocks", "----------_-"]);
  });

  it("draws nothing for a pin that is off, an output enable, a sub-block or of a reserved type", () => {
    for (const value of [options(0) & 0x0fff_ffff, options(0) | 0x1000, options(0) | 0x0800_0000, options(0, 4)])
      assert.equal(conditions(value), undefined);
  });
});
