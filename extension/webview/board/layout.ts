// Places a board's parts and routes its traces. The units are pixels at the smallest size that the page draws.
//
// The bus devices form a column to the right of the chip, with the bus running through them all, and the devices
// that are off the bus continue it. The buttons go to the left of the chip if they fit there. The LEDs and any other
// buttons fill rows along the bottom. Only the first row has room for traces from the chip, so each part in a later row
// is wired through a via.
import type { BoardDrawing, BusPart, PinPart, Wire } from "../../../server/views/board-drawing";
import { fanOut, type Point } from "./routing";

export const BOARD_WIDTH = 440;
export const CHIP = { x: 166, halfSize: 54, leadLength: 8, leadPitch: 4 };
export const PACKAGE = { x: 296, width: 132, height: 44, leadPitch: 8 };

/** From the chip's centre to the tips of its leads. */
const CHIP_REACH = CHIP.halfSize + CHIP.leadLength;
const MIN_CHIP_Y = 130;
const COLUMN = { top: 48, gap: 16, wirePitch: 14, maxWires: 2 };
const BUS = { traceCount: 6, top: 14, pitch: 4 };
const SIDE = { x: 46, width: 76, pitch: 80, top: 40 };
const ROW = { left: 24, width: 392, height: 76, minCellWidth: 56, maxCellWidth: 130 };
/** The width of a character in a part's name, and the space between the names of neighbours. */
const NAME = { characterWidth: 6.7, gap: 8 };

export interface Trace {
  readonly wire: Wire;
  readonly points: readonly Point[];
  /** Where the trace starts: at one of the chip's leads, or at a via that stands for a trace on another layer. */
  readonly origin: "lead" | "via";
  /** True for a wire of a device that is not mapped. */
  readonly isUnused?: boolean;
}

export interface PlacedDevice {
  readonly part: BusPart;
  readonly isOnBus: boolean;
  readonly top: number;
  /** Where each of its wires reaches its left edge. There is room only for the first few. */
  readonly wireYs: readonly number[];
}

export interface PlacedPinPart {
  readonly part: PinPart;
  readonly centre: Point;
  /** The room for its name. */
  readonly width: number;
}

export interface Layout {
  readonly height: number;
  readonly chipY: number;
  readonly column: readonly PlacedDevice[];
  readonly pinParts: readonly PlacedPinPart[];
  /** The traces that stand for the address and data buses. */
  readonly bus: readonly Point[][];
  readonly traces: readonly Trace[];
}

/** The offset from the middle of item `index`, among `count` items that lie `pitch` apart. */
export const spread = (index: number, count: number, pitch: number): number => (index - (count - 1) / 2) * pitch;

const nameWidth = ({ name }: PinPart): number => name.length * NAME.characterWidth + NAME.gap;

/** Routes wires from one side of the chip. `side` points from the chip's centre toward that side. */
function routeFromChip(
  chipY: number,
  [sideX, sideY]: Point,
  lanes: [number, number],
  connections: readonly (Pick<Trace, "wire" | "isUnused"> & { target: Point })[],
): Trace[] {
  const leadsApart = [4, 2].find((leads) => connections.length * leads <= 26) ?? 1;
  const pitch = Math.min(CHIP.leadPitch * leadsApart, (2 * CHIP.halfSize) / connections.length);
  const ends = connections.map(({ target }, i): [Point, Point] => {
    const offset = spread(i, connections.length, pitch);
    return [[CHIP.x + (sideX * CHIP_REACH || offset), chipY + (sideY * CHIP_REACH || offset)], target];
  });
  return fanOut(ends, sideX ? 0 : 1, lanes).map((points, i) => ({ ...connections[i], points, origin: "lead" }));
}

function placeColumn({ busParts, offBusParts }: BoardDrawing): PlacedDevice[] {
  return [...busParts, ...offBusParts].map((part, i) => {
    const top = COLUMN.top + i * (PACKAGE.height + COLUMN.gap);
    const wires = part.wires.slice(0, COLUMN.maxWires);
    const wireYs = wires.map((_, n) => top + PACKAGE.height / 2 + spread(n, wires.length, COLUMN.wirePitch));
    return { part, isOnBus: i < busParts.length, top, wireYs };
  });
}

/** The bus leaves the top of the chip, and runs down through the column as far as `bottom`. */
function routeBus(chipY: number, bottom: number): Point[][] {
  return Array.from({ length: BUS.traceCount }, (_, i) => {
    const leadX = CHIP.x + (6 + i) * CHIP.leadPitch;
    const y = BUS.top + i * BUS.pitch;
    const x = PACKAGE.x + PACKAGE.width / 2 + (2 - i) * PACKAGE.leadPitch;
    return [
      [leadX, chipY - CHIP_REACH],
      [leadX, y],
      [x, y],
      [x, bottom],
    ];
  });
}

/** Fills rows from the centre line `firstY` down. A short row is centred under the chip. */
function placeRows(parts: readonly PinPart[], firstY: number): PlacedPinPart[] {
  const wantedWidth = Math.min(ROW.maxCellWidth, Math.max(ROW.minCellWidth, ...parts.map(nameWidth)));
  const rowCount = Math.ceil(parts.length / Math.floor(ROW.width / wantedWidth));
  const columnCount = Math.ceil(parts.length / rowCount);
  const cellWidth = Math.min(ROW.maxCellWidth, ROW.width / columnCount);
  const left = Math.max(ROW.left, CHIP.x - (columnCount * cellWidth) / 2);
  return parts.map((part, i) => ({
    part,
    centre: [left + ((i % columnCount) + 0.5) * cellWidth, firstY + Math.floor(i / columnCount) * ROW.height],
    width: cellWidth - NAME.gap / 2,
  }));
}

function routeToVia({ part, centre: [x, y] }: PlacedPinPart): Trace {
  const points: Point[] = [
    [x - 26, y - 14],
    [x - 26, y],
    [x, y],
  ];
  return { wire: part.wire, points, origin: "via" };
}

export function layOut(board: BoardDrawing): Layout {
  const { pinParts } = board;
  const column = placeColumn(board);
  const lastOnBus = column.findLast(({ isOnBus }) => isOnBus);
  const columnBottom = (column.at(-1)?.top ?? 0) + PACKAGE.height;
  const chipY = Math.max(MIN_CHIP_Y, (COLUMN.top + columnBottom) / 2);
  const upperBottom = Math.max(columnBottom, chipY + CHIP_REACH + 20);

  const buttons = pinParts.filter(({ type }) => type === "button");
  const fitsAtSide =
    buttons.length * SIDE.pitch <= upperBottom - SIDE.top &&
    buttons.every((part) => nameWidth(part) <= SIDE.width + NAME.gap);
  const side = (fitsAtSide ? buttons : []).map((part, i): PlacedPinPart => ({
    part,
    centre: [SIDE.x, chipY + spread(i, buttons.length, SIDE.pitch)],
    width: SIDE.width,
  }));
  const firstRowY = upperBottom + 52;
  const rows = placeRows([...pinParts.filter(({ type }) => type === "led"), ...(fitsAtSide ? [] : buttons)], firstRowY);
  const isInFirstRow = ({ centre }: PlacedPinPart): boolean => centre[1] === firstRowY;

  const connect = ({ part, centre }: PlacedPinPart) => ({ wire: part.wire, target: centre });
  const columnConnections = column.flatMap(({ part, isOnBus, wireYs }) =>
    wireYs.map((y, i) => ({
      wire: part.wires[i],
      target: [PACKAGE.x, y] as const,
      isUnused: isOnBus && part.address === undefined,
    })),
  );
  const lastRowY = rows.at(-1)?.centre[1];
  return {
    height: lastRowY === undefined ? upperBottom + 28 : lastRowY + 52,
    chipY,
    column,
    pinParts: [...side, ...rows],
    bus: lastOnBus ? routeBus(chipY, lastOnBus.top + PACKAGE.height) : [],
    traces: [
      ...routeFromChip(chipY, [1, 0], [CHIP.x + CHIP_REACH + 12, PACKAGE.x - 42], columnConnections),
      ...routeFromChip(chipY, [-1, 0], [CHIP.x - CHIP_REACH - 12, SIDE.x + SIDE.width / 2 + 3], side.map(connect)),
      ...routeFromChip(chipY, [0, 1], [upperBottom + 10, firstRowY - 22], rows.filter(isInFirstRow).map(connect)),
      ...rows.filter((placed) => !isInFirstRow(placed)).map(routeToVia),
    ],
  };
}
