// The named inputs and outputs of a board's devices, as the Board page and the Board and Pins view show them.
import type { DeviceValue } from "../../emulator/board/device-values";
import type { Machine } from "../../emulator/machine";

const SIGNIFICANT_DIGITS = 6;
/** A slider whose input declares no step has at least this many steps. */
const MIN_SLIDER_STEPS = 100;

export interface OutputView {
  /** `DEVICE.NAME`. */
  readonly id: string;
  /** The value, rounded for display. */
  readonly text: string;
  readonly unit?: string;
  readonly description?: string;
}

export interface InputView extends OutputView {
  readonly value: number;
  readonly min: number;
  readonly max: number;
  readonly step: number;
}

export interface ValueViews {
  readonly inputs: InputView[];
  readonly outputs: OutputView[];
}

/** Rounds only the fraction, so that a large count keeps all of its digits. */
function formatValue(value: number): string {
  const isLarge = Math.abs(value) >= 10 ** SIGNIFICANT_DIGITS;
  return String(isLarge ? Math.round(value) : Number(value.toPrecision(SIGNIFICANT_DIGITS)));
}

/** A power of ten, so that the slider stops at round numbers. */
function defaultStep(range: number): number {
  return Number(`1e${Math.floor(Math.log10(range / MIN_SLIDER_STEPS))}`);
}

function describeValue({ id, cell, unit, description }: DeviceValue): OutputView {
  return { id, text: formatValue(cell[0]), unit, description };
}

export function describeValues({ deviceValues: { all } }: Machine): ValueViews {
  const inputs = all
    .filter((each) => each.direction === "input")
    .map((input) => {
      const { cell, min, max, step = defaultStep(max - min) } = input;
      return { ...describeValue(input), value: cell[0], min, max, step };
    });
  return { inputs, outputs: all.filter(({ direction }) => direction === "output").map(describeValue) };
}
