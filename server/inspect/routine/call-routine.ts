// Runs one routine by itself, for `mpc509 call`, a scenario's `call` step and the launch argument `call`. Start here:
// `launchForCalls` loads the program, and `callRoutine` runs a routine of it and gives a `CallReport` (report.ts).
//
// attempt.ts makes one run, on a copy of the chip (../call/), which set-up.ts prepares and access-tracker.ts watches.
// Without a board, the routine runs on bare-board.ts, and starts again with more memory whenever it finds none. So the
// last run is on an ordinary board, which a debugger can use too.
import type { Board } from "../../../emulator/board/board";
import { Machine } from "../../../emulator/machine";
import { start } from "../../../emulator/start";
import { formatSize, hex } from "../../../emulator/util/format";
import { codeMapOf } from "../../dump/analysis";
import { launch, type LaunchObserver } from "../../launch/launch";
import type { LaunchOptions, LaunchResult } from "../../launch/options";
import type { Target } from "../../launch/target";
import type { Program } from "../../program/program";
import { attemptCall, BASE_REGISTERS, type CallOutcome, type CallRequest } from "./attempt";
import {
  addStack,
  BARE_TIMING,
  bareBoard,
  BLOCK_SIZE,
  MAX_SUPPLIED_BLOCKS,
  programBlocks,
  supplyBlock,
} from "./bare-board";
import { MissingMemoryError } from "./set-up";

const BASE_SYMBOLS = { r2: "_SDA2_BASE_", r13: "_SDA_BASE_" };
const FIRST_FRAME_BYTES = 16;

/** What a call starts from. */
export interface CallOrigin {
  /** "bare" and "board" are programs that have only been loaded. "running" is a chip that firmware has set up. */
  readonly kind: "bare" | "board" | "running";
  readonly images: readonly Program[];
  readonly semihosting?: boolean;
}

/** A chip that `launchForCalls` did not load is taken to be running its firmware. */
export const originOf = (launched: LaunchResult & { readonly origin?: CallOrigin }): CallOrigin =>
  launched.origin ?? { kind: "running", images: launched.images, semihosting: launched.originalOptions.semihosting };

/** Like `launch`, but needs no board. `bare` is the board that an earlier call has ended up with, if it had none. */
export async function launchForCalls(
  options: LaunchOptions,
  observer: LaunchObserver,
  bare?: Board,
): Promise<LaunchResult & { readonly origin: CallOrigin }> {
  const defaultBoard = (images: readonly Program[]): Board => bare ?? bareBoard(programBlocks(images));
  const launched = await launch({ ...options, start: "entry" }, observer, { defaultBoard, isForCalls: true });
  const kind = launched.isSnapshot ? "running" : options.board === undefined ? "bare" : "board";
  return { ...launched, origin: { ...originOf(launched), kind } };
}

function knownBases({ machine, symbols }: Target, origin: CallOrigin): Map<string, number> {
  return new Map(
    Object.entries(BASE_SYMBOLS).flatMap(([name, symbol]) => {
      const current = origin.kind === "running" ? machine.cpu.gpr[Number(name.slice(1))] : 0;
      const value = current === 0 ? symbols.findByName(symbol)?.address : current;
      return value === undefined ? [] : [[name, value] as const];
    }),
  );
}

function onBareBoard(target: Target, images: readonly Program[], blocks: Set<number>, stackTop: number): Target {
  const machine = new Machine(bareBoard(blocks), { engine: "interpreter" });
  start(machine, { entry: images[0].entry, segments: images.flatMap(({ segments }) => segments) }, "entry");
  machine.cpu.gpr[1] = stackTop - FIRST_FRAME_BYTES;
  return { ...target, machine };
}

/** Leaves the target's own chip as it is. Throws an `InputError` if the request is at fault. */
export function callRoutine(target: Target, origin: CallOrigin, request: CallRequest): CallOutcome {
  const { kind, images, semihosting } = origin;
  const isBare = kind === "bare";
  const blocks = programBlocks(isBare ? images : []);
  const stackTop = addStack(blocks);
  const supplied = new Set<number>();
  const bases = knownBases(target, origin);
  const notes: string[] = [];
  const timing = isBare
    ? BARE_TIMING
    : `the board's memory and the cache as ${kind === "board" ? "its init sets them up" : "the firmware has left them"}`;
  const options = { freshImages: kind === "running" ? undefined : images, semihosting, bases, timing, notes };

  const supply = (address?: number): boolean =>
    isBare && address !== undefined && supplyBlock(blocks, supplied, address);
  let hasSearched = images.length === 0;
  /** The code is analysed only if the routine turns out to need r2 or r13. */
  const guessBases = ({ report }: CallOutcome): boolean => {
    if (hasSearched || !report.unsetRegisters.some(({ name }) => BASE_REGISTERS.includes(name))) return false;
    hasSearched = true;
    const { r2, r13 } = codeMapOf(images[0], { runsTrial: false });
    for (const [name, value] of Object.entries({ r2, r13 })) {
      const isSet = bases.has(name) || request.set.some((text) => new RegExp(`^\\s*\\$?${name}\\s*=`, "i").test(text));
      if (value === undefined || isSet) continue;
      bases.set(name, value);
      notes.push(`${name} is guessed to be ${hex(value)}, which the program's code gives it`);
    }
    return notes.length > 0;
  };

  for (;;) {
    try {
      const outcome = attemptCall(isBare ? onBareBoard(target, images, blocks, stackTop) : target, request, options);
      if (guessBases(outcome) || supply(outcome.missingAddress)) continue;
      if (!isBare || outcome.missingAddress === undefined || supplied.size < MAX_SUPPLIED_BLOCKS) return outcome;
      const note = `no more memory is supplied than ${MAX_SUPPLIED_BLOCKS} blocks of ${formatSize(BLOCK_SIZE)}`;
      return { ...outcome, report: { ...outcome.report, notes: [...outcome.report.notes, note] } };
    } catch (error) {
      if (!(error instanceof MissingMemoryError && supply(error.address))) throw error;
    }
  }
}
