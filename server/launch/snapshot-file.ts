// The format of snapshot files. A file starts with three lines: the magic text and the version; the SHA-256 of all that
// follows that line; and a header in JSON. The rest is the machine's state (see snapshot-state.ts), deflated.
import { createHash } from "node:crypto";
import { dirname, relative } from "node:path";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { z } from "zod";
import type { Board } from "../../emulator/board/board";
import type { Machine } from "../../emulator/machine";
import { boardAsJson } from "../board/board-file";
import { attachScripts, scriptOf } from "../board/board-scripts";
import { BOARD_SCHEMA } from "../board/schema";
import { SNAPSHOT_MAGIC } from "../common/constants";
import { InputError, messageOf, withErrorContext } from "../common/errors";
import { resolveInputPath } from "../common/files";
import { parseJson } from "../common/json-file";
import type { Program } from "../program/program";
import type { LaunchOptions, LaunchResult } from "./options";
import { LAUNCH_KEYS, resolveLaunchPaths } from "./schema";
import { withExplicitSectors, withSavedSectors } from "./snapshot-flash";
import { decodePieces, encodePieces, loadPieces } from "./snapshot-state";
import { migrateVersion1 } from "./snapshot-version-1";

const VERSION = 2;
/** How much a file's inflated state may exceed the machine's: room for the index, and for pieces since removed. */
const MAX_EXTRA_BYTES = 16 * 2 ** 20;
const MAX_NAMES_SHOWN = 5;
/** The first two lines lie within this many bytes. */
const MAX_PREAMBLE_BYTES = 100;

const HEADER_SCHEMA = z.object({
  board: BOARD_SCHEMA,
  /** The text of each scripted device, with the path that it was read from. */
  scripts: z.array(z.object({ device: z.string(), path: z.string(), text: z.string() })).default([]),
  launch: z.object(LAUNCH_KEYS),
  /** The SHA-256 of the bytes that the programs load, to tell whether their symbols still apply. */
  programs: z.string(),
  /** Why the machine had stopped for good, if it had. */
  halt: z
    .union([
      z.object({ kind: z.literal("exit"), code: z.int().min(0).max(255) }),
      z.object({
        kind: z.literal("fault"),
        report: z.object({ kind: z.enum(["checkstop", "hung-bus", "device"]), message: z.string(), pc: z.int() }),
      }),
    ])
    .optional(),
});

export interface ParsedSnapshot {
  readonly board: Board;
  /** The options of the launch that first loaded the programs. */
  readonly originalOptions: LaunchOptions;
  /** True if these programs load the same bytes as those that the snapshot was made with. */
  matchesPrograms(images: readonly Program[]): boolean;
  /** Loads the state into a machine that has just been built on `board`. */
  restore(machine: Machine, warn: (text: string) => void): void;
}

const sha256 = (parts: readonly Uint8Array[]): string =>
  parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest("hex");
const hashPrograms = (images: readonly Program[]): string =>
  sha256(images.flatMap(({ segments }) => segments.map(({ bytes }) => bytes)));

/** The content of a snapshot file. `path` is where it will be saved: the paths in the header are relative to that. */
export function serializeSnapshot({ machine, originalOptions, images }: LaunchResult, path: string): Buffer {
  const relativePath = (file: string): string => relative(dirname(path), file).replaceAll("\\", "/");
  const { loadAddress, semihosting, dialect, defines } = originalOptions;
  const { halted } = machine;
  const scripts = machine.board.devices.flatMap((spec) => {
    const script = scriptOf(spec);
    return script ? { device: spec.name, path: relativePath(script.path), text: script.text } : [];
  });
  const header = {
    board: boardAsJson(withExplicitSectors(machine.board)),
    scripts: scripts.length > 0 ? scripts : undefined,
    launch: {
      loadAddress: loadAddress ?? images.at(0)?.foundAddress,
      semihosting,
      dialect,
      defines,
      undefines: originalOptions.undefines,
      forcedIncludes: originalOptions.forcedIncludes,
      program: relativePath(originalOptions.program),
      images: originalOptions.images?.map((image) => ({ ...image, program: relativePath(image.program) })),
      symbols: originalOptions.symbols?.map(relativePath),
      includePaths: originalOptions.includePaths?.map(relativePath),
    },
    programs: hashPrograms(images),
    // A report's `setting` refers to the register table, and is not stored.
    halt: halted?.kind === "fault" ? { ...halted, report: { ...halted.report, setting: undefined } } : halted,
  };
  const body = [Buffer.from(`${JSON.stringify(header)}\n`), deflateRawSync(encodePieces(machine.state.pieces()))];
  return Buffer.concat([Buffer.from(`${SNAPSHOT_MAGIC}${VERSION}\n${sha256(body)}\n`), ...body]);
}

/** Checks a file that starts with `SNAPSHOT_MAGIC`, and reads its header. The state is inflated only by `restore`. */
export function parseSnapshot(path: string, bytes: Buffer): ParsedSnapshot {
  const damagedError = (reason: string): InputError =>
    new InputError(`${path}: this snapshot is damaged or cut short: ${reason}`);
  const preamble = /^(\d+)\n(?:([\da-f]{64})\n)?/.exec(
    bytes.toString("latin1", SNAPSHOT_MAGIC.length, MAX_PREAMBLE_BYTES),
  );
  const version = Number(preamble?.[1]);
  if (version > VERSION)
    throw new InputError(
      `${path}: this snapshot has version ${version}, and this release reads up to ${VERSION}; use a later one`,
    );
  if (!preamble || version < 1) throw damagedError("it has no valid version");
  const body = bytes.subarray(SNAPSHOT_MAGIC.length + preamble[0].length);
  if (preamble[2] !== sha256([body])) throw damagedError("its checksum is wrong");

  const headerEnd = body.indexOf("\n");
  const header = withErrorContext(path, () => parseJson(body.toString("utf8", 0, headerEnd), HEADER_SCHEMA).value);
  const board = attachScripts(header.board, ({ name }) => {
    const script = header.scripts.find(({ device }) => device === name);
    if (!script) throw damagedError(`it lacks the script of "${name}"`);
    return { path: resolveInputPath(dirname(path), script.path), text: script.text };
  });
  return {
    board: withSavedSectors(board),
    originalOptions: resolveLaunchPaths(header.launch, dirname(path)),
    matchesPrograms: (images) => hashPrograms(images) === header.programs,
    restore(machine, warn) {
      let unknownPieces: string[];
      try {
        const maxOutputLength = machine.state.bytes.length + MAX_EXTRA_BYTES;
        const state = inflateRawSync(body.subarray(headerEnd + 1), { maxOutputLength });
        const pieces = version === 1 ? migrateVersion1(state, board) : decodePieces(state);
        unknownPieces = loadPieces(machine.state, pieces);
      } catch (error) {
        throw damagedError(error instanceof z.ZodError ? "its index is malformed" : messageOf(error));
      }
      machine.afterRestore(header.halt);
      if (unknownPieces.length === 0) return;
      const names =
        unknownPieces.slice(0, MAX_NAMES_SHOWN).join(", ") +
        (unknownPieces.length > MAX_NAMES_SHOWN ? " and more" : "");
      warn(`${path}: it holds state that this release does not model, so the run may differ: ${names}`);
    },
  };
}
