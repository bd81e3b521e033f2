// Draws the parts on the board: the chip, its crystal, the devices, the LEDs and the buttons.
import { html, nothing, svg, type SVGTemplateResult } from "lit";
import { hex } from "../../../emulator/util/format";
import type { BoardDrawing, BusPart } from "../../../server/views/board-drawing";
import { CHIP, PACKAGE, type PlacedDevice, type PlacedPinPart, spread } from "./layout";
import type { SendAction } from "./messages";
import { holdWithKey, holdWithPointer, isActivationKey } from "./push-button";

const CHIP_LEADS_PER_SIDE = 25;
const PACKAGE_LEADS_PER_SIDE = 15;

/** The SVG path of a row of vertical strokes that is centred on x = 0. */
const combPath = (count: number, pitch: number, y: number, length: number): string =>
  Array.from({ length: count }, (_, i) => `M${spread(i, count, pitch)},${y}v${length}`).join("");

const CHIP_LEADS = combPath(CHIP_LEADS_PER_SIDE, CHIP.leadPitch, CHIP.halfSize, CHIP.leadLength);
const PACKAGE_LEADS = combPath(PACKAGE_LEADS_PER_SIDE, PACKAGE.leadPitch, -4, PACKAGE.height + 8);

const drawCapacitor = (x: number, y: number): SVGTemplateResult => svg`
  <g transform="translate(${x} ${y})">
    <rect class="metal" x="-6" y="-3" width="12" height="6" rx="1" />
    <rect class="ceramic" x="-3.5" y="-3" width="7" height="6" />
  </g>`;

/** The crystal and its two load capacitors, above the chip. The origin is the chip's centre. */
const drawCrystal = (frequency: string): SVGTemplateResult => svg`
  <g transform="translate(-24 ${-CHIP.halfSize - 36})">
    <path class="copper" d="M-12,8v20M12,8v20M-12,-8v-12h-8M12,-8v-12h8" />
    ${drawCapacitor(-22, -20)} ${drawCapacitor(22, -20)}
    <rect class="shadow" x="-23" y="-7" width="48" height="19" rx="9.5" />
    <rect class="metal" x="-24" y="-9.5" width="48" height="19" rx="9.5" />
    <rect class="can" x="-21" y="-6.5" width="42" height="13" rx="6.5" />
    <text class="silk" x="-30" y="3" text-anchor="end">${frequency}</text>
  </g>`;

export function drawChip({ part, clock, crystal }: BoardDrawing["chip"], y: number): SVGTemplateResult {
  const edge = CHIP.halfSize;
  const corner = edge - 5;
  const outline = `M${-corner},${-edge}H${corner}L${edge},${-corner}V${corner}L${corner},${edge}H${-corner}L${-edge},${corner}V${-corner}Z`;
  return svg`
    <g transform="translate(${CHIP.x} ${y})" role="img" aria-label="${part} at ${clock}">
      ${drawCrystal(crystal)}
      <path class="shadow" d=${outline} transform="translate(2 3)" />
      ${[0, 90, 180, 270].map(
        (angle) => svg`
          <g transform="rotate(${angle})">
            <path class="leads" d=${CHIP_LEADS} />
            <path class="outline" d="M${edge + 1},${edge + 9}h8v-8" />
          </g>`,
      )}
      <path class="package" d=${outline} />
      <path class="sheen" d=${outline} />
      <circle class="dimple" cx=${12 - edge} cy=${12 - edge} r="3.5" />
      <text class="marking faded" y="-17">PowerPC</text>
      <text class="marking part" y="5">${part}</text>
      <text class="marking clock" y="25">${clock}</text>
    </g>`;
}

/** The first wire's name goes above it and the second's below, so that they never meet. */
function drawWireNames({ part: { wires }, wireYs }: PlacedDevice): SVGTemplateResult[] {
  const undrawn = wires.length - wireYs.length;
  return wireYs.map((y, i) => {
    const name = i > 0 && undrawn > 0 ? `${wires[i].pin} +${undrawn}` : wires[i].pin;
    return svg`<text class="silk" x=${PACKAGE.x - 5} y=${y + (i === 0 ? -5 : 12)} text-anchor="end">${name}</text>`;
  });
}

/** A device's body, with its markings. The origin is its top left corner. */
function drawPackage(
  { part: { name, description, address }, isOnBus }: PlacedDevice,
  place: string,
): SVGTemplateResult {
  const { width, height } = PACKAGE;
  return svg`
    <rect class="shadow" x="2" y="3" width=${width} height=${height} rx="3" />
    ${isOnBus ? svg`<path class="leads" d=${PACKAGE_LEADS} transform="translate(${width / 2})" />` : nothing}
    <rect class="package" width=${width} height=${height} rx="3" />
    <rect class="sheen" width=${width} height=${height} rx="3" />
    <path class="dimple" d="M${width},${height / 2 - 5}a5,5 0 0 0 0,10z" />
    <foreignObject x="8" y="2" width=${width - 15} height=${height - 3}>
      ${html`<div class="name">${name}</div>
        <div class=${address === undefined ? "unmapped" : "address"}>${place}</div>
        <div class="description">${description}</div>`}
    </foreignObject>`;
}

function deviceLabel({ name, description, wires }: BusPart, place: string): string {
  const pins = wires.length > 0 ? [`on ${wires.map(({ pin }) => pin).join(" and ")}`] : [];
  return [name, description, ...pins, place].join(", ");
}

export function drawBusPart(placed: PlacedDevice, send: SendAction): SVGTemplateResult {
  const { address } = placed.part;
  const { x, width, height } = PACKAGE;
  const place = address === undefined ? "not mapped" : hex(address);
  const label = deviceLabel(placed.part, place);
  const open = (): void => send({ kind: "open", address });
  function onKeyDown(event: KeyboardEvent): void {
    if (!isActivationKey(event)) return;
    event.preventDefault();
    open();
  }
  return svg`
    ${drawWireNames(placed)}
    <g class="device" transform="translate(${x} ${placed.top})" role="button" tabindex="0" aria-label=${label}
      @click=${open} @keydown=${onKeyDown}>
      <title>${`${label}\nClick to open ${address === undefined ? "the memory map" : "its memory"}`}</title>
      ${drawPackage(placed, place)}
      <rect class="focus-ring" x="-3" y="-6" width=${width + 6} height=${height + 12} rx="5" />
    </g>`;
}

export function drawOffBusPart(placed: PlacedDevice): SVGTemplateResult {
  const place = "off the bus";
  const label = deviceLabel(placed.part, place);
  return svg`
    ${drawWireNames(placed)}
    <g transform="translate(${PACKAGE.x} ${placed.top})" role="img" aria-label=${label}>
      <title>${label}</title>
      ${drawPackage(placed, place)}
    </g>`;
}

/** The name and a line of detail under an LED or a button, whose centre is the origin. */
const drawCaption = ({ part, width }: PlacedPinPart, detail: string): SVGTemplateResult => svg`
  <foreignObject class="caption" x=${-width / 2} y="17" width=${width} height="27">
    ${html`<div class="name">${part.name}</div>
      <div class="description">${detail}</div>`}
  </foreignObject>`;

export function drawLed(placed: PlacedPinPart): SVGTemplateResult {
  const { name, wire, value: duty } = placed.part;
  const percent = Math.round(100 * duty);
  const isDimmed = percent > 0 && percent < 100;
  const steadyState = percent > 0 ? "lit" : "dark";
  const label = `${name}, LED on ${wire.pin}, ${isDimmed ? `lit ${percent}% of the time` : steadyState}`;
  // The eye's response to light is close to a square root.
  return svg`
    <g transform="translate(${placed.centre.join(" ")})" role="img" aria-label=${label}>
      <title>${label}</title>
      <circle class="outline" r="13" />
      <circle class="shadow" cx="1" cy="2" r="10" />
      <circle class="led-rim" r="10.5" />
      <circle class="led-lens" r="8.5" />
      <g class="light" style="opacity: ${Math.sqrt(duty)}">
        <circle class="halo" r="34" />
        <circle class="core" r="10.5" />
      </g>
      <ellipse class="glint" cx="-3" cy="-4" rx="3" ry="1.8" />
      ${drawCaption(placed, wire.pin)}
    </g>`;
}

export function drawButton(placed: PlacedPinPart, send: SendAction): SVGTemplateResult {
  const { name, wire, value } = placed.part;
  const label = `${name}, button on ${wire.pin}`;
  return svg`
    <g class="button" transform="translate(${placed.centre.join(" ")})" role="button" tabindex="0" aria-label=${label}
      aria-pressed=${value > 0}
      @pointerdown=${(event: PointerEvent) => holdWithPointer(event, name, send)}
      @keydown=${(event: KeyboardEvent) => holdWithKey(event, name, send)}>
      <title>${`${label}\nHold it down with the mouse, Space or Enter`}</title>
      <rect class="shadow" x="-13" y="-12" width="30" height="30" rx="3" />
      <path class="leads wide" d="M-19,-9h38M-19,9h38" />
      <rect class="metal" x="-15" y="-15" width="30" height="30" rx="3" />
      <path class="rivets" d="M-11,-11h0M11,-11h0M-11,11h0M11,11h0" />
      <circle class="package" r="11" />
      <circle class="cap" r="9.5" />
      <circle class="sheen" r="9.5" />
      ${drawCaption(placed, value > 0 ? "pressed" : wire.pin)}
      <rect class="focus-ring" x="-22" y="-18" width="44" height="36" rx="5" />
    </g>`;
}
