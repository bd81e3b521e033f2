// The designer's section on timing: the clock, whether the device's access time fits, and the waveforms of its cycles.
// It is worked out in the page, so it follows each edit without waiting for the extension.
import { html, type TemplateResult } from "lit";
import { ownWaitStates } from "../../../emulator/board/device";
import {
  type AccessConditions,
  actualWaitStates,
  availableNanoseconds,
  formatMegahertz,
  formatNanoseconds,
  formatWaitStates,
  hasTooFewWaitStates,
} from "../../../emulator/siu/access-time";
import { CHIP_ENABLE_PINS } from "../../../emulator/spec/pin-groups";
import { fieldOf } from "../../../emulator/spec/register";
import {
  INTERFACE_TYPES,
  PIN_FUNCTION,
  PORT_16_BIT,
  REGIONS,
  SLOW_TURN_OFF_TYPE,
} from "../../../emulator/spec/registers/chip-selects";
import type { MemoryMap } from "../../../server/views/memory-map";
import { type DesignConditions, diagramsOf, EXAMPLE_WAIT_STATES } from "./design-diagrams";
import { type Diagram, renderDiagram } from "./timing-diagram";

/** The timing that an option register's value gives a region. Undefined if its pin would be no chip enable. */
export function conditionsOf(map: MemoryMap, index: number, value: number): DesignConditions | undefined {
  const { options } = REGIONS[index];
  const { BSIZE, SBLK, PCON, ITYPE, ACKEN, TADLY, PS } = options.fields;
  const interfaceType = fieldOf(ITYPE, value);
  const isSubBlock = index % 2 === 1 && fieldOf(SBLK, value) === 1;
  const isChipEnable = fieldOf(PCON, value) === PIN_FUNCTION.chipEnable && interfaceType in INTERFACE_TYPES;
  if (!isChipEnable || isSubBlock || fieldOf(BSIZE, value) === 0) return undefined;
  const wiring = map.devices.find(({ select }) => select === CHIP_ENABLE_PINS[index]) ?? { name: "" };
  const region = {
    options,
    protection: REGIONS[index],
    acknowledges: fieldOf(ACKEN, value) === 1,
    waitStates: fieldOf(TADLY, value),
    interfaceType,
    is16Bit: fieldOf(PS, value) === PORT_16_BIT,
  };
  return { wiring, region, ownWaitStates: ownWaitStates(wiring), hertz: map.hertz };
}

/** Says what ends a cycle, and how long that gives the device. A shortfall has a warning of its own. */
function describeFit(conditions: AccessConditions): string {
  const { name, accessNanoseconds } = conditions.wiring;
  const waitStates = actualWaitStates(conditions);
  if (waitStates === Infinity)
    return `A cycle lasts until a device returns TA; ${formatWaitStates(EXAMPLE_WAIT_STATES)} is drawn as an example.`;
  const source =
    waitStates === conditions.ownWaitStates ? ` returns TA after ${formatWaitStates(waitStates)}, and` : "";
  const given = `${name ? `"${name}"` : "A device"}${source} has ${formatNanoseconds(availableNanoseconds(conditions))}`;
  if (accessNanoseconds === undefined) return `${given} to answer.`;
  return `${given} to answer, ${hasTooFewWaitStates(conditions) ? "but" : "and"} takes ${accessNanoseconds} ns.`;
}

function describeConventions({ region }: DesignConditions, diagrams: readonly Diagram[]): string {
  const sentences = [
    "The strobes are active low. OE and WE need pins that are set up for this region.",
    diagrams[0].traces.some(({ name }) => name.endsWith("*")) &&
      "A signal with * comes from the chip select, and does not show on its pin.",
    region.interfaceType === SLOW_TURN_OFF_TYPE && "This interface leaves a dead clock before the next cycle.",
    region.is16Bit && "On a 16-bit port, a word takes two beats.",
  ];
  return sentences.filter(Boolean).join(" ");
}

export function renderTiming(conditions: DesignConditions | undefined): TemplateResult {
  if (!conditions)
    return html`<p class="timing faint">No waveforms: with these settings, the pin is not a region's chip enable.</p>`;
  const { hertz } = conditions;
  const diagrams = diagramsOf(conditions);
  const clocksAcross = Math.max(...diagrams.map(({ clocks }) => clocks.length));
  const clock = `One clock is ${formatNanoseconds(1e9 / hertz)} at ${formatMegahertz(hertz)}.`;
  return html`
    <p class="timing">${clock} ${describeFit(conditions)}</p>
    ${diagrams.map((diagram) => renderDiagram(diagram, clocksAcross))}
    <p class="timing faint">${describeConventions(conditions, diagrams)}</p>
  `;
}
