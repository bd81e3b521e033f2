// Turns the scripted devices of a board file into the emulator's custom devices, and back again for snapshots.
import { statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { z } from "zod";
import type { Board, DeviceSpec } from "../../emulator/board/board";
import { isOnBus } from "../../emulator/board/device";
import type { Socket } from "../../emulator/board/socket";
import { decodeText } from "../common/decode-text";
import { InputError, withErrorContext } from "../common/errors";
import { readInput, resolveInputPath } from "../common/files";
import { ScriptDevice } from "../script/script-device";
import type { BOARD_SCHEMA } from "./schema";
import type { ScriptDeviceJson } from "./script-schema";

const MAX_SCRIPT_BYTES = 2 ** 20;

/** A script's text, and the file that messages name. */
interface ScriptSource {
  readonly path: string;
  readonly text: string;
}
type ScriptReader = (device: ScriptDeviceJson) => ScriptSource;

/** What a custom device that runs a script was made from. */
interface ScriptOrigin extends ScriptSource {
  readonly json: ScriptDeviceJson;
}

export const scriptOf = (spec: DeviceSpec): ScriptOrigin | undefined =>
  "script" in spec ? (spec.script as ScriptOrigin) : undefined;

/** Reads scripts from the files beside a board file. `mayRead` confines an untrusted workspace. */
export function scriptsBeside(boardPath: string, mayRead?: (path: string) => boolean): ScriptReader {
  return ({ name, file }) =>
    withErrorContext(`${boardPath}: the script of "${name}"`, () => {
      const confine = (path: string): string => {
        if (mayRead?.(path) !== false) return path;
        throw new InputError(`${path}: no such file in the workspace, which is not trusted`);
      };
      // `resolveInputPath` looks at the disk, so the path is checked before that too.
      confine(resolve(dirname(boardPath), file.replaceAll("\\", "/")));
      const path = confine(resolveInputPath(dirname(boardPath), file));
      if (isPipe(path)) throw new InputError(`${path}: this is a pipe, not a file`);
      return { path, text: decodeText(readInput(path, { maxBytes: MAX_SCRIPT_BYTES })) };
    });
}

/** Reading a pipe would block the editor, which reads a board's scripts unasked. */
function isPipe(path: string): boolean {
  try {
    return statSync(path).isFIFO();
  } catch {
    // Reading the file will report the problem.
    return false;
  }
}

function toCustomDevice(json: ScriptDeviceJson, source: ScriptSource): DeviceSpec {
  const script = { ...source, name: json.name, options: json.options ?? {}, isOnBus: isOnBus(json) };
  const device = {
    ...json,
    type: "custom" as const,
    create: (socket: Socket) => new ScriptDevice(socket, script),
    script: { ...source, json } satisfies ScriptOrigin,
  };
  return device;
}

/** No script runs until a machine is built on the board. */
export function attachScripts(board: z.output<typeof BOARD_SCHEMA>, read: ScriptReader): Board {
  const devices = board.devices.map((spec) => (spec.type === "script" ? toCustomDevice(spec, read(spec)) : spec));
  return { ...board, devices };
}
