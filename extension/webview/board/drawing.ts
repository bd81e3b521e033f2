// Draws the circuit board: the bare board, then its traces, then the parts on top. style.css has the colours.
import { html, svg, type SVGTemplateResult, type TemplateResult } from "lit";
import type { BoardDrawing } from "../../../server/views/board-drawing";
import { BOARD_WIDTH, CHIP, layOut, type Trace } from "./layout";
import type { SendAction } from "./messages";
import { drawBusPart, drawButton, drawChip, drawLed, drawOffBusPart } from "./parts";
import { tracePath } from "./routing";

const HOLE_INSET = 14;

const PAINTS = svg`
  <defs>
    <linearGradient id="mask" x2="1" y2="1"><stop /><stop offset="1" /></linearGradient>
    <linearGradient id="metal" x2="0.4" y2="1"><stop /><stop offset="1" /></linearGradient>
    <linearGradient id="sheen" x2="0.5" y2="1"><stop /><stop offset="0.7" /></linearGradient>
    <radialGradient id="halo"><stop offset="0.2" /><stop offset="0.5" /><stop offset="1" /></radialGradient>
    <radialGradient id="core"><stop offset="0.15" /><stop offset="0.6" /><stop offset="1" /></radialGradient>
    <pattern id="ground" width="6" height="6" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">
      <path d="M0,3h6M3,0v6" />
    </pattern>
  </defs>`;

function drawBareBoard(height: number): SVGTemplateResult {
  const holes = [HOLE_INSET, BOARD_WIDTH - HOLE_INSET].flatMap((x) =>
    [HOLE_INSET, height - HOLE_INSET].map((y) => svg`<circle class="hole" cx=${x} cy=${y} r="5.5" />`),
  );
  return svg`
    <rect class="substrate" x="1" y="1" width=${BOARD_WIDTH - 2} height=${height - 2} rx="11" />
    <rect class="ground" x="5" y="5" width=${BOARD_WIDTH - 10} height=${height - 10} rx="8" />
    ${holes}`;
}

/** A trace is bare copper while its pin is low, and has a bright, wider line over it while the pin is high. */
function drawTrace({ wire, points, origin, isUnused }: Trace): SVGTemplateResult {
  const path = tracePath(points);
  const [x, y] = points[0];
  return svg`
    <path class="clearance" d=${path} />
    <path class=${isUnused ? "copper unused" : "copper"} d=${path} />
    <path class="high" d=${path} style="opacity: ${isUnused ? 0 : wire.level}" />
    <circle class=${origin} cx=${x} cy=${y} r="2.4" />`;
}

export function drawBoard(board: BoardDrawing, send: SendAction): TemplateResult {
  const { height, chipY, column, pinParts, bus, traces } = layOut(board);
  const busPath = bus.map(tracePath).join("");
  return html`
    <svg
      class="board"
      viewBox="0 0 ${BOARD_WIDTH} ${height}"
      style="--width: ${BOARD_WIDTH}px; --aspect: ${BOARD_WIDTH / height}"
      role="group"
      aria-label="The board"
    >
      ${PAINTS} ${drawBareBoard(height)}
      <path class="clearance" d=${busPath} />
      <path class="copper bus" d=${busPath} />
      ${busPath && svg`<text class="silk" x=${CHIP.x + 58} y="47">ADDR, DATA</text>`} ${traces.map(drawTrace)}
      ${drawChip(board.chip, chipY)}
      ${column.map((placed) => (placed.isOnBus ? drawBusPart(placed, send) : drawOffBusPart(placed)))}
      ${pinParts.map((placed) => (placed.part.type === "led" ? drawLed(placed) : drawButton(placed, send)))}
    </svg>
  `;
}
