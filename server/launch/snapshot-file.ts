import { createHash } from "node:crypto";
import { dirname, relative } from "node:path";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { z } from "zod";
import type { Board } from "../../emulator/board/board";
import type { Machine } from "../../emulator/machine";
import { boardAsJson } from "../board/board-file";
import { BOARD_SCHEMA } from "../board/schema";
import { SNAPSHOT_MARK } from "../common/constants";
import { inFile, InputError, messageOf } from "../common/errors";
import { parseJson } from "../common/json-file";
import type { Program } from "../program/program";
import type { Launched, LaunchOptions } from "./options";
import { LAUNCH_KEYS, locateFiles } from "./schema";
import { decodePieces, encodePieces, loadPieces } from "./snapshot-state";
import { migrateVersion1 } from "./snapshot-version-1";

// A snapshot file starts with three lines: the mark and the version, the SHA-256 of all that follows, and a header in
// JSON. The rest is the machine's state (see snapshot-state.ts), deflated.

const VERSION = 2;
/** How much larger than the machine's own state a file's may inflate to: room for the index, and for dropped pieces. */
const MAX_EXTRA_BYTES = 16 * 2 ** 20;
const MAX_NAMES_SHOWN = 5;

const HEADER = z.object({
  board: BOARD_SCHEMA,
  launch: z.object(LAUNCH_KEYS),
  /** Of what the programs load, to tell whether their symbols still apply. */
  programs: z.string(),
  halt: z
    .union([
      z.object({ kind: z.literal("exit"), code: z.int().min(0).max(255) }),
      z.object({
        kind: z.literal("fault"),
        report: z.object({ kind: z.enum(["checkstop", "hung-bus"]), message: z.string(), pc: z.int() }),
      }),
    ])
    .optional(),
});

export interface SavedRun {
  readonly board: Board;
  /** What the run was launched from. */
  readonly origin: LaunchOptions;
  describes(images: readonly Program[]): boolean;
  /** Loads the state into a machine that has just been built on `board`. */
  restore(machine: Machine, warn: (text: string) => void): void;
}

const digestOf = (parts: readonly Uint8Array[]): string =>
  parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest("hex");
const digestOfImages = (images: readonly Program[]): string =>
  digestOf(images.flatMap(({ segments }) => segments.map(({ bytes }) => bytes)));

/** The content of a snapshot that is to be saved at a path. */
export function snapshotOf(
  { machine, origin, images }: Pick<Launched, "machine" | "origin" | "images">,
  path: string,
): Buffer {
  const near = (file: string): string => relative(dirname(path), file).replaceAll("\\", "/");
  const { loadAddress, semihosting, dialect, defines } = origin;
  const { halted } = machine;
  const header = {
    board: boardAsJson(machine.board),
    launch: {
      ...{ loadAddress, semihosting, dialect, defines },
      program: near(origin.program),
      images: origin.images?.map((image) => ({ ...image, program: near(image.program) })),
      symbols: origin.symbols?.map(near),
      includePaths: origin.includePaths?.map(near),
    },
    programs: digestOfImages(images),
    halt: halted?.kind === "fault" ? { ...halted, report: { ...halted.report, setting: undefined } } : halted,
  };
  const body = [Buffer.from(`${JSON.stringify(header)}\n`), deflateRawSync(encodePieces(machine.state.pieces()))];
  return Buffer.concat([Buffer.from(`${SNAPSHOT_MARK}${VERSION}\n${digestOf(body)}\n`), ...body]);
}

export function parseSnapshot(path: string, bytes: Buffer): SavedRun {
  const damaged = (why: string): InputError => new InputError(`${path}: this snapshot is damaged or cut short: ${why}`);
  const found = /^(\d+)\n(?:([\da-f]{64})\n)?/.exec(bytes.toString("latin1", SNAPSHOT_MARK.length, 100));
  const version = Number(found?.[1]);
  if (version > VERSION)
    throw new InputError(
      `${path}: this snapshot has version ${version}, and this release reads up to ${VERSION}; use a later one`,
    );
  if (!found || version < 1) throw damaged("it has no valid version");
  const body = bytes.subarray(SNAPSHOT_MARK.length + found[0].length);
  if (found[2] !== digestOf([body])) throw damaged("its checksum is wrong");

  const end = body.indexOf("\n");
  const header = inFile(path, () => parseJson(body.toString("utf8", 0, end), HEADER).value);
  return {
    board: header.board,
    origin: locateFiles(header.launch, dirname(path)),
    describes: (images) => digestOfImages(images) === header.programs,
    restore(machine, warn) {
      let unknown: string[];
      try {
        const maxOutputLength = machine.state.bytes.length + MAX_EXTRA_BYTES;
        const state = inflateRawSync(body.subarray(end + 1), { maxOutputLength });
        unknown = loadPieces(machine.state, version === 1 ? migrateVersion1(state, header.board) : decodePieces(state));
      } catch (error) {
        throw damaged(error instanceof z.ZodError ? "its index is malformed" : messageOf(error));
      }
      machine.adoptState(header.halt);
      if (unknown.length === 0) return;
      const names =
        unknown.slice(0, MAX_NAMES_SHOWN).join(", ") + (unknown.length > MAX_NAMES_SHOWN ? " and more" : "");
      warn(`${path}: it holds state that this release does not model, so the run may differ: ${names}`);
    },
  };
}
