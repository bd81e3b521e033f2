// Tells an editor what a file needs before it can be shown or debugged: an address, its other half, a guessed board.
import { STARTER } from "../../emulator/board/built-in";
import { Machine } from "../../emulator/machine";
import { PlacementError, start } from "../../emulator/start";
import { ignoreInputError, InputError, isUserError } from "../common/errors";
import { readInput } from "../common/files";
import { trialOf } from "../dump/analysis";
import { placeDump } from "../dump/bare-dump";
import { recogniseHalf } from "../dump/byte-lanes";
import type { AddressCandidate } from "../dump/load-address";
import { holdsCode, mayHoldCode } from "../dump/scan";
import { readNamesOf } from "../listing/names-file";
import { checkByteOrder } from "../program/byte-order";
import { checkFileType, parseUnlessBare, type Program } from "../program/program";

export type Triage =
  /** `board` is set if the program would not run on the default board. */
  | { readonly kind: "ready"; readonly board?: "auto" }
  | { readonly kind: "addressInDoubt"; readonly candidates: readonly AddressCandidate[] }
  | { readonly kind: "half" | "swapped" | "refused"; readonly reason: string };

/** Whether the image can be loaded, and its start-up code expects RAM and a UART only where the board has them. */
function fitsStarter(program: Program): boolean {
  try {
    start(new Machine(STARTER), program);
  } catch (error) {
    if (error instanceof PlacementError) return false;
    throw error;
  }
  const inferred = trialOf(program);
  if (inferred instanceof InputError || inferred.start !== "reset") return true;
  const wiring = ({ devices }: typeof STARTER): string[] =>
    devices.flatMap((each) =>
      (each.type === "ram" || each.type === "uart16550") && each.select ? [`${each.type} ${each.select}`] : [],
    );
  return wiring(inferred.board).every((device) => wiring(STARTER).includes(device));
}

function triageProgram(program: Program, isForLaunch: boolean): Triage {
  const hasCode = program.elf !== undefined || program.code.some(({ bytes }) => holdsCode(bytes) || mayHoldCode(bytes));
  if (!hasCode) {
    checkByteOrder(program.code);
    return { kind: "refused", reason: `this is ${program.format ?? "an image"}, but no PowerPC code was found in it` };
  }
  const isStripped = !program.isAssembled && program.symbols.all.length === 0;
  return isForLaunch && isStripped && !fitsStarter(program) ? { kind: "ready", board: "auto" } : { kind: "ready" };
}

function isSwapped(bytes: Uint8Array): boolean {
  const passes = ignoreInputError(() => {
    checkByteOrder([{ address: 0, bytes }]);
    return true;
  });
  return !passes;
}

function triageDump(path: string, bytes: Uint8Array, isForLaunch: boolean): Triage {
  if (readNamesOf(path).loadAddress !== undefined) return { kind: "ready" };
  checkFileType(bytes);
  if (holdsCode(bytes)) {
    if (!isForLaunch) return { kind: "ready" };
  } else {
    const half = recogniseHalf(bytes);
    if (half) return { kind: "half", reason: `this looks like one half of an EPROM pair: ${half}` };
    if (isSwapped(bytes)) return { kind: "swapped", reason: "this looks like PowerPC code with its bytes swapped" };
  }
  const { isSure, candidates } = placeDump(path, bytes, true);
  return isSure ? { kind: "ready" } : { kind: "addressInDoubt", candidates };
}

/** Without `isForLaunch`, it may leave out the slow searches for the address and the board. No reason has the path. */
export function triage(path: string, isForLaunch: boolean): Triage {
  try {
    const bytes = readInput(path);
    const program = parseUnlessBare(path, bytes);
    return program ? triageProgram(program, isForLaunch) : triageDump(path, bytes, isForLaunch);
  } catch (error) {
    if (!isUserError(error)) throw error;
    // The advice about a flag is for the command line.
    return {
      kind: "refused",
      reason: error.message.replace(`${path}: `, "").replace(/\. To load it all the same.*/s, ""),
    };
  }
}
