// Board files (*.mpc509.json), which describe what is wired to the chip. Start here: `readBoardFile` turns one into the
// emulator's `Board`. schema.ts defines the file's top level, and device-schema.ts its devices.
import { dirname } from "node:path";
import type { Board, MemorySpec } from "../../emulator/board/board";
import type { Segment } from "../../emulator/core/image";
import { formatSize } from "../../emulator/util/format";
import { InputError, withErrorContext } from "../common/errors";
import { resolveInputPath } from "../common/files";
import { readJsonFile } from "../common/json-file";
import { readDeviceImage, unlabelledWarnings } from "../program/program";
import { attachScripts, scriptOf, scriptsBeside } from "./board-scripts";
import { BOARD_SCHEMA } from "./schema";

/**
 * Reads a memory device's image, as segments at offsets into the device. The addresses in an ELF, S-record or Intel HEX
 * file are taken modulo the device's size, just as the device sees them through a chip select.
 */
function readDeviceContents(
  path: string,
  { size, address: start }: MemorySpec,
  warn?: (text: string) => void,
): Segment[] {
  const image = readDeviceImage(path);
  for (const warning of unlabelledWarnings(image)) warn?.(warning);
  const { segments } = image;
  const lowest = segments.reduce((min, { address }) => Math.min(min, address), Infinity);
  const isAtOwnAddress = start !== undefined && lowest >= start && lowest < start + size;
  const base = isAtOwnAddress ? start : lowest - (lowest % size);
  const length = segments.reduce((max, { address, bytes }) => Math.max(max, address + bytes.length - base), 0);
  if (length > size)
    throw new InputError(`${path}: it spans ${formatSize(length)}, but the device has ${formatSize(size)}`);
  return segments.map(({ address, bytes }) => ({ address: address - base, bytes }));
}

/**
 * Reads a board file and its devices' images and scripts. `warn` is called for each problem that does not stop an
 * image loading.
 */
export function readBoardFile(path: string, warn?: (text: string) => void): Board {
  const board = readJsonFile(path, BOARD_SCHEMA).value;
  const devices = board.devices.map((spec) => {
    if (!("image" in spec) || spec.image === undefined) return spec;
    const { name, image } = spec;
    const contents = withErrorContext(`${path}: the image of "${name}"`, () =>
      readDeviceContents(resolveInputPath(dirname(path), image), spec, warn),
    );
    return { ...spec, contents };
  });
  return attachScripts({ ...board, devices }, scriptsBeside(path));
}

/** The inverse of `readBoardFile`, for snapshots: a board in the form of its file, but without the devices' images. */
export function boardAsJson({ devices, sramSize, ...rest }: Board): object {
  return {
    ...rest,
    sramSize: `${sramSize / 1024}K`,
    devices: devices.map(
      (spec) =>
        scriptOf(spec)?.json ?? {
          ...spec,
          contents: undefined,
          image: undefined,
          tcpPort: undefined,
          persist: undefined,
          values:
            "values" in spec
              ? Object.fromEntries(spec.values?.map(({ offset, value }) => [offset, value]) ?? [])
              : undefined,
        },
    ),
  };
}
