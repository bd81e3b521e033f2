import assert from "node:assert/strict";
import { layOutLane, layOutLevels } from "../../extension/webview/timeline/lane-layout";
import { CHARACTER_PIXELS, layOutAxis, minDuration } from "../../extension/webview/timeline/scale";
import { withAdapter } from "../support/client";
import { PULSE_THEN_IDLE, TOGGLES } from "../support/idle-program";
import { scratchFile, seededRandom, seeds, waitUntil } from "../support/tools";

describe("the timeline of a chip that has idled for hours", () => {
  let client;
  withAdapter((started) => (client = started));
  const request = (query = {}) => client.request("mpc509/timeline", query);
  const drawn = (query = {}) =>
    waitUntil(async () => {
      const timeline = await request(query);
      return timeline.drawnTo === undefined && timeline;
    });
  const countIn = ({ lanes }, id) =>
    lanes.find((lane) => lane.id === id).marks.reduce((sum, { count }) => sum + count, 0);
  beforeEach(async () => {
    await client.launchStopped({ program: scratchFile("main.s", PULSE_THEN_IDLE), loadAddress: 0 });
    await client.request("continue");
    await waitUntil(async () => (await client.request("mpc509/status")).seconds > 7200);
  });

  it("opens on the activity, and stays there when the chip goes to a mark", async () => {
    await client.stopAfter("pause");
    const timeline = await drawn();
    for (const id of ["register:PORTL", "pin:WP0/PL2", "exception:system call"])
      assert.equal(countIn(timeline, id), TOGGLES);
    const { device, level, marks } = timeline.lanes.find(({ kind }) => kind === "pin");
    assert.deepEqual([device, level, ...marks.slice(0, 2).map((mark) => mark.level)], ["led2", 0, 1, 0]);
    assert.ok(marks.at(-1).to - marks[0].from > 0.8 * (timeline.to - timeline.from));
    await client.stopAfter("mpc509/goTo", marks[3]);
    assert.equal(await client.evaluate("$r6"), "0x00000003");
    const { from, to, lanes } = await request({ knownEdition: timeline.edition });
    assert.deepEqual([from, to, lanes], [timeline.from, timeline.to, []]);

    const stretch = { from: marks[0].to + 1e-5, to: marks[0].to + 2e-5 };
    const quiet = await drawn({ stretch, keptLanes: ["pin:WP0/PL2", "nonsense"] });
    assert.deepEqual(
      quiet.lanes.map((lane) => [lane.device, lane.level, lane.marks]),
      [["led2", 1, []]],
    );
  });

  it("has the bus signals only in a short range", async () => {
    await client.stopAfter("pause");
    const long = await drawn({ stretch: { from: 0, to: 1e-3 } });
    assert.deepEqual([long.hasBusSignals, long.lanes.filter(({ kind }) => kind === "signal")], [false, []]);
    const { from } = long.lanes.find(({ kind }) => kind === "bus").marks[0];
    const { hasBusSignals, lanes } = await drawn({ stretch: { from, to: from + 2e-6 }, keptLanes: ["signal:TS_n"] });
    const marksOf = (id) => lanes.filter((lane) => lane.id === id).flatMap(({ marks }) => marks);
    const [{ label }] = lanes.find(({ kind }) => kind === "bus").marks;
    assert.ok(hasBusSignals);
    assert.equal(`fetch ${marksOf("vector:ADDR")[0].label}`, label);
    assert.equal(lanes.filter(({ id }) => id === "signal:TS_n").length, 1);
    assert.ok(marksOf("signal:TS_n").length > 1 && marksOf("vector:DATA").length > 0);
  });

  it("stops once, at the mark, if the chip was running", async () => {
    await client.stopAfter("mpc509/goTo", { moment: { cycles: 100, position: 0 } });
    assert.ok(Math.abs(Number(await client.evaluate("$cycles")) - 100) < 20);
  });

  it("gives what it has when cancelled, and goes on from there", async () => {
    await client.stopAfter("pause");
    const { history } = await request({ isCancelled: true });
    const query = { stretch: history };
    const cancelled = await request({ ...query, isCancelled: true });
    assert.deepEqual([cancelled.drawnTo, cancelled.lanes], [history.from, []]);
    const begun = await request(query);
    const kept = await request({ ...query, isCancelled: true });
    assert.deepEqual([kept.drawnTo, kept.lanes], [begun.drawnTo, begun.lanes]);
    assert.equal(countIn(await drawn(query), "register:PORTL"), TOGGLES);
  });
});

describe("the timeline's layout", () => {
  for (const seed of seeds(1))
    it(`never lets labels overlap or cross the edge, at any width and zoom (seed ${seed})`, () => {
      const random = seededRandom(seed);
      const fraction = () => random.word() / 2 ** 32;
      for (let round = 0; round < 1000; round++) {
        const from = random.below(4) ? 10 ** (14 * fraction() - 7) : 0;
        const duration = Math.max(10 ** (13 * fraction() - 7), minDuration({ from, to: from }));
        const scale = { from, to: from + duration, width: 100 + random.below(2000) };
        const assertApart = (boxes) =>
          boxes.forEach(([left, right], i) =>
            assert.ok(left >= -0.5 && right <= (boxes[i + 1]?.[0] ?? scale.width), JSON.stringify(scale)),
          );
        const ticks = layOutAxis(scale).ticks.filter(({ label }) => label);
        assertApart(ticks.map(({ x, label }) => [x, x + label.length * CHARACTER_PIXELS]));
        assert.equal(new Set(ticks.map(({ label }) => label)).size, ticks.length);
        assert.ok(scale.width < 340 || ticks.length > 0, JSON.stringify(scale));

        const kind = random.pick(["exception", "register"]);
        const starts = Array.from({ length: random.below(40) }, () => from + duration * (1.2 * fraction() - 0.1));
        const marks = starts
          .sort((a, b) => a - b)
          .map((start) => ({
            from: start,
            to: start + (kind === "exception" ? duration * fraction() ** 8 : 0),
            count: 1,
            label: "x".repeat(1 + random.below(30)),
          }));
        const items = layOutLane({ kind, marks }, scale);
        assertApart(items.flatMap(({ label }) => (label ? [[label.left, label.left + label.width]] : [])));
        const visible = marks.filter((mark) => mark.to >= scale.from && mark.from <= scale.to);
        assert.equal(
          items.reduce((sum, { count }) => sum + count, 0),
          visible.length,
        );
      }
    });

  it("counts ticks from an origin where whole times would be too long", () => {
    const { origin, ticks } = layOutAxis({ from: 226_865.001_01, to: 226_865.001_09, width: 320 });
    assert.deepEqual([origin, ticks[0].label, Math.round(ticks[0].x)], ["226865.0010 s", "+20 µs", 40]);
  });

  it("draws a pin's level from its last edge before the view, and only as far as has been replayed", () => {
    const edge = (time, level) => ({ from: time, to: time, count: 1, level });
    const lane = { kind: "pin", level: 0, marks: [edge(1, 1), edge(12, 0)] };
    const scale = { from: 10, to: 20, width: 100 };
    assert.deepEqual(layOutLevels(lane, layOutLane(lane, scale), scale, { from: 0, to: 15 }), [
      { left: 0, right: 20, level: 1 },
      { left: 20, right: 50, level: 0 },
    ]);
  });
});
