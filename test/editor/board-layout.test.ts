import assert from "node:assert/strict";
import { BOARD_WIDTH, layOut } from "../../extension/webview/board/layout";
import { seededRandom, seeds } from "../support/tools";

function randomBoard(random) {
  const wire = { pin: "PL2", level: 0 };
  const list = (limit, create) => Array.from({ length: random.below(limit + 1) }, create);
  const longestName = random.pick([4, 10, 40]);
  const pinPart = (type) => () => ({ type, name: "x".repeat(1 + random.below(longestName)), wire });
  const device = () => ({ wires: list(4, () => wire) });
  return {
    busParts: list(10, device),
    offBusParts: list(6, device),
    pinParts: [...list(20, pinPart("led")), ...list(6, pinPart("button"))],
  };
}

/** The bounding box of each straight run of a trace, as [left, right, top, bottom]. */
const runsOf = (points) =>
  points.slice(1).map(([x, y], i) => {
    const [fromX, fromY] = points[i];
    return [Math.min(x, fromX), Math.max(x, fromX), Math.min(y, fromY), Math.max(y, fromY)];
  });
const meet = (a, b) => a[0] <= b[1] && b[0] <= a[1] && a[2] <= b[3] && b[2] <= a[3];

function assertApart(shapes, what) {
  for (const [i, shape] of shapes.entries())
    for (const other of shapes.slice(0, i))
      assert.ok(
        !shape.some((box) => other.some((otherBox) => meet(box, otherBox))),
        `${what} meet: ${shape} and ${other}`,
      );
}

describe("the Board page's layout", () => {
  for (const seed of seeds(1))
    it(`wires every part, with no traces that cross and no parts that overlap (seed ${seed})`, () => {
      const random = seededRandom(seed);
      for (let round = 0; round < 200; round++) {
        const board = randomBoard(random);
        const { height, traces, bus, pinParts } = layOut(board);
        const deviceWires = [...board.busParts, ...board.offBusParts].flatMap(({ wires }) => wires.slice(0, 2));
        assert.equal(traces.length, board.pinParts.length + deviceWires.length);
        assertApart([...bus, ...traces.map(({ points }) => points)].map(runsOf), "traces");
        const boxes = pinParts.map(({ centre: [x, y], width }) => [x - width / 2, x + width / 2, y - 18, y + 44]);
        assertApart(
          boxes.map((box) => [box]),
          "parts",
        );
        for (const [left, right, top, bottom] of boxes)
          assert.ok(left > 0 && right < BOARD_WIDTH && top > 0 && bottom < height);
      }
    });
});
