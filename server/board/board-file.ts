import { dirname } from "node:path";
import type { Board } from "../../emulator/board/board";
import type { Segment } from "../../emulator/core/image";
import { sizeText } from "../../emulator/util/format";
import { inFile, InputError } from "../common/errors";
import { locateFile } from "../common/files";
import { readJsonFile } from "../common/json-file";
import { readDeviceImage, warningsOf } from "../program/program";
import { BOARD_SCHEMA } from "./schema";

/** A file with addresses of its own lies in the device as it would through a chip select: modulo the size. */
function contentsOf(path: string, size: number, warn?: (text: string) => void): Segment[] {
  const image = readDeviceImage(path);
  for (const warning of warningsOf(image)) warn?.(warning);
  const { segments } = image;
  const lowest = segments.reduce((least, { address }) => Math.min(least, address), Infinity);
  const base = lowest - (lowest % size);
  const length = segments.reduce((most, { address, bytes }) => Math.max(most, address + bytes.length - base), 0);
  if (length > size)
    throw new InputError(`${path}: it spans ${sizeText(length)}, but the device has ${sizeText(size)}`);
  return segments.map(({ address, bytes }) => ({ address: address - base, bytes }));
}

/** `warn` hears of problems in the devices' images that do not stop them from loading. */
export function readBoardFile(path: string, warn?: (text: string) => void): Board {
  const board = readJsonFile(path, BOARD_SCHEMA).value;
  const devices = board.devices.map((spec) =>
    "image" in spec && spec.image !== undefined
      ? {
          ...spec,
          contents: inFile(`${path}: the image of "${spec.name}"`, () =>
            contentsOf(locateFile(dirname(path), spec.image ?? ""), spec.size, warn),
          ),
        }
      : spec,
  );
  return { ...board, devices };
}

/** A board as its file would have it, without the devices' images. */
export function boardAsJson({ devices, sramSize, ...rest }: Board): object {
  return {
    ...rest,
    sramSize: `${sramSize / 1024}K`,
    devices: devices.map((spec) => ({
      ...spec,
      contents: undefined,
      image: undefined,
      values:
        "values" in spec
          ? Object.fromEntries(spec.values?.map(({ offset, value }) => [offset, value]) ?? [])
          : undefined,
    })),
  };
}
