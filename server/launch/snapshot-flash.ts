// A snapshot marks the sectors that are being erased by their numbers, so it must reopen with the sector map that it
// was saved with. Its board therefore spells out each flash's `sectors`.
import type { Board, FlashSpec } from "../../emulator/board/board";
import { bankOf, DEFAULT_SECTOR_BYTES } from "../../emulator/board/flash-geometry";

function withSectors(board: Board, sectorsFor: (spec: FlashSpec) => readonly number[]): Board {
  const devices = board.devices.map((spec) =>
    spec.type === "flash" ? { ...spec, sectors: spec.sectors ?? sectorsFor(spec) } : spec,
  );
  return { ...board, devices };
}

/** The board to store in a snapshot. */
export const withExplicitSectors = (board: Board): Board => withSectors(board, (spec) => bankOf(spec).sectors);

/** The board to open a snapshot on. One without `sectors` is from when every identity had uniform sectors. */
export const withSavedSectors = (board: Board): Board => withSectors(board, () => [DEFAULT_SECTOR_BYTES]);
